"""Power and thrust curves from a table."""

import re
from pathlib import Path

import numpy as np

from terrainwind.errors import InputError
from terrainwind.formats.headings import plain
from terrainwind.formats.reading import Reading
from terrainwind.formats.table import Table, read_table
from terrainwind.formats.text import require_size
from terrainwind.formats.turbines.turbine_file import (
    LARGEST_TURBINE_FILE,
    TurbineFile,
    stand_in_thrust,
)
from terrainwind.formats.units import POWER, SPEED
from terrainwind.turbine.curves import TOP_SPEED, Curve

_REQUIRED = {
    "speed": ("ws", "wind_speed", "u", "v", "velocity", "wind", "hub_wind_speed"),
    "power": ("p", "power_output", "electrical_power", "active_power", "output"),
}
_OPTIONAL = {
    "ct": ("thrust_coefficient", "thrust_coeff", "c_t"),
    "density": ("air_density", "rho"),
}
_HARMLESS = re.compile(r"cp|powercoef|thrust|rpm|rotor|pitch|tsr|torque|noise|sound|index|bin|$")


def read_curve(path: Path, thrust_coefficient: float | None) -> TurbineFile:
    """`thrust_coefficient` stands in for a missing thrust column."""
    require_size(path, path.stat().st_size, LARGEST_TURBINE_FILE)
    table = read_table(path, _REQUIRED, _OPTIONAL)
    speed, power = table.measured("speed", SPEED), table.measured("power", POWER)
    if len(speed) < 2 or power.max() <= 0:
        raise InputError(f"{path} needs at least two rows, and some power above zero.")
    table.require(
        "speed", (speed >= 0) & (speed < TOP_SPEED), f"must be from 0 to {TOP_SPEED:g} m/s"
    )
    table.require(
        "speed", np.diff(speed, prepend=-1) > 0, "is not above the speed before it. Sort the rows"
    )
    table.require("power", power >= -0.05 * power.max(), "is far below zero. Correct it")
    columns = f"{table.described('speed', SPEED)}; {table.described('power', POWER)}"
    reading = Reading("power curve, as a table", {"Columns": columns})
    if "ct" in table:
        percent = "%" in table.heading("ct").text + table.heading("ct").set_apart
        thrust = table.numbers("ct") / (100 if percent else 1)
        table.require("ct", (thrust >= 0) & (thrust <= 2), "must be a coefficient from 0 to 2")
        reading.facts["Columns"] += f"; {table.described('ct')}"
    else:
        thrust = stand_in_thrust(path, len(speed), thrust_coefficient, reading)
    unknown = (each.text for each in table.others() if not _HARMLESS.match(plain(each.text)))
    reading.warn_of_unused("columns", unknown)
    curve = Curve.tabulated(speed, power, thrust)
    return TurbineFile(None, None, [], {_density(table): curve}, reading)


def _density(table: Table) -> float | None:
    if "density" not in table:
        return None
    density = table.numbers("density")
    holds = (density == density[0]) & (density >= 0.6) & (density <= 1.6)
    table.require("density", holds, "must be one air density, from 0.6 to 1.6 kg/m3, in every row")
    return float(density[0])
