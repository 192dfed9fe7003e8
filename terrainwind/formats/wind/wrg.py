"""Wind resource grids (.wrg), of one point or many."""

from __future__ import annotations

from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

import numpy as np

from terrainwind._arrays import Array
from terrainwind.errors import InputError
from terrainwind.formats.records import Records, parse_numbers
from terrainwind.formats.wind.wind_file import WindFile
from terrainwind.wind.air import SEA_LEVEL_DENSITY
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
    """All three `[i, j, sector]`, for equal sectors of which the first is centred on north."""

    @property
    def weibull(self) -> Weibull:
        return Weibull(self.scale, self.shape)

    @property
    def directions(self) -> Array:
        return np.linspace(0, 360, self.frequency.shape[-1], endpoint=False)


def read_wrg(path: Path) -> ResourceGrid:
    records = Records(path)
    columns, lines, *_ = records.numbers("nx, ny, xmin, ymin and the cell size", 5)
    found = []
    while records:
        found.append(_row(records))
        if len(found[-1]) != len(found[0]):
            raise records.error("this point has another number of sectors than the first")
    if not found or len(found) != columns * lines:
        raise InputError(
            f"{path} has {len(found)} points, but its header states {columns:g} x {lines:g}. Export it again."
        )
    rows = np.array(found)
    (x, i), (y, j) = (np.unique(column, return_inverse=True) for column in rows.T[:2])
    if (
        (len(x), len(y)) != (columns, lines)
        or len(np.unique(i * len(y) + j)) < len(rows)
        or np.ptp(rows[:, 3])
    ):
        raise InputError(
            f"{path}: its points are not one grid at one height. Export one height per file."
        )
    grid = np.empty((len(x), len(y), rows.shape[1]))
    grid[i, j] = rows
    frequency, scale, shape = np.moveaxis(
        grid[..., 8:].reshape(len(x), len(y), -1, 3) / [1000, 10, 100], -1, 0
    )
    if (
        frequency.min() < 0
        or frequency.sum(axis=-1).min() <= 0
        or np.any((frequency > 0) & ((scale <= 0) | (shape < 0.5)))
    ):
        raise InputError(
            f"{path} has a point without wind, or with impossible Weibull parameters. Export it again."
        )
    return ResourceGrid(
        x,
        y,
        float(rows[0, 3]),
        grid[..., 2],
        frequency / frequency.sum(axis=-1, keepdims=True),
        np.maximum(scale, 0.1),
        np.maximum(shape, 0.5),
    )


def _row(records: Records) -> list[float]:
    """By white space, or by WAsP's fixed columns if the fields touch."""
    line = records.text("a point")
    cells = line.split()
    sector_edges = np.cumsum(
        [_POINT_EDGES[-1], *_SECTOR_WIDTHS * ((len(line.rstrip()) - _POINT_EDGES[-1]) // 13)]
    )
    fixed = " ".join(
        line[start:end] for start, end in pairwise([*_POINT_EDGES[:-1], *sector_edges])
    )
    for text in (fixed, line[10:], *(" ".join(cells[skipped:]) for skipped in range(3))):
        values = parse_numbers(text)
        if values and len(values) > 8 and len(values) == 8 + 3 * values[7]:
            return values
    raise records.error("expected a name, eight numbers, and three more for each sector")


def read_point_wrg(path: Path) -> WindFile:
    grid = read_wrg(path)
    if grid.elevation.size > 1:
        raise InputError(
            f"{path} is a grid of {grid.elevation.size} points, not one mast. Name it as file under [flow]."
        )
    parameters = Weibull(grid.scale[0, 0], grid.shape[0, 0])
    position = float(grid.x[0]), float(grid.y[0])
    return WindFile(grid.directions, grid.frequency[0, 0], None, parameters, grid.height, position)


def format_wrg(grid: ResourceGrid) -> str:
    """Fixed columns that never touch, as some readers split on white space."""
    cell = grid.x[1] - grid.x[0]
    lines = [f"{len(grid.x)} {len(grid.y)} {grid.x[0]:.0f} {grid.y[0]:.0f} {cell:.0f}"]
    mean, cube = ((grid.frequency * grid.weibull.moment(order)).sum(axis=-1) for order in (1, 3))
    scale, shape = Weibull.from_moments(mean, cube)
    # Rounding the running sum keeps the total at 1000.
    frequency = np.diff(np.rint(1000 * np.cumsum(grid.frequency, axis=-1)), prepend=0).clip(0, 999)
    sectors = np.stack(
        [frequency, np.rint(10 * grid.scale).clip(1, 999), np.rint(100 * grid.shape)], axis=-1
    ).astype(int)
    form = "%4d%4d%5d" * len(grid.directions)
    for j, y in enumerate(grid.y):
        for i, x in enumerate(grid.x):
            place = "".join(f"{value:10.{int(-1e6 < value < 1e7)}f}" for value in (x, y))
            point = (
                f"{grid.elevation[i, j]:8.1f}{grid.height:5.0f}{scale[i, j]:5.1f}{shape[i, j]:6.2f}"
            )
            density = f"{SEA_LEVEL_DENSITY / 2 * cube[i, j]:15.4f}{len(grid.directions):3d}"
            lines.append(
                f"{'GridPoint':10}{place}{point}{density}{form % tuple(sectors[i, j].ravel())}"
            )
    return "\n".join(lines) + "\n"
