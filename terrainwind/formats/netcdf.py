"""NetCDF files, made in memory: the HDF5 library does not survive a full disk."""

import io
from collections.abc import Hashable, Mapping

import xarray as xr


def netcdf_bytes(
    data: xr.Dataset, encoding: Mapping[Hashable, Mapping[str, object]] | None = None
) -> bytes:
    content = io.BytesIO()
    data.to_netcdf(content, engine="h5netcdf", encoding=encoding)
    return content.getvalue()
