"""The turbulence without wakes: its mean and its spread, from the flow and from masts."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from terrainwind._arrays import Array
from terrainwind.energy.masts.transfer import place_of
from terrainwind.flow.field import BackgroundField, Mast
from terrainwind.flow.region import SMALLEST_RADIUS, Region
from terrainwind.siting.loads.hub_wind import WindRows
from terrainwind.turbine.types import Layout
from terrainwind.wind.blend import Anemometers
from terrainwind.wind.campaign import Campaign, Level
from terrainwind.wind.series import SECTORS, WindSeries, sector_of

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
