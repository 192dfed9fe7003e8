"""`open_results`: what a run found, without its case."""

from __future__ import annotations

from collections.abc import Collection
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

from terrainwind._progress import Journal, Progress
from terrainwind.api.flow import Flow
from terrainwind.api.summary import Summary
from terrainwind.formats.stored.summary import has_edited_layout
from terrainwind.study.export.grid import GridOptions
from terrainwind.study.record.stored import (
    StoredRun,
    export,
    pictured_site,
    refuse_result,
    report,
    stored_field,
)
from terrainwind.view.options import DEFAULT_LAYERS, SceneOptions

if TYPE_CHECKING:
    from terrainwind.api.scene import Scene

_LAYERS_WITHOUT_FLOW = "terrain", "turbines", "boundary"


def open_results(folder: str | PathLike[str], *, _display: Progress | None = None) -> Results:
    """Open the results of a run by this or any earlier release. Nothing is computed.

    Args:
        folder: A case's `results` folder, or one under `results/earlier`.
    """
    run, journal = StoredRun(Path(folder)), Journal(_display)
    if has_edited_layout(run.folder):
        journal.warn(
            f"{run.folder / 'layout.csv'} has been changed, and these are the run's own turbines. To use the changes, name the case."
        )
    return Results(run, journal)


class Results:
    """A run as it was stored. `open_results` makes one."""

    def __init__(self, run: StoredRun, journal: Journal) -> None:
        self._run, self._journal = run, journal

    @property
    def summary(self) -> Summary:
        """The contents of summary.json."""
        return Summary(self._run.summary)

    @property
    def layout(self) -> pd.DataFrame:
        """One row for each turbine, with the columns of layout.csv."""
        return pd.DataFrame(self.summary["turbines"])

    @cached_property
    def flow(self) -> Flow:
        """The wind without turbines, from the stored flows."""
        return Flow(stored_field(self._run), self._run.record.climate)

    def scene(
        self,
        *,
        direction: float | None = None,
        speed: float | None = None,
        height: float | None = None,
        quantity: str = "speed",
        layers: Collection[str] = DEFAULT_LAYERS,
        exaggeration: float | None = None,
        slice_offset: float = 0.0,
        slice_angle: float = 0.0,
        stability: str | None = None,
    ) -> Scene:
        """Return the stored flow and layout in 3D, as `Case.scene` does but without wakes."""
        from terrainwind.api.scene import Scene  # noqa: PLC0415

        run, site = self._run, pictured_site(self._run)
        if run.field is None:
            self._journal.note(f"{run.folder} holds no flow, so only the layout is shown.")
            layers = [name for name in layers if name in _LAYERS_WITHOUT_FLOW]
        looks = quantity, layers, exaggeration, slice_offset, slice_angle, stability
        options = SceneOptions(direction, speed, height, *looks)
        return Scene(lambda _: site, options, lambda path: refuse_result(run, path))

    def export(
        self,
        to: str,
        out: str | PathLike[str],
        *,
        sectors: int | None = None,
        cell: int | None = None,
        height: float | None = None,
        origin: tuple[float, float] | None = None,
    ) -> list[Path]:
        """Write the stored flow or layout as `Case.export` does. Returns every file written."""
        options = GridOptions(sectors, cell, height, origin)
        return export(self._run, to, Path(out), options, self._journal)

    def report(self, *, pdf: bool = False, out: str | PathLike[str] | None = None) -> list[Path]:
        """Write the stored report as `Case.report` does. Returns every file written."""
        return report(self._run, pdf, None if out is None else Path(out), self._journal)
