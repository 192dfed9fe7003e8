"""Power and thrust as piecewise polynomials, which hold cubic and tabulated curves exactly."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from terrainwind._arrays import Array

TOP_SPEED = 64.0
"""m/s. No turbine runs above it."""


@dataclass(frozen=True, eq=False)
class Curve:
    """A turbine's power curve and thrust curve, as piecewise polynomials.

    Between `knots[n]` and the next, `pieces[n]` holds four coefficients of power in kW and two
    of the thrust coefficient, in rising powers of the speed past the knot. Outside, both are zero.
    """

    knots: Array
    pieces: Array

    @classmethod
    def tabulated(cls, speed: Array, power: Array, thrust: Array) -> Curve:
        """Interpolate linearly between rows of m/s, kW and CT, up to and including the last."""
        pieces = np.zeros((len(speed) - 1, 6))
        pieces[:, 0], pieces[:, 1] = power[:-1], np.diff(power) / np.diff(speed)
        pieces[:, 4], pieces[:, 5] = thrust[:-1], np.diff(thrust) / np.diff(speed)
        return cls(np.append(speed[:-1], speed[-1] + 1e-9), pieces)

    @classmethod
    def cubic(
        cls,
        rated_power: float,
        rated_speed: float,
        cut_in: float,
        cut_out: float,
        thrust: float,
        origin: float = 0.0,
    ) -> Curve:
        """Make an idealized curve, with cubic power and a constant thrust coefficient.

        The thrust coefficient holds below cut-in too, as in the studies that use such curves::

            P = P_r ((u - origin) / (u_r - origin))^3    from cut-in to u_r
            P = P_r                                      from u_r to cut-out

        Args:
            rated_power: `P_r` in kW.
            rated_speed: `u_r` in m/s.
            cut_in: The cut-in speed in m/s.
            cut_out: The cut-out speed in m/s.
            thrust: The thrust coefficient CT.
            origin: The speed in m/s at which the cubic is zero. IEA Task 37 has the cut-in.

        Returns:
            The curve.
        """
        scale, start = rated_power / (rated_speed - origin) ** 3, cut_in - origin
        rising = [*(scale * np.array([start**3, 3 * start**2, 3 * start, 1])), thrust, 0]
        rated = [rated_power, 0, 0, 0, thrust, 0]
        idle = [0, 0, 0, 0, thrust, 0]
        knots = np.array([0, cut_in, rated_speed, cut_out], float)
        return cls(knots, np.array([idle, rising, rated]))

    def at(self, speed: Array) -> tuple[Array, Array]:
        """Return the power in kW and CT, at hub speeds in m/s from the first knot to the last."""
        piece = np.searchsorted(self.knots, speed, side="right") - 1
        piece = np.clip(piece, 0, len(self.pieces) - 1)
        past_knot = (speed - self.knots[piece])[:, None]
        terms = self.pieces[piece] * past_knot ** np.array([0, 1, 2, 3, 0, 1])
        return terms[:, :4].sum(axis=1), terms[:, 4:].sum(axis=1)

    def power(self, speed: Array) -> Array:
        """Return kW at hub speeds of any shape, with zero where the turbine does not run."""
        return self._running(speed)[0]

    def thrust(self, speed: Array) -> Array:
        """Return CT in the same way."""
        return np.maximum(self._running(speed)[1], 0)

    def _running(self, speed: Array) -> Array:
        runs = (speed >= self.knots[0]) & (speed < self.knots[-1])
        return np.reshape(self.at(speed.ravel()), (2, *speed.shape)) * runs

    @cached_property
    def rated_speed(self) -> float:
        """The lowest speed in m/s that gives 99% of the rated power."""
        speed = np.linspace(self.knots[0], self.knots[-1], 2000, endpoint=False)
        power, _ = self.at(speed)
        return float(speed[np.argmax(power >= 0.99 * power.max())])

    @property
    def cut_out(self) -> float:
        """The cut-out speed in m/s."""
        return float(self.knots[-1])

    @property
    def largest_thrust(self) -> float:
        """The largest thrust coefficient CT."""
        ends = self.pieces[:, 4] + self.pieces[:, 5] * np.diff(self.knots)
        return float(max(self.pieces[:, 4].max(), ends.max()))

    @property
    def rated_power(self) -> float:
        """The largest power, in kW."""
        width = np.diff(self.knots).round(6)[:, None]
        ends = (self.pieces[:, :4] * width ** np.arange(4)).sum(axis=1)
        return float(max(self.pieces[:, 0].max(), ends.max()))
