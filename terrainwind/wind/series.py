"""A screened time series of the wind."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from terrainwind._arrays import Array
from terrainwind.wind.histogram import STEPS_PER_SPEED, Histogram

CALM = 0.3
"""m/s. Below it a vane's reading means nothing."""
SECTORS = 12
SECONDS_PER_DAY = 86400.0
SECONDS_PER_YEAR = 365.25 * SECONDS_PER_DAY
DAYS_IN_MONTHS = np.array([31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31])
SPEED_CLASS = 50
"""The fewest records of like speed by whose directions one without a direction is shared."""
LEAST_COVERAGE = 0.8
"""Of an interval, for the mean of its records to count."""
MOST_VANE_STEPS = 120
LEAST_OF_A_MONTH = 0.25
"""Of the usual month's records. A month with fewer counts for less than its days."""
_GOLDEN = (5**0.5 - 1) / 2


def evenly_mixed(count: int) -> Array:
    """Numbers from 0 to 1 that fill that range evenly in any stretch, with no chance involved."""
    return (np.arange(count) * _GOLDEN + 0.5) % 1


def sector_of(direction: Array, count: int) -> Array:
    """The first is centred on north."""
    return np.asarray((direction * count / 360 + 0.5).astype(int) % count)


def like_speed_classes(speed: Array, known: Array) -> tuple[list[Array], list[float]]:
    """The `known` records in groups of rising speed, and the speeds between the groups."""
    rising = np.flatnonzero(known)[np.argsort(speed[known], kind="stable")]
    classes = np.array_split(rising, np.clip(len(rising) // SPEED_CLASS, 1, 20))
    return classes, [speed[each[-1]] for each in classes[:-1]]


@dataclass(frozen=True, eq=False)
class WindSeries:
    """The sound records, in the order of their times. NaN marks what was not measured."""

    speed: Array
    direction: Array
    seconds: Array
    """Since 1970. Without dates, the record's place in its file times `step`."""
    step: float
    is_dated: bool = True
    sectors: int = SECTORS
    intensity: Array | None = None
    shear: Array | None = None
    """The power-law exponent between the series' height and `other_height`."""
    other_height: float | None = None
    balances_months: bool = False
    """Whether each month of the year counts by its days, however often it was measured."""

    def take(self, records: Array) -> WindSeries:
        names = "speed", "direction", "seconds", "intensity", "shear"
        columns = {name: getattr(self, name) for name in names}
        return replace(
            self, **{name: each[records] for name, each in columns.items() if each is not None}
        )

    @cached_property
    def timed(self) -> WindSeries:
        """Less the few records whose time cannot be read."""
        return self.take(np.isfinite(self.seconds))

    @property
    def years(self) -> float:
        """That its records fill."""
        return len(self.speed) * self.step / SECONDS_PER_YEAR

    @property
    def period(self) -> tuple[str, str]:
        """The first and the last day."""
        first, last = np.datetime_as_string(self.timed.times[[0, -1]], "D")
        return str(first), str(last)

    @property
    def times(self) -> Array:
        return np.nan_to_num(self.seconds).astype("datetime64[s]")

    @property
    def months(self) -> Array:
        """From 0 for January."""
        return np.asarray(self.times.astype("datetime64[M]").astype(int) % 12)

    @property
    def hours(self) -> Array:
        """Of the day."""
        return np.asarray((self.seconds // 3600 % 24).astype(int))

    @property
    def has_direction(self) -> Array:
        return np.asarray(np.isfinite(self.direction) & (self.speed >= CALM))

    @property
    def has_all_months(self) -> bool:
        return self.is_dated and len(np.unique(self.timed.months)) == 12

    @cached_property
    def weights(self) -> Array:
        """They add up to one. A few records never stand for a month, nor any for a missing one."""
        weights = np.ones(len(self.speed))
        if self.balances_months:
            weights = np.isfinite(self.seconds) * 1.0
            days = np.bincount(self.months, weights, 12) * self.step / SECONDS_PER_DAY
            least = min(LEAST_OF_A_MONTH * np.median(days), 31) if self.has_all_months else 31
            weights *= (DAYS_IN_MONTHS / np.maximum(days, least * DAYS_IN_MONTHS / 31))[self.months]
        return weights / weights.sum()

    @property
    def mean_speed(self) -> float:
        return float(self.weights @ self.speed)

    @cached_property
    def whole_directions(self) -> Array:
        """A record without one gets that of a record of like speed, and a calm that of any.

        A coarse vane's readings are spread over its steps, or wakes would see a few exact winds.
        """
        is_calm, known = self.speed < CALM, self.has_direction
        direction = np.where(known, self.direction, 0.0)
        direction[known] = _spread(direction[known], self.sectors)
        classes, tops = like_speed_classes(self.speed, known)
        own_class = np.where(is_calm, len(classes), np.searchsorted(tops, self.speed))
        for number, donors in enumerate([*classes, np.flatnonzero(~is_calm)]):
            lacking = np.flatnonzero(~known & (own_class == number))
            if len(lacking):
                mixed = lacking[np.argsort(evenly_mixed(len(lacking)))]
                direction[mixed] = _like(direction[donors], len(lacking), self.sectors)
        return direction

    def histogram(self, parts: int) -> tuple[Array, Histogram]:
        """Each sector's frequency, and its wind in so many parts."""
        turn = (self.whole_directions / 360 + 0.5 / self.sectors) % 1
        row = np.minimum(turn * self.sectors * parts, self.sectors * parts - 1).astype(int)
        step = np.rint(self.speed * STEPS_PER_SPEED).astype(int)
        shape = self.sectors, parts, step.max() + 2
        shares = np.bincount(row * shape[2] + step, self.weights, np.prod(shape)).reshape(shape)
        return shares.sum(axis=(1, 2)), Histogram(shares).normalized()

    def intervals(self, step: float, shift: float = 0.0) -> Array:
        """The number of each record's interval of `step` seconds, with its clock put forward."""
        return np.asarray(np.floor((self.seconds + shift) / step + 1e-6).astype(np.int64))

    def averaged(self, step: float, shift: float = 0.0) -> WindSeries:
        """Over those intervals that it nearly fills. The direction is the mean vector's."""
        own = self.timed
        numbers, interval, counts = np.unique(
            own.intervals(step, shift), return_inverse=True, return_counts=True
        )
        vectors = np.nan_to_num(own.speed * np.exp(1j * np.radians(own.direction)))
        north, east = (np.bincount(interval, part) for part in (vectors.real, vectors.imag))
        direction = np.where(np.hypot(east, north) > 0, np.degrees(np.arctan2(east, north)), np.nan)
        speed = np.bincount(interval, own.speed) / counts
        means = WindSeries(
            speed, direction.round(9) % 360, numbers * step, step, self.is_dated, self.sectors
        )
        return means.take(counts * own.step >= LEAST_COVERAGE * step)

    def at_other_height(self, height: float) -> WindSeries | None:
        """That of the second anemometer, if this one is `height` metres up."""
        if self.shear is None or self.other_height is None:
            return None
        speed = self.speed * (self.other_height / height) ** self.shear
        return replace(self, speed=speed, intensity=None, shear=None).take(np.isfinite(speed))


def common_step(*series: WindSeries) -> float:
    """The longest, or one that each fits into evenly: half an hour for 10 and 15 minutes."""
    longest, even = (
        max(each.step for each in series),
        math.lcm(*(round(each.step) for each in series)),
    )
    return float(even) if longest < even <= 3600 else longest


def concurrent(*series: WindSeries) -> list[WindSeries]:
    """Each averaged over their common step, in just the intervals that all have."""
    step = common_step(*series)
    means = [each.averaged(step) for each in series]
    shared = means[0].seconds
    for each in means[1:]:
        shared = np.intersect1d(shared, each.seconds, assume_unique=True)
    return [each.take(np.searchsorted(each.seconds, shared)) for each in means]


def _spread(direction: Array, sectors: int) -> Array:
    """Each stays within its sector."""
    readings = np.unique(direction % 360)
    is_stepped = np.allclose(np.diff(readings), 360 / len(readings), atol=0.6)
    step = 0.0 if np.any(readings % 1) else 1.0
    if is_stepped and 4 <= len(readings) <= MOST_VANE_STEPS:
        step = min(360 / len(readings), 360 / sectors)
    offsets = np.empty(len(direction))
    offsets[np.argsort(direction, kind="stable")] = (evenly_mixed(len(direction)) - 0.5) * step
    half = 180 / sectors
    centre = np.floor(direction / (2 * half) + 0.5) * 2 * half
    return np.asarray((centre + np.clip(direction + offsets - centre, -half, half - 1e-6)) % 360)


def _like(direction: Array, count: int, sectors: int) -> Array:
    """So many of these directions, whose rose is as near to theirs as whole records allow."""
    sector = sector_of(direction, sectors)
    quotas = np.bincount(sector) * count / len(direction)
    counts = quotas.astype(int)
    counts[np.argsort(counts - quotas, kind="stable")[: count - counts.sum()]] += 1
    return np.concatenate(
        [
            np.quantile(direction[sector == number], (np.arange(own) + 0.5) / own, method="nearest")
            for number, own in enumerate(counts)
            if own
        ]
    )
