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
from terrainwind.case.packaged import packaged
from terrainwind.case.schema import OptimizeSection, TurbineSection
from terrainwind.case.source import Source
from terrainwind.energy.cost import CostModel
from terrainwind.flow.inflow import Inflow
from terrainwind.flow.meshing import MeshSettings
from terrainwind.flow.settings import SolverSettings
from terrainwind.formats.curve_csv import read_curve
from terrainwind.formats.layout_csv import read_layout
from terrainwind.formats.shapes import read_shapes
from terrainwind.optimize.constraints import Constraints, Exclusion, Limits
from terrainwind.optimize.lattice import options, usual_grid
from terrainwind.optimize.spacing import Spacing
from terrainwind.terrain.surface import Terrain
from terrainwind.turbine.curves import Curve
from terrainwind.turbine.types import Layout, TurbineType
from terrainwind.wind.air import SEA_LEVEL_DENSITY, air_density
from terrainwind.wind.climate import Climate

USUAL_SPACING = 3.0
MOST_TURBINES = 2000
MOST_CANDIDATES = 200_000
FARTHEST_MAST = 10_000.0
START_OUTSIDE = 200.0
HEIGHT_LEVELS = 4
"""What methods with discrete heights choose from, where heights are continuous."""


class Inputs:
    def __init__(self, source: Source, progress: Progress) -> None:
        self.source, self.keys, self.progress = source, source.keys, progress

    @cached_property
    def _ground(self) -> tuple[Terrain, Any]:
        return load_ground(self.source, self.progress)

    @property
    def terrain(self) -> Terrain:
        return self._ground[0]

    @property
    def boundary(self) -> Any:
        return self._ground[1]

    @cached_property
    def north(self) -> float:
        """The grid bearing of the north that the case's directions refer to."""
        if self.keys.wind.north == "grid" or self.terrain.crs is None:
            return 0.0
        from terrainwind.terrain.projection import grid_bearing_of_north

        return grid_bearing_of_north(self.terrain.crs, *self.boundary.centroid.coords[0])

    @cached_property
    def mast(self) -> tuple[float, float, float] | None:
        wind = self.keys.wind
        if wind.position is None:
            return None
        point, elevation = shapely.Point(wind.position), self.terrain.elevation
        beyond_dem = not elevation.is_uniform and not shapely.box(*elevation.bounds).covers(point)
        if beyond_dem or self.boundary.distance(point) > FARTHEST_MAST:
            complaint = (
                f"the mast must be on the terrain and within {FARTHEST_MAST / 1000:g} km of the "
                "site."
            )
            raise self.source.error(
                "wind", "position", f"{complaint} Give [x, y] in the site's coordinates."
            )
        return wind.position[0], wind.position[1], wind.height

    @cached_property
    def focus(self) -> Array:
        """The outline of what the mesh must resolve: the site, the mast and the built turbines."""
        mast = np.reshape(self.mast[:2] if self.mast else [], (-1, 2))
        return outline(self.boundary, mast, np.column_stack(self.built[:2]))

    @cached_property
    def inflow(self) -> Inflow:
        wind = self.keys.wind
        largest = float(np.exp(self.terrain.log_roughness.values.max()))
        if wind.height < 2 * largest:
            raise self.source.error(
                "wind", "height", f"must be at least twice the roughness length of {largest:.2g} m."
            )
        return Inflow(wind.height, wind.exponent if wind.profile == "power" else None)

    @cached_property
    def climate(self) -> Climate:
        wind = self.keys.wind
        direction = np.array(wind.direction, float)

        def each(values: list[float] | None) -> Array:
            return np.broadcast_to(np.array(values or [1.0], float), direction.shape)

        total = float(each(wind.frequency).sum())
        if wind.frequency and min(abs(total - 1), abs(total / 100 - 1)) > 0.02:
            self.progress.warn(
                f"The wind's frequencies add up to {total:g}. They were scaled to add up to 1."
            )
        frequency = each(wind.frequency) / total
        if wind.speed:
            return Climate(direction, frequency, each(wind.speed), None, wind.sector_width or 0.0)
        weibull = each(wind.weibull_a), each(wind.weibull_k)
        return Climate(direction, frequency, None, weibull, self._sector_width(direction))

    def _sector_width(self, direction: Array) -> float:
        if self.keys.wind.sector_width is not None:
            return self.keys.wind.sector_width
        centres = np.unique(direction % 360)
        gaps = np.diff(centres, append=centres[0] + 360)
        if len(centres) < 4 or np.ptp(gaps) > 0.2:
            complaint = "these sectors are not four or more, evenly spaced around the circle."
            raise self.source.error(
                "wind", "direction", f"{complaint} Set sector_width, or 0 for exact directions."
            )
        return 360 / len(centres)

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
            **self.keys.flow.model_dump(exclude={"directions", "allow_unconverged"})
        )

    @cached_property
    def types(self) -> list[TurbineType]:
        if not self.keys.turbine:
            raise self.source.error(
                "turbine",
                None,
                "this is required for layouts. Add it, with diameter, hub_heights and a curve.",
            )
        types = [self._type(keys, number) for number, keys in enumerate(self.keys.turbine, 1)]
        if len({kind.name for kind in types}) < len(types):
            raise self.source.error("turbine", "name", "two types have the same name. Rename one.")
        return types

    def _type(self, keys: TurbineSection, number: int) -> TurbineType:
        if keys.curve:
            curve = read_curve(
                self.source.file("turbine", "curve", keys.curve), keys.thrust_coefficient
            )
        else:
            origin = keys.cut_in if keys.cubic_from == "cut-in" else 0.0
            speeds = keys.rated_speed, keys.cut_in, keys.cut_out
            curve = Curve.cubic(
                keys.rated_power or 0, *speeds, keys.thrust_coefficient or 0, origin
            )
        specific_power = 1000 * curve.rated_power / (np.pi / 4 * keys.diameter**2)
        if not 10 <= specific_power <= 5000:
            complaint = (
                f"{curve.rated_power:g} kW does not suit a rotor of {keys.diameter:g} m. Give "
                "power in kW,"
            )
            raise self.source.error(
                "turbine",
                "curve" if keys.curve else "rated_power",
                f"{complaint} or name a curve's unit: power [MW].",
            )
        heights, name = (
            tuple(dict.fromkeys(map(float, keys.hub_heights))),
            keys.name or f"type {number}",
        )
        if self.keys.optimize and self.keys.optimize.continuous_heights:
            levels = np.linspace(min(heights), max(heights), HEIGHT_LEVELS).tolist()
            heights = tuple(dict.fromkeys([*heights, *levels]))
        return TurbineType(
            name,
            keys.diameter,
            heights,
            curve,
            keys.air_density,
            keys.base_cost,
            keys.cost_per_metre,
        )

    def density(self, elevation: Array) -> Array:
        """For a case that sets air_density."""
        wind = self.keys.wind
        if wind.air_density == "elevation":
            return air_density(elevation, wind.temperature)
        return np.full(np.shape(elevation), wind.air_density or SEA_LEVEL_DENSITY)

    def layout(self, path: Path) -> Layout:
        table, layout = read_layout(path, self.types)
        if "hub_height" not in table and len(options(self.types)[0]) > len(self.types):
            self.progress.warn(
                f"{path.name} has no column hub_height, so each turbine has the first of "
                "hub_heights."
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
            self._exclusions(),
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

    def _exclusions(self) -> list[Exclusion]:
        zones = []
        for keys in self.keys.site.exclusions if self.keys.site else ():
            shape = read_shapes(self.source.file("exclusions", "file", keys.file), self.terrain.crs)
            if shape.area == 0 and keys.setback == 0:
                raise self.source.error(
                    "exclusions",
                    "file",
                    f"{keys.file} has only lines or points. Give it a setback.",
                )
            if shape.distance(self.boundary) > keys.setback:
                self.progress.warn(
                    f"The exclusion {keys.file} does not touch the site. Check its coordinates."
                )
            zones.append(Exclusion(shape, keys.setback))
        return zones

    @cached_property
    def grid(self) -> tuple[int, int]:
        rules = self.constraints
        columns, rows = self.optimize.grid or usual_grid(self.boundary, rules.diameters.min())
        inside = rules.region.area / self.boundary.envelope.area
        if (count := columns * rows * inside * len(options(self.types)[0])) > MOST_CANDIDATES:
            complaint = (
                f"it gives {count:.0f} candidates, and {MOST_CANDIDATES} is the limit. Set a "
                "coarser one."
            )
            raise self.source.error("optimize", "grid", complaint)
        return columns, rows
