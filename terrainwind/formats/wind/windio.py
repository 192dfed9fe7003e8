"""windIO's wind resources, in YAML or in NetCDF: sectors, a rose, a series or a grid."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import xarray as xr

from terrainwind._arrays import Array
from terrainwind.errors import InputError
from terrainwind.formats.netcdf import opened_netcdf, stated_crs
from terrainwind.formats.reading import Reading, listed
from terrainwind.formats.units import SPEED
from terrainwind.formats.wind.columns.channels import WindColumns
from terrainwind.formats.wind.columns.climate import climate_of_columns, note_turbulence
from terrainwind.formats.wind.columns.rose import MAX_ROWS
from terrainwind.formats.wind.grid_netcdf import require_memory
from terrainwind.formats.wind.series_netcdf import dataset_columns, time_axis
from terrainwind.formats.wind.wind_file import (
    WindFile,
    WindRequest,
    require_sectors,
    select_level,
    select_point,
    width_of_bins,
)
from terrainwind.formats.wind.wrg import ResourceGrid
from terrainwind.formats.yaml_file import YamlNode
from terrainwind.wind.limits import MAX_WIND_SPEED
from terrainwind.wind.weibull import Weibull

_SECTORS = "sector_probability", "weibull_a", "weibull_k"
_AXES = "time", "wind_turbine", "x", "y", "height", "wind_direction", "wind_speed"
_GRID = "x", "y", "height", "wind_direction"
_KNOWN = {*_SECTORS, *_AXES, "probability", "reference_height", "turbulence_intensity"}


@contextmanager
def opened_resource(path: Path) -> Iterator[xr.Dataset]:
    """Open a wind resource, which a site or a whole system may hold or include."""
    part = YamlNode.of(path).within("site").only_item().within("energy_resource")
    part = part if isinstance(part.value, Path) else part["wind_resource"]
    if isinstance(part.value, Path):
        with opened_netcdf(part.value) as data:
            yield data
    else:
        yield _dataset(part)


def _dataset(resource: YamlNode) -> xr.Dataset:
    variables: dict[str, tuple[list[str], Array]] = {}
    is_timed, unread = "time" in resource, []
    for name in map(str, resource.names):
        part = resource.get(name)
        if part is None or (part.names and "data" not in part):
            unread.append(name)
        elif name == "time":
            variables[name] = [name], np.array([str(each.value) for each in part.items()])
        elif "data" in part:
            dims = [str(each.value) for each in part["dims"].items()] if "dims" in part else []
            variables[name] = dims, part["data"].numbers()
        else:
            values = part.numbers()
            own = "time" if is_timed and name not in _AXES[:5] else name
            variables[name] = [own] * min(values.ndim, 1), values
    try:
        return xr.Dataset(variables, attrs={"unread": unread})
    except ValueError as error:
        raise resource.error(f"has data that do not fit their dims ({error})") from error


def read_resource(path: Path, request: WindRequest) -> WindFile:
    """Read a windIO wind resource, or any NetCDF file of a time series."""
    with opened_resource(path) as data:
        if time_axis(data) is not None:
            return climate_of_columns(path, _columns(path, data, request), request)
        if "Speedup" in data:
            raise InputError(
                f"{path} is a whole flow, and no climate. Name it as file under [flow]."
            )
        require_memory(path, data)
        reading = _reading(data)
        data, position = _at_one_place(path, data, request)
        heights = (data[name] for name in ("height", "reference_height") if name in data)
        height = next((float(each.item()) for each in heights), None)
        if set(_SECTORS) <= set(data):
            frequency, scale, shape = _sectors(path, data, ("wind_direction",))
            directions, weibull = data["wind_direction"].values % 360, Weibull(scale, shape)
            return WindFile(directions, frequency, None, weibull, height, position, reading)
        rose = _rose(path, data, reading)
        return WindFile(*rose, None, height, position, reading, sector_width=width_of_bins(rose[0]))


def _columns(path: Path, data: xr.Dataset, request: WindRequest) -> WindColumns:
    return dataset_columns(path, data, request, "windIO" if "unread" in data.attrs else "NetCDF")


def resource_columns(path: Path, request: WindRequest) -> WindColumns:
    """Read the columns of a series that is to be joined to others."""
    with opened_resource(path) as data:
        if time_axis(data) is None:
            return WindColumns([], Reading())
        columns = _columns(path, data, request)
        for channel in columns.channels:
            channel.numbers()
        return columns


def _reading(data: xr.Dataset) -> Reading:
    reading = Reading("windIO wind resource")
    if "turbulence_intensity" in data:
        note_turbulence(float(data["turbulence_intensity"].mean()), reading)
    others = [str(name) for name in data.data_vars if name not in _KNOWN]
    reading.note_unused([*others, *data.attrs.get("unread", ())])
    return reading


def _at_one_place(
    path: Path, data: xr.Dataset, request: WindRequest
) -> tuple[xr.Dataset, tuple[float, float] | None]:
    position = None
    if "x" in data and "y" in data:
        x, y = xr.broadcast(data["x"], data["y"])
        points = np.column_stack([x.values.ravel(), y.values.ravel()]).astype(float)
        means = np.zeros(1)
        if set(_SECTORS) <= set(data):
            weibull = Weibull(data["weibull_a"], data["weibull_k"])  # type: ignore[arg-type]
            means = (data["sector_probability"] * weibull.moment(1)).sum("wind_direction").values
        number = int(select_point(path, points, means, request).argmax())
        data = data.isel(dict(zip(x.dims, np.unravel_index(number, x.shape), strict=True)))
        position = float(points[number, 0]), float(points[number, 1])
    if "height" in data.dims:
        data = data.isel(height=select_level(path, data["height"].values, request.height))
    return data, position


def _on(path: Path, data: xr.Dataset, name: str, axes: tuple[str, ...]) -> Array:
    variable = data[name]
    if not set(variable.dims) <= set(axes) or not all(axis in data.variables for axis in axes):
        raise InputError(
            f"{path}: {name} must be on {', '.join(axes)}, with values for each. Correct it."
        )
    factor = 1.0
    if name in ("weibull_a", "wind_speed"):
        unit = str(variable.attrs.get("units", ""))
        if not (factor := SPEED.factor(unit) or 0.0):
            raise InputError(
                f"{path}: {name} is in {unit!r}, and must be in {SPEED.usual}. Convert it."
            )
    sizes = {axis: data.sizes.get(axis, 1) for axis in axes}
    return np.asarray(factor * variable.variable.set_dims(sizes).transpose(*axes).values, float)


def _sectors(path: Path, data: xr.Dataset, axes: tuple[str, ...]) -> tuple[Array, Array, Array]:
    frequency, scale, shape = (_on(path, data, name, axes) for name in _SECTORS)
    require_sectors(path, frequency, Weibull(scale, shape))
    return frequency, np.maximum(scale, 0.1), np.maximum(shape, 0.5)


def _rose(path: Path, data: xr.Dataset, reading: Reading) -> tuple[Array, Array, Array]:
    """Return direction, frequency and speed. `probability` may be given within each sector."""
    axes = "wind_direction", "wind_speed"
    if missing := [name for name in ("probability", *axes) if name not in data]:
        raise InputError(
            f"{path} has {listed(data.variables)}, and so no time series, no Weibull sectors, and no {missing[0]} for a rose. Add what is missing, or name another file."
        )
    direction, speed, frequency = (_on(path, data, name, axes) for name in (*axes, "probability"))
    if "sector_probability" in data and np.allclose(frequency.sum(axis=1), 1, atol=0.05):
        frequency = frequency * _on(path, data, "sector_probability", axes)
    is_speed = (speed >= 0) & (speed <= MAX_WIND_SPEED)
    is_valid = np.all(is_speed & (frequency >= 0) & np.isfinite(direction))
    if not (is_valid and (frequency * speed).any() and speed.size <= MAX_ROWS):
        raise InputError(
            f"{path} needs at most {MAX_ROWS:,} pairs of a direction and a speed up to {MAX_WIND_SPEED} m/s, with probabilities that are not negative. Correct it."
        )
    reading.facts["Frequency"] = "for {} directions by {} speeds".format(*speed.shape)
    return direction.ravel() % 360, frequency.ravel(), speed.ravel()


def read_resource_grid(path: Path) -> tuple[list[ResourceGrid], Reading, str | None] | None:
    """Read a grid for each height, and the CRS. Without windIO's sectors, return None."""
    with opened_resource(path) as data:
        if not set(_SECTORS) <= set(data):
            return None
        if not {"x", "y"} <= set(data.dims):
            raise InputError(f"{path} has no grid of x and y. Name it as file under [wind].")
        require_memory(path, data)
        data = data.load().assign_coords(wind_direction=data["wind_direction"] % 360)
        data = data.sortby([axis for axis in _GRID if axis in data.dims])
        frequency, scale, shape = _sectors(path, data, _GRID)
        directions = data["wind_direction"].values
        if np.ptp(np.diff(directions, append=directions[0] + 360)) > 0.2:
            raise InputError(
                f"{path}: its sectors are not evenly spaced around the circle. Export it again."
            )
        x, y, heights = (data[axis].values.astype(float).ravel() for axis in _GRID[:3])
        frequency = frequency / frequency.sum(axis=-1, keepdims=True)
        flat, first = np.zeros((len(x), len(y))), float(directions[0])
        grids = []
        for n, height in enumerate(heights):
            at_height = frequency[:, :, n], scale[:, :, n], shape[:, :, n]
            grids.append(ResourceGrid(x, y, height, flat, *at_height, first))
        return grids, _reading(data), stated_crs(data)
