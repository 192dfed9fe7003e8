"""The layout, its surroundings and its wakes, for other tools."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import shapely

from terrainwind.case.values import ExportPlan
from terrainwind.formats.exports import windio
from terrainwind.formats.exports.gis import MapFeature, format_geojson, format_kml
from terrainwind.formats.stored.curtailment import format_plan
from terrainwind.formats.stored.summary import (
    ReceptorFigures,
    SitingFigures,
    Summary,
    TurbineFigures,
    layout_of,
)
from terrainwind.siting.sited_farm import SitedFarm
from terrainwind.study.export.grid import GridOptions, rotor_heights, sample_grid
from terrainwind.study.export.output import Output, wind_farm_path
from terrainwind.turbine.names import given_names
from terrainwind.turbine.types import TurbineType
from terrainwind.view.site import FlowCase, SiteView


def receptor_features(receptors: Sequence[ReceptorFigures]) -> list[MapFeature]:
    return [
        MapFeature("receptor", each["name"], shapely.Point(each["x"], each["y"]), each)
        for each in receptors
    ]


def surroundings(farm: SitedFarm, figures: SitingFigures) -> list[MapFeature]:
    found = receptor_features(figures["receptors"])
    if plan := farm.plan.cables:
        found.append(MapFeature("substation", "Substation", shapely.Point(plan.substation), {}))
    for kind, name, lines, rows in (
        ("road", "Road to", [each.line for each in farm.roads], figures["roads"]),
        ("cable", "Cable from", [each.line for each in farm.cables], figures["cables"]),
    ):
        found += [
            MapFeature(
                kind,
                f"{name} {farm.names[row['turbine'] - 1]}",
                shapely.LineString(line[:, :2]),
                row,
            )
            for line, row in zip(lines, rows, strict=True)
            if len(line) > 1
        ]
    for kind, unit, contours in (
        ("noise", "dB(A)", farm.noise_contours),
        ("flicker", "hours of flicker a year", farm.flicker_contours),
    ):
        found += [
            MapFeature(kind, f"{level:g} {unit}", shapely.MultiLineString(lines), {"level": level})
            for level, lines in contours
        ]
    return found


MAP_WRITERS = {"geojson": format_geojson, "kml": format_kml}


def write_wind_farm(
    resource: Path,
    turbines: Sequence[TurbineFigures],
    types: Sequence[TurbineType],
    plan: ExportPlan,
    origin: tuple[float, float] | None,
    output: Output,
) -> None:
    """windIO's, beside the file of its energy `resource`."""
    layout, (x, y) = layout_of(turbines, [kind.name for kind in types]), origin or (0, 0)
    moved, crs = layout._replace(x=layout.x - x, y=layout.y - y), None if origin else plan.site.crs
    ground = [each["ground"] for each in turbines]
    farm = windio.wind_farm(plan.name, moved, ground, given_names(layout).tolist(), types, crs)
    output.text(wind_farm_path(resource), windio.format_farm(farm))


def write_curtailment(path: Path, summary: Summary, output: Output) -> None:
    found = summary.get("curtailment")
    if not (found and (found["rules"] or found["flicker_stops"])):
        output.warn(f"No turbine is curtailed, so {path.name} has only its header.")
    output.text(path, format_plan(found))


def write_volume(
    path: Path, site: SiteView, plan: ExportPlan, options: GridOptions, output: Output
) -> None:
    from terrainwind.view.scene.datasets import flow_volume, save_volume  # noqa: PLC0415

    direction, speed = plan.climate.prevailing
    heights = np.linspace(0, 1, 25)[1:] ** 1.5 * 2 * rotor_heights(plan)[-1]
    field = site.field.classes[0]
    grid = sample_grid(plan, field, heights, np.array([direction + field.north]), options)
    with output.file(path) as scratch:
        save_volume(flow_volume(grid, FlowCase(site, direction, speed)), scratch)
