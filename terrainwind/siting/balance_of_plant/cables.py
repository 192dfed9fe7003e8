"""Collector cables from the turbines to a substation, straight over the ground or around barriers.

Turbines are numbered from zero, and the substation comes last.
"""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
import shapely
from scipy.sparse import coo_array
from scipy.sparse.csgraph import breadth_first_order

from terrainwind._arrays import Array
from terrainwind._jit import kernel
from terrainwind.siting.balance_of_plant.roads import INSET, RouteGrid, length_of
from terrainwind.siting.ground import above_ground
from terrainwind.siting.plan import CablePlan, CableType, RoadRules
from terrainwind.terrain.surface import Terrain

NEIGHBOURS = 12
MOVES_PER_TURBINE, MAX_WORK = 20_000, 1e8
"""A move's work is the number of turbines."""
START_TEMPERATURE, END_TEMPERATURE = 0.6, 0.02
"""The temperatures of the annealing, in units of a mean link's cost."""
PENALTIES = (1, 2, 4, 8) * 2
"""For each round: what a mean turbine's load beyond the capacity costs, in mean links."""
TOLERANCE = 1 + 1e-9

MAX_PIECES, MAX_SAMPLES = 32, 2e7
DETOUR_ROUNDS = 4
_ANY_GRADE = RoadRules(max_grade=1e6, cost_per_metre=1, earthworks=0, bend_radius=0)


class Cable(NamedTuple):
    """The cable from one turbine towards the substation."""

    turbine: int
    to: int | None
    """None for the substation."""
    line: Array
    """Rows of x, y and elevation."""
    load: float
    """kW, with all turbines at their rating."""
    kind: CableType
    cost: float
    crosses_barrier: bool
    """True if no way around was found."""

    @property
    def length(self) -> float:
        return length_of(self.line)


class CableModel:
    """Lays out and sizes the cables of a farm, and gives their losses."""

    def __init__(self, terrain: Terrain, plan: CablePlan) -> None:
        self._terrain, self._plan = terrain, plan

    @cached_property
    def _grid(self) -> RouteGrid:
        return RouteGrid(self._terrain, self._plan.land, _ANY_GRADE)

    def network(self, places: Array, ratings: Array) -> list[Cable]:
        """Return the cable of each turbine, from rows of x and y and the ratings in kW.

        A tree that meets barriers is sought again, with the lengths of its detours.
        """
        rules, ends = self._plan.rules, np.vstack([places, self._plan.substation])
        pieces = int(np.clip(MAX_SAMPLES / len(ends) ** 2, 2, MAX_PIECES))
        lengths, barriers = self._lengths(ends, pieces), self._plan.land.barriers.buffer(-INSET)
        detours: dict[tuple[int, int], Array | None] = {}
        for _ in range(DETOUR_ROUNDS):
            parent = cheapest_tree(lengths, ratings, rules.capacities, rules.prices)
            straight = shapely.linestrings(np.stack([places, ends[parent]], axis=1))
            blocked = np.flatnonzero(shapely.intersects(barriers, straight)).tolist()
            if not (new := [each for each in blocked if (each, parent[each]) not in detours]):
                break
            for turbine in new:
                detours[turbine, parent[turbine]] = self._detour(
                    ends, turbine, parent[turbine], lengths
                )
        flow = np.zeros(len(ends))
        _accumulate_loads(parent, ratings, flow, np.zeros(len(ends), np.int64))
        cables = []
        for turbine, (to, load) in enumerate(zip(parent.tolist(), flow.tolist(), strict=False)):
            direct = above_ground(
                self._terrain, *np.linspace(ends[turbine], ends[to], pieces + 1).T
            )
            detour = detours.get((turbine, to), direct)
            line = direct if detour is None else detour
            kind = int(
                np.where(load <= rules.capacities * TOLERANCE, rules.prices, np.inf).argmin()
            )
            cost, end = rules.prices[kind] * length_of(line), to if to < len(places) else None
            cables.append(
                Cable(turbine, end, line, load, rules.types[kind], float(cost), detour is None)
            )
        return cables

    def _lengths(self, ends: Array, pieces: int) -> Array:
        """Return the straight distances over the ground between all pairs of `ends`."""
        rows = []
        for start in ends:
            line = np.linspace(start, ends, pieces + 1)
            rise = np.diff(self._terrain.ground(line[..., 0], line[..., 1]), axis=0)
            rows.append(np.hypot(np.hypot(*(ends - start).T) / pieces, rise).sum(axis=0))
        return np.array(rows)

    def _detour(self, ends: Array, turbine: int, to: int, lengths: Array) -> Array | None:
        """Route a link around barriers, and correct all of its turbine's blocked `lengths`."""
        grid = self._grid
        nodes, spurs = grid.spurs(ends)
        paths = grid.paths_from(nodes[turbine], spurs[turbine])
        total = paths.cost[nodes] + spurs
        around = total.min(axis=1)
        longer = grid.crosses(np.tile(ends[turbine], (len(ends), 1)), ends) & np.isfinite(around)
        lengths[turbine, longer] = lengths[longer, turbine] = around[longer]
        if not np.isfinite(around[to]):
            return None
        return grid.line(ends[turbine], grid.path(paths, nodes[to, total[to].argmin()]), ends[to])

    def losses(self, cables: Sequence[Cable], power: Array, probability: Array) -> Array:
        """Return the mean ohmic loss of each cable.

        With `P` the power of all turbines that a cable of resistance `R` serves::

            I = P / (sqrt(3) U cos(phi))
            loss = sum over the winds of p 3 I^2 R

        Args:
            cables: The result of `network`.
            power: Each turbine's power in kW, `[turbine, wind]`.
            probability: The probability `p` of each wind, `[wind]`.

        Returns:
            kW, `[cable]`.
        """
        flow = power.copy()
        # A cable's load is less than that of the next on its way.
        for cable in sorted(cables, key=lambda each: each.load):
            if cable.to is not None:
                flow[cable.to] += flow[cable.turbine]
        ohms = np.array([each.kind.resistance * each.length / 1000 for each in cables])
        return 3e-3 * ohms * ((flow / self._plan.rules.kw_per_ampere) ** 2 @ probability)


def cheapest_tree(lengths: Array, loads: Array, capacities: Array, prices: Array) -> Array:
    """Return a cheap tree of cables that keeps to their capacities.

    Esau and Williams's heuristic gives the first tree, and simulated annealing improves it.
    Each link has the cheapest type that carries its load.

    Args:
        lengths: Metres between all pairs, `[turbine + 1, turbine + 1]`.
        loads: Each turbine's rating in kW, `[turbine]`.
        capacities: The kW that each type of cable carries, `[type]`.
        prices: The price of a metre of each, `[type]`.

    Returns:
        The number of the turbine or substation that each cable leads to, `[turbine]`.
    """
    count = len(loads)
    if count == 1:
        return np.ones(1, np.int64)
    others = lengths[:count, :count] + np.diag(np.full(count, np.inf))
    near = np.argsort(others, axis=1, kind="stable")[:, : min(NEIGHBOURS, count - 1)].copy()
    parent = esau_williams(lengths, loads, capacities.max(), near)
    wanted = MOVES_PER_TURBINE * count
    moves = min(wanted, MAX_WORK / count)
    # With few moves there is no time to recover from a hot start.
    start = max(START_TEMPERATURE * moves / wanted, END_TEMPERATURE)
    random, link = np.random.default_rng(0), lengths[np.arange(count), parent].mean() * prices.min()
    for penalty in PENALTIES:
        temperatures = max(link, 1e-9) * np.geomspace(
            start, END_TEMPERATURE, int(moves / len(PENALTIES))
        )
        per_kw = penalty * link / loads.mean()
        _anneal(lengths, loads, capacities, prices, near, per_kw, temperatures, random, parent)
    return parent


def esau_williams(lengths: Array, loads: Array, capacity: float, near: Array) -> Array:
    """Start from a star, and add the link to a `near` turbine that saves most, while any saves."""
    count = len(loads)
    group, load, links = np.arange(count), loads.copy(), []
    link = np.take_along_axis(lengths[:count], near, axis=1)
    while True:
        own, other = group[:, None], group[near]
        fits = (own != other) & (load[own] + load[other] <= capacity * TOLERANCE)
        saving = np.where(fits, lengths[own, count] - link, 0)
        turbine, neighbour = np.unravel_index(saving.argmax(), saving.shape)
        if saving[turbine, neighbour] <= 0:
            break
        links.append((turbine, near[turbine, neighbour]))
        kept = other[turbine, neighbour]
        load[kept] += load[group[turbine]]
        group[group == group[turbine]] = kept
    ends = np.transpose([*links, *((feeder, count) for feeder in np.unique(group))])
    tree = coo_array((np.ones(count), tuple(ends.astype(np.int32))), lengths.shape)
    _, parent = breadth_first_order(tree.tocsr(), count, directed=False)
    return np.asarray(parent[:count], np.int64)


@kernel
def _accumulate_loads(parent: Array, loads: Array, flow: Array, waiting: Array) -> bool:
    """Fill `flow` with each cable's load. Return False if the links form a loop."""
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
def _cost_and_overload(
    lengths: Array, capacities: Array, prices: Array, parent: Array, flow: Array
) -> tuple[float, float]:
    """Return a tree's cost, and the sum of its loads beyond the largest capacity."""
    cost, excess, largest, highest_price = 0.0, 0.0, capacities.max() * TOLERANCE, prices.max()
    for turbine in range(len(parent)):
        price = highest_price
        for kind in range(len(prices)):
            if flow[turbine] <= capacities[kind] * TOLERANCE:
                price = min(price, prices[kind])
        cost += price * lengths[turbine, parent[turbine]]
        excess += max(flow[turbine] - largest, 0.0)
    return cost, excess


@kernel
def _random_move(parent: Array, near: Array, random: np.random.Generator) -> None:
    """Swap two turbines, or cut a branch and reconnect it elsewhere by any of its turbines."""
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
    """Improve the tree `best` in place.

    Overloads are penalized and not refused, or full strings could never exchange turbines.
    """
    flow, waiting = np.zeros(len(best) + 1), np.zeros(len(best) + 1, np.int64)
    parent, trial = best.copy(), best.copy()
    _accumulate_loads(parent, loads, flow, waiting)
    least, _ = _cost_and_overload(lengths, capacities, prices, parent, flow)
    current = least
    for temperature in temperatures:
        for turbine in range(len(parent)):
            trial[turbine] = parent[turbine]
        _random_move(trial, near, random)
        if _accumulate_loads(trial, loads, flow, waiting):
            cost, excess = _cost_and_overload(lengths, capacities, prices, trial, flow)
            if excess == 0 and cost < least:
                least = cost
                for turbine in range(len(parent)):
                    best[turbine] = trial[turbine]
            if current - cost - penalty * excess > temperature * math.log(random.random()):
                parent, trial, current = trial, parent, cost + penalty * excess
