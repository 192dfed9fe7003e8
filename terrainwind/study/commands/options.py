"""Finds a case's layout: by one search, or without a mix by one for each type and height."""

from dataclasses import replace
from typing import NamedTuple

from terrainwind.errors import InputError, SettingError
from terrainwind.formats.stored.summary import FarmFigures, OptionFigures, own_rows
from terrainwind.optimize.budget import Outcome
from terrainwind.optimize.problem import Problem
from terrainwind.study.figures.farm import merit
from terrainwind.study.memory import search_bytes
from terrainwind.study.stages.search import Searches, pose_problem, trade_figures
from terrainwind.study.study import Study
from terrainwind.turbine.types import Layout, Option


class Found(NamedTuple):
    study: Study
    searches: Searches
    problem: Problem
    outcome: Outcome


def search(study: Study) -> tuple[Found, list[OptionFigures]]:
    """Return the best layout, and without a mix the table of all options."""
    if not study.case.options:
        return _search(study), []
    found: list[tuple[float, Found, OptionFigures]] = []
    rows, is_interrupted = list[OptionFigures](), False
    for option in study.case.options:
        try:
            own = _search(study.of_option(option))
        except InputError as error:
            lacks = error.complaint if isinstance(error, SettingError) else str(error)
            rows.append(_row(study, option, None, lacks))
            continue
        farm = own.study.figures(own.problem, own.outcome.layout)
        rows.append(_row(study, option, farm))
        found.append((merit(farm), own, rows[-1]))
        if is_interrupted := own.outcome.interrupted:
            break
    if not found:
        complaint = f"no type fits at any height. With the first, {rows[0]['lacks']}"
        raise SettingError("optimize", "turbines", complaint)
    _, best, row = max(found, key=lambda each: each[0])
    row["chosen"] = True
    return best._replace(outcome=replace(best.outcome, interrupted=is_interrupted)), rows


def searched_layout(study: Study) -> Layout | None:
    """Return what `search` has found so far, if the inputs are still the same."""
    study.require_searchable()
    found = []
    for own in [study.of_option(each) for each in study.case.options] or [study]:
        try:
            searches, problem = _posed(own)
        except InputError:
            continue
        if layout := searches.stored_layout(problem):
            found.append((merit(own.figures(problem, layout)) if own is not study else 0, layout))
    return max(found, key=lambda each: each[0])[1] if found else None


def _posed(study: Study) -> tuple[Searches, Problem]:
    case, resource, option = study.case, study.case.resource, study.case.turbines.option
    energy, rules, plan = case.energy, case.constraints, case.search
    size = search_bytes(resource.flow, energy, resource.wake_directions, rules, plan)
    name = f"{energy.types[option.kind].name} at {option.hub_height:g} m" if option else ""
    problem = pose_problem(study.flows.field(), energy, rules, plan, study.workers)
    return Searches(plan, study.store, study.journal, size, name), problem


def _search(study: Study) -> Found:
    searches, problem = _posed(study)
    start = searches.plan.start
    if start is not None and (broken := problem.violations(start)):
        study.journal.note(f"The start layout breaks a constraint, and is moved: {broken[0]}.")
    return Found(study, searches, *searches.best_farm(problem))


def _row(
    study: Study, option: Option, farm: FarmFigures | None, lacks: str | None = None
) -> OptionFigures:
    own = own_rows(farm) if farm else []
    return OptionFigures(
        type=study.case.turbines.types[option.kind].name,
        hub_height=option.hub_height,
        chosen=False,
        x=[each["x"] for each in own],
        y=[each["y"] for each in own],
        **trade_figures(len(own), farm, lacks),
    )
