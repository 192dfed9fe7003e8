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
    """Weibull distributions of the wind speed.

    The share of the time above a speed `u`, and the mean of `u^n`, are::

        P(U > u) = exp(-(u / A)^k)
        mean(u^n) = A^n Gamma(1 + n / k)

    Args:
        scale: A in m/s, of any shape.
        shape: k, of the same shape.
    """

    scale: Array
    shape: Array

    @classmethod
    def from_moments(cls, mean: Array, mean_cube: Array) -> Weibull:
        """Fit the distributions that keep the mean speed and the power density.

        k follows from the energy pattern factor, and is from 0.5 to 50, which steady wind gets::

            mean_cube / mean^3 = Gamma(1 + 3 / k) / Gamma(1 + 1 / k)^3
            A = mean / Gamma(1 + 1 / k)

        Args:
            mean: The mean speed in m/s, of any shape.
            mean_cube: The mean of `u^3` in m3/s3, of the same shape.

        Returns:
            One distribution for each mean.
        """
        mean = np.maximum(mean, 1e-3)
        shape = np.interp(mean_cube / mean**3, _ENERGY_PATTERN, _SHAPES)
        return cls.from_mean(mean, shape)

    @classmethod
    def from_wind_atlas_fit(cls, mean: Array, mean_cube: Array, share_above_mean: Array) -> Weibull:
        """Fit the distributions that keep the power density and the time above the mean.

        This is the fit of the European Wind Atlas, as in WAsP. With `t = 3 / k`::

            t ln(-ln F) - ln Gamma(1 + t) = ln(mean^3 / mean_cube)
            A^3 = mean_cube / Gamma(1 + t)

        The first is concave in `t`, so Newton's steps from the largest `t` never overshoot.

        Args:
            mean: The mean speed in m/s, of any shape.
            mean_cube: The mean of `u^3` in m3/s3, of the same shape.
            share_above_mean: `F`, the share of the time above the mean speed.

        Returns:
            One distribution for each mean, with k from 0.5 to 50.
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
        """Make distributions from their mean speed and k, by `A = mean / Gamma(1 + 1 / k)`."""
        return cls(mean / gamma(1 + 1 / shape), shape)

    def valid_where(self, has_wind: Array) -> Weibull:
        """Give sectors without wind A = 1 and k = 2, so that they are still distributions."""
        return Weibull(np.where(has_wind, self.scale, 1.0), np.where(has_wind, self.shape, 2.0))

    def moment(self, order: int) -> Array:
        """Return the mean of `u^order`, in (m/s)^order."""
        return self.scale**order * gamma(1 + order / self.shape)

    def share_above(self, speed: Array | float) -> Array:
        """Return the share of the time above speeds that broadcast against the distributions."""
        return np.asarray(np.exp(-((speed / self.scale) ** self.shape)))

    def share_below(self, speeds: Array) -> Array:
        """Return the cumulative distribution at speeds in m/s, as `[distribution, speed]`."""
        return -np.expm1(-((speeds / self.scale[:, None]) ** self.shape[:, None]))
