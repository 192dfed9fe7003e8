"""The air of a case: its density, its inflow, its boundary layer and the profile of its year."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pyproj

from terrainwind._arrays import Array
from terrainwind._progress import Progress
from terrainwind.case.source import Source
from terrainwind.case.values import Site
from terrainwind.case.wind.files import WindTable
from terrainwind.flow.atmosphere import (
    HEIGHTS,
    LEAST_LATITUDE,
    USUAL_CORIOLIS,
    BoundaryLayer,
    HeightFactors,
    annual_air,
    coriolis_parameter,
    with_bounded_shear,
)
from terrainwind.flow.field import Mast, horizontal_speed, streamwise_deviation
from terrainwind.flow.flat import flat_flow
from terrainwind.flow.inflow import Inflow
from terrainwind.flow.meshing import SMALLEST_MARGIN
from terrainwind.flow.settings import Closure
from terrainwind.formats.wind.wind_file import WindFile
from terrainwind.terrain.projection import to_degrees
from terrainwind.terrain.surface import Terrain
from terrainwind.turbine.types import TurbineType
from terrainwind.wind.air import Air, Weather
from terrainwind.wind.climate import Climate
from terrainwind.wind.stability import NEUTRAL, StabilityClass


def load_air(
    source: Source, winds: Sequence[WindFile], terrain: Terrain, site: Site, has_elevation: bool
) -> Air | None:
    """From the keys, or else the first series that has measured it, or else the elevation.

    None if nothing tells it, so that the power curves are used as they are.
    """
    keys = source.keys.wind
    if keys.air_density == "curve":
        return None
    if isinstance(keys.air_density, float | int):
        return Air(keys.air_density)
    if wind := next((each for each in winds if each.weather != Weather()), None):
        # A weather model's pressure is that on its own, smoothed ground.
        weather = wind.weather._replace(pressure=None, density=None) if wind.model else wind.weather
        ground = float(terrain.ground(*wind.position or site.centre))
        return replace(Air.measured(weather, ground), temperature=keys.temperature)
    is_known = has_elevation or keys.air_density or keys.temperature is not None
    return Air(temperature=keys.temperature) if is_known else None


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


ANNUAL, ATLAS, SOLVED = "annual", "atlas", "solved"
"""Where the mean wind's change with height comes from."""


def height_factors(
    wind: WindFile,
    climate: Climate,
    basis: str,
    neutral: Inflow,
    roughness: float,
    closure: Closure,
) -> Sequence[HeightFactors]:
    """For each class of the climate, over level ground of that roughness length in metres.

    Empty if the flow holds as it is solved.
    """
    stated = wind.reading.turbulence_intensity
    # A closure with another C_mu has another k for the same stress.
    of_closure = (closure.c_mu / Closure.c_mu) ** 0.25
    if basis == SOLVED and not stated and of_closure == 1:
        return ()

    atlas = wind.generalized if basis == ATLAS else None
    levels = np.union1d(HEIGHTS, atlas.heights) if atlas else HEIGHTS

    def over_level_ground(air: StabilityClass, heights: Array = levels) -> Array:
        """Speed and turbulence intensity, each by height."""
        flow = flat_flow(Terrain.flat(roughness), neutral.in_air(air), closure)
        values = flow.sample(heights, heights, np.maximum(heights, 2 * roughness))
        speed = horizontal_speed(values)
        return np.array([speed, streamwise_deviation(values) / speed])

    solved, mean = over_level_ground(NEUTRAL), np.ones(len(levels))
    classes = np.ones((len(climate.classes), *solved.shape))
    if basis == ANNUAL:
        mean = with_bounded_shear(over_level_ground(annual_air(roughness))[0]) / solved[0]
        own = map(over_level_ground, climate.classes)
        classes = np.array([(with_bounded_shear(speed), rest) for speed, rest in own]) / solved
    elif atlas:
        heights = atlas.within(levels)
        mean = np.array([atlas.rms_speed(roughness, height) for height in heights])
        mean /= over_level_ground(NEUTRAL, heights)[0]
    scale = (
        stated / over_level_ground(NEUTRAL, np.array([neutral.height]))[1] if stated else of_closure
    )
    classes[:, 1] *= scale
    shares = climate.class_weights(0, 360)
    return HeightFactors.of_classes(levels, mean, classes, shares, neutral.height)


def at_hubs(wind: WindFile, hub_heights: Sequence[float]) -> WindFile:
    """An atlas has a distribution for each height, and the one that counts is the hubs'."""
    if not (wind.generalized and hub_heights):
        return wind
    height = round(float(wind.generalized.within(np.exp(np.log(hub_heights).mean()))), 1)
    return replace(wind, height=height)
