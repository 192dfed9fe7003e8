"""The files of one export. None of those beside the named one may replace the user's."""

import json
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

import xarray as xr
import yaml
from pyproj import CRS

from terrainwind._files import replacing
from terrainwind.errors import InputError
from terrainwind.formats.crs import format_prj, is_same_crs, sidecar_crs
from terrainwind.formats.exports.windio import format_farm
from terrainwind.formats.netcdf import netcdf_bytes, opened_netcdf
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


WITH_PRJ = "floris", "wrg"


def resource_data_path(resource: Path) -> Path:
    return resource.with_suffix(".nc")


def wind_farm_path(resource: Path) -> Path:
    return resource.with_stem(f"{resource.stem}_wind_farm")


def include_line(resource: Path) -> str:
    return f"wind_resource: !include {json.dumps(resource_data_path(resource).name)}\n"


def require_free_neighbours(name: str, path: Path, crs: str | None, has_farm: bool) -> None:
    """One may exist only if it says the same, or is of an earlier export to the same name."""
    prj = path.with_suffix(".prj")
    if name in WITH_PRJ and crs and prj.exists():
        _require(
            prj, path, prj != path and is_same_crs(sidecar_crs(path) or crs, crs) and prj.is_file()
        )
    if name != "windio":
        return
    was_exported = path.is_file() and read_text(path).endswith(include_line(path))
    if (data := resource_data_path(path)).exists():
        _require(data, path, was_exported and _is_resource(data))
    if has_farm and (farm := wind_farm_path(path)).exists():
        _require(farm, path, was_exported and _is_unedited_farm(farm))


def _require(neighbour: Path, path: Path, holds: bool) -> None:
    if not holds:
        raise InputError(
            f"{neighbour} exists, and the export to {path.name} would replace it. Move it away, or export under another name."
        )


def _is_resource(path: Path) -> bool:
    try:
        with opened_netcdf(path) as data:
            return "weibull_a" in data and "crs" in data.attrs
    except InputError:
        return False


def _is_unedited_farm(path: Path) -> bool:
    try:
        text = read_text(path)
        return format_farm(yaml.safe_load(text)) == text
    except (InputError, yaml.YAMLError):
        return False
