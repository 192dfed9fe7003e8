"""The report of a user's own layouts, with no search."""

import re
import tempfile
from collections.abc import Sequence
from contextlib import suppress
from os import PathLike
from pathlib import Path

from terrainwind.case.turbines import LayoutLike
from terrainwind.errors import InputError
from terrainwind.formats.kinds import split_selector
from terrainwind.formats.stored.summary import Summary, read_summary
from terrainwind.study.commands.drawing import draw_report
from terrainwind.study.commands.evaluate import summary_of
from terrainwind.study.commands.layouts import stored_layout
from terrainwind.study.export.report_files import REPORTS, require_report_path, write_report
from terrainwind.study.study import Study
from terrainwind.turbine.names import given_names
from terrainwind.turbine.types import Layout
from terrainwind.view.report.record import ScoredLayout

MAX_LAYOUTS = 8


def report(study: Study, given: Sequence[LayoutLike], pdf: bool, out: Path | None) -> list[Path]:
    """Report on the first layout in full, and compare the others with it. Returns the files."""
    study.refuse_discs()
    case = study.case
    if len(given) > MAX_LAYOUTS:
        raise InputError(f"A report compares up to {MAX_LAYOUTS} layouts. Name fewer.")

    def refuse(path: Path) -> None:
        case.source.refuse_input(path, *given)

    require_report_path(out, pdf, refuse)
    # Each file is read before any flow is solved for nothing, and again for its own summary.
    layouts = [case.turbines.layout(each) for each in given] or [_stored(study)]
    names, scored = _names(given) or ["layout"], []
    for number, (name, layout) in enumerate(zip(names, layouts, strict=True)):
        summary = summary_of(study, case.turbines.layout(given[number]) if given else layout)
        scored.append(ScoredLayout(name, summary, bool(any(given_names(layout)))))
    first, summary = study.of_layout(layouts[0]), scored[0].summary
    summary["inputs"] += [
        each
        for own in scored[1:]
        for each in own.summary["inputs"]
        if each not in summary["inputs"]
    ]
    if not given:
        _add_further_searches(summary, study.store.folder)
    files = [split_selector(Path(each))[0] for each in given if isinstance(each, str | PathLike)]
    folder = re.sub(r"[^\w-]+", "_", "-vs-".join(Path(each).stem for each in names))[:80]
    with tempfile.TemporaryDirectory() as scratch:
        draw_report(first, first.sited(layouts[0]), summary, (), Path(scratch), scored, files)
        place = out or (study.store, f"{REPORTS}/{folder}")
        return write_report(Path(scratch), place, pdf, refuse, study.journal)


def _add_further_searches(summary: Summary, folder: Path) -> None:
    """The run's options and trade-offs still hold if its turbines and prices give the same."""
    with suppress(InputError):
        stored = read_summary(folder)
        if all(stored.get(key) == summary.get(key) for key in ("turbines", "costs")):
            summary["options"] = stored.get("options", [])
            summary["count_curve"] = stored.get("count_curve", [])
            summary["constraint_costs"] = stored.get("constraint_costs", [])


def _stored(study: Study) -> Layout:
    layout = stored_layout(study) if study.case.has_search else study.case.turbines.built
    if layout is None or not layout.size:
        raise InputError(
            f"No layout is stored for {study.case.source.path} as it is now. Name a layout, or run the case."
        )
    return layout


def _names(given: Sequence[LayoutLike]) -> list[str]:
    """Name layouts after their files, and by their numbers where that does not tell them apart."""
    files = [Path(each).name if isinstance(each, str | PathLike) else "layout" for each in given]
    return [f"{n} {each}" if files.count(each) > 1 else each for n, each in enumerate(files, 1)]
