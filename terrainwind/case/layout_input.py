"""The layouts that a case or a command names."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from os import PathLike
from pathlib import Path

from numpy.typing import ArrayLike

from terrainwind.case.input_log import InputLog
from terrainwind.case.source import Source
from terrainwind.case.values import Site
from terrainwind.formats.shapes.layouts import layout_from_columns, read_layout
from terrainwind.terrain.surface import Terrain
from terrainwind.turbine.types import Layout, TurbineType

LayoutLike = str | PathLike[str] | Mapping[str, ArrayLike]
FARTHEST_BUILT = 10_000.0
START_OUTSIDE = 200.0


def load_layout(
    given: LayoutLike, role: str, types: Sequence[TurbineType], terrain: Terrain, log: InputLog
) -> Layout:
    """From a file, or from columns in memory."""
    if not isinstance(given, str | PathLike):
        log.given_layout = []
        return layout_from_columns(given, types)
    layout, reading = read_layout(Path(given), types, terrain.crs, terrain.ground)
    log.add(role, Path(given), reading)
    return layout


def checked_built(built: Layout, site: Site, source: Source) -> Layout:
    if site.distance(built.x, built.y).max() > FARTHEST_BUILT:
        raise source.error(
            "site",
            "built",
            f"a turbine is over {FARTHEST_BUILT / 1000:g} km from the site. Remove it, or check the coordinates.",
        )
    return built


def checked_start(start: Layout, site: Site, source: Source) -> Layout:
    if not start.size or site.distance(start.x, start.y).max() > START_OUTSIDE:
        raise source.error(
            "optimize",
            "start",
            f"its new turbines must be on the site, or within {START_OUTSIDE:g} m. Check the coordinates.",
        )
    return start
