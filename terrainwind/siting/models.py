"""The models of a site's loads, neighbours, roads and cables, each made when it is first needed."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

from terrainwind.energy.assessment import Assessment
from terrainwind.siting.balance_of_plant.cables import CableModel
from terrainwind.siting.balance_of_plant.roads import RoadModel
from terrainwind.siting.loads.large_farm import large_farm_spacing
from terrainwind.siting.loads.suitability import LoadModel
from terrainwind.siting.neighbours.flicker import FlickerModel
from terrainwind.siting.neighbours.noise import DOUBT, NoiseModel
from terrainwind.siting.neighbours.sun import sun_table
from terrainwind.siting.plan import Setting, SitingPlan
from terrainwind.terrain.surface import Terrain
from terrainwind.turbine.types import Layout


@dataclass(frozen=True, eq=False)
class Siting:
    """A model is None if the case lacks what it needs."""

    plan: SitingPlan
    assessment: Assessment

    @property
    def terrain(self) -> Terrain:
        return self.assessment.setup.field.terrain

    def for_farm(self, whole: Layout) -> Siting:
        """With the turbulence of a large farm, if this is one and the case leaves that open."""
        plan, setup = self.plan, self.assessment.setup
        if plan.criteria.farm_spacing is not None or not any(k.design_class for k in setup.types):
            return self
        main = self.assessment.climate.prevailing.direction + setup.field.north
        diameter = max((setup.types[kind].diameter for kind in set(whole.kind)), default=0.0)
        if not (spacing := large_farm_spacing(whole, diameter, main)):
            return self
        criteria = replace(plan.criteria, farm_spacing=(spacing, spacing))
        settings = [*plan.settings, Setting("suitability", "farm_spacing", [spacing] * 2, True)]
        return replace(self, plan=replace(plan, criteria=criteria, settings=settings))

    @cached_property
    def loads(self) -> LoadModel:
        plan = self.plan
        density = plan.air.density if plan.air else None
        return LoadModel(self.assessment, plan.criteria, plan.campaign, density)

    @cached_property
    def noise(self) -> NoiseModel | None:
        return self._noise_model(0.0)

    @cached_property
    def cautious_noise(self) -> NoiseModel | None:
        """A search would otherwise keep a limit by standing on the very edge of a step."""
        return self._noise_model(DOUBT)

    def _noise_model(self, doubt: float) -> NoiseModel | None:
        types = self.assessment.setup.types
        if self.plan.receptors is None or not all(kind.sound_power for kind in types):
            return None
        return NoiseModel(self.terrain, types, self.plan.acoustics, doubt)

    @cached_property
    def flicker(self) -> FlickerModel | None:
        plan = self.plan
        if plan.receptors is None or plan.globe is None:
            return None
        sun = sun_table(plan.globe, plan.shading.lowest_sun)
        return FlickerModel(self.terrain, self.assessment.setup.types, plan.shading, sun)

    @cached_property
    def roads(self) -> RoadModel | None:
        return RoadModel(self.terrain, self.plan.roads) if self.plan.roads else None

    @cached_property
    def cables(self) -> CableModel | None:
        return CableModel(self.terrain, self.plan.cables) if self.plan.cables else None
