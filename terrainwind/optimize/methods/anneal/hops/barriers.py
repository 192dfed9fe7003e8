"""The constraints as springs: the edge, the limits on site conditions, and the spacing."""

from __future__ import annotations

import math
from typing import NamedTuple

from terrainwind._arrays import Array
from terrainwind._jit import inline, lean_kernel, signed
from terrainwind.optimize.methods.anneal.excess import (
    Excess,
    exact_excess,
    excess_at,
    limits_excess,
)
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
