"""Anemometers at one height, averaged outside each one's tower shadow."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from terrainwind._arrays import Array
from terrainwind.wind.mast.sensor import Sensor, Status
from terrainwind.wind.series import sector_of

SHADOW_WIDTH = 60.0
"""Degrees, as is customary for a lattice tower."""
BINS = 36
FEWEST_IN_A_BIN = 10
SLOWEST_COMPARED = 4.0
"""m/s."""
SHALLOWEST_SHADOW = 0.03
"""A share of the speed. A tower distorts the flow by less on its other sides."""
FAILED_RATIO, FAILED_GAP = 0.7, 1.5
"""A cup so far below its partner, as a ratio and in m/s, is dragging or iced."""


def ratios_by_direction(top: Array, bottom: Array, direction: Array) -> tuple[float, Array]:
    """Return the ratio of two speeds' sums: the median over the bins of direction, and each bin's
    or else NaN.
    """
    both = np.minimum(top, bottom) >= SLOWEST_COMPARED
    both &= np.isfinite(direction)
    sector = sector_of(direction[both], BINS)
    above, below = (np.bincount(sector, each[both], BINS) for each in (top, bottom))
    is_known = np.bincount(sector, minlength=BINS) >= FEWEST_IN_A_BIN
    ratios = np.where(is_known, above / np.maximum(below, 1e-9), np.nan)
    return float(np.nanmedian(ratios)) if is_known.any() else 1.0, ratios


def shadow_of(sensor: Sensor, partner: Sensor, direction: Array) -> Array:
    """The wind direction in which the tower is upwind, by record: from its boom, or the data."""
    usual, ratios = ratios_by_direction(sensor.values, partner.values, direction)
    deficit, found = np.nan_to_num(1 - ratios / usual).clip(0), np.nan
    if deficit.max() >= SHALLOWEST_SHADOW:
        near = deficit.argmax() + np.arange(-2, 3)
        found = np.average(near, weights=deficit[near % BINS] ** 2) * 360 / BINS % 360
    boom = np.full(1, np.nan) if sensor.boom is None else sensor.boom
    return np.where(np.isnan(boom), found, (boom + 180) % 360)


def selective_average(sensors: Sequence[Sensor], direction: Array) -> tuple[Sensor, list[float]]:
    """The mean of those that are clear of the tower; and each one's last shadow, or NaN.

    Where one works alone, it is scaled as it compares with that mean in such a wind. To leave its
    shadowed records out would take a sector out of the rose.
    """
    shadows = [
        shadow_of(each, sensors[number - 1], direction) for number, each in enumerate(sensors)
    ]
    speeds = np.array([each.values for each in sensors])
    fastest = np.fmax.reduce(speeds)
    is_clear = np.array(
        [~(np.abs(np.abs(direction - each) - 180) >= 180 - SHADOW_WIDTH / 2) for each in shadows]
    )
    is_clear &= speeds >= np.minimum(FAILED_RATIO * fastest, fastest - FAILED_GAP)
    counted = np.where(is_clear.any(axis=0), is_clear, speeds == fastest)
    speed, is_alone = _mean(speeds, counted), np.isfinite(speeds).sum(axis=0) == 1
    for own in speeds if is_alone.any() else ():
        usual, ratios = ratios_by_direction(np.where(is_alone, np.nan, speed), own, direction)
        records = np.flatnonzero(is_alone & np.isfinite(own))
        ratio = ratios[sector_of(np.nan_to_num(direction[records]), BINS)]
        speed[records] *= np.where(np.isnan(ratio + direction[records]), usual, ratio)
    state = np.min([each.state for each in sensors], axis=0)
    intensities = [each.intensity for each in sensors if each.intensity is not None]
    intensity = None
    if intensities:
        has_own = [each.intensity is not None for each in sensors]
        intensity = _mean(np.array(intensities), is_clear[has_own] & np.isfinite(intensities))
    readings = np.where(state == Status.KEPT, speed, sensors[0].readings)
    name = " and ".join(each.name for each in sensors)
    both = replace(
        sensors[0],
        name=name,
        readings=readings,
        state=state,
        intensity=intensity,
        intensity_name=" and ".join(filter(None, (each.intensity_name for each in sensors))),
    )
    return both, [float(each[-1]) for each in shadows]


def _mean(values: Array, counted: Array) -> Array:
    with np.errstate(invalid="ignore"):
        return np.asarray(np.where(counted, values, 0).sum(axis=0) / counted.sum(axis=0))
