"""The files of one export."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

import xarray as xr
from pyproj import CRS

from terrainwind._files import replacing
from terrainwind.formats.netcdf import netcdf_bytes


class Output:
    """Writes each file whole or not at all, and only if `refuse` does not raise for it."""

    def __init__(self, refuse: Callable[[Path], None]) -> None:
        self._refuse = refuse
        self.written: list[Path] = []

    @contextmanager
    def file(self, path: Path) -> Iterator[Path]:
        self._refuse(path)
        with replacing(path) as scratch:
            yield scratch
        self.written.append(path)

    def text(self, path: Path, text: str) -> None:
        with self.file(path) as scratch:
            scratch.write_text(text, "utf-8")

    def dataset(self, path: Path, data: xr.Dataset) -> None:
        packed = {name: {"zlib": True, "complevel": 1} for name in data.data_vars}
        with self.file(path) as scratch:
            scratch.write_bytes(netcdf_bytes(data, packed))

    def crs_beside(self, path: Path, crs: str | None) -> None:
        if crs:
            self.text(path.with_suffix(".prj"), CRS(crs).to_wkt())
