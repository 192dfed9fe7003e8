"""The readers of turbines, by the kind of file. docs/extending.md says how to add one."""

from pathlib import Path
from pkgutil import resolve_name

from terrainwind.formats.kinds import checked_kind
from terrainwind.formats.turbines.curve_csv import read_curve
from terrainwind.formats.turbines.turbine_file import TurbineFile

READERS = {
    ".wtg": "wasp:read_wtg",
    ".pow": "wasp:read_pow",
    ".pc": "iec_json:read_iec_turbine",
    ".yaml": "yaml_turbines:read_yaml_turbine",
}
"""`module:function` in this folder. As text, so that only the reader in use loads its libraries."""


def read_turbine(path: Path, thrust_coefficient: float | None) -> TurbineFile:
    """Read a turbine file by its kind, or else as a table.

    `thrust_coefficient` serves a file that has none.
    """
    if reader := READERS.get(checked_kind(path, "a turbine", READERS)):
        return resolve_name(f"terrainwind.formats.turbines.{reader}")(path, thrust_coefficient)
    return read_curve(path, thrust_coefficient)
