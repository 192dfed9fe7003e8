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
from terrainwind.formats.stored.summary import InputFigures, Summary, read_summary
from terrainwind.study.commands.drawing import draw_report
from terrainwind.study.commands.evaluate import scored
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
    layouts, read = [] if given else [_stored(study)], list[InputFigures]()
    for each in given:
        layouts.append(case.turbines.layout(each))
        read += [own for own in case.source.log.given_layout if own not in read]
    names, (first, farm, summary) = _names(given) or ["layout"], scored(study, layouts[0])
    summaries = summary, *(scored(study, each).summary for each in layouts[1:])
    compared = [
        ScoredLayout(name, own, bool(any(given_names(layout))))
        for name, own, layout in zip(names, summaries, layouts, strict=True)
    ]
    summary["inputs"] += read
    if not given:
        _add_further_searches(summary, study.store.folder)
    files = [split_selector(Path(each))[0] for each in given if isinstance(each, str | PathLike)]
    folder = re.sub(r"[^\w-]+", "_", "-vs-".join(Path(each).stem for each in names))[:80]
    with tempfile.TemporaryDirectory() as scratch:
        draw_report(first, farm, summary, (), Path(scratch), compared, files)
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
