"""The knapsack problem that the planners share: one option of each item, within limits."""

import numpy as np
import scipy

from terrainwind._arrays import Array
from terrainwind._jit import inline, kernel

SAFETY = 1e-6
"""A share of each limit, which is kept back against rounding."""
PENALTIES = 0.6, 0.9, 1.3, 2.0, 4.0, 100.0
"""For breaking a limit, in its shadow prices. Low ones let a chain cross to other choices."""
STEPS_PER_OPTION = 1200
HOT, COLD = 0.3, 0.01
"""Shares of the mean cost of an item that gives way."""


def cheapest(cost: Array, burden: Array) -> Array:
    """Choose one option of each item, so that the burdens add up to at most 1 in each limit.

    The linear relaxation gives a start and each limit's shadow price, from which chains anneal.
    Branch and bound gains a few thousandths of the loss for 20 turbines, and is too slow for 100.

    Args:
        cost: `[item, option]`. Of options that cost the same, the earliest is taken.
        burden: `[item, option, limit]`. The last option has none.

    Returns:
        Each item's option.
    """
    items, options = cost.shape
    cost = np.maximum(cost, 0) / max(cost.max(), 1e-300) + 1e-7 * np.arange(options)
    burden = np.minimum(burden, 2) / (1 - SAFETY)
    burden = np.ascontiguousarray(burden[..., burden.max(axis=1).sum(axis=0) > 1])
    one_each = scipy.sparse.kron(scipy.sparse.eye(items), np.ones((1, options)))
    is_possible = (burden <= 1).all(axis=2).ravel()
    relaxed = scipy.optimize.linprog(
        1e3 * cost.ravel(),
        burden.reshape(cost.size, -1).T,
        np.ones(burden.shape[2]),
        one_each,
        np.ones(items),
        np.column_stack([0 * is_possible, is_possible]),
    )
    start, prices = relaxed.x.reshape(cost.shape).argmax(axis=1), -relaxed.ineqlin.marginals / 1e3
    heat = 1e-3 * relaxed.fun / max(np.count_nonzero(start), 1) + 1e-9
    best, random = np.full(items, options - 1), np.random.default_rng(0)
    for factor in PENALTIES:
        penalty = factor * (prices + prices.max(initial=0) / 2 + heat)
        _anneal(cost, burden, penalty, heat, random, start.copy(), best)
    # Curtailment that costs next to nothing may be left where no limit needs it.
    used = burden[np.arange(items), best].sum(axis=0)
    for n in range(items):
        used = used - burden[n, best[n]]
        fits = (used + burden[n] <= 1).all(axis=1) | (np.arange(options) == best[n])
        best[n] = np.where(fits, cost[n], np.inf).argmin()
        used = used + burden[n, best[n]]
    return best


@inline
def _stepped(option: int, is_up: bool, count: int) -> int:
    return min(max(option + 2 * is_up - 1, 0), count - 1)


@kernel
def _anneal(
    cost: Array,
    burden: Array,
    penalty: Array,
    heat: float,
    random: np.random.Generator,
    chosen: Array,
    best: Array,
) -> None:
    """Change one item, mostly with another the other way, and keep the `best` feasible choice."""
    items, options, limits = burden.shape
    used, trial, total, least = np.zeros(limits), np.empty(limits), 0.0, 0.0
    for n in range(items):
        total, least = total + cost[n, chosen[n]], least + cost[n, best[n]]
        for r in range(limits):
            used[r] += burden[n, chosen[n], r]
    fine, steps = 1e30, STEPS_PER_OPTION * options * items
    temperature, cooling = HOT * heat, (COLD / HOT) ** (1 / steps)
    for _ in range(steps):
        a, b = int(random.random() * items), int(random.random() * items)
        i, j = _stepped(chosen[a], random.random() < 0.5, options), chosen[b]
        if random.random() < 0.3:
            i = int(random.random() * options)
        if a != b and random.random() < 0.7:
            j = _stepped(j, i < chosen[a], options)
        change, new_fine = cost[a, i] - cost[a, chosen[a]] + cost[b, j] - cost[b, chosen[b]], 0.0
        for r in range(limits):
            trial[r] = used[r] + burden[a, i, r] - burden[a, chosen[a], r]
            trial[r] += burden[b, j, r] - burden[b, chosen[b], r]
            new_fine += penalty[r] * max(trial[r] - 1, 0.0)
        if new_fine == 0 and total + change < least:
            for n in range(items):
                best[n] = chosen[n]
            best[b], best[a], least = j, i, total + change
        if change + new_fine - fine < -temperature * np.log(1 - random.random()):
            chosen[b], chosen[a], total, fine = j, i, total + change, new_fine
            used, trial = trial, used
        temperature *= cooling
