"""The worst case of shadow flicker: a clear sky, and rotors that always turn and face the sun."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from terrainwind._arrays import Array
from terrainwind._jit import inline, kernel, lean_kernel
from terrainwind.siting.ground import ElevationGrid, above_ground, fill_horizons
from terrainwind.siting.plan import FlickerSettings, SiteLocation
from terrainwind.terrain.surface import Terrain
from terrainwind.turbine.types import Layout, TurbineType

YEAR, DAYS, MINUTES_PER_DAY = 2025, 365, 1440
BAND = float(np.radians(2.1))
"""The step of elevation by which the sun's positions are grouped."""
EXACT_STEP = 10
"""The minutes between pvlib's positions of the sun. The others are interpolated."""

BEARINGS = 360
SEASONS = 24
"""Groups of days with the sun on nearly the same path."""
_SOLSTICE = 171
SEASON_OF_DAY = np.abs((np.arange(DAYS) - _SOLSTICE + 182) % DAYS - 182) * SEASONS // 183


class SunTable(NamedTuple):
    """The minutes in which the sun is high enough, sorted by band of elevation and by bearing."""

    band_starts: Array
    bearing: Array
    """Radians clockwise from grid north."""
    direction: Array
    """`[minute, 3]`: the unit vector to the sun, in the case's axes."""
    day: Array
    minute: Array
    """Of the year, in local mean time."""

    @classmethod
    def of(cls, direction: Array, day: Array, lowest: float) -> SunTable:
        up = np.flatnonzero(direction[:, 2] >= np.sin(np.radians(lowest)))
        bearing = np.arctan2(direction[up, 0], direction[up, 1]) % (2 * np.pi)
        band = (np.arcsin(np.minimum(direction[up, 2], 1)) / BAND).astype(int)
        order = np.lexsort((bearing, band))
        starts = np.searchsorted(band[order], np.arange(int(np.pi / 2 / BAND) + 2))
        return cls(starts, bearing[order], direction[up[order]], day[up[order]], up[order])


@lru_cache(maxsize=2)
def sun_table(location: SiteLocation, lowest: float) -> SunTable:
    """Return a year of the sun's positions, with refraction. Days begin at local mean midnight."""
    import pandas as pd  # noqa: PLC0415
    from pvlib.solarposition import get_solarposition  # noqa: PLC0415

    minutes = np.arange(DAYS * MINUTES_PER_DAY)
    exact = np.arange(0, len(minutes) + 1, EXACT_STEP)
    midnight = pd.Timestamp(YEAR, 1, 1, tz="UTC") - pd.Timedelta(
        minutes=round(4 * location.longitude)
    )
    times = midnight + pd.to_timedelta(exact, "min")
    sun = get_solarposition(times, location.latitude, location.longitude)
    bearing, height = np.radians([sun["azimuth"] + location.north, sun["apparent_elevation"]])
    axes = np.cos(height) * np.sin(bearing), np.cos(height) * np.cos(bearing), np.sin(height)
    direction = np.column_stack([np.interp(minutes + 0.5, exact, each) for each in axes])
    direction /= np.linalg.norm(direction, axis=1, keepdims=True)
    return SunTable.of(direction, minutes // MINUTES_PER_DAY, lowest)


class Windows(NamedTuple):
    """The places at which flicker is counted, and the horizon around each."""

    points: Array
    """Rows of x, y and elevation."""
    horizons: Array


class FlickerModel:
    """Counts the minutes of shadow flicker in the worst case of the German rule.

    A minute counts if the ray from a window to the sun clears the horizon and meets a rotor within
    `FlickerSettings.reach`. For a spherical rotor, with `s` the unit vector to the sun::

        |(hub - window) x s| <= D / 2  and  (hub - window) . s > 0

    Args:
        terrain: The ground, which may hide the rotor or the sun.
        types: The turbine types, with their diameters `D` and blade widths in metres.
        shading: The height of the windows, and the range and shape of the rotors.
        sun: The year's positions of the sun, from `sun_table`.
        clock: The minutes that local standard time is ahead of local mean time.
    """

    def __init__(
        self,
        terrain: Terrain,
        types: Sequence[TurbineType],
        shading: FlickerSettings,
        sun: SunTable,
        clock: int = 0,
    ) -> None:
        self._minute = (sun.minute + clock) % (DAYS * MINUTES_PER_DAY)
        self._terrain, self._shading, self._sun = terrain, shading, sun
        self._sizes = np.array([(kind.diameter / 2, shading.reach(kind)) for kind in types], float)
        self._is_disc = shading.flicker_rotor == "disc"
        self.reach = float(self._sizes[:, 1].max())

    def windows(self, x: Array, y: Array, bearings: int = BEARINGS) -> Windows:
        """Return windows at these places, with their horizons in so many bearings."""
        points = above_ground(self._terrain, x, y, self._shading.window_height)
        horizons = np.empty((len(points), bearings))
        fill_horizons(ElevationGrid.of(self._terrain.elevation), points, horizons)
        return Windows(points, horizons)

    def daily_minutes(self, layout: Layout, windows: Windows, stops: Iterable[Array] = ()) -> Array:
        """Return the minutes by `[window, day]`. One that several rotors shade counts once.

        `stops` are the minutes of the year in which each turbine stands still.
        """
        out = np.zeros((len(windows.points), DAYS), np.int32)
        _farm_minutes(
            self._sun, windows, self._rotors(layout), self._is_disc, self._idle(layout, stops), out
        )
        return out

    def shaded(self, layout: Layout, windows: Windows, stops: Iterable[Array]) -> Array:
        """List each minute of flicker, as the four rows of turbine, window, day and minute."""
        sun, rotors, found = self._sun, self._rotors(layout), [np.zeros((4, 0), int)]
        marks, daily = np.full(len(sun.day), -1), np.zeros(DAYS, np.int32)
        distance = np.linalg.norm(rotors[:, None, :2] - windows.points[:, :2], axis=2)
        idle = self._idle(layout, stops)
        for mark, (r, w) in enumerate(np.argwhere(distance <= rotors[:, 4:])):
            eye, horizon = windows.points[w], windows.horizons[w]
            _add_minutes(sun, eye, horizon, rotors[r], self._is_disc, idle[r], marks, mark, daily)
            own = np.flatnonzero(marks == mark)
            found.append(np.array(np.broadcast_arrays(r, w, sun.day[own], self._minute[own])))
        return np.hstack(found)

    def _idle(self, layout: Layout, stops: Iterable[Array]) -> Array:
        """Return a bit for each turbine in each of the sun's minutes, or none if all turn."""
        bits = {
            n: np.packbits(np.isin(self._minute, own, kind="table"), bitorder="little")
            for n, own in enumerate(stops)
            if len(own)
        }
        idle = np.zeros((layout.size, max(map(len, bits.values()), default=0)), np.uint8)
        for n, own in bits.items():
            idle[n] = own
        return idle

    def minutes_by_turbine(self, positions: Layout, windows: Windows) -> Array:
        """Return the minutes that each position causes alone, `[position, window, 1 + season]`.

        The year's total comes first, and then the worst day of each season.
        """
        out = np.zeros((positions.size, len(windows.points), 1 + SEASONS), np.float32)
        _rotor_minutes(
            self._sun, windows, self._rotors(positions), self._is_disc, SEASON_OF_DAY, out
        )
        return out

    def _rotors(self, positions: Layout) -> Array:
        """Return rows of x, y, elevation, radius and reach."""
        hubs = above_ground(self._terrain, *positions.hubs)
        return np.column_stack([hubs, self._sizes[positions.kind]])


@inline
def _is_shaded(
    bearing: float, sun: Array, eye: Array, horizon: Array, rotor: Array, is_disc: bool
) -> bool:
    """Return whether the ray to the sun meets a rotor and clears the horizon."""
    east, north, up = rotor[0] - eye[0], rotor[1] - eye[1], rotor[2] - eye[2]
    along = east * sun[0] + north * sun[1]
    along = along / max(1 - sun[2] ** 2, 1e-12) if is_disc else along + up * sun[2]
    miss = (along * sun[0] - east) ** 2 + (along * sun[1] - north) ** 2 + (along * sun[2] - up) ** 2
    if along <= 0 or miss > rotor[3] ** 2:
        return False
    return sun[2] > horizon[int(bearing * len(horizon) / (2 * math.pi) + 0.5) % len(horizon)]


@lean_kernel
def _add_minutes(
    sun: SunTable,
    eye: Array,
    horizon: Array,
    rotor: Array,
    is_disc: bool,
    idle: Array,
    marks: Array,
    mark: int,
    daily: Array,
) -> None:
    """Add a rotor's minutes, less those that have this mark already."""
    east, north, up, radius = rotor[0] - eye[0], rotor[1] - eye[1], rotor[2] - eye[2], rotor[3]
    distance = math.hypot(east, north)
    if distance > rotor[4]:
        return
    # Only the part of the sky around the rotor is looked at.
    bearing, height = math.atan2(east, north), math.atan2(up, distance)
    half_width = math.asin(radius / distance) if distance > radius else math.pi
    slant = math.hypot(distance, up)
    half_height = math.asin(radius / slant) if slant > radius else math.pi
    left = (bearing - half_width) % (2 * math.pi)
    highest = min(int((height + half_height) / BAND) + 1, len(sun.band_starts) - 1)
    for band in range(max(int((height - half_height) / BAND), 0), highest):
        start, end = sun.band_starts[band], sun.band_starts[band + 1]
        first = np.searchsorted(sun.bearing[start:end], left)
        for place in range(start + first, end + first):
            # Past north, the band goes on from its start.
            n = place - (end - start) * (place >= end)
            if sun.bearing[n] + 2 * math.pi * (place >= end) > left + 2 * half_width:
                break
            if len(idle) and idle[n >> 3] >> (n & 7) & 1:
                continue
            if _is_shaded(sun.bearing[n], sun.direction[n], eye, horizon, rotor, is_disc):
                daily[sun.day[n]] += marks[n] != mark
                marks[n] = mark


@kernel
def _farm_minutes(
    sun: SunTable, windows: Windows, rotors: Array, is_disc: bool, idle: Array, out: Array
) -> None:
    marks = np.full(len(sun.day), -1)
    for w, eye in enumerate(windows.points):
        for r, rotor in enumerate(rotors):
            _add_minutes(sun, eye, windows.horizons[w], rotor, is_disc, idle[r], marks, w, out[w])


@kernel
def _rotor_minutes(
    sun: SunTable, windows: Windows, rotors: Array, is_disc: bool, season: Array, out: Array
) -> None:
    marks, daily = np.full(len(sun.day), -1), np.zeros(DAYS, np.int32)
    never = np.zeros(0, np.uint8)
    for w, eye in enumerate(windows.points):
        for r, rotor in enumerate(rotors):
            if math.hypot(rotor[0] - eye[0], rotor[1] - eye[1]) <= rotor[4]:
                mark = w * len(rotors) + r
                _add_minutes(
                    sun, eye, windows.horizons[w], rotor, is_disc, never, marks, mark, daily
                )
                for d in range(DAYS):
                    out[r, w, 0] += daily[d]
                    out[r, w, 1 + season[d]] = max(out[r, w, 1 + season[d]], daily[d])
                    daily[d] = 0
