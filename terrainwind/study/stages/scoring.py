"""Scores one layout, from the free wind to the P50 and its uncertainty."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from terrainwind._arrays import Array
from terrainwind.case.values import EnergyPlan
from terrainwind.energy.assessment import Assessment, Yield, annual_energy
from terrainwind.energy.conditions import SiteConditions
from terrainwind.energy.losses import Losses
from terrainwind.energy.numerical_error import NINE_IN_TEN, ErrorParts, numerical_error
from terrainwind.energy.risk import RiskModel
from terrainwind.energy.uncertainty import Uncertainty
from terrainwind.flow.field import BackgroundField
from terrainwind.siting.sited_farm import SitedFarm
from terrainwind.study.stages.energy import risk_model
from terrainwind.turbine.types import Layout


class NetEnergy(NamedTuple):
    """What is lost after the wakes, and what is left."""

    blockage: float | None
    """In kW. None if the wakes hold it already."""
    in_cables: Array
    """Each cable's mean kW."""
    losses: Losses
    before_losses: Array
    """Each turbine's MWh a year, after wakes and blockage."""

    @property
    def p50(self) -> Array:
        return self.before_losses * self.losses.factor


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


def score_layout(
    farm: SitedFarm, assessment: Assessment, plan: EnergyPlan, coarser: BackgroundField | None
) -> LayoutScore:
    """Score a farm's new and built turbines, with random numbers that no search has seen.

    Parameters
    ----------
    farm
        The layout, with its cables if the case has any.
    assessment
        The flow, the climate, the turbine types and the wake model.
    plan
        The case's losses, and its assumptions of uncertainty.
    coarser
        The flow on cells twice as large. Without it there is no numerical error.
    """
    layout = farm.layout
    free_wind = assessment.site_conditions(layout)
    wakes = assessment.solve_wakes(layout)
    power = assessment.mean_power(layout, wakes)
    net = _less_losses(farm, power, plan.losses)
    numerical = numerical_error(assessment.final_model(), layout, coarser) if coarser else None
    risk = risk_model(assessment, plan)
    uncertainty = _uncertainty(risk, layout, power, numerical) if risk else None
    return LayoutScore(free_wind, power, net, numerical, uncertainty)


def _less_losses(farm: SitedFarm, power: Yield, losses: Losses) -> NetEnergy:
    total, blockage = max(float(power.net.sum()), 1e-300), power.blockage()
    in_cables = _cable_losses(farm, power)
    if farm.cables:
        losses = losses.with_cables(float(min(in_cables.sum() / total, 1)))
    before = annual_energy(power.net.sum(axis=0)) * (1 - (blockage or 0) / total)
    return NetEnergy(blockage, in_cables, losses, before)


def _cable_losses(farm: SitedFarm, turbines: Yield) -> Array:
    """Return each cable's mean kW, over all winds with their wakes."""
    if not (farm.cables and farm.siting.cables):
        return np.zeros(0)
    local_wind, new = turbines.farm.local_wind, slice(farm.new.size)
    weighted = turbines.model.waked_power(local_wind, turbines.farm.operation().speed_ratio)
    time = np.broadcast_to(turbines.model.probability_at(local_wind), weighted.shape)[:, new]
    power = np.divide(weighted[:, new], time, out=np.zeros(time.shape), where=time > 0)
    by_wind = power.swapaxes(0, 1).reshape(farm.new.size, -1)
    return farm.siting.cables.losses(farm.cables, by_wind, time.mean(axis=1).ravel())


def _uncertainty(
    risk: RiskModel, layout: Layout, power: Yield, numerical: ErrorParts | None
) -> FarmUncertainty:
    risks, slopes = risk.at(power.model, layout, power.farm.local_wind), power.net_slopes()
    net, gross = power.net.sum(axis=0), annual_energy(power.gross.sum(axis=0))
    errors = annual_energy(numerical.total).round(1) if numerical else np.zeros(layout.size + 1)
    found = []
    for own, error in zip(
        [*(slice(n, n + 1) for n in range(layout.size)), slice(None)], errors, strict=True
    ):
        each, total = risk.of_farm(risks, net, slopes, own), gross[own].sum()
        known = {"numerical": float(error / NINE_IN_TEN / total)} if error and total > 0 else {}
        found.append(each._replace(of_energy={**each.of_energy, **known}))
    return FarmUncertainty(risk, found[:-1], found[-1])
