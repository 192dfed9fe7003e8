"""One turbine from a windIO file or from FLORIS's library."""

from pathlib import Path

import numpy as np

from terrainwind._arrays import Array
from terrainwind.errors import InputError
from terrainwind.formats.kinds import split_selector
from terrainwind.formats.reading import Reading, listed
from terrainwind.formats.turbines.turbine_file import TurbineFile, checked_curve
from terrainwind.formats.yaml_file import YamlNode
from terrainwind.turbine.curves import TOP_SPEED
from terrainwind.wind.air import SEA_LEVEL_DENSITY

_CURVE_STEP = 0.1
_PERFORMANCE = "power_curve Cp_curve Ct_curve rated_power rated_wind_speed cutin_wind_speed cutout_wind_speed generator_efficiency"


def read_yaml_turbine(path: Path, _: float | None = None) -> TurbineFile:
    """Read a turbine's own file, or a farm's. `farm.yaml#1` takes one of several types."""
    path, wanted = split_selector(path)
    types, farms = dict[str, YamlNode](), YamlNode.of(path).within("wind_farm").items()
    for number, farm in enumerate((each.within("turbines") for each in farms), 1):
        keys = farm["turbine_types"].names if "turbine_types" in farm else [None]
        for key in keys:
            own = farm if key is None else farm["turbine_types"][key]
            # Farms may share a type.
            if all(own.value != each.value for each in types.values()):
                names = [str(number)] * (len(farms) > 1) + [str(key)] * (key is not None)
                types[".".join(names)] = own
    if len(types) != 1 or (wanted and "" not in types):
        if wanted not in types:
            raise InputError(
                f'{path} has the turbine types {listed(types)}. Name one, as in "{path.name}#{next(iter(types), 0)}".'
            )
        types = {wanted: types[wanted]}
    [turbine] = types.values()
    if "power_thrust_table" in turbine:
        return _floris(turbine)
    if "performance" not in turbine:
        raise InputError(
            f"{path} has no 'performance' and no 'power_thrust_table'. Name the windIO or FLORIS file of one turbine."
        )
    return _windio(turbine)


def _rotor_watts(coefficient: Array, density: float, diameter: float, speed: Array) -> Array:
    """Return the rotor's power in W, `Cp rho A u^3 / 2`."""
    return coefficient * density * np.pi / 8 * diameter**2 * speed**3


def _floris(turbine: YamlNode) -> TurbineFile:
    """Read a FLORIS turbine. Version 4 tabulates kW, and version 3 a power coefficient."""
    table, diameter = turbine["power_thrust_table"], turbine["rotor_diameter"].number()
    if "power" not in table:
        raise InputError(
            f"{turbine.path} keeps its curves in another file, for several conditions. Save one of them as a table of speed, power and ct."
        )
    speed, power = _columns(table, "wind_speed", "power")
    density = table.number_or("ref_air_density", turbine.number_or("ref_density_cp_ct", 0)) or None
    is_old = "thrust_coefficient" not in table and power.max() < 1
    _, thrust = _columns(table, "wind_speed", "thrust" if is_old else "thrust_coefficient")
    if is_old:
        coefficient = turbine.number_or("generator_efficiency", 1) * power
        power = _rotor_watts(coefficient, density or SEA_LEVEL_DENSITY, diameter, speed) / 1000
    # Its tables go on with zeros beyond the cut-out.
    cut_out = float(speed[power > 0].max(initial=0))
    return TurbineFile(
        str(turbine["turbine_type"].value) if "turbine_type" in turbine else None,
        diameter,
        [turbine["hub_height"].number()],
        {density: checked_curve(turbine.path, speed, power, thrust, 0, cut_out)},
        Reading("FLORIS turbine"),
        cut_out < speed[-1],
    )


def _windio(turbine: YamlNode) -> TurbineFile:
    """Read a windIO turbine with a power curve, a Cp curve or the cubic of IEA Task 37."""
    performance, diameter = turbine["performance"], turbine["rotor_diameter"].number()
    low = performance.number_or("cutin_wind_speed", 0)
    high = performance.number_or("cutout_wind_speed", TOP_SPEED)
    thrust_speed, thrust = _table(performance, "Ct")
    is_rotor_power = False
    if "power_curve" in performance:
        given, watts = _table(performance, "power")
        speed = np.union1d(given, thrust_speed.clip(given[0], given[-1]))
        watts, source = np.interp(speed, given, watts), "power_curve, in W"
    elif "Cp_curve" in performance:
        # Power, not its coefficient, is what is level between the points above rated speed.
        speed, coefficient = _table(performance, "Cp")
        coefficient = performance.number_or("generator_efficiency", 1) * coefficient
        watts = _rotor_watts(coefficient, SEA_LEVEL_DENSITY, diameter, speed)
        watts, source = np.minimum(watts, performance.number_or("rated_power", np.inf)), "Cp_curve"
        is_rotor_power = not ("rated_power" in performance or "generator_efficiency" in performance)
    else:
        rated = performance["rated_wind_speed"].number()
        if not 0 <= low < rated <= high <= TOP_SPEED:
            raise performance.error("needs speeds that rise from cut-in to rated to cut-out")
        speed = np.union1d(np.arange(low, high, _CURVE_STEP).round(6), [rated, high])
        rise = np.minimum((speed - low) / (rated - low), 1) ** 3
        watts, source = performance["rated_power"].number() * rise, "a cubic up to rated_power"
    thrust = np.interp(speed, thrust_speed, thrust)
    reading = Reading("windIO turbine", {"Power": f"from {source}"})
    reading.note_unused(str(key) for key in performance.names if key not in _PERFORMANCE.split())
    return TurbineFile(
        turbine.text_or("name", "") or None,
        diameter,
        [turbine["hub_height"].number()],
        {None: checked_curve(turbine.path, speed, watts / 1000, thrust, low, high)},
        reading,
        high <= speed[-1],
        is_rotor_power=is_rotor_power,
    )


def _table(performance: YamlNode, name: str) -> tuple[Array, Array]:
    return _columns(performance[f"{name}_curve"], f"{name}_wind_speeds", f"{name}_values")


def _columns(table: YamlNode, speeds: str, values: str) -> tuple[Array, Array]:
    speed, value = table[speeds].numbers(), table[values].numbers()
    if speed.ndim != 1 or speed.shape != value.shape or np.any(np.diff(speed) < 0):
        raise table.error(f"needs rising {speeds}, and as many {values}")
    return speed, value
