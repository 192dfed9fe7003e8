"""Carries winds that were measured at one place through the flow to others."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from terrainwind._arrays import Array
from terrainwind.flow.field import BackgroundField, Mast
from terrainwind.wind.campaign import Level, Station
from terrainwind.wind.climate import Climate
from terrainwind.wind.series import SECTORS, WindSeries, sector_of

STEP = 0.5
"""Degrees."""
_AROUND = np.arange(0, 360 + STEP, STEP)


def place_of(station: Station, level: Level) -> Mast:
    return Mast(station.x, station.y, level.height)


class Winds(NamedTuple):
    direction: Array
    speed: Array
    classes: Array
    """`[class, wind]`: their shares of the time."""

    @classmethod
    def of_records(cls, series: WindSeries, climate: Climate) -> Winds:
        direction = series.whole_directions
        shares = climate.class_shares_in(direction, series.speed)
        return cls(direction, series.speed, shares / len(direction))

    @classmethod
    def of_climate(cls, climate: Climate) -> Winds:
        """Each narrow stretch of directions, with its mean speed."""
        bins = climate.bins(STEP, 0.25, by_class=True)
        time = bins.probability.sum(axis=1)
        speed = (bins.probability * bins.speeds).sum(axis=1) / time
        is_own = np.arange(len(climate.classes))[:, None] == bins.stability
        return cls(bins.directions, speed, is_own * time / time.sum())

    @property
    def weight(self) -> Array:
        return np.asarray(self.classes.sum(axis=0))


class Predicted(NamedTuple):
    """For each wind. NaN where its source was in an eddy."""

    direction: Array
    speed: Array
    turbulence_intensity: Array


class Transfer:
    def __init__(self, field: BackgroundField, source: Mast, targets: Sequence[Mast]) -> None:
        x, y, height = np.array(targets, float).T[..., None]
        self._tables = np.full((len(field.classes), len(targets), 3, len(_AROUND)), np.nan, complex)
        for table, each in zip(self._tables, field.classes, strict=True):
            own = each.with_mast(source)
            served = own.serves(_AROUND)
            wind = own(x, y, height, _AROUND[served])
            turn = np.exp(1j * np.radians(wind.direction - _AROUND[served]))
            table[..., served] = np.stack([turn, wind.speed, wind.turbulence_intensity], axis=1)

    def __call__(self, winds: Winds, target: int) -> Predicted:
        sums = np.zeros((3, len(winds.speed)), complex)
        for tables, share in zip(self._tables, winds.classes / winds.weight, strict=True):
            own = share > 0
            found = [np.interp(winds.direction[own], _AROUND, each) for each in tables[target]]
            sums[:, own] += share[own] * found
        turn, ratio, intensity = sums
        direction = (winds.direction + np.angle(turn, deg=True)) % 360
        return Predicted(direction, winds.speed * ratio.real, intensity.real)


def sums_by_sector(direction: Array, values: Array) -> Array:
    """For each of twelve sectors, and then for all."""
    sums = np.bincount(sector_of(direction, SECTORS), values, SECTORS)
    return np.append(sums, sums.sum())


def quotient(above: Array, below: Array) -> Array:
    """NaN where there is nothing to divide by."""
    return np.divide(above, below, out=np.full(np.shape(above), np.nan), where=below > 0)


def means_by_sector(direction: Array, values: Array, weight: Array) -> Array:
    return quotient(sums_by_sector(direction, values * weight), sums_by_sector(direction, weight))
