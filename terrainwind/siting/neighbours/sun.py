"""The sun in every minute of a year, from pvlib."""

from __future__ import annotations

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from terrainwind._arrays import Array
from terrainwind.siting.neighbours.settings import Globe

YEAR, DAYS, MINUTES_PER_DAY = 2025, 365, 1440
BAND = float(np.radians(2.1))
EXACT_STEP = 10
"""Minutes. Between them the direction is interpolated."""


class SunTable(NamedTuple):
    """The minutes in which the sun is high enough: by bands of its height, and then by bearing."""

    band_starts: Array
    bearing: Array
    """Radians clockwise from grid north."""
    direction: Array
    """`[minute, 3]`: the unit vector to the sun, in the case's axes."""
    day: Array

    @classmethod
    def of(cls, direction: Array, day: Array, lowest: float) -> SunTable:
        up = np.flatnonzero(direction[:, 2] >= np.sin(np.radians(lowest)))
        bearing = np.arctan2(direction[up, 0], direction[up, 1]) % (2 * np.pi)
        band = (np.arcsin(np.minimum(direction[up, 2], 1)) / BAND).astype(int)
        order = np.lexsort((bearing, band))
        starts = np.searchsorted(band[order], np.arange(int(np.pi / 2 / BAND) + 2))
        return cls(starts, bearing[order], direction[up[order]], day[up[order]])


@lru_cache(maxsize=2)
def sun_table(globe: Globe, lowest: float) -> SunTable:
    """With refraction. Days run from one local mean midnight to the next."""
    import pandas as pd  # noqa: PLC0415
    from pvlib.solarposition import get_solarposition  # noqa: PLC0415

    minutes = np.arange(DAYS * MINUTES_PER_DAY)
    exact = np.arange(0, len(minutes) + 1, EXACT_STEP)
    midnight = pd.Timestamp(YEAR, 1, 1, tz="UTC") - pd.Timedelta(minutes=round(4 * globe.longitude))
    times = midnight + pd.to_timedelta(exact, "min")
    sun = get_solarposition(times, globe.latitude, globe.longitude)
    bearing, height = np.radians([sun["azimuth"] + globe.north, sun["apparent_elevation"]])
    axes = np.cos(height) * np.sin(bearing), np.cos(height) * np.cos(bearing), np.sin(height)
    direction = np.column_stack([np.interp(minutes + 0.5, exact, each) for each in axes])
    direction /= np.linalg.norm(direction, axis=1, keepdims=True)
    return SunTable.of(direction, minutes // MINUTES_PER_DAY, lowest)
