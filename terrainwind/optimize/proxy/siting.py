"""Suitability, noise, flicker, access and the networks' cost in the proxy, tabulated on a grid.

Each neighbour's wake damages a rotor as if no nearer one hid it, which is on the safe side.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
import shapely
from scipy.ndimage import maximum_filter

from terrainwind._arrays import Array
from terrainwind._jit import inline, kernel, lean_kernel
from terrainwind.optimize.compliance import FatigueMargin, SitingConstraints
from terrainwind.optimize.problem import Problem
from terrainwind.optimize.proxy.farm import ProxyFarm, TurbineOptions
from terrainwind.optimize.proxy.region import FeasibleMask, place_on
from terrainwind.siting.balance_of_plant.estimate import NetworkCosts
from terrainwind.siting.loads.effective import WAKE_WINDOW, WakeTurbulence, covered, wake_variance
from terrainwind.terrain.raster import grid_over
from terrainwind.turbine.types import Layout

DEFAULT_NODES = 16_000
FINEST_CELL = 0.25  # rotor diameters
BEARINGS = 36
SPEED_STRIDE = 2
MAX_RECEPTORS, RISK_SAMPLES = 40, 200
"""Only the receptors most at risk are tabulated. The real constraints look after the others."""
SPARE_DAMAGE, SPARE_SOUND, SPARE_FLICKER = 0.03, 0.01, 0.1
"""For the error of interpolating. The first two are 0.3% of sigma, and 0.04 dB."""


class ProxySiting(NamedTuple):
    """The siting's tables. Nodes are numbered by option, column and row, then built turbines."""

    ground: FeasibleMask
    """Where a turbine could stand alone."""
    shares: Array  # [node, column], of the allowances
    windows: Array
    """`[node, bearing, speed, 2]`: the time in a wake from there, and the variance without it."""
    spare: Array  # [node, speed]
    loads: WakeTurbulence
    network: NetworkCosts


def proxy_siting(
    problem: Problem, heights: Array, kinds: Array, limits: FeasibleMask | None
) -> ProxySiting:
    """Tabulate the options that may be chosen, around the ground that `limits` allow.

    Without `limits`, turbines keep to the candidates, which are known to be allowed.
    """
    compliance, rules = problem.compliance, problem.constraints
    (west, south, _, _), finest = rules.bounds, FINEST_CELL * rules.diameters.min()
    cell = max(math.sqrt(rules.extent.prod() * len(kinds) / DEFAULT_NODES), finest)
    x, y = grid_over((west, south), rules.extent, cell if compliance else rules.extent.max())
    every = np.broadcast_arrays(x, y, heights[:, None, None], kinds[:, None, None])
    nodes = Layout.of(*map(np.ravel, every))
    loads = compliance and compliance.loads
    loads = loads or WakeTurbulence(
        np.zeros(0), np.zeros((0, 0, 0)), np.zeros((0, 0)), 0.0, 0.0, 0.0
    )
    loads = loads._replace(
        root_thrust=loads.root_thrust[..., ::SPEED_STRIDE].copy(),
        speed=loads.speed[..., ::SPEED_STRIDE].copy(),
    )
    count, speeds = nodes.size + rules.built.size, loads.speed.shape[1]
    windows, spare = np.zeros((count, BEARINGS, speeds, 2), np.float32), np.zeros((count, speeds))
    allowed, shares = np.ones(nodes.size, bool), np.zeros((nodes.size, 0), np.float32)
    if compliance:
        near = rules.region.buffer(1.5 * cell)
        wanted = np.flatnonzero(shapely.intersects_xy(near, nodes.x, nodes.y))
        shares = _shares(problem, compliance, nodes, wanted)
        if limits:
            wanted = wanted[(shares[wanted] < 2).all(axis=1)]
            width = 2 * math.ceil(cell * limits.per_metre) + 1
            dilated = limits._replace(allowed=maximum_filter(limits.allowed, (1, width, width)))
            wanted = wanted[dilated.at(x, y)[: len(kinds)].ravel()[wanted]]
        allowed[:] = False
        for part in compliance.chunks(len(wanted)):
            allowed[wanted[part]], margin = compliance.alone(nodes.take(wanted[part]))
            if margin:
                _tabulate(loads, margin, wanted[part], windows, spare)
        for number, own in enumerate(compliance.built_margins, nodes.size):
            spare[number] = np.inf
            if own:
                margin = FatigueMargin(*(each[None] for each in own))
                _tabulate(loads, margin, np.array([number]), windows, spare)
    corners = allowed.reshape(len(kinds), *x.shape) | (limits is None)
    ground = FeasibleMask.of_nodes(corners, west, south, cell)
    return ProxySiting(ground, shares, windows, spare, loads, problem.objective.network)


def _shares(problem: Problem, compliance: SitingConstraints, nodes: Layout, wanted: Array) -> Array:
    """Return the nodes' shares of the allowances, without the columns that no farm could use up."""
    if compliance.allowances is None:
        return np.zeros((nodes.size, 0), np.float32)
    sample = nodes.take(wanted[:: max(len(wanted) // RISK_SAMPLES, 1)])
    allowances = compliance.allowances.most_at_risk(sample, MAX_RECEPTORS)
    spare = np.where(allowances.is_of_noise, SPARE_SOUND, SPARE_FLICKER)
    found = allowances.shares(nodes.take(wanted)) / (1 - spare)
    found = found[:, found.max(axis=0, initial=0) * problem.constraints.most_with_room > 1]
    shares = np.zeros((nodes.size, found.shape[1]), np.float32)
    shares[wanted] = found
    return shares


@kernel
def _tabulate(
    loads: WakeTurbulence, margin: FatigueMargin, nodes: Array, windows: Array, spare: Array
) -> None:
    step = 360 / BEARINGS
    # Winds from exact directions could slip between two bearings.
    window = WAKE_WINDOW + step * (loads.width == 0)
    reach = int((window + loads.width) / 2 / step) + 1
    for n, node in enumerate(nodes):
        sums, damage = np.zeros(windows.shape[1:]), np.empty(spare.shape[1])
        for d, bearing in enumerate(margin.bearing[n]):
            for s in range(len(damage)):
                damage[s] = float(margin.variance[n, d, s * SPEED_STRIDE]) ** loads.half_exponent
            for b in range(int(bearing / step) - reach, int(bearing / step) + reach + 2):
                waked = covered(bearing, loads.width, b * step, window)
                for s in range(len(damage) if waked > 0 else 0):
                    time = waked * margin.rose[n, d, s * SPEED_STRIDE]
                    sums[b % BEARINGS, s, 0] += time
                    sums[b % BEARINGS, s, 1] += time * damage[s]
        for s in range(len(damage)):
            spare[node, s] = margin.spare[n, s * SPEED_STRIDE] - SPARE_DAMAGE
            for b in range(BEARINGS):
                mean = sums[b, s, 1] / max(sums[b, s, 0], 1e-30)
                windows[node, b, s, 0] = sums[b, s, 0]
                windows[node, b, s, 1] = mean ** (1 / loads.half_exponent)


class _Corners(NamedTuple):
    """A cell's first node, the steps to the next column and row, and a place within it."""

    node: int
    across: int
    up: int
    east: float
    north: float


@inline
def _corners(siting: ProxySiting, farm: ProxyFarm, row: int) -> _Corners:
    options, columns, rows = siting.ground.allowed.shape
    if farm.option[row] >= options:
        return _Corners(options * (columns + 1) * (rows + 1) + row, 0, 0, 0.0, 0.0)
    i, j = place_on(siting.ground, farm.x[row], farm.y[row])
    node = (farm.option[row] * (columns + 1) + int(i)) * (rows + 1) + int(j)
    return _Corners(node, rows + 1, 1, i - int(i), j - int(j))


@inline
def _corner(cell: _Corners, number: int) -> tuple[int, float]:
    """Return a corner's node and its weight."""
    east, north = number // 2, number % 2
    weight = (cell.east if east else 1 - cell.east) * (cell.north if north else 1 - cell.north)
    return cell.node + east * cell.across + north * cell.up, weight


@lean_kernel
def keeps_limits(
    siting: ProxySiting,
    options: TurbineOptions,
    farm: ProxyFarm,
    sums: Array,
    x: float,
    y: float,
    option: int,
) -> bool:
    """Tell whether the farm keeps the limits on noise, flicker and fatigue with one more turbine.

    That one is put in the first unused row. `sums` is a work array.
    """
    last, loads = farm.used[0], siting.loads
    farm.x[last], farm.y[last], farm.option[last] = x, y, option
    if siting.shares.shape[1] and not _within_allowances(siting, farm, sums):
        return False
    for target in range(last if siting.spare.shape[1] else -1, -1, -1):
        distance = math.hypot(farm.x[target] - x, farm.y[target] - y)
        is_near = distance < loads.reach * options.diameter[option]
        if is_near and not _bears_loads(siting, options, farm, sums, target):
            return False
    return True


@inline
def _within_allowances(siting: ProxySiting, farm: ProxyFarm, sums: Array) -> bool:
    columns = siting.shares.shape[1]
    for column in range(columns):
        sums[column] = 0
    for row in range(farm.used[0] + 1):
        cell = _corners(siting, farm, row)
        for number in range(4 * cell.up):
            node, weight = _corner(cell, number)
            for column in range(columns):
                sums[column] += weight * siting.shares[node, column]
    most = 0.0
    for column in range(columns):
        most = max(most, sums[column])
    return most <= 1


@inline
def _pow(value: float, power: float) -> float:
    """Raise to a power. Whole ones, such as the usual one, are several times quicker."""
    return value ** int(power) if power == int(power) else value**power


@inline
def _bears_loads(
    siting: ProxySiting, options: TurbineOptions, farm: ProxyFarm, spare: Array, target: int
) -> bool:
    cell, loads, table = _corners(siting, farm, target), siting.loads, siting.windows
    kind, speeds = options.kind[farm.option[target]], siting.spare.shape[1]
    if siting.spare[cell.node, 0] == math.inf:
        return True
    for s in range(speeds):
        spare[s] = 0
        for number in range(4):
            node, weight = _corner(cell, number)
            spare[s] += weight * siting.spare[node, s]
    for source in range(farm.used[0] + 1):
        east, north = farm.x[source] - farm.x[target], farm.y[source] - farm.y[target]
        distance = math.sqrt(east * east + north * north) / options.diameter[farm.option[source]]
        if source == target or distance >= loads.reach:
            continue
        bearing = (math.atan2(east, north) / (2 * math.pi) + 1) * BEARINGS
        b, after, part = int(bearing) % BEARINGS, (int(bearing) + 1) % BEARINGS, bearing % 1
        for s in range(speeds):
            time, alone = 0.0, 0.0
            for number in range(4):
                node, weight = _corner(cell, number)
                first = weight * (1 - part) * table[node, b, s, 0]
                second = weight * part * table[node, after, s, 0]
                time += first + second
                alone += first * table[node, b, s, 1] + second * table[node, after, s, 1]
            alone /= max(time, 1e-30)
            added = wake_variance(loads, options.kind[farm.option[source]], kind, s, distance)
            power = loads.half_exponent
            spare[s] -= time * (_pow(alone + added, power) - _pow(alone, power))
            if spare[s] < 0:
                return False
    return True


class Scratch(NamedTuple):
    """The work arrays of one chain."""

    sums: Array
    ties: Array

    @classmethod
    def of(cls, siting: ProxySiting, farm: ProxyFarm) -> Scratch:
        columns = max(siting.shares.shape[1], siting.spare.shape[1])
        return cls(np.zeros(columns), siting.network.ties(len(farm.x)))
