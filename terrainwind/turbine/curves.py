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
    """Between `knots[n]` and the next, `pieces[n]` holds four coefficients of power in kW and two
    of thrust coefficient, in rising powers of the speed past the knot. Outside, both are zero.
    """

    knots: Array
    pieces: Array

    @classmethod
    def tabulated(cls, speed: Array, power: Array, thrust: Array) -> Curve:
        """Linear between rows of m/s at the hub, kW and CT, up to and including the last."""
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
        """`P_r ((u - origin) / (u_r - origin))^3` from cut-in, then `P_r` until cut-out.

        The one thrust coefficient holds below cut-in too, as in the studies that use such curves.
        """
        scale, start = rated_power / (rated_speed - origin) ** 3, cut_in - origin
        rising = [*(scale * np.array([start**3, 3 * start**2, 3 * start, 1])), thrust, 0]
        rated = [rated_power, 0, 0, 0, thrust, 0]
        idle = [0, 0, 0, 0, thrust, 0]
        knots = np.array([0, cut_in, rated_speed, cut_out], float)
        return cls(knots, np.array([idle, rising, rated]))

    def at(self, speed: Array) -> tuple[Array, Array]:
        """kW and CT, at hub speeds in m/s from the first knot to before the last."""
        piece = np.searchsorted(self.knots, speed, side="right") - 1
        piece = np.clip(piece, 0, len(self.pieces) - 1)
        past_knot = (speed - self.knots[piece])[:, None]
        terms = self.pieces[piece] * past_knot ** np.array([0, 1, 2, 3, 0, 1])
        return terms[:, :4].sum(axis=1), terms[:, 4:].sum(axis=1)

    def thrust(self, speed: Array) -> Array:
        """CT at hub speeds of any shape and size."""
        _, thrust = self.at(speed.ravel())
        runs = (speed >= self.knots[0]) & (speed < self.knots[-1])
        return np.maximum(thrust, 0).reshape(speed.shape) * runs

    @cached_property
    def rated_speed(self) -> float:
        """The m/s at which it first comes within a hundredth of its rated power."""
        speed = np.linspace(self.knots[0], self.knots[-1], 2000, endpoint=False)
        power, _ = self.at(speed)
        return float(speed[np.argmax(power >= 0.99 * power.max())])

    @property
    def cut_out(self) -> float:
        """m/s at the hub."""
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
