"""A wind grid as an xarray dataset, in the layout of PyWake's XRSite, and back."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import xarray as xr

from terrainwind import _machine
from terrainwind._arrays import Array
from terrainwind.errors import InputError
from terrainwind.formats.netcdf import GRID_MAPPING, georeferenced, opened_netcdf, stated_crs
from terrainwind.formats.reading import Reading, listed
from terrainwind.formats.units import ANGLE, LENGTH, SPEED
from terrainwind.formats.wind.wind_file import WindFile
from terrainwind.wind.climate import Climate
from terrainwind.wind.grid import WindGrid
from terrainwind.wind.weibull import Weibull

FORMAT_VERSION = 1
MAX_GRID_BYTES = 4e9
"""Bytes, unpacked."""
AXES = ("x", "y", "h", "wd")
"""PyWake reads dimensions by position, so this order matters."""
_UNITS = {
    **dict.fromkeys(("Speedup", "TI", "Weibull_k", "Sector_frequency")),
    **dict.fromkeys(("Turning", "flow_inc", "wd"), ANGLE),
    **dict.fromkeys(("Elevation", "x", "y", "h"), LENGTH),
    "Weibull_A": SPEED,
}


def to_dataset(grid: WindGrid, rose: Climate, crs: str | None) -> xr.Dataset:
    """Convert a grid to a dataset. `rose` has a Weibull sector for each of its directions."""
    assert rose.weibull is not None

    def about(name: str, units: str) -> dict[str, str]:
        return {"long_name": name, "units": units}

    # PyWake closes the circle only if the last gap equals the first to the last bit.
    directions = np.concatenate([[0, 360 - grid.directions[-1]], grid.directions[2:]])
    variables = {
        "Speedup": (AXES, grid.speed_up, about("horizontal speed over the reference speed", "1")),
        "Turning": (AXES, grid.turning, about("turning, clockwise", "degree")),
        "flow_inc": (AXES, grid.inflow_angle, about("inflow angle, upwards", "degree")),
        "TI": (AXES, grid.turbulence_intensity, about("streamwise turbulence intensity", "1")),
        "Elevation": (AXES[:2], grid.elevation, about("ground elevation", "m")),
        "Weibull_A": ("wd", rose.weibull.scale, about("scale of the reference speed", "m s-1")),
        "Weibull_k": ("wd", rose.weibull.shape, about("shape of the reference speed", "1")),
        "Sector_frequency": ("wd", rose.frequency, about("frequency", "1")),
    }
    coords = {
        "x": ("x", grid.x, about("easting", "m")),
        "y": ("y", grid.y, about("northing", "m")),
        "h": ("h", grid.heights, about("height above ground", "m")),
        "wd": ("wd", directions, about("reference direction from grid north", "degree")),
    }
    attributes = {"format_version": FORMAT_VERSION, "crs": crs or ""}
    return georeferenced(xr.Dataset(variables, coords, attributes), crs)


def require_memory(path: Path, data: xr.Dataset) -> None:
    size, limit = data.nbytes, min(MAX_GRID_BYTES, _machine.memory() / 4)
    if size > limit:
        raise InputError(
            f"{path} holds {size / 1e9:.1f} GB of values, and {limit / 1e9:.1f} GB is the limit. Crop it to the site, or use larger cells."
        )


def read_grid(path: Path) -> tuple[WindGrid, WindFile | None, str | None, Reading]:
    """Read a grid, its climate if it has one, and its CRS. A missing TI is NaN."""
    with opened_netcdf(path) as data:
        require_memory(path, data)
        data.load()
    if data.attrs.get("format_version", 0) > FORMAT_VERSION:
        raise InputError(f"{path} was written by a newer terrainwind. Upgrade to read it.")
    has_speed_up = "Speedup" in data and set(data["Speedup"].dims) == set(AXES)
    if not (has_speed_up and set(AXES) <= set(data.coords)):
        raise InputError(
            f"{path} needs Speedup on the coordinates x, y, h and wd, as `export --to netcdf` writes it."
        )
    used = listed(each for each in _UNITS if each in data.data_vars)
    reading = Reading("NetCDF grid in PyWake's layout", {"Used": used})
    reading.note_unused(str(each) for each in data.data_vars if each not in (*_UNITS, GRID_MAPPING))
    crs, data = stated_crs(data), _in_base_units(path, data)
    data = data.assign_coords(wd=data["wd"] % 360).drop_duplicates("wd").sortby(list(AXES))

    def values(name: str, default: float, low: float, high: float, axes: Sequence[str]) -> Array:
        like = data["Speedup"].isel({axis: 0 for axis in AXES if axis not in axes}, drop=True)
        if name not in data:
            return np.full(like.transpose(*axes).shape, default, np.float32)
        variable = data[name]
        if not (set(variable.dims) <= set(axes) and ((variable >= low) & (variable <= high)).all()):
            raise InputError(
                f"{path}: {name} must be on {', '.join(axes)}, and from {low:g} to {high:g} without gaps."
            )
        return variable.broadcast_like(like).transpose(*axes).values

    x, y, heights, directions = (data[axis].values.astype(float) for axis in AXES)
    if min(len(x), len(y)) < 2 or heights[0] <= 0:
        raise InputError(f"{path} needs at least two values of x and of y, and heights above zero.")
    speed_up, turning = values("Speedup", 1, 0, 50, AXES), values("Turning", 0, -360, 360, AXES)
    inflow, intensity = values("flow_inc", 0, -90, 90, AXES), values("TI", np.nan, 0, np.inf, AXES)
    elevation = values("Elevation", 0, -450, 9000, AXES[:2])
    grid = WindGrid(x, y, heights, directions, speed_up, turning, inflow, intensity, elevation)
    climate = None
    if {"Weibull_A", "Weibull_k", "Sector_frequency"} <= set(data):
        scale = values("Weibull_A", 0, 1e-4, 60, ["wd"])
        shape = values("Weibull_k", 0, 0.5, 100, ["wd"])
        frequency = values("Sector_frequency", 0, 0, 100, ["wd"])
        climate = WindFile(directions, frequency, weibull=Weibull(scale, shape))
    return grid, climate, crs, reading


def _in_base_units(path: Path, data: xr.Dataset) -> xr.Dataset:
    for name, dimension in _UNITS.items():
        if dimension and name in data.variables:
            unit = str(data[name].attrs.get("units", ""))
            if (factor := dimension.factor(unit)) is None:
                raise InputError(
                    f"{path}: {name} is in {unit!r}, and must be in {dimension.usual}. Convert it."
                )
            data = data.assign({name: (data[name].dims, data[name].values * factor)})
    return data
