"""A flow that was made elsewhere: a NetCDF grid, or .wrg grids of one or more heights."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from terrainwind._progress import Progress
from terrainwind.case.source import Source
from terrainwind.flow.gridded import WindGrid
from terrainwind.formats.text import sidecar_crs
from terrainwind.formats.wind.wind_file import WindFile
from terrainwind.formats.wind.wrg import read_wrg
from terrainwind.wind.weibull import Weibull

NOTABLE_SHAPE_SPREAD = 0.1
NOTABLE_FREQUENCY_SPREAD = 0.02


@dataclass(frozen=True, eq=False)
class ImportedFlow:
    path: Path
    grid: WindGrid
    climate: WindFile | None
    crs: str | None


def import_flow(source: Source, names: list[str], progress: Progress) -> ImportedFlow:
    paths = [source.file("flow", "file", name) for name in names]
    if all(path.suffix.lower() == ".wrg" for path in paths):
        return _from_resource_grids(source, paths, progress)
    if len(paths) > 1:
        raise source.error(
            "flow", "file", "give one NetCDF file, or .wrg files of different heights."
        )
    from terrainwind.formats.wind.grid_netcdf import read_grid  # noqa: PLC0415

    return ImportedFlow(paths[0], *read_grid(paths[0]))


def _from_resource_grids(source: Source, paths: list[Path], progress: Progress) -> ImportedFlow:
    """The climate is the first file's mean. Speed-ups keep each point's mean speed by sector."""
    grids = [read_wrg(path) for path in paths]
    first = grids[0]
    if min(first.elevation.shape) < 2:
        raise source.error(
            "flow",
            "file",
            f"{paths[0].name} is not a grid. For one point, name it as file under [wind].",
        )
    alike = all(
        np.array_equal(grid.x, first.x)
        and np.array_equal(grid.y, first.y)
        and grid.scale.shape == first.scale.shape
        for grid in grids
    )
    if not alike or len({grid.height for grid in grids}) < len(grids):
        raise source.error(
            "flow", "file", "the files must share one grid and its sectors, and differ in height."
        )
    frequency, scale, shape = (
        part.mean(axis=(0, 1)) for part in (first.frequency, first.scale, first.shape)
    )
    if (
        np.abs(first.shape / shape - 1).max() > NOTABLE_SHAPE_SPREAD
        or np.abs(first.frequency - frequency).max() > NOTABLE_FREQUENCY_SPREAD
    ):
        progress.warn(
            f"{paths[0].name}: frequency or Weibull k varies over the grid. Their means are used everywhere."
        )
    grids.sort(key=lambda grid: grid.height)
    speed_up = np.stack([grid.weibull.moment(1) for grid in grids], axis=2) / Weibull(
        scale, shape
    ).moment(1)
    # The format has no inflow angle, so the wind is taken to follow the ground.
    rise_x, rise_y = np.gradient(first.elevation, first.x, first.y)
    towards = np.radians(first.directions + 180)
    angle = np.degrees(
        np.arctan(rise_x[..., None] * np.sin(towards) + rise_y[..., None] * np.cos(towards))
    )
    heights, nothing = np.array([grid.height for grid in grids]), np.zeros(speed_up.shape)
    grid = WindGrid(
        first.x,
        first.y,
        heights,
        first.directions,
        speed_up,
        nothing,
        nothing + angle[:, :, None],
        nothing + np.nan,
        first.elevation,
    )
    return ImportedFlow(
        paths[0],
        grid,
        WindFile(first.directions, frequency, None, Weibull(scale, shape)),
        sidecar_crs(paths[0]),
    )
