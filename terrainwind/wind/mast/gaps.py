"""Fills a sensor's gaps from the other heights of its mast."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from terrainwind._arrays import Array
from terrainwind.wind.mast.sensor import Sensor, Status
from terrainwind.wind.series import SECTORS, sector_of

FEWEST_CONCURRENT, FEWEST_IN_A_SECTOR = 500, 100
LEAST_CORRELATION = 0.9
"""The least correlation of two anemometers.

For two vanes, it is the length of the mean of their difference.
"""


def filled_speeds(sensor: Sensor, others: Sequence[Sensor], direction: Array) -> Sensor:
    """By least squares in each sector. `others` come from the nearest in height.

    The two nearest serve together if they can: their difference is the shear of the moment, which
    a short campaign's mean shear would miss in other seasons.
    """
    if sensor.is_used.all():
        return sensor
    speed = sensor.values.copy()
    sector = np.where(np.isnan(direction), SECTORS, sector_of(np.nan_to_num(direction), SECTORS))
    for donors in [others[:2], *([each] for each in others)] if others else ():
        is_known = np.all([each.is_used for each in donors], axis=0)
        shared, gaps = is_known & sensor.is_used, is_known & np.isnan(speed)
        if shared.sum() < FEWEST_CONCURRENT or not gaps.any():
            continue
        fitted, lacking = (
            np.column_stack([np.ones(part.sum()), *(each.readings[part] for each in donors)])
            for part in (shared, gaps)
        )
        measured, own, wanted = sensor.readings[shared], sector[shared], sector[gaps]
        overall = _coefficients(fitted, measured)
        if np.var(measured - fitted @ overall) >= (1 - LEAST_CORRELATION**2) * np.var(measured):
            continue
        found = lacking @ overall
        for number in np.intersect1d(wanted, np.arange(SECTORS)):
            if (within := own == number).sum() >= FEWEST_IN_A_SECTOR:
                line = _coefficients(fitted[within], measured[within])
                found[wanted == number] = lacking[wanted == number] @ line
        speed[gaps] = np.maximum(found, 0)
    return _with_filled(sensor, speed)


def _coefficients(speeds: Array, measured: Array) -> Array:
    return np.linalg.lstsq(speeds.T @ speeds, speeds.T @ measured, rcond=1e-9)[0]


def filled_directions(vane: Sensor, others: Sequence[Sensor], speed: Array) -> Sensor:
    """Each other vane is turned by its mean difference, which counts by the speed."""
    if vane.is_used.all():
        return vane
    direction = vane.values.copy()
    for other in others:
        shared, gaps = vane.is_used & other.is_used & (speed > 0), np.isnan(direction)
        if shared.sum() >= FEWEST_CONCURRENT and (gaps & other.is_used).any():
            turns = np.radians(vane.readings[shared] - other.readings[shared])
            turn = np.average(np.exp(1j * turns), weights=speed[shared])
            if abs(turn) >= LEAST_CORRELATION:
                direction[gaps] = (other.values[gaps] + np.angle(turn, deg=True)) % 360
    return _with_filled(vane, direction)


def _with_filled(sensor: Sensor, values: Array) -> Sensor:
    is_filled = np.isfinite(values) & ~sensor.is_used
    return replace(
        sensor,
        readings=np.where(is_filled, values, sensor.readings),
        state=np.where(is_filled, np.int8(Status.FILLED), sensor.state),
    )
