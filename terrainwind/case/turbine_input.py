"""The turbine types of a case, from its keys and curve files."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from terrainwind.case.schema import TurbineSection
from terrainwind.case.source import Source
from terrainwind.formats.turbines.catalogue import read_turbine
from terrainwind.formats.turbines.turbine_file import TurbineFile
from terrainwind.turbine.curves import Curve
from terrainwind.turbine.types import TurbineType

HEIGHT_LEVELS = 4
"""What methods with discrete heights choose from, where heights are continuous."""
SPECIFIC_POWER = (10, 5000)
"""W per m2 of rotor. Outside it, the unit of power is wrong."""


def load_types(source: Source, density_at: Callable[[float], float]) -> list[TurbineType]:
    """`density_at` gives the air's density at a hub height over the site."""
    if not source.keys.turbine:
        raise source.error(
            "turbine",
            None,
            "this is required for layouts. Add it, with diameter, hub_heights and a curve.",
        )
    types = [
        _type(source, keys, number, density_at)
        for number, keys in enumerate(source.keys.turbine, 1)
    ]
    if len({kind.name for kind in types}) < len(types):
        raise source.error("turbine", "name", "two types have the same name. Rename one.")
    return types


def _read(source: Source, keys: TurbineSection) -> TurbineFile:
    if keys.curve:
        return read_turbine(source.file("turbine", "curve", keys.curve), keys.thrust_coefficient)
    origin = keys.cut_in if keys.cubic_from == "cut-in" else 0.0
    speeds = keys.rated_speed, keys.cut_in, keys.cut_out
    curve = Curve.cubic(keys.rated_power or 0, *speeds, keys.thrust_coefficient or 0, origin)
    return TurbineFile(None, None, [], {None: curve})


def _type(
    source: Source, keys: TurbineSection, number: int, density_at: Callable[[float], float]
) -> TurbineType:
    file = _read(source, keys)
    diameter, heights = keys.diameter or file.diameter, keys.hub_heights or file.hub_heights
    if not diameter or not heights:
        raise source.error(
            "turbine", "hub_heights" if diameter else "diameter", "this is required. Add it."
        )
    if file.diameter and abs(diameter / file.diameter - 1) > 0.01:
        raise source.error(
            "turbine", "diameter", f"{keys.curve} is for {file.diameter:g} m. Remove this key."
        )
    if not min(heights) > diameter / 2 > 0:
        raise source.error("turbine", "hub_heights", "every one must be above the rotor's radius.")
    wanted = density_at(float(np.mean(heights)))
    density = min(file.curves, key=lambda each: abs((each or wanted) - wanted))
    curve = file.curves[density]
    lowest, highest = SPECIFIC_POWER
    if not lowest <= 1000 * curve.rated_power / (np.pi / 4 * diameter**2) <= highest:
        raise source.error(
            "turbine",
            "curve" if keys.curve else "rated_power",
            f"{curve.rated_power:g} kW does not suit a rotor of {diameter:g} m. Give power in kW, or name a curve's unit: power [MW].",
        )
    if source.keys.optimize and source.keys.optimize.continuous_heights:
        heights = [*heights, *np.linspace(min(heights), max(heights), HEIGHT_LEVELS).tolist()]
    name, unique = (
        keys.name or file.name or f"type {number}",
        tuple(dict.fromkeys(map(float, heights))),
    )
    return TurbineType(
        name,
        diameter,
        unique,
        curve,
        density or keys.air_density,
        keys.base_cost,
        keys.cost_per_metre,
    )
