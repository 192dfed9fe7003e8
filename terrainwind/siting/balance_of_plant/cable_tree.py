"""The cheapest tree of cables that keep to their capacities: Esau-Williams, and then annealing.

Turbines are numbered from zero, and the substation comes last.
"""

from __future__ import annotations

import math

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import breadth_first_order

from terrainwind._arrays import Array
from terrainwind._jit import kernel

NEIGHBOURS = 12
MOVES_PER_TURBINE, MOST_WORK = 20_000, 1e8
"""A move's work is the number of turbines."""
HOTTEST, COLDEST = 0.6, 0.02
"""In the cost of a mean link."""
PENALTIES = (1, 2, 4, 8) * 2
"""For each round: what a mean turbine's load beyond the capacity costs, in mean links."""
SLACK = 1 + 1e-9


def cheapest_tree(lengths: Array, loads: Array, capacities: Array, prices: Array) -> Array:
    """What each turbine's cable leads to. Each link has the cheapest type that carries it."""
    count = len(loads)
    if count == 1:
        return np.ones(1, np.int64)
    others = lengths[:count, :count] + np.diag(np.full(count, np.inf))
    near = np.argsort(others, axis=1, kind="stable")[:, : min(NEIGHBOURS, count - 1)].copy()
    parent = esau_williams(lengths, loads, capacities.max(), near)
    wanted = MOVES_PER_TURBINE * count
    moves = min(wanted, MOST_WORK / count)
    # With few moves there is no time to recover from a hot start.
    hottest = max(HOTTEST * moves / wanted, COLDEST)
    random, link = np.random.default_rng(0), lengths[np.arange(count), parent].mean() * prices.min()
    for penalty in PENALTIES:
        temperatures = max(link, 1e-9) * np.geomspace(hottest, COLDEST, int(moves / len(PENALTIES)))
        _anneal(
            lengths,
            loads,
            capacities,
            prices,
            near,
            penalty * link / loads.mean(),
            temperatures,
            random,
            parent,
        )
    return parent


def esau_williams(lengths: Array, loads: Array, capacity: float, near: Array) -> Array:
    """From a star, take the link to a `near` turbine that saves most, while any saves."""
    count = len(loads)
    group, load, links = np.arange(count), loads.copy(), []
    link = np.take_along_axis(lengths[:count], near, axis=1)
    while True:
        own, other = group[:, None], group[near]
        fits = (own != other) & (load[own] + load[other] <= capacity * SLACK)
        saving = np.where(fits, lengths[own, count] - link, 0)
        turbine, neighbour = np.unravel_index(saving.argmax(), saving.shape)
        if saving[turbine, neighbour] <= 0:
            break
        links.append((turbine, near[turbine, neighbour]))
        kept = other[turbine, neighbour]
        load[kept] += load[group[turbine]]
        group[group == group[turbine]] = kept
    ends = np.transpose([*links, *((gate, count) for gate in np.unique(group))])
    tree = coo_array((np.ones(count), tuple(ends.astype(np.int32))), lengths.shape)
    _, parent = breadth_first_order(tree.tocsr(), count, directed=False)
    return np.asarray(parent[:count], np.int64)


@kernel
def carried(parent: Array, loads: Array, flow: Array, waiting: Array) -> bool:
    """Fill `flow` with what each turbine's cable carries. False if the links run in a circle."""
    count, done = len(parent), 0
    waiting[:] = 0
    for turbine in range(count):
        flow[turbine] = loads[turbine]
        waiting[parent[turbine]] += 1
    for leaf in range(count):
        node = leaf
        while node < count and waiting[node] == 0:
            waiting[node], done = -1, done + 1
            flow[parent[node]] += flow[node]
            node = parent[node]
            waiting[node] -= 1
    return done == count


@kernel
def _priced(
    lengths: Array, capacities: Array, prices: Array, parent: Array, flow: Array
) -> tuple[float, float]:
    """The cost, and the load beyond the largest cable's."""
    cost, excess, largest, dearest = 0.0, 0.0, capacities.max() * SLACK, prices.max()
    for turbine in range(len(parent)):
        price = dearest
        for kind in range(len(prices)):
            if flow[turbine] <= capacities[kind] * SLACK:
                price = min(price, prices[kind])
        cost += price * lengths[turbine, parent[turbine]]
        excess += max(flow[turbine] - largest, 0.0)
    return cost, excess


@kernel
def _change(parent: Array, near: Array, random: np.random.Generator) -> None:
    """Two turbines change places, or a branch is cut and hung elsewhere by any of its turbines."""
    count = len(parent)
    one = int(random.random() * count)
    other = near[one, int(random.random() * near.shape[1])]
    choice = random.random()
    if choice < 0.3:
        parent[one], parent[other] = parent[other], parent[one]
        for turbine in range(count):
            if parent[turbine] in (one, other):
                parent[turbine] = one + other - parent[turbine]
        return
    target = count if choice < 0.45 else other
    while True:
        above, parent[one] = parent[one], target
        if above == count or random.random() < 0.4:
            return
        one, target = above, one


@kernel
def _anneal(
    lengths: Array,
    loads: Array,
    capacities: Array,
    prices: Array,
    near: Array,
    penalty: float,
    temperatures: Array,
    random: np.random.Generator,
    best: Array,
) -> None:
    """Overloads are fined and not refused, or full strings could never exchange turbines."""
    flow, waiting = np.zeros(len(best) + 1), np.zeros(len(best) + 1, np.int64)
    parent, trial = best.copy(), best.copy()
    carried(parent, loads, flow, waiting)
    least, _ = _priced(lengths, capacities, prices, parent, flow)
    current = least
    for temperature in temperatures:
        for turbine in range(len(parent)):
            trial[turbine] = parent[turbine]
        _change(trial, near, random)
        if carried(trial, loads, flow, waiting):
            cost, excess = _priced(lengths, capacities, prices, trial, flow)
            if excess == 0 and cost < least:
                least = cost
                for turbine in range(len(parent)):
                    best[turbine] = trial[turbine]
            if current - cost - penalty * excess > temperature * math.log(random.random()):
                parent, trial, current = trial, parent, cost + penalty * excess
