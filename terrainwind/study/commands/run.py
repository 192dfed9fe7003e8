"""A whole run, from a checked case to the files in its results folder."""

import math
import time
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from threading import Thread

from terrainwind._machine import release_memory
from terrainwind._progress import Progress
from terrainwind.case.provenance import provenance
from terrainwind.formats.stored.studies import ConvergenceStudy, read_study
from terrainwind.formats.stored.summary import Summary, own_rows
from terrainwind.optimize.budget import Improvement
from terrainwind.siting.sited_farm import SitedFarm
from terrainwind.study.compiling import WarmUp, compiling_ahead
from terrainwind.study.figures.farm import score, search_figures, start_figures
from terrainwind.study.figures.masts import campaign_figures
from terrainwind.study.memory import search_bytes
from terrainwind.study.record.make import record_of
from terrainwind.study.rerun import LastRun
from terrainwind.study.stages.pictures import SiteByDirection
from terrainwind.study.stages.publish import publish
from terrainwind.study.stages.search import FurtherSearches, Searches, pose_problem
from terrainwind.study.store import Store
from terrainwind.study.study import Study
from terrainwind.view import graphics
from terrainwind.view.report.record import RunRecord


def run(study: Study, pictures: bool, last: LastRun | None = None) -> Summary:
    """Search for a layout, score it and publish it. Each stage reuses what the store holds."""
    study.require_searchable()
    case, flows, store, journal = study.case, study.flows, study.store, study.journal
    started, plan, energy, resource = time.perf_counter(), case.search, case.energy, case.resource
    with store.locked(), compiling_ahead(WarmUp.of(energy, plan)):
        masts = campaign_figures(flows.field(), resource.campaign, journal)
        if pictures:
            # Its trial takes a second, on the core that posing the problem leaves idle.
            Thread(target=graphics.can_render, daemon=True).start()
        problem = pose_problem(flows.field(), energy, case.constraints, plan, study.workers)
        if plan.start is not None and (broken := problem.violations(plan.start)):
            journal.note(f"The start layout breaks a constraint, and is moved: {broken[0]}.")
        size = search_bytes(resource.flow, energy, resource.wake_directions, case.constraints, plan)
        searches = Searches(plan, store, journal, size)
        problem, outcome = searches.best_farm(problem)
        release_memory()
        sited, coarser = problem.sited(outcome.layout), flows.coarser()
        farm = score(sited, problem.assessment, energy, case.costing, case.name, journal, coarser)
        figures_of = partial(study.figures, problem)
        further = FurtherSearches(searches, problem, outcome.layout, farm, figures_of)
        costs = [] if outcome.interrupted else further.constraint_costs()
        curve = [] if outcome.interrupted else further.count_curve()
        effort = search_figures(outcome, problem, plan.restarts)
        summary = study.summary(farm, masts, case.source.log.records, optimizer=effort)
        summary["constraint_costs"], summary["count_curve"] = costs, curve
        if plan.start is not None:
            summary["start"] = start_figures(figures_of(plan.start), farm)
        draw = partial(_draw, study, sited, summary, outcome.history) if pictures else None
        record = record_of(case, flows, store)
        folder = publish(summary, record, draw, store, outcome.interrupted)
        if last and folder == store.folder and not outcome.interrupted:
            last.record(pictures)
    journal.note(f"Results are in {folder} ({time.perf_counter() - started:.0f} s).")
    return summary


def _draw(
    study: Study, farm: SitedFarm, summary: Summary, history: Sequence[Improvement], folder: Path
) -> None:
    """Write the maps, the scene in the main wind, and the report."""
    case, flows, journal = study.case, study.flows, study.journal
    sites = SiteByDirection(
        case.pictures, flows, farm.layout, case.energy, study.workers, sited=farm
    )
    variants, source = _stored_variants(study.store, summary, journal), provenance(case.source)
    record = RunRecord(summary, flows.records, history, source, variants, case.resource.campaign)
    with journal.task("Pictures and report") as advance:
        from terrainwind.view.pictures import draw_pictures  # noqa: PLC0415

        draw_pictures(folder, sites, record, journal, advance)


def _stored_variants(store: Store, summary: Summary, progress: Progress) -> ConvergenceStudy | None:
    """The stored study, if it is of the summary's turbines and gave their energy."""
    if not (study := read_study(store.folder / "converge.json")):
        return None
    hubs = [[each["x"], each["y"], each["hub_height"]] for each in own_rows(summary)]
    if hubs == study["hubs"] and math.isclose(
        summary["gross_aep_mwh"], study["gross_aep_mwh"], rel_tol=1e-6
    ):
        return study
    progress.note(
        "converge.json is of another layout or other inputs, so the report leaves it out."
    )
    return None
