"""A whole run, from a checked case to the files in its results folder."""

import time
from functools import partial
from threading import Thread

from terrainwind._machine import release_memory
from terrainwind._progress import LayoutJournal
from terrainwind.formats.stored.summary import Summary
from terrainwind.study.commands.drawing import draw_report
from terrainwind.study.commands.options import search
from terrainwind.study.compiling import WarmUp, compiling_ahead
from terrainwind.study.figures.farm import score, search_figures, start_figures
from terrainwind.study.figures.masts import campaign_figures
from terrainwind.study.record.make import record_of
from terrainwind.study.rerun import LastRun
from terrainwind.study.stages.publish import publish
from terrainwind.study.stages.search import FurtherSearches
from terrainwind.study.study import Study
from terrainwind.view import graphics


def run(study: Study, pictures: bool, last: LastRun | None = None) -> Summary:
    """Search for a layout, score it and publish it. Each stage reuses what the store holds."""
    study.require_possible()
    case, flows, store, journal = study.case, study.flows, study.store, study.journal
    started, plan, resource = time.perf_counter(), case.search, case.resource
    with store.locked(), compiling_ahead(WarmUp.of(case.energy, plan)):
        masts = campaign_figures(flows.field(), resource.campaign, journal)
        if pictures:
            # Its trial takes a second, on the core that posing the problem leaves idle.
            Thread(target=graphics.can_render, daemon=True).start()
        (study, searches, problem, outcome), options = search(study)
        case, own = study.case, LayoutJournal(journal)
        release_memory()
        sited, coarser = problem.sited(outcome.layout), flows.coarser()
        farm = score(sited, problem.assessment, case.energy, case.costing, case.name, own, coarser)
        further = FurtherSearches(searches, problem, outcome.layout, farm, study.figures)
        costs = [] if outcome.interrupted else further.constraint_costs()
        curve = [] if outcome.interrupted else further.count_curve()
        effort = search_figures(outcome, problem, plan.restarts)
        summary = study.summary(farm, masts, case.source.log.records, own, optimizer=effort)
        summary["constraint_costs"], summary["count_curve"] = costs, curve
        if options:
            summary["options"] = options
        if plan.start is not None:
            summary["start"] = start_figures(study.figures(problem, plan.start), farm)
        draw = partial(draw_report, study, sited, summary, outcome.history) if pictures else None
        record = record_of(case, flows, store)
        folder = publish(summary, record, draw, store, outcome.interrupted)
        if last and folder == store.folder and not outcome.interrupted:
            last.record(pictures)
    journal.note(f"Results are in {folder} ({time.perf_counter() - started:.0f} s).")
    return summary
