"""The readers of wind climates, by the kind of file. docs/extending.md says how to add one."""

import re
from collections.abc import Sequence
from contextlib import ExitStack
from pathlib import Path
from pkgutil import resolve_name

from terrainwind.errors import InputError
from terrainwind.formats.archive import files_within, unpacked
from terrainwind.formats.kinds import KINDS, checked_kind, kind_of, split_selector
from terrainwind.formats.wind.columns.channels import Role, WindColumns, with_role
from terrainwind.formats.wind.columns.climate import climate_of_columns, joined
from terrainwind.formats.wind.wind_file import WindFile, WindRequest
from terrainwind.formats.wind.wind_table import srw_columns, table_columns

READERS = {
    ".tab": "wasp:read_tab",
    ".omwc": "wasp:read_omwc",
    ".lib": "wasp:read_lib",
    ".gwc": "wasp:read_gwc",
    ".wrg": "wrg:read_resource_point",
    ".rsf": "wrg:read_resource_point",
    ".nc": "windio:read_resource",
    ".yaml": "windio:read_resource",
}
"""`module:function` in this folder. As text, so that only the reader in use loads its libraries."""
_SIDE_FILES = re.compile(
    r"readme|licen[cs]e|manifest|.*\.(pdf|md|png|jpe?g|html?|json|ini)$", re.IGNORECASE
)
"""What comes beside the records in a download."""


def read_wind(named: Path | Sequence[Path], request: WindRequest) -> WindFile:
    """Read a wind file by its kind, or else as a table. A list, a folder or a zip is one series."""
    paths = [named] if isinstance(named, Path) else named
    path, key = paths[0], (*paths, request.speed_column)
    if key in request.parsed:
        return climate_of_columns(path, request.parsed[key], request)
    with ExitStack() as stack:
        files = [file for each in paths for file in _files(each, stack)]
        if len(files) == 1 and (reader := READERS.get(_kind(files[0]))):
            return resolve_name(f"terrainwind.formats.wind.{reader}")(files[0], request)
        parts = {file: _columns(file, request) for file in files}
        columns = joined(path, parts) if len(parts) > 1 else parts[files[0]]
        return climate_of_columns(path, request.cached(key, lambda: columns), request)


def heights_in(path: Path, request: WindRequest) -> set[float | None]:
    """Return the heights that a table states of its speeds. Other files give an empty set."""
    if path.is_dir() or _kind(path) in (*READERS, ".zip"):
        return set()
    speeds = with_role(_columns(path, request).channels, Role.SPEED, Role.EASTWARD)
    return {each.height for each in speeds}


def _files(path: Path, stack: ExitStack) -> list[Path]:
    if not path.is_dir() and kind_of(split_selector(path)[0]) != ".zip":
        return [path]
    members = files_within(path) if path.is_dir() else stack.enter_context(unpacked(path))
    if not (members := [each for each in members if not _SIDE_FILES.match(each.name)]):
        raise InputError(f"{path} holds no file of wind. Name one that does.")
    return [file for each in members for file in _files(each, stack)]


def _kind(named: Path) -> str:
    return checked_kind(named, "a wind climate", (*READERS, ".srw", ".zip"))


def _columns(path: Path, request: WindRequest) -> WindColumns:
    kind = _kind(path)
    if kind in (".nc", ".yaml"):
        return resolve_name("terrainwind.formats.wind.windio:resource_columns")(path, request)
    if kind in READERS:
        name = KINDS[kind].name if kind in KINDS else f"{kind} file"
        raise InputError(
            f"{path} is a {name}, and only time series can be joined. Name one file, or one for each height of a mast."
        )
    return srw_columns(path, request) if kind == ".srw" else table_columns(path, request)
