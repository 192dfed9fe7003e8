"""Moves judged by the real wake model, which put right what the proxy cannot see."""

import numpy as np

from terrainwind._arrays import Array
from terrainwind.energy.farm import Farm
from terrainwind.optimize.candidates import options
from terrainwind.optimize.proxy.region import Outline, pulled_inside
from terrainwind.optimize.search import Search
from terrainwind.turbine.types import Layout

NEIGHBOURS = 12
GROUP, SURROUNDING = 20, 30
"""Turbines that are moved together, and the nearest others whose wakes they reckon with."""
SHRINK = 0.65
SHORT_STEP, MIN_STEP = 0.5, 0.02  # rotor diameters
NOISE = 5e-5
"""Short steps that gain less than this share only fit the layout to the search's few particles."""


def polish(search: Search, outline: Outline) -> None:
    """Try places around each turbine of the best layout, in ever smaller circles."""
    diameter = search.rules.diameters.min()
    radius = 1.5 * diameter
    while search.best is not None and search.has_budget() and radius > MIN_STEP * diameter:
        before = search.best_fitness
        _sweep(search, search.best, outline, radius)
        gain = search.best_fitness - before
        if search.problem.on_grid and gain <= 0:
            return
        is_noise = search.model.wakes.particles and gain < NOISE * abs(before)
        if is_noise and radius < SHORT_STEP * diameter:
            return
        radius *= SHRINK


def _sweep(search: Search, layout: Layout, outline: Outline, radius: float) -> None:
    """Move each group among its nearest turbines only, so that the cost is linear in the count.

    What is left out hardly changes over so short a move. The whole farm then judges the sweep.
    """
    built = search.rules.built
    whole, power = built.joined(layout), search.best_power
    for group in _groups(whole, built.size + np.arange(layout.size)):
        if not search.has_budget():
            break
        power += _move(search, whole, group, power, outline, radius)
    search.evaluate(whole.take(slice(built.size, None)))


def _groups(whole: Layout, members: Array) -> list[Array]:
    """Halve the members across their longer side, until the groups are small."""
    if len(members) <= GROUP:
        return [members]
    longer = max(whole.x[members], whole.y[members], key=np.ptp)
    halves = np.array_split(members[np.argsort(longer, kind="stable")], 2)
    return [group for half in halves for group in _groups(whole, half)]


def _move(
    search: Search, whole: Layout, group: Array, power: float, outline: Outline, radius: float
) -> float:
    """Put each of the group where it is best, in `whole` itself. Returns the power gained."""
    distance = np.hypot(whole.x[:, None] - whole.x[group], whole.y[:, None] - whole.y[group])
    near = np.argsort(distance.min(axis=1), kind="stable")[: len(group) + SURROUNDING]
    trials, owner = _trials(search, whole.take(group), outline, radius)
    farm = Farm(search.model, whole.take(near).joined(trials))
    with search.model.wakes.only_among(farm.candidates):
        farm.add(np.arange(len(near)))
        offers = [
            np.append(np.argmax(near == turbine), len(near) + np.flatnonzero(owner == number))
            for number, turbine in enumerate(group)
        ]
        return _choose(search, farm, whole, dict(zip(group, offers, strict=True)), power)


def _choose(
    search: Search, farm: Farm, whole: Layout, offers: dict[int, Array], power: float
) -> float:
    """Give each turbine of `whole` the best of its `offers`, and return the power gained.

    Those are indices of the `farm`'s candidates, with its own place first.
    """
    rules, objective = search.rules, search.objective
    positions, before = farm.candidates, farm.power.sum()
    for turbine, tried in offers.items():
        if not search.has_budget():
            break
        home = int(tried[0])
        farm.remove(home)
        others = whole.take(np.delete(np.arange(whole.size), turbine))
        new = others.take(slice(rules.built.size, None))
        fits = rules.clear_of(positions.take(tried), others)
        fits &= rules.affordable(new)[positions.kind[tried]]
        offered = tried[fits | (tried == home)]
        search.evaluations += len(offered)
        fitness = objective.fitness(
            power - before + farm.power.sum() + farm.gains(offered),
            whole.size,
            objective.shares(others).sum()
            + objective.shares(positions.take(offered))
            + objective.links_with(new, positions.take(offered)),
        )
        try_add, ranked = search.problem.adder(new), offered[np.argsort(-fitness, kind="stable")]
        chosen = next(each for each in ranked if each == home or try_add(positions.take([each])))
        farm.add(np.array([chosen]))
        for column, values in zip(whole, positions, strict=True):
            column[turbine] = values[chosen]
    return float(farm.power.sum() - before)


def _trials(
    search: Search, layout: Layout, outline: Outline, radius: float
) -> tuple[Layout, Array]:
    """Return allowed positions near the turbines, and which turbine each is for."""
    problem, random = search.problem, search.random
    heights, kinds = options(search.rules.types)
    parts = []
    for x, y, height, kind in zip(*layout, strict=True):
        if problem.on_grid:
            distance = np.hypot(problem.candidates.x - x, problem.candidates.y - y)
            nearest = np.argsort(distance, kind="stable")[: NEIGHBOURS * len(kinds)]
            parts.append(problem.candidates.take(nearest))
            continue
        angle = 2 * np.pi * (np.arange(NEIGHBOURS) + random.random()) / NEIGHBOURS
        length = radius * random.uniform(0.2, 1, NEIGHBOURS)
        around = zip(x + length * np.cos(angle), y + length * np.sin(angle), strict=True)
        east, north = np.transpose([pulled_inside(outline, *point) for point in around])
        parts.append(Layout.of(east, north, height, kind).joined(Layout.of(x, y, heights, kinds)))
    trials = Layout(*(np.concatenate(columns) for columns in zip(*parts, strict=True)))
    owner = np.repeat(np.arange(layout.size), [part.size for part in parts])
    allowed = np.flatnonzero(problem.allows(trials))
    return trials.take(allowed), owner[allowed]
