"""WAsP resource files (.wrg, .rsf): Weibull sectors at one point, at several, or on a grid."""

from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

import numpy as np

from terrainwind._arrays import Array
from terrainwind.errors import InputError
from terrainwind.formats.kinds import KINDS, kind_or_suffix
from terrainwind.formats.reading import Reading
from terrainwind.formats.text import Records, parse_numbers
from terrainwind.formats.wind.wind_file import (
    WindFile,
    WindRequest,
    require_sectors,
    select_level,
    select_point,
)
from terrainwind.wind.air import SEA_LEVEL_DENSITY
from terrainwind.wind.sectors import fit_mixture
from terrainwind.wind.weibull import Weibull

_POINT_EDGES = (10, 20, 30, 38, 43, 48, 54, 69, 72)
_SECTOR_WIDTHS = (4, 4, 5)


class ResourceGrid(NamedTuple):
    x: Array
    y: Array
    height: float
    elevation: Array
    frequency: Array
    scale: Array
    shape: Array
    """All three `[i, j, sector]`, for equal sectors."""
    first_direction: float = 0.0

    @property
    def weibull(self) -> Weibull:
        return Weibull(self.scale, self.shape)

    @property
    def directions(self) -> Array:
        return self.first_direction + np.linspace(0, 360, self.frequency.shape[-1], endpoint=False)


class _Points(NamedTuple):
    x: Array
    y: Array
    elevation: Array
    height: Array
    frequency: Array
    weibull: Weibull
    """Both `[point, sector]`."""
    reading: Reading

    @property
    def mean_speeds(self) -> Array:
        return (self.frequency * self.weibull.moment(1)).sum(axis=-1)


def _read_points(path: Path) -> _Points:
    """Read all points of a .wrg, or of a .rsf, which is a .wrg without its first line."""
    records, kind = Records(path), kind_or_suffix(path)
    header = records.numbers("nx, ny, xmin, ymin and the cell size", 5) if kind != ".rsf" else None
    found: list[list[float]] = []
    while records or not found:
        found.append(_row(records))
        if len(found[-1]) != len(found[0]):
            raise records.error("this point has another number of sectors than the first")
    rows = np.array(found)
    if header and len(rows) != header[0] * header[1] * len(np.unique(rows[:, 3])):
        raise InputError(
            f"{path} has {len(rows)} points, but its header states {header[0]:g} x {header[1]:g}. Export it again."
        )
    sectors = rows[:, 8:].reshape(len(rows), -1, 3) / [1000, 10, 100]
    frequency, scale, shape = np.moveaxis(sectors, -1, 0)
    require_sectors(path, frequency, Weibull(scale, shape))
    x, y, elevation, height = rows.T[:4]
    frequency = frequency / frequency.sum(axis=-1, keepdims=True)
    weibull = Weibull(np.maximum(scale, 0.1), np.maximum(shape, 0.5))
    reading = Reading(KINDS[".wrg" if header else ".rsf"].name)
    return _Points(x, y, elevation, height, frequency, weibull, reading)


def read_resource_grids(path: Path) -> tuple[list[ResourceGrid], Reading]:
    """Read a resource file as one grid for each of its heights."""
    points, grids = _read_points(path), []
    (x, i), (y, j) = (np.unique(axis, return_inverse=True) for axis in (points.x, points.y))
    for height in np.unique(points.height):
        rows = np.flatnonzero(points.height == height)
        cells = i[rows] * len(y) + j[rows]
        if not len(rows) == len(np.unique(cells)) == len(x) * len(y):
            means = points.mean_speeds
            raise InputError(
                f"{path} has the wind at {len(means):,} points, from {means.min():.2f} to {means.max():.2f} m/s, and they do not fill a grid. Export a whole grid, or name it as file under [wind], with the position of one point to use as a mast."
            )
        order = rows[np.argsort(cells)].reshape(len(x), len(y))
        sectors = points.frequency[order], points.weibull.scale[order], points.weibull.shape[order]
        grids.append(ResourceGrid(x, y, float(height), points.elevation[order], *sectors))
    return grids, points.reading


def _row(records: Records) -> list[float]:
    """Parse a point by white space, or by WAsP's fixed columns if the fields touch."""
    line = records.text("a point")
    cells = line.split()
    count = (len(line.rstrip()) - _POINT_EDGES[-1]) // sum(_SECTOR_WIDTHS)
    edges = [*_POINT_EDGES[:-1], *np.cumsum([_POINT_EDGES[-1], *_SECTOR_WIDTHS * count])]
    fixed = " ".join(line[start:end] for start, end in pairwise(edges))
    # A name of any length stands before the numbers.
    for text in (fixed, line[10:], *(" ".join(cells[skipped:]) for skipped in range(6))):
        values = parse_numbers(text)
        if values and len(values) > 8 and len(values) == 8 + 3 * values[7]:
            return values
    raise records.error("expected a name, eight numbers, and three more for each sector")


def read_resource_point(path: Path, request: WindRequest) -> WindFile:
    """Read a resource file's only point, or the one at the requested position."""
    points = _read_points(path)
    places = np.column_stack([points.x, points.y])
    rows = np.flatnonzero(select_point(path, places, points.mean_speeds, request))
    row = rows[select_level(path, points.height[rows], request.height)]
    x, y = float(points.x[row]), float(points.y[row])
    points.reading.facts["Point"] = f"x = {x:.0f}, y = {y:.0f}, of {len(places):,} in the file"
    return WindFile(
        np.linspace(0, 360, points.frequency.shape[1], endpoint=False),
        points.frequency[row],
        None,
        Weibull(*(part[row] for part in points.weibull)),
        float(points.height[row]),
        (x, y),
        points.reading,
    )


def format_wrg(grid: ResourceGrid) -> str:
    """Write a .wrg in fixed columns that never touch, as some readers split on white space."""
    cell = grid.x[1] - grid.x[0]
    lines = [f"{len(grid.x)} {len(grid.y)} {grid.x[0]:.0f} {grid.y[0]:.0f} {cell:.0f}"]
    cube = (grid.frequency * grid.weibull.moment(3)).sum(axis=-1)
    scale, shape = fit_mixture(grid.frequency, grid.weibull)
    # Rounding the running sum keeps the total at 1000.
    frequency = np.diff(np.rint(1000 * np.cumsum(grid.frequency, axis=-1)), prepend=0).clip(0, 999)
    sectors = np.stack(
        [frequency, np.rint(10 * grid.scale).clip(1, 999), np.rint(100 * grid.shape)], axis=-1
    ).astype(int)
    form = "%4d%4d%5d" * len(grid.directions)
    for j, y in enumerate(grid.y):
        for i, x in enumerate(grid.x):
            place = "".join(f"{value:10.{int(-1e6 < value < 1e7)}f}" for value in (x, y))
            place += f"{grid.elevation[i, j]:8.1f}{grid.height:5.0f}"
            density = SEA_LEVEL_DENSITY / 2 * cube[i, j]
            totals = f"{scale[i, j]:5.1f}{shape[i, j]:6.2f}{density:15.4f}{len(grid.directions):3d}"
            lines.append(f"{'GridPoint':10}{place}{totals}{form % tuple(sectors[i, j].ravel())}")
    return "\n".join(lines) + "\n"
