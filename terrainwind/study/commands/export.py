"""Hands the flow and the layout of a case to the 3D scene, and to other tools."""

from pathlib import Path

from terrainwind.case.turbines import LayoutLike
from terrainwind.formats.stored.summary import Summary, layout_of, marked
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
        farm = _farm(study, given)
        study = study.of_layout(layout := _layout(study, farm))
        around = surroundings(study.sited(layout), farm) if farm else []
        title = marked(case.name, case.made_up, case.keys.mesh.quick)
        turbines = farm["turbines"] if farm else []
        output.text(path, write_map(title, study.case.restrictions.allowed, turbines, crs, around))
    elif name == SITE_CONDITIONS:
        require_turbines(case, given)
        sited = study.sited(_layout(study, _farm(study, given)))
        write_site_conditions(path, sited, case.export.name, crs, output)
    elif name == CURTAILMENT:
        require_turbines(case, given)
        farm = _farm(study, given) or summary_of(study, case.turbines.built)
        write_curtailment(path, farm, output)
    elif name == "vtk":
        sites = _sites(study, _layout(study, _farm(study, given)))
        write_volume(path, sites(), case.export, options, output)
    else:
        flow_export(study, options).write(name, path, output)
        if name == "windio" and (farm := _farm(study, given)):
            types = case.turbines.types
            write_wind_farm(path, farm["turbines"], types, case.export, options.origin, output)
    return output.written


def _farm(study: Study, given: LayoutLike | None) -> Summary | None:
    """Score the user's layout, or else the optimized one if the case has a search."""
    if given is not None:
        return summary_of(study, study.case.turbines.layout(given))
    if not study.case.has_search:
        return None
    stored = stored_layout(study)
    return summary_of(study, stored) if stored else run_first(study)


def _layout(study: Study, farm: Summary | None) -> Layout:
    """Return a scored farm's turbines, or else the existing ones."""
    turbines = study.case.turbines
    if farm is None:
        return turbines.built
    return layout_of(farm["turbines"], [kind.name for kind in turbines.types])


def _sites(study: Study, layout: Layout) -> SiteByDirection:
    if not layout.size:
        return SiteByDirection(study.case.pictures, study.flows, layout, None, study.workers)
    study = study.of_layout(layout)
    energy, discs, sited = study.case.energy, study.disc_solver, study.sited(layout)
    return SiteByDirection(
        study.case.pictures, study.flows, layout, energy, study.workers, discs, sited
    )
