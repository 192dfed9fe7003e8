"""What a case's climate makes of its neutral flow, at each height above the ground."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from terrainwind._arrays import Array
from terrainwind.flow.atmosphere.profiles import (
    HEIGHTS,
    HeightFactors,
    annual_air,
    with_bounded_shear,
)
from terrainwind.flow.closures import Closure
from terrainwind.flow.field import horizontal_speed, streamwise_deviation
from terrainwind.flow.flat import flat_flow
from terrainwind.flow.inflow import Inflow
from terrainwind.formats.wind.wind_file import WindFile
from terrainwind.terrain.surface import Terrain
from terrainwind.wind.climate import Climate
from terrainwind.wind.stability import NEUTRAL, StabilityClass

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
