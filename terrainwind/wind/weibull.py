"""Weibull distributions of wind speed."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.special import digamma, gamma, gammaln

from terrainwind._arrays import Array

_SHAPES = np.geomspace(50, 0.5, 2000)
_ENERGY_PATTERN = gamma(1 + 3 / _SHAPES) / gamma(1 + 1 / _SHAPES) ** 3
_NEWTON_STEPS = 30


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
    def of_wind_atlas(cls, mean: Array, mean_cube: Array, share_above_mean: Array) -> Weibull:
        """The European Wind Atlas's fit, which keeps the power density and that share.

        With `t = 3 / k` it solves `t ln(-ln F) - ln Gamma(1 + t) = ln(m1^3 / m3)`. That is concave
        in `t`, so Newton's steps from the largest `t` never overshoot.
        """
        mean, mean_cube = np.maximum(mean, 1e-3), np.maximum(mean_cube, 1e-9)
        slope = np.log(-np.log(np.clip(share_above_mean, 1e-6, 1 - 1e-6)))
        pattern, bounds = np.log(mean**3 / mean_cube), (3 / _SHAPES[0], 3 / _SHAPES[-1])
        t = np.full(np.shape(pattern), bounds[1])
        for _ in range(_NEWTON_STEPS):
            miss = t * slope - gammaln(1 + t) - pattern
            step = np.minimum(miss, 0) / np.minimum(slope - digamma(1 + t), -1e-9)
            t, before = np.clip(t - step, *bounds), t
            if np.abs(t - before).max() < 1e-7:
                break
        return cls(np.cbrt(mean_cube / gamma(1 + t)), 3 / t)

    @classmethod
    def from_mean(cls, mean: Array, shape: Array) -> Weibull:
        """`A = mean / Gamma(1 + 1 / k)`."""
        return cls(mean / gamma(1 + 1 / shape), shape)

    def valid_where(self, has_wind: Array) -> Weibull:
        """Give sectors without wind A = 1 and k = 2, so that they are still distributions."""
        return Weibull(np.where(has_wind, self.scale, 1.0), np.where(has_wind, self.shape, 2.0))

    def moment(self, order: int) -> Array:
        """The mean of `u^n`, which is `A^n Gamma(1 + n / k)`, in (m/s)^n."""
        return self.scale**order * gamma(1 + order / self.shape)

    def share_above(self, speed: Array | float) -> Array:
        """Return the share of the time above speeds that broadcast against the distributions."""
        return np.asarray(np.exp(-((speed / self.scale) ** self.shape)))

    def share_below(self, speeds: Array) -> Array:
        """`[distribution, speed]`."""
        return -np.expm1(-((speeds / self.scale[:, None]) ** self.shape[:, None]))
