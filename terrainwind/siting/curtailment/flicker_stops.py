"""The cheapest stops that keep the limits on shadow flicker, to the minute."""

from collections.abc import Callable

import numpy as np
import scipy
from scipy.sparse import coo_array

from terrainwind._arrays import Array
from terrainwind.energy.curtailment import HOURS, MONTHS, Schedule
from terrainwind.energy.in_time import CurtailedFarm
from terrainwind.siting.neighbours.flicker import DAYS
from terrainwind.siting.sited_farm import SitedFarm
from terrainwind.wind.series import DAYS_IN_MONTHS

_MONTH_OF_DAY = np.repeat(np.arange(MONTHS), DAYS_IN_MONTHS)


def flicker_stops(farm: SitedFarm, year: Callable[[], CurtailedFarm]) -> Schedule | None:
    """Return the farm's schedule with those stops, or None if it needs none."""
    (by_year, by_day), model, at = farm.flicker_excess, farm.siting.flicker, farm.plan.receptors
    over = np.flatnonzero((by_year > 0) | by_day.any(axis=1))
    if not (model and at and len(over)):
        return None
    windows = model.windows(at.x[over], at.y[over])
    shaded = model.shaded(farm.layout, windows, farm.schedule.idle_minutes)
    # No stop ends the flicker that an existing turbine casts in the same minute.
    turbine, window, _, minute = shaded
    seen = minute * len(over) + window
    shaded = shaded[:, ~np.isin(seen, seen[turbine >= farm.layout.take(farm.own).size])]
    cost = np.zeros((MONTHS, farm.layout.size))
    for costs in year().mode_costs(farm.schedule):
        np.add.at(cost, costs.time // HOURS, costs.kw[..., -1])
    by_turbine = (cost / DAYS_IN_MONTHS[:, None])[_MONTH_OF_DAY].T
    turbine, minute = shaded[::3, cheapest_stops(shaded, by_turbine, by_year[over], by_day[over])]
    stops = [np.unique(minute[turbine == n]) for n in range(farm.layout.size)]
    return farm.schedule._replace(flicker_stops=stops)


def cheapest_stops(shaded: Array, cost: Array, by_year: Array, by_day: Array) -> Array:
    """Choose the minutes to stop in, by a linear programme whose counts are rounded up.

    A window is spared a minute only if all turbines that shade it then stop, and one stop may spare
    several. Minutes of one day with the same turbines and windows are alike, so it is enough to
    know how many of them each turbine stops for, and each window is spared::

        least sum(cost * stopped),  with stopped >= spared,  and sum(spared) >= the excess

    Args:
        shaded: The four rows of turbine, window, day and minute.
        cost: Of a minute's stop, by `[turbine, day]`.
        by_year: The minutes that each window must be spared.
        by_day: The same by `[window, day]`.

    Returns:
        For each column of `shaded`, whether its turbine stops.
    """
    turbine, window, day, _ = shaded
    group, rank = _alike(shaded)
    stop, spare = _numbered(group, turbine), _numbered(group, window)
    spare += stop.max() + 1
    count = spare.max() + 1
    price, most = np.zeros((2, count))
    # Of days that cost the same, the earliest are taken, so that the stops lie together.
    price[stop] = np.maximum(cost / max(cost.max(), 1e-300), 1e-3)[turbine, day] + 1e-6 * day
    np.maximum.at(most, np.append(stop, spare), np.tile(rank + 1, 2))
    pairs, first = np.unique([stop, spare], axis=1), np.unique(spare, return_index=True)[1]
    links = np.arange(pairs.shape[1])
    limits = len(links) + np.append(window[first], len(by_year) + (DAYS * window + day)[first])
    rows = np.concatenate([links, links, limits])
    columns = np.concatenate([*pairs, spare[first], spare[first]])
    signs = np.repeat([1, -1, 1], [len(links), len(links), len(limits)])
    needed = np.concatenate([0 * links, by_year, by_day.ravel()])
    matrix = coo_array((signs, (rows, columns)), (len(needed), count))
    found = scipy.optimize.milp(price, bounds=(0, most), constraints=(matrix, needed, np.inf))
    return np.asarray(rank < np.ceil(found.x[spare] - 1e-6))


def _numbered(*keys: Array) -> Array:
    """Number the distinct combinations of some integers."""
    joined = np.ravel_multi_index(keys, [each.max() + 1 for each in keys])
    return np.asarray(np.unique(joined, return_inverse=True)[1])


def _alike(shaded: Array) -> tuple[Array, Array]:
    """Number the groups of alike minutes, and each minute within its group."""
    turbine, window, day, minute = shaded
    casting, shading = _numbered(minute, turbine), _numbered(minute, window)
    shading += casting.max() + 1
    graph = coo_array((np.ones(len(day)), (casting, shading)), (shading.max() + 1,) * 2)
    event = scipy.sparse.csgraph.connected_components(graph, directed=False)[1][casting]
    # A sum of random numbers tells one set of pairs from another.
    pair = _numbered(day, turbine, window)
    marks = np.random.default_rng(0).integers(2**62, size=pair.max() + 1)
    signature, when = np.zeros((2, event.max() + 1), np.int64)
    np.add.at(signature, event, marks[pair])
    when[event] = minute
    group, order = np.unique(signature, return_inverse=True)[1], np.lexsort((when, signature))
    rank = np.empty(len(order), int)
    rank[order] = np.arange(len(order)) - np.searchsorted(group[order], group[order])
    return group[event], rank[event]
