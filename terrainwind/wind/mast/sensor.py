"""One sensor's records, with the reason why each is left out, and their recovery by month."""

from __future__ import annotations

from dataclasses import dataclass, replace
from enum import IntEnum
from functools import cached_property
from typing import NamedTuple

import numpy as np

from terrainwind._arrays import Array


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
