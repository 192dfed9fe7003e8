"""Turbines by name, from NREL's public catalogue `turbine-models`."""

import difflib
from importlib import metadata
from pathlib import Path

import numpy as np
import yaml

from terrainwind._arrays import Array
from terrainwind.errors import InputError
from terrainwind.formats import _pandas as pd
from terrainwind.formats.reading import Reading
from terrainwind.formats.tables.headings import slug
from terrainwind.formats.turbines.turbine_file import TurbineFile, checked_curve

PEAK_THRUST = 0.8
"""Of a usual rotor where it is most efficient."""


def catalogue() -> dict[str, Path]:
    """Return each turbine's description by its name. Curves without a size are left out."""
    try:
        files = metadata.files("turbine-models") or ()
    except metadata.PackageNotFoundError:
        raise InputError(
            "the catalogue is not installed, as it needs Python 3.13 or older. Give a curve."
        ) from None
    described = (each for each in files if "specs" in each.parts and each.suffix == ".yaml")
    return {each.stem: Path(each.locate()) for each in described if "ormalized" not in each.stem}


def find_model(name: str) -> Path:
    """Find a turbine by its name, or by words that only its name has."""
    known = catalogue()
    found = [each for each in known if slug(each) == slug(name)] or [
        each for each in known if all(word in each.lower() for word in name.lower().split())
    ]
    if len(found) != 1:
        close = found or difflib.get_close_matches(name, known, 5, 0)
        fault = "fits several turbines" if found else "is not in the catalogue"
        raise InputError(f"{name!r} {fault}. Name one, such as {', '.join(close[:12])}.")
    return known[found[0]]


def read_model(path: Path, thrust_coefficient: float | None) -> TurbineFile:
    about = yaml.safe_load(path.read_bytes())
    table = pd.read_csv(path.parents[2] / "data" / about["power_curve_file"])
    table = (
        table.dropna(subset=["Wind Speed [m/s]", "Power [kW]"]).groupby("Wind Speed [m/s]").max()
    )
    speed, power = table.index.to_numpy(float), table["Power [kW]"].to_numpy(float).clip(0)
    reading = Reading(f"NREL's catalogue turbine-models {metadata.version('turbine-models')}")
    if "Ct [-]" in table and (table["Ct [-]"][power > 0] > 0).all():
        thrust = table["Ct [-]"].fillna(0).to_numpy(float).clip(0, 2)
    elif thrust_coefficient is not None:
        thrust = np.full(len(speed), thrust_coefficient)
        reading.facts["Thrust"] = f"{thrust_coefficient:g} at every speed, from the case"
    else:
        thrust = thrust_from_power(speed, power)
        reading.facts["Thrust"] = "estimated from the power"
        reading.warn("it has no thrust curve, so one is estimated from its power.")
    cut_out = np.nan_to_num(pd.to_numeric(about["cut_out_wind_speed"], errors="coerce"))
    if cut_out > speed[-1] and power[-1]:
        speed, power, thrust = (np.append(each, each[-1]) for each in (speed, power, thrust))
        speed[-1] = cut_out
    curve = checked_curve(path, speed, power, thrust)
    hubs = np.atleast_1d(about["hub_height"] or []).tolist()
    return TurbineFile(
        path.stem, about["rotor_diameter"], hubs, {None: curve}, reading, bool(cut_out)
    )


def thrust_from_power(speed: Array, power: Array) -> Array:
    """Estimate the thrust coefficient by momentum theory, with the induction `a`::

        CT = 4 a (1 - a),    CP = efficiency 4 a (1 - a)^2

    Up to the speed of the best CP the rotor has `PEAK_THRUST`, which sets the efficiency.
    """
    coefficient = power / np.maximum(speed, 1) ** 3
    best = np.argmax(coefficient * (power > 0.1 * power.max()))
    induction = np.linspace(0, (1 - np.sqrt(1 - PEAK_THRUST)) / 2, 100)
    ideal = induction * (1 - induction) ** 2
    share = np.where(speed > speed[best], coefficient / coefficient[best], 1)
    own = np.interp(share, ideal / ideal[-1], induction)
    return np.asarray(4 * own * (1 - own) * (power > 0))
