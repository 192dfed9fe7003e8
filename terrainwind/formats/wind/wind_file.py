"""What a wind file gives."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from terrainwind._arrays import Array
from terrainwind.wind.weibull import Weibull


@dataclass(frozen=True, eq=False)
class WindFile:
    """Sectors with Weibull parameters, or discrete cases with a speed."""

    direction: Array
    frequency: Array
    speed: Array | None = None
    weibull: Weibull | None = None
    height: float | None = None
    position: tuple[float, float] | None = None
    notes: list[str] = field(default_factory=list)
    """What was left out, for the user to know."""


def fitted(speeds: Array, weights: Array, width: Array | float = 0.0) -> Weibull:
    """Weibull parameters by sector, for weights `[sector, speed]` spread evenly over bins."""
    total = np.maximum(weights.sum(axis=1), 1e-300)
    mean, cube = (
        weights @ speeds / total,
        weights @ (speeds**3 + speeds * np.square(width) / 4) / total,
    )
    scale, shape = Weibull.from_moments(mean, cube)
    # A sector without wind has no weight, but must still be a valid distribution.
    return Weibull(np.where(mean > 0, scale, 1.0), np.where(mean > 0, shape, 2.0))
