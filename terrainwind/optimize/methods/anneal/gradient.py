"""The proxy's power and its gradient by every position, for wakes of a Gaussian profile."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from terrainwind._arrays import Array
from terrainwind._jit import inline, lean_kernel
from terrainwind.optimize.proxy.farm import ProxyProblem
from terrainwind.optimize.proxy.power import (
    angle_of,
    bilinear,
    cell_of,
    gaussian_loss,
    mean_deflection,
    reaching,
    wrapped,
)
from terrainwind.optimize.proxy.tables import ANGLE_STEPS, DISTANCE_STEPS, POWER_STEPS, FreeWindGrid
from terrainwind.wakes.laws import summand, superpose
from terrainwind.wakes.model import ABREAST


class Tape(NamedTuple):
    """What the forward pass of reverse-mode differentiation keeps for the backward pass."""

    speed_up: Array
    log_speed_up: Array
    by_speed_up: Array
    """All `[turbine, direction]`. The last is the derivative of the farm's power."""
    deflection: Array
    by_deflection: Array
    """Likewise, but with no columns where wakes run straight."""
    deficit: Array
    """By direction, at one target: the sum of the wakes, and then the power's derivative by it."""
    links: Array
    """`[link, 2]`: the source and the direction of each wake on that target."""
    link_slopes: Array
    """`[link, 4]`: of its part in that sum, by the target's x and y, the log of slowing, and
    either turbine's deflection."""

    @classmethod
    def of(cls, problem: ProxyProblem, turbines: int) -> Tape:
        directions = len(problem.bearings.east)
        links = turbines * (directions + 1)
        speed_up, logarithm, derivative = np.zeros((3, turbines, directions))
        deflection, by_deflection = np.zeros(
            (2, turbines, directions if len(problem.free_wind.deflection) else 0)
        )
        deficit, pairs = np.zeros(directions), np.zeros((links, 2), np.int32)
        slopes = np.zeros((links, 4))
        return cls(
            speed_up, logarithm, derivative, deflection, by_deflection, deficit, pairs, slopes
        )


@inline
def _slopes(
    free_wind: FreeWindGrid, grid: Array, option: int, i: int, j: int, s: float, t: float, d: int
) -> tuple[float, float]:
    """Return the eastward and northward slopes of `bilinear`, per metre."""
    east = grid[option, i + 1, j, d] - grid[option, i, j, d]
    north = grid[option, i, j + 1, d] - grid[option, i, j, d]
    twist = grid[option, i + 1, j + 1, d] - grid[option, i, j + 1, d] - east
    return (east + t * twist) * free_wind.per_metre, (north + s * twist) * free_wind.per_metre


@inline
def _gather_wakes(problem: ProxyProblem, xy: Array, option: Array, tape: Tape, target: int) -> int:
    """Sum the wakes on a target, and return how many there are."""
    wakes, bearings, options = problem.wakes, problem.bearings, problem.options
    directions, links = len(bearings.east), 0
    t = options.kind[option[target]]
    for d in range(directions):
        tape.deficit[d] = 0
    for source in range(len(xy)):
        dx, dy = xy[target, 0] - xy[source, 0], xy[target, 1] - xy[source, 1]
        level = dx * dx + dy * dy
        if source == target or level > wakes.horizon * wakes.horizon:
            continue
        up = options.hub_height[option[target]] - options.hub_height[option[source]]
        s = options.kind[option[source]]
        half_angle = wakes.half_angle[min(int(math.sqrt(level) * wakes.per_metre), DISTANCE_STEPS)]
        spread, bearing = half_angle * ANGLE_STEPS / (2 * math.pi), angle_of(dx, dy) * ANGLE_STEPS
        first, end = reaching(bearings, tape.deflection, source, target, bearing, spread)
        for turn in range(first, end):
            d = wrapped(turn, directions)
            east, north = bearings.east[d], bearings.north[d]
            along = dx * east + dy * north
            if along <= ABREAST:
                continue
            deflection = mean_deflection(tape.deflection, source, target, d)
            across = dy * east - dx * north - along * deflection
            slowing = tape.log_speed_up[source, d] - tape.log_speed_up[target, d]
            loss, by_along, by_offset, by_slowing = gaussian_loss(
                wakes, s, t, along, across * across + up * up, slowing
            )
            part = summand(loss, wakes.exponent)
            tape.deficit[d] += part
            part *= wakes.exponent
            by_across = 2 * by_offset * across
            by_along -= by_across * deflection
            tape.links[links, 0], tape.links[links, 1] = source, d
            tape.link_slopes[links, 0] = part * (by_along * east - by_across * north)
            tape.link_slopes[links, 1] = part * (by_along * north + by_across * east)
            tape.link_slopes[links, 2] = part * by_slowing
            tape.link_slopes[links, 3] = -part * by_across * along / 2
            links += 1
    return links


@inline
def _own_power(
    problem: ProxyProblem, xy: Array, option: Array, tape: Tape, target: int, gradient: Array
) -> float:
    free_wind, exponent, own = problem.free_wind, problem.wakes.exponent, option[target]
    table, kind, total = free_wind.power, problem.options.kind[own], 0.0
    i, j, s, t = cell_of(free_wind, xy[target, 0], xy[target, 1])
    for d in range(len(tape.deficit)):
        deficit, speed_up = tape.deficit[d], tape.speed_up[target, d]
        speed_ratio = superpose(deficit, exponent)
        place = min(speed_ratio * speed_up * POWER_STEPS, table.shape[2] - 1.001)
        n = int(place)
        step = table[kind, d, n + 1] - table[kind, d, n]
        power, slope = table[kind, d, n] + (place - n) * step, step * POWER_STEPS
        if len(free_wind.factor):
            east, north = _slopes(free_wind, free_wind.factor, own, i, j, s, t, d)
            gradient[target, 0] += power * east
            gradient[target, 1] += power * north
            factor = bilinear(free_wind.factor, own, i, j, s, t, d)
            power, slope = power * factor, slope * factor
        total += power
        tape.by_speed_up[target, d] += slope * speed_ratio
        tape.deficit[d] = -slope * speed_up * (1 - speed_ratio) / (exponent * deficit + 1e-300)
    return total


@lean_kernel
def power_and_gradient(
    problem: ProxyProblem, xy: Array, option: Array, tape: Tape, gradient: Array
) -> float:
    """Return the farm's power in kW, and write its `gradient` by `xy`, which is `[turbine, 2]`."""
    free_wind, directions, total = problem.free_wind, len(tape.deficit), 0.0
    for row in range(len(xy)):
        gradient[row, 0] = gradient[row, 1] = 0
        i, j, s, t = cell_of(free_wind, xy[row, 0], xy[row, 1])
        for d in range(directions):
            speed_up = bilinear(free_wind.speed_up, option[row], i, j, s, t, d)
            tape.speed_up[row, d], tape.by_speed_up[row, d] = max(speed_up, 1e-9), 0
        for d in range(directions if problem.wakes.pressure.slowing else 0):
            tape.log_speed_up[row, d] = math.log(tape.speed_up[row, d])
        for d in range(tape.deflection.shape[1]):
            deflection = bilinear(free_wind.deflection, option[row], i, j, s, t, d)
            tape.deflection[row, d], tape.by_deflection[row, d] = deflection, 0
    for target in range(len(xy)):
        links = _gather_wakes(problem, xy, option, tape, target)
        total += _own_power(problem, xy, option, tape, target, gradient)
        own_east = own_north = 0.0
        for link in range(links):
            source, d = tape.links[link, 0], tape.links[link, 1]
            east = tape.deficit[d] * tape.link_slopes[link, 0]
            north = tape.deficit[d] * tape.link_slopes[link, 1]
            own_east, own_north = own_east + east, own_north + north
            gradient[source, 0] -= east
            gradient[source, 1] -= north
            if problem.wakes.pressure.slowing:
                by_slowing = tape.deficit[d] * tape.link_slopes[link, 2]
                tape.by_speed_up[source, d] += by_slowing / tape.speed_up[source, d]
                tape.by_speed_up[target, d] -= by_slowing / tape.speed_up[target, d]
            if tape.deflection.shape[1]:
                by_deflection = tape.deficit[d] * tape.link_slopes[link, 3]
                tape.by_deflection[source, d] += by_deflection
                tape.by_deflection[target, d] += by_deflection
        gradient[target, 0] += own_east
        gradient[target, 1] += own_north
    for row in range(len(xy)):
        i, j, s, t = cell_of(free_wind, xy[row, 0], xy[row, 1])
        for d in range(directions):
            east, north = _slopes(free_wind, free_wind.speed_up, option[row], i, j, s, t, d)
            gradient[row, 0] += tape.by_speed_up[row, d] * east
            gradient[row, 1] += tape.by_speed_up[row, d] * north
        for d in range(tape.deflection.shape[1]):
            east, north = _slopes(free_wind, free_wind.deflection, option[row], i, j, s, t, d)
            gradient[row, 0] += tape.by_deflection[row, d] * east
            gradient[row, 1] += tape.by_deflection[row, d] * north
    return total
