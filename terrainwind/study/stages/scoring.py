"""Scores one layout, from the free wind to the P50 and its uncertainty."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from terrainwind._arrays import Array
from terrainwind.case.values import EnergyPlan
from terrainwind.energy.assessment import Assessment, Yield, annual_energy
from terrainwind.energy.conditions import SiteConditions
from terrainwind.energy.in_time import Kept
from terrainwind.energy.numerical_error import SIGMAS_IN_90_PERCENT, ErrorParts, numerical_error
from terrainwind.energy.risk import RiskModel
from terrainwind.energy.uncertainty import Uncertainty
from terrainwind.flow.field import BackgroundField
from terrainwind.siting.curtailment.planning import kept_energy
from terrainwind.siting.sited_farm import SitedFarm
from terrainwind.study.stages.energy import risk_model
from terrainwind.study.stages.losses import NetEnergy, net_energy
from terrainwind.turbine.types import Layout


class FarmUncertainty(NamedTuple):
    model: RiskModel
    turbines: Sequence[Uncertainty]
    farm: Uncertainty


class LayoutScore(NamedTuple):
    conditions: SiteConditions
    power: Yield
    net: NetEnergy
    numerical: ErrorParts | None
    uncertainty: FarmUncertainty | None
    own: slice
    """The project's turbines, which the farm's figures are of."""
    existing_before: Array | None
    """The existing turbines' mean kW without the project."""


def score_layout(
    farm: SitedFarm, assessment: Assessment, plan: EnergyPlan, coarser: BackgroundField | None
) -> LayoutScore:
    """Score a farm's new and existing turbines, with random numbers that no search has seen.

    Args:
        farm: The layout, with its cables if the case has any.
        assessment: The flow, the climate, the turbine types and the wake model.
        plan: The case's losses, and its assumptions of uncertainty.
        coarser: The flow on cells twice as large. Without it there is no numerical error.
    """
    layout, own = farm.layout, farm.own
    free_wind = assessment.site_conditions(layout)
    wakes = assessment.solve_wakes(layout, own)
    power = assessment.mean_power(layout, wakes)
    net = net_energy(farm, power, plan.losses, kept_energy(farm, power, assessment, plan.campaign))
    numerical = numerical_error(assessment.final_model(), layout, coarser, own) if coarser else None
    risk = risk_model(assessment, plan)
    uncertainty = _uncertainty(risk, layout, power, net.kept, numerical, own) if risk else None
    before = assessment.power_without(power, farm.new) if farm.existing else None
    return LayoutScore(free_wind, power, net, numerical, uncertainty, own, before)


def _uncertainty(
    risk: RiskModel,
    layout: Layout,
    power: Yield,
    kept: Kept,
    numerical: ErrorParts | None,
    project: slice,
) -> FarmUncertainty:
    risks, slopes = risk.at(power.model, layout, power.wakes.local_wind), power.waked_slopes()
    waked, gross = power.waked.sum(axis=0), annual_energy(power.gross.sum(axis=0))
    waked, slopes = waked * kept.share, slopes * kept.share + waked * kept.slope
    errors = numerical.total_mwh if numerical else np.zeros(layout.size + 1)
    found = []
    for own, error in zip(
        [*(slice(n, n + 1) for n in range(layout.size)), project], errors, strict=True
    ):
        each, total = risk.of_farm(risks, waked, slopes, own), gross[own].sum()
        known = (
            {"numerical": float(error / SIGMAS_IN_90_PERCENT / total)}
            if error and total > 0
            else {}
        )
        found.append(each._replace(of_energy={**each.of_energy, **known}))
    return FarmUncertainty(risk, found[:-1], found[-1])
