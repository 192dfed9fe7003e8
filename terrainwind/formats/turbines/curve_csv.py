"""Power and thrust curves from a table."""

from pathlib import Path

import numpy as np

from terrainwind.errors import InputError
from terrainwind.formats.table import Table, read_table
from terrainwind.turbine.curves import TOP_SPEED, Curve

_REQUIRED = {
    "speed": ("ws", "wind_speed", "u", "v", "velocity"),
    "power": ("p", "power_w", "power_kw", "power_mw"),
}
_OPTIONAL = {"ct": ("thrust_coefficient", "c_t")}
_KILOWATTS = {"w": 1e-3, "kw": 1.0, "mw": 1e3}


def read_curve(path: Path, thrust_coefficient: float | None) -> Curve:
    """`thrust_coefficient` stands in for a missing thrust column."""
    table = read_table(path, _REQUIRED, _OPTIONAL)
    table.require_unit("speed", "m/s", "m s-1", "mps")
    speed, power = table.numbers("speed"), table.numbers("power") * _kilowatts(table)
    if len(speed) < 2 or power.max() <= 0:
        raise InputError(f"{path} needs at least two rows, and some power above zero.")
    table.require(
        "speed", (speed >= 0) & (speed < TOP_SPEED), f"must be from 0 to {TOP_SPEED:g} m/s"
    )
    table.require(
        "speed", np.diff(speed, prepend=-1) > 0, "is not above the speed before it. Sort the rows"
    )
    table.require("power", power >= -0.05 * power.max(), "is far below zero. Correct it")
    if "ct" in table:
        thrust = table.numbers("ct")
        table.require("ct", (thrust >= 0) & (thrust <= 2), "must be a coefficient from 0 to 2")
    elif thrust_coefficient is None:
        raise InputError(
            f"{path} has no column ct. Add it, or set thrust_coefficient under [turbine]."
        )
    else:
        thrust = np.full(len(speed), thrust_coefficient)
    return Curve.tabulated(speed, power, thrust)


def _kilowatts(table: Table) -> float:
    name = table.heading("power").casefold()
    unit = table.unit("power").casefold() or next(
        (u for u in ("kw", "mw", "w") if name.endswith(u)), "kw"
    )
    if unit not in _KILOWATTS:
        raise InputError(
            f"{table.path}: the column {table.heading('power')!r} must be in W, kW or MW."
        )
    return _KILOWATTS[unit]
