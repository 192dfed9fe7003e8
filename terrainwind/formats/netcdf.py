"""NetCDF files, made in memory: the HDF5 library does not survive a full disk."""

import io
from collections.abc import Mapping
from typing import Any

import xarray as xr


def netcdf_bytes(data: xr.Dataset, encoding: Mapping[Any, Any] | None = None) -> bytes:
    content = io.BytesIO()
    data.to_netcdf(content, engine="h5netcdf", encoding=encoding)
    return content.getvalue()
