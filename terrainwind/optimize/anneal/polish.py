"""Moves judged by the real wake model, which put right what the proxy cannot see."""

from __future__ import annotations

import numpy as np

from terrainwind.optimize.anneal.region import Outline, pulled_inside
from terrainwind.optimize.lattice import options
from terrainwind.optimize.search import Search
from terrainwind.turbine.types import Layout

NEIGHBOURS = 12
SHRINK = 0.65
SMALLEST_STEP = 0.02
"""Rotor diameters."""


def polish(search: Search, outline: Outline) -> None:
    """Offer each turbine of the best layout places around it, in ever smaller circles."""
    diameter = search.rules.diameters.min()
    radius = 1.5 * diameter
    while search.best is not None and search.goes_on() and radius > SMALLEST_STEP * diameter:
        before = search.best_merit
        _sweep(search, search.best, outline, radius)
        if search.problem.on_grid and search.best_merit <= before:
            return
        radius *= SHRINK


def _sweep(search: Search, layout: Layout, outline: Outline, radius: float) -> None:
    rules, objective, built = search.rules, search.objective, search.rules.built.size
    trials, owner = _trials(search, layout, outline, radius)
    farm = search.farm(layout.joined(trials))
    farm.add(built + np.arange(layout.size))
    spots, shares = farm.candidates, objective.shares(farm.candidates)
    for turbine in range(layout.size):
        if not search.goes_on():
            return
        home = built + turbine
        farm.remove(home)
        offered = np.append(home, built + layout.size + (owner == turbine).nonzero()[0])
        others = spots.take(farm.placed[built:])
        fits = (
            ~rules.clashes(spots.take(offered), others).any(axis=1)
            & rules.affordable(others)[spots.kind[offered]]
        )
        offered = offered[fits | (offered == home)]
        search.evaluations += len(offered)
        power = farm.power.sum() + farm.gains(offered)
        merit = objective.merit(
            power, len(farm.placed) + 1, shares[farm.placed].sum() + shares[offered]
        )
        farm.add(offered[[merit.argmax()]])
        search.offer(spots.take(farm.placed[built:]), float(farm.power.sum()))


def _trials(
    search: Search, layout: Layout, outline: Outline, radius: float
) -> tuple[Layout, np.ndarray]:
    """Allowed spots near the turbines, and which turbine each is for."""
    problem, random = search.problem, search.random
    heights, kinds = options(search.rules.types)
    parts = []
    for x, y, height, kind in zip(*layout, strict=True):
        if problem.on_grid:
            distance = np.hypot(problem.candidates.x - x, problem.candidates.y - y)
            parts.append(
                problem.candidates.take(
                    np.argsort(distance, kind="stable")[: NEIGHBOURS * len(kinds)]
                )
            )
            continue
        angle = 2 * np.pi * (np.arange(NEIGHBOURS) + random.random()) / NEIGHBOURS
        steps = (
            radius * random.uniform(0.2, 1, NEIGHBOURS) * np.array([np.cos(angle), np.sin(angle)])
        )
        around = np.array([pulled_inside(outline, x + east, y + north) for east, north in steps.T])
        parts.append(
            Layout.of(around[:, 0], around[:, 1], height, kind).joined(
                Layout.of(x, y, heights, kinds)
            )
        )
    trials = Layout(*(np.concatenate(columns) for columns in zip(*parts, strict=True)))
    owner = np.repeat(np.arange(layout.size), [part.size for part in parts])
    allowed = problem.allows(trials).nonzero()[0]
    return trials.take(allowed), owner[allowed]
