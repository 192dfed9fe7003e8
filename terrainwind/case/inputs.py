"""The objects that a case's keys describe, each built and checked when first needed."""

from __future__ import annotations

import tomllib
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from terrainwind._arrays import Array
from terrainwind._progress import Progress
from terrainwind.case.ground import load_ground, outline
from terrainwind.case.imported import ImportedFlow, import_flow
from terrainwind.case.packaged import packaged
from terrainwind.case.schema import OptimizeSection
from terrainwind.case.source import Source
from terrainwind.case.turbine_input import load_types
from terrainwind.case.wind_input import climate_of, load_wind
from terrainwind.energy.cost import CostModel
from terrainwind.flow.inflow import Inflow
from terrainwind.flow.meshing import MeshSettings
from terrainwind.flow.settings import SolverSettings
from terrainwind.formats.layouts import read_layout
from terrainwind.formats.measured import WindFile
from terrainwind.formats.shapes import read_shapes
from terrainwind.optimize.constraints import Constraints, Exclusion, Limits
from terrainwind.optimize.lattice import options, usual_grid
from terrainwind.optimize.spacing import Spacing
from terrainwind.terrain.surface import Terrain
from terrainwind.turbine.types import MOST_TURBINES, Layout, TurbineType
from terrainwind.wind.air import SEA_LEVEL_DENSITY, Air
from terrainwind.wind.climate import Climate

USUAL_SPACING = 3.0
MOST_WAKE_DIRECTIONS = 1500
MOST_CANDIDATES = 200_000
FARTHEST_MAST = 10_000.0
START_OUTSIDE = 200.0
REFERENCE_HEIGHT = 100.0
"""For an imported flow, whose climate has no height of its own."""


class Inputs:
    def __init__(self, source: Source, progress: Progress) -> None:
        self.source, self.keys, self.progress = source, source.keys, progress

    @property
    def name(self) -> str:
        return self.keys.name or self.source.folder.resolve().name

    @cached_property
    def imported(self) -> ImportedFlow | None:
        names = self.keys.flow.file
        return import_flow(self.source, names, self.progress) if names else None

    @cached_property
    def _ground(self) -> tuple[Terrain, Any]:
        return load_ground(self.source, self.imported, self.progress)

    @cached_property
    def wind(self) -> WindFile:
        return load_wind(self.source, self.imported, self.progress)

    @property
    def terrain(self) -> Terrain:
        return self._ground[0]

    @property
    def boundary(self) -> Any:
        return self._ground[1]

    @property
    def whereabouts(self) -> str:
        """For messages about coordinates that do not fit the site."""
        west, south, east, north = self.boundary.bounds
        crs = f", in {self.terrain.crs}" if self.terrain.crs else ""
        return f"it has x from {west:.0f} to {east:.0f} and y from {south:.0f} to {north:.0f}{crs}"

    @cached_property
    def north(self) -> float:
        """The grid bearing of the north that the case's directions refer to."""
        on_grid = self.keys.wind.north == "grid" or (
            self.imported and self.wind is self.imported.climate
        )
        if on_grid or self.terrain.crs is None:
            return 0.0
        from terrainwind.terrain.projection import grid_bearing_of_north

        return grid_bearing_of_north(self.terrain.crs, *self.boundary.centroid.coords[0])

    @cached_property
    def mast(self) -> tuple[float, float, float] | None:
        wind = self.wind
        if wind.position is None or wind.height is None:
            if self.keys.wind.file and not self.terrain.is_uniform:
                self.progress.warn(
                    f"{self.keys.wind.file} is taken as the undisturbed inflow. If it was "
                    "measured on this terrain, set position under [wind]."
                )
            return None
        point, elevation = shapely.Point(wind.position), self.terrain.elevation
        beyond_dem = not elevation.is_uniform and not shapely.box(*elevation.bounds).covers(point)
        if beyond_dem or self.boundary.distance(point) > FARTHEST_MAST:
            complaint = (
                f"the mast must be on the terrain and within {FARTHEST_MAST / 1000:g} km of the "
                "site."
            )
            raise self.source.error(
                "wind",
                "position",
                f"{complaint} Give [x, y] in its coordinates: {self.whereabouts}.",
            )
        return wind.position[0], wind.position[1], wind.height

    @cached_property
    def focus(self) -> Array:
        """The outline of what the mesh must resolve: the site, the mast and the built turbines."""
        mast = np.reshape(self.mast[:2] if self.mast else [], (-1, 2))
        return outline(self.boundary, mast, np.column_stack(self.built[:2]))

    @cached_property
    def inflow(self) -> Inflow:
        wind, height = self.keys.wind, self.wind.height or REFERENCE_HEIGHT
        largest = float(np.exp(self.terrain.log_roughness.values.max()))
        if height < 2 * largest:
            raise self.source.error(
                "wind", "height", f"must be at least twice the roughness length of {largest:.2g} m."
            )
        return Inflow(height, wind.exponent if wind.profile == "power" else None)

    @cached_property
    def climate(self) -> Climate:
        return climate_of(self.wind, self.source, self.progress)

    @cached_property
    def wake_directions(self) -> int:
        """How many the energy is summed over."""
        climate, step = self.climate, self.keys.wake.direction_step
        count = len(climate.directions) * climate.parts_per_sector(step)
        if count > MOST_WAKE_DIRECTIONS:
            many = f"there would be {count} directions, and {MOST_WAKE_DIRECTIONS} is the limit."
            if len(climate.directions) > MOST_WAKE_DIRECTIONS:
                key = "file" if self.keys.wind.file else "direction"
                raise self.source.error("wind", key, f"{many} Round them to whole degrees.")
            raise self.source.error("wake", "direction_step", f"{many} Raise it.")
        return count

    @property
    def needs_solving(self) -> bool:
        return not (self.imported or self.terrain.is_uniform)

    @cached_property
    def mesh(self) -> MeshSettings:
        keys, presets = (
            self.keys.mesh,
            {path.stem: path for path in packaged("meshes").glob("*.toml")},
        )
        if keys.preset not in presets:
            raise self.source.error(
                "mesh",
                "preset",
                f"there is no {keys.preset!r}. Use one of {', '.join(sorted(presets))}.",
            )
        values = tomllib.loads(presets[keys.preset].read_text()) | keys.model_dump(
            exclude_unset=True, exclude={"preset"}
        )
        return MeshSettings(tuple(values.pop("cells")), **values)

    @property
    def solver(self) -> SolverSettings:
        return SolverSettings(
            **self.keys.flow.model_dump(exclude={"file", "directions", "allow_unconverged"})
        )

    @cached_property
    def types(self) -> list[TurbineType]:
        ground = float(self.terrain.ground(*self.boundary.centroid.coords[0]))
        return load_types(
            self.source, lambda height: float(self.air.density(np.array(ground + height)))
        )

    @property
    def air(self) -> Air:
        wind = self.keys.wind
        if wind.air_density == "elevation":
            return Air(None, wind.temperature)
        return Air(wind.air_density or SEA_LEVEL_DENSITY)

    def layout(self, path: Path) -> Layout:
        table, layout = read_layout(path, self.types, self.terrain.crs)
        if "hub_height" not in table and len(options(self.types)[0]) > len(self.types):
            self.progress.warn(
                f"{path.name} has no column hub_height, so each turbine has the first of "
                "hub_heights."
            )
        if (
            "type" in table
            and (others := set(table.texts("type")) - {kind.name for kind in self.types})
            and len(self.types) == 1
        ):
            self.progress.warn(
                f"{path.name} names the type {min(others)!r}, but every turbine is taken to be "
                "the case's one type."
            )
        return layout

    @cached_property
    def built(self) -> Layout:
        site = self.keys.site
        if not (site and site.built):
            return Layout.of([], [], [])
        built = self.layout(self.source.file("site", "built", site.built))
        if self.boundary.distance(shapely.points(built.x, built.y)).max() > FARTHEST_MAST:
            complaint = (
                f"a turbine is over {FARTHEST_MAST / 1000:g} km from the site. Remove it, or "
                "check the coordinates."
            )
            raise self.source.error("site", "built", complaint)
        return built

    @cached_property
    def start(self) -> Layout | None:
        """The new turbines of the user's own layout."""
        if not self.optimize.start:
            return None
        start = self.without_built(
            self.layout(self.source.file("optimize", "start", self.optimize.start))
        )
        if (
            not start.size
            or self.boundary.distance(shapely.points(start.x, start.y)).max() > START_OUTSIDE
        ):
            complaint = (
                f"its new turbines must be on the site, or within {START_OUTSIDE:g} m. Check the "
                "coordinates."
            )
            raise self.source.error("optimize", "start", complaint)
        return start

    def without_built(self, layout: Layout) -> Layout:
        """A saved layout lists the built turbines too, and they must count only once."""
        distance = np.hypot(layout.x[:, None] - self.built.x, layout.y[:, None] - self.built.y)
        return layout.take((~(distance < 0.01).any(axis=1)).nonzero()[0])

    @property
    def optimize(self) -> OptimizeSection:
        if self.keys.optimize is None:
            raise self.source.error(
                "optimize",
                None,
                "this is required for a layout search. Add it, with turbines = 10, say.",
            )
        return self.keys.optimize

    @cached_property
    def cost(self) -> CostModel | None:
        """None if the case gives no costs."""
        keys = self.keys.optimize
        name = keys.cost_model if keys else "chen"
        if name != "chen" or all(kind.base_cost for kind in self.types):
            return CostModel.of(name, self.types)
        if keys and keys.objective == "cost":
            raise self.source.error(
                "turbine", None, 'objective = "cost" needs base_cost for every type. Add it.'
            )
        return None

    @cached_property
    def constraints(self) -> Constraints:
        """Without [optimize], only the site, and rotors that do not touch."""
        keys = self.keys.optimize or OptimizeSection(turbines="auto", spacing=1)
        counts = (
            [1, MOST_TURBINES]
            if keys.turbines == "auto"
            else np.broadcast_to(keys.turbines, 2).tolist()
        )
        limits = (
            keys.max_slope,
            keys.max_inflow_angle,
            keys.max_shear,
            keys.max_turbulence_intensity,
        )
        rules = Constraints(
            self.types,
            self.boundary,
            self._spacing(keys),
            counts[0],
            counts[1],
            self.exclusions,
            self.built,
            keys.capacity or np.inf,
            Limits(*(limit or np.inf for limit in limits)),
        )
        if rules.region.area == 0:
            raise self.source.error(
                "site", "exclusions", "they cover the whole site. Lower the setbacks."
            )
        if rules.fewest * rules.ratings.min() > rules.spare_capacity:
            fitting = max(int(rules.spare_capacity // rules.ratings.min()), 0)
            raise self.source.error(
                "optimize",
                "capacity",
                f"only {fitting} turbines fit in {rules.capacity:g} kW. Raise it, or ask for "
                "fewer.",
            )
        return rules

    def _spacing(self, keys: OptimizeSection) -> Spacing:
        along, across = (
            np.broadcast_to(keys.spacing or (1.0 if keys.safe_distance else USUAL_SPACING), 2)
            .astype(float)
            .tolist()
        )
        axis = (
            self.climate.prevailing[0] if keys.spacing_direction is None else keys.spacing_direction
        )
        shape = (
            Spacing(along, across)
            if along == across
            else Spacing.ellipse(along, across, axis + self.north)
        )
        return shape._replace(
            vertical=keys.spacing_3d, safe_distance=float(keys.safe_distance or 0)
        )

    @cached_property
    def exclusions(self) -> list[Exclusion]:
        zones = []
        for keys in self.keys.site.exclusions if self.keys.site else ():
            shape = read_shapes(
                self.source.file("exclusions", "file", keys.file),
                self.terrain.crs,
                open_as_points=True,
            )
            if shape.area == 0 and keys.setback == 0:
                raise self.source.error(
                    "exclusions",
                    "file",
                    f"{keys.file} has only lines or points. Give it a setback, or close its "
                    "outline.",
                )
            if shape.distance(self.boundary) > keys.setback:
                self.progress.warn(
                    f"The exclusion {keys.file} does not touch the site. Check its coordinates."
                )
            zones.append(Exclusion(shape, keys.setback))
        return zones

    @cached_property
    def grid(self) -> tuple[int, int]:
        grid = self.optimize.grid or usual_grid(self.boundary, self.constraints.diameters.min())
        if (count := self.candidate_count((grid[0], grid[1]))) > MOST_CANDIDATES:
            complaint = (
                f"it gives {count:.0f} candidates, and {MOST_CANDIDATES} is the limit. Set a "
                "coarser one."
            )
            raise self.source.error("optimize", "grid", complaint)
        return grid[0], grid[1]

    def candidate_count(self, grid: tuple[int, int]) -> float:
        """An estimate, from areas alone."""
        inside = self.constraints.region.area / self.boundary.envelope.area
        return grid[0] * grid[1] * inside * len(options(self.types)[0])
