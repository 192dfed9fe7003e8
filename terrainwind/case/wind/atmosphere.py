"""The air of a case: its inflow, its boundary layer and the profile of its year."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from terrainwind._arrays import Array
from terrainwind.case.ground.load import Ground
from terrainwind.case.source import Source
from terrainwind.case.values import Site
from terrainwind.case.wind.files import WindTable
from terrainwind.flow.atmosphere import (
    ANNUAL_LEE_MIXING,
    DEFAULT_CORIOLIS,
    HEIGHTS,
    LEE_MIXING,
    MIN_LATITUDE,
    BoundaryLayer,
    HeightFactors,
    annual_air,
    coriolis_parameter,
    with_bounded_shear,
)
from terrainwind.flow.field import Mast, horizontal_speed, streamwise_deviation
from terrainwind.flow.flat import flat_flow
from terrainwind.flow.inflow import Inflow
from terrainwind.flow.meshing import MIN_MARGIN
from terrainwind.flow.settings import Closure
from terrainwind.formats.wind.wind_file import WindFile
from terrainwind.terrain.surface import Terrain
from terrainwind.wind.climate import Climate
from terrainwind.wind.stability import StabilityClass

REFERENCE_HEIGHT = 100.0
"""For an imported flow, whose climate has no height of its own."""
NOTABLE_COVER = 0.05
ROUGHNESS_SUBLAYER = 2.0
"""Times the trees' height: the customary depth in which the wind feels single crowns."""


def load_inflow(table: WindTable, height: float | None, ground: Ground) -> Inflow:
    """Return the inflow in neutral air, with 1 m/s at `height` metres."""
    source, height = table.source, height or REFERENCE_HEIGHT
    keys = source.keys.wind
    largest = ground.terrain.largest_roughness
    if height < 2 * largest:
        raise table.error(
            "height", f"must be at least twice the roughness length of {largest:.2g} m."
        )
    if _profile(source) == "boundary-layer":
        return Inflow(height, layer=_layer(source, ground.site))
    return Inflow(height, keys.exponent if keys.profile == "power" else None)


def require_above_trees(table: WindTable, height: float, mast: Mast | None, ground: Ground) -> None:
    """Among the leaves the wind is a small remainder, which says little of that above them."""
    if ground.terrain.forest is None:
        return
    if mast:
        trees, where = float(ground.terrain.forest.heights.at(mast.x, mast.y)), "at the mast"
    else:
        cover, trees = ground.terrain.forest.within(ground.site.boundary.buffer(MIN_MARGIN).bounds)
        trees, where = trees * (cover > NOTABLE_COVER), "around the site"
    if height <= trees:
        other = (
            ""
            if table.source.keys.forest
            else " To count them as roughness alone, set canopy = false under [terrain]."
        )
        raise table.error(
            "height",
            f"{height:g} m is among the trees {where}, which are {trees:.3g} m tall. Use a climate from above them, or the position of a mast on open ground.{other}",
        )
    if height < ROUGHNESS_SUBLAYER * trees:
        table.source.warn(
            f"The climate's height of {height:g} m is just above the trees {where}, which are {trees:.3g} m tall. The wind at the hubs then depends strongly on their height and foliage. Use a climate from {ROUGHNESS_SUBLAYER * trees:.0f} m or higher."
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
    if keys.veer and keys.latitude and site.degrees:
        true = site.degrees[1]
        if true * keys.latitude < 0:
            raise source.error(
                "atmosphere",
                "latitude",
                f"the site lies at {true:.1f} degrees, where the wind veers the other way. Remove this key, or change its sign.",
            )
    coriolis = coriolis_parameter(latitude) if latitude else DEFAULT_CORIOLIS
    length = keys.length_scale and float(keys.length_scale)
    speed, veers = float(keys.geostrophic_speed), bool(keys.veer)
    return BoundaryLayer(speed, coriolis, veers, neutral_length=length, lee_mixing=LEE_MIXING)


def _latitude_of(source: Source, site: Site) -> float | None:
    """Near the equator the layer's depth is no longer the Earth's doing, and stops growing."""
    latitude = site.degrees[1] if site.degrees else math.nan
    if source.keys.atmosphere.veer and not abs(latitude) >= MIN_LATITUDE:
        complaint = "the terrain has no CRS to give its latitude. Add latitude."
        if site.degrees:
            complaint = f"within {MIN_LATITUDE:g} degrees of the equator the wind is not geostrophic. Remove this key."
        raise source.error("atmosphere", "veer", complaint)
    if not math.isfinite(latitude):
        return None
    return math.copysign(max(round(abs(latitude), 1), MIN_LATITUDE), latitude)


def of_whole_year(inflow: Inflow, source: Source, site: Site) -> Inflow:
    """Return the inflow of a year's mean flow. By default it veers, if its latitude is known."""
    assert inflow.layer
    keys, true = source.keys.atmosphere, site.degrees[1] if site.degrees else 0.0
    latitude = keys.latitude or true
    veers = abs(latitude) >= MIN_LATITUDE and latitude * true >= 0 and keys.veer is not False
    return replace(inflow, layer=replace(inflow.layer, veers=veers, lee_mixing=ANNUAL_LEE_MIXING))


ANNUAL, ATLAS, SOLVED = "annual", "atlas", "solved"
"""Where the mean wind's change with height comes from."""


def height_factors(
    wind: WindFile,
    climate: Climate,
    basis: str,
    neutral: Inflow,
    solved: Inflow,
    roughness: float,
    closure: Closure,
) -> Sequence[HeightFactors]:
    """For each class of the climate, over level ground of that roughness length in metres.

    They are empty if the flow holds as it is `solved`. A year has the turbulence of `neutral` air,
    as its sunny days make up for its nights.
    """
    stated = wind.reading.turbulence_intensity
    # A closure with another C_mu has another k for the same stress.
    of_closure = (closure.c_mu / Closure.c_mu) ** 0.25
    if basis == SOLVED and not stated and of_closure == 1:
        return ()

    atlas = wind.generalized if basis == ATLAS else None
    levels = np.union1d(HEIGHTS, atlas.heights) if atlas else HEIGHTS

    def over_level_ground(inflow: Inflow, heights: Array = levels) -> Array:
        """Speed and turbulence intensity, each by height."""
        flow = flat_flow(Terrain.flat(roughness), inflow, closure)
        values = flow.sample(heights, heights, np.maximum(heights, 2 * roughness))
        speed = horizontal_speed(values)
        return np.array([speed, streamwise_deviation(values) / speed])

    def bounded(air: StabilityClass) -> Array:
        speed, intensity = over_level_ground(neutral.in_air(air))
        return np.array([with_bounded_shear(speed), intensity])

    mean, classes = np.ones(len(levels)), np.ones((len(climate.classes), 2, len(levels)))
    if basis == ANNUAL:
        own = over_level_ground(solved)
        mean = bounded(annual_air(roughness))[0] / own[0]
        classes = np.array([*map(bounded, climate.classes)]) / own
    elif atlas:
        heights = atlas.within(levels)
        classes *= over_level_ground(neutral) / over_level_ground(solved)
        mean = np.array([atlas.rms_speed(roughness, height) for height in heights])
        mean *= classes[0, 0] / over_level_ground(neutral, heights)[0]
    scale = (
        stated / over_level_ground(neutral, np.array([neutral.height]))[1] if stated else of_closure
    )
    classes[:, 1] *= scale
    shares = climate.class_weights(0, 360)
    return HeightFactors.of_classes(levels, mean, classes, shares, neutral.height)
