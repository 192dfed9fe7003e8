"""Hands a case's flow and layout to other tools. See docs/exports.md."""

from __future__ import annotations

import json
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from terrainwind._arrays import Array
from terrainwind._files import replacing
from terrainwind.case.export_grid import GridOptions, hub_heights, rotor_heights, sample_grid
from terrainwind.case.inputs import Inputs
from terrainwind.case.study import Study
from terrainwind.errors import InputError
from terrainwind.flow.gridded import WindGrid
from terrainwind.formats import floris, foxes, grid_netcdf, layout_maps, windio
from terrainwind.formats.netcdf import netcdf_bytes
from terrainwind.formats.rasters import geotiff
from terrainwind.formats.wrg import AIR_DENSITY, ResourceGrid, format_wrg
from terrainwind.optimize.constraints import allowed_region
from terrainwind.terrain.raster import Raster
from terrainwind.turbine.types import Layout
from terrainwind.wind import weibull
from terrainwind.wind.climate import Climate

USUAL_SECTORS = 36
FOXES_SPEED_STEP = 1.0
MOST_FOXES_VALUES = 2e8


class Exporter:
    def __init__(
        self, inputs: Inputs, study: Study, options: GridOptions, layout: Any = None
    ) -> None:
        self._inputs, self._study, self._options, self._given = inputs, study, options, layout
        self._written: list[Path] = []

    def write(self, name: str, path: Path) -> list[Path]:
        """Returns every file written."""
        writers: dict[str, Callable[[Path], None]] = {
            "pywake": self._netcdf,
            "netcdf": self._netcdf,
            "floris": self._floris,
            "foxes": self._foxes,
            "windio": self._windio,
            "wrg": self._wrg,
            "geotiff": self._geotiff,
            "vtk": self._vtk,
            "geojson": self._geojson,
            "kml": self._kml,
        }
        if name not in writers:
            raise InputError(f"There is no format {name!r}. Use one of {', '.join(writers)}.")
        if self._options.origin and name in ("vtk", "geojson", "kml"):
            raise InputError(f"The format {name} keeps the true coordinates. Leave the origin out.")
        if self._options.height and name not in ("wrg", "geotiff"):
            raise InputError(f"The format {name} has no use for a height. Leave it out.")
        self._inputs.source.refuse_input(path, self._given)
        writers[name](path)
        return self._written

    def dataset(self) -> xr.Dataset:
        return grid_netcdf.to_dataset(self._grid(), self._rose, self._crs)

    def floris_arguments(self) -> dict[str, Array]:
        return floris.map_arguments(self._grid())

    @cached_property
    def _rose(self) -> Climate:
        return self._inputs.climate.in_sectors(
            self._options.sectors or USUAL_SECTORS, self._inputs.north
        )

    @property
    def _crs(self) -> str | None:
        """None with a local origin, where the coordinates are no longer those of the CRS."""
        return None if self._options.origin else self._inputs.terrain.crs

    def _grid(self, heights: Array | None = None, directions: Array | None = None) -> WindGrid:
        field = self._study.flow.all_around() if directions is None else self._study.field
        heights = rotor_heights(self._inputs) if heights is None else heights
        return sample_grid(
            self._inputs,
            field,
            heights,
            self._rose.direction if directions is None else directions,
            self._options,
        )

    @cached_property
    def _farm(self) -> tuple[Layout, list[dict[str, Any]]] | None:
        """The given layout or else the optimized one, and its turbines' figures."""
        if self._given is None and self._inputs.keys.optimize is None:
            return None
        summary = (
            self._study.run(pictures=False)
            if self._given is None
            else self._study.evaluate(self._given)
        )
        turbines, names = summary["turbines"], [kind.name for kind in self._inputs.types]
        x, y, height = ([turbine[key] for turbine in turbines] for key in ("x", "y", "hub_height"))
        return Layout.of(
            x, y, height, [names.index(turbine["type"]) for turbine in turbines]
        ), turbines

    @contextmanager
    def _file(self, path: Path) -> Iterator[Path]:
        self._inputs.source.refuse_input(path, self._given)
        with replacing(path) as scratch:
            yield scratch
        self._written.append(path)

    def _text(self, path: Path, text: str) -> None:
        with self._file(path) as scratch:
            scratch.write_text(text, "utf-8")

    def _dataset(self, path: Path, data: xr.Dataset) -> None:
        packed = {name: {"zlib": True, "complevel": 1} for name in data.data_vars}
        with self._file(path) as scratch:
            scratch.write_bytes(netcdf_bytes(data, packed))

    def _crs_beside(self, path: Path) -> None:
        if self._crs:
            from pyproj import CRS

            self._text(path.with_suffix(".prj"), CRS(self._crs).to_wkt())

    def _netcdf(self, path: Path) -> None:
        self._dataset(path, self.dataset())

    def _floris(self, path: Path) -> None:
        arguments: dict[str, Any] = self.floris_arguments()
        with self._file(path) as scratch, scratch.open("wb") as file:
            np.savez(file, **arguments)
        self._crs_beside(path)

    def _foxes(self, path: Path) -> None:
        """Every state is a whole field, so only the hub heights and the tips are kept."""
        inputs, field = self._inputs, self._study.field
        levels, (x, y) = rotor_heights(inputs), inputs.boundary.centroid.coords[0]
        heights = np.unique([levels[0], *hub_heights(inputs), levels[-1]])
        speed_up = float(field(x, y, heights[1], inputs.climate.prevailing[0]).speed)
        bins = inputs.climate.bins(
            360 / (self._options.sectors or USUAL_SECTORS), FOXES_SPEED_STEP / max(speed_up, 1)
        )
        grid = self._grid(heights, (bins.directions + inputs.north) % 360)
        if grid.speed_up.size * bins.speeds.shape[1] > MOST_FOXES_VALUES:
            raise InputError(
                "The states would take over 3 GB. Ask for larger cells or fewer sectors."
            )
        self._dataset(path, foxes.states(grid, bins, self._crs))

    def _windio(self, path: Path) -> None:
        import yaml

        if path.suffix.lower() not in (".yaml", ".yml"):
            raise InputError(f"{path} must end in .yaml, as windIO expects.")
        name, data = self._inputs.name, path.with_suffix(".nc")
        self._dataset(data, windio.resource(self._grid(), self._rose, self._crs))
        self._text(
            path, f"name: {json.dumps(name)}\nwind_resource: !include {json.dumps(data.name)}\n"
        )
        if self._farm:
            (layout, turbines), (x, y) = self._farm, self._options.origin or (0, 0)
            moved, ground = (
                layout._replace(x=layout.x - x, y=layout.y - y),
                [turbine["ground"] for turbine in turbines],
            )
            farm = windio.wind_farm(name, moved, ground, self._inputs.types, self._crs)
            self._text(
                path.with_stem(f"{path.stem}_wind_farm"),
                yaml.safe_dump(farm, sort_keys=False, default_flow_style=None),
            )

    def _resource(self, height: float) -> tuple[WindGrid, ResourceGrid]:
        grid, rose = self._grid(np.array([height])), self._rose
        assert rose.weibull is not None
        parts = np.broadcast_arrays(
            rose.frequency, grid.speed_up[:, :, 0] * rose.weibull[0], rose.weibull[1]
        )
        return grid, ResourceGrid(grid.x, grid.y, height, grid.elevation, *parts)

    def _wrg(self, path: Path) -> None:
        if len(self._rose.direction) > 99:
            raise InputError("A .wrg holds at most 99 sectors. Ask for fewer.")
        self._text(
            path,
            format_wrg(
                self._resource(round(self._options.height or hub_heights(self._inputs)[0]))[1]
            ),
        )
        self._crs_beside(path)

    def _geotiff(self, path: Path) -> None:
        bands = {}
        for height in [self._options.height] if self._options.height else hub_heights(self._inputs):
            grid, winds = self._resource(height)
            mean, cube = (
                winds.frequency * weibull.moment(winds.scale, winds.shape, order)
                for order in (1, 3)
            )
            bands[f"mean speed at {height:g} m (m/s)"] = mean.sum(axis=-1)
            bands[f"power density at {height:g} m (W/m2)"] = AIR_DENSITY / 2 * cube.sum(axis=-1)
            bands[f"turbulence intensity at {height:g} m"] = (
                cube * grid.turbulence_intensity[:, :, 0]
            ).sum(axis=-1) / cube.sum(axis=-1)
        bands["elevation (m)"] = grid.elevation
        cell = grid.x[1] - grid.x[0]
        with self._file(path) as scratch:
            scratch.write_bytes(
                geotiff(
                    [Raster(band, grid.x[0], grid.y[0], cell, cell) for band in bands.values()],
                    self._crs,
                    list(bands),
                )
            )

    def _vtk(self, path: Path) -> None:
        from terrainwind.case.scenery import Scenery
        from terrainwind.view.snapshot import Snapshot
        from terrainwind.view.volume import flow_volume, save_volume

        if path.suffix.lower() not in (".vts", ".vtk"):
            raise InputError(f"{path} must end in .vts or .vtk, by which viewers know its kind.")
        direction, speed = self._inputs.climate.prevailing
        heights = np.linspace(0, 1, 25)[1:] ** 1.5 * 2 * rotor_heights(self._inputs)[-1]
        grid = self._grid(heights, np.array([direction + self._inputs.north]))
        layout = self._farm[0] if self._farm else self._inputs.built
        shot = Snapshot(Scenery(self._inputs, self._study, layout).site_for(), direction, speed)
        with self._file(path) as scratch:
            save_volume(flow_volume(grid, shot), scratch)

    def _geojson(self, path: Path) -> None:
        self._text(
            path, layout_maps.geojson(self._inputs.name, *self._site_and_turbines(), self._crs)
        )

    def _kml(self, path: Path) -> None:
        if self._crs is None:
            raise self._inputs.source.error(
                "terrain", "crs", "KML needs to know where on Earth the site is. Add this key."
            )
        self._text(path, layout_maps.kml(self._inputs.name, *self._site_and_turbines(), self._crs))

    def _site_and_turbines(self) -> tuple[Any, list[dict[str, Any]]]:
        region = allowed_region(self._inputs.boundary, self._inputs.exclusions)
        return region, self._farm[1] if self._farm else []
