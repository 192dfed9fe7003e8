"""Time series in a dataset, as ERA5, the New European Wind Atlas and windIO have them."""

from __future__ import annotations

from collections.abc import Hashable, Iterator
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
import xarray as xr

from terrainwind._arrays import Array
from terrainwind.errors import InputError
from terrainwind.formats import _pandas as pd
from terrainwind.formats.reading import Reading
from terrainwind.formats.tables.headings import Heading, parse_heading
from terrainwind.formats.units import LENGTH
from terrainwind.formats.wind.columns.channels import (
    Channel,
    Role,
    WindColumns,
    role_of,
    time_channel,
)
from terrainwind.formats.wind.columns.rows import pressure_level_error
from terrainwind.formats.wind.columns.series import MAX_RECORDS, too_many_records_error
from terrainwind.formats.wind.origins import ORIGINS, Origin, detect_origin, named_origins
from terrainwind.formats.wind.wind_file import WindRequest

MAX_VARIABLE_LEVELS = 2000
MAX_POINTS = 10_000_000
_STANDARD_NAMES = {
    "wind_speed": "speed",
    "wind_from_direction": "direction",
    "wind_to_direction": "direction to",
    "eastward_wind": "u",
    "northward_wind": "v",
}
_WINDS = Role.SPEED, Role.DIRECTION, Role.EASTWARD, Role.NORTHWARD
_RELEASES = "expver"
"""ERA5 keeps its final and its provisional months apart along this."""


def time_axis(data: xr.Dataset) -> Hashable | None:
    timed = (
        name
        for name in data.dims
        if " since " in str(data[name].attrs.get("units"))
        or role_of(parse_heading(str(name))) == Role.TIME
    )
    return max(timed, key=lambda name: data.sizes[name], default=None)


def dataset_columns(path: Path, data: xr.Dataset, request: WindRequest, name: str) -> WindColumns:
    """Return a dataset's variables as channels. They load lazily, so it must stay open."""
    time, reading = time_axis(data), Reading(name)
    if data.sizes[time] > MAX_RECORDS:
        raise too_many_records_error(path, data.sizes[time])
    origin = _weather_model(data)
    data, degrees = _at_one_point(path, data, time, request, reading)
    clock = time_channel(_stamps(data[time]), _record)
    channels = [clock] if time in data.variables else []
    for own, variable in data.data_vars.items():
        if time in variable.dims and variable.dtype.kind in "fiub":
            channels += _channels(path, str(own), variable, time, request)
    if not channels:
        raise InputError(f"{path} has no numbers along {time}. Export it again.")
    if not origin and "Point" in reading.facts:
        origin = Origin("a grid", "reanalysis")
    return WindColumns(channels, reading, origin, degrees=degrees)


def _weather_model(data: xr.Dataset) -> Origin | None:
    """Recognize ERA5, MERRA-2 or WRF by a dataset's attributes or variables."""
    attributes = str([data.attrs, *(each.attrs for each in data.data_vars.values())])
    found = [*named_origins(attributes), detect_origin(f"{attributes} {sorted(map(str, data))}")]
    models = [each for each in found if each and each.source != "measured"]
    return min(models, key=ORIGINS.index, default=None)


def _record(number: int) -> str:
    return f"record {number + 1}"


def _stamps(time: xr.DataArray) -> pd.Series:
    try:
        values = xr.decode_cf(xr.Dataset({"t": ("n", time.values, time.attrs)}))["t"].values
    except (ValueError, OverflowError, ImportError):
        values = time.values
    return pd.Series(values if values.dtype.kind == "M" else values.astype(str))


def _coordinate(data: xr.Dataset, names: str) -> xr.DataArray | None:
    found = (data[name] for name in data.variables if str(name).lower() in names.split())
    return next(found, None)


def _at_one_point(
    path: Path, data: xr.Dataset, time: Hashable, request: WindRequest, reading: Reading
) -> tuple[xr.Dataset, tuple[float, float] | None]:
    """Select a grid's point nearest to the site, and return its longitude and latitude too."""
    east = _coordinate(data, "longitude lon xlon xlong")
    north = _coordinate(data, "latitude lat xlat")
    if east is None or north is None:
        return data, None
    east, north = (each.isel({time: 0}, missing_dims="ignore") for each in (east, north))
    count = east.size if east.dims == north.dims else east.size * north.size
    if count > MAX_POINTS:
        raise InputError(
            f"{path} has {count:,} points, and {MAX_POINTS:,} is the limit. Crop it to the site."
        )
    if count > 1 and request.degrees is None:
        raise InputError(
            f"{path} has the wind at {count:,} points, and without a CRS none is nearest to the site. Set crs under [terrain], or save one point alone."
        )
    east, north = xr.broadcast(east, north)
    longitude, latitude = request.degrees or (0.0, 0.0)
    along = ((east.values - longitude + 180) % 360 - 180) * np.cos(np.radians(latitude))
    nearest = np.unravel_index(np.argmin(np.hypot(along, north.values - latitude)), east.shape)
    degrees = float((east.values[nearest] + 180) % 360 - 180), float(north.values[nearest])
    if east.size > 1:
        reading.facts["Point"] = f"the nearest to the site of {east.size:,}"
    return data.isel(dict(zip(east.dims, nearest, strict=True))), degrees


def _heading(name: str, variable: xr.DataArray) -> Heading:
    """Make a variable's heading.

    Its standard name says most surely what it is, and its long name may give its height.
    """
    heading, long = parse_heading(name), parse_heading(str(variable.attrs.get("long_name", "")))
    if words := _STANDARD_NAMES.get(str(variable.attrs.get("standard_name"))):
        heading = replace(heading, words=tuple(words.split()))
    elif role_of(heading) == Role.UNKNOWN and long.words:
        heading = replace(heading, words=long.words)
    if long.height and not long.height_is_guess:
        heading = heading.with_height(long.height)
    is_statistic = heading.is_statistic or long.is_statistic or long.has("neutral")
    unit = str(variable.attrs.get("units", "")).strip()
    return replace(heading, stated_unit="" if unit == "1" else unit, is_statistic=is_statistic)


def _channels(
    path: Path, name: str, variable: xr.DataArray, time: Hashable, request: WindRequest
) -> Iterator[Channel]:
    heading = _heading(name, variable)
    pressures = {"hpa", "pa", "millibars", "millibar", "mb", "mbar"}
    if role_of(heading) in _WINDS and not request.is_reference:
        for key, each in variable.coords.items():
            if str(each.attrs.get("units")).lower() in pressures:
                raise pressure_level_error(path, f"{name} on {key}")
    levels = next((each for key, each in variable.coords.items() if _is_height(key, each)), None)
    axes = {axis for axis in variable.dims if variable.sizes[axis] > 1} - {time, _RELEASES}
    factor = None if levels is None else LENGTH.factor(str(levels.attrs.get("units", "")))
    others = axes - set(levels.dims if levels is not None and factor else ())
    if role_of(heading) not in _WINDS:
        if not others:
            yield _channel(heading, variable.isel(dict.fromkeys(axes, 0)), time)
    elif others or (levels is not None and levels.size > MAX_VARIABLE_LEVELS):
        raise InputError(
            f"{path}: {name} varies along {', '.join(map(str, others or axes))}, which is not time, a place in degrees or a few heights in metres. Save one series alone."
        )
    elif levels is None or not factor or (heading.height and not levels.dims):
        yield _channel(heading, variable, time)
    else:
        for number, height in enumerate(levels.values.ravel().astype(float) * factor):
            own = replace(heading.with_height(height), text=f"{name} at {height:g} m")
            yield _channel(own, variable.isel(dict.fromkeys(levels.dims, number)), time)


def _is_height(name: Hashable, coordinate: xr.DataArray) -> bool:
    is_level = role_of(parse_heading(str(name))) == Role.LEVEL
    is_level |= coordinate.attrs.get("standard_name") == "height"
    return is_level and coordinate.ndim <= 1 and coordinate.dtype.kind in "fiu"


def _channel(heading: Heading, variable: xr.DataArray, time: Hashable) -> Channel:
    @cache
    def numbers() -> Array:
        values = variable.transpose(time, ...).values.astype(float)
        values = values.reshape(variable.sizes[time], -1)
        return values[np.arange(len(values)), np.isfinite(values).argmax(axis=1)]

    return Channel(heading, numbers, lambda: pd.Series(numbers()), _record, False)
