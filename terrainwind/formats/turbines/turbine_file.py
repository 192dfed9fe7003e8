"""What a turbine file gives."""

from __future__ import annotations

from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from terrainwind._arrays import Array
from terrainwind.errors import InputError
from terrainwind.formats.reading import Reading
from terrainwind.turbine.curves import TOP_SPEED, Curve

LARGEST_TURBINE_FILE = 5_000_000
"""Bytes."""


@dataclass(frozen=True)
class TurbineFile:
    name: str | None
    diameter: float | None
    hub_heights: list[float]
    curves: dict[float | None, Curve]
    """By the air density that each holds for, or None if the file does not say."""
    reading: Reading = field(default_factory=Reading)
    states_cut_out: bool = False
    regulation: str | None = None
    """`"pitch"` or `"stall"`, if the file says."""
    is_rotor_power: bool = False
    """From a power coefficient alone, and so before the losses of the drive train."""
    sound_power: tuple[float, ...] | None = None
    """A-weighted dB at its loudest, in the octaves from 63 Hz to 8 kHz."""


def running_rows(speed: Array, power: Array) -> Array:
    """Whether each row counts. A table may draw a cut-in or a cut-out as a step, at one speed."""
    kept = np.append(True, (np.diff(speed) != 0) | (np.diff(power) != 0))
    for row in np.flatnonzero((np.diff(speed) == 0) & (np.diff(power) != 0)):
        if not power[row + 1 :].any():
            kept[row + 1 :] = False
        elif not power[: row + 1].any():
            kept[: row + 1] = False
    return kept


def checked_curve(
    path: Path,
    speed: Array,
    power: Array,
    thrust: Array,
    cut_in: float = 0.0,
    cut_out: float = TOP_SPEED,
) -> Curve:
    """From a table in m/s and kW, cut to the speeds at which the turbine runs."""
    if np.ndim(speed) == 1 and np.shape(speed) == np.shape(power) == np.shape(thrust) != (0,):
        speed, power, thrust = (each[running_rows(speed, power)] for each in (speed, power, thrust))
    if (
        len({np.shape(each) for each in (speed, power, thrust)}) > 1
        or np.ndim(speed) != 1
        or len(speed) < 2
        or not np.isfinite([speed, power, thrust]).all()
        or np.diff(speed).min() <= 0
    ):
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
            f"{path} needs power above zero between cut-in and cut-out, and thrust coefficients from 0 to 2."
        )
    running = np.unique(speed.clip(max(cut_in, 0), min(cut_out, TOP_SPEED - 1)))
    return Curve.tabulated(
        running, np.interp(running, speed, power), np.interp(running, speed, thrust)
    )


def stand_in_thrust(path: Path, count: int, thrust: float | None, reading: Reading) -> Array:
    if thrust is None:
        raise InputError(
            f"{path} has no column ct. Add it, or set thrust_coefficient under [turbine]."
        )
    reading.facts["Thrust"] = f"none in the file, so {thrust:g} at every speed"
    return np.full(count, thrust)


def rows_of(curve: Curve) -> tuple[Array, Array, Array]:
    """The speeds, kW and CT of a tabulated curve."""
    speed = curve.knots.round(8)
    return speed, *curve.at(speed)
