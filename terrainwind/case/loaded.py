"""A case as the frozen plans of its stages, each made when it is first needed."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from terrainwind.case import yield_input
from terrainwind.case.flow import load_discs, load_wake_settings
from terrainwind.case.loaded_site import LoadedSite
from terrainwind.case.made_up import made_up_inputs
from terrainwind.case.search import (
    held_settings,
    load_costing,
    load_grid,
    load_limits,
    load_rules,
    search_keys,
    stated_for_search,
)
from terrainwind.case.siting import load_siting, load_tradeoffs
from terrainwind.case.turbines import checked_start
from terrainwind.case.values import (
    Costing,
    DiscPlan,
    EnergyPlan,
    ExportPlan,
    PicturePlan,
    SearchPlan,
)
from terrainwind.formats.stored.summary import marked
from terrainwind.optimize.constraints import Constraints, Limits
from terrainwind.optimize.effort import Budget
from terrainwind.siting.plan import SitingPlan
from terrainwind.wakes.catalogue import ACTUATOR_DISC


class LoadedCase(LoadedSite):
    def read_all(self) -> None:
        """Find any fault now, and not after the flow has been solved."""
        _ = self.climate, self.inflow, self.mast, self._preset, self.wake_directions, self.flow
        _ = self.region, self.made_up
        if self._keys.turbine or self.has_search:
            _ = self.rules, self.costing, self.discs, self.energy
        if self.has_search:
            _ = self.search

    @cached_property
    def made_up(self) -> Sequence[str]:
        return made_up_inputs(self.source, self._progress)

    # The energy

    @cached_property
    def energy(self) -> EnergyPlan:
        keys = self._keys
        return EnergyPlan(
            site=self.site,
            types=self.types,
            built=self.built,
            climate=self.climate,
            wakes=load_wake_settings(self.source),
            direction_step=keys.wake.direction_step,
            air=self._air,
            seed=keys.optimize.seed if keys.optimize else 0,
            resolves_sectors=self._resolves_sectors,
            inflow=None if self._imported else self.inflow,
            campaign=self.campaign,
            losses=yield_input.load_losses(self.source, self._progress),
            assumptions=yield_input.load_assumptions(self.source),
            siting=self._siting,
            profile_basis=self.profile_basis,
            made_up=self.made_up,
        )

    @property
    def _siting(self) -> SitingPlan:
        ground = self.site, self.terrain, self._exclusions
        held = held_settings(self.source, self._zones, self._limits)
        return load_siting(
            self.source,
            *ground,
            self.types,
            self.campaign,
            self._air,
            self._receptors,
            held,
            self.log,
        )

    @property
    def _limits(self) -> Limits:
        return load_limits(self.source, self._is_solved)

    @cached_property
    def discs(self) -> DiscPlan | None:
        """None unless the wake model is that of actuator discs."""
        if self._keys.wake.model != ACTUATOR_DISC:
            return None
        hub_height = float(np.mean([np.mean(kind.hub_heights) for kind in self.types]))
        return load_discs(self.source, self._preset, self.terrain, self.inflow, hub_height)

    @property
    def _resolves_sectors(self) -> bool:
        """An imported flow's sectors are means already, and flat ground's are all alike."""
        return self._is_solved and self.climate.sector_width > 0

    # The search

    @cached_property
    def rules(self) -> Constraints:
        main_direction = self.climate.prevailing.direction
        return load_rules(
            self.source,
            self.site,
            self.types,
            main_direction,
            self.north,
            self._zones,
            self.built,
            self._limits,
        )

    @cached_property
    def costing(self) -> Costing:
        return load_costing(self.source, self.types)

    @cached_property
    def search(self) -> SearchPlan:
        keys, start = search_keys(self.source), None
        if keys.start:
            # A saved layout lists the built turbines too, and they must count only once.
            given = self.layout(
                self.source.file("optimize", "start", keys.start, part=True), "start"
            )
            start = checked_start(given.without(self.built), self.site, self.source)
        return SearchPlan(
            keys.method,
            Budget.of(keys.evaluations, keys.seconds),
            keys.restarts,
            self.costing.model if keys.objective == "cost" else None,
            load_grid(self.source, self.rules),
            start,
            keys.positions == "grid",
            keys.continuous_heights,
            stated_for_search(self.source),
            self.costing.objective,
            load_tradeoffs(self.source, [*self.energy.siting.constraints, *self.rules.names]),
        )

    # Pictures and exports

    @cached_property
    def picture_plan(self) -> PicturePlan:
        bounds = self._imported.grid.bounds if self._imported else None
        return PicturePlan(
            self.name,
            self.site,
            self._focus,
            self.region,
            self.climate,
            bounds,
            self.campaign.stations,
            self.made_up,
        )

    @cached_property
    def export(self) -> ExportPlan:
        types = self.types if self._keys.turbine else ()
        hubs = [height for kind in types for height in kind.hub_heights]
        intensity = self._keys.wake.turbulence_intensity
        return ExportPlan(
            marked(self.name, self.made_up),
            self.site,
            self._focus,
            self.climate,
            list(dict.fromkeys([*hubs, *self.built.hub_height.tolist()])),
            max((kind.diameter for kind in types), default=None),
            self.built,
            intensity,
            self._resolves_sectors,
            self.campaign,
        )
