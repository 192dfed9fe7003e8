"""The readers of wind climates, by the kind of file. docs/extending.md says how to add one."""

from pathlib import Path
from pkgutil import resolve_name

from terrainwind.errors import InputError
from terrainwind.formats.archive import unpacked
from terrainwind.formats.kinds import kind_of, kind_or_suffix, refuse_other_kind
from terrainwind.formats.reading import listed
from terrainwind.formats.wind.wind_file import WindFile, WindRequest
from terrainwind.formats.wind.wind_table import read_wind_table

READERS = {
    ".tab": "wasp_histograms:read_tab",
    ".omwc": "wasp_histograms:read_omwc",
    ".lib": "wasp_atlas:read_lib",
    ".gwc": "wasp_atlas:read_gwc",
    ".wrg": "wrg:read_resource_point",
    ".rsf": "wrg:read_resource_point",
    ".srw": "wind_table:read_srw",
    ".nc": "windio:read_resource",
    ".yaml": "windio:read_resource",
}
"""`module:function` in this folder. As text, so that only the reader in use loads its libraries."""


def read_wind(path: Path, request: WindRequest) -> WindFile:
    """Any other text is taken for a table."""
    kind = kind_or_suffix(path)
    if kind_of(path) == ".zip":
        with unpacked(path) as members:
            if len(members) != 1:
                raise InputError(
                    f"{path} must hold one file, and has {listed(each.name for each in members) or 'none'}. Unpack it, and name one."
                )
            return read_wind(members[0], request)
    refuse_other_kind(path, kind, "a wind climate", READERS)
    if reader := READERS.get(kind):
        return resolve_name(f"terrainwind.formats.wind.{reader}")(path, request)
    return read_wind_table(path, request)
