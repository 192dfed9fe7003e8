"""What a site measured, beside what the models predict of it."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from terrainwind._arrays import Array


def mean_absolute(errors: Array) -> float:
    return float(np.abs(errors).mean())


def rms(errors: Array) -> float:
    return float(np.sqrt(np.mean(np.square(errors))))


class Survey(NamedTuple):
    """Places that were measured at one height in one climate, so that each can predict the rest."""

    xy: Array
    height: float
    miss: Array
    """By place: the logarithm of the predicted mean speed over the measured one."""
    speeds: Array
    """`[direction, place]`: the modelled speed over that of the site's reference."""
    directions: Array = np.zeros(1)
    weights: Array = np.ones(1)


class Comparison(NamedTuple):
    measured: Array
    predicted: Array
    baseline: Array
    """What a simple method predicts."""
    norm: Callable[[Array], float] = rms
    peer: Array | None = None
    """What PyWake predicts."""
    surveys: Sequence[Survey] = ()

    @property
    def errors(self) -> Array:
        return np.asarray(self.predicted - self.measured)

    @property
    def error(self) -> float:
        return self.norm(self.errors)

    def error_of(self, other: Array | None) -> float:
        return np.nan if other is None else self.norm(other - self.measured)
