"""The default wake model: particle clouds give each wake its path and spread over the terrain."""

import math
from collections import OrderedDict
from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

import numpy as np

from terrainwind._arrays import Array
from terrainwind._jit import Share, parallel_kernel
from terrainwind._progress import Advance
from terrainwind.flow.atmosphere import KAPPA
from terrainwind.flow.field import Blend
from terrainwind.turbine.types import Layout, Rotors
from terrainwind.wakes import cloud, laws
from terrainwind.wakes.cloud import ACROSS, HEIGHT, SPEED, VARIANCE, gust_spread
from terrainwind.wakes.laws import fullness_table, gaussian_table
from terrainwind.wakes.model import ABREAST, Pairs, Sampling, WakeModel, WakeSetup, collect_pairs
from terrainwind.wakes.tracking_grid import SECONDS_PER_STEP, TrackingGrid, tracking_grid

# `python -m benchmarks.wake_fit` fits these, and says on which data.
OWN_MIXING = 0.0196
"""Variance that a wake's own shear adds, over `CT D x`."""
SUM_EXPONENT = 1.5
"""Wakes that overlap mix each other away, and so add to less than their sum."""
SLOWING_EXPONENT, SPEEDING_EXPONENT = 2.4, 1.65
"""A wake's thrust counts `U_0 / U` to these powers, in slower and in faster air than its rotor's.
Without friction, Bernoulli's law gives 2."""

REACH = 3.5
"""Standard deviations beyond the rotor's edge, at which a wake is dropped."""
TYPICAL_ADDED_TURBULENCE = 0.15
"""At a waked source. It only decides how wide a wake is searched for."""
FEWEST_PARTICLES = 64
"""In final figures. Fewer make a cloud too narrow on average, which no scatter shows."""
MOST_SHARED_PARTICLES = 16384
CACHE_BYTES, BYTES_AT_ONCE = 300e6, 40e6
"""The bytes of particle clouds that are cached, and that are tracked at once."""


class Clouds(NamedTuple):
    moments: Array
    """`[source, direction, station, 4]`: offset to the left, height above ground, variance, and
    the particles' RMS speed over that at the rotor. In a uniform flow, a class of stability has
    just one direction."""
    memory: Array


class _Setting(NamedTuple):
    east: Array
    north: Array
    blend: Blend
    release: cloud.Release


def _clouds(
    common: tuple[TrackingGrid, _Setting], job: tuple[Rotors, Array], advance: Advance
) -> Clouds:
    (grid, (east, north, blend, release)), (sources, far_edge) = common, job
    release = release._replace(far_edge=far_edge)
    shape = len(sources.x), len(east)
    out = Clouds(np.empty((*shape, len(release.stations), 4), np.float32), np.empty(shape))
    cloud.track_clouds(grid, east, north, blend, sources, release, *out)
    return out


class ParticleWakes(WakeModel):
    def __init__(
        self, setup: WakeSetup, blend: Blend, sampling: Sampling, stability: Array
    ) -> None:
        super().__init__(setup, blend, sampling, stability)
        tables = gaussian_table(), fullness_table()
        self.law = laws.Law(laws.PARTICLE, SUM_EXPONENT, laws.BY_AREA, OWN_MIXING, *tables)
        self.pressure = laws.Pressure(SLOWING_EXPONENT, SPEEDING_EXPONENT)
        self.shares_draws = setup.field.is_uniform
        tracked = self._course_of = np.arange(len(self.east))
        if self.shares_draws:
            _, tracked, self._course_of = np.unique(stability, True, True)
        count = len(tracked)
        usual, self.most_particles = self._particles_for(count)
        self.particles = particles = sampling.particles or usual
        along = setup.outline @ np.array([self.east, self.north])
        self.stations = cloud.stations(
            np.ptp(along, axis=0).max() / min(kind.diameter for kind in setup.types)
        )
        intensity = setup.settings.turbulence_intensity
        release = cloud.Release(
            self.stations,
            cloud.draw(np.random.default_rng(self.seed), count, len(self.stations), particles),
            np.full(count, np.inf) if self.shares_draws else along.max(axis=0),
            -1.0 if intensity is None else float(intensity),
            cloud.GUST_MEMORY,
            KAPPA / np.take(setup.longest_eddies, stability[tracked], mode="clip"),
        )
        halves = np.arange(0, self.stations[-1], 0.5)
        self.station_before = np.searchsorted(self.stations, halves, side="right") - 1
        """For each half diameter downwind."""
        courses = Blend(*(part[tracked] for part in blend))
        setting = _Setting(self.east[tracked], self.north[tracked], courses, release)
        self._courses, self._far_edge = count, release.far_edge
        self._shared = tracking_grid(setup, self.blend).with_also(setting)
        self._cache: OrderedDict[tuple[float, ...], tuple[Array, Array]] = OrderedDict()
        self._bytes_per_source = 16 * count * len(self.stations)
        # A cloud crosses half of the site on average.
        self._seconds_per_source = SECONDS_PER_STEP * count * particles * len(self.stations) / 2

    def _particles_for(self, courses: int) -> tuple[int, int]:
        """The usual and the most. Noise averages out over directions, so a rose needs few."""
        settings, usual = self.setup.settings, max(FEWEST_PARTICLES, 2048 // courses)
        if self.searching:
            rough = usual if self.shares_draws else max(16, 128 // courses)
            return rough, rough
        if settings.particles:
            pooled = min(settings.particles * len(self.east) // courses, MOST_SHARED_PARTICLES)
            return (max(settings.particles, pooled),) * 2
        most = MOST_SHARED_PARTICLES if self.shares_draws else max(4 * FEWEST_PARTICLES, usual)
        return usual, most

    @contextmanager
    def only_among(self, targets: Layout) -> Iterator[None]:
        """Clouds that end early are not kept beyond it."""
        whole = self._cache, self._far_edge
        if not self.shares_draws:
            along = targets.xy @ np.array([self.east, self.north])
            self._cache, self._far_edge = self._cache.copy(), along.max(axis=0)
        try:
            yield
        finally:
            self._cache, self._far_edge = whole

    def clouds(self, sources: Layout) -> Clouds:
        """Each source's, tracked unless they were kept. In a uniform flow, equal rotors share."""
        if self.shares_draws:
            sources = Layout.of(0, 0, sources.hub_height, sources.kind)
        keys = list(zip(*(part.tolist() for part in sources), strict=True))
        new = list({key: n for n, key in enumerate(keys) if key not in self._cache}.values())
        if new:
            workers = self.setup.workers
            jobs = [
                (self.rotors(sources.take(new[part])), self._far_edge)
                for part in workers.parts(len(new), self._seconds_per_source)
            ]
            tracked = (
                (moments.copy(), memory)
                for part in workers.gather(_clouds, self._shared, jobs)
                for moments, memory in zip(*part, strict=True)
            )
            self._cache.update(zip((keys[number] for number in new), tracked, strict=True))
            self.runs += len(new) * self._courses
        moments, memory = zip(*(self._cache[key] for key in keys), strict=True)
        for key in keys:
            self._cache.move_to_end(key)
        while len(self._cache) * self._bytes_per_source > CACHE_BYTES:
            self._cache.popitem(last=False)
        return Clouds(np.stack(moments), np.stack(memory))

    def pairs(self, sources: Layout, targets: Layout) -> Pairs:
        parts, step = [], max(int(BYTES_AT_ONCE / self._bytes_per_source), 1)
        for first in range(0, sources.size, step):
            part = self._pairs(sources.take(slice(first, first + step)), targets)
            part.source[:] += first
            parts.append(part)
        return Pairs.joined(parts)

    def _pairs(self, sources: Layout, targets: Layout) -> Pairs:
        tracked = cloud_of = np.arange(sources.size)
        if self.shares_draws:
            rotors = np.column_stack([sources.hub_height, sources.kind])
            _, tracked, cloud_of = np.unique(rotors, True, True, axis=0)
        fixed = (
            self.law,
            self.pressure,
            self.east,
            self.north,
            self.rotors(sources),
            self.clouds(sources.take(tracked)),
            cloud_of.ravel(),
            self._course_of,
            self.rotors(targets),
        )
        marks = self.stations, self.station_before
        return collect_pairs(len(self.east), lambda *out: _search(*fixed, *marks, *out))


@parallel_kernel
def _search(
    share: Share,
    law: laws.Law,
    pressure: laws.Pressure,
    east: Array,
    north: Array,
    sources: Rotors,
    clouds: Clouds,
    cloud_of: Array,
    course_of: Array,
    targets: Rotors,
    stations: Array,
    station_before: Array,
    cursor: Array,
    out: Pairs,
    write: bool,
) -> None:
    """Counts or writes the pairs, from each cloud's centre and variance at the target.

    Geometry is that of `laws.PARTICLE`, in metres. Heights are above the ground.
    """
    directions, numbers, hit, geometry = out
    moments = clouds.moments
    widening = (TYPICAL_ADDED_TURBULENCE * cloud.CROSSWIND_GUST) ** 2
    for d in range(share.first, len(east), share.stride):
        pair, way = cursor[d], course_of[d]
        for s in range(len(sources.x)):
            diameter, c = sources.diameter[s], cloud_of[s]
            for t in range(len(targets.x)):
                x, y = targets.x[t] - sources.x[s], targets.y[t] - sources.y[s]
                distance = x * east[d] + y * north[d]
                if distance <= ABREAST:
                    continue
                n = station_before[min(int(2 * distance / diameter), len(station_before) - 1)]
                late = min(
                    (distance / diameter - stations[n]) / (stations[n + 1] - stations[n]), 1.0
                )
                early = 1 - late
                across = y * east[d] - x * north[d]
                across -= early * moments[c, way, n, ACROSS] + late * moments[c, way, n + 1, ACROSS]
                variance = (
                    early * moments[c, way, n, VARIANCE] + late * moments[c, way, n + 1, VARIANCE]
                )
                widest = variance + distance * (law.own_mixing * diameter + widening * distance)
                speed = early * moments[c, way, n, SPEED] + late * moments[c, way, n + 1, SPEED]
                slowing = 1 / max(speed, laws.SLOWEST_SURROUNDINGS)
                widest *= max(slowing, 1.0) ** 2
                if abs(across) - targets.diameter[t] / 2 > REACH * math.sqrt(widest):
                    continue
                if write:
                    height = (
                        early * moments[c, way, n, HEIGHT] + late * moments[c, way, n + 1, HEIGHT]
                    )
                    directions[pair], numbers[pair], hit[pair] = d, s, t
                    geometry[pair, 0] = distance
                    geometry[pair, 1] = math.hypot(across, targets.hub_height[t] - height)
                    geometry[pair, 2] = math.hypot(across, targets.hub_height[t] + height)
                    geometry[pair, 3] = variance
                    geometry[pair, 4] = gust_spread(distance, clouds.memory[c, way])
                    geometry[pair, 5] = slowing
                    deepening, _ = laws.log_of_thrust_factor(pressure, math.log(slowing))
                    geometry[pair, 6] = math.exp(deepening)
                pair += 1
        cursor[d] = pair
