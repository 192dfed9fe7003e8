"""What a turbine file gives."""

from __future__ import annotations

from pathlib import Path
from typing import NamedTuple

import numpy as np

from terrainwind._arrays import Array
from terrainwind.errors import InputError
from terrainwind.turbine.curves import TOP_SPEED, Curve


class TurbineFile(NamedTuple):
    name: str | None
    diameter: float | None
    hub_heights: list[float]
    curves: dict[float | None, Curve]
    """By the air density that each holds for, or None if the file does not say."""


def checked_curve(
    path: Path, speed: Array, power: Array, thrust: Array, cut_in: float, cut_out: float
) -> Curve:
    """From a table in m/s and kW, cut to the speeds at which the turbine runs."""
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
            f"{path} needs power above zero between cut-in and cut-out, and thrust coefficients from 0 to 2."
        )
    running = np.unique(speed.clip(max(cut_in, 0), min(cut_out, TOP_SPEED - 1)))
    return Curve.tabulated(
        running, np.interp(running, speed, power), np.interp(running, speed, thrust)
    )
