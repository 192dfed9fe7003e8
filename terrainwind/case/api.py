"""The `Case` class: every command, as a method."""

from __future__ import annotations

import logging
from collections.abc import Collection, Mapping, Sequence
from contextlib import AbstractContextManager
from functools import cached_property
from importlib import import_module
from importlib.util import find_spec
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from numpy.typing import ArrayLike

from terrainwind._progress import Advance, Progress
from terrainwind._workers import HERE, Workers
from terrainwind.case.inputs import Inputs
from terrainwind.case.source import Source
from terrainwind.errors import InputError
from terrainwind.view.options import USUAL_LAYERS, Options

if TYPE_CHECKING:
    import xarray

    from terrainwind.case.export import Exporter
    from terrainwind.case.flow_api import Flow
    from terrainwind.case.study import Study
    from terrainwind.flow.field import Wind
    from terrainwind.view.scene import Scene

LayoutLike = str | PathLike[str] | Mapping[str, ArrayLike]
_log = logging.getLogger("terrainwind")


def _optional(module: str, package: str) -> Any:
    try:
        return import_module(module)
    except ModuleNotFoundError as error:
        raise ModuleNotFoundError(f"This needs another package: pip install {package}") from error


def _connect(scheduler: str, progress: Progress) -> Workers:
    if not all(map(find_spec, ("distributed", "threadpoolctl"))):
        raise InputError(
            'A scheduler needs Dask. In the clone of terrainwind: pip install ".[cluster]"'
        )
    from terrainwind.case.cluster.client import Cluster

    return Cluster(scheduler, progress)


class _Journal(Progress):
    """Keeps the warnings, and passes everything on to a display or else to the log."""

    def __init__(self, display: Progress | None) -> None:
        self._display = display
        self.warnings: list[str] = []

    def task(self, name: str) -> AbstractContextManager[Advance]:  # type: ignore[override]
        return (self._display or Progress()).task(name)

    def note(self, message: str) -> None:
        (self._display.note if self._display else _log.info)(message)

    def warn(self, message: str) -> None:
        if message not in self.warnings:
            self.warnings.append(message)
            (self._display.warn if self._display else _log.warning)(message)


class Case:
    """A case directory. Each method computes the stages that it needs, and reuses stored ones.

    `overrides` replaces keys of case.toml, as in `{"wake.model": "jensen"}`; None removes one.
    `scheduler` is the address of a Dask scheduler, whose workers then do the heavy work.
    Bad input raises `InputError`, and a flow that does not converge raises `RunError`.
    """

    def __init__(
        self,
        path: str | PathLike[str],
        overrides: Mapping[str, Any] | None = None,
        *,
        scheduler: str | None = None,
        _display: Progress | None = None,
    ) -> None:
        self._journal = _Journal(_display)
        self._inputs = Inputs(Source(Path(path), overrides), self._journal)
        self._workers = HERE if scheduler is None else _connect(scheduler, self._journal)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        """Leave the cluster, if there is one."""
        self._workers.close()

    @property
    def results(self) -> Path:
        """The folder that results are written to."""
        return self._inputs.source.results

    @property
    def warnings(self) -> list[str]:
        """Everything so far that bears on how far the results can be trusted."""
        return list(self._journal.warnings)

    @property
    def convergence(self) -> list[dict[str, Any]]:
        """For each direction obtained so far: its status, iterations, error and remedies."""
        return self._study.flow.summary()

    def check(self) -> dict[str, Any]:
        """Validate every input, and say what size, time and memory to expect."""
        from terrainwind.case.check import check

        return check(self._inputs, self._workers)

    def flow(self) -> Flow:
        """The wind without turbines, as a vectorised function."""
        from terrainwind.case.flow_api import Flow

        return Flow(self._study.field)

    def probe(
        self,
        x: ArrayLike,
        y: ArrayLike,
        height: ArrayLike,
        direction: float | None = None,
        speed: float | None = None,
        layout: LayoutLike | None = None,
    ) -> Wind:
        """The wind at points, behind the turbines of `layout` if one is given.

        Direction and speed default to those of the sector that carries the most energy.
        """
        points = np.broadcast_arrays(*(np.asarray(part, float) for part in (x, y, height)))
        return self._study.probe(points[0], points[1], points[2], direction, speed, layout)

    def evaluate(self, layout: LayoutLike) -> dict[str, Any]:
        """Score a CSV file, or columns `x`, `y` and optionally `hub_height` and `type`."""
        return self._study.evaluate(layout)

    def optimize(self) -> dict[str, Any]:
        """Search for a layout, write layout.csv and summary.json, and return the summary."""
        return self._study.run(pictures=False)

    def run(self) -> dict[str, Any]:
        """`optimize`, and the pictures and report.html."""
        return self._study.run(pictures=True)

    def compare(
        self,
        methods: Sequence[str] | None = None,
        seconds: float | None = None,
        evaluations: int | None = None,
    ) -> list[dict[str, Any]]:
        """Run methods, by default all, under one budget. Returns a row for each, the best first."""
        from terrainwind.case import comparison

        chosen = comparison.validate(methods, seconds, evaluations)
        stage, store = self._study.search_stage(), self._study.store
        return comparison.compare(self._inputs, stage, store, chosen, seconds, evaluations)

    def scene(
        self,
        layout: LayoutLike | None = None,
        *,
        direction: float | None = None,
        speed: float | None = None,
        height: float | None = None,
        quantity: str = "speed",
        layers: Collection[str] = USUAL_LAYERS,
        exaggeration: float | None = None,
        slice_offset: float = 0.0,
        slice_angle: float = 0.0,
    ) -> Scene:
        """The case in 3D, with `layout` or else the stored one, if any. See docs/view.md."""
        options = Options(
            direction, speed, height, quantity, layers, exaggeration, slice_offset, slice_angle
        )
        from terrainwind.case.scenery import Scenery
        from terrainwind.view.content import Content
        from terrainwind.view.scene import Scene

        scenery = Scenery(self._inputs, self._study, self._study.layout_to_show(layout))
        return Scene(Content(scenery.site_for, options), self._inputs.source.refuse_input)

    def export(
        self,
        to: str,
        out: str | PathLike[str],
        layout: LayoutLike | None = None,
        *,
        sectors: int | None = None,
        cell: int | None = None,
        height: float | None = None,
        origin: tuple[float, float] | None = None,
    ) -> list[Path]:
        """Write the flow or the layout in another tool's format. Returns every file written."""
        return self._exporter(layout, sectors, cell, height, origin).write(to, Path(out))

    def to_xarray(self, *, sectors: int | None = None, cell: int | None = None) -> xarray.Dataset:
        """Speed-up, turning, inflow angle and turbulence on `(x, y, h, wd)`, with the climate."""
        return self._exporter(None, sectors, cell).dataset()

    def to_pywake(self, *, sectors: int | None = None, cell: int | None = None) -> Any:
        """A PyWake `XRSite`."""
        site = _optional("py_wake.site", "py_wake").XRSite
        return site(self.to_xarray(sectors=sectors, cell=cell), interp_method="linear")

    def to_floris(
        self,
        *,
        sectors: int | None = None,
        cell: int | None = None,
        origin: tuple[float, float] | None = None,
    ) -> Any:
        """A FLORIS `HeterogeneousMap`. It holds the shear, so set `wind_shear` to 0."""
        field_map = _optional("floris", "floris").HeterogeneousMap
        return field_map(**self._exporter(None, sectors, cell, None, origin).floris_arguments())

    def _exporter(self, layout: LayoutLike | None, *options: Any) -> Exporter:
        from terrainwind.case.export import Exporter
        from terrainwind.case.export_grid import GridOptions

        return Exporter(self._inputs, self._study, GridOptions(*options), layout)

    @cached_property
    def _study(self) -> Study:
        from terrainwind.case.study import Study

        return Study(self._inputs, self._journal.warnings, self._workers)
