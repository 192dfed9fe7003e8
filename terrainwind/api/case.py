"""The `Case` class: every command, as a method."""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from functools import cached_property
from importlib import import_module
from importlib.util import find_spec
from os import PathLike
from pathlib import Path
from types import ModuleType
from typing import TYPE_CHECKING, Self

import numpy as np
from numpy.typing import ArrayLike

from terrainwind._progress import Journal, Progress
from terrainwind._workers import HERE, Workers
from terrainwind.api.flow import Flow
from terrainwind.case.loaded import LoadedCase
from terrainwind.case.source import Source
from terrainwind.case.turbines import LayoutLike
from terrainwind.errors import InputError
from terrainwind.flow.field import Wind
from terrainwind.formats.stored.masts_json import CampaignFigures
from terrainwind.formats.stored.studies import MethodFigures, VariantFigures
from terrainwind.formats.stored.summary import FlowFigures, Summary
from terrainwind.study.check import CaseFacts, check
from terrainwind.study.export.grid import GridOptions
from terrainwind.study.store import Store
from terrainwind.view.options import DEFAULT_LAYERS, USUAL_LAYERS, SceneOptions

if TYPE_CHECKING:
    import pandas
    import xarray
    from floris import HeterogeneousMap
    from py_wake.site import XRSite

    from terrainwind.api.scene import Scene
    from terrainwind.study.rerun import LastRun
    from terrainwind.study.study import Study


def _optional(module: str, package: str) -> ModuleType:
    try:
        return import_module(module)
    except ModuleNotFoundError as error:
        raise ModuleNotFoundError(f"This needs another package: pip install {package}") from error


def _connect(scheduler: str, progress: Progress) -> Workers:
    if not find_spec("distributed"):
        raise InputError(
            'A scheduler needs Dask. In the clone of terrainwind: pip install ".[cluster]"'
        )
    from terrainwind.study.cluster import Cluster  # noqa: PLC0415

    return Cluster(scheduler, progress)


class Case:
    """A case directory. Each method computes the stages that it needs, and reuses stored ones.

    `overrides` replaces keys of case.toml, as in `{"wake.model": "jensen"}`; None removes one.
    `scheduler` is the address of a Dask scheduler, whose workers then do the heavy work.
    Bad input raises `InputError`, and a flow that does not converge raises `RunError`.
    """

    def __init__(
        self,
        path: str | PathLike[str],
        overrides: Mapping[str, object] | None = None,
        *,
        scheduler: str | None = None,
        _display: Progress | None = None,
    ) -> None:
        self._journal = Journal(_display)
        self._source = Source(Path(path), overrides)
        self._case = LoadedCase(self._source, self._journal)
        self._store = Store(self._source.results, self._journal)
        self._workers = HERE if scheduler is None else _connect(scheduler, self._journal)
        self._reused_flows: list[FlowFigures] = []

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        """Leave the cluster, if there is one."""
        self._workers.close()

    @property
    def results(self) -> Path:
        """The folder that results are written to."""
        return self._store.folder

    @property
    def warnings(self) -> list[str]:
        """Everything so far that bears on how far the results can be trusted."""
        return list(self._journal.warnings)

    @property
    def convergence(self) -> list[FlowFigures]:
        """For each direction obtained so far: its status, iterations, error and remedies."""
        return self._study.convergence or self._reused_flows

    def check(self) -> CaseFacts:
        """Validate every input, and say what size, time and memory to expect."""
        with self._source.locating_errors():
            return check(self._case, self._store, self._workers, self._journal)

    def flow(self) -> Flow:
        """The wind without turbines, as a vectorised function."""
        with self._source.locating_errors():
            return Flow(self._study.flows.field(), self._case.climate)

    def probe(
        self,
        x: ArrayLike,
        y: ArrayLike,
        height: ArrayLike,
        direction: float | None = None,
        speed: float | None = None,
        layout: LayoutLike | None = None,
        *,
        stability: str | None = None,
    ) -> Wind:
        """The wind at points, behind the turbines of `layout` if one is given.

        Direction, speed and the class of `stability` default to those that carry the most energy.
        With a layout, the result also has `added_turbulence_intensity`.
        """
        x, y, height = np.broadcast_arrays(*(np.asarray(part, float) for part in (x, y, height)))
        with self._source.locating_errors():
            return self._study.probe(x, y, height, direction, speed, layout, stability)

    def evaluate(
        self,
        layout: LayoutLike,
        *,
        direction: float | None = None,
        speed: float | None = None,
        stability: str | None = None,
    ) -> Summary:
        """Score a CSV file, or columns `x`, `y` and optionally `hub_height` and `type`.

        A direction, a speed or a class chooses one wind as in `probe`, in place of the climate.
        """
        with self._source.locating_errors():
            return self._study.evaluate(layout, direction, speed, stability)

    def masts(self) -> CampaignFigures:
        """Predict each mast from each other one, and compare its shear and turbulence.

        Also gives each sensor's recovery and the long-term fits. Writes masts.json, masts.png and
        recovery.png.
        """
        with self._source.locating_errors():
            return self._study.masts()

    def power(self, layout: LayoutLike | None = None) -> pandas.DataFrame:
        """kW net of wakes in each record of the case's series: the farm's, and each turbine's.

        The layout is by default the optimized one.
        """
        with self._source.locating_errors():
            return self._study.power(layout)

    def optimize(self) -> Summary:
        """Search for a layout, write layout.csv and summary.json, and return the summary."""
        return self._run(pictures=False)

    def run(self) -> Summary:
        """`optimize`, and the pictures and report.html."""
        return self._run(pictures=True)

    def compare(
        self,
        methods: Sequence[str] | None = None,
        seconds: float | None = None,
        evaluations: int | None = None,
    ) -> list[MethodFigures]:
        """Run methods, by default all, under one budget. Returns a row for each, the best first."""
        with self._source.locating_errors():
            return self._study.compare(methods, seconds, evaluations)

    def converge(
        self, layout: LayoutLike | None = None, *, main_sectors: int | None = None
    ) -> list[VariantFigures]:
        """Solve again with other cells, layers, margins and directions, and give the gross energy.

        The layout is by default the optimized one. With `main_sectors`, the mesh is varied only in
        so many of the sectors with the most energy. Writes converge.json and converge.png.
        """
        with self._source.locating_errors():
            return self._study.converge(layout, main_sectors)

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
        stability: str | None = None,
    ) -> Scene:
        """The case in 3D, with `layout` or else the stored one, if any. See docs/view.md."""
        options = SceneOptions(
            direction,
            speed,
            height,
            quantity,
            DEFAULT_LAYERS if layers is USUAL_LAYERS else layers,
            exaggeration,
            slice_offset,
            slice_angle,
            stability,
        )
        self._case.climate.class_number(stability)  # before any flow is solved for nothing
        from terrainwind.api.scene import Scene  # noqa: PLC0415

        with self._source.locating_errors():
            sites = self._study.sites_to_show(layout)
        # The window may have a flow solved long after this returns.
        return Scene(self._source.locating_errors()(sites), options, self._source.refuse_input)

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
        options = GridOptions(sectors, cell, height, origin)
        with self._source.locating_errors():
            return self._study.export(to, Path(out), options, layout)

    def to_xarray(self, *, sectors: int | None = None, cell: int | None = None) -> xarray.Dataset:
        """Speed-up, turning, inflow angle and turbulence on `(x, y, h, wd)`, with the climate."""
        with self._source.locating_errors():
            return self._study.flow_export(GridOptions(sectors, cell)).dataset()

    def to_pywake(self, *, sectors: int | None = None, cell: int | None = None) -> XRSite:
        """A PyWake `XRSite`."""
        site = _optional("py_wake.site", "py_wake").XRSite
        return site(self.to_xarray(sectors=sectors, cell=cell), interp_method="linear")

    def to_floris(
        self,
        *,
        sectors: int | None = None,
        cell: int | None = None,
        origin: tuple[float, float] | None = None,
    ) -> HeterogeneousMap:
        """A FLORIS `HeterogeneousMap`. It holds the shear, so set `wind_shear` to 0."""
        field_map = _optional("floris", "floris").HeterogeneousMap
        with self._source.locating_errors():
            export = self._study.flow_export(GridOptions(sectors, cell, origin=origin))
            return field_map(**export.floris_arguments())

    @cached_property
    def _study(self) -> Study:
        from terrainwind.study.study import Study  # noqa: PLC0415

        return Study(self._case, self._store, self._workers, self._journal)

    def _run(self, pictures: bool) -> Summary:
        with self._source.locating_errors():
            last = self._last_run
            if last and (summary := last.summary(pictures)):
                self._reused_flows = list(summary["flow"])
                return summary
            return self._study.run(pictures, last)

    @cached_property
    def _last_run(self) -> LastRun | None:
        from terrainwind.study.rerun import LastRun  # noqa: PLC0415

        return LastRun(self._case, self._store, self._journal) if self._case.has_search else None
