"""The worst case of shadow flicker: a clear sky, and rotors that always turn and face the sun."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from terrainwind._arrays import Array
from terrainwind._jit import inline, kernel, lean_kernel
from terrainwind.siting.neighbours.settings import Globe, Shading
from terrainwind.siting.neighbours.sight import ElevationGrid, horizons
from terrainwind.terrain.surface import Terrain
from terrainwind.turbine.types import Layout, TurbineType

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


BEARINGS = 360
SEASONS = 24
"""Groups of days with the sun on nearly the same path."""
_SOLSTICE = 171
SEASON_OF_DAY = np.abs((np.arange(DAYS) - _SOLSTICE + 182) % DAYS - 182) * SEASONS // 183


class Windows(NamedTuple):
    eyes: Array
    """Rows of x, y and elevation."""
    horizons: Array


class FlickerModel:
    def __init__(
        self, terrain: Terrain, types: Sequence[TurbineType], shading: Shading, sun: SunTable
    ) -> None:
        self._terrain, self._shading, self._sun = terrain, shading, sun
        self._sizes = np.array([(kind.diameter / 2, shading.reach(kind)) for kind in types], float)
        self._is_disc = shading.flicker_rotor == "disc"
        self.reach = float(self._sizes[:, 1].max())

    def windows(self, x: Array, y: Array, bearings: int = BEARINGS) -> Windows:
        eyes = np.column_stack([x, y, self._terrain.ground(x, y) + self._shading.window_height])
        return Windows(eyes, horizons(ElevationGrid.of(self._terrain.elevation), eyes, bearings))

    def daily_minutes(self, layout: Layout, windows: Windows) -> Array:
        """`[window, day]`. A minute in which several rotors cast a shadow counts once."""
        out = np.zeros((len(windows.eyes), DAYS), np.int32)
        _of_farm(self._sun, windows, self._rotors(layout), self._is_disc, out)
        return out

    def own_minutes(self, positions: Layout, windows: Windows) -> Array:
        """`[position, window, 1 + season]`: those of the year, and of each season's worst day."""
        out = np.zeros((positions.size, len(windows.eyes), 1 + SEASONS), np.float32)
        _of_each(self._sun, windows, self._rotors(positions), self._is_disc, SEASON_OF_DAY, out)
        return out

    def _rotors(self, positions: Layout) -> Array:
        """Rows of x, y, elevation, radius and reach."""
        elevation = self._terrain.ground(positions.x, positions.y) + positions.hub_height
        return np.column_stack([positions.xy, elevation, self._sizes[positions.kind]])


@inline
def _flickers(
    bearing: float, sun: Array, eye: Array, horizon: Array, rotor: Array, is_disc: bool
) -> bool:
    """One ray decides: ground that hides the rotor there, or the sun behind it, is the skyline."""
    east, north, up = rotor[0] - eye[0], rotor[1] - eye[1], rotor[2] - eye[2]
    along = east * sun[0] + north * sun[1]
    along = along / max(1 - sun[2] ** 2, 1e-12) if is_disc else along + up * sun[2]
    miss = (along * sun[0] - east) ** 2 + (along * sun[1] - north) ** 2 + (along * sun[2] - up) ** 2
    if along <= 0 or miss > rotor[3] ** 2:
        return False
    return sun[2] > horizon[int(bearing * len(horizon) / (2 * math.pi) + 0.5) % len(horizon)]


@lean_kernel
def _count(
    sun: SunTable,
    eye: Array,
    horizon: Array,
    rotor: Array,
    is_disc: bool,
    marks: Array,
    mark: int,
    daily: Array,
) -> None:
    """Add a rotor's minutes, less those that have this mark already."""
    east, north, up, radius = rotor[0] - eye[0], rotor[1] - eye[1], rotor[2] - eye[2], rotor[3]
    level = math.hypot(east, north)
    if level > rotor[4]:
        return
    # Only the part of the sky around the rotor is looked at.
    bearing, height = math.atan2(east, north), math.atan2(up, level)
    aside = math.asin(radius / level) if level > radius else math.pi
    above = math.asin(radius / math.hypot(level, up)) if math.hypot(level, up) > radius else math.pi
    left = (bearing - aside) % (2 * math.pi)
    highest = min(int((height + above) / BAND) + 1, len(sun.band_starts) - 1)
    for band in range(max(int((height - above) / BAND), 0), highest):
        start, end = sun.band_starts[band], sun.band_starts[band + 1]
        first = np.searchsorted(sun.bearing[start:end], left)
        for place in range(start + first, end + first):
            # Past north, the band goes on from its start.
            n = place - (end - start) * (place >= end)
            if sun.bearing[n] + 2 * math.pi * (place >= end) > left + 2 * aside:
                break
            if _flickers(sun.bearing[n], sun.direction[n], eye, horizon, rotor, is_disc):
                daily[sun.day[n]] += marks[n] != mark
                marks[n] = mark


@kernel
def _of_farm(sun: SunTable, windows: Windows, rotors: Array, is_disc: bool, out: Array) -> None:
    marks = np.full(len(sun.day), -1)
    for w, eye in enumerate(windows.eyes):
        for rotor in rotors:
            _count(sun, eye, windows.horizons[w], rotor, is_disc, marks, w, out[w])


@kernel
def _of_each(
    sun: SunTable, windows: Windows, rotors: Array, is_disc: bool, season: Array, out: Array
) -> None:
    marks, daily = np.full(len(sun.day), -1), np.zeros(DAYS, np.int32)
    for w, eye in enumerate(windows.eyes):
        for r, rotor in enumerate(rotors):
            if math.hypot(rotor[0] - eye[0], rotor[1] - eye[1]) <= rotor[4]:
                _count(
                    sun, eye, windows.horizons[w], rotor, is_disc, marks, w * len(rotors) + r, daily
                )
                for d in range(DAYS):
                    out[r, w, 0] += daily[d]
                    out[r, w, 1 + season[d]] = max(out[r, w, 1 + season[d]], daily[d])
                    daily[d] = 0
