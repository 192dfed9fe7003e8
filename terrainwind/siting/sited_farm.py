"""The models of a site's loads, neighbours, roads and cables, and one farm's figures from them."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from terrainwind._arrays import Array
from terrainwind.energy.assessment import Assessment
from terrainwind.energy.curtailment import Schedule
from terrainwind.siting.balance_of_plant.cables import Cable, CableModel
from terrainwind.siting.balance_of_plant.roads import Road, RoadModel
from terrainwind.siting.finance import ratings
from terrainwind.siting.loads.effective import large_farm_spacing
from terrainwind.siting.loads.suitability import Check, PositionSuitability, SuitabilityModel
from terrainwind.siting.neighbours.emission import emissions
from terrainwind.siting.neighbours.flicker import FlickerModel, sun_table
from terrainwind.siting.neighbours.limits import Flicker, Noise
from terrainwind.siting.neighbours.maps import Contour, LevelMap, flicker_map, noise_map
from terrainwind.siting.neighbours.noise import HEIGHT_TOLERANCE, NoiseModel, sound_level
from terrainwind.siting.neighbours.visibility import Visibility
from terrainwind.siting.plan import Setting, SitingPlan
from terrainwind.terrain.receptors import Receptors
from terrainwind.terrain.surface import Terrain
from terrainwind.turbine.names import labels, turbine_names
from terrainwind.turbine.types import Layout, own_turbines


@dataclass(frozen=True, eq=False)
class Siting:
    """The models of a site's loads, noise, flicker, roads and cables, or None without inputs."""

    plan: SitingPlan
    assessment: Assessment

    @property
    def terrain(self) -> Terrain:
        return self.assessment.setup.field.terrain

    def for_farm(self, whole: Layout) -> Siting:
        """Add the turbulence of a large farm, if this is one and the case leaves that open."""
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
    def loads(self) -> SuitabilityModel:
        plan = self.plan
        density = plan.air.density if plan.air else None
        return SuitabilityModel(self.assessment, plan.criteria, plan.campaign, density)

    @cached_property
    def noise(self) -> NoiseModel | None:
        return self._noise_model(0.0)

    @cached_property
    def conservative_noise(self) -> NoiseModel | None:
        """The noise model of a search, which must not keep a limit by the very edge of a step."""
        return self._noise_model(HEIGHT_TOLERANCE)

    def _noise_model(self, doubt: float) -> NoiseModel | None:
        types = self.assessment.setup.types
        if self.plan.receptors is None or not all(kind.sound_power for kind in types):
            return None
        return NoiseModel(self.terrain, types, self.plan.acoustics, doubt)

    @cached_property
    def flicker(self) -> FlickerModel | None:
        plan = self.plan
        if plan.receptors is None or plan.location is None:
            return None
        sun = sun_table(plan.location, plan.shading.lowest_sun)
        clock = round(60 * plan.operation.utc_offset - 4 * plan.location.longitude)
        return FlickerModel(self.terrain, self.assessment.setup.types, plan.shading, sun, clock)

    @cached_property
    def roads(self) -> RoadModel | None:
        return RoadModel(self.terrain, self.plan.roads) if self.plan.roads else None

    @cached_property
    def cables(self) -> CableModel | None:
        return CableModel(self.terrain, self.plan.cables) if self.plan.cables else None


class SitedFarm:
    """One layout's suitability, noise, flicker, roads, cables and capital cost.

    In `layout` the existing turbines follow the new ones. They have their roads and cables already.
    `own` picks the project's turbines from it. Without a `schedule`, the case's own rules hold.
    """

    def __init__(
        self, siting: Siting, new: Layout, built: Layout, schedule: Schedule | None = None
    ) -> None:
        self.siting, self.plan, self.types = siting, siting.plan, siting.assessment.setup.types
        self.new, self.built, self.layout = new, built, new.joined(built)
        self.own, self.names = own_turbines(new), turbine_names(new, built)
        self.labels = labels(self.names)
        self.schedule = schedule or self.plan.operation.schedule(self.names, self.own)

    def under(self, schedule: Schedule) -> SitedFarm:
        """Return the same farm, curtailed otherwise."""
        return SitedFarm(self.siting, self.new, self.built, schedule)

    @cached_property
    def uncurtailed(self) -> SitedFarm:
        return self.under(self.schedule.only(())) if self.schedule.causes else self

    @cached_property
    def existing(self) -> SitedFarm | None:
        """The existing turbines without the project, if there are both."""
        if not (self.new.size and self.built.size):
            return None
        schedule = self.schedule.take(slice(self.new.size, None))
        return SitedFarm(self.siting, self.new.take([]), self.built, schedule)

    @cached_property
    def loads(self) -> PositionSuitability:
        return self.siting.loads.at(self.layout, self.schedule)

    @property
    def has_class(self) -> Array:
        return np.array([kind.design_class is not None for kind in self.types])[self.layout.kind]

    @cached_property
    def checks(self) -> dict[str, Check]:
        """The suitability checks by name. There are none if no turbine has a class."""
        if not self.has_class.any():
            return {}
        return self.loads.together(self.siting.assessment.site_conditions(self.layout))

    @cached_property
    def emitted(self) -> Array:
        """Sound energies by `[turbine, period, speed, octave]`."""
        return emissions(self.types, self.layout, self.schedule, self.plan.acoustics)

    @cached_property
    def noise(self) -> Noise | None:
        model, at = self.siting.noise, self.plan.receptors
        if not (model and at):
            return None
        project = self._heard(model, at, self.own)
        existing = self._heard(model, at, slice(self.layout.take(self.own).size, None))
        limit = np.broadcast_to(at.max_noise, project.shape)
        energies = existing + project, existing, project, model.allowance(existing, limit)
        total, existing, project, allowed = map(sound_level, energies)
        return Noise(total, existing, project, allowed, limit)

    def _heard(self, model: NoiseModel, at: Receptors, turbines: slice) -> Array:
        return model.heard(self.layout.take(turbines), at, self.emitted[turbines])

    @property
    def is_noise_marginal(self) -> Array:
        """Whether each receptor keeps its limit only by a few metres of the ground's shape."""
        model, at, noise = self.siting.conservative_noise, self.plan.receptors, self.noise
        if not (model and at and noise):
            return np.zeros(0, bool)
        cautious = noise._replace(project=sound_level(self._heard(model, at, self.own)))
        return np.asarray(cautious.is_over.any(axis=(1, 2)) & ~noise.is_over.any(axis=(1, 2)))

    @cached_property
    def flicker(self) -> Flicker | None:
        model, at = self.siting.flicker, self.plan.receptors
        if not (model and at):
            return None
        windows = model.windows(at.x, at.y)
        return Flicker(model.daily_minutes(self.layout, windows, self.schedule.idle_minutes))

    @property
    def flicker_excess(self) -> tuple[Array, Array]:
        """The minutes that the project adds beyond each receptor's limits, by year and by day."""
        at, found = self.plan.receptors, self.flicker
        if not (at and found):
            return np.zeros(1), np.zeros((1, 1))
        before = self.existing.flicker if self.existing else None
        return found.excess(at.max_flicker_hours, at.max_flicker_minutes, before)

    @property
    def is_over_limits(self) -> Array:
        """Whether the project takes each receptor over a limit of noise or flicker."""
        by_year, by_day = self.flicker_excess
        is_loud = self.noise.is_over.any(axis=(1, 2)) if self.noise else False
        return np.asarray(is_loud | (by_year > 0) | by_day.any(axis=1))

    @property
    def critical_noise(self) -> tuple[int, int]:
        """The period and the speed in which any receptor has its least margin."""
        assert self.noise
        excess = self.noise.excess.max(axis=0)
        period, speed = np.unravel_index(excess.argmax(), excess.shape)
        return int(period), int(speed)

    @cached_property
    def noise_map(self) -> LevelMap | None:
        model, at = self.siting.noise, self.plan.receptors
        if not (model and at and self.noise and self.layout.size):
            return None
        when = slice(None), *self.critical_noise
        return noise_map(model, self.layout, at, self.emitted[when], self.noise.limit[when])

    @cached_property
    def flicker_map(self) -> LevelMap | None:
        model, at, stops = self.siting.flicker, self.plan.receptors, self.schedule.idle_minutes
        return (
            flicker_map(model, self.layout, at, stops)
            if model and at and self.layout.size
            else None
        )

    @cached_property
    def visibility(self) -> Visibility | None:
        """The lines of sight to the project's turbines."""
        settings, own = self.plan.visibility, self.layout.take(self.own)
        return Visibility(self.siting.terrain, own, self.types, settings) if settings else None

    @property
    def noise_contours(self) -> list[Contour]:
        return self.noise_map.contours if self.noise_map else []

    @property
    def flicker_contours(self) -> list[Contour]:
        return self.flicker_map.contours if self.flicker_map else []

    @cached_property
    def roads(self) -> list[Road]:
        return self.siting.roads.network(self.new.xy) if self.siting.roads else []

    @property
    def unreached(self) -> list[int]:
        """The numbers of the new turbines that no road reaches."""
        if self.plan.roads is None:
            return []
        return sorted(set(range(self.new.size)) - {road.turbine for road in self.roads})

    @cached_property
    def cables(self) -> list[Cable]:
        if not (self.siting.cables and self.new.size):
            return []
        return self.siting.cables.network(self.new.xy, ratings(self.new, self.types))

    @property
    def capital(self) -> dict[str, float]:
        """The project's CAPEX by part."""
        plan, finance, own = self.plan, self.plan.finance, self.layout.take(self.own)
        parts, kw = finance.of_turbines(own, self.types), float(ratings(own, self.types).sum())
        laid = (bool(each and self.new.size) for each in (plan.roads, plan.cables))
        return {
            **{name: float(each.sum()) for name, each in parts.items()},
            "roads": sum(each.cost for each in self.roads),
            "cables": sum(each.cost for each in self.cables),
            **finance.allowances(kw, *laid),
            "fixed": finance.fixed,
        }
