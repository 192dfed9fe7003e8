"""A case's ground, wind, flow and turbines. Each is read and checked when it is first needed."""

from collections.abc import Sequence
from functools import cached_property
from pathlib import Path

import numpy as np
from shapely.geometry.base import BaseGeometry

from terrainwind._arrays import Array
from terrainwind._progress import Progress
from terrainwind.case.flow import (
    Preset,
    first_directions,
    load_mesh_settings,
    load_preset,
    load_refinement,
    load_solver_settings,
    warn_of_crude_mesh,
    warn_of_short_dem,
)
from terrainwind.case.ground.load import Ground, load_ground
from terrainwind.case.input_log import GIVEN_LAYOUT, InputLog
from terrainwind.case.search import boundary_zone, load_exclusions, mast_zone
from terrainwind.case.siting import load_receptors, receptor_zone
from terrainwind.case.source import Source
from terrainwind.case.turbines import LayoutLike, checked_built, load_layout, load_types
from terrainwind.case.values import (
    FlowPlan,
    ProfilePlan,
    Site,
)
from terrainwind.case.wind.atmosphere import (
    ANNUAL,
    ATLAS,
    SOLVED,
    at_hubs,
    height_factors,
    load_air,
    load_inflow,
    require_above_trees,
    warn_of_blades_in_trees,
)
from terrainwind.case.wind.campaign import load_campaign, load_reference
from terrainwind.case.wind.files import WindTable, called, roughness_around
from terrainwind.case.wind.imported import ImportedFlow, import_flow
from terrainwind.case.wind.load import (
    count_wake_directions,
    load_wind,
    over_roughness,
    own_mast,
    warn_of_replaced_climates,
)
from terrainwind.case.wind.masts import MastFiles, load_masts
from terrainwind.case.wind.stability import ClassShares, class_shares_of
from terrainwind.flow.atmosphere import HeightFactors
from terrainwind.flow.field import BackgroundField, Mast, joined
from terrainwind.flow.flat import flat_flow
from terrainwind.flow.gridded import gridded_flows
from terrainwind.flow.inflow import Inflow
from terrainwind.flow.meshing import MeshSettings, inlet_roughness
from terrainwind.flow.region import Region
from terrainwind.flow.settings import CLOSURES
from terrainwind.flow.sizing import LARGE_ROTOR
from terrainwind.formats.wind.wind_file import WindFile
from terrainwind.optimize.constraints import Exclusion, allowed_region
from terrainwind.terrain.projection import grid_bearing_of_north
from terrainwind.terrain.receptors import Receptors
from terrainwind.terrain.surface import Terrain
from terrainwind.turbine.types import Layout, TurbineType
from terrainwind.wind.air import SEA_LEVEL_DENSITY, Air
from terrainwind.wind.campaign import Campaign, Level
from terrainwind.wind.climate import Climate
from terrainwind.wind.stability import NEUTRAL, StabilityClass


class LoadedSite:
    """A command reads only what it uses, so the flow can be solved before a turbine is chosen."""

    def __init__(self, source: Source, progress: Progress) -> None:
        self.source, self._keys, self._progress = source, source.keys, progress
        self.name = source.keys.name or source.folder.resolve().name
        self.log = InputLog(source.folder, progress)
        self.has_search = source.keys.optimize is not None

    # The ground

    @property
    def terrain(self) -> Terrain:
        return self._ground.terrain

    @cached_property
    def site(self) -> Site:
        return Site(self._ground.boundary, self.terrain.crs, self.source.path)

    @cached_property
    def region(self) -> BaseGeometry:
        """The site less its exclusions and setbacks."""
        return allowed_region(self.site.boundary, self._zones)

    @cached_property
    def _ground(self) -> Ground:
        return load_ground(self.source, self._imported, self.log)

    @cached_property
    def _exclusions(self) -> Sequence[Exclusion]:
        """The user's own, which roads and cables may have to go around too."""
        rotor = self._largest_rotor
        own = load_exclusions(self.source, self.site, rotor, self.log)
        return [*own, *(Exclusion(each, rotor / 2) for each in self._ground.exclusions)]

    @cached_property
    def _zones(self) -> Sequence[Exclusion]:
        """All that turbines keep out of."""
        zones = [
            *self._exclusions,
            *boundary_zone(self.source, self.site, self._largest_rotor),
        ]
        if self._keys.turbine:
            masts = [each.position for each in self._masts]
            zones += mast_zone(self.source, masts, self._largest_rotor)
            zones += receptor_zone(self.source, self._receptors, self.types)
        return zones

    @cached_property
    def _receptors(self) -> Receptors | None:
        return load_receptors(self.source, self.site, self.terrain, self.types, self.log)

    # The wind

    @cached_property
    def campaign(self) -> Campaign:
        source, wind = self.source, self._wind
        warn_of_replaced_climates(self._imported, wind, self._progress)
        if wind.generalized:
            name = Path(called(self._keys.wind.file)).name
            wind = over_roughness(wind, self._upwind_roughness, name, self._progress)
        reference = load_reference(source, self.terrain, self.site, self.log)
        found = wind, self._masts, reference, self._class_shares, self.site.centre
        return load_campaign(source, *found, self._progress)

    @property
    def climate(self) -> Climate:
        """The case's climate, which is the first mast's if there are several."""
        return self.campaign.datum.climate

    def _class_shares(self, datum: Level) -> ClassShares | None:
        if self._neutral.layer is None:
            return None
        roughness = roughness_around(self.site, self.terrain)
        return class_shares_of(datum, self._neutral, roughness, self.source)

    @property
    def _upwind_roughness(self) -> Array:
        """By sector: that of the flat ground whose wind the climate is."""
        if not self._is_solved or self._averaged_region:
            return np.array([roughness_around(self.site, self.terrain)])
        inflows, ground = self._wind.direction + self.north, (self.terrain, self._focus)
        return np.array([inlet_roughness(*ground, each, self._mesh) for each in inflows])

    @cached_property
    def wake_directions(self) -> int:
        return count_wake_directions(self.campaign, self.source)

    @cached_property
    def inflow(self) -> Inflow:
        """The inflow of the first class of stability that is solved."""
        return self._neutral.in_air(self._solved_classes[0])

    @property
    def _solved_classes(self) -> tuple[StabilityClass, ...]:
        """Unless the case asks for classes, those of a mast share the neutral flow."""
        return self.climate.classes if self._keys.atmosphere.stability else (NEUTRAL,)

    @property
    def profile_basis(self) -> str:
        if self._keys.atmosphere.stability or not (
            self._neutral.layer and self.climate.is_distributed
        ):
            return SOLVED
        return ATLAS if self._wind.generalized else ANNUAL

    @cached_property
    def profile(self) -> ProfilePlan:
        factors: Sequence[HeightFactors] = ()
        campaign, level = self.campaign, None
        roughness, closure = (
            roughness_around(self.site, self.terrain),
            CLOSURES[self._keys.flow.closure],
        )
        if not self._imported:
            given = self._wind, self.climate, self.profile_basis, self._neutral
            factors = height_factors(*given, roughness, closure)
        if campaign.unplaced and self._is_solved:
            level = self._level_field(Terrain.flat(roughness))
        return ProfilePlan(factors, campaign, level)

    @cached_property
    def _neutral(self) -> Inflow:
        table = self._masts[0].table if self._masts else WindTable(self.source, "wind")
        ground = self.terrain, self.site
        inflow = load_inflow(table, self._wind.height, *ground)
        if not self._masts:
            require_above_trees(table, inflow.height, None, *ground, self._progress)
        for each in (each for each in self._masts if each.blends):
            lowest = Mast(*each.position, each.winds[-1].height or 0)
            require_above_trees(each.table, lowest.height, lowest, *ground, self._progress)
        return inflow

    @cached_property
    def mast(self) -> Mast | None:
        """The first, at its top."""
        return Mast(*self._masts[0].position, self._wind.height or 0) if self._masts else None

    @cached_property
    def _masts(self) -> Sequence[MastFiles]:
        around = self._imported, self.terrain, self.site
        if self._keys.mast:
            return load_masts(self.source, *around, self.log)
        return own_mast(self._wind_file, *around, self.source, self._progress)

    @cached_property
    def north(self) -> float:
        """The grid bearing of the north that the case's directions refer to."""
        if self._keys.wind.north == "grid" or (
            self._imported and self._wind is self._imported.climate
        ):
            return 0.0
        return grid_bearing_of_north(self.site.crs, *self.site.centre)

    @cached_property
    def _wind(self) -> WindFile:
        if not (self._wind_file.generalized and self._keys.turbine):
            return self._wind_file
        wind = at_hubs(self._wind_file, [each for kind in self.types for each in kind.hub_heights])
        self.log.add_fact("wind", "Taken", f"at {wind.height:g} m, for the hubs")
        return wind

    @cached_property
    def _wind_file(self) -> WindFile:
        if self._keys.mast:
            return self._masts[0].winds[0]
        return load_wind(self.source, self._imported, self.terrain, self.site, self.log)

    @cached_property
    def _air(self) -> Air | None:
        has_elevation = self._keys.terrain.file or (
            self._imported and self._imported.grid.elevation.any()
        )
        winds = [wind for mast in self._masts if mast.blends for wind in mast.winds]
        ground = self.terrain, self.site, bool(has_elevation)
        return load_air(self.source, winds or [self._wind_file], *ground)

    # The flow

    @cached_property
    def flow(self) -> FlowPlan | None:
        """None if there is nothing to solve. `given_field` then has the flow."""
        if not self._is_solved:
            return None
        source, preset, rotor = self.source, self._preset, self._smallest_rotor
        plan = FlowPlan(
            self.terrain,
            self._focus,
            self._mesh,
            self.inflow,
            load_solver_settings(self.source),
            self.north,
            self.mast,
            self._averaged_region,
            first_directions(self.campaign, self._keys.flow.directions),
            self.climate.bins(self._keys.wake.direction_step, 1.0),
            load_refinement(source, preset, rotor),
            self._keys.flow.allow_unconverged,
            classes=self._solved_classes,
        )
        warn_of_short_dem(source, plan, self._progress)
        warn_of_crude_mesh(source, plan, rotor, self._progress)
        return plan

    @property
    def _is_solved(self) -> bool:
        return not (self._imported or self.terrain.is_uniform)

    @cached_property
    def _mesh(self) -> MeshSettings:
        ground = self.terrain, self._focus
        return load_mesh_settings(
            self.source, self._preset, *ground, self._smallest_rotor, self._neutral
        )

    @property
    def _diameters(self) -> list[float]:
        """A turbine file is read only if it has to give the diameter."""
        given = [keys.diameter or 0.0 for keys in self._keys.turbine or ()]
        return given if all(given) else [kind.diameter for kind in self.types]

    @property
    def _smallest_rotor(self) -> float:
        return min(self._diameters, default=LARGE_ROTOR)

    @property
    def _largest_rotor(self) -> float:
        return max(self._diameters, default=0.0)

    @property
    def _averaged_region(self) -> Region | None:
        if self.mast or not self._is_solved or self._keys.wind.datum == "inflow":
            return None
        return Region.around(self.site.outline(), self._neutral.height)

    @cached_property
    def given_field(self) -> BackgroundField:
        """The imported flow, or else that of flat ground."""
        if self._imported:
            flows = gridded_flows(self._imported.grid, self.terrain)
            return BackgroundField(self.terrain, flows, self.north, self.mast)
        return self._level_field(self.terrain)

    def _level_field(self, terrain: Terrain) -> BackgroundField:
        closure = CLOSURES[self._keys.flow.closure]
        flows = (
            flat_flow(terrain, self._neutral.in_air(air), closure) for air in self._solved_classes
        )
        return joined([BackgroundField(terrain, [each], self.north, self.mast) for each in flows])

    @cached_property
    def _imported(self) -> ImportedFlow | None:
        names = self._keys.flow.file
        return import_flow(self.source, names, self.log) if names else None

    @cached_property
    def _preset(self) -> Preset:
        return load_preset(self.source)

    @cached_property
    def _focus(self) -> Array:
        """The outline of the site, the masts and the built turbines."""
        masts = np.reshape([each.position for each in self._masts], (-1, 2))
        return self.site.outline(masts, self.built.xy)

    # The turbines

    @cached_property
    def types(self) -> Sequence[TurbineType]:
        ground = float(self.terrain.ground(*self.site.centre))

        def density(height: float) -> float:
            return float(self._air.density(ground + height)) if self._air else SEA_LEVEL_DENSITY

        types = tuple(load_types(self.source, density, self.log))
        warn_of_blades_in_trees(types, self.terrain, self.site, self._progress)
        return types

    @cached_property
    def built(self) -> Layout:
        keys = self._keys.site
        if not (keys and keys.built):
            return Layout.of([], [], [])
        built = self.layout(self.source.file("site", "built", keys.built, part=True), "built")
        return checked_built(built, self.site, self.source)

    def layout(self, given: LayoutLike, role: str = GIVEN_LAYOUT) -> Layout:
        return load_layout(given, role, self.types, self.terrain, self.log)
