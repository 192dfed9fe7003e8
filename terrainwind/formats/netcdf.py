"""NetCDF files, made in memory: the HDF5 library does not survive a full disk."""

import io
from collections.abc import Hashable, Mapping

import xarray as xr

from terrainwind._interrupts import uninterrupted


def netcdf_bytes(
    data: xr.Dataset, encoding: Mapping[Hashable, Mapping[str, object]] | None = None
) -> bytes:
    content = io.BytesIO()
    # A file that is interrupted as it opens cannot be closed, and says so with a traceback.
    with uninterrupted():
        data.to_netcdf(content, engine="h5netcdf", encoding=encoding)
    return content.getvalue()
