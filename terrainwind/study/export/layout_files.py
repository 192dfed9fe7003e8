"""The layout and its site, for other tools."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

from terrainwind.case.values import ExportPlan
from terrainwind.formats.exports import windio
from terrainwind.formats.exports.geojson import format_geojson
from terrainwind.formats.exports.kml import format_kml
from terrainwind.formats.stored.summary import TurbineFigures
from terrainwind.study.export.neighbours import wind_farm_path
from terrainwind.study.export.output import Output
from terrainwind.turbine.types import Layout, TurbineType

MAP_WRITERS = {"geojson": format_geojson, "kml": format_kml}


def layout_of(turbines: Sequence[TurbineFigures], types: Sequence[TurbineType]) -> Layout:
    names = [kind.name for kind in types]
    rows = [
        (each["x"], each["y"], each["hub_height"], names.index(each["type"])) for each in turbines
    ]
    return Layout.of(*zip(*rows, strict=True))


def write_wind_farm(
    resource: Path,
    turbines: Sequence[TurbineFigures],
    types: Sequence[TurbineType],
    plan: ExportPlan,
    origin: tuple[float, float] | None,
    output: Output,
) -> None:
    """windIO's, beside the file of its energy `resource`."""
    layout, (x, y) = layout_of(turbines, types), origin or (0, 0)
    moved, crs = layout._replace(x=layout.x - x, y=layout.y - y), None if origin else plan.site.crs
    farm = windio.wind_farm(plan.name, moved, [each["ground"] for each in turbines], types, crs)
    output.text(wind_farm_path(resource), windio.format_farm(farm))
