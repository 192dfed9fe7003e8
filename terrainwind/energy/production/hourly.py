"""Cleaned SCADA records as hourly means, on the clock of the reference."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from terrainwind._arrays import Array
from terrainwind.energy.production import cleaning
from terrainwind.energy.production.cleaning import LOSSES, State
from terrainwind.energy.production.operating import LongReference, MonthlyEnergy
from terrainwind.energy.production.response import Response, row_of
from terrainwind.errors import SettingError
from terrainwind.formats.reading import listed
from terrainwind.turbine.curves import Curve
from terrainwind.turbine.production import HOUR, Production
from terrainwind.wind.long_term import MIN_CONCURRENT, best_shift
from terrainwind.wind.series import MIN_COVERAGE, WindSeries

RUNNING = 0.02
"""Of the rating."""


class Hours:
    """The cleaned records as hourly means, beside the reference. Signals are `[turbine, hour]`."""

    def __init__(
        self,
        production: Production,
        curves: Sequence[Curve],
        response: Response,
        reference: LongReference | None,
    ) -> None:
        self.production, self.curves = production, curves
        self._each = round(HOUR / production.step)
        self.seconds = production.seconds[:: self._each]
        self.months, self.month = np.unique(production.months[:: self._each], return_inverse=True)
        self.rated = np.array([each.rated_power for each in curves])
        self.clock: float | None = None
        self.reference_speed, self.reference_direction = np.full((2, len(self.seconds)), np.nan)
        if reference:
            self._match(reference)
        speed, row = (
            n.repeat(self._each) for n in (self.reference_speed, row_of(self.reference_direction))
        )
        shares = (each[row] for each in response.deepest_wakes())
        self.states = cleaning.states_of(production, curves, speed, shares)
        self.normal_power = self._power_in(State.NORMAL)
        self.curtailed_power = self._power_in(State.CURTAILED)
        if len(few := np.flatnonzero(np.isfinite(self.normal_power).sum(axis=1) < MIN_CONCURRENT)):
            raise SettingError(
                "production",
                "file",
                f"it has under {MIN_CONCURRENT} hours of normal operation for {listed(production.names[n] for n in few.tolist())}. Remove those from the file, or give a longer period.",
            )

    def _match(self, reference: LongReference) -> None:
        """The turbines keep local time or their own, and a reference mostly UTC."""
        series, farm = (
            reference.series,
            self.mean(cleaning.farm_speed(self.production, self.curves)),
        )
        own = WindSeries(farm, farm, self.seconds, HOUR).take(np.isfinite(farm))
        self.clock = best_shift(own, series, 0.0) if reference.shift is None else reference.shift
        series = series.averaged(max(series.step, HOUR))
        time = self.seconds - self.clock
        at = np.maximum(np.searchsorted(series.seconds, time, "right") - 1, 0)
        is_met = (time >= series.seconds[at]) & (time < series.seconds[at] + series.step)
        self.reference_speed = np.where(is_met, series.speed[at], np.nan)
        self.reference_direction = np.where(is_met, series.direction[at], np.nan)

    def mean(self, values: Array) -> Array:
        by_hour = values.reshape(-1, self._each)
        count = np.isfinite(by_hour).sum(axis=1)
        means = np.nansum(by_hour, axis=1) / np.maximum(count, 1).astype(np.float32)
        return np.where(count >= MIN_COVERAGE * self._each, means, np.nan)

    def _power_in(self, state: State) -> Array:
        pairs = zip(self.states, self.production.power, strict=True)
        return np.array([self.mean(np.where(own == state, power, np.nan)) for own, power in pairs])

    def nacelle_speeds(self) -> Array:
        turbines = range(len(self.curves))
        return np.array([self.mean(cleaning.live_speed(self.production, n)) for n in turbines])

    def vanes(self) -> Array:
        """A nacelle follows the wind only while it runs."""
        found = []
        for n, power in enumerate(self.normal_power):
            unit = np.exp(1j * np.radians(cleaning.live_direction(self.production, n)))
            is_running = power > RUNNING * self.rated[n]
            found.append(np.where(is_running, np.angle(self.mean(unit), deg=True), np.nan))
        return np.array(found)

    def energies(self, possible: Array) -> tuple[MonthlyEnergy, Array]:
        """Return the months' energies, and the MWh lost by `[cause, turbine]`.

        `possible` is the kW of normal operation. Where it is not known, the turbine's mean counts.
        """
        month, count = self.month.repeat(self._each), len(self.months)
        measured, lost, states = [], [], []
        for state, power, own in zip(self.states, self.production.power, possible, strict=True):
            cell, size = len(State) * month + state, len(State) * count
            gap = np.where(np.isnan(own), np.nanmean(own), own).repeat(self._each) - np.nan_to_num(
                power
            )
            made, short = (
                np.bincount(cell, np.nan_to_num(n), size).reshape(count, -1) for n in (power, gap)
            )
            measured.append(made[:, : State.FROZEN].sum(axis=1))
            lost.append(short[:, LOSSES])
            states.append(
                np.bincount(cell, None, size).reshape(count, -1) / np.bincount(month)[:, None]
            )
        mwh = self.production.step / HOUR / 1e3
        seconds = self.months.astype("datetime64[s]").astype(float)
        by_month = mwh * np.array(measured), mwh * np.sum(lost, axis=2), np.array(states)
        return MonthlyEnergy(seconds, *by_month), mwh * np.sum(lost, axis=1).T
