"""A screened time series of the wind."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cached_property, partial, reduce

import numpy as np

from terrainwind._arrays import Array
from terrainwind.wind.histogram import STEPS_PER_SPEED, Histogram
from terrainwind.wind.weibull import Weibull

CALM = 0.3
"""m/s. Below it a vane's reading means nothing."""
SECTORS = 12
SECONDS_PER_DAY = 86400.0
SECONDS_PER_YEAR = 365.25 * SECONDS_PER_DAY
DAYS_IN_MONTHS = np.array([31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31])
MIN_PER_SPEED_CLASS = 50
"""The fewest records in a class of speed, whose rose fills the missing directions."""
MIN_COVERAGE = 0.8
"""The share of an interval that its records must cover, for their mean to count."""
MAX_VANE_STEPS = 120
MIN_MONTH_COVERAGE = 0.25
"""A share of the usual month's records. A month with fewer counts for less than its days."""
STEADY_RUN = 12
_GOLDEN = (5**0.5 - 1) / 2


def golden_sequence(count: int) -> Array:
    """Return a low-discrepancy sequence from 0 to 1, which steps by the golden ratio."""
    return (np.arange(count) * _GOLDEN + 0.5) % 1


def sector_of(direction: Array, count: int) -> Array:
    """Return the sector of each direction, among `count` whose first is centred on north."""
    return (direction * count / 360 + 0.5).astype(int) % count


def sector_centres(count: int) -> Array:
    """Return the centres of `count` equal sectors in degrees, starting at north."""
    return np.arange(count) * 360 / count


def runs_between(changes: Array) -> tuple[Array, Array]:
    """Return each run's first record and length, from whether each later record begins one."""
    edges = np.flatnonzero(np.concatenate([[True], changes, [True]]))
    return edges[:-1], np.diff(edges)


def speed_classes(speed: Array, known: Array) -> tuple[list[Array], list[float]]:
    """Group the `known` records by speed. Return the groups and the speeds between them."""
    rising = np.flatnonzero(known)[np.argsort(speed[known], kind="stable")]
    classes = np.array_split(rising, np.clip(len(rising) // MIN_PER_SPEED_CLASS, 1, 20))
    return classes, [speed[each[-1]] for each in classes[:-1]]


@dataclass(frozen=True, eq=False)
class WindSeries:
    """The valid records of a mast, in the order of time. NaN marks what was not measured."""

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
    record_steps: Array | None = None
    """Seconds that each record covers, if they differ. `step` is then the longest usual one."""
    zone: float | None = None
    """Seconds that the file's clock is ahead of UTC, if it says. The times are then in UTC."""

    def take(self, records: Array) -> WindSeries:
        names = "speed", "direction", "seconds", "intensity", "shear", "record_steps"
        columns = {name: getattr(self, name) for name in names}
        return replace(
            self, **{name: each[records] for name, each in columns.items() if each is not None}
        )

    @property
    def durations(self) -> Array:
        """The length of each record in seconds."""
        steps = self.record_steps
        return np.full(len(self.speed), self.step) if steps is None else steps

    @property
    def years(self) -> float:
        """The total length of the records in years."""
        return float(self.durations.sum()) / SECONDS_PER_YEAR

    @property
    def period(self) -> tuple[str, str]:
        """The dates of the first and the last record."""
        first, last = np.datetime_as_string(self.seconds[[0, -1]].astype("datetime64[s]"), "D")
        return str(first), str(last)

    @property
    def times(self) -> Array:
        return self.seconds.astype("datetime64[s]")

    @cached_property
    def months(self) -> Array:
        """The calendar month of each record, from 0 for January."""
        first, last = self.seconds[[0, -1]].astype("datetime64[s]").astype("datetime64[M]")
        months = np.arange(first, last + 2)
        starts = np.searchsorted(self.seconds, months.astype("datetime64[s]").astype(float))
        return np.repeat(months[:-1].astype(int) % 12, np.diff(starts))

    @property
    def hours(self) -> Array:
        """Each record's hour of the day."""
        return (self.seconds // 3600 % 24).astype(int)

    @property
    def has_direction(self) -> Array:
        return np.isfinite(self.direction) & (self.speed >= CALM)

    @property
    def has_all_months(self) -> bool:
        return self.is_dated and bool(np.bincount(self.months, minlength=12).all())

    @cached_property
    def weights(self) -> Array:
        """The weight of each record. The weights add up to one.

        With `balances_months` they give the mean of monthly means, but a month with few records
        counts for less than its days, and a missing one for nothing.
        """
        weights = self.durations / SECONDS_PER_DAY
        if self.balances_months:
            days = np.bincount(self.months, weights, 12)
            least = min(MIN_MONTH_COVERAGE * np.median(days), 31) if self.has_all_months else 31
            weights *= (DAYS_IN_MONTHS / np.maximum(days, least * DAYS_IN_MONTHS / 31))[self.months]
        return weights / weights.sum()

    @property
    def mean_speed(self) -> float:
        return float(self.weights @ self.speed)

    @cached_property
    def filled_directions(self) -> Array:
        """The directions, with gaps filled from records of like speed, and calms from all.

        A coarse vane's readings are spread over its steps, or wakes would see a few exact winds.
        """
        is_calm, known = self.speed < CALM, self.has_direction
        direction = np.where(known, self.direction, 0.0)
        direction[known] = _dithered(direction[known], self.sectors)
        # Sorting is the slow part, and most series lack a direction only in calms.
        groups = [(is_calm, ~is_calm)]
        if (is_lacking := ~known & ~is_calm).any():
            classes, tops = speed_classes(self.speed, known)
            own = np.searchsorted(tops, self.speed)
            groups[:0] = [(is_lacking & (own == n), each) for n, each in enumerate(classes)]
        for gaps, sources in groups:
            if len(lacking := np.flatnonzero(gaps)):
                mixed = lacking[np.argsort(golden_sequence(len(lacking)))]
                direction[mixed] = _resample(direction[sources], len(lacking), self.sectors)
        return direction

    def sector_weibulls(self) -> tuple[Array, Weibull]:
        """Return each sector's frequency, and a Weibull of its mean speed and power density.

        Calms are shared among all sectors, and other records without a direction as those of like
        speed are.
        """
        known, time, speed = self.has_direction, self.durations, self.speed
        sector = sector_of(np.where(known, self.direction, 0), self.sectors)
        sector[~known] = self.sectors
        moments = time, time * speed, time * speed * speed * speed
        sums = np.array([np.bincount(sector, each, self.sectors + 1) for each in moments])
        sums, calms = sums[:, :-1], sums[:, -1]
        if len(lacking := np.flatnonzero(~known & (speed >= CALM))):
            classes, tops = speed_classes(speed, known)
            roses = [
                np.bincount(sector[each], minlength=self.sectors) / len(each) for each in classes
            ]
            own = np.searchsorted(tops, speed[lacking])
            shared = np.array([np.bincount(own, each[lacking], len(classes)) for each in moments])
            sums, calms = sums + shared @ roses, calms - shared.sum(axis=1)
        frequency = sums[0] / sums[0].sum()
        total, first, third = sums + np.outer(calms, frequency)
        blows = frequency > 0
        total = np.where(blows, total, 1)
        return frequency, Weibull.from_moments(first / total, third / total).valid_where(blows)

    def histogram(self, parts: int) -> tuple[Array, Histogram]:
        """Return each sector's frequency, and its histogram in `parts` parts."""
        turn = self.filled_directions / 360 + 0.5 / self.sectors
        turn -= np.floor(turn)
        row = np.minimum(turn * self.sectors * parts, self.sectors * parts - 1).astype(int)
        step = np.rint(self.speed * STEPS_PER_SPEED).astype(int)
        shape = self.sectors, parts, step.max() + 2
        shares = np.bincount(row * shape[2] + step, self.weights, np.prod(shape)).reshape(shape)
        return shares.sum(axis=(1, 2)), Histogram(shares).normalized()

    def intervals(self, step: float, shift: float = 0.0) -> Array:
        """Number each record's interval of `step` seconds, after adding `shift` to its time."""
        return np.floor((self.seconds + shift) / step + 1e-6).astype(np.int64)

    def averaged(self, step: float, shift: float = 0.0) -> WindSeries:
        """Average over the intervals of `step` seconds that are covered to at least 80%.

        The direction is that of the mean wind vector.
        """
        numbers, interval = np.unique(self.intervals(step, shift), return_inverse=True)
        covered = np.bincount(interval, self.durations)
        moved = self.durations * self.speed
        vectors = np.nan_to_num(moved * np.exp(1j * np.radians(self.direction)))
        north, east = (np.bincount(interval, part) for part in (vectors.real, vectors.imag))
        direction = np.where(np.hypot(east, north) > 0, np.degrees(np.arctan2(east, north)), np.nan)
        speed = np.bincount(interval, moved) / covered
        means = WindSeries(
            speed, direction.round(9) % 360, numbers * step, step, self.is_dated, self.sectors
        )
        return means.take(covered >= MIN_COVERAGE * step)

    def at_other_height(self, height: float) -> WindSeries | None:
        """Return the series of the second anemometer, if this one is `height` metres up."""
        if self.shear is None or self.other_height is None:
            return None
        speed = self.speed * (self.other_height / height) ** self.shear
        return replace(self, speed=speed, intensity=None, shear=None).take(np.isfinite(speed))


def steps_of(seconds: Array) -> tuple[float, Array | None]:
    """Return the step of rising times, and each record's if the logger's interval changed.

    An interval is the logger's if it holds for many records in a row. Other gaps are outages.
    """
    gaps = np.rint(np.diff(seconds))
    starts, lengths = runs_between(gaps[1:] != gaps[:-1])
    starts = starts[lengths >= STEADY_RUN]
    if len(np.unique(gaps[starts])) < 2:
        return float(gaps[starts[0]] if len(starts) else np.median(np.diff(seconds))), None
    run = np.maximum(np.searchsorted(starts, np.arange(len(seconds)), "right") - 1, 0)
    steps = np.minimum(gaps[starts][run], np.append(np.diff(seconds), np.inf))
    return float(np.quantile(steps, 0.95, weights=steps, method="inverted_cdf")), steps


def common_step(*series: WindSeries) -> float:
    """Return a step that suits all series: the longest, or half an hour for 10 and 15 minutes."""
    longest = max(each.step for each in series)
    even = math.lcm(*(round(each.step) for each in series))
    return float(even) if longest < even <= 3600 else longest


def concurrent(*series: WindSeries) -> list[WindSeries]:
    """Average series over their common step, and keep the intervals that all of them have."""
    step = common_step(*series)
    means = [each.averaged(step) for each in series]
    shared = reduce(partial(np.intersect1d, assume_unique=True), (each.seconds for each in means))
    return [each.take(np.searchsorted(each.seconds, shared)) for each in means]


def _dithered(direction: Array, sectors: int) -> Array:
    """Spread a coarse vane's readings evenly over its steps, each within its sector."""
    # A remainder is slow, and few need one.
    is_outside = (direction < 0) | (direction >= 360)
    direction = np.remainder(direction, 360, out=direction.copy(), where=is_outside)
    readings = np.unique(direction)
    is_stepped = np.allclose(np.diff(readings), 360 / len(readings), atol=0.6)
    step = 0.0 if np.any(readings % 1) else 1.0
    if is_stepped and 4 <= len(readings) <= MAX_VANE_STEPS:
        step = min(360 / len(readings), 360 / sectors)
    if not step:
        return direction
    offsets, tenths = np.empty(len(direction)), np.rint(10 * direction).astype(np.int16)
    offsets[np.argsort(tenths, kind="stable")] = (golden_sequence(len(direction)) - 0.5) * step
    half = 180 / sectors
    centre = np.floor(direction / (2 * half) + 0.5) * 2 * half
    return (centre + np.clip(direction + offsets - centre, -half, half - 1e-6)) % 360


def _resample(direction: Array, count: int, sectors: int) -> Array:
    """Pick `count` of the directions, with a rose as near to theirs as whole records allow."""
    rising = np.sort(direction)
    sector = sector_of(rising, sectors)
    quotas = np.bincount(sector) * count / len(direction)
    counts = quotas.astype(int)
    counts[np.argsort(counts - quotas, kind="stable")[: count - counts.sum()]] += 1
    found = []
    for number in np.flatnonzero(counts):
        own, ranks = rising[sector == number], (np.arange(counts[number]) + 0.5) / counts[number]
        found.append(own[np.rint(ranks * (len(own) - 1)).astype(int)])
    return np.concatenate(found)
