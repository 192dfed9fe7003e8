"""windIO's energy resource and wind farm."""

from collections.abc import Sequence

import numpy as np
import xarray as xr
import yaml

from terrainwind._arrays import Array
from terrainwind.formats.netcdf import georeferenced
from terrainwind.turbine.types import Layout, TurbineType
from terrainwind.wind.grid import WindGrid
from terrainwind.wind.weibull import Weibull

AXES = ("x", "y", "height", "wind_direction")
_CURVE_STEP = 0.25


def resource(grid: WindGrid, frequency: Array, weibull: Weibull, crs: str | None) -> xr.Dataset:
    """Return the energy resource, without turning and elevation, which windIO would reject."""
    fields = {
        "weibull_a": weibull.scale,
        "weibull_k": weibull.shape,
        "sector_probability": frequency,
        "turbulence_intensity": grid.turbulence_intensity,
    }
    variables = {
        name: (AXES, np.broadcast_to(values, grid.speed_up.shape).astype(np.float32))
        for name, values in fields.items()
    }
    data = xr.Dataset(
        variables,
        dict(zip(AXES, (grid.x, grid.y, grid.heights, grid.directions), strict=True)),
        {"crs": crs or ""},
    )
    # For the same reason an existing coordinate carries the grid mapping.
    return georeferenced(data, crs, "height")


def format_farm(farm: object) -> str:
    return yaml.safe_dump(farm, sort_keys=False, default_flow_style=None)


def wind_farm(
    name: str,
    layout: Layout,
    ground: Sequence[float | None],
    names: Sequence[str],
    types: Sequence[TurbineType],
    crs: str | None,
) -> dict[str, object]:
    """Return the wind farm, in which each hub height is a turbine type of its own."""
    options, chosen = np.unique(
        np.column_stack([layout.kind, layout.hub_height]), axis=0, return_inverse=True
    )
    coordinates = {
        "x": layout.x.tolist(),
        "y": layout.y.tolist(),
        "z": list(ground),
        **({"crs": crs} if crs else {}),
    }
    return {
        "name": name,
        "layouts": [
            {
                "coordinates": coordinates,
                "turbine_types": chosen.tolist(),
                "turbine_identifiers": list(names),
            }
        ],
        "turbine_types": {
            number: _turbine(types[int(kind)], height)
            for number, (kind, height) in enumerate(options.tolist())
        },
    }


def _turbine(kind: TurbineType, hub_height: float) -> dict[str, object]:
    knots = kind.curve.knots
    # The start of the first piece of the curve that gives any power.
    cut_in = knots[np.any(kind.curve.pieces[:, :4] > 0, axis=1).argmax()]
    steps = np.arange(knots[0], knots[-1], _CURVE_STEP)
    speeds = np.unique(np.concatenate([knots[:-1], steps, [knots[-1] - 1e-6]]).round(6))
    power, thrust = kind.curve.at(speeds)
    performance = {
        "power_curve": {
            "power_wind_speeds": speeds.tolist(),
            "power_values": (1000 * power).round(1).tolist(),
        },
        "Ct_curve": {"Ct_wind_speeds": speeds.tolist(), "Ct_values": thrust.round(5).tolist()},
        "cutin_wind_speed": round(float(cut_in), 6),
        "cutout_wind_speed": round(kind.curve.cut_out, 6),
    }
    return {
        "name": f"{kind.name}, {hub_height:g} m",
        "performance": performance,
        "hub_height": hub_height,
        "rotor_diameter": kind.diameter,
    }
