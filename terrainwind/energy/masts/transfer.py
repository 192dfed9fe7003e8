"""Carries winds and climates that were measured at one place through the flow to others.

A farm's wakes depend only on the wind that blows, whoever measured it. So one set of winds serves
all masts, and each turbine counts them by its own blend of the masts' probabilities.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from terrainwind._arrays import Array
from terrainwind.errors import SettingError
from terrainwind.flow.field import BackgroundField, Mast
from terrainwind.wind.blend import MastBlend
from terrainwind.wind.campaign import Campaign, Level, Station
from terrainwind.wind.climate import Climate, part_offsets
from terrainwind.wind.histogram import (
    FINEST_PART,
    MAX_BIN_SPEED,
    STEPS_PER_SPEED,
    Histogram,
    linear_bin_weights,
)
from terrainwind.wind.sectors import joint_histogram, overlaps
from terrainwind.wind.series import SECTORS, WindSeries, sector_of

STEP = 0.5
"""Degrees."""
_AROUND = np.arange(0, 360 + STEP, STEP)


def place_of(station: Station, level: Level) -> Mast:
    return Mast(station.x, station.y, level.height)


class WindRecords(NamedTuple):
    direction: Array
    speed: Array
    classes: Array
    """`[class, wind]`: their shares of the time."""

    @classmethod
    def of_records(cls, series: WindSeries, climate: Climate) -> WindRecords:
        direction = series.filled_directions
        shares = climate.class_shares_in(direction, series.speed)
        return cls(direction, series.speed, shares / len(direction))

    @classmethod
    def of_climate(cls, climate: Climate) -> WindRecords:
        """Each narrow stretch of directions, with its mean speed."""
        bins = climate.bins(STEP, 0.25, by_class=True)
        time = bins.probability.sum(axis=1)
        speed = (bins.probability * bins.speeds).sum(axis=1) / time
        is_own = np.arange(len(climate.classes))[:, None] == bins.stability
        return cls(bins.directions, speed, is_own * time / time.sum())

    @property
    def weight(self) -> Array:
        return self.classes.sum(axis=0)


class Predicted(NamedTuple):
    """For each wind. NaN where its source was in an eddy."""

    direction: Array
    speed: Array
    turbulence_intensity: Array


class Transfer:
    """The flow's speed ratio, turning and turbulence from one mast to others, by direction."""

    def __init__(self, field: BackgroundField, source: Mast, targets: Sequence[Mast]) -> None:
        x, y, height = np.array(targets, float).T[..., None]
        self._tables = np.full((len(field.classes), len(targets), 3, len(_AROUND)), np.nan, complex)
        for table, each in zip(self._tables, field.classes, strict=True):
            own = each.with_mast(source)
            served = own.serves(_AROUND)
            wind = own(x, y, height, _AROUND[served])
            turn = np.exp(1j * np.radians(wind.direction - _AROUND[served]))
            table[..., served] = np.stack([turn, wind.speed, wind.turbulence_intensity], axis=1)

    def __call__(self, winds: WindRecords, target: int) -> Predicted:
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


MAX_MISMATCH = 30.0
"""Degrees between a mast's inflow and that which the first mast takes for the same wind."""
MAX_MISMATCHED = 0.02
MIN_RATIO = 0.05


def carry_climates(campaign: Campaign, field: BackgroundField, direction_step: float) -> Climate:
    """Carry every mast's climate through the flow to the first mast, and join them."""
    first = campaign.datum.climate
    if len(campaign.blended) < 2:
        return first
    frame, classes = campaign.sectors, len(first.classes)
    centres, width = frame.directions, frame.sector_width
    offsets = frame.offsets_in_sector(max(direction_step, FINEST_PART))
    targets = (centres[:, None] + offsets).ravel() % 360
    carried = [
        [
            _carried(*source, each, number, targets)
            for number, each in enumerate(field.uncalibrated.classes)
        ]
        for source in campaign.blended
    ]
    longest = max(rows.shape[1] for own in carried for rows in own)
    winds = []
    for own, (_, level) in zip(carried, campaign.blended, strict=True):
        rows = np.concatenate(
            [np.pad(each, ((0, 0), (0, longest - each.shape[1]))) for each in own]
        )
        bin_width = level.climate.histogram.bin_width if level.climate.histogram else 0.0
        winds.append(Histogram(rows.reshape(-1, len(offsets), longest), bin_width))
    shares = sum((each.shares for each in winds[1:]), winds[0].shares) / len(winds)
    return Climate(
        np.tile(centres, classes),
        shares.sum(axis=(1, 2)),
        sector_width=width,
        classes=first.classes,
        stability=np.repeat(np.arange(classes), len(centres)),
        histogram=Histogram(
            shares, float(np.mean([each.bin_width for each in winds]))
        ).normalized(),
        masts=MastBlend(campaign.anemometers, winds),
    )


def _carried(
    station: Station, level: Level, field: BackgroundField, stability: int, targets: Array
) -> Array:
    """`[target direction, speed]`: the shares of all the time, in one class.

    Speeds are scaled by the target direction's own ratio, which the flow undoes at this mast. So
    it gets its speeds back exactly, however coarse the directions are.
    """
    climate, place = level.climate.as_histogram(), place_of(station, level)
    winds = joint_histogram(climate)
    own = np.broadcast_to(climate.stability, climate.direction.shape)
    parts = winds.shares.shape[1]
    pieces = max(math.ceil(climate.sector_width / parts / STEP), 1)
    offsets = part_offsets(parts * pieces, climate.sector_width)
    directions = ((climate.direction[own == stability, None] + offsets) % 360).reshape(-1, pieces)
    rows = winds.shares[own == stability].reshape(len(directions), -1)
    blows = rows.any(axis=1)
    directions, rows = directions[blows].ravel(), rows[blows]
    if not blows.any():
        return np.zeros((len(targets), 2))
    seen = _at_datum(station, place, field, directions, rows.sum(axis=1).repeat(pieces) / pieces)
    shares = overlaps(seen, climate.sector_width / (parts * pieces), targets, 360 / len(targets))
    shares = np.where(shares > 1e-6, shares, 0)
    rows = (shares / shares.sum(axis=0)).reshape(len(targets), -1, pieces).mean(axis=2) @ rows
    blows = np.flatnonzero(rows.any(axis=1))
    ratios = np.maximum(field(*place, targets[blows]).speed, MIN_RATIO)
    steps = np.arange(rows.shape[1])
    count = int(min(steps[-1] / ratios.min(), MAX_BIN_SPEED * STEPS_PER_SPEED)) + 2
    carried = np.zeros((len(targets), count))
    for row, ratio in zip(blows, ratios, strict=True):
        carried[row] = rows[row] @ linear_bin_weights(steps / ratio, count)
    return carried


def _at_datum(
    station: Station, place: Mast, field: BackgroundField, directions: Array, time: Array
) -> Array:
    """The directions that the first mast has, when this one has `directions`."""
    assert field.mast
    own = field.with_mast(place)
    if not (served := own.serves(directions)).all():
        raise SettingError(
            "mast",
            None,
            f"in wind from {directions[~served][0]:.0f} degrees, the flow at {place.height:g} m on {station.name!r} is reversed or almost still, so its speeds say nothing of the rest of the site. Leave that height out, or set blend = false for that mast.",
        )
    seen = own(*field.mast, directions).direction
    mismatch = (field.blend(seen).heading - own.blend(directions).heading + 180) % 360 - 180
    if time @ (lost := np.abs(mismatch) > MAX_MISMATCH) > MAX_MISMATCHED:
        raise SettingError(
            "mast",
            None,
            f"when {station.name!r} has wind from {directions[lost][0]:.0f} degrees, the first mast is in an eddy, and cannot tell the flow's direction. Put the most exposed mast first.",
        )
    return seen
