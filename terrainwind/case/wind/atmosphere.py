"""The inflow of a case: its profile, and the boundary layer that [atmosphere] describes."""

from __future__ import annotations

import math
from collections.abc import Sequence

import pyproj

from terrainwind._progress import Progress
from terrainwind.case.source import Source
from terrainwind.case.values import Site
from terrainwind.case.wind.files import WindTable
from terrainwind.flow.atmosphere.layer import (
    LEAST_LATITUDE,
    USUAL_CORIOLIS,
    BoundaryLayer,
    coriolis_parameter,
)
from terrainwind.flow.field import Mast
from terrainwind.flow.inflow import Inflow
from terrainwind.flow.meshing import SMALLEST_MARGIN
from terrainwind.terrain.projection import to_degrees
from terrainwind.terrain.surface import Terrain
from terrainwind.turbine.types import TurbineType

REFERENCE_HEIGHT = 100.0
"""For an imported flow, whose climate has no height of its own."""
NOTABLE_COVER = 0.05
ROUGHNESS_SUBLAYER = 2.0
"""Times the trees' height: the customary depth in which the wind feels single crowns."""


def load_inflow(table: WindTable, height: float | None, terrain: Terrain, site: Site) -> Inflow:
    """In neutral air."""
    source, height = table.source, height or REFERENCE_HEIGHT
    keys = source.keys.wind
    largest = terrain.largest_roughness
    if height < 2 * largest:
        raise table.error(
            "height", f"must be at least twice the roughness length of {largest:.2g} m."
        )
    if _profile(source) == "boundary-layer":
        return Inflow(height, layer=_layer(source, site))
    return Inflow(height, keys.exponent if keys.profile == "power" else None)


def require_above_trees(
    table: WindTable,
    height: float,
    mast: Mast | None,
    terrain: Terrain,
    site: Site,
    progress: Progress,
) -> None:
    """Among the leaves the wind is a small remainder, which says little of that above them."""
    if terrain.forest is None:
        return
    if mast:
        trees, where = float(terrain.forest.heights.at(mast.x, mast.y)), "at the mast"
    else:
        cover, trees = terrain.forest.within(site.boundary.buffer(SMALLEST_MARGIN).bounds)
        trees, where = trees * (cover > NOTABLE_COVER), "around the site"
    if height <= trees:
        raise table.error(
            "height",
            f"{height:g} m is among the trees {where}, which are {trees:.3g} m tall. Use a climate from above them, or the position of a mast on open ground.",
        )
    if height < ROUGHNESS_SUBLAYER * trees:
        progress.warn(
            f"The climate's height of {height:g} m is just above the trees {where}, which are {trees:.3g} m tall. The wind at the hubs then depends strongly on their height and foliage. Use a climate from {ROUGHNESS_SUBLAYER * trees:.0f} m or higher."
        )


def warn_of_blades_in_trees(
    types: Sequence[TurbineType], terrain: Terrain, site: Site, progress: Progress
) -> None:
    if terrain.forest is None or not types:
        return
    trees = terrain.forest.within(site.boundary.bounds)[1]
    tip = min(min(kind.hub_heights) - kind.diameter / 2 for kind in types)
    if tip < trees:
        progress.warn(
            f"Blade tips reach down to {tip:.3g} m, and the site's trees are {trees:.3g} m tall on average. Raise hub_heights under [turbine], or take the trees that will be felled out of the forest."
        )


def _profile(source: Source) -> str:
    keys = source.keys
    given = {"atmosphere": keys.atmosphere.model_fields_set, "forest": keys.forest}
    for section in (name for name, is_given in given.items() if is_given):
        if keys.flow.file:
            raise source.error(
                section, None, "an imported flow is used as it is. Remove this table."
            )
        if keys.wind.profile in ("log", "power"):
            raise source.error(
                "wind",
                "profile",
                f"this is a neutral profile over bare ground, and has no use for [{section}]. Remove one of the two.",
            )
    return "log" if keys.flow.file else keys.wind.profile or "boundary-layer"


def _layer(source: Source, site: Site) -> BoundaryLayer:
    keys = source.keys.atmosphere
    latitude = keys.latitude or _latitude_of(source, site)
    if keys.veer and keys.latitude and _is_on_earth(site):
        true = to_degrees(str(site.crs), *site.centre)[1]
        if true * keys.latitude < 0:
            raise source.error(
                "atmosphere",
                "latitude",
                f"the site lies at {true:.1f} degrees, where the wind veers the other way. Remove this key, or change its sign.",
            )
    coriolis = coriolis_parameter(latitude) if latitude else USUAL_CORIOLIS
    length = keys.length_scale and float(keys.length_scale)
    return BoundaryLayer(float(keys.geostrophic_speed), coriolis, keys.veer, neutral_length=length)


def _is_on_earth(site: Site) -> bool:
    return bool(site.crs and pyproj.CRS(site.crs).is_projected)


def _latitude_of(source: Source, site: Site) -> float | None:
    """Near the equator the layer's depth is no longer the Earth's doing, and stops growing."""
    latitude = to_degrees(str(site.crs), *site.centre)[1] if _is_on_earth(site) else math.nan
    if source.keys.atmosphere.veer and not abs(latitude) >= LEAST_LATITUDE:
        complaint = "the terrain has no CRS to give its latitude. Add latitude."
        if _is_on_earth(site):
            complaint = f"within {LEAST_LATITUDE:g} degrees of the equator the wind is not geostrophic. Remove this key."
        raise source.error("atmosphere", "veer", complaint)
    if not math.isfinite(latitude):
        return None
    return math.copysign(max(round(abs(latitude), 1), LEAST_LATITUDE), latitude)
