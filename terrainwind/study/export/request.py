"""The formats of an export, and what each accepts."""

from pathlib import Path

from terrainwind.errors import InputError, SettingError
from terrainwind.study.export.grid import GridOptions
from terrainwind.study.export.layout_files import MAP_WRITERS

FLOW_FORMATS = ("pywake", "netcdf", "floris", "foxes", "windio", "wrg", "geotiff")
SITE_CONDITIONS, CURTAILMENT = "iec", "curtailment"
FORMATS = (*FLOW_FORMATS, "vtk", *MAP_WRITERS, SITE_CONDITIONS, CURTAILMENT)
MAX_WRG_SECTORS = 99


def require_exportable(name: str, path: Path, options: GridOptions, crs: str | None) -> None:
    """Before any flow is solved, or layout searched for, in vain."""
    suffix = path.suffix.lower()
    if name not in FORMATS:
        raise InputError(f"There is no format {name!r}. Use one of {', '.join(FORMATS)}.")
    if options.origin and name not in FLOW_FORMATS:
        raise InputError(f"The format {name} keeps the true coordinates. Leave the origin out.")
    if options.height and name not in ("wrg", "geotiff"):
        raise InputError(f"The format {name} has no use for a height. Leave it out.")
    if name == SITE_CONDITIONS and (options.sectors or options.cell):
        raise InputError(f"The format {name} has twelve sectors, and no cells. Leave both out.")
    if name == CURTAILMENT and (options.sectors or options.cell or suffix != ".csv"):
        raise InputError(
            f"The format {name} is a table. End {path} in .csv, and give no sectors or cell."
        )
    if name == "windio" and suffix not in (".yaml", ".yml"):
        raise InputError(f"{path} must end in .yaml, as windIO expects.")
    if name == "vtk" and suffix not in (".vts", ".vtk"):
        raise InputError(f"{path} must end in .vts or .vtk, by which viewers know its kind.")
    if name == "wrg" and (options.sectors or 0) > MAX_WRG_SECTORS:
        raise InputError(f"A .wrg holds at most {MAX_WRG_SECTORS} sectors. Ask for fewer.")
    if name == "kml" and crs is None:
        raise SettingError(
            "terrain", "crs", "KML needs to know where on Earth the site is. Add this key."
        )
