"""Turbines from WAsP .wtg and windIO files."""

from __future__ import annotations

import re
from pathlib import Path
from typing import Any, NamedTuple
from xml.etree import ElementTree

import numpy as np

from terrainwind._arrays import Array
from terrainwind.errors import InputError
from terrainwind.formats.text import read_text
from terrainwind.turbine.curves import TOP_SPEED, Curve
from terrainwind.wind.air import SEA_LEVEL_DENSITY

_CURVE_STEP = 0.1


class TurbineFile(NamedTuple):
    name: str | None
    diameter: float | None
    hub_heights: list[float]
    curves: dict[float | None, Curve]
    """By the air density that each holds for, or None if the file does not say."""


def read_wtg(path: Path) -> TurbineFile:
    """Of several tables for one air density, such as noise modes, the first is taken."""
    text = re.sub(r"^\s*<\?xml.*?\?>", "", read_text(path), flags=re.DOTALL)
    curves: dict[float | None, Curve] = {}
    try:
        root = ElementTree.fromstring(text)
        for table in root.iterfind(".//{*}PerformanceTable"):
            rows = [
                [_number(point, name) for name in ("WindSpeed", "PowerOutput", "ThrustCoEfficient")]
                for point in table.iterfind(".//{*}DataPoint")
            ]
            strategy = table.find("{*}StartStopStrategy")
            limits = (
                (0.0, TOP_SPEED)
                if strategy is None
                else (_number(strategy, "LowSpeedCutIn"), _number(strategy, "HighSpeedCutOut"))
            )
            speed, watts, thrust = np.reshape(rows, (-1, 3)).T
            curves.setdefault(
                _number(table, "AirDensity"), _curve(path, speed, watts / 1000, thrust, *limits)
            )
        heights = [
            float((height.text or "").replace(",", ".")) for height in root.iterfind(".//{*}Height")
        ]
        diameter = _number(root, "RotorDiameter")
    except InputError:
        raise
    except (ElementTree.ParseError, ValueError) as error:
        raise InputError(f"{path} is not a valid .wtg file: {error}. Export it again.") from error
    if not curves:
        raise InputError(f"{path} has no PerformanceTable. Export it again.")
    return TurbineFile(root.get("Description"), diameter, heights, curves)


def _number(element: ElementTree.Element, name: str) -> float:
    for key, value in element.attrib.items():
        if key.lower() == name.lower():
            return float(value.replace(",", "."))
    raise ValueError(f"a {element.tag} has no {name}")


def read_windio_turbine(path: Path) -> TurbineFile:
    """Power from a power curve, a power coefficient, or the cubic of the IEA Task 37 studies."""
    import yaml

    try:
        turbine = yaml.safe_load(read_text(path))
        performance, diameter = turbine["performance"], float(turbine["rotor_diameter"])
        low, high = (
            float(performance.get("cutin_wind_speed", 0)),
            float(performance.get("cutout_wind_speed", TOP_SPEED)),
        )
        thrust = _windio_table(performance, "Ct")
        if "power_curve" in performance:
            given, watts = _windio_table(performance, "power")
            speed = np.union1d(given, thrust[0].clip(given[0], given[-1]))
            watts = np.interp(speed, given, watts)
        elif "Cp_curve" in performance:
            given, coefficient = _windio_table(performance, "Cp")
            # Power, not its coefficient, is what is level between the points above rated speed.
            speed = given
            watts = (
                performance.get("generator_efficiency", 1)
                * coefficient
                * SEA_LEVEL_DENSITY
                * np.pi
                / 8
                * diameter**2
                * speed**3
            )
            watts = np.minimum(watts, float(performance.get("rated_power", np.inf)))
        else:
            rated = float(performance["rated_wind_speed"])
            speed = np.union1d(np.arange(low, high, _CURVE_STEP).round(6), [rated, high])
            watts = (
                float(performance["rated_power"])
                * np.minimum((speed - low) / (rated - low), 1) ** 3
            )
        curve = _curve(path, speed, watts / 1000, np.interp(speed, *thrust), low, high)
        return TurbineFile(
            str(turbine.get("name") or "") or None,
            diameter,
            [float(turbine["hub_height"])],
            {None: curve},
        )
    except InputError:
        raise
    except KeyError as error:
        raise InputError(f"{path} has no {error}. Name the windIO file of one turbine.") from error
    except (yaml.YAMLError, TypeError, ValueError, AttributeError, IndexError) as error:
        raise InputError(
            f"{path} is not a windIO turbine: {' '.join(str(error).split())}. Correct it."
        ) from error


def _windio_table(performance: Any, name: str) -> tuple[Array, Array]:
    table = performance[f"{name}_curve"]
    return np.array(table[f"{name}_wind_speeds"], float), np.array(table[f"{name}_values"], float)


def _curve(
    path: Path, speed: Array, power: Array, thrust: Array, cut_in: float, cut_out: float
) -> Curve:
    if len(speed) < 2 or not np.isfinite([speed, power, thrust]).all() or np.diff(speed).min() <= 0:
        raise InputError(
            f"{path} needs a table of at least two numbers at rising speeds. Correct it."
        )
    if not (
        power.max() > 0
        and thrust.min() >= 0
        and thrust.max() <= 2
        and max(cut_in, speed[0]) < min(cut_out, speed[-1])
    ):
        raise InputError(
            f"{path} needs power above zero between cut-in and cut-out, and thrust coefficients "
            "from 0 to 2."
        )
    running = np.unique(speed.clip(max(cut_in, 0), min(cut_out, TOP_SPEED - 1)))
    return Curve.tabulated(
        running, np.interp(running, speed, power), np.interp(running, speed, thrust)
    )
