"""Kernels that check a farm in the proxy against all constraints, and count all its costs."""

from terrainwind._jit import inline, lean_kernel
from terrainwind.optimize.proxy.farm import (
    ProxyFarm,
    ProxyProblem,
    cost_shares,
    fits,
    log_fitness,
    nearest_row,
    total_power,
)
from terrainwind.optimize.proxy.power import add_turbine
from terrainwind.optimize.proxy.region import contains, is_feasible
from terrainwind.optimize.proxy.siting import ProxySiting, Scratch, keeps_limits
from terrainwind.siting.balance_of_plant.estimate import addition, feeder, link

MISSING = -1e6
"""The penalty on the fitness for each turbine that a farm lacks."""


@inline
def farm_shares(
    problem: ProxyProblem, siting: ProxySiting, farm: ProxyFarm, scratch: Scratch
) -> float:
    """Return the sum of the farm's shares of cost, with its roads and cables.

    It leaves the network in `scratch.ties`, for `added_share`.
    """
    total, network = cost_shares(problem, farm), siting.network
    if network.road_rate or network.cable_rate:
        first, last = problem.rules.built, farm.used[0]
        total += link(network, farm.x[first:last], farm.y[first:last], scratch.ties)
        for row in range(first, last):
            rating = problem.options.rating[farm.option[row]]
            total += feeder(network, farm.x[row], farm.y[row], rating)
    return total


@inline
def added_share(
    problem: ProxyProblem,
    siting: ProxySiting,
    farm: ProxyFarm,
    scratch: Scratch,
    x: float,
    y: float,
    option: int,
) -> float:
    """Return the share of cost of one more turbine."""
    share, network = problem.options.share[option], siting.network
    if network.road_rate or network.cable_rate:
        row, rating = farm.used[0] - problem.rules.built, problem.options.rating[option]
        share += addition(network, scratch.ties, row, x, y, rating)
    return share


@lean_kernel
def farm_fitness(
    problem: ProxyProblem, siting: ProxySiting, farm: ProxyFarm, scratch: Scratch
) -> float:
    """Return the logarithm of the farm's fitness."""
    if farm.used[0] < problem.rules.fewest:
        return MISSING * (problem.rules.fewest - farm.used[0])
    shares = farm_shares(problem, siting, farm, scratch)
    return log_fitness(problem, total_power(farm), farm.used[0], shares)


@lean_kernel
def try_add(
    problem: ProxyProblem,
    siting: ProxySiting,
    farm: ProxyFarm,
    scratch: Scratch,
    x: float,
    y: float,
    option: int,
) -> bool:
    """Add a turbine, unless that would break a constraint. On a grid, it must be at a candidate."""
    is_added = (
        farm.used[0] < problem.rules.most
        and (problem.rules.on_grid or contains(problem.outline, x, y))
        and is_feasible(siting.ground, x, y, option)
        and fits(problem, farm, x, y, option)
        and keeps_limits(siting, problem.options, farm, scratch.sums, x, y, option)
    )
    if is_added:
        add_turbine(problem, farm, x, y, option)
    return is_added


@lean_kernel
def snapped(problem: ProxyProblem, x: float, y: float) -> tuple[float, float]:
    """Move a point to the nearest candidate, if turbines must keep to those."""
    if not problem.rules.on_grid:
        return x, y
    n, _ = nearest_row(problem.rules.candidates, x, y)
    return problem.rules.candidates[n, 0], problem.rules.candidates[n, 1]
