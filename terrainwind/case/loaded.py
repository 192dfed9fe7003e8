"""A case as its parts, and as the frozen plans that the stages are given."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from terrainwind.case.domain import Domain
from terrainwind.case.ground.load import Ground, load_ground
from terrainwind.case.losses import load_assumptions, load_losses
from terrainwind.case.operation import load_operation, require_known_turbines
from terrainwind.case.production import load_production
from terrainwind.case.provenance import made_up_inputs
from terrainwind.case.resource import WindResource
from terrainwind.case.restrictions import Restrictions
from terrainwind.case.search import load_costing, load_search, load_wake_settings, search_keys
from terrainwind.case.siting import load_siting
from terrainwind.case.source import Source
from terrainwind.case.turbines import Turbines
from terrainwind.case.values import (
    Costing,
    DiscPlan,
    EnergyPlan,
    ExportPlan,
    PicturePlan,
    ProductionPlan,
    SearchPlan,
)
from terrainwind.case.wind.load import WindFiles
from terrainwind.energy.losses import Losses
from terrainwind.formats.stored.summary import marked
from terrainwind.optimize.candidates import options
from terrainwind.optimize.constraints import Constraints
from terrainwind.turbine.names import turbine_names
from terrainwind.turbine.types import Layout, Option, on_offer
from terrainwind.wakes.catalogue import ACTUATOR_DISC

if TYPE_CHECKING:
    from terrainwind.energy.production.calibration import Calibration

MAX_OPTIONS = 40


class LoadedCase:
    """Each part is read and checked when it is first needed, from those listed before it.

    So a command reads only what it uses, and the flow can be solved before a turbine is chosen.
    """

    def __init__(self, source: Source) -> None:
        self.source, self.keys = source, source.keys
        self.name = source.keys.name or source.folder.resolve().name
        self.has_search = source.keys.optimize is not None
        self.calibration: Calibration | None = None

    def read_all(self) -> None:
        """Find any fault now, and not after the flow has been solved."""
        resource = self.resource
        _ = resource.climate, resource.inflow, self.domain.preset, resource.wake_directions
        _ = resource.flow, self.restrictions.allowed, self.made_up
        if self.keys.turbine or self.has_search:
            _ = self.constraints, self.costing, self.discs, self.energy
        _ = self.production
        if self.has_search:
            _ = self.search, self.options
            self.require_named()

    def require_named(self, new: Layout | None = None) -> None:
        """Refuse curtailment that does not fit these new turbines, or those of a search."""
        types, built = self.turbines.types, self.turbines.built
        if new is None:
            count = self.constraints.fewest
            new = (self.search.start or Layout.of(np.zeros(count), 0, 0)).take(slice(count))
            kinds = [on_offer(types)] * new.size
        else:
            kinds = [[types[each]] for each in new.kind]
        kinds += [[types[each]] for each in built.kind]
        require_known_turbines(
            self.source, turbine_names(new, built), kinds, new.size or built.size
        )

    @cached_property
    def options(self) -> list[Option]:
        """The types and hub heights that get a search each, as they may not be mixed."""
        if not self.keys.optimize or self.keys.optimize.mix or self.turbines.option:
            return []
        heights, kinds = options(self.turbines.types)
        if len(kinds) > MAX_OPTIONS:
            complaint = f"each of {len(kinds)} types and heights would get a search, and {MAX_OPTIONS} is the limit. List fewer."
            raise self.source.error("optimize", "mix", complaint)
        return list(map(Option, heights.tolist(), kinds.tolist()))

    def of_option(self, option: Option) -> LoadedCase:
        """Return the case of that type at that height. It has its own setbacks."""
        other = self.calibrated(self.resource, self.losses, self.calibration)
        other.turbines = self.turbines.of_option(option)
        return other

    def calibrated(
        self, resource: WindResource, losses: Losses, calibration: Calibration | None
    ) -> LoadedCase:
        """Return the case with the wind and the losses that its production has shown."""
        other = LoadedCase(self.source)
        other.ground, other.wind_files, other.domain = self.ground, self.wind_files, self.domain
        other.turbines, other.production = self.turbines, self.production
        other.resource, other.losses, other.calibration = resource, losses, calibration
        return other

    @cached_property
    def ground(self) -> Ground:
        return load_ground(self.source)

    @cached_property
    def wind_files(self) -> WindFiles:
        return WindFiles(self.source, self.ground)

    @cached_property
    def turbines(self) -> Turbines:
        return Turbines(self.source, self.ground, self.wind_files)

    @cached_property
    def restrictions(self) -> Restrictions:
        return Restrictions(self.source, self.ground, self.wind_files, self.turbines)

    @cached_property
    def domain(self) -> Domain:
        return Domain(self.source, self.ground, self.wind_files, self.turbines)

    @cached_property
    def resource(self) -> WindResource:
        return WindResource(self.source, self.ground, self.wind_files, self.domain)

    @cached_property
    def losses(self) -> Losses:
        return load_losses(self.source)

    @cached_property
    def production(self) -> ProductionPlan | None:
        return load_production(self.source, self.turbines, self.resource, self.losses)

    @cached_property
    def made_up(self) -> Sequence[str]:
        return made_up_inputs(self.source)

    @cached_property
    def constraints(self) -> Constraints:
        main_direction = self.resource.climate.prevailing.direction
        return self.restrictions.constraints(main_direction, self.domain.north)

    @cached_property
    def costing(self) -> Costing:
        return load_costing(self.source, self.turbines.types)

    @cached_property
    def energy(self) -> EnergyPlan:
        source = self.source
        ground = self.ground
        resource = self.resource
        types, losses, air = self.turbines.types, self.losses, self.wind_files.air
        operation = load_operation(source, ground.site, self.turbines, resource.campaign, losses)
        return EnergyPlan(
            site=ground.site,
            types=types,
            built=self.turbines.built,
            climate=resource.climate,
            wakes=load_wake_settings(source),
            direction_step=self.keys.wake.direction_step,
            air=air,
            seed=self.keys.optimize.seed if self.keys.optimize else 0,
            resolves_sectors=resource.resolves_sectors,
            inflow=None if ground.imported else resource.inflow,
            campaign=resource.campaign,
            losses=losses,
            assumptions=load_assumptions(source),
            siting=load_siting(
                source, ground, self.restrictions, types, resource.campaign, air, operation
            ),
            profile_basis=resource.profile_basis,
            made_up=self.made_up,
            calibration=self.calibration,
        )

    @cached_property
    def discs(self) -> DiscPlan | None:
        """The plan of the actuator discs, if they are the wake model."""
        is_asked = self.keys.wake.model == ACTUATOR_DISC
        return self.domain.with_discs(self.resource.inflow) if is_asked else None

    @cached_property
    def search(self) -> SearchPlan:
        search_keys(self.source)
        site, siting = self.ground.site, self.energy.siting
        return load_search(self.source, site, self.turbines, self.constraints, siting, self.costing)

    @cached_property
    def pictures(self) -> PicturePlan:
        return PicturePlan(
            self.name,
            self.ground.site,
            self.domain.focus,
            self.restrictions.allowed,
            self.resource.climate,
            self.ground.imported.grid.bounds if self.ground.imported else None,
            self.resource.campaign.stations,
            self.made_up,
            self.keys.mesh.quick,
        )

    @cached_property
    def export(self) -> ExportPlan:
        types, built = self.turbines.types if self.keys.turbine else (), self.turbines.built
        hubs = [height for kind in types for height in kind.hub_heights]
        return ExportPlan(
            marked(self.name, self.made_up, self.keys.mesh.quick),
            self.ground.site,
            self.domain.focus,
            self.resource.climate,
            list(dict.fromkeys([*hubs, *built.hub_height.tolist()])),
            max((kind.diameter for kind in types), default=None),
            built,
            self.keys.wake.turbulence_intensity,
            self.resource.resolves_sectors,
            self.resource.campaign,
        )
