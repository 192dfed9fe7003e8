"""Turns the study of a case with production into that of its calibrated wind."""

import numpy as np

from terrainwind.energy.assessment import Assessment
from terrainwind.energy.production.losses import learnt_losses
from terrainwind.errors import SettingError
from terrainwind.study.figures.production import production_figures, warn_of_production
from terrainwind.study.stages.production import assess_operating, calibration_of, operating_yields
from terrainwind.study.study import Study
from terrainwind.turbine.types import Layout


def calibrated(study: Study) -> Study:
    """Solve the flow and calibrate it, so that every command sees the same wind."""
    case, workers = study.case, study.workers
    if not (case.keys.production and (plan := case.production)):
        return study
    if plan.lack:
        raise SettingError("production", "file", plan.lack)
    case.read_all()
    study.require_memory(case.resource.wake_directions, plan.farm.size)
    field = study.flows.field()
    with study.journal.task("Production"):
        given = assess_operating(field, case.energy, plan, workers)
        yields = operating_yields(given, plan, case.energy.assumptions)
        resource, losses = case.resource, learnt_losses(case.losses, yields)
        series = next((each.series for each in yields if each.series), None)
        # A mast knows the weather better, and an imported flow may have a climate for each place.
        if series and not (resource.campaign.stations or case.ground.imported):
            resource = resource.with_series(series)
        energy = case.calibrated(resource, losses, None).energy
        found = calibration_of(assess_operating(field, energy, plan, workers), energy, plan, yields)
        other = Study(case.calibrated(resource, losses, found), study.store, workers, study.journal)
        other.flows = study.flows.calibrated(found.speeds)
        after = assess_operating(other.flows.field(), energy, plan, workers)
        ratio = _mean_speed(after, plan.farm) / _mean_speed(given, plan.farm)
        other.production = production_figures(plan, energy, yields, found, ratio)
        other.operating = yields
    warn_of_production(other.production, plan, study.journal)
    return other


def _mean_speed(assessment: Assessment, farm: Layout) -> float:
    model = assessment.rough_model()
    wind = model.local_wind(farm)
    return float(np.sum(model.probability_at(wind) * model.free_speeds(wind)))
