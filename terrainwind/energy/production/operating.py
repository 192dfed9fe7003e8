"""The long-term yield of operating turbines, and the reference that it is found with."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from terrainwind._arrays import Array
from terrainwind.turbine.production import Production
from terrainwind.wind.series import WindSeries

STOPS, CURTAILMENT, ICING = "availability", "curtailment", "environmental"
"""What records can show of the losses, by the names of their categories."""


class LongReference(NamedTuple):
    series: WindSeries
    shift: float | None
    """Seconds to add to its clock, if the case says."""


class MonthlyEnergy(NamedTuple):
    """By `[turbine, period]`, in the time that has records."""

    seconds: Array
    """`[period]`: its start."""
    measured: Array
    lost: Array
    """Both in MWh."""
    states: Array
    """With a last axis of each `State`'s share of the time."""


class ScadaFindings(NamedTuple):
    states: Array
    """`[turbine, record]`."""
    clock: float | None
    """Seconds by which the turbines' clock is ahead of the reference's."""
    vanes: Array
    """`[turbine, month]` in degrees."""
    has_wake_north: bool
    by_sector: Array
    """`[measured or modelled, turbine, sector]`: MWh in normal operation, before any correction."""
    slopes: Array
    """`[turbine, sector]`: the change of those MWh with the logarithm of the speed."""
    anomalies: Array
    """`[turbine, sector]`: the logarithm of the speed over the flow's, less the turbine's mean."""


@dataclass(frozen=True, eq=False)
class OperatingYield:
    """What one timeline of production tells of the long term.

    Attributes:
        production: The records.
        power: Each turbine's long-term mean kW, without the losses that the records show.
        losses: Those losses, each as every turbine's share of `power`.
        is_availability_known: If not, only the larger stops are among the losses.
        years: The years of measurement that the long term is worth.
        error: The relative standard error of the farm's energy, from the fit to the reference.
        correlation: That of the farm's wind or energy with the reference.
        series: The long-term wind for which flow and wakes give the production.
    """

    production: Production
    power: Array
    losses: Mapping[str, Array]
    is_availability_known: bool
    years: float
    error: float = 0.0
    correlation: float | None = None
    series: WindSeries | None = None
    monthly: MonthlyEnergy | None = None
    scada: ScadaFindings | None = None


def yearly_waves(seconds: Array) -> Array:
    """Return the cosine and the sine of the time of year, as `[2, time]`."""
    angle = 2 * np.pi * seconds / (365.2425 * 86400)
    return np.array([np.cos(angle), np.sin(angle)])


SEASONAL_ERROR = 0.12
"""How far a reference errs in the energy of one season, before production corrects that."""


def unseen_seasons(months: Array) -> float:
    """Return the relative error of a year's energy that is known in only some calendar months."""
    return SEASONAL_ERROR * (1 - len(np.unique(months.astype(int) % 12)) / 12)
