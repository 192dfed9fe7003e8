"""A farm in the proxy, and the kernels that add a turbine to it or take one out."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from terrainwind._arrays import Array
from terrainwind._jit import inline, lean_kernel, signed
from terrainwind.optimize.proxy.open_ground import OpenGround, is_open
from terrainwind.optimize.proxy.region import Outline
from terrainwind.optimize.proxy.tables import (
    ANGLE_STEPS,
    DISTANCE_STEPS,
    POWER_STEPS,
    DirectionIndex,
    FreeWindGrid,
    ProxyWakes,
)
from terrainwind.optimize.spacing import Gap, Spacing, gap, too_close
from terrainwind.wakes.laws import log_of_thrust_factor, speed_kept, summand, top_hat
from terrainwind.wakes.model import ABREAST

_gap, is_too_close = inline(gap), inline(too_close)


class TurbineOptions(NamedTuple):
    hub_height: Array
    kind: Array
    diameter: Array
    share: Array
    """Of the cost."""
    rating: Array
    choosable: int
    """The first so many are open to new turbines. The rest describe built ones."""


class MoveRules(NamedTuple):
    built: int
    fewest: int
    most: int
    """Both with the built turbines."""
    capacity: float
    least_rating: float
    cost: Array
    """`[count, 2]`: what the shares are multiplied by, and what is added."""
    candidates: Array
    """`[position, 2]`."""
    on_grid: bool
    stride: float
    """The longest ordinary step, in metres."""


class ProxyProblem(NamedTuple):
    free_wind: FreeWindGrid
    bearings: DirectionIndex
    wakes: ProxyWakes
    options: TurbineOptions
    rules: MoveRules
    spacing: Spacing
    outline: Outline
    ground: OpenGround


class ProxyFarm(NamedTuple):
    """The turbines of a chain. Only the first `used[0]` rows are in use."""

    used: Array
    x: Array
    y: Array
    option: Array
    speed_up: Array
    factor: Array
    drift: Array
    """It has no columns where wakes run straight."""
    deficit: Array
    power: Array
    """All `[turbine, direction]`. Deficits are summed as the wake model sums them."""

    @property
    def rows(self) -> Array:
        """Of x, y and option."""
        return np.column_stack([self.x, self.y, self.option])[: self.used[0]]


def loaded(problem: ProxyProblem, turbines: Array, trusted: int) -> tuple[ProxyFarm, float]:
    """A farm and its merit, from rows of x, y and option less misfits after the first `trusted`."""
    rows = problem.rules.most + 1
    x, y = np.zeros((2, rows))
    speed_up, deficit, power = np.zeros((3, rows, len(problem.bearings.east)))
    option, factor = np.zeros(rows, np.int64), np.ones(speed_up.shape)
    drift = np.zeros((rows, speed_up.shape[1] if len(problem.free_wind.drift) else 0))
    farm = ProxyFarm(np.zeros(1, np.int64), x, y, option, speed_up, factor, drift, deficit, power)
    return farm, _load(problem, farm, turbines, trusted)


@inline
def _loss(
    wakes: ProxyWakes,
    options: TurbineOptions,
    source: int,
    target: int,
    along: float,
    offset_squared: float,
    slowing: float,
) -> float:
    """`slowing` is the source's free speed over the target's."""
    if along <= ABREAST:
        return 0.0
    if wakes.overlap >= 0:
        start, growth = wakes.cone[source, 1], wakes.cone[source, 2] * along
        loss = wakes.cone[source, 0] * top_hat(
            start, growth, math.sqrt(offset_squared), options.diameter[target] / 2, wakes.overlap
        )
    else:
        place = min(along * wakes.per_metre, DISTANCE_STEPS - 1e-6)
        n, table, s, t = int(place), wakes.profile, options.kind[source], options.kind[target]
        peak = table[s, t, n, 0] + (place - n) * (table[s, t, n + 1, 0] - table[s, t, n, 0])
        sharpness = table[s, t, n, 1] + (place - n) * (table[s, t, n + 1, 1] - table[s, t, n, 1])
        fading = offset_squared * sharpness
        if wakes.pressure.slowing:
            fading -= log_of_thrust_factor(wakes.pressure, slowing)
        loss = peak * math.exp(-fading)
    return summand(loss, wakes.exponent)


@inline
def _power(
    table: Array, kind: int, d: int, speed_up: float, deficit: float, exponent: float
) -> float:
    place = speed_kept(deficit, exponent) * speed_up * POWER_STEPS
    place = min(place, table.shape[2] - 1.001)
    n = int(place)
    return table[kind, d, n] + (place - n) * (table[kind, d, n + 1] - table[kind, d, n])


@inline
def cell_of(free_wind: FreeWindGrid, x: float, y: float) -> tuple[int, int, float, float]:
    _, columns, rows, _ = free_wind.speed_up.shape
    column = min(max((x - free_wind.x0) * free_wind.per_metre, 0.0), columns - 1.000001)
    row = min(max((y - free_wind.y0) * free_wind.per_metre, 0.0), rows - 1.000001)
    return int(column), int(row), column - int(column), row - int(row)


@inline
def bilinear(grid: Array, option: int, i: int, j: int, s: float, t: float, d: int) -> float:
    west = grid[option, i, j, d] + t * (grid[option, i, j + 1, d] - grid[option, i, j, d])
    east = grid[option, i + 1, j, d] + t * (
        grid[option, i + 1, j + 1, d] - grid[option, i + 1, j, d]
    )
    return west + s * (east - west)


@inline
def mean_drift(drift: Array, one: int, other: int, d: int) -> float:
    """That of a wake between two turbines."""
    return (drift[one, d] + drift[other, d]) / 2 if drift.shape[1] else 0.0


@inline
def reaching(
    bearings: DirectionIndex, drift: Array, one: int, other: int, bearing: float, spread: float
) -> tuple[int, int]:
    """The range of directions, counted on, in which a wake reaches a turbine at that bearing.

    The bearing and the wake's half angle are in steps of angle.
    """
    first, last, directions = bearing - spread, bearing + spread, drift.shape[1]
    if directions:
        after = bearings.first[int(bearing)] % directions
        early = mean_drift(drift, one, other, (after + directions - 1) % directions)
        late = mean_drift(drift, one, other, after)
        first -= max(early, late) * ANGLE_STEPS / (2 * math.pi)
        last -= min(early, late) * ANGLE_STEPS / (2 * math.pi)
    return bearings.first[int(first)], bearings.first[int(last) + 1]


@lean_kernel
def added_power(
    problem: ProxyProblem, farm: ProxyFarm, x: float, y: float, option: int, commit: int
) -> float:
    """The power that a turbine adds to the farm. It is worked out in the first unused row.

    With `commit` 1 the others keep its wake, and with -1 they are relieved of it.
    """
    free_wind, bearings, wakes, options = (
        problem.free_wind,
        problem.bearings,
        problem.wakes,
        problem.options,
    )
    row, directions, table, exponent = (
        farm.used[0],
        len(bearings.east),
        free_wind.power,
        wakes.exponent,
    )
    sign, gain = -1.0 if commit < 0 else 1.0, 0.0
    i, j, s, t = cell_of(free_wind, x, y)
    for d in range(directions):
        farm.deficit[row, d] = 0
        farm.speed_up[row, d] = max(bilinear(free_wind.speed_up, option, i, j, s, t, d), 1e-9)
    for d in range(farm.drift.shape[1]):
        farm.drift[row, d] = bilinear(free_wind.drift, option, i, j, s, t, d)
    for other in range(row):
        dx, dy, theirs = farm.x[other] - x, farm.y[other] - y, farm.option[other]
        up = options.hub_height[theirs] - options.hub_height[option]
        level = dx * dx + dy * dy
        if level > wakes.horizon * wakes.horizon:
            continue
        spread = (
            wakes.half_angle[min(int(math.sqrt(level) * wakes.per_metre), DISTANCE_STEPS)]
            * ANGLE_STEPS
            / (2 * math.pi)
        )
        bearing = (math.atan2(dy, dx) / (2 * math.pi) + 1) * ANGLE_STEPS
        first, end = reaching(bearings, farm.drift, row, other, bearing, spread)
        for turn in range(first, end):
            d = turn - directions * ((turn >= directions) + (turn >= 2 * directions))
            along = dx * bearings.east[d] + dy * bearings.north[d]
            across = dy * bearings.east[d] - dx * bearings.north[d]
            across -= along * mean_drift(farm.drift, row, other, d)
            aside = across * across + up * up
            slowing = farm.speed_up[row, d] / farm.speed_up[other, d]
            loss = _loss(wakes, options, option, theirs, along, aside, slowing)
            if loss > 0:
                deficit = farm.deficit[other, d] + sign * loss
                power = farm.factor[other, d] * _power(
                    table, options.kind[theirs], d, farm.speed_up[other, d], deficit, exponent
                )
                gain += sign * (power - farm.power[other, d])
                if commit:
                    farm.deficit[other, d], farm.power[other, d] = deficit, power
        bearing += ANGLE_STEPS / 2
        first, end = reaching(bearings, farm.drift, row, other, bearing, spread)
        for turn in range(first, end):
            d = turn - directions * ((turn >= directions) + (turn >= 2 * directions))
            along = -dx * bearings.east[d] - dy * bearings.north[d]
            across = dx * bearings.north[d] - dy * bearings.east[d]
            across -= along * mean_drift(farm.drift, row, other, d)
            aside = across * across + up * up
            slowing = farm.speed_up[other, d] / farm.speed_up[row, d]
            farm.deficit[row, d] += _loss(wakes, options, theirs, option, along, aside, slowing)
    for d in range(directions if len(free_wind.factor) else 0):
        farm.factor[row, d] = bilinear(free_wind.factor, option, i, j, s, t, d)
    for d in range(directions):
        farm.power[row, d] = farm.factor[row, d] * _power(
            table, options.kind[option], d, farm.speed_up[row, d], farm.deficit[row, d], exponent
        )
        gain += farm.power[row, d]
    return gain


@lean_kernel
def put(problem: ProxyProblem, farm: ProxyFarm, x: float, y: float, option: int) -> float:
    gain, row = added_power(problem, farm, x, y, option, signed(1)), farm.used[0]
    farm.x[row], farm.y[row], farm.option[row] = x, y, option
    farm.used[0] += 1
    return gain


@lean_kernel
def lift(problem: ProxyProblem, farm: ProxyFarm, row: int) -> float:
    """Take a turbine out, and let the last one have its row. Returns the power lost."""
    x, y, option, last = farm.x[row], farm.y[row], farm.option[row], farm.used[0] - 1
    farm.x[row], farm.y[row], farm.option[row] = farm.x[last], farm.y[last], farm.option[last]
    for d in range(farm.power.shape[1]):
        farm.speed_up[row, d], farm.factor[row, d] = farm.speed_up[last, d], farm.factor[last, d]
        farm.deficit[row, d], farm.power[row, d] = farm.deficit[last, d], farm.power[last, d]
    for d in range(farm.drift.shape[1]):
        farm.drift[row, d] = farm.drift[last, d]
    farm.used[0] = last
    return added_power(problem, farm, x, y, option, signed(-1))


@inline
def gap_between(problem: ProxyProblem, dx: float, dy: float, own: int, other: int) -> Gap:
    """Of turbines with two options."""
    heights, diameters = problem.options.hub_height, problem.options.diameter
    return _gap(
        problem.spacing, dx, dy, heights[own], heights[other], diameters[own], diameters[other]
    )


@inline
def is_spaced(problem: ProxyProblem, farm: ProxyFarm, x: float, y: float, option: int) -> bool:
    for other in range(farm.used[0]):
        dx, dy = farm.x[other] - x, farm.y[other] - y
        if is_too_close(gap_between(problem, dx, dy, option, farm.option[other])):
            return False
    return True


@inline
def is_allowed(problem: ProxyProblem, farm: ProxyFarm, x: float, y: float, option: int) -> bool:
    """By the ground and the capacity."""
    rules, rating = problem.rules, problem.options.rating
    capacity = rating[option] + max(rules.fewest - farm.used[0] - 1, 0) * rules.least_rating
    for other in range(farm.used[0]):
        capacity += rating[farm.option[other]]
    return capacity <= rules.capacity and is_open(problem.ground, x, y, option)


@lean_kernel
def fits(problem: ProxyProblem, farm: ProxyFarm, x: float, y: float, option: int) -> bool:
    return is_allowed(problem, farm, x, y, option) and is_spaced(problem, farm, x, y, option)


@inline
def log_merit(problem: ProxyProblem, power: float, count: int, shares: float) -> float:
    """Its logarithm, so that a temperature is a share of the merit."""
    return math.log(
        max(power, 1e-30) / (problem.rules.cost[count, 0] * shares + problem.rules.cost[count, 1])
    )


@inline
def total_power(farm: ProxyFarm) -> float:
    total = 0.0
    for row in range(farm.used[0]):
        for d in range(farm.power.shape[1]):
            total += farm.power[row, d]
    return total


@inline
def cost_shares(problem: ProxyProblem, farm: ProxyFarm) -> float:
    total = 0.0
    for row in range(farm.used[0]):
        total += problem.options.share[farm.option[row]]
    return total


@lean_kernel
def _load(problem: ProxyProblem, farm: ProxyFarm, turbines: Array, trusted: int) -> float:
    farm.used[0], power = 0, 0.0
    for n in range(len(turbines)):
        x, y, option = turbines[n, 0], turbines[n, 1], int(turbines[n, 2])
        if farm.used[0] < problem.rules.most and (n < trusted or fits(problem, farm, x, y, option)):
            power += put(problem, farm, x, y, option)
    return log_merit(problem, power, farm.used[0], cost_shares(problem, farm))
