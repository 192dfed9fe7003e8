"""Hands the flow and the layout of a case to the 3D scene, and to other tools."""

from pathlib import Path

from terrainwind.case.turbines import LayoutLike
from terrainwind.formats.stored.summary import marked
from terrainwind.study.commands.evaluate import Scored, scored
from terrainwind.study.commands.layouts import require_turbines, stored_layout, whole_layout
from terrainwind.study.export.flow_files import FlowExport
from terrainwind.study.export.grid import GridOptions
from terrainwind.study.export.layout_files import (
    MAP_WRITERS,
    surroundings,
    write_curtailment,
    write_volume,
    write_wind_farm,
)
from terrainwind.study.export.output import Output, require_free_neighbours
from terrainwind.study.export.request import CURTAILMENT, SITE_CONDITIONS, require_exportable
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
    if write_map := MAP_WRITERS.get(name):
        found = _scored(study, given)
        around = surroundings(found.farm, found.summary) if found else []
        allowed = (found.study if found else study).case.restrictions.allowed
        title = marked(case.name, case.made_up, case.keys.mesh.quick)
        turbines = found.summary["turbines"] if found else []
        output.text(path, write_map(title, allowed, turbines, crs, around))
    elif name in (SITE_CONDITIONS, CURTAILMENT):
        require_turbines(case, given)
        found = _scored(study, given) or scored(study, case.turbines.built)
        if name == CURTAILMENT:
            write_curtailment(path, found.summary, output)
        else:
            write_site_conditions(path, found.farm, case.export.name, crs, output)
    elif name == "vtk":
        layout = whole_layout(study, given) if has_farm else case.turbines.built
        write_volume(path, _sites(study, layout)(), case.export, options, output)
    else:
        flow_export(study, options).write(name, path, output)
        if name == "windio" and (found := _scored(study, given)):
            types = case.turbines.types
            write_wind_farm(
                path, found.summary["turbines"], types, case.export, options.origin, output
            )
    return output.written


def _scored(study: Study, given: LayoutLike | None) -> Scored | None:
    """Score the user's layout, or else the optimized one if the case has a search."""
    has_farm = given is not None or study.case.has_search
    return scored(study, whole_layout(study, given)) if has_farm else None


def _sites(study: Study, layout: Layout) -> SiteByDirection:
    if not layout.size:
        return SiteByDirection(study.case.pictures, study.flows, layout, None, study.workers)
    study = study.of_layout(layout)
    energy, discs, sited = study.case.energy, study.disc_solver, study.sited(layout)
    return SiteByDirection(
        study.case.pictures, study.flows, layout, energy, study.workers, discs, sited
    )
