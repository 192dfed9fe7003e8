"""The wind resource on a grid, in the forms that other tools take."""

from __future__ import annotations

import json
from collections.abc import Callable
from functools import cached_property
from pathlib import Path

import numpy as np
import xarray as xr

from terrainwind._arrays import Array
from terrainwind.case.values import ExportPlan
from terrainwind.errors import InputError
from terrainwind.flow.field import BackgroundField
from terrainwind.flow.gridded import WindGrid
from terrainwind.formats.exports import floris, foxes, windio
from terrainwind.formats.terrain.geotiff import geotiff
from terrainwind.formats.wind import grid_netcdf
from terrainwind.formats.wind.wrg import ResourceGrid, format_wrg
from terrainwind.study.export.grid import GridOptions, hub_heights, rotor_heights, sample_grid
from terrainwind.study.export.output import Output
from terrainwind.study.stages.flow import Flows
from terrainwind.terrain.raster import Raster
from terrainwind.wind.air import SEA_LEVEL_DENSITY
from terrainwind.wind.climate import Climate

USUAL_SECTORS = 36
FOXES_SPEED_STEP = 1.0
MOST_FOXES_VALUES = 2e8


class FlowExport:
    def __init__(self, flows: Flows, plan: ExportPlan, options: GridOptions) -> None:
        self._flows, self._plan, self._options = flows, plan, options
        self._sectors = options.sectors or USUAL_SECTORS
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
        return grid_netcdf.to_dataset(self._grid(), self._rose, self._crs)

    def floris_arguments(self) -> dict[str, Array]:
        return floris.map_arguments(self._grid())

    @cached_property
    def _all_around(self) -> BackgroundField:
        return self._flows.all_around()

    @cached_property
    def _rose(self) -> Climate:
        return self._plan.climate.in_sectors(self._sectors, self._all_around.north)

    def _grid(self, heights: Array | None = None) -> WindGrid:
        heights = rotor_heights(self._plan) if heights is None else heights
        return sample_grid(
            self._plan, self._all_around, heights, self._rose.direction, self._options
        )

    def _resource(self, height: float) -> tuple[WindGrid, ResourceGrid]:
        grid, rose = self._grid(np.array([height])), self._rose
        assert rose.weibull is not None
        scale = grid.speed_up[:, :, 0] * rose.weibull.scale
        parts = np.broadcast_arrays(rose.frequency, scale, rose.weibull.shape)
        return grid, ResourceGrid(grid.x, grid.y, height, grid.elevation, *parts)

    def _netcdf(self, path: Path, output: Output) -> None:
        output.dataset(path, self.dataset())

    def _floris(self, path: Path, output: Output) -> None:
        arguments = self.floris_arguments()
        with output.file(path) as scratch, scratch.open("wb") as file:
            np.savez(file, **arguments)  # type: ignore[arg-type]
        output.crs_beside(path, self._crs)

    def _foxes(self, path: Path, output: Output) -> None:
        """Every state is a whole field, so only the hub heights and the tips are kept."""
        plan, field = self._plan, self._flows.field()
        levels, hubs = rotor_heights(plan), hub_heights(plan)
        heights = np.unique([levels[0], *hubs, levels[-1]])
        speed_up = float(
            field(*plan.site.centre, heights[1], plan.climate.prevailing.direction).speed
        )
        bins = plan.climate.bins(360 / self._sectors, FOXES_SPEED_STEP / max(speed_up, 1))
        directions = (bins.directions + field.north) % 360
        grid = sample_grid(plan, field, heights, directions, self._options)
        if grid.speed_up.size * bins.speeds.shape[1] > MOST_FOXES_VALUES:
            raise InputError(
                "The states would take over 3 GB. Ask for larger cells or fewer sectors."
            )
        output.dataset(path, foxes.states(grid, bins, self._crs))

    def _windio(self, path: Path, output: Output) -> None:
        name, data = json.dumps(self._plan.name), path.with_suffix(".nc")
        output.dataset(data, windio.resource(self._grid(), self._rose, self._crs))
        output.text(path, f"name: {name}\nwind_resource: !include {json.dumps(data.name)}\n")

    def _wrg(self, path: Path, output: Output) -> None:
        _, resource = self._resource(round(self._options.height or hub_heights(self._plan)[0]))
        output.text(path, format_wrg(resource))
        output.crs_beside(path, self._crs)

    def _geotiff(self, path: Path, output: Output) -> None:
        bands = {}
        for height in [self._options.height] if self._options.height else hub_heights(self._plan):
            grid, winds = self._resource(height)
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
