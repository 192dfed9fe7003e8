"""One turbine from a windIO file."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path

import numpy as np
import yaml

from terrainwind._arrays import Array
from terrainwind.errors import InputError
from terrainwind.formats.text import read_text
from terrainwind.formats.turbines.turbine_file import TurbineFile, checked_curve
from terrainwind.turbine.curves import TOP_SPEED
from terrainwind.wind.air import SEA_LEVEL_DENSITY

_CURVE_STEP = 0.1


def read_windio_turbine(path: Path) -> TurbineFile:
    """Power from a power curve, a power coefficient, or the cubic of the IEA Task 37 studies."""
    try:
        turbine = yaml.safe_load(read_text(path))
        performance, diameter = turbine["performance"], float(turbine["rotor_diameter"])
        low, high = (
            float(performance.get("cutin_wind_speed", 0)),
            float(performance.get("cutout_wind_speed", TOP_SPEED)),
        )
        thrust_speed, thrust = _table(performance, "Ct")
        if "power_curve" in performance:
            given, watts = _table(performance, "power")
            speed = np.union1d(given, thrust_speed.clip(given[0], given[-1]))
            watts = np.interp(speed, given, watts)
        elif "Cp_curve" in performance:
            given, coefficient = _table(performance, "Cp")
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
        curve = checked_curve(
            path, speed, watts / 1000, np.interp(speed, thrust_speed, thrust), low, high
        )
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


def _table(performance: Mapping[str, Mapping[str, object]], name: str) -> tuple[Array, Array]:
    table = performance[f"{name}_curve"]
    return np.array(table[f"{name}_wind_speeds"], float), np.array(table[f"{name}_values"], float)
