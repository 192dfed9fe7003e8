"""Each turbine's power in each record of the wind, as it runs freely or is curtailed."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.special import gammaln, xlog1py, xlogy

from terrainwind._arrays import Array
from terrainwind._jit import kernel
from terrainwind.energy.assessment import SPEED_CHANGE, Assessment
from terrainwind.energy.curtailed_sweep import Winds, run_curtailed
from terrainwind.energy.curtailment import GRID, HOURS, MONTHS, ExportLimit, Schedule
from terrainwind.energy.farm import EnergyModel, Farm
from terrainwind.energy.fleet import fleet_of
from terrainwind.energy.operation import WakedFarm
from terrainwind.energy.records import DAYS, Records, WindRecords, timed_levels
from terrainwind.energy.sweep import LocalWind
from terrainwind.turbine.lookup import CurveTable, power_and_thrust
from terrainwind.wind.campaign import Campaign
from terrainwind.wind.series import DAYS_IN_MONTHS

VALUES_AT_ONCE = 2_000_000
RARE = 1e-6
"""The probability of an outage of several turbines that is left out."""


def _stretches(records: WindRecords, values_each: int) -> Iterator[slice]:
    count, size = len(records.timeline.seconds), max(VALUES_AT_ONCE // values_each, 1)
    return (slice(first, min(first + size, count)) for first in range(0, count, size))


def free_running(model: EnergyModel, farm: WakedFarm, records: WindRecords) -> Iterator[Array]:
    """Yield kW after wakes by `[time, turbine]`, for one stretch of the timeline after another."""
    ratio = np.ascontiguousarray(farm.operation().speed_ratio)
    curves, step = model.conditions.curves, model.bins.speeds[0, 1]
    for stretch in _stretches(records, ratio.shape[1]):
        power, weight = np.zeros((2, stretch.stop - stretch.start, ratio.shape[1]))
        for own, weights in records.within(stretch):
            _add_power(curves, farm.local_wind, ratio, step, own, weights, power, weight)
        yield power / np.maximum(weight, 1e-300)


@kernel
def _add_power(
    curves: CurveTable,
    local_wind: LocalWind,
    speed_ratio: Array,
    step: float,
    records: Records,
    weights: Array,
    power: Array,
    weight: Array,
) -> None:
    """The wakes are linear between the speeds of `speed_ratio`, `step` apart from zero."""
    time, row, speed, _, share = records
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


class ModeCosts(NamedTuple):
    """What the project would lose if one turbine ran otherwise, by `[record, turbine]`."""

    kw: Array
    """With a last axis of its type's modes and then a stop, and weighted by the time."""
    speed: Array
    direction: Array
    """Both at the hub."""
    time: Array
    """`[record]`: the month from 0 times 24, plus the hour."""


class Kept(NamedTuple):
    """The share of its energy after wakes that curtailment leaves each turbine."""

    by_cause: dict[str, Array]
    """As one cause after another is added."""
    share: Array
    slope: Array
    """Its change with the logarithm of the wind's speed."""


class CurtailedFarm:
    """A farm whose wakes are worked out anew in each record, with each turbine in its mode.

    Args:
        farm: It has a turbine on each of its candidates.
        own: The project's turbines.
        records: The winds.
        seconds: The local time of each, since 1970.
    """

    def __init__(self, farm: Farm, own: slice, records: WindRecords, seconds: Array) -> None:
        self._farm, self._own, self._records, self._seconds = farm, own, records, seconds
        self._fleet = fleet_of(farm, own)
        self.options = int(self._fleet.modes.max()) + 1
        """The most modes of any turbine, and a stop."""

    @classmethod
    def over_year(
        cls, assessment: Assessment, campaign: Campaign | None, shift: float, farm: Farm, own: slice
    ) -> CurtailedFarm:
        """Make it for the masts' series, `shift` hours on, or else for a sample of the climate."""
        if campaign and timed_levels(campaign):
            records = WindRecords.of_series(campaign, farm.model, farm.layout)
        else:
            step = assessment.direction_step
            records = WindRecords.of_climate(assessment.climate, step, farm.model, farm.layout)
        return cls(farm, own, records, records.seconds_of_year(shift))

    def power(self, schedule: Schedule, limit: ExportLimit | None) -> Iterator[Array]:
        """Yield kW by `[time, turbine]`, for one stretch of the timeline after another."""
        turbines = self._farm.layout.size
        for stretch in _stretches(self._records, turbines):
            power, weight = np.zeros((2, stretch.stop - stretch.start, turbines))
            for records, weights, (own, _, _) in self._runs(schedule, stretch, 0):
                power[records.time] += weights * own
                weight[records.time] += weights
            power /= np.maximum(weight, 1e-300)
            start = self._clock[1][stretch]
            span = self._records.timeline.durations[stretch] / 60
            for n, minutes in enumerate(schedule.flicker_stops):
                stopped = np.searchsorted(minutes, start + span) - np.searchsorted(minutes, start)
                power[:, n] *= 1 - np.minimum(stopped / span, 1)
            if limit:
                power[:, self._own] *= exported_share(power, self._own, limit)[:, None]
            yield power

    def mean_power(self, schedule: Schedule, limit: ExportLimit | None = None) -> Array:
        """Return each turbine's mean kW."""
        stretches = _stretches(self._records, self._farm.layout.size)
        powers = zip(stretches, self.power(schedule, limit), strict=True)
        return np.sum([(self._time(part) * power).sum(axis=0) for part, power in powers], axis=0)

    def kept(self, schedule: Schedule, limit: ExportLimit | None) -> Kept:
        causes, free = schedule.causes, self.mean_power(schedule.only(()))
        left = {
            each: self.mean_power(schedule.only(causes[: n + 1])) for n, each in enumerate(causes)
        }
        left |= {GRID: self.mean_power(schedule, limit)} if limit else {}

        def share(power: Array, of: Array) -> Array:
            return np.divide(power, of, out=np.ones(len(of)), where=of > 0)

        records = self._records
        parts = [
            (own._replace(speed=own.speed * (1 + SPEED_CHANGE)), n) for own, n in records.parts
        ]
        faster = CurtailedFarm(self._farm, self._own, records._replace(parts=parts), self._seconds)
        total = share([free, *left.values()][-1], free)
        more = share(faster.mean_power(schedule, limit), faster.mean_power(schedule.only(())))
        by_cause = {cause: share(power, free) for cause, power in left.items()}
        return Kept(by_cause, total, (more - total) / SPEED_CHANGE)

    def mode_costs(self, schedule: Schedule) -> Iterator[ModeCosts]:
        """Yield the cost of each further change of mode, less what others gain from its wake."""
        for stretch in _stretches(self._records, self._farm.layout.size * self.options):
            time = self._time(stretch)
            for records, weights, (_, speed, loss) in self._runs(schedule, stretch, self.options):
                yield ModeCosts(
                    loss * (weights * time[records.time])[..., None],
                    speed,
                    (self._fleet.direction[records.row] + records.offset[:, None]) % 360,
                    self._clock[0][stretch][records.time],
                )

    @cached_property
    def _clock(self) -> tuple[Array, Array]:
        """Each record's place in `Rule.times`, and its minute of the year."""
        times = self._seconds.astype("datetime64[s]")
        month = times.astype("datetime64[M]")
        number, minutes = month.astype(int) % MONTHS, (times - month).astype(int) / 60
        first_minute = 60 * HOURS * (np.cumsum(DAYS_IN_MONTHS) - DAYS_IN_MONTHS)
        hour = (minutes // 60 % HOURS).astype(int)
        return HOURS * number + hour, (first_minute[number] + minutes) % (60 * HOURS * DAYS)

    def _time(self, stretch: slice) -> Array:
        """Return each record's share of the time, by turbine if each has its own climate."""
        time, drawn = self._records.timeline.weights[stretch, None], self._records.bins
        if drawn is None or self._farm.model.bins.local is None:
            return time
        return np.asarray(time * self._own_climates[drawn[0][stretch], :, drawn[1][stretch]])

    @cached_property
    def _own_climates(self) -> Array:
        model = self._farm.model
        usual = np.maximum(model.bins.probability[:, None], 1e-300)
        return np.asarray(model.probability_at(self._farm.local_wind) / usual)

    def _runs(
        self, schedule: Schedule, stretch: slice, options: int
    ) -> Iterator[tuple[Records, Array, tuple[Array, Array, Array]]]:
        farm, layout = self._farm, self._farm.layout
        rules, rows = schedule.table(farm.model.types, layout.kind), len(farm.model.bins.directions)
        for records, weights in self._records.within(stretch):
            order = np.argsort(records.row, kind="stable")
            first = np.searchsorted(records.row[order], np.arange(rows + 1))
            times = self._clock[0][stretch][records.time]
            winds = Winds(first, order, records.speed, records.offset, times)
            shape = len(order), layout.size
            out = np.empty(shape), np.empty(shape), np.empty((*shape, options))
            wakes = farm.model.wakes.law, farm.local_wind, *farm.wake_links
            run_curtailed(*wakes, self._fleet, rules, winds, *out)
            yield records, records.share[:, None] * weights, out


def exported_share(power: Array, own: slice, limit: ExportLimit) -> Array:
    """Return the share of the project's power that the limit lets through, in each record.

    Turbines are out of service independently, which leaves the others more room. With `k` of `n`
    running, which is binomial, the expected share is::

        E[min(k / n * P, room)] / E[k / n * P]

    Args:
        power: kW by `[record, turbine]`.
        own: The project's turbines.
        limit: The limit at the meter.
    """
    total, count = power[:, own].sum(axis=1), power[:, own].shape[1]
    room = limit.kw / limit.efficiency - limit.is_shared * (power.sum(axis=1) - total)
    down = np.arange(count + 1)
    ways = gammaln(count + 1) - gammaln(down + 1) - gammaln(count - down + 1)
    chance = np.exp(
        ways + xlogy(count - down, limit.availability) + xlog1py(down, -limit.availability)
    )
    running, chance = 1 - down[chance > RARE] / count, chance[chance > RARE]
    fed = np.minimum(np.outer(total, running), np.maximum(room, 0)[:, None]) @ chance
    return np.divide(fed, total * (running @ chance), out=np.ones(len(total)), where=total > 0)
