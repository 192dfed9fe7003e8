"""A flow that was made elsewhere: a NetCDF grid, or resource grids of one or more heights."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from terrainwind._arrays import Array
from terrainwind.case.source import InputLog, Source
from terrainwind.formats.crs import sidecar_crs
from terrainwind.formats.kinds import kind_of, kind_or_suffix, refuse_other_kind
from terrainwind.formats.reading import Reading, listed
from terrainwind.formats.wind.wind_file import WindFile
from terrainwind.formats.wind.wrg import ResourceGrid, read_resource_grids
from terrainwind.wind.grid import LocalClimates, WindGrid
from terrainwind.wind.weibull import Weibull


@dataclass(frozen=True, eq=False)
class ImportedFlow:
    path: Path
    grid: WindGrid
    climate: WindFile | None
    crs: str | None
    has_reference_wind: bool
    """Whether its speeds are multiples of a wind that a case can give."""


def import_flow(source: Source, names: list[str]) -> ImportedFlow:
    paths = [source.file("flow", "file", name) for name in names]
    kinds = [kind_or_suffix(path) for path in paths]
    for path, kind in zip(paths, kinds, strict=True):
        refuse_other_kind(path, kind, "a flow", (".wrg", ".rsf", ".nc", ".yaml"))
    if set(kinds) <= {".wrg", ".rsf"}:
        files = [read_resource_grids(path) for path in paths]
        for path, (grids, reading) in zip(paths, files, strict=True):
            _log_grids(path, grids, reading, source.log)
        grids = [grid for grids, _ in files for grid in grids]
        return _from_resource_grids(source, paths[0], grids, sidecar_crs(paths[0]))
    if len(paths) > 1:
        raise source.error(
            "flow", "file", "give one NetCDF or windIO file, or .wrg files of different heights."
        )
    from terrainwind.formats.wind import grid_netcdf, windio  # noqa: PLC0415

    [path] = paths
    if kind_of(path) and (found := windio.read_resource_grid(path)):
        grids, reading, crs = found
        _log_grids(path, grids, reading, source.log)
        return _from_resource_grids(source, path, grids, crs, reading.turbulence_intensity)
    grid, climate, crs, reading = grid_netcdf.read_grid(path)
    reading.facts["Grid"] = _size(grid.x, grid.y, grid.heights.tolist(), len(grid.directions))
    reading.facts["Speed-up"] = f"{grid.speed_up.min():.2f} to {grid.speed_up.max():.2f}"
    source.log.add("flow", path, reading)
    return ImportedFlow(path, grid, climate, crs, True)


def _size(x: Array, y: Array, heights: list[float], sectors: int) -> str:
    return f"{len(x)} x {len(y)} points at {listed(heights)} m, in {sectors} sectors"


def _log_grids(path: Path, grids: list[ResourceGrid], reading: Reading, log: InputLog) -> None:
    first = grids[0]
    means = np.array([(each.frequency * each.weibull.moment(1)).sum(axis=-1) for each in grids])
    frequency = first.frequency.mean(axis=(0, 1))
    reading.facts["Grid"] = _size(first.x, first.y, [each.height for each in grids], len(frequency))
    reading.facts["Wind"] = (
        f"{means.min():.2f} to {means.max():.2f} m/s, with a mean of {means.mean():.2f}, most often from {first.directions[frequency.argmax()]:g} degrees"
    )
    log.add("flow", path, reading)


def _local_climates(grids: list[ResourceGrid]) -> LocalClimates:
    """A sector without wind may state any k, which must not reach the points around it."""
    frequency, shape = (
        np.stack([getattr(each, name) for each in grids], axis=2) for name in ("frequency", "shape")
    )
    blows = np.ma.array(shape, mask=frequency == 0)
    shape = np.where(frequency > 0, shape, np.ma.median(blows, axis=(0, 1, 2)).filled(2.0))
    heights = np.array([grid.height for grid in grids])
    return LocalClimates(grids[0].x, grids[0].y, heights, frequency, shape)


def _from_resource_grids(
    source: Source,
    path: Path,
    grids: list[ResourceGrid],
    crs: str | None,
    intensity: float | None = None,
) -> ImportedFlow:
    """Speed-ups are each point's mean speed in a sector, over that of the first grid as a whole."""
    first = grids[0]
    if min(first.elevation.shape) < 2:
        raise source.error(
            "flow",
            "file",
            f"{path.name} is not a grid. For one point, name it as file under [wind].",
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
        nothing + (intensity or np.nan),
        first.elevation,
    )
    climate = WindFile(
        first.directions, frequency, None, Weibull(scale, shape), local=_local_climates(grids)
    )
    return ImportedFlow(path, grid, climate, crs, False)
