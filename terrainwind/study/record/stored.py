"""A results folder by itself, with its pictures and exports. It solves nothing."""

import shutil
import tempfile
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property, partial
from pathlib import Path

import numpy as np
import shapely

from terrainwind._files import sha256_of
from terrainwind._progress import Progress
from terrainwind.case.values import ExportPlan, Site
from terrainwind.errors import InputError
from terrainwind.flow.field import STREAMWISE_PER_ROOT_K, BackgroundField, DirectionalFlow, joined
from terrainwind.flow.flat import TabulatedFlow
from terrainwind.flow.solution import MeshFlow
from terrainwind.formats.stored.integrity import DamagedError
from terrainwind.formats.stored.run_json import read_run
from terrainwind.formats.stored.summary import layout_of, marked, read_summary
from terrainwind.study.export.flow_files import FlowExport
from terrainwind.study.export.grid import GridOptions
from terrainwind.study.export.layout_files import (
    MAP_WRITERS,
    receptor_features,
    write_curtailment,
    write_volume,
)
from terrainwind.study.export.output import Output, require_free_neighbours
from terrainwind.study.export.report_files import REPORTS, require_report_path, write_report
from terrainwind.study.export.request import CURTAILMENT, SITE_CONDITIONS, require_exportable
from terrainwind.study.files.flow_netcdf import read_solution
from terrainwind.study.files.record_json import RECORD, Record, read_record
from terrainwind.study.record.migration import flow_files, record_from
from terrainwind.study.stages.flow import GivenFlows
from terrainwind.study.stages.pictures import caveat
from terrainwind.study.stages.publish import INTERRUPTED, PICTURES
from terrainwind.study.store import EARLIER, QUICK, Store
from terrainwind.terrain.surface import Terrain
from terrainwind.turbine.types import Layout
from terrainwind.view.site import SiteView, picture_corners


class StoredRun:
    def __init__(self, folder: Path) -> None:
        self.folder, self.summary = folder, read_summary(folder)
        try:
            self._stated = read_record(folder)
        except DamagedError as error:
            raise InputError(
                f"{folder / RECORD} is damaged. Restore it from a backup, or run the case."
            ) from error
        self.has_climate = self._stated is not None

    @cached_property
    def record(self) -> Record:
        return self._stated or record_from(self.summary, self._files, self._solved)

    @cached_property
    def layout(self) -> Layout:
        """The stored layout, whose kinds number `record.diameters`."""
        return layout_of(self.summary["turbines"], list(self.record.diameters))

    @property
    def terrain(self) -> Terrain:
        """The stored ground. Its roughness is of no use, as each flow has its own."""
        return Terrain.with_roughness(self.record.ground, 1.0, self.summary["crs"])

    @cached_property
    def field(self) -> BackgroundField | None:
        """None if the run had no flow of its own to store."""
        record = self.record
        energy = (record.sigma_per_root_k / STREAMWISE_PER_ROOT_K) ** 2
        classes: list[Sequence[DirectionalFlow]] = [
            *(
                [
                    replace(each, values=each.values * np.array([1, 1, 1, energy], np.float32))
                    for each in own
                ]
                for own in self._solved
            ),
            *([TabulatedFlow(rows * [1, 1, 1, 1, energy])] for rows in record.profiles),
        ]
        datum = record.north, record.mast, record.region
        fields = [BackgroundField(self.terrain, flows, *datum) for flows in classes]
        return record.correction.of(joined(fields)) if fields else None

    @cached_property
    def _files(self) -> Sequence[Mapping[str, str | None]]:
        if self._stated:
            return self._stated.flows
        return flow_files(self.summary, read_run(self.folder / "run.json"))

    @cached_property
    def _solved(self) -> list[list[MeshFlow]]:
        return [[self._read_flow(*each) for each in own.items()] for own in self._files]

    def _read_flow(self, name: str, sha256: str | None) -> MeshFlow:
        """The cache may have replaced it since. Another release's has a copy in that case."""
        folder = self.folder.parent if self.folder.name in (INTERRUPTED, QUICK) else self.folder
        own = (self.folder / "summary.json").read_bytes()
        summaries = sorted(folder.glob(f"{EARLIER}/*/summary.json"))
        copies = [each.parent for each in summaries if each.read_bytes() == own]
        for path in (each / name for each in (*copies, folder)):
            if path.exists() and sha256 in (None, sha256_of(path)):
                try:
                    if solution := read_solution(path):
                        return solution.flow()
                except DamagedError:
                    continue
        raise InputError(
            f"{folder / name} is missing, or has changed since the run. Restore it from a backup, or run the case."
        )


_WITHOUT_CLIMATE = "pywake", "netcdf", "floris", "vtk"
_BY_CASE = "Name the case in its place, with a copy of this layout.csv as --layout."


def pictured_site(run: StoredRun) -> SiteView:
    """Without a stored flow, an even wind turns the turbines."""
    record, summary = run.record, run.summary
    even = TabulatedFlow(np.array([[1.0, 1, 0, 0, 0]]))
    field = run.field or BackgroundField(run.terrain, [even])
    diameters = np.array([*record.diameters.values()])[run.layout.kind]
    is_converged = not any(each.startswith("UNCONVERGED") for each in summary["warnings"])
    return SiteView(
        summary["name"],
        field.extrapolated(),
        record.climate,
        record.allowed,
        picture_corners(np.concatenate([record.focus, run.layout.xy]), diameters.max()),
        run.layout,
        diameters,
        caveat=caveat(is_converged, summary.get("made_up", ()), summary.get("quick", False)),
    )


def export(
    run: StoredRun, name: str, path: Path, options: GridOptions, progress: Progress
) -> list[Path]:
    """Returns every file written."""
    summary, crs = run.summary, run.summary["crs"]
    if name == "kml" and crs is None:
        raise InputError(f"KML needs a CRS, and the run in {run.folder} had none. Use geojson.")
    require_exportable(name, path, options, crs)
    require_free_neighbours(name, path, None if options.origin else crs, has_farm=False)
    output = Output(lambda each: refuse_result(run, each), progress.warn)
    title = marked(summary["name"], summary.get("made_up", ()), summary.get("quick", False))
    if write_map := MAP_WRITERS.get(name):
        houses = receptor_features(summary.get("receptors", ()))
        output.text(path, write_map(title, run.record.allowed, summary["turbines"], crs, houses))
        return output.written
    if name == CURTAILMENT:
        write_curtailment(path, summary, output)
        return output.written
    if name == SITE_CONDITIONS or not (run.has_climate or name in _WITHOUT_CLIMATE):
        raise InputError(f"{run.folder} does not hold all that the format {name} needs. {_BY_CASE}")
    field, record = stored_field(run), run.record
    boundary = (
        shapely.MultiPoint(record.focus).convex_hull
        if record.boundary.is_empty
        else record.boundary
    )
    plan = ExportPlan(
        title,
        Site(boundary, crs, run.folder),
        record.focus,
        record.climate,
        record.hub_heights,
        max(record.diameters.values()),
        run.layout,
        record.settings.get("wake", {}).get("turbulence_intensity"),
        bool(record.flows) and record.climate.sector_width > 0,
        None,
        run.has_climate,
    )
    if name == "vtk":
        write_volume(path, pictured_site(run), plan, options, output)
    elif len(field.unsolved(np.arange(360.0))):
        raise InputError(f"{run.folder} has the flows of only some directions. {_BY_CASE}")
    else:
        FlowExport(GivenFlows(field), plan, options, progress).write(name, path, output)
    return output.written


def stored_field(run: StoredRun) -> BackgroundField:
    if run.field is None:
        raise InputError(f"{run.folder} holds no flow, as its run solved none. {_BY_CASE}")
    return run.field


def refuse_result(run: StoredRun, path: Path) -> None:
    """Raise unless `path` may be written."""
    if path.is_dir():
        raise InputError(f"{path} is a folder. Name a file to write.")
    if path.exists() and run.folder.resolve() in path.resolve().parents:
        raise InputError(f"{path} is part of the stored results. Name another file to write.")


def report(run: StoredRun, pdf: bool, out: Path | None, progress: Progress) -> list[Path]:
    """Hand on the stored report, with its tables as a workbook. Returns every file written."""
    from terrainwind.view.report.workbook import write_workbook  # noqa: PLC0415

    if not (run.folder / "report.html").exists():
        raise InputError(f"{run.folder} holds no report, as its run drew none. Name the case.")
    refuse = partial(refuse_result, run)
    require_report_path(out, pdf, refuse)
    with tempfile.TemporaryDirectory() as name:
        drawn = Path(name)
        for path in filter(Path.exists, (run.folder / each for each in PICTURES)):
            shutil.copy(path, drawn)
        write_workbook((drawn / "report.html").read_text("utf-8"), drawn / "report.xlsx")
        place = out or (Store(run.folder / REPORTS, progress), "run")
        return write_report(drawn, place, pdf, refuse, progress)
