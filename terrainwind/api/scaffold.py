"""Writes new case directories."""

import json
import shutil
from os import PathLike
from pathlib import Path
from string import Template

from terrainwind.case.packaged import TEMPLATE, packaged
from terrainwind.errors import InputError
from terrainwind.formats.terrain.rasters import open_raster
from terrainwind.terrain.raster import Bounds

FIRST_SITE = 3000.0
"""Metres across, in the middle of the user's DEM."""
_GENERATED = """generator = "diamond-square"  # or file = "dem.tif"; with neither, it is flat
size = 3000
relief = 150
seed = 1"""


def init_case(
    directory: str | PathLike[str],
    example: str | None = None,
    dem: str | PathLike[str] | None = None,
) -> Path:
    """Write a runnable case, by default on generated terrain. No existing file is overwritten.

    Args:
        directory: The case's folder.
        example: The name of an example to copy, such as `cumberland`.
        dem: A digital elevation model, in whose middle the site is put.

    Returns:
        The path of its `case.toml`.
    """
    folder = Path(directory)
    if example and dem:
        raise InputError("An example has its own terrain. Give an example or a DEM, not both.")
    files = _example_files(example) if example else []
    for name in ("case.toml", *(file.name for file in files)):
        if (folder / name).exists():
            raise InputError(
                f"{folder / name} already exists. Rename it, or choose another folder."
            )
    text = None if example else _template(folder, Path(dem) if dem else None)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        for file in files:
            shutil.copyfile(file, folder / file.name)
        if text:
            (folder / "case.toml").write_text(text, "utf-8")
    except OSError as error:
        raise InputError(
            f"{folder} cannot be written: {error.strerror}. Choose another folder."
        ) from error
    return folder / "case.toml"


def _example_files(name: str) -> list[Path]:
    examples = {path.parent.name: path.parent for path in packaged("cases").glob("*/case.toml")}
    if name not in examples:
        raise InputError(f"There is no example {name!r}. Use one of {', '.join(sorted(examples))}.")
    return [path for path in examples[name].iterdir() if path.is_file()]


def _template(folder: Path, dem: Path | None) -> str:
    terrain, bounds, crs = _GENERATED, Bounds(500, 500, 2500, 2500), "metres"
    if dem:
        file = open_raster([dem])
        west, south, east, north = file.bounds
        x, y = (west + east) / 2, (south + north) / 2
        half_x = min(FIRST_SITE / 2, (east - west) / 4)
        half_y = min(FIRST_SITE / 2, (north - south) / 4)
        bounds = Bounds(x - half_x, y - half_y, x + half_x, y + half_y)
        crs = file.crs if file.crs and len(file.crs) < 20 else "the DEM's coordinates"
        path, home = dem.resolve(), folder.resolve()
        name = (path.relative_to(home) if path.is_relative_to(home) else path).as_posix()
        terrain = f"file = {json.dumps(name, ensure_ascii=False)}"
    # One turbine per 0.4 km2 leaves the search room to choose.
    area = (bounds.east - bounds.west) * (bounds.north - bounds.south)
    turbines = int(min(10, max(1, area / 4e5)))
    template = Template(TEMPLATE.read_text("utf-8"))
    return template.substitute(
        terrain=terrain, bounds=[round(edge) for edge in bounds], crs=crs, turbines=turbines
    )
