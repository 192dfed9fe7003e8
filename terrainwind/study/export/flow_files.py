"""The wind resource on a grid, in the forms that other tools take."""

import json
from collections.abc import Callable
from dataclasses import replace
from functools import cached_property
from pathlib import Path

import numpy as np
import shapely
import xarray as xr

from terrainwind._arrays import Array
from terrainwind._progress import Progress
from terrainwind.case.values import ExportPlan
from terrainwind.energy.masts.transfer import carry_climates
from terrainwind.errors import InputError
from terrainwind.flow.field import BackgroundField
from terrainwind.formats.exports import floris, foxes, windio
from terrainwind.formats.terrain.tiles import geotiff
from terrainwind.formats.wind import grid_netcdf
from terrainwind.formats.wind.wrg import ResourceGrid, format_wrg
from terrainwind.study.export.grid import (
    DEFAULT_HUB,
    GridOptions,
    hub_heights,
    rotor_heights,
    sample_grid,
)
from terrainwind.study.export.output import Output, include_line, resource_data_path
from terrainwind.study.stages.flow import Flows
from terrainwind.terrain.raster import Raster
from terrainwind.wind.air import SEA_LEVEL_DENSITY
from terrainwind.wind.climate import Climate
from terrainwind.wind.grid import WindGrid
from terrainwind.wind.sectors import BlendedSectors, sector_shares, to_weibull_sectors
from terrainwind.wind.weibull import Weibull

DEFAULT_SECTORS = 36
CARRIED_STEP = 2.5
"""Degrees."""
FOXES_SPEED_STEP = 1.0
MAX_FOXES_VALUES = 2e8


class FlowExport:
    def __init__(
        self, flows: Flows, plan: ExportPlan, options: GridOptions, progress: Progress
    ) -> None:
        self._flows, self._plan, self._options, self._progress = flows, plan, options, progress
        own = len(plan.climate.directions) if self._has_local_climates else None
        self._sectors = options.sectors or own or DEFAULT_SECTORS
        # With a local origin, the coordinates are no longer those of the CRS.
        self._crs = None if options.origin else plan.site.crs

    def write(self, name: str, path: Path, output: Output) -> None:
        writers: dict[str, Callable[[Path, Output], None]] = {
            "pywake": self._netcdf,
            "netcdf": self._netcdf,
            "floris": self._floris,
            "foxes": self._foxes,
            "windio": self._windio,
            "wrg": self._wrg,
            "geotiff": self._geotiff,
        }
        writers[name](path, output)

    def dataset(self) -> xr.Dataset:
        self._warn_of_one_climate()
        data = grid_netcdf.to_dataset(self._grid(), self._rose, self._crs)
        if self._plan.has_speeds:
            return data
        self._progress.warn("This run stored no climate, so the export has the flow alone.")
        return data.drop_vars(["Weibull_A", "Weibull_k", "Sector_frequency"])

    def floris_arguments(self) -> dict[str, Array]:
        """Without a cell size, of only as many points as FLORIS can hold."""
        self._warn_of_one_climate()
        grid = self._grid()
        columns = np.ones(grid.elevation.shape, bool)
        if not self._options.cell:
            hubs = hub_heights(self._plan)
            grid = floris.thin_levels(grid, hubs)
            columns, error = floris.select_columns(grid, self._is_near_site(grid), hubs)
            if error > floris.NOTABLE_ERROR:
                self._progress.warn(
                    f"To fit FLORIS's memory the map has {columns.sum():,} of the grid's {columns.size:,} columns, and speeds between them are off by up to {error:.1%} of the mean. Give a cell size for a whole grid."
                )
        elif (size := grid.speed_up.size * floris.BYTES_PER_VALUE) > 2 * floris.MEMORY_BUDGET:
            self._progress.warn(
                f"FLORIS will take about {size / 1e9:.0f} GB for these {len(grid.directions)} directions. Leave the cell size out for a lighter map."
            )
        return floris.map_arguments(grid, columns)

    def _is_near_site(self, grid: WindGrid) -> Array:
        """Whether a rotor on the site, or a built one, can reach each column of the grid."""
        plan, (x, y) = self._plan, self._options.origin or (0, 0)
        reach = (plan.diameter or DEFAULT_HUB) / 2 + grid.x[1] - grid.x[0]
        land = shapely.union(plan.site.boundary, shapely.MultiPoint(plan.built.xy)).buffer(reach)
        return shapely.intersects_xy(land, grid.x[:, None] + x, grid.y + y)

    @property
    def _has_local_climates(self) -> bool:
        local = self._plan.climate.local
        return local is not None and local.vary

    def _warn_of_one_climate(self) -> None:
        if self._carried.climate.masts:
            self._progress.warn(
                "This export has one frequency and one distribution for each sector, the mean of the masts', and only its speed-ups follow each mast. Where their roses differ, its energy may be 10% off. The formats wrg, windio and geotiff have each point's own."
            )
        if self._has_local_climates:
            self._progress.warn(
                "This export has one frequency and one Weibull k for each sector, where the imported flow has each point's own. The formats wrg, windio and geotiff keep those."
            )

    def _sectors_on(self, grid: WindGrid, keeps_mean: bool = False) -> tuple[Array, Weibull]:
        """Frequency, A and k at each point of the grid, `[x, y, height, sector]`."""
        climate = self._carried.climate
        if climate.masts:
            return self._blended_sectors_on(grid, keeps_mean)
        rose = to_weibull_sectors(climate, self._sectors, self._all_around.north, keeps_mean)
        assert rose.weibull is not None
        frequency, (scale, shape) = rose.frequency, rose.weibull
        if climate.local and self._has_local_climates:
            x, y = self._options.origin or (0, 0)
            axes = np.meshgrid(grid.x + x, grid.y + y, grid.heights, indexing="ij")
            own = climate.local.at(*map(np.ravel, axes))
            shares = sector_shares(climate, self._sectors)
            frequency = (shares @ own.frequency).T.reshape(grid.speed_up.shape)
            shape = (shares @ own.shape / shares.sum(axis=1)[:, None]).T.reshape(frequency.shape)
            scale, _ = Weibull.from_mean(rose.mean_speeds, shape)
        frequency, scale, shape = np.broadcast_arrays(frequency, grid.speed_up * scale, shape)
        return frequency, Weibull(scale, shape)

    def _blended_sectors_on(self, grid: WindGrid, keeps_mean: bool) -> tuple[Array, Weibull]:
        rose, (east, north) = self._rose, self._options.origin or (0, 0)
        centres = rose.direction - self._all_around.north
        sectors = BlendedSectors(self._carried.climate, centres, rose.sector_width)
        frequency, scale, shape = found = np.empty((3, *grid.speed_up.shape))
        x, y = (each.ravel() for each in np.meshgrid(grid.x + east, grid.y + north, indexing="ij"))
        for level, height in enumerate(grid.heights):
            points = x, y, np.full(len(x), height)
            own, weibull = sectors.at(*points, keeps_mean=keeps_mean)
            # The grid's speed-ups hold that ratio already.
            parts = own, weibull.scale / sectors.speed_ratios(*points), weibull.shape
            found[:, :, :, level] = np.reshape(parts, (3, *grid.elevation.shape, -1))
        return frequency, Weibull(grid.speed_up * scale, shape)

    @cached_property
    def _all_around(self) -> BackgroundField:
        return self._flows.all_around()

    @cached_property
    def _carried(self) -> ExportPlan:
        """With the climates of all masts."""
        if self._plan.campaign is None:
            return self._plan
        climate = carry_climates(self._plan.campaign, self._flows.field(), CARRIED_STEP)
        return replace(self._plan, climate=climate)

    @cached_property
    def _rose(self) -> Climate:
        return to_weibull_sectors(self._carried.climate, self._sectors, self._all_around.north)

    def _grid(self, heights: Array | None = None) -> WindGrid:
        heights = rotor_heights(self._plan) if heights is None else heights
        return sample_grid(
            self._carried,
            self._all_around,
            heights,
            self._rose.direction,
            self._options,
            self._rose.sector_width,
        )

    def _resource(self, height: float, keeps_mean: bool = False) -> tuple[WindGrid, ResourceGrid]:
        grid = self._grid(np.array([height]))
        frequency, (scale, shape) = self._sectors_on(grid, keeps_mean)
        sectors = frequency[:, :, 0], scale[:, :, 0], shape[:, :, 0]
        return grid, ResourceGrid(grid.x, grid.y, height, grid.elevation, *sectors)

    def _netcdf(self, path: Path, output: Output) -> None:
        output.dataset(path, self.dataset())

    def _floris(self, path: Path, output: Output) -> None:
        arguments = self.floris_arguments()
        with output.file(path) as scratch, scratch.open("wb") as file:
            np.savez(file, **arguments)  # type: ignore[arg-type]
        output.crs_beside(path, self._crs)

    def _foxes(self, path: Path, output: Output) -> None:
        """Every state is a whole field, so only the hub heights and the tips are kept."""
        self._warn_of_one_climate()
        plan, field = self._carried, self._flows.field()
        levels, hubs = rotor_heights(plan), hub_heights(plan)
        heights = np.unique([levels[0], *hubs, levels[-1]])
        speed_up = float(
            field(*plan.site.centre, heights[1], plan.climate.prevailing.direction).speed
        )
        bins = plan.climate.bins(360 / self._sectors, FOXES_SPEED_STEP / max(speed_up, 1))
        directions = (bins.directions + field.north) % 360
        width = plan.climate.sector_width / plan.climate.parts_per_sector(360 / self._sectors)
        grid = sample_grid(plan, field, heights, directions, self._options, width)
        if grid.speed_up.size * bins.speeds.shape[1] > MAX_FOXES_VALUES:
            raise InputError(
                "The states would take over 3 GB. Ask for larger cells or fewer sectors."
            )
        output.dataset(path, foxes.states(grid, bins, self._crs))

    def _windio(self, path: Path, output: Output) -> None:
        grid = self._grid()
        output.dataset(
            resource_data_path(path), windio.resource(grid, *self._sectors_on(grid), self._crs)
        )
        output.text(path, f"name: {json.dumps(self._plan.name)}\n{include_line(path)}")

    def _wrg(self, path: Path, output: Output) -> None:
        _, resource = self._resource(round(self._options.height or hub_heights(self._plan)[0]))
        output.text(path, format_wrg(resource))
        output.crs_beside(path, self._crs)

    def _geotiff(self, path: Path, output: Output) -> None:
        bands = {}
        for height in [self._options.height] if self._options.height else hub_heights(self._plan):
            grid, winds = self._resource(height, keeps_mean=True)
            mean, cube = (winds.frequency * winds.weibull.moment(order) for order in (1, 3))
            intensity = (cube * grid.turbulence_intensity[:, :, 0]).sum(axis=-1) / cube.sum(axis=-1)
            bands[f"mean speed at {height:g} m (m/s)"] = mean.sum(axis=-1)
            bands[f"power density at {height:g} m (W/m2)"] = (
                SEA_LEVEL_DENSITY / 2 * cube.sum(axis=-1)
            )
            bands[f"turbulence intensity at {height:g} m"] = intensity
        bands["elevation (m)"] = grid.elevation
        cell = grid.x[1] - grid.x[0]
        rasters = [Raster(band, grid.x[0], grid.y[0], cell, cell) for band in bands.values()]
        with output.file(path) as scratch:
            scratch.write_bytes(geotiff(rasters, self._crs, list(bands)))
