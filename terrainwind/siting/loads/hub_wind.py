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
from terrainwind.flow.field import Mast, horizontal_speed, streamwise_deviation, turning
from terrainwind.flow.region import MIN_RADIUS, Region
from terrainwind.turbine.types import Layout
from terrainwind.wind.blend import Anemometers
from terrainwind.wind.campaign import Campaign, Level
from terrainwind.wind.grid import LocalBins
from terrainwind.wind.series import SECTORS, WindSeries, sector_of
from terrainwind.wind.weibull import Weibull

FIXED_SPEED_STEP = 0.05
"""The bin in m/s for a climate of fixed speeds."""
STORM_SHARE = 0.01
"""The share of the strongest winds whose speed-up holds for the extreme wind."""
SPEED_BIN = 1.0

QUANTILE = 1.28
"""Standard deviations above the mean, which nine records in ten stay under."""
DEFAULT_SPREAD = 0.53
"""m/s: the standard deviation of sigma without a mast. Real ones have 0.46 to 0.61."""
MIN_RECORDS = 50
"""The records that a mast needs in a bin of 1 m/s."""
SPEEDS = np.arange(41.0)
TRUSTED_RECORDS = 10
"""With so many records, a sector's own turbulence weighs as much as that of all sectors."""
_FIT_ROUNDS, _REGION_STRIDE = 10, 37


class DirectionBins:
    """The wind climate in narrow direction bins, each with the distribution of its speeds."""

    def __init__(self, assessment: Assessment) -> None:
        self.field, climate = assessment.setup.field, assessment.climate
        self.bins = bins = assessment.final_bins()
        self.width = climate.sector_width / climate.parts_per_sector(assessment.direction_step)
        """The width of a direction, in degrees."""
        # A resource grid's speeds are already the means over whole sectors.
        sampled = bins.local.centres if isinstance(bins.local, LocalBins) else bins.directions
        self.blend = self.field.blend(sampled, bins.stability)
        self.heading = self.blend.heading + bins.directions - sampled
        table, speeds = bins.local.table if bins.local else bins.probability, bins.speeds[0]
        self.is_distributed = climate.is_distributed
        if climate.speed is not None:
            steps = np.rint(bins.speeds / FIXED_SPEED_STEP).astype(int)
            speeds = FIXED_SPEED_STEP * np.arange(steps.max() + 2)
            table = np.array(
                [np.bincount(*each, len(speeds)) for each in zip(steps, table, strict=True)]
            )
        self.step = float(speeds[1] - speeds[0])
        self.lowest = float(speeds[0]) - self.step / 2
        self.below = np.cumsum(np.pad(table, ((0, 0), (1, 0))), axis=1)
        """`[row, edge]`: the share of the time below each edge of the speed bins."""
        self.moments = table @ speeds[:, None] ** np.array([0, 1, 3])
        probability = bins.probability if bins.local else table
        above = np.cumsum(probability[:, ::-1], axis=1)
        stormy = above[:, np.searchsorted(above.sum(axis=0), STORM_SHARE * probability.sum())]
        self.storms = stormy / stormy.sum()
        """Each direction's share of the strongest winds."""


class HubWind:
    """The free wind at hubs. Arrays are `[position, direction]` unless stated."""

    def __init__(self, rows: DirectionBins, positions: Layout) -> None:
        flow = rows.field.sample(*positions.hubs, rows.blend).swapaxes(0, 1)
        self.rows = rows
        self.speed_up = np.maximum(horizontal_speed(flow), 1e-9)
        self.bearing = (rows.heading + turning(flow)) % 360
        """Where the wind at the hub comes from, against grid north."""
        self.intensity = streamwise_deviation(flow) / self.speed_up
        # A hub's distribution is a weighted sum of rows, as in `Bins.local`. The terms come last.
        self._row, self._frequency = np.arange(len(rows.below))[None, :, None], np.ones((1, 1, 1))
        if local := rows.bins.local:
            self._row, self._frequency = (each.swapaxes(0, 1) for each in local.at(*positions.hubs))

    @cached_property
    def moments(self) -> Array:
        """The moments 0, 1 and 3 of the speed, weighted by time: `[3, position, direction]`."""
        own = (self.rows.moments[self._row] * self._frequency[..., None]).sum(axis=2)
        return np.array([own[..., n] * self.speed_up**order for n, order in enumerate((0, 1, 3))])

    def time_below(self, speeds: Array) -> Array:
        """Return the share of the time below each speed, `[position, direction, speed]`."""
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

    def rose_at(self, speeds: Array) -> Array:
        """Return `p(direction | speed)`. A speed that never blows has the rose of all speeds."""
        time = np.zeros(speeds.shape[1])
        if self.rows.is_distributed:
            upper, lower = (self.time_below(speeds + side * SPEED_BIN / 2) for side in (1, -1))
            time = np.maximum(upper - lower, 0)
        time = time + 1e-12 * self.moments[0][..., None]
        return time / time.sum(axis=1, keepdims=True)

    @cached_property
    def mean_speed(self) -> Array:
        time, speed, _ = self.moments.sum(axis=2)
        return speed / time

    @cached_property
    def weibull(self) -> Weibull:
        """The Weibull distribution of all directions together."""
        time, _, cube = self.moments.sum(axis=2)
        above = 1 - self.time_below(self.mean_speed[:, None]).sum(axis=(1, 2)) / time
        return Weibull.from_wind_atlas_fit(self.mean_speed, cube / time, above)

    @property
    def storm_speed_up(self) -> Array:
        """The mean speed-up of each hub in the strongest winds."""
        return self.speed_up @ self.rows.storms

    @cached_property
    def sector_shares(self) -> Array:
        """The share of each direction in each local sector, `[position, direction, sector]`."""
        width, sector = self.rows.width, 360 / SECTORS
        centres = self.rows.field.north + sector * np.arange(SECTORS)
        # The nudge puts a wind from the very edge of two sectors into the second.
        apart = np.abs((self.bearing[..., None] + 1e-6 - centres + 180) % 360 - 180)
        return np.clip(np.minimum((width + sector) / 2 - apart, sector) / max(width, 1e-9), 0, 1)

    @property
    def energy_by_sector(self) -> Array:
        """The share of the wind's energy in each local sector, `[position, sector]`."""
        around = (self.bearing - self.rows.field.north) * SECTORS / 360 + 0.5
        count = len(around)
        sector = np.floor(around).astype(int) % SECTORS + SECTORS * np.arange(count)[:, None]
        energy = np.bincount(sector.ravel(), self.moments[2].ravel(), count * SECTORS)
        energy = energy.reshape(count, SECTORS)
        return energy / np.maximum(energy.sum(axis=1, keepdims=True), 1e-300)


class Ambient(NamedTuple):
    """The mean and the spread of the ambient sigma, in m/s.

    Both broadcast to `[position, direction, speed]`.
    """

    mean: Array
    spread: Array

    def representative(self, complexity_factor: Array) -> Array:
        """Return the representative ambient sigma, after IEC 61400-1.

        It is the 90% quantile, raised in complex terrain::

            sigma_c = C_CT (mean + 1.28 spread)

        Args:
            complexity_factor: The correction `C_CT` for complex terrain, `[position]`.

        Returns:
            `sigma_c` in m/s, `[position, direction, speed]`.
        """
        return complexity_factor[:, None, None] * (self.mean + QUANTILE * self.spread)

    def in_large_farm(self, speed: Array, thrust: Array, spacings: tuple[float, float]) -> Ambient:
        """Return the ambient turbulence inside a large farm, after IEC 61400-1.

        The farm as a whole adds `sigma_w` to the mean, and the spread stays::

            sigma_w = 0.36 V / (1 + 0.2 sqrt(d_r d_f / CT))
            mean' = (sqrt(sigma_w^2 + mean^2) + mean) / 2

        Args:
            speed: The hub speeds `V` in m/s, `[position, speed]`.
            thrust: The thrust coefficients `CT` at those speeds.
            spacings: The spacings `d_r` and `d_f` in and between the rows, in diameters.
        """
        root = np.sqrt(thrust)
        own = 0.36 * speed * root / (root + 0.2 * np.sqrt(np.prod(spacings)))
        return self._replace(mean=(np.hypot(own[:, None], self.mean) + self.mean) / 2)


@dataclass(frozen=True, eq=False)
class MastTurbulence:
    """The turbulence that masts measured, `[mast, direction, speed]`, at the `SPEEDS`.

    Fatigue goes with about the tenth power of sigma, so sectors must never be pooled.
    """

    levels: Sequence[Level]
    anemometers: Anemometers
    ratio: Array
    """The mean intensity over the flow's."""
    spread: Array
    """The standard deviation of sigma, in m/s."""

    @classmethod
    def of(cls, rows: DirectionBins, campaign: Campaign | None) -> MastTurbulence | None:
        """Tabulate the highest level of each mast that has enough records of turbulence."""
        levels, places, tables = [], [], []
        for station in campaign.measuring if campaign else ():
            for level in station.levels:
                if (measured := _turbulence_table(level)) is not None:
                    levels.append(level)
                    places.append(place := place_of(station, level))
                    at = Layout.of(*place) if station.name else _regional_positions(place, rows)
                    wind = HubWind(rows, at)
                    intensity, spread = wind.sector_shares.mean(axis=0) @ measured
                    tables.append((intensity / wind.intensity.mean(axis=0)[:, None], spread))
                    break
        if not campaign or not tables:
            return None
        anemometers = Anemometers(np.array(places, float), campaign.distance_power)
        return cls(levels, anemometers, *np.swapaxes(tables, 0, 1))

    def at(self, positions: Layout, speeds: Array) -> tuple[Array, Array]:
        """Return the ratio and the spread at hubs, each `[position, direction, speed]`."""
        weights = self.anemometers.weights(*positions.hubs)[..., None, None]
        steps = np.maximum(1 - np.abs(np.minimum(speeds, SPEEDS[-1])[:, None] - SPEEDS[:, None]), 0)
        ratio, spread = (
            sum((weights[:, n] * (own @ steps) for n, own in enumerate(table)), np.zeros(1))
            for table in (self.ratio, self.spread)
        )
        return ratio, spread


def _regional_positions(place: Mast, rows: DirectionBins) -> Layout:
    """Return points all over the region, for a series that has no position of its own."""
    x, y, _ = Region(place.x, place.y, MIN_RADIUS / 2, place.height).points()
    x, y = x[::_REGION_STRIDE], y[::_REGION_STRIDE]
    is_solved = rows.field.covers(x, y, np.full(len(x), place.height))
    return Layout.of(x[is_solved], y[is_solved], place.height)


def with_turbulence(level: Level) -> WindSeries | None:
    """Return a level's records that have both a turbulence intensity and a direction."""
    series = level.measured
    if series is None or series.intensity is None:
        return None
    return series.take(np.isfinite(series.intensity) & series.has_direction)


def _turbulence_table(level: Level) -> Array | None:
    """Return the mean intensity and the spread of sigma in m/s, as `[2, sector, speed]`."""
    series = with_turbulence(level)
    if series is None or series.intensity is None:
        return None
    step = np.minimum(np.rint(series.speed), SPEEDS[-1]).astype(int)
    if not (used := (np.bincount(step)[step] >= MIN_RECORDS) & (step > 0)).any():
        return None
    cells = sector_of(series.direction, SECTORS)[used], step[used]
    intensity = series.intensity[used]
    mean = _product_fit(intensity, *cells)
    variance = _product_fit(((intensity - mean[cells]) * series.speed[used]) ** 2, *cells)
    return np.array([mean, np.sqrt(variance)])


def _product_fit(values: Array, sector: Array, step: Array) -> Array:
    """Fit a table `[sector, speed]` as a factor for each sector times one for each speed.

    A table of plain means would be empty in the strong winds of most sectors. The fit keeps the
    sums, and a speed without records takes the factor of its neighbours.
    """
    steps, step = np.unique(step, return_inverse=True)
    of_sector, prior = np.ones(SECTORS), TRUSTED_RECORDS * values.mean() + 1e-30
    for _ in range(_FIT_ROUNDS):
        of_speed = np.bincount(step, values) / np.bincount(step, of_sector[sector])
        found, expected = (np.bincount(sector, each, SECTORS) for each in (values, of_speed[step]))
        of_sector = (found + prior) / (expected + prior)
    return np.outer(of_sector, np.interp(SPEEDS, steps, of_speed))
