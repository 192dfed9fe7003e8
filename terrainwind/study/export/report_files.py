"""Puts a report where it is wanted: as a page, a workbook and a PDF, with its maps."""

import shutil
from collections.abc import Callable
from pathlib import Path

from terrainwind._progress import Progress
from terrainwind.errors import InputError
from terrainwind.study.export.output import Output
from terrainwind.study.stages.publish import PICTURES
from terrainwind.study.store import Store

REPORTS, PDF = "reports", "report.pdf"
_SINGLE_FILES = ".html", ".pdf", ".xlsx"


def require_report_path(out: Path | None, pdf: bool, refuse: Callable[[Path], None]) -> None:
    """Refuse what is neither one file of a report, nor a folder that has room for them all."""
    if out is None:
        return
    if (suffix := out.suffix.lower()) in _SINGLE_FILES:
        if pdf and suffix != ".pdf":
            raise InputError(f"{out} is no name for a PDF. End it in .pdf, or name a folder.")
        if out.name in PICTURES and out.with_name("summary.json").exists():
            raise InputError(f"{out} is part of a run's results. Name another file to write.")
        refuse(out)
        return
    if out.is_file() or (suffix[1:].isalpha() and not out.is_dir()):
        raise InputError(
            f"{out} is a file's name. Name a folder, or a {', '.join(_SINGLE_FILES)} file."
        )
    holds_report = all((out / name).exists() for name in ("report.html", "report.xlsx"))
    taken = [name for name in (*PICTURES, PDF) if (out / name).exists()]
    if (out / "summary.json").exists() or (taken and not holds_report):
        raise InputError(f"{out} holds files that a report would replace. Name another folder.")


def write_report(
    drawn: Path,
    place: Path | tuple[Store, str],
    pdf: bool,
    refuse: Callable[[Path], None],
    progress: Progress,
) -> list[Path]:
    """Copy what was `drawn` to a user's file or folder, or to a folder within a store."""
    suffix = place.suffix.lower() if isinstance(place, Path) else ""
    if pdf or suffix == ".pdf":
        from terrainwind.view.report.pdf import write_pdf  # noqa: PLC0415

        write_pdf((drawn / "report.html").read_text("utf-8"), drawn / PDF, progress.warn)
    names = sorted((path.name for path in drawn.iterdir()), key=lambda n: ("report" not in n, n))
    if not isinstance(place, Path):
        store, within = place
        with store.publishing([*PICTURES, PDF], within) as scratch:
            shutil.copytree(drawn, scratch, dirs_exist_ok=True)
        return [store.folder / within / name for name in names]
    output, targets = Output(refuse, progress.warn), {name: place / name for name in names}
    for name, target in (
        {f"report{suffix}": place} if suffix in _SINGLE_FILES else targets
    ).items():
        with output.file(target) as scratch:
            shutil.copyfile(drawn / name, scratch)
    if suffix not in _SINGLE_FILES and not pdf and (place / PDF).exists():
        progress.warn(f"{place / PDF} is of an earlier report. Add --pdf to replace it.")
    return output.written
