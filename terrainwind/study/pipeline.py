"""A whole run, from a checked case to the files in its results folder."""

import time
from pathlib import Path

from terrainwind._machine import release_memory
from terrainwind._progress import Journal
from terrainwind._workers import Workers
from terrainwind.case.loaded import LoadedCase
from terrainwind.case.provenance import provenance
from terrainwind.formats.stored.summary import FarmFigures, Summary
from terrainwind.study.compiling import WarmUp, compiling_ahead
from terrainwind.study.figures.farm import (
    farm_figures,
    score,
    search_figures,
    start_figures,
    summarize,
)
from terrainwind.study.figures.masts import campaign_figures
from terrainwind.study.memory import search_bytes
from terrainwind.study.record.make import record_of
from terrainwind.study.rerun import LastRun
from terrainwind.study.stages.energy import CorrectedFlows
from terrainwind.study.stages.pictures import SiteByDirection, draw_run
from terrainwind.study.stages.publish import publish
from terrainwind.study.stages.search import pose_problem, search_farm
from terrainwind.study.stages.tradeoffs import FurtherSearches
from terrainwind.study.stages.variants import stored_variants
from terrainwind.study.store import Store
from terrainwind.turbine.types import Layout
from terrainwind.view.report.record import RunRecord


def run(
    case: LoadedCase,
    flows: CorrectedFlows,
    store: Store,
    workers: Workers,
    journal: Journal,
    pictures: bool,
    last: LastRun | None = None,
) -> Summary:
    """Each stage is given just the values that it needs, and reuses what it finds in the store."""
    started, plan, energy = time.perf_counter(), case.search, case.energy
    with store.locked(), compiling_ahead(WarmUp.of(energy, plan)):
        field = flows.field()
        masts = campaign_figures(field, case.campaign, journal)
        problem = pose_problem(field, energy, case.rules, plan, workers)
        if plan.start is not None and (broken := problem.violations(plan.start)):
            journal.note(f"The start layout breaks a constraint, and is moved: {broken[0]}.")
        needed = search_bytes(case.flow, energy, case.wake_directions, case.rules, plan)
        problem, outcome = search_farm(problem, plan, store, journal, needed)
        release_memory()

        scoring = problem.assessment, energy, case.costing, case.name
        sited = problem.sited(outcome.layout)
        farm = score(sited, *scoring, journal, flows.coarser())

        def figures_of(new: Layout) -> FarmFigures:
            return farm_figures(problem.sited(new), *scoring)

        further = FurtherSearches(
            problem, plan, outcome.layout, farm, figures_of, store, journal, needed
        )
        costs, curve = (
            ([], []) if outcome.interrupted else (further.constraint_costs(), further.count_curve())
        )
        effort = search_figures(outcome, problem, plan.restarts)
        summary = summarize(
            farm, masts, flows, case.log.records, journal.warnings, optimizer=effort
        )
        summary["constraint_costs"], summary["count_curve"] = costs, curve
        if plan.start is not None:
            summary["start"] = start_figures(figures_of(plan.start), farm)

        def draw(folder: Path) -> None:
            sites = SiteByDirection(
                case.picture_plan, flows, sited.layout, energy, workers, sited=sited
            )
            variants = stored_variants(store, summary, journal)
            record = RunRecord(
                summary,
                flows.records,
                outcome.history,
                provenance(case.source),
                variants,
                case.campaign,
            )
            draw_run(folder, sites, record, journal)

        found = summary, record_of(case, flows, store.folder)
        folder = publish(*found, draw if pictures else None, store, outcome.interrupted)
        if last and not outcome.interrupted:
            last.record(pictures)
    journal.note(f"Results are in {folder} ({time.perf_counter() - started:.0f} s).")
    return summary
