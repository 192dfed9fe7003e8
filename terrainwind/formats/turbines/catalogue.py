"""The readers of turbines, by suffix. docs/extending.md says how to add one."""

from pathlib import Path
from pkgutil import resolve_name

from terrainwind.formats.turbines.curve_csv import read_curve
from terrainwind.formats.turbines.turbine_file import TurbineFile

READERS = {
    ".wtg": "wasp_wtg:read_wtg",
    ".yaml": "windio:read_windio_turbine",
    ".yml": "windio:read_windio_turbine",
}
"""`module:function` in this folder. As text, so that only the reader in use loads its libraries."""


def read_turbine(path: Path, thrust_coefficient: float | None) -> TurbineFile:
    """Any other file is taken for a table, in which `thrust_coefficient` may stand in for `ct`."""
    if reader := READERS.get(path.suffix.lower()):
        return resolve_name(f"terrainwind.formats.turbines.{reader}")(path)
    return TurbineFile(None, None, [], {None: read_curve(path, thrust_coefficient)})
