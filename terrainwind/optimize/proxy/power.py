"""Kernels that add a turbine to a farm in the proxy, try one, or take one out.

The turbine in question is always in the farm's first unused row.
"""

import math

import numpy as np

from terrainwind._arrays import Array
from terrainwind._jit import index_of, inline, lean_kernel
from terrainwind.optimize.proxy.farm import (
    ProxyFarm,
    ProxyProblem,
    TurbineOptions,
    cost_shares,
    fits,
    log_fitness,
)
from terrainwind.optimize.proxy.tables import (
    ANGLE_STEPS,
    DISTANCE_STEPS,
    POWER_STEPS,
    DirectionIndex,
    FreeWindGrid,
    ProxyWakes,
)
from terrainwind.wakes.laws import log_of_thrust_factor, summand, superpose, top_hat
from terrainwind.wakes.model import ABREAST

_OUT_OF_RANGE = -1.0


def load_farm(problem: ProxyProblem, turbines: Array, trusted: int) -> tuple[ProxyFarm, float]:
    """Return a farm and its log fitness, from rows of x, y and option.

    After the first `trusted` rows, those that do not fit are left out.
    """
    rows = problem.rules.most + 1
    x, y = np.zeros((2, rows))
    speed_up, logarithm, deficit, power = np.zeros((4, rows, len(problem.bearings.east)))
    option, factor = np.zeros(rows, np.int64), np.ones(speed_up.shape)
    deflection = np.zeros((rows, speed_up.shape[1] if len(problem.free_wind.deflection) else 0))
    winds = speed_up, logarithm, factor, deflection, deficit, power
    farm = ProxyFarm(np.zeros(1, np.int64), x, y, option, *winds, np.zeros((rows, 2)))
    return farm, _load(problem, farm, turbines, trusted)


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
def mean_deflection(deflection: Array, one: int, other: int, d: int) -> float:
    """Return the deflection of a wake between two turbines."""
    return (deflection[one, d] + deflection[other, d]) / 2 if deflection.shape[1] else 0.0


@inline
def reaching(
    bearings: DirectionIndex, deflection: Array, one: int, other: int, bearing: float, spread: float
) -> tuple[int, int]:
    """Return the range of directions in which a wake reaches a turbine at that bearing.

    The range is `wrapped` by the caller. The bearing and the half angle are in steps of angle.
    """
    first, last, directions = bearing - spread, bearing + spread, deflection.shape[1]
    if directions:
        after = bearings.first[int(bearing)] % directions
        early = mean_deflection(deflection, one, other, (after + directions - 1) % directions)
        late = mean_deflection(deflection, one, other, after)
        first -= max(early, late) * ANGLE_STEPS / (2 * math.pi)
        last -= min(early, late) * ANGLE_STEPS / (2 * math.pi)
    return bearings.first[int(first)], bearings.first[int(last) + 1]


@inline
def angle_of(x: float, y: float) -> float:
    """Return a vector's angle in turns, plus one. It is within 1e-4, and faster than `atan2`."""
    ratio = (abs(y) - abs(x)) / (abs(y) + abs(x) + 1e-30)
    square = ratio * ratio
    turns = 0.125 + ratio * (0.158416 + square * (-0.045946 + square * 0.012627))
    turns = 0.5 - turns if x < 0 else turns
    return 1 - turns if y < 0 else 1 + turns


@inline
def gaussian_loss(
    wakes: ProxyWakes, s: int, t: int, along: float, offset_squared: float, slowing: float
) -> tuple[float, float, float, float]:
    """Return the share of its speed that a rotor of type `t` loses behind one of type `s`.

    It stands `along` metres downwind, and `offset_squared` m2 off the wake's axis. `slowing` is the
    logarithm of the source's free speed over its own. Three more values follow: the derivatives of
    the loss's logarithm by these. The compiler drops them where they are not used.
    """
    place, table = min(along * wakes.per_metre, DISTANCE_STEPS - 1e-6), wakes.profile
    n = index_of(place)
    peak_step = table[s, t, n + 1, 0] - table[s, t, n, 0]
    sharpness_step = table[s, t, n + 1, 1] - table[s, t, n, 1]
    peak = table[s, t, n, 0] + (place - n) * peak_step
    sharpness = table[s, t, n, 1] + (place - n) * sharpness_step
    deepening, by_slowing = 0.0, 0.0
    if wakes.pressure.slowing:
        deepening, by_slowing = log_of_thrust_factor(wakes.pressure, slowing)
    by_along = (peak_step / peak - offset_squared * sharpness_step) * wakes.per_metre
    return peak * math.exp(deepening - offset_squared * sharpness), by_along, -sharpness, by_slowing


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
    """Return a wake's `summand`. `slowing` is ln of the source's free speed over the target's."""
    if along <= ABREAST:
        return 0.0
    if wakes.overlap >= 0:
        start, growth = wakes.cone[source, 1], wakes.cone[source, 2] * along
        loss = wakes.cone[source, 0] * top_hat(
            start, growth, math.sqrt(offset_squared), options.diameter[target] / 2, wakes.overlap
        )
    else:
        s, t = options.kind[source], options.kind[target]
        loss = gaussian_loss(wakes, s, t, along, offset_squared, slowing)[0]
    return summand(loss, wakes.exponent)


@inline
def _power(problem: ProxyProblem, farm: ProxyFarm, row: int, d: int, speed_ratio: float) -> float:
    table, kind = problem.free_wind.power, problem.options.kind[farm.option[row]]
    place = min(speed_ratio * farm.speed_up[row, d] * POWER_STEPS, table.shape[2] - 1.001)
    n = index_of(place)
    power = table[kind, d, n] + (place - n) * (table[kind, d, n + 1] - table[kind, d, n])
    return float(farm.factor[row, d] * power)


@lean_kernel
def _set_free_wind(
    problem: ProxyProblem, farm: ProxyFarm, x: float, y: float, option: int
) -> float:
    """Give the row the free wind of a position, and return its gross power."""
    free_wind, row, gross = problem.free_wind, farm.used[0], 0.0
    i, j, s, t = cell_of(free_wind, x, y)
    farm.x[row], farm.y[row], farm.option[row] = x, y, option
    for d in range(farm.power.shape[1]):
        farm.speed_up[row, d] = max(bilinear(free_wind.speed_up, option, i, j, s, t, d), 1e-9)
    for d in range(farm.power.shape[1] if len(free_wind.factor) else 0):
        farm.factor[row, d] = bilinear(free_wind.factor, option, i, j, s, t, d)
    for d in range(farm.deflection.shape[1]):
        farm.deflection[row, d] = bilinear(free_wind.deflection, option, i, j, s, t, d)
    for d in range(farm.power.shape[1]):
        gross += _power(problem, farm, row, d, 1.0)
    return gross


@lean_kernel
def _set_bearings(problem: ProxyProblem, farm: ProxyFarm) -> None:
    """Store each other turbine's bearing from the row, and a wake's half angle at its distance."""
    wakes, row = problem.wakes, farm.used[0]
    for other in range(row):
        dx, dy = farm.x[other] - farm.x[row], farm.y[other] - farm.y[row]
        distance = math.sqrt(dx * dx + dy * dy)
        half_angle = wakes.half_angle[index_of(min(distance * wakes.per_metre, DISTANCE_STEPS))]
        farm.sight[other, 0] = angle_of(dx, dy) * ANGLE_STEPS
        farm.sight[other, 1] = (
            half_angle * ANGLE_STEPS / (2 * math.pi) if distance <= wakes.horizon else _OUT_OF_RANGE
        )


@inline
def _wake(problem: ProxyProblem, farm: ProxyFarm, source: int, target: int, d: int) -> float:
    """Return the `summand` of one turbine's wake on another."""
    east, north, options = problem.bearings.east[d], problem.bearings.north[d], problem.options
    dx, dy = farm.x[target] - farm.x[source], farm.y[target] - farm.y[source]
    casting, taking = farm.option[source], farm.option[target]
    along, up = dx * east + dy * north, options.hub_height[taking] - options.hub_height[casting]
    across = dy * east - dx * north - along * mean_deflection(farm.deflection, source, target, d)
    slowing = farm.log_speed_up[source, d] - farm.log_speed_up[target, d]
    return _loss(problem.wakes, options, casting, taking, along, across * across + up * up, slowing)


@inline
def wrapped(turn: int, directions: int) -> int:
    return max(turn - directions * ((turn >= directions) + (turn >= 2 * directions)), 0)


@lean_kernel
def _take_wakes(problem: ProxyProblem, farm: ProxyFarm) -> float:
    """Put the others' wakes on the row, and return its net power."""
    row, directions, net = farm.used[0], farm.power.shape[1], 0.0
    _set_bearings(problem, farm)
    for d in range(directions):
        farm.deficit[row, d] = 0
    for d in range(directions if problem.wakes.pressure.slowing else 0):
        farm.log_speed_up[row, d] = math.log(farm.speed_up[row, d])
    for other in range(farm.used[0]):
        bearing, spread = farm.sight[other, 0] + ANGLE_STEPS / 2, farm.sight[other, 1]
        if spread != _OUT_OF_RANGE:
            first, end = reaching(problem.bearings, farm.deflection, row, other, bearing, spread)
            for turn in range(first, end):
                d = wrapped(turn, directions)
                farm.deficit[row, d] += _wake(problem, farm, other, row, d)
    for d in range(directions):
        speed_ratio = superpose(farm.deficit[row, d], problem.wakes.exponent)
        farm.power[row, d] = _power(problem, farm, row, d, speed_ratio)
        net += farm.power[row, d]
    return net


@lean_kernel
def _cast_wakes(problem: ProxyProblem, farm: ProxyFarm, commit: float, cutoff: float) -> float:
    """Return the power that the row's wakes take from the others, stopping beyond `cutoff`.

    With `commit` 1 the others keep these wakes, and with -1 they are relieved of them.
    """
    row, directions = farm.used[0], farm.power.shape[1]
    sign, cost = -1.0 if commit < 0 else 1.0, 0.0
    for other in range(farm.used[0]):
        bearing, spread = farm.sight[other, 0], farm.sight[other, 1]
        if spread != _OUT_OF_RANGE and cost <= cutoff:
            first, end = reaching(problem.bearings, farm.deflection, row, other, bearing, spread)
            for turn in range(first, end):
                d = wrapped(turn, directions)
                loss = _wake(problem, farm, row, other, d)
                if loss > 0:
                    deficit = farm.deficit[other, d] + sign * loss
                    speed_ratio = superpose(deficit, problem.wakes.exponent)
                    power = _power(problem, farm, other, d, speed_ratio)
                    cost += sign * (farm.power[other, d] - power)
                    if commit:
                        farm.deficit[other, d], farm.power[other, d] = deficit, power
    return cost


@lean_kernel
def added_power(
    problem: ProxyProblem, farm: ProxyFarm, x: float, y: float, option: int, wanted: float
) -> float:
    """Return the kW that a turbine would add, or any figure below `wanted` if that is less.

    Wakes only take power away, so it stops as soon as too little is left.
    """
    gain = _set_free_wind(problem, farm, x, y, option)
    if gain >= wanted:
        gain = _take_wakes(problem, farm)
    if gain >= wanted:
        gain -= _cast_wakes(problem, farm, 0.0, gain - wanted)
    return gain


@lean_kernel
def add_turbine(problem: ProxyProblem, farm: ProxyFarm, x: float, y: float, option: int) -> float:
    """Add a turbine, and return the power gained in kW."""
    _set_free_wind(problem, farm, x, y, option)
    gain = _take_wakes(problem, farm) - _cast_wakes(problem, farm, 1.0, math.inf)
    farm.used[0] += 1
    return gain


@lean_kernel
def remove_turbine(problem: ProxyProblem, farm: ProxyFarm, row: int) -> float:
    """Take a turbine out, and let the last one have its row. Returns the power lost."""
    last, net = farm.used[0] - 1, 0.0
    farm.x[row], farm.x[last] = farm.x[last], farm.x[row]
    farm.y[row], farm.y[last] = farm.y[last], farm.y[row]
    farm.option[row], farm.option[last] = farm.option[last], farm.option[row]
    winds = farm.speed_up, farm.log_speed_up, farm.factor, farm.deflection, farm.deficit, farm.power
    for wind in winds:
        for d in range(wind.shape[1]):
            wind[row, d], wind[last, d] = wind[last, d], wind[row, d]
    for d in range(farm.power.shape[1]):
        net += farm.power[last, d]
    farm.used[0] = last
    _set_bearings(problem, farm)
    return net - _cast_wakes(problem, farm, -1.0, math.inf)


@lean_kernel
def _load(problem: ProxyProblem, farm: ProxyFarm, turbines: Array, trusted: int) -> float:
    farm.used[0], power = 0, 0.0
    for n in range(len(turbines)):
        x, y, option = turbines[n, 0], turbines[n, 1], int(turbines[n, 2])
        if farm.used[0] < problem.rules.most and (n < trusted or fits(problem, farm, x, y, option)):
            power += add_turbine(problem, farm, x, y, option)
    return log_fitness(problem, power, farm.used[0], cost_shares(problem, farm))
