"""Writes a case that is given as a dictionary, so that it is read and checked as any other is."""

import datetime
from collections.abc import Mapping
from os import PathLike, fspath
from pathlib import Path
from typing import Any

import numpy as np
import rasterio
import tomli_w

from terrainwind.errors import InputError
from terrainwind.formats import _pandas as pd

_FILE_KEYS = (
    "file",
    "curve",
    "built",
    "start",
    "boundary",
    "roughness",
    "cleaning",
    "calibration",
    "description",
    "sound_power",
    "noise_limits",
    "background",
)


def write_case(tables: Mapping[str, object], folder: Path) -> Path:
    """Write case.toml, with a file for each table or grid. Paths are from the working folder."""
    path = folder / "case.toml"
    path.write_text(tomli_w.dumps(_plain(tables, (), folder)), "utf-8")
    return path


def _plain(value: Any, keys: tuple[str, ...], folder: Path) -> Any:
    """Return what TOML can hold of the value under those keys."""
    key, place = next((each for each in keys[::-1] if not each.isdecimal()), ""), ".".join(keys)
    if isinstance(value, str | PathLike):
        is_file = key in _FILE_KEYS or (key == "land_cover" and Path(value).is_file())
        return fspath(Path(value).absolute() if is_file else value)
    if key in _FILE_KEYS and hasattr(value, "coords") and value.ndim:
        return _write_grid(value, folder / f"{place}.tif")
    # A flat array of sound powers is its octaves.
    is_table = len(getattr(value, "shape", ())) > (
        key == "sound_power" and not hasattr(value, "index")
    )
    if key in _FILE_KEYS and (isinstance(value, Mapping) or is_table):
        return _write_table(value, folder / f"{place}.csv")
    if isinstance(value, Mapping):
        given = {str(name): each for name, each in value.items() if each is not None}
        return {name: _plain(each, (*keys, name), folder) for name, each in given.items()}
    if hasattr(value, "__array__"):
        return _plain(np.asarray(value).tolist(), keys, folder)
    if isinstance(value, list | tuple | range):
        return [_plain(each, (*keys, str(n)), folder) for n, each in enumerate(value, 1)]
    if not isinstance(value, int | float | datetime.date):
        raise InputError(
            f"The case, {place}: it cannot hold a {type(value).__name__}. Give a number, a text, a list or a table."
        )
    return value


def _write_table(value: Any, path: Path) -> str:
    is_bare = isinstance(value, np.ndarray) and not value.dtype.names
    if is_bare and value.shape[1:] != (2,):
        raise InputError(
            f"The case, {path.stem}: a bare array must be rows of x and y. Give a DataFrame with named columns, or for a grid an xarray.DataArray with the coordinates x and y."
        )
    try:
        table = pd.DataFrame(value, columns=["x", "y"] if is_bare else None)
    except ValueError as error:
        raise InputError(f"The case, {path.stem}: {error}. Give equally long columns.") from None
    if is_timed := isinstance(table.index, pd.DatetimeIndex):
        table = table.rename_axis(table.index.name or "time")
    table.to_csv(path, index=is_timed or any(table.index.names))
    return path.name


def _write_grid(grid: Any, path: Path) -> str:
    if (
        sorted(getattr(grid, "dims", ())) != ["x", "y"]
        or not {"x", "y"} <= set(grid.coords)
        or min(grid.shape) < 2
    ):
        raise InputError(
            f"The case, {path.stem}: a grid needs the two dimensions x and y, with their coordinates. Rename or add them."
        )
    grid = grid.sortby("x").sortby("y", ascending=False).transpose("y", "x")
    x, y = grid.x.to_numpy(), grid.y.to_numpy()
    width, height = np.diff(x).mean(), np.diff(y).mean()
    if not (np.allclose(np.diff(x), width, 1e-3) and np.allclose(np.diff(y), height, 1e-3)):
        raise InputError(f"The case, {path.stem}: its x and y must be evenly spaced. Resample it.")
    corner = rasterio.Affine(width, 0, x[0] - width / 2, 0, height, y[0] - height / 2)
    # rioxarray keeps a grid's CRS there.
    crs = grid.coords["spatial_ref"].attrs.get("crs_wkt") if "spatial_ref" in grid.coords else None
    nodata = grid.attrs.get("_FillValue", np.nan)
    with rasterio.open(
        path, "w", "GTiff", len(x), len(y), 1, crs, corner, "float64", nodata
    ) as file:
        file.write(grid.to_numpy().astype(float), 1)
    return path.name
