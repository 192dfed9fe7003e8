"""The random walk of Song et al. 2015, and the counting of its particles near targets."""

from __future__ import annotations

import math
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy import special

from terrainwind._arrays import Array
from terrainwind._jit import Share, inline, kernel, parallel_kernel
from terrainwind.flow.field import Blend
from terrainwind.wakes.rotors import Rotors
from terrainwind.wakes.tracking_grid import Course, TrackingGrid, flow_at, ground_at, locate

DIFFUSIVITY = 0.3
"""sigma_d of the papers."""
LONGEST_PATH = 3.0
"""Times the straight way to the last target. It ends the walk of a particle caught in an eddy."""
SLOWEST = 0.05
"""A share of the hub's speed. It bounds the time for which one particle is counted in still air."""

_GOLDEN, _MIX_1, _MIX_2 = map(
    np.uint64, (0x9E3779B97F4A7C15, 0xBF58476D1CE4E5B9, 0x94D049BB133111EB)
)
_NORMAL_BITS = 12


class Counters(NamedTuple):
    """Targets in the order of the map cells that they lie in, column by column."""

    x: Array
    y: Array
    elevation: Array
    x0: float
    y0: float
    per_metre: float
    first: Array
    """`[i, j]`: the first target of a cell. One more `j` closes each column."""
    number: Array
    """Each one's place among the targets as they were given."""


class Walk(NamedTuple):
    particles: int
    """In each chunk."""
    step: float
    """Path per step, in rotor diameters."""
    backward: bool
    """Start in the counting cube, run against the wind, and count at the rotor discs."""
    normals: Array


@cache
def normal_table() -> Array:
    """Equally likely normal deviates with unit variance. Looking one up beats drawing it."""
    size = 1 << _NORMAL_BITS
    values = special.ndtri((np.arange(size) + 0.5) / size)
    return np.asarray(values / values.std())


def counters(grid: TrackingGrid, targets: Rotors, diameter: float) -> Counters:
    """Cells hold about one target, but are not much smaller than the cube that counts."""
    corner = np.array([targets.x.min(), targets.y.min()])
    extent = np.array([np.ptp(targets.x), np.ptp(targets.y)])
    cell = max(diameter / 3, math.sqrt(extent.prod() / len(targets.x)), extent.max() / 1000)
    i, j = ((np.column_stack([targets.x, targets.y]) - corner) / cell).astype(np.int64).T
    shape = i.max() + 1, j.max() + 2
    number = np.argsort(i * shape[1] + j, kind="stable")
    first = np.searchsorted((i * shape[1] + j)[number], np.arange(math.prod(shape))).reshape(shape)
    x, y = targets.x[number], targets.y[number]
    elevation = _ground_under(grid, x, y) + targets.hub_height[number]
    return Counters(x, y, elevation, corner[0], corner[1], 1 / cell, first, number)


@kernel
def _ground_under(grid: TrackingGrid, x: Array, y: Array) -> Array:
    return np.array([ground_at(grid, locate(grid, x[n], y[n])) for n in range(len(x))])


@inline
def _scramble(state: np.uint64) -> np.uint64:
    """SplitMix64's output function. A counter through it makes a stream that needs no sharing."""
    state = (state ^ (state >> np.uint64(30))) * _MIX_1
    state = (state ^ (state >> np.uint64(27))) * _MIX_2
    return state ^ (state >> np.uint64(31))


@inline
def _uniform(bits: np.uint64, slot: int) -> float:
    return float((bits >> np.uint64(16 * slot)) & np.uint64(0xFFFF)) / 0x10000 + 0.5 / 0x10000


@inline
def _normal(table: Array, bits: np.uint64, slot: int) -> float:
    return float(table[(bits >> np.uint64(16 * slot)) & np.uint64((1 << _NORMAL_BITS) - 1)])


@parallel_kernel
def walk_particles(
    share: Share,
    grid: TrackingGrid,
    east: Array,
    north: Array,
    blend: Blend,
    origin: tuple[float, float, float, float],
    targets: Counters,
    walk: Walk,
    seeds: Array,
    time: Array,
) -> None:
    """Add to `time[direction, chunk, target]` how long particles stay at each of `targets`.

    Chunks are fixed and seeded one by one, so the sums do not depend on the number of threads.
    """
    directions, chunks = seeds.shape
    for job in range(share.first, directions * chunks, share.stride):
        chunk, d = divmod(job, directions)
        course = Course(east[d], north[d], blend.low[d], blend.high[d], blend.share[d])
        _walk_chunk(grid, course, origin, targets, walk, seeds[d, chunk], time[d, chunk])


@kernel
def _walk_chunk(
    grid: TrackingGrid,
    course: Course,
    origin: tuple[float, float, float, float],
    targets: Counters,
    walk: Walk,
    state: np.uint64,
    time: Array,
) -> None:
    """Particles follow the flow, with a Gaussian step of variance `sigma_d^2 |u| r dt` per axis.

    They reflect at the ground. `origin` is x, y, the hub's height above the ground and the
    diameter, in metres.
    """
    x0, y0, hub_height, diameter = origin
    east, north, sense = course.east, course.north, -1.0 if walk.backward else 1.0
    length = diameter + (sense * ((targets.x - x0) * east + (targets.y - y0) * north)).max()
    if length <= diameter:
        return
    hub = locate(grid, x0, y0)
    hub_elevation = ground_at(grid, hub) + hub_height
    hub_along, hub_left, _, _ = flow_at(grid, course, hub, hub_height)
    slowest = max(SLOWEST * math.hypot(hub_along, hub_left), 1e-9)
    yaw = math.atan2(hub_left, hub_along)
    for particle in range(walk.particles):
        stream = _scramble(state + np.uint64(particle))
        bits = _scramble(stream)
        if walk.backward:
            along, across = (
                diameter * (_uniform(bits, 0) - 0.5),
                diameter * (_uniform(bits, 1) - 0.5),
            )
            elevation = hub_elevation + diameter * (_uniform(bits, 2) - 0.5)
        else:
            radius, angle = (
                diameter / 2 * math.sqrt(_uniform(bits, 0)),
                2 * math.pi * _uniform(bits, 1),
            )
            sideways, elevation = radius * math.cos(angle), hub_elevation + radius * math.sin(angle)
            along, across = -sideways * math.sin(yaw), sideways * math.cos(yaw)
        # A first step of random length makes counting at the steps unbiased.
        step = walk.step * diameter * _uniform(bits, 3)
        was_along = was_left = was_up = 0.0
        for n in range(int(LONGEST_PATH * length / (walk.step * diameter))):
            x, y = x0 + along * east - across * north, y0 + along * north + across * east
            place = locate(grid, x, y)
            height = elevation - ground_at(grid, place)
            elevation += abs(height) - height
            u, v, w, _ = flow_at(grid, course, place, abs(height))
            per_speed = 1 / max(math.sqrt(u * u + v * v + w * w), slowest)
            if n > 0:
                _count(
                    targets,
                    course,
                    x,
                    y,
                    elevation,
                    diameter,
                    walk.backward,
                    step * per_speed,
                    time,
                )
            if sense * along > length:
                break
            u, v, w = sense * u * per_speed, sense * v * per_speed, sense * w * per_speed
            stream += _GOLDEN
            bits = _scramble(stream)
            spread, lead = DIFFUSIVITY * math.sqrt(diameter / 2 * step), 0.5 if n > 1 else 0.0
            along += step * (u + lead * (u - was_along)) + spread * _normal(walk.normals, bits, 0)
            across += step * (v + lead * (v - was_left)) + spread * _normal(walk.normals, bits, 1)
            elevation += step * (w + lead * (w - was_up)) + spread * _normal(walk.normals, bits, 2)
            was_along, was_left, was_up, step = u, v, w, walk.step * diameter


@inline
def _count(
    targets: Counters,
    course: Course,
    x: float,
    y: float,
    elevation: float,
    diameter: float,
    in_disc: bool,
    stay: float,
    time: Array,
) -> None:
    """Count in a cube of side D, or in a rotor disc that is half a diameter thick."""
    column, row = (x - targets.x0) * targets.per_metre, (y - targets.y0) * targets.per_metre
    half, (columns, rows) = diameter / 2, targets.first.shape
    reach = half * (abs(course.east) + abs(course.north)) * targets.per_metre
    low, high = max(math.floor(row - reach), 0), min(math.floor(row + reach) + 1, rows - 1)
    if low >= high:
        return
    for i in range(
        max(math.floor(column - reach), 0), min(math.floor(column + reach) + 1, columns)
    ):
        for t in range(np.uint64(targets.first[i, low]), np.uint64(targets.first[i, high])):
            dx, dy, up = x - targets.x[t], y - targets.y[t], elevation - targets.elevation[t]
            along = dx * course.east + dy * course.north
            across = dy * course.east - dx * course.north
            if in_disc:
                inside = (abs(along) < half / 2) & (across * across + up * up < half * half)
            else:
                inside = (abs(along) < half) & (abs(across) < half) & (abs(up) < half)
            time[t] += stay * inside
