"""A farm in the proxy: what it is made of, where a turbine fits, and its fitness."""

import math
from typing import NamedTuple

import numpy as np

from terrainwind._arrays import Array
from terrainwind._jit import inline, lean_kernel
from terrainwind.optimize.constraints import Gap, Spacing, gap, too_close
from terrainwind.optimize.proxy.region import FeasibleMask, Outline, is_feasible
from terrainwind.optimize.proxy.tables import DirectionIndex, FreeWindGrid, ProxyWakes

_gap, is_too_close = inline(gap), inline(too_close)


class TurbineOptions(NamedTuple):
    """The options, each a hub height with a type."""

    hub_height: Array
    kind: Array
    diameter: Array
    share: Array
    """Each option's share of the cost."""
    rating: Array
    choosable: int
    """The first so many are open to new turbines. The rest describe built ones."""


class MoveRules(NamedTuple):
    """The counts, the costs and the candidates. `fewest` and `most` include the built turbines."""

    built: int
    fewest: int
    most: int
    capacity: float
    least_rating: float
    cost: Array
    """`[count, 2]`: what the shares are multiplied by, and what is added."""
    candidates: Array  # [position, 2]
    on_grid: bool
    stride: float  # the longest ordinary step, in metres


class ProxyProblem(NamedTuple):
    free_wind: FreeWindGrid
    bearings: DirectionIndex
    wakes: ProxyWakes
    options: TurbineOptions
    rules: MoveRules
    spacing: Spacing
    outline: Outline
    ground: FeasibleMask


class ProxyFarm(NamedTuple):
    """A farm's turbines and the wind at each. Only the first `used[0]` rows are in use."""

    used: Array
    x: Array
    y: Array
    option: Array
    speed_up: Array
    log_speed_up: Array
    factor: Array
    deflection: Array
    """It has no columns where wakes run straight."""
    deficit: Array
    power: Array
    """All `[turbine, direction]`. Deficits are summed as the wake model sums them."""
    sight: Array
    """`[turbine, 2]`: its bearing from the turbine being tried, and a wake's half angle there."""

    @property
    def rows(self) -> Array:
        """The turbines as rows of x, y and option."""
        return np.column_stack([self.x, self.y, self.option])[: self.used[0]]


@inline
def random_index(random: np.random.Generator, count: int) -> int:
    return int(random.random() * count)


@inline
def nearest_row(points: Array, x: float, y: float) -> tuple[int, float]:
    """Return the nearest of some rows that begin with x and y, and its squared distance."""
    nearest, least = 0, math.inf
    for row in range(len(points)):
        squared = (points[row, 0] - x) ** 2 + (points[row, 1] - y) ** 2
        if squared < least:
            nearest, least = row, squared
    return nearest, least


@inline
def copy_turbine(farm: ProxyFarm, row: int, out: Array, at: int) -> None:
    """Write a turbine's x, y and option to the row `at` of `out`."""
    out[at, 0], out[at, 1], out[at, 2] = farm.x[row], farm.y[row], farm.option[row]


@inline
def gap_between(problem: ProxyProblem, dx: float, dy: float, own: int, other: int) -> Gap:
    """Return the gap between turbines with these two options."""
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
    """Tell whether the limits on site conditions and on capacity allow one more turbine."""
    rules, rating = problem.rules, problem.options.rating
    capacity = rating[option] + max(rules.fewest - farm.used[0] - 1, 0) * rules.least_rating
    for other in range(farm.used[0]):
        capacity += rating[farm.option[other]]
    return capacity <= rules.capacity and is_feasible(problem.ground, x, y, option)


@lean_kernel
def fits(problem: ProxyProblem, farm: ProxyFarm, x: float, y: float, option: int) -> bool:
    return is_allowed(problem, farm, x, y, option) and is_spaced(problem, farm, x, y, option)


@inline
def farm_cost(problem: ProxyProblem, count: int, shares: float) -> float:
    return float(problem.rules.cost[count, 0] * shares + problem.rules.cost[count, 1])


@inline
def log_fitness(problem: ProxyProblem, power: float, count: int, shares: float) -> float:
    """Return the logarithm of the fitness, so that a temperature is a share of it."""
    return math.log(max(power, 1e-30) / farm_cost(problem, count, shares))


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
