"""The free wind and its turbulence at hubs, by direction and by their own speed."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from terrainwind._arrays import Array
from terrainwind.energy.assessment import Assessment
from terrainwind.energy.masts.transfer import place_of
from terrainwind.flow.field import (
    BackgroundField,
    Mast,
    horizontal_speed,
    streamwise_deviation,
    turning,
)
from terrainwind.flow.region import SMALLEST_RADIUS, Region
from terrainwind.turbine.types import Layout
from terrainwind.wind.blend import Anemometers
from terrainwind.wind.campaign import Campaign, Level
from terrainwind.wind.local import LocalBins
from terrainwind.wind.series import SECTORS, WindSeries, sector_of
from terrainwind.wind.weibull import Weibull

STEADY_STEP = 0.05
"""m/s, in which listed speeds are counted."""
STORM_SHARE = 0.01
SPEED_BIN = 1.0


class WindRows:
    """The climate's narrow directions, each with the distribution of its speeds."""

    def __init__(self, assessment: Assessment) -> None:
        self.field, climate = assessment.setup.field, assessment.climate
        self.bins = bins = assessment.final_bins()
        self.width = climate.sector_width / climate.parts_per_sector(assessment.direction_step)
        """Degrees."""
        # A resource grid's speeds are already the means over whole sectors.
        sampled = bins.local.centres if isinstance(bins.local, LocalBins) else bins.directions
        self.blend = self.field.blend(sampled, bins.stability)
        self.heading = self.blend.heading + bins.directions - sampled
        table, speeds = bins.local.table if bins.local else bins.probability, bins.speeds[0]
        self.is_distributed = climate.is_distributed
        if climate.speed is not None:
            steps = np.rint(bins.speeds / STEADY_STEP).astype(int)
            speeds = STEADY_STEP * np.arange(steps.max() + 2)
            table = np.array(
                [np.bincount(*each, len(speeds)) for each in zip(steps, table, strict=True)]
            )
        self.step = float(speeds[1] - speeds[0])
        self.lowest = float(speeds[0]) - self.step / 2
        self.below = np.cumsum(np.pad(table, ((0, 0), (1, 0))), axis=1)
        """`[row, edge]`: the time under each edge of the speeds."""
        self.moments = table @ speeds[:, None] ** np.array([0, 1, 3])
        self.storms = _storms(bins.probability if bins.local else table)
        """Each direction's share of the strongest winds."""

    def at(self, positions: Layout) -> HubWind:
        flow = self.field.sample(*positions.hubs, self.blend).swapaxes(0, 1)
        speed_up = np.maximum(horizontal_speed(flow), 1e-9)
        if self.bins.local:
            rows, frequency = (each.swapaxes(0, 1) for each in self.bins.local.at(*positions.hubs))
        else:
            rows, frequency = np.arange(len(self.below))[None, :, None], np.ones((1, 1, 1))
        bearing = (self.heading + turning(flow)) % 360
        intensity = streamwise_deviation(flow) / speed_up
        return HubWind(self, speed_up, bearing, intensity, rows, frequency)


@dataclass(frozen=True, eq=False)
class HubWind:
    """Arrays are `[position, direction]`."""

    rows: WindRows
    speed_up: Array
    bearing: Array
    """Where the wind at the hub comes from, against grid north."""
    intensity: Array
    _row: Array
    _frequency: Array
    """As `Bins.local` has them, with a further axis of terms."""

    @cached_property
    def moments(self) -> Array:
        """`[order, position, direction]`: the time, and it times the mean speed and cube."""
        own = (self.rows.moments[self._row] * self._frequency[..., None]).sum(axis=2)
        return np.array([own[..., n] * self.speed_up**order for n, order in enumerate((0, 1, 3))])

    def time_below(self, speeds: Array) -> Array:
        """`[position, direction, speed]`, for hub speeds `[position, speed]`."""
        rows = self.rows
        place = (speeds[:, None] / self.speed_up[..., None] - rows.lowest) / rows.step
        place = np.clip(place, 0, rows.below.shape[1] - 1.000001)
        edge, flat = place.astype(np.int32), rows.below.ravel()
        place -= edge
        total = np.zeros(place.shape)
        for term in range(self._row.shape[2]):
            index = edge + self._row[..., term, None] * rows.below.shape[1]
            low = flat[index]
            total += self._frequency[..., term, None] * (low + place * (flat[index + 1] - low))
        return total

    def time_at(self, speeds: Array) -> Array:
        """Within half of `SPEED_BIN` of each."""
        upper, lower = (self.time_below(speeds + side * SPEED_BIN / 2) for side in (1, -1))
        return np.maximum(upper - lower, 0)

    def rose_at(self, speeds: Array) -> Array:
        """`p(direction | speed)`. A speed that never blows has the rose of all speeds."""
        time = self.time_at(speeds) if self.rows.is_distributed else np.zeros(speeds.shape[1])
        time = time + 1e-12 * self.moments[0][..., None]
        return np.asarray(time / time.sum(axis=1, keepdims=True))

    @cached_property
    def mean_speed(self) -> Array:
        time, speed, _ = self.moments.sum(axis=2)
        return np.asarray(speed / time)

    @cached_property
    def weibull(self) -> Weibull:
        """The distribution of all directions together."""
        time, _, cube = self.moments.sum(axis=2)
        above = 1 - self.time_below(self.mean_speed[:, None]).sum(axis=(1, 2)) / time
        return Weibull.of_wind_atlas(self.mean_speed, cube / time, above)

    @property
    def storm_speed_up(self) -> Array:
        return np.asarray(self.speed_up @ self.rows.storms)

    @cached_property
    def sector_shares(self) -> Array:
        """`[position, direction, sector]`: how much of each direction lies in each local sector."""
        centres = self.rows.field.north + 360 / SECTORS * np.arange(SECTORS)
        # The nudge puts a wind from the very edge of two sectors into the second.
        return overlap(self.bearing[..., None] + 1e-6, self.rows.width, centres, 360 / SECTORS)

    @property
    def energy_by_sector(self) -> Array:
        """`[position, sector]`, as shares."""
        around = (self.bearing - self.rows.field.north) * SECTORS / 360 + 0.5
        count = len(around)
        sector = np.floor(around).astype(int) % SECTORS + SECTORS * np.arange(count)[:, None]
        energy = np.bincount(sector.ravel(), self.moments[2].ravel(), count * SECTORS)
        energy = energy.reshape(count, SECTORS)
        return np.asarray(energy / np.maximum(energy.sum(axis=1, keepdims=True), 1e-300))


def _storms(probability: Array) -> Array:
    above = np.cumsum(probability[:, ::-1], axis=1)
    stormy = above[:, np.searchsorted(above.sum(axis=0), STORM_SHARE * probability.sum())]
    return np.asarray(stormy / stormy.sum())


def overlap(bearing: Array, width: float, centre: Array, window: float) -> Array:
    """The share of `width` degrees about each bearing that lies in a window about the centre."""
    apart = np.abs((bearing - centre + 180) % 360 - 180)
    inside = np.minimum((width + window) / 2 - apart, window)
    return np.asarray(np.clip(inside / max(width, 1e-9), 0, 1))


QUANTILE = 1.28
"""Standard deviations above the mean, which nine records in ten stay under."""
USUAL_SPREAD = 0.53
"""m/s: the standard deviation of sigma without a mast. Real ones have 0.46 to 0.61."""
FEWEST_RECORDS = 50
"""In a bin of 1 m/s."""
SPEEDS = np.arange(41.0)
TRUSTED_RECORDS = 10
"""A sector with so many is known half by its own, and half by those of all."""
_ROUNDS, _SPARSELY = 10, 37


class Ambient(NamedTuple):
    """The mean and the spread of the ambient sigma, in m/s.

    Both broadcast to `[position, direction, speed]`.
    """

    mean: Array
    spread: Array

    def representative(self, complexity_factor: Array) -> Array:
        """`sigma_c = C_CT (mean + 1.28 spread)`."""
        return np.asarray(complexity_factor[:, None, None] * (self.mean + QUANTILE * self.spread))

    def in_large_farm(self, speed: Array, thrust: Array, spacings: tuple[float, float]) -> Ambient:
        """`(sqrt(s_w^2 + s^2) + s) / 2`, with `s_w = 0.36 V / (1 + 0.2 sqrt(d_r d_f / Ct))`."""
        root = np.sqrt(thrust)
        own = 0.36 * speed * root / (root + 0.2 * np.sqrt(np.prod(spacings)))
        return self._replace(mean=(np.hypot(own[:, None], self.mean) + self.mean) / 2)


@dataclass(frozen=True, eq=False)
class MastTurbulence:
    """What masts have measured, `[mast, direction, speed]`, in the climate's rows and `SPEEDS`.

    Fatigue goes with about the tenth power of sigma, so sectors must never be pooled.
    """

    levels: Sequence[Level]
    anemometers: Anemometers
    ratio: Array
    """The mean intensity over the flow's."""
    spread: Array
    """The standard deviation of sigma, in m/s."""

    @classmethod
    def of(cls, rows: WindRows, campaign: Campaign | None) -> MastTurbulence | None:
        """From the highest level of each mast that has enough records of it."""
        levels, places, tables = [], [], []
        for station in campaign.measuring if campaign else ():
            found = ((level, _by_sector(level)) for level in station.levels)
            if highest := next(((level, own) for level, own in found if own is not None), None):
                levels.append(highest[0])
                places.append(place := place_of(station, highest[0]))
                wind = rows.at(Layout.of(*place) if station.name else _around(place, rows.field))
                intensity, spread = wind.sector_shares.mean(axis=0) @ highest[1]
                tables.append((intensity / wind.intensity.mean(axis=0)[:, None], spread))
        if not campaign or not tables:
            return None
        anemometers = Anemometers(np.array(places, float), campaign.distance_power)
        return cls(levels, anemometers, *np.swapaxes(tables, 0, 1))

    def at(self, positions: Layout, speeds: Array) -> tuple[Array, Array]:
        """Ratio and spread `[position, direction, speed]`, at hub speeds `[position, speed]`."""
        weights = self.anemometers.weights(*positions.hubs)[..., None, None]
        steps = np.maximum(1 - np.abs(np.minimum(speeds, SPEEDS[-1])[:, None] - SPEEDS[:, None]), 0)
        ratio, spread = (
            sum((weights[:, n] * (own @ steps) for n, own in enumerate(table)), np.zeros(1))
            for table in (self.ratio, self.spread)
        )
        return ratio, spread


def _around(place: Mast, field: BackgroundField) -> Layout:
    """A series without a position stands for the region."""
    x, y, _ = Region(place.x, place.y, SMALLEST_RADIUS / 2, place.height).points()
    x, y = x[::_SPARSELY], y[::_SPARSELY]
    is_solved = field.covers(x, y, np.full(len(x), place.height))
    return Layout.of(x[is_solved], y[is_solved], place.height)


def with_turbulence(level: Level) -> WindSeries | None:
    series = level.measured
    if series is None or series.intensity is None:
        return None
    return series.take(np.isfinite(series.intensity) & series.has_direction)


def _by_sector(level: Level) -> Array | None:
    """`[2, sector, speed]`: the mean intensity, and the spread of sigma about that in m/s."""
    series = with_turbulence(level)
    if series is None or series.intensity is None:
        return None
    step = np.minimum(np.rint(series.speed), SPEEDS[-1]).astype(int)
    if not (counts := (np.bincount(step)[step] >= FEWEST_RECORDS) & (step > 0)).any():
        return None
    cells, intensity = (
        (sector_of(series.direction, SECTORS)[counts], step[counts]),
        series.intensity[counts],
    )
    mean = _product_fit(intensity, *cells)
    variance = _product_fit(((intensity - mean[cells]) * series.speed[counts]) ** 2, *cells)
    return np.array([mean, np.sqrt(variance)])


def _product_fit(values: Array, sector: Array, step: Array) -> Array:
    """`[sector, speed]`: a factor for each sector times one for each speed, which keep the sums.

    A table of plain means would be empty in the strong winds of most sectors. A speed without
    records takes the factor of its neighbours.
    """
    steps, step = np.unique(step, return_inverse=True)
    of_sector, prior = np.ones(SECTORS), TRUSTED_RECORDS * values.mean() + 1e-30
    for _ in range(_ROUNDS):
        of_speed = np.bincount(step, values) / np.bincount(step, of_sector[sector])
        found, expected = (np.bincount(sector, each, SECTORS) for each in (values, of_speed[step]))
        of_sector = (found + prior) / (expected + prior)
    return np.outer(of_sector, np.interp(SPEEDS, steps, of_speed))
