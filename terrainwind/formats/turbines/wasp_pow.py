"""WAsP's old .pow: a name, the hub height and the diameter, two factors, and the curve."""

from __future__ import annotations

from pathlib import Path

import numpy as np

from terrainwind.formats.kinds import KINDS
from terrainwind.formats.reading import Reading
from terrainwind.formats.records import Records
from terrainwind.formats.turbines.turbine_file import (
    LARGEST_TURBINE_FILE,
    TurbineFile,
    checked_curve,
    stand_in_thrust,
)


def read_pow(path: Path, thrust_coefficient: float | None) -> TurbineFile:
    """Any line may end in a remark. The factors turn the columns into m/s and W."""
    records = Records(path, titled=True, largest=LARGEST_TURBINE_FILE)
    height, diameter, *_ = _numbers(records, "the hub height and the rotor diameter", 2)
    speed_factor, power_factor, *_ = _numbers(records, "the factors on speed and on power", 2)
    rows = [_numbers(records, "a speed and its power", 2)[:3]]
    while records:
        rows.append(_numbers(records, "a row like the first", len(rows[0]))[: len(rows[0])])
    speed, power, *rest = np.transpose(rows)
    reading = Reading(KINDS[".pow"].name)
    thrust = rest[0] if rest else stand_in_thrust(path, len(rows), thrust_coefficient, reading)
    curve = checked_curve(path, speed * speed_factor, power * power_factor / 1000, thrust)
    name = records.title.partition("\n")[0].strip() or None
    return TurbineFile(name, diameter, [height], {None: curve}, reading)


def _numbers(records: Records, what: str, fewest: int) -> list[float]:
    values = records.leading(what)
    if len(values) < fewest:
        raise records.error(f"expected {what}")
    return values
