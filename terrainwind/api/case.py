"""The `Case` class: every command, as a method."""

from __future__ import annotations

import shutil
import tempfile
import weakref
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
from terrainwind.api.summary import Figures, Summary
from terrainwind.case.in_memory import write_case
from terrainwind.case.loaded import LoadedCase
from terrainwind.case.source import Source
from terrainwind.case.turbines import LayoutLike
from terrainwind.errors import InputError
from terrainwind.flow.field import Wind
from terrainwind.formats.stored.masts_json import CampaignFigures
from terrainwind.formats.stored.studies import MethodFigures, VariantFigures
from terrainwind.formats.stored.summary import FlowFigures
from terrainwind.study.check import CaseFacts, check
from terrainwind.study.export.grid import GridOptions
from terrainwind.study.store import Store
from terrainwind.view.options import DEFAULT_LAYERS, SceneOptions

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
    """A case. Each method computes the stages that it needs, and reuses stored ones.

    Coordinates are metres in the case's CRS, and heights are metres above the ground. A direction
    is where the wind comes from, in degrees clockwise from north.

    Args:
        path: The folder that holds `case.toml`, or that file, or a dictionary with its tables.
            That may hold arrays for lists, and pandas tables or xarray grids for files.
        overrides: Keys that replace those of the file, as in `{"wake.model": "jensen"}`. A value
            of None removes a key.
        scheduler: The address of a Dask scheduler, whose workers then do the heavy work.
        results: The folder for the results, by default `results` beside `case.toml`. For a
            dictionary it is by default a temporary one, which lasts as long as the case.

    Raises:
        InputError: From any method, for bad input.
        RunError: From any method, for a flow that does not converge.
    """

    def __init__(
        self,
        path: str | PathLike[str] | Mapping[str, object],
        overrides: Mapping[str, object] | None = None,
        *,
        scheduler: str | None = None,
        results: str | PathLike[str] | None = None,
        _display: Progress | None = None,
    ) -> None:
        self._journal = Journal(_display)
        is_written = isinstance(path, Mapping)
        if isinstance(path, Mapping):
            folder = Path(tempfile.mkdtemp(prefix="terrainwind-"))
            # Scenes outlive a case, and hold its journal.
            weakref.finalize(self._journal, shutil.rmtree, folder, ignore_errors=True)
            path = write_case({"name": "Case", **path}, folder)
        kept = None if results is None else Path(results)
        self._source = Source(Path(path), overrides, self._journal, kept, is_written)
        self._case = LoadedCase(self._source)
        self._store = Store(self._source.results, self._journal, self._source.keys.mesh.quick)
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
        return self._uncalibrated.convergence or self._reused_flows

    def check(self) -> CaseFacts:
        """Validate every input without solving anything.

        Returns:
            What was read from each file, and the size, time and memory to expect.
        """
        with self._source.locating_errors():
            return check(self._case, self._store, self._workers, self._journal)

    def flow(self) -> Flow:
        """Solve the wind without turbines, and return it as a vectorised function."""
        with self._source.locating_errors():
            return Flow(self._study.flows.field(), self._study.case.resource.climate)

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
        """Return the wind at points, behind the turbines of a layout if one is given.

        Args:
            x: Eastings in metres. `x`, `y` and `height` broadcast together to the result's shape.
            y: Northings in metres.
            height: Metres above the ground.
            direction: The climate's direction in degrees, by default that with the most energy.
            speed: The climate's speed in m/s, by default the mean of that sector.
            layout: As for `evaluate`. The result then also has `added_turbulence_intensity`.
            stability: The name of a class of stability, by default that with the most energy.
        """
        points = np.broadcast_arrays(*(np.asarray(part, float) for part in (x, y, height)))
        from terrainwind.study.commands.evaluate import probe  # noqa: PLC0415

        with self._source.locating_errors():
            return probe(self._study, points, direction, speed, layout, stability)

    def evaluate(
        self,
        layout: LayoutLike,
        *,
        direction: float | None = None,
        speed: float | None = None,
        stability: str | None = None,
    ) -> Summary:
        """Score a layout: its AEP, losses, P50, P90, LCOE, suitability and receptors.

        Giving any of `direction`, `speed` and `stability` scores one wind, as if it blew all year.

        Args:
            layout: A file, or a mapping of the columns `x` and `y` in metres, and optionally
                `hub_height` in metres, `type` and `name`.
            direction: As for `probe`.
            speed: As for `probe`.
            stability: As for `probe`.

        Returns:
            The figures of `summary.json`. Energies are in MWh a year, and the farm's are those of
            the new turbines.
        """
        from terrainwind.study.commands.evaluate import evaluate  # noqa: PLC0415

        with self._source.locating_errors():
            return Summary(evaluate(self._study, layout, direction, speed, stability))

    def aep(self, layout: LayoutLike) -> float:
        """Return a layout's AEP after wakes in MWh a year, quickly enough for a loop.

        It is the `aep_mwh` of `evaluate`, to within the sampling error. The wakes of turbines that
        have not moved since an earlier call are kept, and no constraint is checked.

        Args:
            layout: As for `evaluate`.
        """
        from terrainwind.study.commands.evaluate import aep  # noqa: PLC0415

        with self._source.locating_errors():
            return aep(self._study, layout)

    def masts(self) -> CampaignFigures:
        """Cross-predict the masts, and compare their shear and turbulence with the flow's.

        It writes `masts.json`, `masts.png` and `recovery.png`.

        Returns:
            The contents of `masts.json`, with each sensor's recovery and the MCP fits.
        """
        from terrainwind.study.commands.masts import masts  # noqa: PLC0415

        with self._source.locating_errors():
            return masts(self._study)

    def production(self) -> Figures:
        """Clean the production of the existing turbines, and calibrate the wind on it.

        It writes the charts `production_curves.png`, `production_periods.png`,
        `production_turbines.png` and `production_sectors.png`, as far as the records allow.

        Returns:
            The summary's `production`, with the operating turbines' own P50 and P90 in MWh a year.
        """
        from terrainwind.study.commands.production import production  # noqa: PLC0415

        with self._source.locating_errors():
            return Figures(production(self._study))

    def power(self, layout: LayoutLike | None = None) -> pandas.DataFrame:
        """Return the power after wakes and curtailment in each record of the case's time series.

        Args:
            layout: As for `evaluate`. By default it is the optimized layout.

        Returns:
            A table of kW with a row for each record, and the columns `farm`, `turbine_1` and so on.
            Turbines with names of the user's have those.
        """
        from terrainwind.study.commands.power import power  # noqa: PLC0415

        with self._source.locating_errors():
            return power(self._study, layout)

    def optimize(self) -> Summary:
        """Search for a layout, write layout.csv and summary.json, and return the summary."""
        return self._run(pictures=False)

    def run(self, *, quick: bool = False) -> Summary:
        """Do what `optimize` does, and also write the pictures and `report.html`.

        Args:
            quick: Take a first look, as `quick = true` under `[mesh]` does. It holds for this
                call alone, and a later full run starts from its flows.
        """
        if not quick:
            return self._run(pictures=True)
        overrides = {**self._source.overrides, "mesh.quick": True}
        glance = Case(self._source.path, overrides, results=self.results, _display=self._journal)
        glance._workers = self._workers
        return glance.run()

    def report(
        self, *layouts: LayoutLike, pdf: bool = False, out: str | PathLike[str] | None = None
    ) -> list[Path]:
        """Write the report, the workbook and the maps of a layout, with no search.

        Args:
            layouts: Each as for `evaluate`, and by default the stored one. The report is of the
                first, and compares the others with it.
            pdf: Also write the report as a paged document.
            out: A folder, or one `.html`, `.pdf` or `.xlsx` file. By default it is a folder under
                `results/reports` that is named after the layouts.

        Returns:
            Every file that was written.
        """
        from terrainwind.study.commands.report import report  # noqa: PLC0415

        with self._source.locating_errors():
            return report(self._study, layouts, pdf, None if out is None else Path(out))

    def compare(
        self,
        methods: Sequence[str] | None = None,
        seconds: float | None = None,
        evaluations: int | None = None,
    ) -> list[MethodFigures]:
        """Run several optimizers under one budget, and write `compare.csv` and `compare.png`.

        Args:
            methods: The optimizers' names, by default all.
            seconds: The time for each. By default the budget is the case's, or else 30 seconds.
            evaluations: The number of evaluations for each.

        Returns:
            A row for each method, the best first.
        """
        from terrainwind.study.commands.compare import compare  # noqa: PLC0415

        with self._source.locating_errors():
            return compare(self._study, methods, seconds, evaluations)

    def converge(
        self, layout: LayoutLike | None = None, *, main_sectors: int | None = None
    ) -> list[VariantFigures]:
        """Solve again with other cells, layers, margins and directions, and compare the gross AEP.

        It writes `converge.json` and `converge.png`.

        Args:
            layout: As for `evaluate`. By default it is the optimized layout.
            main_sectors: Vary the mesh in only so many of the sectors with the most energy.

        Returns:
            A row for each value of each setting.
        """
        from terrainwind.study.commands.converge import converge  # noqa: PLC0415

        with self._source.locating_errors():
            return converge(self._study, layout, main_sectors)

    def scene(
        self,
        layout: LayoutLike | None = None,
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
        """Return the case in 3D, in one wind.

        Args:
            layout: As for `evaluate`. By default it is the stored layout, if there is one.
            direction: As for `probe`.
            speed: As for `probe`.
            height: Metres above the ground at which the flow is shown, by default the hubs'.
            quantity: The name of what the flow is coloured by.
            layers: The names of the layers that are shown.
            exaggeration: The factor on heights, from 1 to 10.
            slice_offset: The slice's place, from -1 at the right edge to 1 at the left, looking
                along it.
            slice_angle: The slice's angle, in degrees clockwise from the wind.
            stability: As for `probe`.
        """
        looks = quantity, layers, exaggeration, slice_offset, slice_angle, stability
        options = SceneOptions(direction, speed, height, *looks)
        self._case.resource.climate.class_number(stability)  # before any flow is solved for nothing
        from terrainwind.api.scene import Scene  # noqa: PLC0415
        from terrainwind.study.commands.export import sites_to_show  # noqa: PLC0415

        with self._source.locating_errors():
            sites = sites_to_show(self._study, layout)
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
        """Write the flow or the layout in another tool's format.

        Args:
            to: One of `pywake`, `floris`, `foxes`, `windio`, `wrg`, `geotiff`, `netcdf`, `vtk`,
                `geojson`, `kml`, `iec` and `curtailment`.
            out: The file to write.
            layout: As for `evaluate`. By default it is the optimized layout.
            sectors: The number of wind directions, by default 36.
            cell: The grid's spacing in whole metres, by default from the flow's mesh.
            height: Metres above the ground for `wrg` and `geotiff`, by default the hubs'.
            origin: Whole metres `(x, y)` that are subtracted from all coordinates.

        Returns:
            Every file that was written.
        """
        options = GridOptions(sectors, cell, height, origin)
        from terrainwind.study.commands.export import export  # noqa: PLC0415

        with self._source.locating_errors():
            return export(self._study, to, Path(out), options, layout)

    def to_xarray(self, *, sectors: int | None = None, cell: int | None = None) -> xarray.Dataset:
        """Return the flow on `(x, y, h, wd)`, with the climate as Weibull sectors.

        It holds the speed-up, turning, inflow angle and turbulence intensity. `sectors` and
        `cell` are as for `export`.
        """
        from terrainwind.study.commands.export import flow_export  # noqa: PLC0415

        with self._source.locating_errors():
            return flow_export(self._study, GridOptions(sectors, cell)).dataset()

    def to_pywake(self, *, sectors: int | None = None, cell: int | None = None) -> XRSite:
        """Return the dataset of `to_xarray` as a PyWake `XRSite`."""
        site = _optional("py_wake.site", "py_wake").XRSite
        return site(self.to_xarray(sectors=sectors, cell=cell), interp_method="linear")

    def to_floris(
        self,
        *,
        sectors: int | None = None,
        cell: int | None = None,
        origin: tuple[float, float] | None = None,
    ) -> HeterogeneousMap:
        """Return the flow as a FLORIS `HeterogeneousMap`. The arguments are as for `export`.

        The map holds the shear, so set `wind_shear` to 0 in FLORIS.
        """
        field_map = _optional("floris", "floris").HeterogeneousMap
        from terrainwind.study.commands.export import flow_export  # noqa: PLC0415

        with self._source.locating_errors():
            export = flow_export(self._study, GridOptions(sectors, cell, origin=origin))
            return field_map(**export.floris_arguments())

    @cached_property
    def _uncalibrated(self) -> Study:
        from terrainwind.study.study import Study  # noqa: PLC0415

        return Study(self._case, self._store, self._workers, self._journal)

    @cached_property
    def _study(self) -> Study:
        from terrainwind.study.calibrated import calibrated  # noqa: PLC0415

        return calibrated(self._uncalibrated)

    def _run(self, pictures: bool) -> Summary:
        with self._source.locating_errors():
            last = self._last_run
            if last and (summary := last.summary(pictures)):
                self._reused_flows = list(summary["flow"])
                return Summary(summary)
            from terrainwind.study.commands.run import run  # noqa: PLC0415

            self._uncalibrated.refuse_discs()
            if self._case.keys.production:
                self._uncalibrated.require_possible()
            return Summary(run(self._study, pictures, last))

    @cached_property
    def _last_run(self) -> LastRun | None:
        from terrainwind.study.rerun import LastRun  # noqa: PLC0415

        return LastRun(self._case, self._store, self._journal) if self._case.has_search else None
