"""The site conditions of IEC 61400-15-1, in version 1.1 of its digital exchange format."""

import json
import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from pyproj import CRS

from terrainwind._arrays import Array
from terrainwind.formats.crs import crs_name
from terrainwind.wind.series import SECTORS
from terrainwind.wind.weibull import Weibull

SPEEDS = np.arange(41.0)
"""The centres of its bins, in m/s."""
TABLES = (
    "WS frequency",
    "WS Weibull",
    "Ambient Mean TI",
    "SD TI",
    "Extreme Ambient TI",
    "Temperature",
    "Shear",
    "Inflow Angle",
    "CcT",
)


class WindTables(NamedTuple):
    """The wind at one place. Rows are the sectors clockwise from north, and then all together."""

    frequency: Array
    intensity: Array
    spread: Array
    """All `[row, speed]`, as fractions."""
    weibull: Weibull
    shear: Array
    inflow_angle: Array
    """Degrees, upwards."""
    records: Array | None = None
    highest_intensity: Array | None = None


class DeviceEntry(NamedTuple):
    x: float
    y: float
    ground: float
    height: float
    wind: WindTables


class TurbineEntry(NamedTuple):
    place: DeviceEntry
    model: str
    rated_kw: float
    diameter: float
    data_source: str
    extreme_wind: float
    extreme_gust: float
    air_density: float
    mean_speed: float
    complexity_factor: float


def format_site_conditions(
    name: str,
    crs: str | None,
    date: str,
    masts: Mapping[str, DeviceEntry],
    turbines: Mapping[str, TurbineEntry],
) -> str:
    """Return the file's JSON. What is not known is null, an empty table or an empty text."""
    winds = {key: each.wind for key, each in masts.items()}
    winds |= {key: each.place.wind for key, each in turbines.items()}
    tables = {key: _tables(wind) for key, wind in winds.items()}
    form = {
        "DEF version": "1.1",
        "Meta Data": {
            "Number of wind direction sectors": SECTORS,
            "Wind speed bin width": 1,
            "Number of measurement devices": len(masts),
            "Measurement device IDs": list(masts),
            "Number of wind turbines": len(turbines),
            "Wind turbine IDs": list(turbines),
        },
        "Project Information": _project(name, crs, date),
        "Turbine Layout Summary": {key: _turbine(name, each) for key, each in turbines.items()},
        "Measurement Device Summary": {
            key: {**_position(each), "Measurement Device Height": each.height}
            for key, each in masts.items()
        },
    }
    for title in TABLES:
        form[title] = {key: own[title] for key, own in tables.items() if title in own}
    return json.dumps(_for_json(form), allow_nan=False) + "\n"


def _project(name: str, crs: str | None, date: str) -> dict[str, object]:
    datum = CRS(crs).geodetic_crs if crs else None
    return {
        "Project name": name,
        "Project owner": "",
        "Project number": None,
        "Name": "",
        "Date": date,
        "Revision number": 0,
        "Reason for revision": "",
        "Country & state": "",
        "Turbine Coordinates Datum": datum.name if datum else "",
        "Turbine Coordinates Projection": crs_name(crs) if crs else "local, in metres",
        "Accompanying report file name": "",
        "Accompanying report revision number": "",
    }


def _position(entry: DeviceEntry) -> dict[str, float]:
    return {
        "Easting or Longitude": entry.x,
        "Northing or Latitude": entry.y,
        "Ground Elevation": entry.ground,
    }


def _turbine(project: str, entry: TurbineEntry) -> dict[str, object]:
    wind = entry.place.wind
    return {
        "Project Name": project,
        **_position(entry.place),
        "Wind Turbine Manufacturer": "",
        "Model": entry.model,
        "Rated Power": entry.rated_kw / 1000,
        "Rotor Diameter": entry.diameter,
        "Hub Height": entry.place.height,
        "Data Source": entry.data_source,
        "Ve50": entry.extreme_gust,
        "V50": entry.extreme_wind,
        "COV": None,
        "Air Density": entry.air_density,
        "Annual Average Wind Speed": entry.mean_speed,
        "Weibull Scale Parameter": wind.weibull.scale[-1],
        # The format's own key ends in a space.
        "Weibull Shape Parameter ": wind.weibull.shape[-1],
        "CCT": entry.complexity_factor,
        "Annual Mean Wind Shear": wind.shear[-1],
        # Fractions here, and per cent in the tables.
        "TI15": wind.intensity[-1, 15],
        "Sigma I": wind.spread[-1, 15],
        "Inflow Angle": wind.inflow_angle[-1],
    }


def _tables(wind: WindTables) -> dict[str, dict[str, object]]:
    (scale, shape), angles = wind.weibull, wind.inflow_angle
    records = {} if wind.records is None else {"WS number of samples": wind.records}
    tables: dict[str, dict[str, object]] = {
        "WS frequency": {"WS frequency": 100 * wind.frequency[:-1], **records},
        "WS Weibull": {
            "WS Weibull scale parameter all directions": scale[-1],
            "WS Weibull shape parameter all directions": shape[-1],
            "WS Weibull scale parameter": scale[:-1],
            "WS Weibull shape parameter": shape[:-1],
            "WS Weibull frequency": 100 * wind.frequency[:-1].sum(axis=1),
        },
        "Ambient Mean TI": {
            "Ambient mean TI all directions": 100 * wind.intensity[-1],
            "Ambient mean TI": 100 * wind.intensity[:-1],
        },
        "SD TI": {"SD TI all directions": 100 * wind.spread[-1], "SD TI": 100 * wind.spread[:-1]},
        "Shear": {"Shear all directions": wind.shear[-1], "Directional shear": wind.shear[:-1]},
        "Inflow Angle": {
            "Inflow angle all directions": angles[-1],
            "Inflow angle max": angles[np.abs(angles).argmax()],
            "Directional Inflow angle": angles[:-1],
        },
    }
    if wind.highest_intensity is not None:
        tables["Extreme Ambient TI"] = {"Extreme ambient TI": 100 * wind.highest_intensity}
    return tables


def _for_json(value: object) -> object:
    """Return plain lists and floats of six decimals, with None for what is not finite."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, dict):
        return {key: _for_json(each) for key, each in value.items()}
    if isinstance(value, list):
        return list(map(_for_json, value))
    if isinstance(value, float):
        return round(value, 6) + 0.0 if math.isfinite(value) else None
    return value
