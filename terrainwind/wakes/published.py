"""The virtual-particle wake model of Song et al. 2015, as published."""

import math
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy import special

from terrainwind._arrays import Array
from terrainwind._jit import Share, inline, kernel, parallel_kernel
from terrainwind._progress import Advance
from terrainwind.flow.field import Blend, horizontal_speed
from terrainwind.turbine.types import Layout, Rotors
from terrainwind.wakes import laws
from terrainwind.wakes.model import ABREAST, POINT, Pairs, WakeModel
from terrainwind.wakes.tracking_grid import (
    SECONDS_PER_STEP,
    TrackingGrid,
    WindDirection,
    flow_at,
    ground_at,
    locate,
    tracking_grid,
)

DIFFUSIVITY = 0.3  # the paper's sigma_d
LONGEST_PATH = 3.0
"""Times the straight way to the last target. It ends the walk of a particle caught in an eddy."""
SLOWEST = 0.05
"""A share of the hub's speed. It bounds the time for which one particle is counted in still air."""

_GOLDEN, _MIX_1, _MIX_2 = map(
    np.uint64, (0x9E3779B97F4A7C15, 0xBF58476D1CE4E5B9, 0x94D049BB133111EB)
)
_NORMAL_BITS = 12

STEP = 0.25
CHUNKS = 8
BACKWARD_GAIN = 8
"""How many times the sources must outnumber the targets before runs go backward."""


class TargetGrid(NamedTuple):
    """The targets, sorted into the cells of a map grid so that a particle finds those near it."""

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


class RandomWalk(NamedTuple):
    """The settings of the particles' random walk."""

    particles: int  # in each chunk
    step: float  # path per step, in rotor diameters
    backward: bool
    """Start in the counting cube, run against the wind, and count at the rotor discs."""
    normals: Array


@cache
def normal_table() -> Array:
    """Return equally likely normal deviates of unit variance. A look-up is faster than a draw."""
    size = 1 << _NORMAL_BITS
    values = special.ndtri((np.arange(size) + 0.5) / size)
    return values / values.std()


def target_grid(grid: TrackingGrid, targets: Rotors, diameter: float) -> TargetGrid:
    """Sort the targets into cells of about one each, but not much smaller than a counting cube."""
    corner = np.array([targets.x.min(), targets.y.min()])
    extent = np.array([np.ptp(targets.x), np.ptp(targets.y)])
    cell = max(diameter / 3, math.sqrt(extent.prod() / len(targets.x)), extent.max() / 1000)
    i, j = ((np.column_stack([targets.x, targets.y]) - corner) / cell).astype(np.int64).T
    shape = i.max() + 1, j.max() + 2
    number = np.argsort(i * shape[1] + j, kind="stable")
    first = np.searchsorted((i * shape[1] + j)[number], np.arange(math.prod(shape))).reshape(shape)
    x, y = targets.x[number], targets.y[number]
    elevation = _ground_under(grid, x, y) + targets.hub_height[number]
    return TargetGrid(x, y, elevation, corner[0], corner[1], 1 / cell, first, number)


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
    targets: TargetGrid,
    walk: RandomWalk,
    seeds: Array,
    time: Array,
) -> None:
    """Add to `time[direction, chunk, target]` how long particles stay at each of `targets`.

    Chunks are fixed and seeded one by one, so the sums do not depend on the number of threads.
    """
    directions, chunks = seeds.shape
    for job in range(share.first, directions * chunks, share.stride):
        chunk, d = divmod(job, directions)
        wind = WindDirection(east[d], north[d], blend.low[d], blend.high[d], blend.share[d])
        _walk_chunk(grid, wind, origin, targets, walk, seeds[d, chunk], time[d, chunk])


@kernel
def _walk_chunk(
    grid: TrackingGrid,
    wind: WindDirection,
    origin: tuple[float, float, float, float],
    targets: TargetGrid,
    walk: RandomWalk,
    state: np.uint64,
    time: Array,
) -> None:
    """Walk one chunk of particles, which reflect at the ground.

    `origin` is x, y, the hub's height above the ground and the diameter, in metres.
    """
    x0, y0, hub_height, diameter = origin
    east, north, sense = wind.east, wind.north, -1.0 if walk.backward else 1.0
    length = diameter + (sense * ((targets.x - x0) * east + (targets.y - y0) * north)).max()
    if length <= diameter:
        return
    hub = locate(grid, x0, y0)
    hub_elevation = ground_at(grid, hub) + hub_height
    hub_along, hub_left, _, _ = flow_at(grid, wind, hub, hub_height)
    slowest = max(SLOWEST * math.hypot(hub_along, hub_left), 1e-9)
    yaw = math.atan2(hub_left, hub_along)
    for particle in range(walk.particles):
        stream = _scramble(state + np.uint64(particle))
        bits = _scramble(stream)
        if walk.backward:
            along = diameter * (_uniform(bits, 0) - 0.5)
            across = diameter * (_uniform(bits, 1) - 0.5)
            elevation = hub_elevation + diameter * (_uniform(bits, 2) - 0.5)
        else:
            radius = diameter / 2 * math.sqrt(_uniform(bits, 0))
            angle = 2 * math.pi * _uniform(bits, 1)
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
            u, v, w, _ = flow_at(grid, wind, place, abs(height))
            per_speed = 1 / max(math.sqrt(u * u + v * v + w * w), slowest)
            if n > 0:
                stay = step * per_speed
                _count(targets, wind, x, y, elevation, diameter, walk.backward, stay, time)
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
    targets: TargetGrid,
    wind: WindDirection,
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
    reach = half * (abs(wind.east) + abs(wind.north)) * targets.per_metre
    low, high = max(math.floor(row - reach), 0), min(math.floor(row + reach) + 1, rows - 1)
    if low >= high:
        return
    west, east = max(math.floor(column - reach), 0), min(math.floor(column + reach) + 1, columns)
    for i in range(west, east):
        for t in range(np.uint64(targets.first[i, low]), np.uint64(targets.first[i, high])):
            dx, dy, up = x - targets.x[t], y - targets.y[t], elevation - targets.elevation[t]
            along = dx * wind.east + dy * wind.north
            across = dy * wind.east - dx * wind.north
            if in_disc:
                inside = (abs(along) < half / 2) & (across * across + up * up < half * half)
            else:
                inside = (abs(along) < half) & (abs(across) < half) & (abs(up) < half)
            time[t] += stay * inside


class _Job(NamedTuple):
    east: Array
    north: Array
    blend: Blend
    walk: RandomWalk
    seeds: Array
    ends: Rotors
    origins: Rotors
    first: int  # the number of the first origin


def _walks(grid: TrackingGrid, job: _Job, advance: Advance) -> Pairs:
    """Return pairs from origins to ends, with the mean time that a particle spends at the end."""
    east, north, walk, ends = job.east, job.north, job.walk, job.ends
    parts, targets = [], target_grid(grid, ends, job.origins.diameter.min())
    for number, origin in enumerate(zip(*job.origins, strict=True), job.first):
        x, y, *_ = origin
        time = np.zeros((*job.seeds.shape, len(ends.x)))
        walk_particles(grid, east, north, job.blend, origin, targets, walk, job.seeds, time)
        distance = np.outer(east, targets.x - x) + np.outer(north, targets.y - y)
        stay = ((-distance if walk.backward else distance) > ABREAST) * time.sum(axis=1)
        direction, end = np.nonzero(stay)
        part = Pairs.empty(len(end))
        part.direction[:], part.source[:], part.target[:] = direction, number, targets.number[end]
        part.geometry[:, 0] = stay[direction, end] / (CHUNKS * walk.particles)
        parts.append(part)
        advance((number - job.first) / len(job.origins.x))
    return Pairs.joined(parts)


class PublishedParticleWakes(WakeModel):
    """The virtual-particle model of Song et al. 2015, section 2.2.

    Particles leave the rotor's disc, follow the flow u, and take a Gaussian step on each axis.
    Their count n in a cube of side D around the target gives its deficit::

        step variance = 0.3^2 |u| (D / 2) dt
        c             = n / (rate D / u_0)
        deficit       = (1 - sqrt(1 - CT)) c

    D is the diameter in m, `rate` the particles released per second, and `u_0` the source's free
    speed in m/s. Wakes add linearly, which loses far too much in a row.
    """

    law = laws.Law(laws.WEIGHTED, laws.LINEAR)

    def __post_init__(self) -> None:
        super().__post_init__()
        setup, count, stated = self.setup, len(self.east), self.setup.settings.particles
        usual = max(256, 4096 // count) if self.searching else stated or max(512, 32768 // count)
        self.particles = particles = self.asked_particles or usual
        self.most_particles = stated or max(4 * 512, usual)
        self.walk = RandomWalk(math.ceil(particles / CHUNKS), STEP, False, normal_table())
        random = np.random.default_rng(self.seed)
        self._seeds = random.integers(2**63, size=(count, CHUNKS), dtype=np.uint64)
        self._grid = tracking_grid(setup, self.blend)
        steps = np.ptp(setup.outline, axis=0).max() / (2 * STEP * self._diameters[0])
        self._seconds_per_origin = SECONDS_PER_STEP * count * particles * steps

    def pairs(self, sources: Layout, targets: Layout) -> Pairs:
        alike = np.ptp(self.rotors(sources.joined(targets)).diameter) == 0
        backward = self.searching and alike and sources.size > BACKWARD_GAIN * targets.size
        return self.walked_pairs(sources, targets, bool(backward))

    def walked_pairs(self, sources: Layout, targets: Layout, backward: bool) -> Pairs:
        """Return the pairs, each weighted by its concentration c.

        By reciprocity, one run `backward` against the wind gives every source's wake on a target.
        """
        origins, ends = (targets, sources) if backward else (sources, targets)
        workers, walk = self.setup.workers, self.walk._replace(backward=backward)
        if self.searching and (ends.kind == POINT).all():
            # Only pictures ask for points, and for so many that counting outweighs walking.
            workers = workers.nearby
            walk = walk._replace(particles=math.ceil(walk.particles / 4))
        fixed = self.east, self.north, self.blend, walk, self._seeds, self.rotors(ends)
        jobs = [
            _Job(*fixed, self.rotors(origins.take(part)), part.start)
            for part in workers.parts(origins.size, self._seconds_per_origin)
        ]
        self.runs += origins.size * len(self.east)
        pairs = Pairs.joined(workers.gather(_walks, self._grid, jobs))
        if backward:
            pairs = pairs._replace(source=pairs.target, target=pairs.source)
        # The paper's n / n0, with n0 = rate * D / u0. A backward run counts in a disc, not a cube.
        flow = self.setup.field.sample(*sources.hubs, self.blend)
        hub_speed = horizontal_speed(flow) / self.blend.scale[:, None]
        per_second = hub_speed / self.rotors(sources).diameter
        cube_over_disc = 8 / math.pi if backward else 1
        pairs.geometry[:, 0] *= cube_over_disc * per_second[pairs.direction, pairs.source]
        return pairs
