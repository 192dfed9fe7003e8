"""The default wake model: particle clouds give each wake its path and spread over the terrain."""

import math
from collections import OrderedDict
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from typing import NamedTuple

import numpy as np

from terrainwind._arrays import Array
from terrainwind._jit import Share, parallel_kernel
from terrainwind._progress import Advance
from terrainwind.flow.atmosphere import KAPPA
from terrainwind.flow.field import LATERAL_PER_STREAMWISE, UPWARD_PER_STREAMWISE, Blend
from terrainwind.turbine.types import Layout, Rotors
from terrainwind.wakes import cloud, laws
from terrainwind.wakes.cloud import ACROSS, HEIGHT, LATERAL, MOMENTS, SPEED, VERTICAL
from terrainwind.wakes.model import ABREAST, Pairs, WakeModel, collect_pairs
from terrainwind.wakes.tracking_grid import SECONDS_PER_STEP, TrackingGrid, tracking_grid

# `python -m benchmarks.fit` fits these three, and says on which data.
OWN_MIXING = 0.02
"""Variance that a wake's own shear adds, over `CT D x`."""
UPWARD_MIXING = 1.65
"""A waked rotor's wake grows upwards by this times its added turbulence, as a farm draws its wind
from above. It is the growth of sigma with the distance."""
SLOWING_EXPONENT = 2.5
"""A wake's thrust counts `U_0 / U` to this power in air that is slower than its rotor's."""

SPEEDING_EXPONENT = 2.0
"""The same in faster air, as Bernoulli's law gives it without friction."""
SIDEWAYS_MIXING = math.sqrt(LATERAL_PER_STREAMWISE * UPWARD_PER_STREAMWISE)
"""Like `UPWARD_MIXING`. It is the crosswind gust of a wake's eddies, which are round."""
REACH = 3.5
"""Standard deviations beyond the rotor's edge, at which a wake is dropped."""
TYPICAL_ADDED_TURBULENCE = 0.15
"""The intensity added at a waked source. It only decides how wide a wake is searched for."""
MIN_PARTICLES = 64
"""In final figures. Fewer make a cloud too narrow on average, which no scatter shows."""
MAX_SHARED_PARTICLES = 16384
CACHE_BYTES, BYTES_AT_ONCE = 300e6, 40e6
"""The bytes of particle clouds that are cached, and that are tracked at once."""


class _Tracking(NamedTuple):
    east: Array
    north: Array
    blend: Blend
    release: cloud.Release


def _clouds(
    common: tuple[TrackingGrid, _Tracking], job: tuple[Rotors, Array], advance: Advance
) -> Array:
    (grid, (east, north, blend, release)), (sources, far_edge) = common, job
    release = release._replace(far_edge=far_edge)
    out = np.empty((len(sources.x), len(east), len(release.stations), len(MOMENTS)), np.float32)
    cloud.track_clouds(grid, east, north, blend, sources, release, out)
    return out


class ParticleWakes(WakeModel):
    """The default wake model, in which a cloud of particles gives each wake its path and spread.

    Particles leave the rotor and follow the terrain flow, with the gusts of `cloud`. The cloud's
    centre is the wake's centre line. The wake is the rotor's disc blurred by a Gaussian that is
    wider than it is tall, with an image in the ground. At a distance x in m behind a rotor of
    diameter D::

        sigma_y^2     = sigma_py^2 + c_o CT D x + (0.63 I+ x)^2
        sigma_z^2     = sigma_pz^2 + c_o CT D x + (c_z I+ x)^2
        C (1 - eta C) = CT r^p / 2
        I+^2          = 0.13 deficit_s (1 - sqrt(1 - CT))

    `sigma_py^2` and `sigma_pz^2` are the cloud's variances in m2. `c_o` is `OWN_MIXING`, and `c_z`
    is `UPWARD_MIXING`. `I+` is the added turbulence at the source, from its own deficit
    `deficit_s`. C is the wake's depth and eta its `laws.shape_factor`. r is the particles' speed at
    the rotor over their speed at x, and p is `SLOWING_EXPONENT` or `SPEEDING_EXPONENT`. Deficits
    are averaged over the target's rotor, and add linearly.
    """

    def __post_init__(self) -> None:
        super().__post_init__()
        setup, blend, stability = self.setup, self.blend, self.stability
        tables = laws.gaussian_table(), laws.shape_table()
        mixing = OWN_MIXING, (SIDEWAYS_MIXING, UPWARD_MIXING)
        self.law = laws.Law(laws.PARTICLE, laws.LINEAR, laws.BY_AREA, *mixing, *tables)
        self.pressure = laws.PressureExponents(SLOWING_EXPONENT, SPEEDING_EXPONENT)
        self.shares_draws = setup.field.is_uniform
        tracked = self._tracked_direction = np.arange(len(self.east))
        if self.shares_draws:
            _, tracked, self._tracked_direction = np.unique(stability, True, True)
        count = len(tracked)
        usual, self.most_particles = self._particles_for(count)
        self.particles = particles = self.asked_particles or usual
        along = setup.outline @ np.array([self.east, self.north])
        diameter = min(kind.diameter for kind in setup.types)
        self.stations = cloud.stations(np.ptp(along, axis=0).max() / diameter)
        intensity = setup.settings.turbulence_intensity
        release = cloud.Release(
            self.stations,
            cloud.draw(np.random.default_rng(self.seed), count, len(self.stations), particles),
            np.full(count, np.inf) if self.shares_draws else along.max(axis=0),
            -1.0 if intensity is None else float(intensity),
            KAPPA / np.take(setup.max_length_scales, stability[tracked], mode="clip"),
        )
        halves = np.arange(0, self.stations[-1], 0.5)
        self.station_before = np.searchsorted(self.stations, halves, side="right") - 1
        """The index of the last station before each half diameter downwind."""
        flows = Blend(*(part[tracked] for part in blend))
        tracking = _Tracking(self.east[tracked], self.north[tracked], flows, release)
        self._tracked_count, self._far_edge = count, release.far_edge
        self._shared = tracking_grid(setup, blend).with_also(tracking)
        self._cache: OrderedDict[tuple[float, ...], Array] = OrderedDict()
        self._bytes_per_source = 4 * len(MOMENTS) * count * len(self.stations)
        # A cloud crosses half of the site on average.
        self._seconds_per_source = SECONDS_PER_STEP * count * particles * len(self.stations) / 2

    def _particles_for(self, directions: int) -> tuple[int, int]:
        """Return the usual and the largest count. Noise averages out, so a rose needs few."""
        settings, usual = self.setup.settings, max(MIN_PARTICLES, 2048 // directions)
        if self.searching:
            rough = usual if self.shares_draws else max(16, 128 // directions)
            return rough, rough
        if settings.particles:
            pooled = min(settings.particles * len(self.east) // directions, MAX_SHARED_PARTICLES)
            return (max(settings.particles, pooled),) * 2
        most = MAX_SHARED_PARTICLES if self.shares_draws else max(4 * MIN_PARTICLES, usual)
        return usual, most

    @contextmanager
    def only_among(self, targets: Layout) -> Iterator[None]:
        """End new clouds behind the last target, and cache them only within this context."""
        whole = self._cache, self._far_edge
        if not self.shares_draws:
            along = targets.xy @ np.array([self.east, self.north])
            self._cache, self._far_edge = self._cache.copy(), along.max(axis=0)
        try:
            yield
        finally:
            self._cache, self._far_edge = whole

    def clouds(self, sources: Layout) -> Array:
        """Return the moments `[source, direction, station, moment]` of each source's clouds.

        They are the offset to the left, the height above the ground, the lateral and the vertical
        variance, and the particles' RMS speed over that at the rotor. In a uniform flow equal
        rotors share them, and a class of stability has just one direction.
        """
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
                moments.copy()
                for part in workers.gather(_clouds, self._shared, jobs)
                for moments in part
            )
            self._cache.update(zip((keys[number] for number in new), tracked, strict=True))
            self.runs += len(new) * self._tracked_count
        found = np.stack([self._cache[key] for key in keys])
        for key in keys:
            self._cache.move_to_end(key)
        while len(self._cache) * self._bytes_per_source > CACHE_BYTES:
            self._cache.popitem(last=False)
        return found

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
        search = partial(
            _search,
            self.law,
            self.pressure,
            self.east,
            self.north,
            self.rotors(sources),
            self.clouds(sources.take(tracked)),
            cloud_of.ravel(),
            self._tracked_direction,
            self.rotors(targets),
            self.stations,
            self.station_before,
        )
        return collect_pairs(len(self.east), search)


@parallel_kernel
def _search(
    share: Share,
    law: laws.Law,
    pressure: laws.PressureExponents,
    east: Array,
    north: Array,
    sources: Rotors,
    moments: Array,
    cloud_of: Array,
    tracked_direction: Array,
    targets: Rotors,
    stations: Array,
    station_before: Array,
    cursor: Array,
    out: Pairs,
    write: bool,
) -> None:
    """Count or write the pairs, from each cloud's centre and variances at the target."""
    directions, numbers, hit, geometry = out
    widening = (TYPICAL_ADDED_TURBULENCE * SIDEWAYS_MIXING) ** 2
    for d in range(share.first, len(east), share.stride):
        pair, way = cursor[d], tracked_direction[d]
        for s in range(len(sources.x)):
            diameter, c = sources.diameter[s], cloud_of[s]
            for t in range(len(targets.x)):
                x, y = targets.x[t] - sources.x[s], targets.y[t] - sources.y[s]
                distance = x * east[d] + y * north[d]
                if distance <= ABREAST:
                    continue
                n = station_before[min(int(2 * distance / diameter), len(station_before) - 1)]
                spacing = stations[n + 1] - stations[n]
                late = min((distance / diameter - stations[n]) / spacing, 1.0)
                early = 1 - late
                across = y * east[d] - x * north[d]
                across -= early * moments[c, way, n, ACROSS] + late * moments[c, way, n + 1, ACROSS]
                lateral = (
                    early * moments[c, way, n, LATERAL] + late * moments[c, way, n + 1, LATERAL]
                )
                widest = lateral + distance * (law.shear_mixing * diameter + widening * distance)
                speed = early * moments[c, way, n, SPEED] + late * moments[c, way, n + 1, SPEED]
                slowing = 1 / max(speed, laws.SLOWEST_SURROUNDINGS)
                widest *= max(slowing, 1.0) ** 2
                if abs(across) - targets.diameter[t] / 2 > REACH * math.sqrt(widest):
                    continue
                if write:
                    height = (
                        early * moments[c, way, n, HEIGHT] + late * moments[c, way, n + 1, HEIGHT]
                    )
                    vertical = (
                        early * moments[c, way, n, VERTICAL]
                        + late * moments[c, way, n + 1, VERTICAL]
                    )
                    directions[pair], numbers[pair], hit[pair] = d, s, t
                    geometry[pair, 0], geometry[pair, 1] = distance, across
                    geometry[pair, 2] = targets.hub_height[t] - height
                    geometry[pair, 3] = targets.hub_height[t] + height
                    geometry[pair, 4], geometry[pair, 5] = lateral, vertical
                    deepening, _ = laws.log_of_thrust_factor(pressure, math.log(slowing))
                    geometry[pair, 6], geometry[pair, 7] = slowing, math.exp(deepening)
                pair += 1
        cursor[d] = pair
