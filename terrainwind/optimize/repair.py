"""Turns any set of turbines into a layout that keeps to the constraints."""

import numpy as np

from terrainwind.optimize.problem import Problem
from terrainwind.turbine.types import Layout

NUDGES, NUDGES_AROUND = (0.05, 0.15, 0.4), 8
"""Rotor diameters, and the number of directions."""


def thinned(problem: Problem, layout: Layout) -> Layout:
    """Without each turbine that clashes with earlier ones, or is one too many."""
    rules = problem.constraints
    clashes, kept = np.triu(rules.clashes(layout, layout), 1), np.ones(layout.size, bool)
    for row in np.flatnonzero(clashes.any(axis=1)).tolist():
        if kept[row]:
            kept &= ~clashes[row]
    chosen, spare, least = list[int](), rules.spare_capacity, rules.ratings.min()
    is_sound = problem.joint is None or problem.joint.holds(layout.take(np.flatnonzero(kept)))
    takes = None if is_sound else problem.taker(layout.take([]))
    for row, rating in zip(
        np.flatnonzero(kept).tolist(), rules.ratings[layout.kind[kept]].tolist(), strict=True
    ):
        if (
            len(chosen) < rules.most
            and rating + max(rules.fewest - 1 - len(chosen), 0) * least <= spare
            and (takes is None or takes(layout.take([row])))
        ):
            chosen.append(row)
            spare -= rating
    return layout.take(chosen)


def sound_part(problem: Problem, layout: Layout) -> Layout:
    """Without the turbines that break a constraint."""
    allowed = layout.take(np.flatnonzero(problem.allows(layout)))
    allowed = _gentlest_first(problem, allowed)
    if problem.joint:
        # An overloaded turbine is the one to yield, as a far shorter move of its own relieves it.
        allowed = allowed.take(np.argsort(problem.joint.overloaded(allowed), kind="stable"))
    return thinned(problem, allowed)


def repaired(problem: Problem, layout: Layout) -> Layout:
    """Turbines that break a constraint, or are missing, go to the nearest free candidates."""
    rules, positions = problem.constraints, problem.candidates
    layout = problem.snapped(layout)
    sound = sound_part(problem, layout)
    lost = layout.take(np.flatnonzero(~np.isin(layout.x + 1j * layout.y, sound.x + 1j * sound.y)))
    wanted = min(max(layout.size, rules.fewest), rules.most)
    if sound.size >= wanted:
        return sound
    if not problem.on_grid:
        positions = _nudged(problem, lost).joined(positions)
    free, takes = rules.clear_of(positions, sound), problem.taker(sound)
    for number in range(wanted - sound.size):
        free &= rules.affordable(sound)[positions.kind]
        near = lost.take([number]) if number < lost.size else positions.take([0])
        distance = np.hypot(positions.x - near.x, positions.y - near.y) + np.abs(
            positions.hub_height - near.hub_height
        )
        for nearest in np.flatnonzero(free)[np.argsort(distance[free], kind="stable")]:
            if takes(added := positions.take([nearest])):
                break
            free[nearest] = False
        else:
            break
        sound = sound.joined(added)
        free &= ~rules.clashes(positions, added)[:, 0]
    return sound


def _gentlest_first(problem: Problem, positions: Layout) -> Layout:
    """By their share of the receptors' allowances, so that the heaviest are the ones to yield."""
    if problem.joint is None:
        return positions
    return positions.take(np.argsort(problem.joint.burdens(positions), kind="stable"))


def _nudged(problem: Problem, lost: Layout) -> Layout:
    """Allowed positions close to each, as a limit that is just missed needs no leap."""
    turn = np.exp(2j * np.pi * np.arange(NUDGES_AROUND) / NUDGES_AROUND)
    steps = problem.constraints.diameters.min() * np.outer(NUDGES, turn).ravel()
    positions = lost.take(np.repeat(np.arange(lost.size), len(steps)))
    steps = np.tile(steps, lost.size)
    positions = positions._replace(x=positions.x + steps.real, y=positions.y + steps.imag)
    return positions.take(np.flatnonzero(problem.allows(positions)))


def packed(problem: Problem) -> Layout:
    """Up to the fewest turbines, in close rows, or where the receptors mind them least."""
    rules, positions = problem.constraints, problem.candidates
    positions = _gentlest_first(
        problem, positions.take(np.argsort(positions.hub_height, kind="stable"))
    )
    return positions.take(
        rules.first_fit(positions, rules.fewest, problem.taker(positions.take([])))
    )


def random_layout(problem: Problem, random: np.random.Generator) -> Layout:
    """On random candidates, with a random count among those allowed."""
    rules, positions = problem.constraints, problem.candidates
    count = int(
        random.integers(rules.fewest, max(min(rules.most, positions.size), rules.fewest) + 1)
    )
    return thinned(
        problem, positions.take(random.permutation(positions.size)[: 4 * count][:2000])
    ).take(slice(0, count))
