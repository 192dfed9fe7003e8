"""Moves all turbines at once to the nearest optimum of the proxy, by limited-memory BFGS.

The constraints are quadratic penalties. Lengths are in rotor diameters here, and power in that of
one mean turbine.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from terrainwind._arrays import Array
from terrainwind._jit import inline, lean_kernel, signed
from terrainwind.optimize.methods.anneal.gradient import Tape, power_and_gradient
from terrainwind.optimize.methods.anneal.signed_distance import (
    SignedDistance,
    distance_at,
    exact_distance,
    limits_distance,
)
from terrainwind.optimize.proxy.farm import ProxyProblem, gap_between
from terrainwind.optimize.proxy.region import Outline

MEMORY = 8
LONGEST_STEP = 1.0
FIRST_STEP = 2.0
"""The first step is this multiple of the gradient."""
HALVINGS = 6
PATIENCE = 30
"""A descent is given up if so many steps like its last few would not reach the threshold."""


class Penalties(NamedTuple):
    """The geometry of the constraints that are penalised."""

    edge: SignedDistance
    limits: SignedDistance
    """The distance beyond the limits on site conditions. It is empty if there are none."""
    outline: Outline  # the exact edge
    reach: float  # the longest spacing, in m

    @classmethod
    def of(cls, problem: ProxyProblem, edge: SignedDistance, outline: Outline) -> Penalties:
        spacing, options = problem.spacing, problem.options
        reach = max(
            max(spacing.along, spacing.across) * options.diameter.max(),
            spacing.safe_distance * (2 * options.hub_height + options.diameter).max(),
        )
        return cls(edge, limits_distance(problem.ground), outline, float(reach))


@inline
def _add_penalty(gradient: Array, row: int, metres: float, east: float, north: float) -> float:
    if metres <= 0:
        return 0.0
    gradient[row, 0] += metres * east
    gradient[row, 1] += metres * north
    return metres * metres / 2


@inline
def _overlap(
    problem: ProxyProblem, dx: float, dy: float, own: int, other: int
) -> tuple[float, float, float]:
    """Return by how many metres a pair is too close, and its derivatives by the first's x and y."""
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
def penalty(
    problem: ProxyProblem,
    penalties: Penalties,
    xy: Array,
    option: Array,
    margin: float,
    gradient: Array,
) -> float:
    """Return half the sum of all squared violations in m2, and write its `gradient`.

    With a `margin`, the edge is the exact one, and the other penalties begin so many metres early.
    """
    total, reach = 0.0, penalties.reach + margin
    for row in range(len(xy)):
        gradient[row, 0] = gradient[row, 1] = 0
    for row in range(problem.rules.built, len(xy)):
        x, y = xy[row, 0], xy[row, 1]
        metres, east, north = distance_at(penalties.edge, signed(0), x, y)
        if margin and metres * penalties.edge.per_metre > -2:
            metres, east, north = exact_distance(penalties.outline, x, y)
        total += _add_penalty(gradient, row, metres, east, north)
        if len(penalties.limits.metres):
            metres, east, north = distance_at(penalties.limits, option[row], x, y)
            total += _add_penalty(gradient, row, metres + margin, east, north)
        for other in range(row):
            dx, dy = x - xy[other, 0], y - xy[other, 1]
            if dx * dx + dy * dy < reach * reach:
                metres, east, north = _overlap(problem, dx, dy, option[row], option[other])
                total += _add_penalty(gradient, row, metres + margin, east, north)
                _add_penalty(gradient, other, metres + margin, -east, -north)
    return total


class DescentProblem(NamedTuple):
    """The penalties, the scales of length and power, and the centre of the region."""

    penalties: Penalties
    diameter: float
    turbine_power: float
    centre: Array


class DescentSettings(NamedTuple):
    stiffness: float
    """The weight of the penalties."""
    tolerance: float
    """The descent ends when its steps gain less than this."""
    margin: float = 0.0  # see penalty
    folds: int = 1
    """The order of the rotational symmetry about the centre that the new turbines keep."""


class DescentArrays(NamedTuple):
    tape: Tape
    trial: Array
    gradient: Array
    trial_gradient: Array
    direction: Array
    penalty_gradient: Array
    """All `[turbine, 2]`."""
    steps: Array
    changes: Array
    """Both `[memory, turbine, 2]`: of the positions, and of the gradient."""
    weights: Array
    gradients: Array
    """A counter of the gradients computed, in an array so that kernels can raise it."""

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
def _evaluate(
    problem: ProxyProblem,
    descent: DescentProblem,
    settings: DescentSettings,
    work: DescentArrays,
    option: Array,
) -> tuple[float, float]:
    """Return the penalised power at `work.trial` and the penalty, and write the gradient."""
    gradient, length = work.trial_gradient, descent.diameter
    power = power_and_gradient(problem, work.trial, option, work.tape, gradient)
    cost = penalty(
        problem, descent.penalties, work.trial, option, settings.margin, work.penalty_gradient
    )
    cost *= settings.stiffness / length**2
    per_power, per_penalty = length / descent.turbine_power, -settings.stiffness / length
    combine(gradient, per_power, gradient, per_penalty, work.penalty_gradient)
    for row in range(problem.rules.built):
        gradient[row, 0] = gradient[row, 1] = 0
    if settings.folds > 1:
        _symmetrise(gradient, problem.rules.built, settings.folds)
    work.gradients[0] += 1
    return power / descent.turbine_power - cost, cost


@inline
def _search_direction(work: DescentArrays, stored: int, scale: float) -> float:
    """Find the search direction by Nocedal's two loops, and return a turbine's longest move."""
    direction, oldest = work.direction, max(stored - MEMORY, 0)
    combine(direction, 1.0, work.gradient, 0.0, work.gradient)
    for age in range(stored - 1, oldest - 1, -1):
        n = age % MEMORY
        work.weights[n, 1] = work.weights[n, 0] * _dot(work.steps[n], direction)
        combine(direction, 1.0, direction, -work.weights[n, 1], work.changes[n])
    combine(direction, scale, direction, 0.0, direction)
    for age in range(oldest, stored):
        n = age % MEMORY
        weight = work.weights[n, 1] - work.weights[n, 0] * _dot(work.changes[n], direction)
        combine(direction, 1.0, direction, weight, work.steps[n])
    longest = 1e-30
    for row in range(len(direction)):
        longest = max(longest, direction[row, 0] ** 2 + direction[row, 1] ** 2)
    return math.sqrt(longest)


@lean_kernel
def descend(
    problem: ProxyProblem,
    descent: DescentProblem,
    settings: DescentSettings,
    work: DescentArrays,
    xy: Array,
    option: Array,
    threshold: float,
    steps: int,
) -> float:
    """Move `xy` uphill, and return the power that it would have with no constraint violated.

    To first order, undoing a violation costs twice its penalty.
    """
    combine(work.trial, 1.0, xy, 0.0, xy)
    value, cost = _evaluate(problem, descent, settings, work, option)
    combine(work.gradient, 1.0, work.trial_gradient, 0.0, xy)
    stored, scale, progress = 0, FIRST_STEP / max(settings.stiffness, 1.0), 0.0
    for step in range(steps):
        length = min(1.0, LONGEST_STEP / _search_direction(work, stored, scale))
        slope = _dot(work.direction, work.gradient)
        for _ in range(HALVINGS):
            combine(work.trial, 1.0, xy, length * descent.diameter, work.direction)
            found, found_cost = _evaluate(problem, descent, settings, work, option)
            if found > value + 1e-4 * length * slope:
                break
            length *= max(0.1, slope * length / (2 * (slope * length + value - found) + 1e-300))
        else:
            break
        n = stored % MEMORY
        curvature = length * (slope - _dot(work.direction, work.trial_gradient))
        if curvature > 1e-3 * length * slope:
            combine(work.steps[n], length, work.direction, 0.0, xy)
            combine(work.changes[n], 1.0, work.gradient, -1.0, work.trial_gradient)
            work.weights[n, 0], stored = 1 / curvature, stored + 1
            scale = curvature / _dot(work.changes[n], work.changes[n])
        else:
            stored, scale = 0, 2 * scale
        combine(xy, 1.0, work.trial, 0.0, xy)
        combine(work.gradient, 1.0, work.trial_gradient, 0.0, xy)
        progress = max(0.6 * progress, found - value)
        value, cost = found, found_cost
        if step > 2 and (progress < settings.tolerance or value + PATIENCE * progress < threshold):
            break
    return value - cost
