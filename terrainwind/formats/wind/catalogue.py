"""The readers of wind climates, by suffix. docs/extending.md says how to add one."""

from pathlib import Path
from pkgutil import resolve_name

from terrainwind.formats.wind.wind_file import WindFile
from terrainwind.formats.wind.wind_table import ChosenColumns, read_wind_table

READERS = {
    ".tab": "wasp_tab:read_tab",
    ".wrg": "wrg:read_point_wrg",
}
"""`module:function` in this folder. As text, so that only the reader in use loads its libraries."""


def read_wind(path: Path, columns: ChosenColumns) -> WindFile:
    """Any other file is taken for a table."""
    if reader := READERS.get(path.suffix.lower()):
        return resolve_name(f"terrainwind.formats.wind.{reader}")(path)
    return read_wind_table(path, columns)
