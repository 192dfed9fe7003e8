"""Kernels of one annealing chain on the proxy.

A turbine is lifted out of the farm, offered several other places, and put back at the last one
accepted. Each offer costs one pass over the turbines that it could wake or be waked by.

A move onto closed ground ends on open ground. So turbines slide along a limit, and find the tips
and the islands of the open ground, which are small but far from other turbines. A move
too near a turbine ends at the spacing, so that tight rows form and narrow gaps are found.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
import shapely
from scipy.ndimage import distance_transform_edt
from shapely.geometry.base import BaseGeometry

from terrainwind._arrays import Array
from terrainwind._jit import inline, lean_kernel, signed
from terrainwind.optimize.constraints import stretch
from terrainwind.optimize.proxy.admission import added_share, farm_shares
from terrainwind.optimize.proxy.farm import (
    ProxyFarm,
    ProxyProblem,
    farm_cost,
    fits,
    gap_between,
    is_allowed,
    is_spaced,
    is_too_close,
    log_merit,
    total_power,
)
from terrainwind.optimize.proxy.power import add_turbine, added_power, remove_turbine
from terrainwind.optimize.proxy.region import OpenGround, is_open, on_edge, place_on, pulled_inside
from terrainwind.optimize.proxy.siting import (
    ProxySiting,
    Scratch,
    keeps_limits,
)

SHOVES = 4
CLEARANCE = 1.003
"""Times the spacing. It leaves room for the next shove, which may come from the other side."""
_stretch = inline(stretch)


class Landings(NamedTuple):
    ground: OpenGround
    nearest: Array
    """`[option, 2, i, j]`: the column and the row of an open cell."""

    @classmethod
    def of(cls, region: BaseGeometry, limits: OpenGround, siting: OpenGround) -> Landings:
        finer = max(limits, siting, key=lambda ground: ground.allowed[0].size)
        cells, options = np.indices(finer.allowed.shape[1:]), len(siting.allowed)
        x, y = (cells + 0.5) / (finer.per_metre or 1) + np.reshape([finer.x0, finer.y0], (2, 1, 1))
        allowed = limits.at(x, y)[:options] & siting.at(x, y)
        nearest = np.tile(cells.astype(np.int32), (options, 1, 1, 1))
        for own, open_cells in zip(
            nearest, allowed & shapely.intersects_xy(region, x, y), strict=True
        ):
            if open_cells.any():
                own[:] = distance_transform_edt(
                    ~open_cells, return_distances=False, return_indices=True
                )
        return cls(finer._replace(allowed=np.ascontiguousarray(allowed)), nearest)


@inline
def landed(landings: Landings, x: float, y: float, option: int) -> tuple[float, float]:
    ground = landings.ground
    column, row = place_on(ground, x, y)
    i, j = int(column), int(row)
    near_i, near_j = landings.nearest[option, 0, i, j], landings.nearest[option, 1, i, j]
    if ground.allowed[option, i, j] or (near_i == i and near_j == j):
        return x, y
    return ground.x0 + (near_i + 0.5) / ground.per_metre, ground.y0 + (
        near_j + 0.5
    ) / ground.per_metre


@lean_kernel
def shoved(
    problem: ProxyProblem, farm: ProxyFarm, landings: Landings, x: float, y: float, option: int
) -> tuple[float, float, bool]:
    """Away from each turbine that is too near, and onto open ground; and whether none still is."""
    x, y = landed(landings, x, y, option)
    for _ in range(0 if problem.rules.on_grid else SHOVES):
        is_clear = True
        for other in range(farm.used[0]):
            dx, dy = x - farm.x[other], y - farm.y[other]
            between = gap_between(problem, dx, dy, option, farm.option[other])
            if is_too_close(between):
                factor = CLEARANCE * _stretch(between)
                x, y, is_clear = farm.x[other] + factor * dx, farm.y[other] + factor * dy, False
        if is_clear:
            return x, y, True
        x, y = pulled_inside(problem.outline, x, y)
        x, y = landed(landings, x, y, option)
    return x, y, is_spaced(problem, farm, x, y, option)


OFFERS = 8
LEAPS, EDGE_LEAPS = 0.2, 0.04
"""Shares of the offers."""


@lean_kernel
def grow(
    problem: ProxyProblem,
    siting: ProxySiting,
    farm: ProxyFarm,
    scratch: Scratch,
    positions: Array,
    gains: Array,
) -> float:
    """One step of lazy greedy among rows of x, y and option. Returns the merit, or -inf if full.

    `gains` holds each position's last gain, and -inf for one that no longer fits.
    """
    power, count = total_power(farm), farm.used[0] + 1
    shares, options = farm_shares(problem, siting, farm, scratch), problem.options
    scale, fixed = problem.rules.cost[count, 0], problem.rules.cost[count, 1]
    leader, bar = -1, 0.0
    for n in range(len(positions)):
        x, y, option = positions[n, 0], positions[n, 1], int(positions[n, 2])
        cost = scale * (shares + added_share(problem, siting, farm, scratch, x, y, option)) + fixed
        if (power + gains[n]) / cost > bar:
            gains[n] = (
                added_power(problem, farm, x, y, option, -math.inf)
                if is_open(siting.ground, x, y, option) and fits(problem, farm, x, y, option)
                else -math.inf
            )
            if (power + gains[n]) / cost > bar:
                if keeps_limits(siting, options, farm, scratch.sums, x, y, option):
                    leader, bar = n, (power + gains[n]) / cost
                else:
                    gains[n] = -math.inf
    if leader < 0:
        return -math.inf
    add_turbine(
        problem, farm, positions[leader, 0], positions[leader, 1], int(positions[leader, 2])
    )
    return math.log(bar)


@lean_kernel
def _offer(
    problem: ProxyProblem,
    random: np.random.Generator,
    x: float,
    y: float,
    option: int,
    far: bool,
    shortest: float,
) -> tuple[float, float, int]:
    """A step of any length, a leap to a candidate or to the edge, or another option."""
    rules, choice = problem.rules, random.random()
    if problem.options.choosable > 1 and random.random() < 0.25:
        option = int(random.random() * problem.options.choosable)
        if choice > 0.5 and not far:
            return x, y, option
    if rules.on_grid or far or choice < LEAPS:
        n = int(random.random() * len(rules.candidates))
        if rules.on_grid and not far:
            # The nearest of a few is a neighbour more often than not.
            for _ in range(int(choice * choice * 40)):
                rival = int(random.random() * len(rules.candidates))
                distance = math.hypot(
                    rules.candidates[rival, 0] - x, rules.candidates[rival, 1] - y
                )
                if (
                    0
                    < distance
                    < math.hypot(rules.candidates[n, 0] - x, rules.candidates[n, 1] - y)
                ):
                    n = rival
        x, y = rules.candidates[n, 0], rules.candidates[n, 1]
        if rules.on_grid:
            return x, y, option
    elif choice < LEAPS + EDGE_LEAPS:
        x, y = on_edge(problem.outline, random.random())
        return x, y, option
    length, angle = (
        shortest * (rules.stride / shortest) ** random.random(),
        2 * math.pi * random.random(),
    )
    x, y = pulled_inside(
        problem.outline, x + length * math.cos(angle), y + length * math.sin(angle)
    )
    return x, y, option


@lean_kernel
def anneal(
    problem: ProxyProblem,
    siting: ProxySiting,
    farm: ProxyFarm,
    scratch: Scratch,
    landings: Landings,
    random: np.random.Generator,
    lifts: int,
    temperature: float,
    shortest: float,
    best: Array,
    record: Array,
) -> None:
    """Lift and re-place turbines. `best` and `record` (merit and count) keep the best."""
    rules, options, power = problem.rules, problem.options, total_power(farm)
    has_limits = len(scratch.sums) > 0
    for _ in range(lifts):
        count = farm.used[0]
        chance = 0.5 if count < rules.fewest else 0.15
        adding = count == rules.built or (count < rules.most and random.random() < chance)
        x, y, option, gain = 0.0, 0.0, signed(0), 0.0
        if not adding:
            row = rules.built + int(random.random() * (count - rules.built))
            x, y, option = farm.x[row], farm.y[row], farm.option[row]
            gain = remove_turbine(problem, farm, row)
            power, count = power - gain, count - 1
        shares = farm_shares(problem, siting, farm, scratch)
        without = log_merit(problem, power, count, shares) if count >= rules.fewest else -math.inf
        present, merit = not adding, without
        if present:
            share = added_share(problem, siting, farm, scratch, x, y, option)
            merit = log_merit(problem, power + gain, count + 1, shares + share)
        for _ in range(OFFERS):
            new_x, new_y, new_option = _offer(problem, random, x, y, option, not present, shortest)
            new_x, new_y, is_clear = shoved(problem, farm, landings, new_x, new_y, new_option)
            if (
                is_clear
                and is_open(siting.ground, new_x, new_y, new_option)
                and is_allowed(problem, farm, new_x, new_y, new_option)
            ):
                share = added_share(problem, siting, farm, scratch, new_x, new_y, new_option)
                cost = farm_cost(problem, count + 1, shares + share)
                # The bar is drawn first, so that a hopeless offer need not be worked out in full.
                bar = merit + temperature * math.log(random.random())
                wanted = math.exp(bar) * cost - power
                gain = added_power(problem, farm, new_x, new_y, new_option, wanted)
                offered = log_merit(problem, power + gain, count + 1, shares + share)
                # The limits take longer than the power, so only a winner is held against them.
                if offered > bar and (
                    not has_limits
                    or keeps_limits(siting, options, farm, scratch.sums, new_x, new_y, new_option)
                ):
                    x, y, option, merit, present = new_x, new_y, new_option, offered, True
        if present and without - merit > temperature * math.log(random.random()):
            present, merit = False, without
        if present:
            power += add_turbine(problem, farm, x, y, option)
        count = farm.used[0]
        if count >= rules.fewest and merit > record[0]:
            record[0], record[1] = merit, count
            for row in range(count):
                best[row, 0], best[row, 1], best[row, 2] = (
                    farm.x[row],
                    farm.y[row],
                    farm.option[row],
                )
