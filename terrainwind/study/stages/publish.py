"""The last stage: puts a run's files in place of the earlier ones."""

from collections.abc import Callable
from pathlib import Path

from terrainwind.errors import RunError
from terrainwind.formats.stored.curtailment import PLAN
from terrainwind.formats.stored.summary import (
    Summary,
    holds_full_run,
    holds_same_farm,
    write_summary,
)
from terrainwind.study.files.record_json import Record, write_record
from terrainwind.study.store import QUICK, Store

PICTURES = (
    "layout.png",
    "wakes.png",
    "resource.png",
    "noise.png",
    "flicker.png",
    "visibility.png",
    "works.png",
    "changes.png",
    "scene.png",
    "report.html",
    "report.xlsx",
    PLAN,
)
INTERRUPTED = "interrupted"


def publish(
    summary: Summary,
    record: Record,
    draw: Callable[[Path], None] | None,
    store: Store,
    interrupted: bool,
) -> Path:
    """The figures, and what `draw` writes into a folder, replace the earlier ones together.

    Returns their folder. Those of an interrupted search never take the place of earlier results,
    and those of a quick run never that of a full one's.
    """
    within = INTERRUPTED if interrupted and (store.folder / "summary.json").exists() else ""
    if store.is_quick and holds_full_run(store.folder):
        within = QUICK
    folder = store.folder / within
    is_same = store.has_own_summary and holds_same_farm(folder, summary)
    outdated = [*PICTURES * (not is_same), *store.side_results_of_another_release]

    def write(draw: Callable[[Path], None] | None) -> None:
        with store.publishing(outdated, within) as scratch:
            write_summary(scratch, summary)
            write_record(scratch, record)
            if draw:
                draw(scratch)

    try:
        write(draw)
    except Exception as error:
        if draw is None or isinstance(error, OSError):
            raise
        write(None)
        raise RunError(
            f"layout.csv and summary.json are in {folder}, but drawing failed: {error!r}. Please report this."
        ) from error
    return folder
