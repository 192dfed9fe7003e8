"""NetCDF files. They are made in memory, as the HDF5 library does not survive a full disk."""

import io
import warnings
from collections.abc import Hashable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

import xarray as xr
from pyproj import CRS
from pyproj.exceptions import CRSError

from terrainwind._files import uninterrupted
from terrainwind.errors import InputError
from terrainwind.formats.text import file_start

GRID_MAPPING = "spatial_ref"


def netcdf_bytes(
    data: xr.Dataset, encoding: Mapping[Hashable, Mapping[str, object]] | None = None
) -> bytes:
    content = io.BytesIO()
    # A file that is interrupted as it opens cannot be closed, and says so with a traceback.
    with uninterrupted():
        data.to_netcdf(content, engine="h5netcdf", encoding=encoding)
    return content.getvalue()


@contextmanager
def opened_netcdf(path: Path) -> Iterator[xr.Dataset]:
    """Open a NetCDF file lazily, so that its size can be checked before it is loaded."""
    engine = "scipy" if file_start(path, 3) == b"CDF" else "h5netcdf"
    try:
        with uninterrupted(), warnings.catch_warnings():
            warnings.simplefilter("ignore")
            with xr.open_dataset(
                path, engine=engine, decode_times=False, create_default_indexes=False
            ) as data:
                yield data
    except InputError:
        raise
    except (OSError, ValueError, TypeError, KeyError, IndexError, RuntimeError) as error:
        raise InputError(
            f"{path} is not NetCDF that can be read. Export it again, as NetCDF-3 or NetCDF-4."
        ) from error


def georeferenced(data: xr.Dataset, crs: str | None, carrier: str = GRID_MAPPING) -> xr.Dataset:
    """Add the CF conventions' grid mapping, as attributes of the coordinate `carrier`."""
    if not crs:
        return data
    data = data.copy() if carrier in data.coords else data.assign_coords({carrier: 0})
    data[carrier].attrs |= CRS(crs).to_cf()
    for axis in "xy":
        data[axis].attrs |= {"standard_name": f"projection_{axis}_coordinate", "units": "m"}
    for variable in data.data_vars.values():
        if set(data["x"].dims) <= set(variable.dims):
            variable.attrs["grid_mapping"] = carrier
    return data


def stated_crs(data: xr.Dataset) -> str | None:
    """Return the CRS in the global attribute `crs`, or else in a grid mapping."""
    mappings = (each.attrs.get("grid_mapping") for each in data.data_vars.values())
    try:
        if isinstance(crs := data.attrs.get("crs"), str) and crs:
            return crs if CRS(crs) else None
        name = next((name for name in mappings if name in data.variables), None)
        return CRS.from_cf(data[name].attrs).to_string() if name else None
    except CRSError:
        return None
