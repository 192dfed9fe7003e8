"""Turns any set of turbines into a layout that keeps to the constraints."""

import numpy as np

from terrainwind.optimize.compliance import FarmCompliance
from terrainwind.optimize.problem import Problem
from terrainwind.turbine.types import Layout

NUDGES, NUDGES_AROUND = (0.05, 0.15, 0.4), 8
"""A near miss is nudged by so many rotor diameters, in so many directions."""


def thinned(problem: Problem, layout: Layout) -> Layout:
    """Drop each turbine that clashes with earlier ones, or is one too many."""
    rules = problem.constraints
    clashes, kept = np.triu(rules.clashes(layout, layout), 1), np.ones(layout.size, bool)
    for row in np.flatnonzero(clashes.any(axis=1)).tolist():
        if kept[row]:
            kept &= ~clashes[row]
    chosen, spare, least = list[int](), rules.spare_capacity, rules.least_rating
    rows = np.flatnonzero(kept)
    try_add = None if problem.complies(layout.take(rows)) else problem.adder(layout.take([]))
    for row, rating in zip(rows.tolist(), rules.ratings[layout.kind[rows]].tolist(), strict=True):
        if (
            len(chosen) < rules.most
            and rating + max(rules.fewest - 1 - len(chosen), 0) * least <= spare
            and (try_add is None or try_add(layout.take([row])))
        ):
            chosen.append(row)
            spare -= rating
    return layout.take(chosen)


def feasible_part(problem: Problem, layout: Layout) -> Layout:
    """Drop the turbines that break a constraint."""
    allowed = _least_impact_first(problem, layout.take(np.flatnonzero(problem.allows(layout))))
    if problem.compliance:
        # An overloaded turbine is the one to yield, as a far shorter move of its own relieves it.
        overloaded = FarmCompliance(problem.compliance, allowed).overloaded()
        allowed = allowed.take(np.argsort(overloaded, kind="stable"))
    return thinned(problem, allowed)


def repaired(problem: Problem, layout: Layout) -> Layout:
    """Move the turbines that break a constraint, or are missing, to the nearest free candidates."""
    rules, positions = problem.constraints, problem.candidates
    layout = problem.snapped(layout)
    feasible = feasible_part(problem, layout)
    lost = layout.take(
        np.flatnonzero(~np.isin(layout.x + 1j * layout.y, feasible.x + 1j * feasible.y))
    )
    wanted = min(max(layout.size, rules.fewest), rules.most)
    if feasible.size >= wanted:
        return feasible
    if not problem.on_grid:
        positions = _nudged(problem, lost).joined(positions)
    free, try_add = rules.clear_of(positions, feasible), problem.adder(feasible)
    for number in range(wanted - feasible.size):
        free &= rules.affordable(feasible)[positions.kind]
        near = lost.take([number]) if number < lost.size else positions.take([0])
        distance = np.hypot(positions.x - near.x, positions.y - near.y)
        distance += np.abs(positions.hub_height - near.hub_height)
        for nearest in np.flatnonzero(free)[np.argsort(distance[free], kind="stable")]:
            if try_add(added := positions.take([nearest])):
                break
            free[nearest] = False
        else:
            break
        feasible = feasible.joined(added)
        free &= ~rules.clashes(positions, added)[:, 0]
    return feasible


def _least_impact_first(problem: Problem, positions: Layout) -> Layout:
    """Sort by the share of the receptors' allowances, so that the heaviest users yield."""
    if problem.compliance is None:
        return positions
    return positions.take(np.argsort(problem.compliance.burdens(positions), kind="stable"))


def _nudged(problem: Problem, lost: Layout) -> Layout:
    """Return allowed positions close to each turbine, since a near miss needs no long move."""
    turn = np.exp(2j * np.pi * np.arange(NUDGES_AROUND) / NUDGES_AROUND)
    steps = problem.constraints.diameters.min() * np.outer(NUDGES, turn).ravel()
    positions = lost.take(np.repeat(np.arange(lost.size), len(steps)))
    steps = np.tile(steps, lost.size)
    positions = positions._replace(x=positions.x + steps.real, y=positions.y + steps.imag)
    return positions.take(np.flatnonzero(problem.allows(positions)))


def packed(problem: Problem) -> Layout:
    """Place up to the fewest turbines in close rows, or where the receptors mind them least."""
    rules, positions = problem.constraints, problem.candidates
    lowest_first = positions.take(np.argsort(positions.hub_height, kind="stable"))
    positions = _least_impact_first(problem, lowest_first)
    try_add = problem.adder(positions.take([]))
    return positions.take(rules.first_fit(positions, rules.fewest, try_add))


def random_layout(problem: Problem, random: np.random.Generator) -> Layout:
    """Draw a count among those allowed, and place it on random candidates."""
    rules, positions = problem.constraints, problem.candidates
    most = max(min(rules.most, positions.size), rules.fewest)
    count = int(random.integers(rules.fewest, most + 1))
    drawn = positions.take(random.permutation(positions.size)[: min(4 * count, 2000)])
    return thinned(problem, drawn).take(slice(0, count))
