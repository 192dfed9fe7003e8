"""The production stage: from the records of operating turbines to the calibration of the flow."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from terrainwind._arrays import Array
from terrainwind._workers import Workers
from terrainwind.case.values import EnergyPlan, ProductionPlan
from terrainwind.energy.assessment import Assessment
from terrainwind.energy.in_time import CurtailedFarm
from terrainwind.energy.production.calibration import Calibration, Evidence, calibrate
from terrainwind.energy.production.losses import before_losses
from terrainwind.energy.production.operating import CURTAILMENT, OperatingYield
from terrainwind.energy.production.periods import period_yield
from terrainwind.energy.production.response import Response
from terrainwind.energy.production.scada import scada_yield
from terrainwind.energy.uncertainty import Assumptions
from terrainwind.flow.field import BackgroundField
from terrainwind.study.stages.energy import assess, risk_model
from terrainwind.turbine.types import ALL
from terrainwind.wind.series import SECTORS

METERING = 0.01
"""The relative error of the energy that the turbines' own meters give."""


def assess_operating(
    field: BackgroundField, energy: EnergyPlan, plan: ProductionPlan, workers: Workers
) -> Assessment:
    """A search's seed must not change the wind."""
    return assess(field, replace(energy, built=plan.farm, seed=0), workers)


def operating_yields(
    assessment: Assessment, plan: ProductionPlan, assumed: Assumptions
) -> list[OperatingYield]:
    response, found = Response.of(assessment, plan.farm), []
    for production, reference in zip(plan.timelines, plan.references, strict=True):
        own, kinds = response.take(production.turbines), plan.farm.kind[production.turbines]
        curves = [assessment.setup.types[kind].curve for kind in kinds]
        found.append(
            scada_yield(production, curves, own, reference)
            if production.is_scada
            else period_yield(production, own, reference, assumed.climate_years)
        )
    return found


def by_turbine(yields: Sequence[OperatingYield], values: Sequence[Array]) -> Array:
    """Join each timeline's values by its years, for the turbines in rising order."""
    turbine = np.unique(
        np.concatenate([each.production.turbines for each in yields]), return_inverse=True
    )[1]
    weight = np.concatenate([np.full(len(each.power), each.years) for each in yields])
    return np.bincount(turbine, weight * np.concatenate(values)) / np.bincount(turbine, weight)


def of_farm(yields: Sequence[OperatingYield], values: Sequence[float]) -> float:
    return float(np.average(values, weights=[each.power.sum() * each.years for each in yields]))


def calibration_of(
    assessment: Assessment,
    energy: EnergyPlan,
    plan: ProductionPlan,
    yields: Sequence[OperatingYield],
) -> Calibration:
    """`energy` has the losses that the production has shown."""
    turbines, assumed = (
        np.unique(np.concatenate([n.production.turbines for n in yields])),
        energy.assumptions,
    )
    anomalies = np.full((len(turbines), SECTORS), np.nan)
    for each in reversed(yields):
        if each.scada and each.scada.by_sector.any():
            anomalies[np.searchsorted(turbines, each.production.turbines)] = each.scada.anomalies
    errors = [
        np.hypot(n.error, assumed.availability * (not n.is_availability_known)) for n in yields
    ]
    risk = risk_model(assessment, energy)
    # Energies do not show the modes and stops that the case gives their turbines.
    kept = _kept_under_rules(assessment, energy, plan)
    powers = [
        before_losses(each, energy.losses)
        / (1 if CURTAILMENT in each.losses else kept[each.production.turbines])
        for each in yields
    ]
    evidence = Evidence(
        turbines,
        by_turbine(yields, powers),
        anomalies,
        np.isin(turbines, plan.excluded),
        float(
            np.linalg.norm([METERING, assumed.performance, assumed.wakes, of_farm(yields, errors)])
        ),
        of_farm(yields, [assumed.of_history(each.years) for each in yields]),
        assumed.shear,
        risk.of_masts() if risk else np.zeros((0, 4)),
    )
    return calibrate(assessment, plan.farm, evidence)


def _kept_under_rules(assessment: Assessment, energy: EnergyPlan, plan: ProductionPlan) -> Array:
    operation = energy.siting.operation
    if not (schedule := operation.schedule(plan.names, slice(0))).causes:
        return np.ones(plan.farm.size)
    farm = assessment.rough_model().farm(plan.farm)
    year = CurtailedFarm.over_year(assessment, energy.campaign, operation.series_shift, farm, ALL)
    return np.maximum(year.kept(schedule, None).share, 0.01)
