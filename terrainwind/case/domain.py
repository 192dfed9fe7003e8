"""The domain of a case: its mesh, its neutral inflow and its solver, from the keys."""

import math
import tomllib
from dataclasses import replace
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np

from terrainwind._arrays import Array
from terrainwind.case.ground.elevation import SHORT_MARGIN
from terrainwind.case.ground.load import Ground
from terrainwind.case.packaged import packaged
from terrainwind.case.source import Source
from terrainwind.case.turbines import Turbines
from terrainwind.case.values import DiscPlan
from terrainwind.case.wind.atmosphere import load_inflow, require_above_trees
from terrainwind.case.wind.files import WindTable
from terrainwind.case.wind.load import WindFiles
from terrainwind.flow.directions import Refinement
from terrainwind.flow.field import Mast
from terrainwind.flow.inflow import Inflow
from terrainwind.flow.mesh import CellCounts
from terrainwind.flow.meshing import (
    DEPTH_PER_RELIEF,
    MARGIN_PER_RELIEF,
    MeshSettings,
    largest_shape,
    margin_of,
    relief,
)
from terrainwind.flow.region import Region
from terrainwind.flow.settings import SolverSettings
from terrainwind.flow.sizing import LARGE_ROTOR, MeshResolution, choose_sizes
from terrainwind.formats.wind.wind_file import WindFile
from terrainwind.terrain.projection import grid_bearing_of_north
from terrainwind.terrain.surface import Terrain
from terrainwind.wakes.catalogue import ACTUATOR_DISC
from terrainwind.wakes.disc.domain import DiscDomain, roughness_for
from terrainwind.wind.climate import stands_for_year

MAX_CELLS_ACROSS = 1024
SMALL_MESH, STRICT_TOLERANCE = 50_000, 0.001
"""Under so many cells a solve is over in a second, and so is taken to that error everywhere."""
QUICK_DIRECTIONS = 16
"""With so many, the directions err far less than a quick run's cells do."""
UNLEVELLED_SHARE = 2 / 3
"""A share of the margin. Beyond it the ground is largely levelled."""
LEVEL_SHARE, LEVEL_RELIEF = 0.1, 30.0
"""A DEM's rim is level within that share of its whole relief, or within so many metres."""
CRUDE = 2.0
"""A mesh's key that is this many times worse than the coarsest usual value brings a warning."""
DISC_INTENSITIES = 0.03, 0.25
"""The range of turbulence intensities that the roughness of flat ground can give."""


class Preset(NamedTuple):
    cells: CellCounts | None
    """None if they go by size."""
    mesh_resolution: MeshResolution
    most_directions: int
    direction_error: float

    @classmethod
    def named(cls, name: str, source: Source) -> Self:
        presets = {path.stem: path for path in packaged("meshes").glob("*.toml")}
        if name not in presets:
            complaint = f"there is no {name!r}. Use one of {', '.join(sorted(presets))}."
            raise source.error("mesh", "preset", complaint)
        values = tomllib.loads(presets[name].read_text("utf-8"))
        cells = CellCounts(*values["cells"]) if "cells" in values else None
        mesh_resolution = MeshResolution(*(values[key] for key in MeshResolution._fields))
        return cls(cells, mesh_resolution, values["most_directions"], values["direction_error"])


class Domain:
    """What the flow is solved on. It needs the wind's height, but no long-term climate."""

    def __init__(
        self, source: Source, ground: Ground, files: WindFiles, turbines: Turbines
    ) -> None:
        self._source, self._ground, self._files, self._turbines = source, ground, files, turbines

    def _solver(self, is_strict: bool) -> SolverSettings:
        keys = self._source.keys.flow
        tolerance = keys.tolerance or (STRICT_TOLERANCE if is_strict else None)
        return SolverSettings(keys.closure, keys.assembly, tolerance, keys.max_iterations)

    @cached_property
    def solver(self) -> SolverSettings:
        cells = math.prod(largest_shape(self.focus, replace(self.mesh, is_quick=False)))
        solver = self._solver(is_strict=cells < SMALL_MESH)
        return solver.coarsened() if self.mesh.is_quick else solver

    @cached_property
    def wind(self) -> WindFile:
        """The first wind. An atlas has one for each height, and that of the hubs counts."""
        wind = self._files.first
        if not (wind.generalized and self._source.keys.turbine):
            return wind
        hubs = [each for kind in self._turbines.types for each in kind.hub_heights]
        height = round(float(wind.generalized.within(np.exp(np.log(hubs).mean()))), 1)
        self._source.log.add_fact("wind", "Taken", f"at {height:g} m, for the hubs")
        return replace(wind, height=height)

    @cached_property
    def north(self) -> float:
        """The grid bearing of the north that the case's directions refer to."""
        site, imported = self._ground.site, self._ground.imported
        if self._source.keys.wind.north == "grid" or (imported and self.wind is imported.climate):
            return 0.0
        return grid_bearing_of_north(site.crs, *site.centre)

    @cached_property
    def mast(self) -> Mast | None:
        """The top of the first mast."""
        masts = self._files.masts
        return Mast(*masts[0].position, self.wind.height or 0) if masts else None

    @property
    def region(self) -> Region | None:
        """The land whose mean wind the climate is, unless that holds at a mast or the inflow."""
        if self.mast or not self._ground.needs_solving or self._source.keys.wind.datum == "inflow":
            return None
        return Region.around(self._ground.site.outline(), self.neutral_inflow.height)

    @cached_property
    def neutral_inflow(self) -> Inflow:
        masts = self._files.masts
        table = masts[0].table if masts else WindTable(self._source, "wind")
        inflow = load_inflow(table, self.wind.height, self._ground)
        if not masts:
            require_above_trees(table, inflow.height, None, self._ground)
        for each in (each for each in masts if each.blends):
            lowest = Mast(*each.position, each.winds[-1].height or 0)
            require_above_trees(each.table, lowest.height, lowest, self._ground)
        return inflow

    @property
    def is_year_over_terrain(self) -> bool:
        """Whether a year's boundary layer is solved over hills or changing ground."""
        has_layer = self._ground.needs_solving and self.neutral_inflow.layer is not None
        return has_layer and stands_for_year(self.wind.speed)

    @cached_property
    def _mesh_keys(self) -> dict[str, Any]:
        """An inversion caps a well-mixed layer, and a year's air is stratified throughout."""
        keys = self._source.keys.mesh
        given = keys.model_dump(
            exclude={"preset", "cells", "cell_size", "quick"}, exclude_none=True
        )
        return {"inversion": not self.is_year_over_terrain} | given

    @cached_property
    def focus(self) -> Array:
        """The outline of the site, the masts and the existing turbines."""
        masts = np.reshape([each.position for each in self._files.masts], (-1, 2))
        return self._ground.site.outline(masts, self._turbines.operating.xy)

    @cached_property
    def preset(self) -> Preset:
        return Preset.named(self._source.keys.mesh.preset, self._source)

    @cached_property
    def mesh(self) -> MeshSettings:
        keys, focus, rotor = self._source.keys.mesh, self.focus, self._smallest_rotor
        if not keys.cell_size and (counts := keys.cells or self.preset.cells):
            return MeshSettings(CellCounts(*counts), is_quick=keys.quick, **self._mesh_keys)
        span = float(np.hypot(*np.ptp(focus, axis=0)))
        if keys.cell_size and span > MAX_CELLS_ACROSS * keys.cell_size:
            complaint = f"it gives {span / keys.cell_size:,.0f} cells across the site, and {MAX_CELLS_ACROSS:,} is the limit. Use larger cells."
            raise self._source.error("mesh", "cell_size", complaint)
        terrain, has_layer = self._ground.terrain, bool(self.neutral_inflow.layer)
        resolution, is_capped = self.preset.mesh_resolution, self._mesh_keys["inversion"]
        sizes = choose_sizes(
            terrain, focus, rotor, resolution, keys.cell_size, has_layer, is_capped
        )
        return MeshSettings(sizes, is_quick=keys.quick, **self._mesh_keys)

    @property
    def refinement(self) -> Refinement | None:
        """How directions are added. None if just the first ones are solved."""
        preset, rotor = self.preset, min(self._smallest_rotor, LARGE_ROTOR)
        if self._source.keys.flow.directions or not preset.most_directions:
            return None
        most = QUICK_DIRECTIONS if self._source.keys.mesh.quick else preset.most_directions
        return Refinement(most, preset.direction_error, rotor)

    @property
    def _smallest_rotor(self) -> float:
        return min(self._turbines.diameters, default=LARGE_ROTOR)

    def warn_of_short_dem(self) -> None:
        """Warn of a DEM that ends among hills. Its reader warns of one that ends at the site."""
        dem, low, high = self._ground.terrain.elevation, self.focus.min(0), self.focus.max(0)
        reach = min(*(low - dem.bounds[:2]), *(dem.bounds[2:] - high))
        needed = UNLEVELLED_SHARE * margin_of(self._ground.terrain, self.focus, self.mesh)
        rim = np.concatenate([*dem.values[[0, -1]], *dem.values.T[[0, -1]]])
        is_level = np.ptp(rim) <= max(LEVEL_SHARE * np.ptp(dem.values), LEVEL_RELIEF)
        if self._source.keys.terrain.file and SHORT_MARGIN <= reach < needed and not is_level:
            self._source.warn(
                f"The DEM ends {reach / 1000:.1f} km from the site, among hills, and the flow feels the land up to {needed / 1000:.1f} km away. Its edge is continued outwards. Use a DEM that reaches that far."
            )

    def warn_of_crude_mesh(self) -> None:
        """Warn where the user's own keys leave out the hills or squeeze the wind."""
        keys, warn, terrain = self._source.keys.mesh, self._source.warn, self._ground.terrain
        if not (keys.cell_size or keys.margin or keys.height):
            return
        low, high = self.focus.min(0), self.focus.max(0)
        rise = relief(terrain, (low + high) / 2, (high - low) / 2 + SHORT_MARGIN)
        if keys.cell_size:
            coarse = Preset.named("coarse", self._source).mesh_resolution
            usual = choose_sizes(terrain, self.focus, self._smallest_rotor, coarse).site
            if keys.cell_size > CRUDE * usual:
                warn(
                    f"Cells of {keys.cell_size:g} m smooth the hills away: even the coarse preset has {usual:.0f} m here. Lower cell_size under [mesh], or remove it."
                )
        if keys.margin and CRUDE * keys.margin < MARGIN_PER_RELIEF * rise:
            warn(
                f"A margin of {keys.margin:g} m is short for {rise:.0f} m of relief: it cuts off the hills around, and their eddies. Raise margin under [mesh], or remove it."
            )
        if keys.height and CRUDE * keys.height < DEPTH_PER_RELIEF * rise:
            warn(
                f"A domain {keys.height:g} m deep squeezes the wind over {rise:.0f} m of relief, which overstates its speed on the tops. Raise height under [mesh], or remove it."
            )

    def with_discs(self, inflow: Inflow) -> DiscPlan:
        """Return the domain for a farm of actuator discs in that inflow."""
        keys, terrain = self._source.keys, self._ground.terrain
        hub_height = float(np.mean([np.mean(kind.hub_heights) for kind in self._turbines.types]))
        if keys.flow.file:
            complaint = f'{ACTUATOR_DISC} solves the flow, and this case imports it. Remove file under [flow], or use "particle".'
            raise self._source.error("wake", "model", complaint)
        # A power law is no steady flow, and over flat ground only the turbulence counts.
        inflow = replace(inflow, exponent=None) if terrain.is_uniform else inflow
        has_layer = keys.wind.profile == "boundary-layer" or keys.atmosphere.model_fields_set
        if (intensity := keys.wake.turbulence_intensity) is not None:
            low, high = DISC_INTENSITIES
            if (
                not terrain.is_uniform
                or has_layer
                or terrain.forest
                or not low <= intensity <= high
            ):
                complaint = f"{ACTUATOR_DISC} takes its turbulence from the flow. This key can set that only from {low} to {high}, over flat, bare ground without [atmosphere]. Remove it."
                raise self._source.error("wake", "turbulence_intensity", complaint)
            terrain = replace(Terrain.flat(roughness_for(intensity, hub_height)), crs=terrain.crs)
            inflow = Inflow(hub_height)
        cells = keys.wake.cells_per_diameter
        domain = DiscDomain(terrain, inflow, cells, self.preset.mesh_resolution, self._mesh_keys)
        # A wake is the small difference of two flows.
        return DiscPlan(domain, self._solver(is_strict=True), keys.flow.allow_unconverged)
