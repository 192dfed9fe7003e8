"""Weibull distributions of wind speed."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.special import gamma, gammainc

from terrainwind._arrays import Array

_SHAPES = np.geomspace(50, 0.5, 2000)
_ENERGY_PATTERN = gamma(1 + 3 / _SHAPES) / gamma(1 + 1 / _SHAPES) ** 3


class Weibull(NamedTuple):
    """The share of the time above a speed `u` is `exp(-(u / A)^k)`."""

    scale: Array
    """A, in m/s."""
    shape: Array
    """k."""

    @classmethod
    def from_moments(cls, mean: Array, mean_cube: Array) -> Weibull:
        """The one that keeps both the mean speed and the power density. Steady wind gets k = 50."""
        mean = np.maximum(mean, 1e-3)
        shape = np.interp(mean_cube / mean**3, _ENERGY_PATTERN, _SHAPES)
        return cls.from_mean(mean, shape)

    @classmethod
    def from_mean(cls, mean: Array, shape: Array) -> Weibull:
        """`A = mean / Gamma(1 + 1 / k)`."""
        return cls(mean / gamma(1 + 1 / shape), shape)

    def moment(self, order: int) -> Array:
        """The mean of `u^n`, which is `A^n Gamma(1 + n / k)`, in (m/s)^n."""
        return self.scale**order * gamma(1 + order / self.shape)

    def band_moments(self, order: int, count: int) -> Array:
        """`[distribution, band]`: what each of so many equally likely bands of speed adds to it."""
        reduced = np.append(-np.log1p(-np.arange(count) / count), np.inf)
        shares = np.diff(gammainc(1 + order / self.shape[:, None], reduced))
        return np.asarray(self.moment(order)[:, None] * shares)

    def share_below(self, speeds: Array) -> Array:
        """`[distribution, speed]`."""
        return np.asarray(-np.expm1(-((speeds / self.scale[:, None]) ** self.shape[:, None])))
