"""The parts of a yield's uncertainty, and the energies that will be exceeded."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from terrainwind._arrays import Array
from terrainwind.flow.mesh import signed_angle
from terrainwind.wind.campaign import WindModel

PERIODS = (1, 10, 20)
"""Years."""
OF_ENERGY = ("wakes", "availability", "electrical", "performance", "environmental", "curtailment")
DEFAULT_HORIZONTAL, DEFAULT_VERTICAL = 0.0358, 0.0108
"""DTU's, for a climate whose mast and flow model are not known."""
MODEL_ERRORS = {"atlas": (0.09, 0.14), "mesoscale": (0.08, 0.13), "reanalysis": (0.15, 0.35)}
"""The relative error of the mean speed, on a plain and in mountains.

docs/yield.md has the figures between them.
"""
RUGGED_SLOPE = 0.2
UNRELATED_TURN = 90.0
"""Degrees. Winds so far apart cross other ground, and share no error."""


@dataclass(frozen=True)
class Assumptions:
    """Standard deviations, as shares of the mean speed or of the energy. See docs/yield.md."""

    years: int = 10
    """The period that the P90 is for."""
    # DTU's defaults, as WindKit 2.2 has them.
    measurement: float = 0.0235
    future: float = 0.0021
    wakes: float = 0.0176
    availability: float = 0.02805
    electrical: float = 0.005
    performance: float = 0.02294
    environmental: float = 0.0025
    curtailment: float = 0.0001
    # `python -m benchmarks.fit` fits these to the flow's errors at the field sites.
    distance: float = 0.088
    speed_difference: float = 0.16
    # Customary, or chosen.
    distance_scale: float = 1000.0
    yearly_variability: float = 0.06
    climate_years: float = 5.0
    shear: float = 0.06
    shear_model: float = 0.02
    sensor: float = 0.01
    modelled_wind: float | None = None
    historical: float | None = None
    horizontal: float | None = None
    vertical: float | None = None
    given: tuple[str, ...] = ()
    """The names of the assumptions that the case sets."""

    @property
    def of_energy(self) -> dict[str, float]:
        return {name: getattr(self, name) for name in OF_ENERGY}

    def of_source(self, model: WindModel | None, slope: float) -> float:
        """Return the uncertainty of a wind, measured or modelled on land of this RMS slope."""
        if model is None:
            return self.measurement
        if self.modelled_wind is not None:
            return self.modelled_wind
        plain, mountains = MODEL_ERRORS[model]
        return plain + (mountains - plain) * math.tanh(slope / RUGGED_SLOPE)

    def of_history(self, years: float | None) -> float:
        """Return the uncertainty of the long-term mean, from so many years of wind."""
        if self.historical is not None:
            return self.historical
        return self.yearly_variability / math.sqrt(years or self.climate_years)

    def of_place(self, distance: Array | float, own: Array, at_mast: Array | float) -> Array:
        """Return the relative uncertainty of carrying one wind's speed from a mast to a place.

        With this class's `distance`, `distance_scale` and `speed_difference` as `a`, `L` and `b`::

            sqrt((a (1 - exp(-d / L)))^2 + (b |u - u_mast| / mean(u, u_mast))^2)

        Args:
            distance: `d`, in metres from the mast.
            own: `u`, the modelled speed at the place.
            at_mast: `u_mast`, the modelled speed at the mast at the same height, in the same unit.
        """
        far = self.distance * self._unlikeness(distance)
        difference = 2 * np.abs(own - at_mast) / np.maximum(own + at_mast, 1e-9)
        return np.asarray(np.hypot(far, self.speed_difference * difference))

    def of_places(self, errors: Array, weights: Array, xy: Array) -> float:
        """Return the horizontal uncertainty of a farm, from those of its turbines at `xy` in m.

        They share the error at the mast, which is half of the variance. The other half is their
        own, and is the less alike the further they are apart::

            correlation = 1 - (1 - exp(-d / L))^2 / 2
        """
        correlation = 1 - self._unlikeness(np.linalg.norm(xy[:, None] - xy, axis=-1)) ** 2 / 2
        parts = errors * weights / weights.sum()
        return math.sqrt(parts @ correlation @ parts)

    def _unlikeness(self, distance: Array | float) -> Array:
        return np.asarray(-np.expm1(-np.divide(distance, self.distance_scale)))

    def of_measured_shear(self, lowest: float, highest: float, miss: float) -> float:
        """Return the uncertainty of a measured shear exponent.

        `miss` is how far the flow in use is from the measured one.
        """
        sensors = math.sqrt(2) * self.sensor / math.log(highest / lowest)
        # Heights that are close tell less than is known without them.
        return math.hypot(min(math.hypot(sensors, self.shear_model), self.shear), miss)


def over_rose(errors: Array, weights: Array, directions: Array) -> Array:
    """Return the uncertainty of a mean over directions, whose errors partly cancel.

    The correlation of two directions' errors falls linearly to zero at `UNRELATED_TURN`.

    Args:
        errors: The standard deviations, `[direction, place]`.
        weights: What each counts for. They broadcast with `errors`, and need not add up to one.
        directions: In degrees.
    """
    turn = np.abs(signed_angle(directions[:, None] - directions))
    parts = errors * weights / weights.sum(axis=0)
    return np.sqrt(np.sum(parts * (np.maximum(1 - turn / UNRELATED_TURN, 0) @ parts), axis=0))


def deviations_below(exceeded: float) -> float:
    """Standard deviations under the mean, for what is exceeded with this probability."""
    return NormalDist().inv_cdf(exceeded)


class Uncertainty(NamedTuple):
    """The uncertainty of one turbine's or a farm's energy.

    The parts are independent, and so add in squares.
    """

    sensitivity: float
    """`(dE / E) / (dU / U)`."""
    of_speed: Mapping[str, float]
    of_energy: Mapping[str, float]
    yearly_variability: float
    """The relative deviation of one year's mean speed.

    It is the only part that more years average out.
    """

    def over(self, years: float) -> float:
        """Return the standard deviation of the mean energy of so many years, as a share of the P50.

        It is::

            sqrt(sensitivity^2 (sum(of_speed^2) + yearly_variability^2 / years) + sum(of_energy^2))
        """
        wind = math.hypot(*self.of_speed.values(), self.yearly_variability / math.sqrt(years))
        return math.hypot(self.sensitivity * wind, *self.of_energy.values())

    def exceeded(self, probability: float, years: float) -> float:
        """Return the energy that is exceeded with that probability, as a share of the P50.

        The errors are taken to be normal, so that `P90 / P50 = 1 - 1.282 over(years)`.
        """
        return max(1 - deviations_below(probability) * self.over(years), 0.0)
