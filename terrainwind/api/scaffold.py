"""Writes new case directories."""

import json
import re
import shutil
import textwrap
from collections.abc import Sequence
from os import PathLike
from pathlib import Path
from string import Template

from terrainwind._files import replacing_together
from terrainwind._progress import Journal, Progress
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
    *,
    at: str | tuple[float, float] | None = None,
    _display: Progress | None = None,
) -> Path:
    """Write a runnable case, by default on generated terrain. No existing file is overwritten.

    Args:
        directory: The case's folder.
        example: The name of an example to copy, such as `cumberland`.
        dem: A digital elevation model, in whose middle the site is put.
        at: A latitude and a longitude in degrees. The terrain, the land cover and the wind around
            that place are then fetched over the network.

    Returns:
        The path of its `case.toml`.
    """
    folder = Path(directory)
    if example and dem:
        raise InputError("An example has its own terrain. Give an example or a DEM, not both.")
    if at is not None:
        if example or dem:
            raise InputError("A place brings its own terrain. Give it without an example or a DEM.")
        return _from_place(folder, at, Journal(_display))
    files = _example_files(example) if example else []
    _require_free(folder, [file.name for file in files])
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


def _require_free(folder: Path, names: Sequence[str]) -> None:
    for name in ("case.toml", *names):
        if (folder / name).exists():
            raise InputError(
                f"{folder / name} already exists. Rename it, or choose another folder."
            )


def _from_place(folder: Path, at: str | tuple[float, float], progress: Progress) -> Path:
    from terrainwind.public_data import place, services  # noqa: PLC0415

    degrees = place.parse_place(at)
    _require_free(folder, place.FILES)
    with replacing_together(folder) as scratch:
        found = place.gather(degrees, FIRST_SITE, folder / "downloads", scratch, progress)
        text = _filled(f'file = "{place.DEM}"', found.site, found.crs, found.open_share)
        closed = f'exclusions = [{{file = "{place.CLOSED}"}}]  # add houses under [receptors]\n'
        changes = {
            r"roughness = 0.03.*\n": f'roughness = "{place.LAND_COVER}"\nland_cover = "worldcover"\n',
            r"bounds = \[.*\n": r"\g<0>" + closed * (scratch / place.CLOSED).exists(),
            r"(?s)# A made-up climate.*?\n\n": f'# A weather model, which may be 15% or more off. Add a mast or production before you decide.\nfile = "{place.WIND}"\nheight = 50\n\n',
        }
        for pattern, new in changes.items():
            text = re.sub(pattern, new, text, count=1)
        # The report prints this file, and so carries the notices.
        notices = [
            textwrap.fill(n, 100, initial_indent="# ", subsequent_indent="# ")
            for _, n in services.TERMS.values()
        ]
        (scratch / "case.toml").write_text("\n".join([text, *notices, ""]), "utf-8")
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
    return _filled(terrain, bounds, crs)


def _filled(terrain: str, bounds: Bounds, crs: str, open_share: float = 1.0) -> str:
    # One turbine per 0.4 km2 leaves the search room to choose.
    area = (bounds.east - bounds.west) * (bounds.north - bounds.south) * open_share**2
    turbines = int(min(10, max(1, area / 4e5)))
    template = Template(TEMPLATE.read_text("utf-8"))
    return template.substitute(
        terrain=terrain, bounds=[round(edge) for edge in bounds], crs=crs, turbines=turbines
    )
