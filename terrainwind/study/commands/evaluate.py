"""Scores a user's layout, and probes the wind among its wakes."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from terrainwind._arrays import Array
from terrainwind._progress import LayoutJournal, Progress
from terrainwind.case.turbines import LayoutLike
from terrainwind.case.values import MAX_DISC_WINDS
from terrainwind.energy.assessment import annual_energy
from terrainwind.energy.disc_farm import DiscFarm, DiscSolver
from terrainwind.energy.fleet import follow_rules
from terrainwind.energy.operation import WakedWind
from terrainwind.errors import InputError, SettingError
from terrainwind.flow.field import Wind
from terrainwind.formats.stored.summary import Summary
from terrainwind.siting.sited_farm import SitedFarm
from terrainwind.study.figures.farm import broken_constraints, score
from terrainwind.study.figures.masts import campaign_figures
from terrainwind.study.stages.energy import (
    MAX_WAKE_DISTANCE,
    assess,
    one_wind_plan,
    site_farm,
    with_built,
)
from terrainwind.study.study import Study
from terrainwind.turbine.names import turbine_names
from terrainwind.turbine.types import Layout, own_turbines
from terrainwind.wakes.catalogue import ACTUATOR_DISC
from terrainwind.wind.climate import Climate, SteadyWind
from terrainwind.wind.limits import MAX_WIND_SPEED


class Scored(NamedTuple):
    study: Study
    """The one whose setbacks suit the layout."""
    farm: SitedFarm
    summary: Summary


def evaluate(
    study: Study,
    given: LayoutLike,
    direction: float | None,
    speed: float | None,
    stability: str | None,
) -> Summary:
    """Score a layout over the climate, or in one wind if any of the last three is given."""
    case, discs, wind, number = study.case, study.disc_solver, None, 0
    layout, climate, _ = case.turbines.layout(given), case.resource.climate, case.constraints
    if (direction, speed, stability) != (None, None, None):
        number = climate.class_number(stability)
        wind = _choose_wind(climate, direction, speed, "Evaluating", study.journal)
    elif discs and case.energy.disc_winds is None:
        complaint = f"{ACTUATOR_DISC} solves each wind apart, and this climate has more than {MAX_DISC_WINDS}. Choose one with --direction and --speed, or list a few under [wind]."
        raise SettingError("wake", "model", complaint)
    summary = scored(study, layout, wind, number, discs).summary
    summary["inputs"] += case.source.log.given_layout
    if wind:
        air = climate.classes[number].name
        summary["wind"] = {
            "direction": float(wind.direction),
            "speed": float(wind.speed),
            "stability": air,
        }
    if discs:
        summary["discs"] = discs.figures
    return summary


def aep(study: Study, given: LayoutLike) -> float:
    """Return the project's MWh a year after wakes, and nothing else."""
    case = study.case
    if case.discs:
        raise SettingError(
            "wake", "model", f'{ACTUATOR_DISC} has no quick AEP. Use evaluate, or "particle".'
        )
    layout = case.turbines.layout(given)
    study.require_memory(case.resource.wake_directions, layout.size + case.energy.built.size)
    whole = with_built(layout, study.flows.field(), case.energy)
    own = own_turbines(layout.without(case.energy.built))
    return float(annual_energy(study.waked_power(whole)[own].sum()))


def scored(
    study: Study,
    layout: Layout,
    wind: SteadyWind | None = None,
    stability: int = 0,
    discs: DiscSolver | None = None,
) -> Scored:
    """Score a layout over the climate, or in one `wind` of a class of `stability`."""
    study, journal = study.of_layout(layout), LayoutJournal(study.journal)
    case, flows, energy = study.case, study.flows, study.case.energy
    directions = 1 if wind else case.resource.wake_directions
    study.require_memory(directions, layout.size + energy.built.size)
    case.require_named(new := layout.without(energy.built))
    field, coarser = flows.field(), flows.coarser()
    whole = with_built(new, field, energy)
    assessment = replace(study.assessment_of(whole), disc_solver=discs)
    sited = site_farm(new, assessment, energy)
    broken = broken_constraints(sited, case.constraints, journal)
    if wind:
        field, coarser = flows.field([wind.direction]).classes[stability], None
        energy = one_wind_plan(energy, wind, stability)
        assessment = assess(field, energy, study.workers, whole.xy, disc_solver=discs)
    farm = score(sited, assessment, energy, case.costing, case.name, journal, coarser)
    masts = campaign_figures(flows.field(), case.resource.campaign, study.journal)
    summary = study.summary(farm, masts, case.source.log.records, journal, violations=broken)
    return Scored(study, sited, summary)


def probe(
    study: Study,
    points: Sequence[Array],
    direction: float | None,
    speed: float | None,
    given: LayoutLike | None,
    stability: str | None,
) -> Wind:
    """Return one wind of the climate at `points`, which are x, y and height above the ground."""
    case, climate, (x, y, height) = study.case, study.case.resource.climate, points
    number = climate.class_number(stability)
    if stability is None and len(climate.classes) > 1:
        study.journal.note(f"Probing {climate.classes[0].name} air, which has the most energy.")
    wind = _choose_wind(climate, direction, speed, "Probing", study.journal)
    layout = None if given is None else case.turbines.layout(given)
    field = study.flows.field([wind.direction])
    free = field.classes[number](x, y, height, wind.direction, wind.speed)
    if layout is None:
        return free
    energy, discs, (x, y, height) = case.energy, study.disc_solver, map(np.ravel, points)
    layout = with_built(layout, field, energy)
    if not (energy.site.distance(x, y) <= MAX_WAKE_DISTANCE).all():
        raise InputError(
            f"A point is over {MAX_WAKE_DISTANCE / 1000:g} km from the site. Use the coordinates of [site]."
        )
    places = np.column_stack([x, y])
    assessment = assess(field, energy, study.workers, places, layout.xy, disc_solver=discs)
    farm = assessment.in_one_wind(layout, wind.direction, wind.speed, stability=number)
    new = layout.without(energy.built)
    case.require_named(new)
    follow_rules(
        farm, energy.siting.operation.schedule(turbine_names(new, energy.built), own_turbines(new))
    )
    if isinstance(farm, DiscFarm):
        farm.require_before_outlet(x, y)
    return WakedWind.of(free, farm.wakes_at(x, y, height))


def _choose_wind(
    climate: Climate, direction: float | None, speed: float | None, doing: str, progress: Progress
) -> SteadyWind:
    """Return that wind, by default from the sector with the most energy and at its mean speed."""
    if direction is not None and not 0 <= direction <= 360:
        raise InputError(f"The direction {direction} is not from 0 to 360 degrees.")
    if speed is not None and not 0 < speed <= MAX_WIND_SPEED:
        raise InputError(f"The speed {speed} is not above 0 and at most {MAX_WIND_SPEED:g} m/s.")
    direction = climate.prevailing.direction if direction is None else direction
    speed = speed or climate.mean_speed_from(direction)
    if len(climate.direction) > 1 or climate.speed is None:
        progress.note(f"{doing} wind from {direction:g} degrees at {speed:.3g} m/s.")
    return SteadyWind(direction, speed)
