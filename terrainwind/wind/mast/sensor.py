"""One sensor's records: the faults that are screened out of them, and their recovery by month.

The thresholds are chosen to leave real calms and coarse records alone. None is fitted to data.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from enum import IntEnum
from functools import cached_property
from typing import NamedTuple

import numpy as np

from terrainwind._arrays import Array
from terrainwind.wind.series import runs_between


class Status(IntEnum):
    """The outcome of screening a record. Records of the first two kinds are used."""

    KEPT = 0
    FILLED = 1
    FLAGGED = 2
    LOGGED = 3
    ICED = 4
    STUCK = 5
    MISSING = 6


@dataclass(frozen=True, eq=False)
class Sensor:
    """An anemometer in m/s or a vane in degrees. Its arrays are by record, in the order of time."""

    name: str
    height: float | None
    readings: Array
    state: Array
    is_vane: bool = False
    intensity: Array | None = None
    """An anemometer's turbulence intensity, or NaN."""
    intensity_name: str = ""
    boom: Array | None = None
    """The bearing from the tower to the sensor in degrees, or NaN."""

    @cached_property
    def is_used(self) -> Array:
        return self.state <= Status.FILLED

    @property
    def values(self) -> Array:
        """The readings, with NaN where a record is left out."""
        used = self.is_used
        return self.readings if used.all() else np.where(used, self.readings, np.nan)

    def without(self, records: Array, reason: Status) -> Sensor:
        """Leave records out. One that is out already keeps its first reason."""
        if not records.any():
            return self
        return replace(self, state=np.where(records & self.is_used, np.int8(reason), self.state))

    def recovery(self, calendar: Calendar) -> Recovery:
        """Count the data recovery, in all and by month."""
        shape = len(calendar.months), len(Status)
        others = np.flatnonzero(self.state)
        places = calendar.month[others] * len(Status) + self.state[others]
        shares = np.bincount(places, calendar.shares[others], np.prod(shape)).reshape(shape) * 1.0
        shares[:, Status.KEPT] = calendar.covered - shares.sum(axis=1)
        shares = shares / np.maximum(shares.sum(axis=1, keepdims=True), 1)
        shares[:, Status.MISSING] += 1 - shares.sum(axis=1)
        counts = np.bincount(self.state[others], minlength=len(Status))
        counts[Status.KEPT] = len(self.state) - len(others)
        has_mean = self.is_used.any() and not self.is_vane
        mean = float(self.readings.mean(where=self.is_used)) if has_mean else None
        share = float(np.average(shares[:, : Status.FLAGGED].sum(axis=1), weights=calendar.lengths))
        found = mean, share, counts, calendar.months, shares
        return Recovery(self.name, self.height, self.is_vane, *found)


class Calendar(NamedTuple):
    """The calendar months that a series spans, and how its records cover them."""

    months: Array
    month: Array
    """Each record's index among them."""
    shares: Array
    """The share of its month that each record covers."""
    covered: Array
    """Their sum in each month."""
    lengths: Array
    """Seconds of each month between the first record and the last."""

    @classmethod
    def of(cls, seconds: Array, durations: Array) -> Calendar:
        first, last = seconds[[0, -1]].astype("datetime64[s]").astype("datetime64[M]")
        months = np.arange(first, last + 2)
        edges = months.astype("datetime64[s]").astype(float)
        month = np.repeat(np.arange(len(months) - 1), np.diff(np.searchsorted(seconds, edges)))
        lengths = np.diff(edges.clip(seconds[0], seconds[-1] + durations[-1]))
        shares = durations / lengths[month]
        return cls(months[:-1], month, shares, np.bincount(month, shares), lengths)


class Recovery(NamedTuple):
    """A sensor's data recovery, in all and by month."""

    name: str
    height: float | None
    is_vane: bool
    mean: float | None
    """The mean of an anemometer's records that are used, in m/s."""
    share_used: float
    """A share of the time."""
    counts: Array
    """By `Status`."""
    months: Array
    shares: Array
    """`[month, state]`, of the time. Time without records is missing."""


MAX_VALID_SPEED = 75.0
"""m/s."""
CUP_AT_REST = 1.0
"""m/s. A cup that does not turn reads its offset, which is below this."""
NO_DATA_CODES = (99, 99.9, 99.99, 999, 999.9, 999.99, 9999, 9999.9, 99999)
NO_DATA_FACTOR = 1.5
"""A repeated value is a no-data code if it is so many times the highest of the others."""
MIN_RUN = 6
"""Records."""
MIN_STUCK_TIME = 3 * 3600.0
MIN_FROZEN_TIME, MAX_CALM_TIME = 12 * 3600.0, 48 * 3600.0
"""Seconds."""
CALM_FACTOR = 10
"""A calm between those two is a failure if it is so many times as long as the usual one."""
RUN_FACTOR = 8
"""A stuck run is so many times the 95th percentile of the lengths of all runs."""
FALSE_ALARMS = 1e-6
"""The expected number of runs that are wrongly flagged in a series."""


def is_no_data(values: Array, factor: float = 1.0) -> Array:
    """Flag no-data codes such as 99.9, and other repeated values far above the rest.

    `values` are in the file's unit, which `factor` converts to m/s: afterwards, 99 km/h and 99.9
    knots would pass for wind.
    """
    top = np.fmax.reduce(values, initial=0)
    if top < min(NO_DATA_CODES) and np.any((values < top) & (values >= top / NO_DATA_FACTOR)):
        return np.zeros(len(values), bool)
    distinct, counts = np.unique(values[np.isfinite(values)], return_counts=True)
    last = len(distinct)
    while last > 1:
        value, below = distinct[last - 1], distinct[last - 2]
        is_code = np.isclose(value, NO_DATA_CODES, rtol=1e-6).any() and value > 1.05 * below
        is_apart = last > 20 and counts[last - 1] >= 3 and value > NO_DATA_FACTOR * below
        if not (is_code or is_apart or (value >= 999 and value * factor > MAX_VALID_SPEED)):
            break
        last -= 1
    return values >= distinct[last] if last < len(distinct) else np.zeros(len(values), bool)


def _may_repeat(values: Array, records: float) -> bool:
    """Check quickly, on an even sample, whether a run of so many equal values may exist."""
    sample = values[:: max(int(records) // MIN_RUN, 1)]
    repeats = (sample[1:] == sample[:-1]).tobytes()
    return b"\1" * (MIN_RUN - 1) in repeats


def is_stuck(values: Array, step: float) -> Array:
    """Flag the runs of one value that are too long to be chance.

    If a record repeats the last with the probability `p`, a series of `n` records has about::

        n p^(length - 1)

    runs of a length. A run is stuck if that is below 1e-6, and it lasts 3 hours and 6 records.
    Coarse records of steady weather have longer runs, so it must also stand out from the others.

    Args:
        values: The readings of a sensor, `[record]`.
        step: The length of a record in seconds.

    Returns:
        True for each record of a stuck run.
    """
    if not _may_repeat(values, MIN_STUCK_TIME / step):
        return np.zeros(len(values), bool)
    _, lengths = runs_between(values[1:] != values[:-1])
    repeating = max(1 - len(lengths) / np.minimum(lengths, MIN_RUN).sum(), 1 / len(values))
    unlikely = 1 + math.log(FALSE_ALARMS / len(values)) / math.log(repeating)
    outstanding = (
        RUN_FACTOR * np.quantile(lengths, 0.95, method="lower") if len(lengths) > 20 else 0
    )
    shortest = max(unlikely, outstanding, MIN_RUN, MIN_STUCK_TIME / step)
    return np.repeat(lengths >= shortest, lengths)


def is_failed_anemometer(speed: Array, step: float) -> Array:
    """Flag the records of a frozen or stuck anemometer. Gaps do not end a run."""
    failed, known, turning = np.zeros(len(speed), bool), np.isfinite(speed), speed >= CUP_AT_REST
    failed[known] = is_frozen(speed[known], ~turning[known], step)
    failed[turning] = is_stuck(speed[turning], step)
    return failed


def is_failed_vane(direction: Array, speed: Array, step: float) -> Array:
    """Flag the records of a vane that is stuck while the wind blows."""
    failed, turning = np.zeros(len(speed), bool), (speed >= CUP_AT_REST) & np.isfinite(direction)
    failed[turning] = is_stuck(direction[turning], step)
    if not failed.any():
        return failed
    # Light winds cannot show that a vane is stuck, so they follow the last record that can.
    before = np.maximum.accumulate(np.where(turning, np.arange(len(speed)), 0))
    return failed[before] & (direction == direction[before])


def is_frozen(speed: Array, is_calm: Array, step: float) -> Array:
    """Flag a cup that stands for longer than the calms of its series last."""
    if not _may_repeat(speed, MIN_FROZEN_TIME / step):
        return np.zeros(len(speed), bool)
    starts, lengths = runs_between(speed[1:] != speed[:-1])
    calm, seconds = is_calm[starts], lengths * step
    frozen = calm & (lengths >= MIN_RUN) & (seconds >= MIN_FROZEN_TIME)
    others = lengths[calm & (seconds < MIN_FROZEN_TIME)]
    usual = float(np.quantile(others, 0.75)) if len(others) else 0.0
    frozen &= (lengths > CALM_FACTOR * usual) | (seconds >= MAX_CALM_TIME)
    return np.repeat(frozen, lengths)
