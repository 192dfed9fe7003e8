"""Plans one kind of curtailment after another, and prices the whole."""

from collections.abc import Collection
from functools import cache

import numpy as np

from terrainwind.energy.assessment import Assessment, Yield
from terrainwind.energy.curtailment import FLICKER, NOISE, SUITABILITY
from terrainwind.energy.farm import Farm
from terrainwind.energy.in_time import CurtailedFarm, Kept
from terrainwind.siting.curtailment.flicker_stops import flicker_stops
from terrainwind.siting.curtailment.noise_modes import noise_modes
from terrainwind.siting.curtailment.sectors import sector_management
from terrainwind.siting.sited_farm import SitedFarm
from terrainwind.wind.campaign import Campaign

_PLANNERS = {NOISE: noise_modes, SUITABILITY: sector_management, FLICKER: flicker_stops}
"""A quiet mode eases the loads, but no sector is credited for noise."""


def with_plan(farm: SitedFarm, waived: Collection[str] = ()) -> SitedFarm:
    """Return the farm with what the case lets it be curtailed for, beside the case's own rules."""
    plan, assessment = farm.plan, farm.siting.assessment

    @cache
    def year() -> CurtailedFarm:
        wakes, shift = assessment.rough_model().farm(farm.layout), plan.operation.series_shift
        return CurtailedFarm.over_year(assessment, plan.campaign, shift, wakes, farm.own)

    for cause, planner in _PLANNERS.items():
        is_planned = cause in plan.operation.planned and cause not in waived and farm.layout.size
        if is_planned and (schedule := planner(farm, year)):
            farm = farm.under(schedule)
    return farm


def kept_energy(
    farm: SitedFarm, power: Yield, assessment: Assessment, campaign: Campaign | None
) -> Kept:
    """Return what each turbine keeps under the farm's schedule and the export limit."""
    operation = farm.plan.operation
    if not (farm.schedule.causes or operation.export_limit):
        return Kept({}, np.ones(farm.layout.size), np.zeros(farm.layout.size))
    # Actuator discs have solved only the free-running farm.
    wakes = power.wakes if isinstance(power.wakes, Farm) else power.model.farm(farm.layout)
    year = CurtailedFarm.over_year(assessment, campaign, operation.series_shift, wakes, farm.own)
    return year.kept(farm.schedule, operation.export_limit)
