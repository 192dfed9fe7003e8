"""Each turbine's power in each record of the masts' series."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from terrainwind._arrays import Array
from terrainwind._jit import kernel
from terrainwind.energy.assessment import Yield
from terrainwind.energy.masts.transfer import MIN_RATIO, place_of
from terrainwind.energy.sweep import LocalWind
from terrainwind.flow.field import Mast
from terrainwind.turbine.lookup import CurveTable, power_and_thrust
from terrainwind.wind.campaign import Campaign
from terrainwind.wind.climate import Climate, nearest_directions
from terrainwind.wind.series import WindSeries, common_step

VALUES_AT_ONCE = 2_000_000


class _Records(NamedTuple):
    """The records of one anemometer in one class of stability, by rising time."""

    time: Array
    """The place in the timeline."""
    row: Array
    speed: Array
    """Both as the model's bins have them, which is at the first mast."""
    share: Array


def timed_levels(campaign: Campaign) -> dict[int, WindSeries]:
    """The series by their place in `levels`. Of several, only those with dates can be joined."""
    levels = campaign.levels
    return {
        number: each.series
        for number, each in enumerate(levels)
        if each.series and each.climate.histogram and (each.series.is_dated or len(levels) == 1)
    }


class PowerInTime:
    """Each turbine's kW after wakes, by record. Where a mast has none, the others stand in."""

    def __init__(self, campaign: Campaign, scored: Yield) -> None:
        self._model, self._local_wind, layout = scored.model, scored.wakes.local_wind, scored.layout
        self._speed_ratio = np.ascontiguousarray(scored.wakes.operation().speed_ratio)
        series = timed_levels(campaign)
        self.timeline = first = next(iter(series.values()))
        """Only its times and weights count."""
        self._weights = np.ones((1, layout.size))
        if len(campaign.levels) == 1:
            self._records = [
                self._located(first, np.arange(len(first.speed)), campaign.datum.climate)
            ]
            return
        step = common_step(*series.values())
        series = {number: each.averaged(step) for number, each in series.items()}
        series = {number: each for number, each in series.items() if each.has_direction.any()}
        seconds = np.unique(np.concatenate([each.seconds for each in series.values()]))
        self.timeline = WindSeries(
            0 * seconds, 0 * seconds, seconds, step, balances_months=first.balances_months
        )
        self._weights = campaign.anemometers.weights(*layout.hubs).T[list(series)] + 1e-12
        self._records = [
            self._located(
                own,
                np.searchsorted(seconds, own.seconds),
                campaign.levels[number].climate,
                place_of(*campaign.blended[number]),
            )
            for number, own in series.items()
        ]

    def chunks(self) -> Iterator[Array]:
        """`[time, turbine]`, for one stretch of the timeline after another."""
        count, turbines = len(self.timeline.seconds), self._weights.shape[1]
        curves, step = self._model.conditions.curves, self._model.bins.speeds[0, 1]
        wind, ratio = self._local_wind, self._speed_ratio
        for first in range(0, count, size := max(VALUES_AT_ONCE // turbines, 1)):
            power, weight = np.zeros((2, min(size, count - first), turbines))
            for classes, weights in zip(self._records, self._weights, strict=True):
                for records in classes:
                    part = slice(*np.searchsorted(records.time, (first, first + size)))
                    own = _Records(
                        records.time[part] - first, *(each[part] for each in records[1:])
                    )
                    _add_power(curves, wind, ratio, step, own, weights.copy(), power, weight)
            yield power / np.maximum(weight, 1e-300)

    def _located(
        self, series: WindSeries, time: Array, climate: Climate, place: Mast | None = None
    ) -> list[_Records]:
        """Without a `place`, the series is the datum's."""
        bins, directions, located = self._model.bins, series.filled_directions, []
        stability = np.broadcast_to(bins.stability, bins.directions.shape)
        shares = climate.class_shares_in(directions, series.speed)
        for number, field in enumerate(self._model.field.classes):
            rows = np.flatnonzero(stability == number)
            rows, seen, ratio = (
                rows[np.argsort(bins.directions[rows])],
                directions,
                np.ones(len(rows)),
            )
            if place and field.mast:
                at_mast = field(*place, bins.directions[rows])
                ratio = np.maximum(at_mast.speed, MIN_RATIO)
                turns = np.exp(1j * np.radians(bins.directions[rows] - at_mast.direction))
                seen = seen + np.angle(
                    np.interp(seen, at_mast.direction, turns, period=360), deg=True
                )
            nearest = nearest_directions(bins.directions[rows], seen)
            located.append(
                _Records(time, rows[nearest], series.speed / ratio[nearest], shares[number].copy())
            )
        return located


@kernel
def _add_power(
    curves: CurveTable,
    local_wind: LocalWind,
    speed_ratio: Array,
    step: float,
    records: _Records,
    weights: Array,
    power: Array,
    weight: Array,
) -> None:
    """The wakes are linear between the speeds of `speed_ratio`, `step` apart from zero."""
    time, row, speed, share = records
    for n in range(len(time)):
        place = min(speed[n] / step, speed_ratio.shape[2] - 1.000001)
        s, d = int(place), row[n]
        for t in range(len(weights)):
            waked = speed_ratio[d, t, s] + (place - s) * (
                speed_ratio[d, t, s + 1] - speed_ratio[d, t, s]
            )
            hub = waked * local_wind.speed_up[d, t] * speed[n]
            own, _ = power_and_thrust(curves, local_wind.kind[t], hub, local_wind.speed_factor[t])
            power[time[n], t] += share[n] * weights[t] * local_wind.power_factor[t] * own
            weight[time[n], t] += share[n] * weights[t]
