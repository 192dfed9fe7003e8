"""Moves all turbines at once to the nearest optimum of the proxy, by limited-memory BFGS.

Lengths are in rotor diameters here, and power in that of one mean turbine.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from terrainwind._arrays import Array
from terrainwind._jit import inline, lean_kernel, signed
from terrainwind.optimize.methods.anneal.excess import (
    Excess,
    exact_excess,
    excess_at,
    limits_excess,
)
from terrainwind.optimize.methods.anneal.gradient import Tape, power_and_gradient
from terrainwind.optimize.proxy.farm import ProxyProblem, gap_between
from terrainwind.optimize.proxy.region import Outline


class Barriers(NamedTuple):
    edge: Excess
    """The same for all options."""
    limits: Excess
    """Empty if there are none."""
    outline: Outline
    """The exact edge."""
    reach: float
    """No spacing is longer."""

    @classmethod
    def of(cls, problem: ProxyProblem, edge: Excess, outline: Outline) -> Barriers:
        spacing, options = problem.spacing, problem.options
        reach = max(
            max(spacing.along, spacing.across) * options.diameter.max(),
            spacing.safe_distance * (2 * options.hub_height + options.diameter).max(),
        )
        return cls(edge, limits_excess(problem.ground), outline, float(reach))


@inline
def _push(gradient: Array, row: int, metres: float, east: float, north: float) -> float:
    if metres <= 0:
        return 0.0
    gradient[row, 0] += metres * east
    gradient[row, 1] += metres * north
    return metres * metres / 2


@inline
def _crowding(
    problem: ProxyProblem, dx: float, dy: float, own: int, other: int
) -> tuple[float, float, float]:
    """By how many metres a pair is too close, and the derivatives by the first one's x and y."""
    rule = problem.spacing
    along, across, up, radius, level_squared, safe = gap_between(problem, dx, dy, own, other)
    apart = math.sqrt(along * along + across * across + up * up) + 1e-9
    metres, level = rule.across * (radius - apart), math.sqrt(level_squared) + 1e-9
    if safe - level > metres:
        return safe - level, -dx / level, -dy / level
    along *= rule.across / rule.along
    east, north = along * rule.east - across * rule.north, along * rule.north + across * rule.east
    return metres, -east / apart, -north / apart


@lean_kernel
def strain(
    problem: ProxyProblem,
    barriers: Barriers,
    xy: Array,
    option: Array,
    margin: float,
    gradient: Array,
) -> float:
    """Half the sum of all squared violations, in m2. Its derivatives go to `gradient`.

    With a `margin`, the edge is the exact one, and the other barriers begin so many metres early.
    """
    total, reach = 0.0, barriers.reach + margin
    for row in range(len(xy)):
        gradient[row, 0] = gradient[row, 1] = 0
    for row in range(problem.rules.built, len(xy)):
        x, y = xy[row, 0], xy[row, 1]
        metres, east, north = excess_at(barriers.edge, signed(0), x, y)
        if margin and metres * barriers.edge.per_metre > -2:
            metres, east, north = exact_excess(barriers.outline, x, y)
        total += _push(gradient, row, metres, east, north)
        if len(barriers.limits.metres):
            metres, east, north = excess_at(barriers.limits, option[row], x, y)
            total += _push(gradient, row, metres + margin, east, north)
        for other in range(row):
            dx, dy = x - xy[other, 0], y - xy[other, 1]
            if dx * dx + dy * dy < reach * reach:
                metres, east, north = _crowding(problem, dx, dy, option[row], option[other])
                total += _push(gradient, row, metres + margin, east, north)
                _push(gradient, other, metres + margin, -east, -north)
    return total


MEMORY = 8
LONGEST_STEP = 1.0
FIRST_STEP = 2.0
"""Times the gradient."""
HALVINGS = 6
PATIENCE = 30
"""A descent is given up if so many steps like its last few would not take it to the bar."""


class Landscape(NamedTuple):
    """What all descents of a problem have in common."""

    barriers: Barriers
    diameter: float
    turbine_power: float
    centre: Array
    """The centre of the region."""


class DescentSettings(NamedTuple):
    stiffness: float
    """The stiffness of the barriers."""
    tolerance: float
    """It ends when steps gain less."""
    margin: float = 0.0
    """See `strain`."""
    folds: int = 1
    """Each so many new turbines in turn stay images of each other, turned about the centre."""


class DescentArrays(NamedTuple):
    tape: Tape
    trial: Array
    gradient: Array
    trial_gradient: Array
    heading: Array
    pushes: Array
    """All `[turbine, 2]`."""
    steps: Array
    changes: Array
    """Both `[memory, turbine, 2]`: of the positions, and of the gradient."""
    weights: Array
    gradients: Array
    """One number: how many have been worked out."""

    @classmethod
    def of(cls, problem: ProxyProblem, turbines: int) -> DescentArrays:
        shapes = [(turbines, 2)] * 5 + [(MEMORY, turbines, 2)] * 2 + [(MEMORY, 2)]
        arrays = map(np.zeros, shapes)
        return cls._make([Tape.of(problem, turbines), *arrays, np.zeros(1, np.int64)])


@inline
def _dot(first: Array, second: Array) -> float:
    total = 0.0
    for row in range(len(first)):
        total += first[row, 0] * second[row, 0] + first[row, 1] * second[row, 1]
    return total


@inline
def combine(out: Array, weight: float, first: Array, other_weight: float, second: Array) -> None:
    for row in range(len(out)):
        out[row, 0] = weight * first[row, 0] + other_weight * second[row, 0]
        out[row, 1] = weight * first[row, 1] + other_weight * second[row, 1]


@inline
def _symmetrise(gradient: Array, first: int, folds: int) -> None:
    cos, sin = math.cos(2 * math.pi / folds), math.sin(2 * math.pi / folds)
    for orbit in range(first, len(gradient) - folds + 1, folds):
        x = y = 0.0
        for row in range(orbit + folds - 1, orbit - 1, -1):
            x, y = cos * x + sin * y + gradient[row, 0], cos * y - sin * x + gradient[row, 1]
        for row in range(orbit, orbit + folds):
            gradient[row, 0], gradient[row, 1] = x / folds, y / folds
            x, y = cos * x - sin * y, cos * y + sin * x


@lean_kernel
def _assess(
    problem: ProxyProblem,
    landscape: Landscape,
    settings: DescentSettings,
    work: DescentArrays,
    option: Array,
) -> tuple[float, float]:
    """The power less the springs' energy at `work.trial`, and that energy."""
    gradient, length = work.trial_gradient, landscape.diameter
    power = power_and_gradient(problem, work.trial, option, work.tape, gradient)
    energy = strain(problem, landscape.barriers, work.trial, option, settings.margin, work.pushes)
    energy *= settings.stiffness / length**2
    combine(
        gradient,
        length / landscape.turbine_power,
        gradient,
        -settings.stiffness / length,
        work.pushes,
    )
    for row in range(problem.rules.built):
        gradient[row, 0] = gradient[row, 1] = 0
    if settings.folds > 1:
        _symmetrise(gradient, problem.rules.built, settings.folds)
    work.gradients[0] += 1
    return power / landscape.turbine_power - energy, energy


@inline
def _head(work: DescentArrays, stored: int, scale: float) -> float:
    """Nocedal's two loops. Returns the longest move of a turbine."""
    heading, oldest = work.heading, max(stored - MEMORY, 0)
    combine(heading, 1.0, work.gradient, 0.0, work.gradient)
    for age in range(stored - 1, oldest - 1, -1):
        n = age % MEMORY
        work.weights[n, 1] = work.weights[n, 0] * _dot(work.steps[n], heading)
        combine(heading, 1.0, heading, -work.weights[n, 1], work.changes[n])
    combine(heading, scale, heading, 0.0, heading)
    for age in range(oldest, stored):
        n = age % MEMORY
        weight = work.weights[n, 1] - work.weights[n, 0] * _dot(work.changes[n], heading)
        combine(heading, 1.0, heading, weight, work.steps[n])
    longest = 1e-30
    for row in range(len(heading)):
        longest = max(longest, heading[row, 0] ** 2 + heading[row, 1] ** 2)
    return math.sqrt(longest)


@lean_kernel
def descend(
    problem: ProxyProblem,
    landscape: Landscape,
    settings: DescentSettings,
    work: DescentArrays,
    xy: Array,
    option: Array,
    bar: float,
    steps: int,
) -> float:
    """Move `xy` uphill, and return the power that it would have if no spring gave way.

    To first order, undoing a violation costs twice the energy in its spring.
    """
    combine(work.trial, 1.0, xy, 0.0, xy)
    value, energy = _assess(problem, landscape, settings, work, option)
    combine(work.gradient, 1.0, work.trial_gradient, 0.0, xy)
    stored, scale, pace = 0, FIRST_STEP / max(settings.stiffness, 1.0), 0.0
    for step in range(steps):
        length = min(1.0, LONGEST_STEP / _head(work, stored, scale))
        slope = _dot(work.heading, work.gradient)
        for _ in range(HALVINGS):
            combine(work.trial, 1.0, xy, length * landscape.diameter, work.heading)
            found, found_energy = _assess(problem, landscape, settings, work, option)
            if found > value + 1e-4 * length * slope:
                break
            length *= max(0.1, slope * length / (2 * (slope * length + value - found) + 1e-300))
        else:
            break
        n = stored % MEMORY
        curvature = length * (slope - _dot(work.heading, work.trial_gradient))
        if curvature > 1e-3 * length * slope:
            combine(work.steps[n], length, work.heading, 0.0, xy)
            combine(work.changes[n], 1.0, work.gradient, -1.0, work.trial_gradient)
            work.weights[n, 0], stored = 1 / curvature, stored + 1
            scale = curvature / _dot(work.changes[n], work.changes[n])
        else:
            stored, scale = 0, 2 * scale
        combine(xy, 1.0, work.trial, 0.0, xy)
        combine(work.gradient, 1.0, work.trial_gradient, 0.0, xy)
        pace = max(0.6 * pace, found - value)
        value, energy = found, found_energy
        if step > 2 and (pace < settings.tolerance or value + PATIENCE * pace < bar):
            break
    return value - energy
