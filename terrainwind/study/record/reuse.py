"""Pictures and exports of a stored run, as it was found."""

from pathlib import Path

import numpy as np
import shapely

from terrainwind._progress import Progress
from terrainwind.case.values import ExportPlan, Site
from terrainwind.errors import InputError
from terrainwind.flow.field import BackgroundField
from terrainwind.flow.flat import TabulatedFlow
from terrainwind.formats.stored.summary import marked
from terrainwind.study.export.flow_files import FlowExport
from terrainwind.study.export.grid import GridOptions
from terrainwind.study.export.layout_files import MAP_WRITERS, receptor_features, write_volume
from terrainwind.study.export.output import Output, require_free_neighbours
from terrainwind.study.export.request import SITE_CONDITIONS, require_exportable
from terrainwind.study.record.stored import StoredRun
from terrainwind.study.stages.flow import GivenFlows
from terrainwind.study.stages.pictures import caveat
from terrainwind.view.site import SiteView, picture_corners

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
        caveat=caveat(is_converged, summary.get("made_up", ())),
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
    title = marked(summary["name"], summary.get("made_up", ()))
    if write_map := MAP_WRITERS.get(name):
        houses = receptor_features(summary.get("receptors", ()))
        output.text(path, write_map(title, run.record.allowed, summary["turbines"], crs, houses))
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
