"""Draws the pictures and the report of a scored layout."""

import math
from collections.abc import Sequence
from pathlib import Path

from terrainwind._progress import Progress
from terrainwind.case.provenance import provenance
from terrainwind.formats.stored.studies import ConvergenceStudy, read_study
from terrainwind.formats.stored.summary import Summary, own_rows, write_plan
from terrainwind.optimize.budget import Improvement
from terrainwind.siting.sited_farm import SitedFarm
from terrainwind.study.stages.pictures import SiteByDirection
from terrainwind.study.store import Store
from terrainwind.study.study import Study
from terrainwind.view.report.record import RunRecord, ScoredLayout


def draw_report(
    study: Study,
    farm: SitedFarm,
    summary: Summary,
    history: Sequence[Improvement],
    folder: Path,
    layouts: Sequence[ScoredLayout] = (),
    files: Sequence[Path] = (),
) -> None:
    """Write the maps, the scene, and the report, which compares the `files`' `layouts`."""
    case, flows, journal = study.case, study.flows, study.journal
    sites = SiteByDirection(
        case.pictures, flows, farm.layout, case.energy, study.workers, sited=farm
    )
    variants, source = (
        _stored_variants(study.store, summary, journal),
        provenance(case.source, files),
    )
    measured = case.resource.campaign, layouts, study.operating
    record = RunRecord(summary, flows.records, history, source, variants, *measured)
    write_plan(folder, summary)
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
