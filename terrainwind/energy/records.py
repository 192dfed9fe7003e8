"""The wind as records in time: those of the masts' series, or a sample of a climate."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from terrainwind._arrays import Array
from terrainwind.energy.farm import EnergyModel
from terrainwind.energy.masts.transfer import MIN_RATIO, place_of
from terrainwind.flow.field import Mast
from terrainwind.flow.mesh import signed_angle
from terrainwind.turbine.types import Layout
from terrainwind.wind.campaign import Campaign
from terrainwind.wind.climate import Climate, nearest_directions
from terrainwind.wind.series import SECONDS_PER_DAY, WindSeries, common_step, golden_sequence

SAMPLES = 52_560
"""Winds that stand for a climate without a series: as many as a year has of ten minutes."""
DAYS = 365


class Records(NamedTuple):
    """The records of one anemometer in one class of stability, by rising time."""

    time: Array
    """The place in the timeline."""
    row: Array
    speed: Array
    """Both as the model's bins have them, which is at the first mast."""
    offset: Array
    """Degrees from the row's direction."""
    share: Array


def timed_levels(campaign: Campaign) -> dict[int, WindSeries]:
    """The series by their place in `levels`. Of several, only those with dates can be joined."""
    levels = campaign.levels
    return {
        number: each.series
        for number, each in enumerate(levels)
        if each.series and each.climate.histogram and (each.series.is_dated or len(levels) == 1)
    }


class WindRecords(NamedTuple):
    """The winds at a farm, on one timeline. Where a mast has none, the others stand in."""

    timeline: WindSeries
    """Only its times and weights count."""
    parts: list[tuple[Records, Array]]
    """Each with its weight at each turbine."""
    bins: tuple[Array, Array] | None = None
    """Of a sample: the direction and the speed that each wind was drawn from."""

    @classmethod
    def of_series(cls, campaign: Campaign, model: EnergyModel, layout: Layout) -> WindRecords:
        series = timed_levels(campaign)
        first = next(iter(series.values()))
        if len(campaign.levels) == 1:
            located = _located(model, first, np.arange(len(first.speed)), campaign.datum.climate)
            return cls(first, [(each, np.ones(layout.size)) for each in located])
        step = common_step(*series.values())
        series = {number: each.averaged(step) for number, each in series.items()}
        series = {number: each for number, each in series.items() if each.has_direction.any()}
        seconds = np.unique(np.concatenate([each.seconds for each in series.values()]))
        timeline = WindSeries(
            0 * seconds, 0 * seconds, seconds, step, balances_months=first.balances_months
        )
        weights = campaign.anemometers.weights(*layout.hubs).T + 1e-12
        parts = [
            (each, weights[number].copy())
            for number, own in series.items()
            for each in _located(
                model,
                own,
                np.searchsorted(seconds, own.seconds),
                campaign.levels[number].climate,
                place_of(*campaign.blended[number]),
            )
        ]
        return cls(timeline, parts)

    @classmethod
    def of_climate(
        cls, climate: Climate, direction_step: float, model: EnergyModel, layout: Layout
    ) -> WindRecords:
        """Sample the model's bins in even steps of probability, and each bin over its width."""
        bins, time = model.bins, np.arange(SAMPLES)
        below = np.cumsum(bins.probability) / bins.probability.sum()
        drawn = np.searchsorted(below, (time + golden_sequence(SAMPLES)) / SAMPLES)
        row, column = np.unravel_index(drawn, bins.speeds.shape)
        step = 0.0 if climate.speed is not None else bins.speeds[0, 1] - bins.speeds[0, 0]
        width = climate.sector_width / climate.parts_per_sector(direction_step)
        speed = np.abs(bins.speeds[row, column] + step * (_spread(time, 2) - 0.5))
        records = Records(time, row, speed, width * (_spread(time, 3) - 0.5), np.ones(SAMPLES))
        timeline = WindSeries(speed, speed, 3600.0 * time, 3600.0, is_dated=False)
        return cls(timeline, [(records, np.ones(layout.size))], (row, column))

    def seconds_of_year(self, hours_ahead: float) -> Array:
        """Return each record's local time. A series that lacks months is spread over the year."""
        timeline, time = self.timeline, np.arange(len(self.timeline.seconds))
        seconds = timeline.seconds + 3600 * hours_ahead
        if timeline.has_all_months:
            return seconds
        of_day = seconds if timeline.is_dated else 3600 * np.floor(24 * _spread(time, 5))
        return np.floor(DAYS * _spread(time, 7)) * SECONDS_PER_DAY + of_day % SECONDS_PER_DAY

    def within(self, stretch: slice) -> Iterator[tuple[Records, Array]]:
        """Yield the parts in a stretch of the timeline, with their times from its start."""
        for records, weights in self.parts:
            part = slice(*np.searchsorted(records.time, (stretch.start, stretch.stop)))
            time = records.time[part] - stretch.start
            yield Records(time, *(each[part] for each in records[1:])), weights


def _spread(count: Array, prime: int) -> Array:
    """Return an even sequence from 0 to 1, which is unrelated to that of any other prime."""
    return np.asarray((count * prime**0.5 + 0.5) % 1)


def _located(
    model: EnergyModel, series: WindSeries, time: Array, climate: Climate, place: Mast | None = None
) -> list[Records]:
    """Without a `place`, the series is the datum's."""
    bins, directions, located = model.bins, series.filled_directions, []
    stability = np.broadcast_to(bins.stability, bins.directions.shape)
    shares = climate.class_shares_in(directions, series.speed)
    for number, field in enumerate(model.field.uncalibrated.classes):
        rows = np.flatnonzero(stability == number)
        rows, seen, ratio = rows[np.argsort(bins.directions[rows])], directions, np.ones(len(rows))
        if place and field.mast:
            at_mast = field(*place, bins.directions[rows])
            ratio = np.maximum(at_mast.speed, MIN_RATIO)
            turns = np.exp(1j * np.radians(bins.directions[rows] - at_mast.direction))
            seen = seen + np.angle(np.interp(seen, at_mast.direction, turns, period=360), deg=True)
        nearest = nearest_directions(bins.directions[rows], seen)
        offset = signed_angle(seen - bins.directions[rows[nearest]])
        speed = series.speed / ratio[nearest]
        located.append(Records(time, rows[nearest], speed, offset, shares[number].copy()))
    return located
