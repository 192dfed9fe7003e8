"""Kernels of one simulated-annealing chain on the proxy.

A turbine is taken out of the farm, several other places are proposed, and it is put back at the
last one accepted. Each proposal costs one pass over the turbines that it could wake or be waked by.

An infeasible move is projected onto the nearest feasible cell. So turbines slide along a limit, and
find the tips and the islands of the feasible area, which are small but far from other turbines. A
move too near a turbine ends at the spacing, so that tight rows form and narrow gaps are found.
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
from terrainwind.optimize.proxy.evaluation import added_share, farm_shares
from terrainwind.optimize.proxy.farm import (
    ProxyFarm,
    ProxyProblem,
    copy_turbine,
    farm_cost,
    fits,
    gap_between,
    is_allowed,
    is_spaced,
    is_too_close,
    log_fitness,
    random_index,
    total_power,
)
from terrainwind.optimize.proxy.power import add_turbine, added_power, remove_turbine
from terrainwind.optimize.proxy.region import (
    FeasibleMask,
    is_feasible,
    on_edge,
    place_on,
    pulled_inside,
)
from terrainwind.optimize.proxy.siting import ProxySiting, Scratch, keeps_limits

PUSHES = 4
CLEARANCE = 1.003
"""A push ends at this multiple of the spacing, as the next may come from the other side."""
_stretch = inline(stretch)

PROPOSALS = 8
JUMPS, EDGE_JUMPS = 0.2, 0.04
"""The shares of the proposals that jump to a candidate, and to the edge."""


class Projection(NamedTuple):
    """Maps every cell of the site to the nearest one where each option is allowed."""

    ground: FeasibleMask
    nearest: Array
    """`[option, 2, i, j]`: the column and the row of that cell."""

    @classmethod
    def of(cls, region: BaseGeometry, limits: FeasibleMask, siting: FeasibleMask) -> Projection:
        finer = max(limits, siting, key=lambda ground: ground.allowed[0].size)
        cells, options = np.indices(finer.allowed.shape[1:]), len(siting.allowed)
        x, y = (cells + 0.5) / (finer.per_metre or 1) + np.reshape([finer.x0, finer.y0], (2, 1, 1))
        allowed = limits.at(x, y)[:options] & siting.at(x, y)
        nearest = np.tile(cells.astype(np.int32), (options, 1, 1, 1))
        infeasible = ~(allowed & shapely.intersects_xy(region, x, y))
        for own, closed in zip(nearest, infeasible, strict=True):
            if not closed.all():
                own[:] = distance_transform_edt(closed, return_distances=False, return_indices=True)
        return cls(finer._replace(allowed=np.ascontiguousarray(allowed)), nearest)


@inline
def projected(projection: Projection, x: float, y: float, option: int) -> tuple[float, float]:
    ground = projection.ground
    column, row = place_on(ground, x, y)
    i, j = int(column), int(row)
    near_i, near_j = projection.nearest[option, 0, i, j], projection.nearest[option, 1, i, j]
    if ground.allowed[option, i, j] or (near_i == i and near_j == j):
        return x, y
    x = ground.x0 + (near_i + 0.5) / ground.per_metre
    return x, ground.y0 + (near_j + 0.5) / ground.per_metre


@lean_kernel
def pushed_clear(
    problem: ProxyProblem, farm: ProxyFarm, projection: Projection, x: float, y: float, option: int
) -> tuple[float, float, bool]:
    """Push a point out to the spacing and onto feasible ground, and tell whether it is clear."""
    x, y = projected(projection, x, y, option)
    for _ in range(0 if problem.rules.on_grid else PUSHES):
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
        x, y = projected(projection, x, y, option)
    return x, y, is_spaced(problem, farm, x, y, option)


@lean_kernel
def greedy_step(
    problem: ProxyProblem,
    siting: ProxySiting,
    farm: ProxyFarm,
    scratch: Scratch,
    positions: Array,
    gains: Array,
) -> float:
    """Add the best of some rows of x, y and option, as one step of lazy greedy.

    Returns the log fitness, or -inf if none fits. `gains` holds each position's last gain, and -inf
    for one that no longer fits.
    """
    power, count = total_power(farm), farm.used[0] + 1
    shares, options = farm_shares(problem, siting, farm, scratch), problem.options
    scale, fixed = problem.rules.cost[count, 0], problem.rules.cost[count, 1]
    leader, threshold = -1, 0.0
    for n in range(len(positions)):
        x, y, option = positions[n, 0], positions[n, 1], int(positions[n, 2])
        cost = scale * (shares + added_share(problem, siting, farm, scratch, x, y, option)) + fixed
        if (power + gains[n]) / cost > threshold:
            gains[n] = (
                added_power(problem, farm, x, y, option, -math.inf)
                if is_feasible(siting.ground, x, y, option) and fits(problem, farm, x, y, option)
                else -math.inf
            )
            if (power + gains[n]) / cost > threshold:
                if keeps_limits(siting, options, farm, scratch.sums, x, y, option):
                    leader, threshold = n, (power + gains[n]) / cost
                else:
                    gains[n] = -math.inf
    if leader < 0:
        return -math.inf
    x, y, option = positions[leader, 0], positions[leader, 1], int(positions[leader, 2])
    add_turbine(problem, farm, x, y, option)
    return math.log(threshold)


@lean_kernel
def _propose(
    problem: ProxyProblem,
    random: np.random.Generator,
    x: float,
    y: float,
    option: int,
    far: bool,
    shortest: float,
) -> tuple[float, float, int]:
    """Propose a step of any length, a jump to a candidate or to the edge, or another option."""
    rules, candidates, choice = problem.rules, problem.rules.candidates, random.random()
    if problem.options.choosable > 1 and random.random() < 0.25:
        option = random_index(random, problem.options.choosable)
        if choice > 0.5 and not far:
            return x, y, option
    if rules.on_grid or far or choice < JUMPS:
        n = random_index(random, len(candidates))
        if rules.on_grid and not far:
            # The nearest of a few is a neighbour more often than not.
            for _ in range(int(choice * choice * 40)):
                rival = random_index(random, len(candidates))
                distance = math.hypot(candidates[rival, 0] - x, candidates[rival, 1] - y)
                if 0 < distance < math.hypot(candidates[n, 0] - x, candidates[n, 1] - y):
                    n = rival
        x, y = candidates[n, 0], candidates[n, 1]
        if rules.on_grid:
            return x, y, option
    elif choice < JUMPS + EDGE_JUMPS:
        x, y = on_edge(problem.outline, random.random())
        return x, y, option
    length = shortest * (rules.stride / shortest) ** random.random()
    angle = 2 * math.pi * random.random()
    x, y = x + length * math.cos(angle), y + length * math.sin(angle)
    x, y = pulled_inside(problem.outline, x, y)
    return x, y, option


@lean_kernel
def anneal(
    problem: ProxyProblem,
    siting: ProxySiting,
    farm: ProxyFarm,
    scratch: Scratch,
    projection: Projection,
    random: np.random.Generator,
    moves: int,
    temperature: float,
    shortest: float,
    best: Array,
    record: Array,
) -> None:
    """Relocate turbines by Metropolis' rule. `best` and `record` (fitness, count) keep the best."""
    rules, options, power = problem.rules, problem.options, total_power(farm)
    has_limits = len(scratch.sums) > 0
    for _ in range(moves):
        count = farm.used[0]
        chance = 0.5 if count < rules.fewest else 0.15
        adding = count == rules.built or (count < rules.most and random.random() < chance)
        x, y, option, gain = 0.0, 0.0, signed(0), 0.0
        if not adding:
            row = rules.built + random_index(random, count - rules.built)
            x, y, option = farm.x[row], farm.y[row], farm.option[row]
            gain = remove_turbine(problem, farm, row)
            power, count = power - gain, count - 1
        shares = farm_shares(problem, siting, farm, scratch)
        without = log_fitness(problem, power, count, shares) if count >= rules.fewest else -math.inf
        present, fitness = not adding, without
        if present:
            share = added_share(problem, siting, farm, scratch, x, y, option)
            fitness = log_fitness(problem, power + gain, count + 1, shares + share)
        for _ in range(PROPOSALS):
            new_x, new_y, new_option = _propose(
                problem, random, x, y, option, not present, shortest
            )
            new_x, new_y, is_clear = pushed_clear(
                problem, farm, projection, new_x, new_y, new_option
            )
            if (
                is_clear
                and is_feasible(siting.ground, new_x, new_y, new_option)
                and is_allowed(problem, farm, new_x, new_y, new_option)
            ):
                share = added_share(problem, siting, farm, scratch, new_x, new_y, new_option)
                cost = farm_cost(problem, count + 1, shares + share)
                # The threshold is drawn first, so that a hopeless move can be dropped early.
                threshold = fitness + temperature * math.log(random.random())
                wanted = math.exp(threshold) * cost - power
                gain = added_power(problem, farm, new_x, new_y, new_option, wanted)
                proposed = log_fitness(problem, power + gain, count + 1, shares + share)
                # The limits take longer than the power, so only a winner is held against them.
                if proposed > threshold and (
                    not has_limits
                    or keeps_limits(siting, options, farm, scratch.sums, new_x, new_y, new_option)
                ):
                    x, y, option, fitness, present = new_x, new_y, new_option, proposed, True
        if present and without - fitness > temperature * math.log(random.random()):
            present, fitness = False, without
        if present:
            power += add_turbine(problem, farm, x, y, option)
        count = farm.used[0]
        if count >= rules.fewest and fitness > record[0]:
            record[0], record[1] = fitness, count
            for row in range(count):
                copy_turbine(farm, row, best, row)
