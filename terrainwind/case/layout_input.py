"""The layouts that a case or a command names."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from os import PathLike
from pathlib import Path

from numpy.typing import ArrayLike

from terrainwind._progress import Progress
from terrainwind.case.source import Source
from terrainwind.case.values import Site
from terrainwind.formats.shapes.layouts import layout_from_columns, read_layout
from terrainwind.optimize.lattice import option_count
from terrainwind.turbine.types import Layout, TurbineType

LayoutLike = str | PathLike[str] | Mapping[str, ArrayLike]
FARTHEST_BUILT = 10_000.0
START_OUTSIDE = 200.0


def load_layout(
    given: LayoutLike, types: Sequence[TurbineType], crs: str | None, progress: Progress
) -> Layout:
    """From a file, or from columns in memory."""
    if not isinstance(given, str | PathLike):
        return layout_from_columns(given, types)
    path = Path(given)
    table, layout = read_layout(path, types, crs)
    if "hub_height" not in table and option_count(types) > len(types):
        progress.warn(
            f"{path.name} has no column hub_height, so each turbine has the first of hub_heights."
        )
    if (
        "type" in table
        and len(types) == 1
        and (others := set(table.texts("type")) - {types[0].name})
    ):
        progress.warn(
            f"{path.name} names the type {min(others)!r}, but every turbine is taken to be the case's one type."
        )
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
