"""Kernels that hold a farm in the proxy against all constraints and all costs."""

import math

from terrainwind._jit import inline, lean_kernel
from terrainwind.optimize.proxy.farm import (
    ProxyFarm,
    ProxyProblem,
    cost_shares,
    fits,
    log_merit,
    total_power,
)
from terrainwind.optimize.proxy.power import add_turbine
from terrainwind.optimize.proxy.region import contains, is_open
from terrainwind.optimize.proxy.siting import ProxySiting, Scratch, keeps_limits
from terrainwind.siting.balance_of_plant.estimate import addition, feeder, link

MISSING = -1e6
"""The merit of each turbine that a farm lacks."""


@inline
def farm_shares(
    problem: ProxyProblem, siting: ProxySiting, farm: ProxyFarm, scratch: Scratch
) -> float:
    """Return the sum of the farm's shares of cost, with its roads and cables.

    `added_share` builds on its ties.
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
def farm_merit(
    problem: ProxyProblem, siting: ProxySiting, farm: ProxyFarm, scratch: Scratch
) -> float:
    """Return the logarithm of the farm's merit."""
    if farm.used[0] < problem.rules.fewest:
        return MISSING * (problem.rules.fewest - farm.used[0])
    shares = farm_shares(problem, siting, farm, scratch)
    return log_merit(problem, total_power(farm), farm.used[0], shares)


@lean_kernel
def admit(
    problem: ProxyProblem,
    siting: ProxySiting,
    farm: ProxyFarm,
    scratch: Scratch,
    x: float,
    y: float,
    option: int,
) -> bool:
    """Add a turbine, unless that would break a constraint. On a grid, it must be at a candidate."""
    is_admitted = (
        farm.used[0] < problem.rules.most
        and (problem.rules.on_grid or contains(problem.outline, x, y))
        and is_open(siting.ground, x, y, option)
        and fits(problem, farm, x, y, option)
        and keeps_limits(siting, problem.options, farm, scratch.sums, x, y, option)
    )
    if is_admitted:
        add_turbine(problem, farm, x, y, option)
    return is_admitted


@lean_kernel
def snapped(problem: ProxyProblem, x: float, y: float) -> tuple[float, float]:
    """To the nearest candidate, if turbines must keep to those."""
    positions, least, near_x, near_y = problem.rules.candidates, math.inf, x, y
    for n in range(len(positions) if problem.rules.on_grid else 0):
        squared = (positions[n, 0] - x) ** 2 + (positions[n, 1] - y) ** 2
        if squared < least:
            least, near_x, near_y = squared, positions[n, 0], positions[n, 1]
    return near_x, near_y
