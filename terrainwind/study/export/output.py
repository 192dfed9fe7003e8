"""The files of one export."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

import xarray as xr
from pyproj import CRS

from terrainwind._files import replacing
from terrainwind.formats.crs import format_prj
from terrainwind.formats.netcdf import netcdf_bytes
from terrainwind.formats.text import read_text


class Output:
    """Writes each file whole or not at all, and only if `refuse` does not raise for it."""

    def __init__(self, refuse: Callable[[Path], None], warn: Callable[[str], None]) -> None:
        self._refuse, self.warn = refuse, warn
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
        """One that exists says the same already. It is rewritten only if it is in WKT2."""
        prj = path.with_suffix(".prj")
        if crs and prj.exists() and read_text(prj) != CRS(crs).to_wkt():
            self.written.append(prj)
        elif crs:
            self.text(prj, format_prj(crs))
        elif prj.exists():
            self.warn(
                f"{prj.name} stands beside {path.name}, which is not in its CRS. Other tools may take it to be."
            )
