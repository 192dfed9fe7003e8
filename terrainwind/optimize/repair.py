"""Turns any set of turbines into a layout that keeps to the constraints."""

from __future__ import annotations

import numpy as np

from terrainwind.optimize.problem import Problem
from terrainwind.turbine.types import Layout


def thinned(problem: Problem, layout: Layout) -> Layout:
    """Without each turbine that clashes with an earlier one, or is one too many."""
    rules = problem.constraints
    clashes, kept = np.triu(rules.clashes(layout, layout), 1), np.ones(layout.size, bool)
    for row in np.flatnonzero(clashes.any(axis=1)).tolist():
        if kept[row]:
            kept &= ~clashes[row]
    chosen, spare, least = list[int](), rules.spare_capacity, rules.ratings.min()
    for row, rating in zip(
        np.flatnonzero(kept).tolist(), rules.ratings[layout.kind[kept]].tolist(), strict=True
    ):
        if (
            len(chosen) < rules.most
            and rating + max(rules.fewest - 1 - len(chosen), 0) * least <= spare
        ):
            chosen.append(row)
            spare -= rating
    return layout.take(chosen)


def repaired(problem: Problem, layout: Layout) -> Layout:
    """Turbines that break a constraint, or are missing, go to the nearest free candidates."""
    rules, spots = problem.constraints, problem.candidates
    layout = problem.snapped(layout)
    sound = thinned(problem, layout.take(np.flatnonzero(problem.allows(layout))))
    lost = layout.take(np.flatnonzero(~np.isin(layout.x + 1j * layout.y, sound.x + 1j * sound.y)))
    wanted = min(max(layout.size, rules.fewest), rules.most)
    if sound.size >= wanted:
        return sound
    free = rules.clear_of(spots, sound)
    for number in range(wanted - sound.size):
        free &= rules.affordable(sound)[spots.kind]
        if not free.any():
            break
        near = lost.take([number]) if number < lost.size else spots.take([0])
        distance = np.hypot(spots.x - near.x, spots.y - near.y) + np.abs(
            spots.hub_height - near.hub_height
        )
        added = spots.take([np.where(free, distance, np.inf).argmin()])
        sound = sound.joined(added)
        free &= ~rules.clashes(spots, added)[:, 0]
    return sound


def random_layout(problem: Problem, random: np.random.Generator) -> Layout:
    """On random candidates, with a random count among those allowed."""
    rules, spots = problem.constraints, problem.candidates
    count = int(random.integers(rules.fewest, max(min(rules.most, spots.size), rules.fewest) + 1))
    return thinned(problem, spots.take(random.permutation(spots.size)[: 4 * count][:2000])).take(
        slice(0, count)
    )
