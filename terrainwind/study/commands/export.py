"""Hands the flow and the layout of a case to the 3D scene, and to other tools."""

from pathlib import Path

from terrainwind.case.turbines import LayoutLike
from terrainwind.formats.stored.summary import Summary, marked
from terrainwind.study.commands.evaluate import summary_of
from terrainwind.study.commands.layouts import (
    require_turbines,
    run_first,
    stored_layout,
    whole_layout,
)
from terrainwind.study.export.flow_files import FlowExport
from terrainwind.study.export.grid import GridOptions
from terrainwind.study.export.layout_files import (
    MAP_WRITERS,
    layout_of,
    surroundings,
    write_volume,
    write_wind_farm,
)
from terrainwind.study.export.output import Output, require_free_neighbours
from terrainwind.study.export.request import FLOW_FORMATS, SITE_CONDITIONS, require_exportable
from terrainwind.study.export.site_conditions import write_site_conditions
from terrainwind.study.stages.pictures import SiteByDirection
from terrainwind.study.study import Study
from terrainwind.turbine.types import Layout


def sites_to_show(study: Study, given: LayoutLike | None) -> SiteByDirection:
    """Return the site with the user's layout, or else a stored one. None is searched for."""
    case = study.case
    if given is not None:
        return _sites(study, whole_layout(study, given))
    if case.has_search:
        if new := stored_layout(study):
            return _sites(study, new.joined(case.turbines.built))
        study.journal.note(
            "No layout is stored for these inputs. To see one, run the case or give --layout."
        )
    return _sites(study, case.turbines.built)


def flow_export(study: Study, options: GridOptions) -> FlowExport:
    return FlowExport(study.flows, study.case.export, options, study.journal)


def export(
    study: Study, name: str, path: Path, options: GridOptions, given: LayoutLike | None
) -> list[Path]:
    """Write the format `name`, and return every file written."""
    case, crs = study.case, study.case.ground.site.crs
    require_exportable(name, path, options, crs)
    case.source.refuse_input(path, given)
    has_farm = given is not None or case.has_search
    require_free_neighbours(name, path, None if options.origin else crs, has_farm)
    output = Output(lambda each: case.source.refuse_input(each, given), study.journal.warn)
    if name in FLOW_FORMATS:
        flow_export(study, options).write(name, path, output)
        if name != "windio":
            return output.written
    if name == SITE_CONDITIONS:
        require_turbines(case, given)
    farm = _farm(study, given) if has_farm else None
    turbines = farm["turbines"] if farm else []
    types = case.turbines.types if farm else ()
    layout = layout_of(turbines, [kind.name for kind in types]) if farm else None
    if write_map := MAP_WRITERS.get(name):
        around = surroundings(study.sited(layout), farm) if farm and layout else []
        title = marked(case.name, case.made_up)
        output.text(path, write_map(title, case.restrictions.allowed, turbines, crs, around))
    elif name == SITE_CONDITIONS:
        sited = study.sited(layout or case.turbines.built)
        write_site_conditions(path, sited, case.export.name, crs, output)
    elif name == "vtk":
        site = _sites(study, layout or case.turbines.built)()
        write_volume(path, site, case.export, options, output)
    elif farm:
        write_wind_farm(path, turbines, types, case.export, options.origin, output)
    return output.written


def _farm(study: Study, given: LayoutLike | None) -> Summary:
    """Score the user's layout, or else the optimized one."""
    layout = stored_layout(study) if given is None else study.case.turbines.layout(given)
    return summary_of(study, layout) if layout else run_first(study)


def _sites(study: Study, layout: Layout) -> SiteByDirection:
    if not layout.size:
        return SiteByDirection(study.case.pictures, study.flows, layout, None, study.workers)
    energy, discs, sited = study.case.energy, study.disc_solver, study.sited(layout)
    return SiteByDirection(
        study.case.pictures, study.flows, layout, energy, study.workers, discs, sited
    )
