"""The long-term correction of a short series by measure-correlate-predict (MCP)."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from terrainwind._arrays import Array
from terrainwind.wind.series import SECONDS_PER_DAY, WindSeries, golden_sequence, sector_of

LEAST_SQUARES, VARIANCE_RATIO = "least-squares", "variance-ratio"
MIN_CONCURRENT = 100
MIN_PER_SECTOR = 50
"""Both count concurrent intervals. A sector with fewer takes the line of all sectors."""
MAX_SHIFT = 14 * 3600.0
"""Seconds between time zones."""
MIN_SHIFT_GAIN = 0.01
"""The gain in correlation for which the reference's clock is moved."""
VALIDATION_BLOCKS = 12
NEIGHBOUR_SHARE = 0.05
"""The share of a sector's records, nearest in speed, from which a residual is drawn."""
STEP_SIGNIFICANCE = 4.5
"""Standard errors. Chance gives 3 somewhere in one series of twenty, and slow swings of the
climate give more."""
MIN_STEP = 0.02
"""A share of the mean speed."""
MONTHS_BESIDE_STEP = 12
"""The fewest months on either side of a step."""


class SectorRegression(NamedTuple):
    """The regression `mast = slope * reference + offset` in m/s, by the reference's sector."""

    slope: Array
    offset: Array

    def at(self, speed: Array, sector: Array) -> Array:
        return self.slope[sector] * speed + self.offset[sector]


@dataclass(frozen=True, eq=False)
class LongTermFit:
    """The regression of an MCP, and the measures of its quality."""

    method: str
    lines: SectorRegression
    counts: Array
    correlations: Array
    """Both by sector, of the intervals' means."""
    correlation: float
    """The correlation of the mast's means with the lines' prediction."""
    daily_correlation: float
    held_out_error: float
    """The RMS relative error of the mean speed, in a cross-validation on 12 blocks of time."""
    shift: float
    """Seconds by which the reference's clock was put forward."""
    shared_years: float
    reference_years: float
    pairs: Array
    """`[interval, 2]`: the speeds of the reference and of the mast."""
    has_veer: bool
    """If not, the directions are the reference's own."""

    @property
    def years(self) -> float:
        """The years of measurement that would give the same uncertainty as the MCP.

        The reference counts for the variance that it explains. With the daily correlation `r`::

            1 / years = r^2 / reference_years + (1 - r^2) / shared_years
        """
        explained = max(self.daily_correlation, 0) ** 2
        return 1 / (explained / self.reference_years + (1 - explained) / self.shared_years)


class _Concurrent(NamedTuple):
    """The mast's concurrent records, each with the reference's speed and sector at its time."""

    mast: WindSeries
    interval: Array
    """Each record's index in the reference."""
    reference: Array
    sector: Array

    @property
    def has_veer(self) -> bool:
        return len(np.unique(self.interval[self.mast.has_direction])) >= MIN_PER_SECTOR

    def means(self, values: Array, groups: Array | None = None) -> Array:
        """Average values by interval, or by other `groups`."""
        group = np.unique(self.interval if groups is None else groups, return_inverse=True)[1]
        return np.bincount(group, values) / np.bincount(group)

    def take(self, records: Array) -> _Concurrent:
        return _Concurrent(self.mast.take(records), *(part[records] for part in self[1:]))


def correlation(first: Array, second: Array) -> float:
    """Return Pearson's correlation coefficient, or zero if either series is constant."""
    if len(first) < 3 or min(np.ptp(first), np.ptp(second)) < 1e-9:
        return 0.0
    return float(np.corrcoef(first, second)[0, 1])


def best_shift(mast: WindSeries, reference: WindSeries, gain: float = MIN_SHIFT_GAIN) -> float:
    """Find the seconds to add to the reference's clock that correlate it best with the mast.

    Loggers keep local time, and models UTC. The clock is moved only for that `gain`.
    """
    step = max(mast.step, reference.step, 3600.0)
    own, other = mast.averaged(step), reference.averaged(step)

    def agreement(shift: float) -> float:
        _, here, there = np.intersect1d(own.seconds, other.seconds + shift, True, True)
        return correlation(own.speed[here], other.speed[there]) * (len(here) >= MIN_CONCURRENT)

    most = int(MAX_SHIFT // step)
    best = max(step * np.arange(-most, most + 1), key=agreement)
    return float(best) if agreement(best) > agreement(0) + gain else 0.0


def long_term(
    mast: WindSeries,
    reference: WindSeries,
    method: str = LEAST_SQUARES,
    sectors: int = 12,
    shift: float = 0.0,
) -> tuple[WindSeries, LongTermFit] | None:
    """Predict a mast's wind at all times of a reference, by measure-correlate-predict (MCP).

    In each sector of the reference, with its speed `x`, the mast's `y` and their correlation `r`::

        y = slope x + offset,  offset = mean(y) - slope mean(x)
        slope = r std(y) / std(x)    by least squares
        slope = std(y) / std(x)      by the variance ratio

    Least squares predicts the mean best, but has too little variance for energy. So each time also
    gets the residual of a concurrent record in a similar wind. With either method, it gets the veer
    of such a record. Where the mast measured, its own record is kept.

    Args:
        mast: The short series, with dates.
        reference: The long series, with dates.
        method: `LEAST_SQUARES` or `VARIANCE_RATIO`.
        sectors: The number of sectors that get a regression each.
        shift: Seconds to add to the reference's clock.

    Returns:
        The long-term series and the fit, or None with fewer than 100 concurrent intervals.
    """
    step = max(mast.step, reference.step)
    long = reference.averaged(step, shift)
    is_shared = np.isin(mast.intervals(step), long.intervals(step))
    interval = np.searchsorted(long.intervals(step), mast.intervals(step)[is_shared])
    if len(np.unique(interval)) < MIN_CONCURRENT:
        return None
    sector = sector_of(long.filled_directions, sectors)
    pairs = _Concurrent(mast.take(is_shared), interval, long.speed[interval], sector[interval])
    lines = _fit_sectors(pairs, method, sectors)
    speed = lines.at(long.speed, sector)
    if method == LEAST_SQUARES:
        speed += _residuals(pairs, lines, long, sector)
    direction = _veered_directions(pairs, long, sector)
    measured, first = np.unique(interval, return_index=True)
    speed[measured], has_vane = pairs.mast.speed[first], pairs.mast.has_direction[first]
    direction[measured[has_vane]] = pairs.mast.direction[first[has_vane]]
    # Cutting off what is below zero must not raise the mean.
    speed = np.maximum(speed, 0) * max(speed.mean(), 1e-9) / max(np.maximum(speed, 0).mean(), 1e-9)
    series = replace(long, speed=speed, direction=direction, balances_months=long.has_all_months)
    return series, _assess_fit(pairs, lines, method, shift, long)


def _fit_line(x: Array, y: Array, method: str) -> tuple[float, float]:
    ratio = y.std() / x.std() if np.ptp(x) > 1e-9 else 0.0
    slope = ratio * (correlation(x, y) if method == LEAST_SQUARES else 1)
    return slope, y.mean() - slope * x.mean()


def _counts(pairs: _Concurrent, sectors: int) -> Array:
    return np.bincount(pairs.sector[np.unique(pairs.interval, return_index=True)[1]], None, sectors)


def _fit_sectors(pairs: _Concurrent, method: str, sectors: int) -> SectorRegression:
    """Fit each sector's line on the mast's own records, to keep the variance within intervals."""
    x, y = pairs.reference, pairs.mast.speed
    lines = np.tile(_fit_line(x, y, method), (sectors, 1))
    for sector in np.flatnonzero(_counts(pairs, sectors) >= MIN_PER_SECTOR):
        own = pairs.sector == sector
        lines[sector] = _fit_line(x[own], y[own], method)
    return SectorRegression(*lines.T)


def _similar_records(pairs: _Concurrent, speed: Array, sector: Array) -> Array:
    """Pick for each time of the reference a concurrent record of the same sector and like speed."""
    similar, counts = np.zeros(len(speed), int), _counts(pairs, sector.max() + 1)
    for number in np.unique(sector):
        among = np.flatnonzero((pairs.sector == number) | (counts[number] < MIN_PER_SECTOR))
        among = among[np.argsort(pairs.reference[among], kind="stable")]
        own = np.flatnonzero(sector == number)
        own = own[np.argsort(speed[own], kind="stable")]
        width = max(NEIGHBOUR_SHARE * len(among), min(len(among), 20))
        low = np.searchsorted(pairs.reference[among], speed[own]) - width / 2
        places = np.clip(low, 0, len(among) - width) + width * golden_sequence(len(own))
        similar[own] = among[places.astype(int)]
    return similar


def _veered_directions(pairs: _Concurrent, long: WindSeries, sector: Array) -> Array:
    """Turn the reference's directions by the mast's veer in similar winds, if that is known."""
    if not pairs.has_veer:
        return long.filled_directions.copy()
    known = pairs.take(pairs.mast.has_direction)
    veer = known.mast.direction - long.filled_directions[known.interval]
    return (long.filled_directions + veer[_similar_records(known, long.speed, sector)]) % 360


def _residuals(
    pairs: _Concurrent, lines: SectorRegression, long: WindSeries, sector: Array
) -> Array:
    """Resample the residuals, with the mast's daily cycle and with zero mean in each sector."""
    errors = pairs.mast.speed - lines.at(pairs.reference, pairs.sector)
    hours = long.hours[pairs.interval]
    by_hour = np.bincount(hours, errors, 24) / np.maximum(np.bincount(hours, None, 24), 1)
    similar = _similar_records(pairs, long.speed, sector)
    scatter = (errors - by_hour[hours])[similar] + by_hour[long.hours]
    means = np.bincount(sector, scatter) / np.maximum(np.bincount(sector), 1)
    return scatter - means[sector]


def _assess_fit(
    pairs: _Concurrent, lines: SectorRegression, method: str, shift: float, long: WindSeries
) -> LongTermFit:
    sectors, speed = len(lines.slope), pairs.mast.speed
    predicted, days = lines.at(pairs.reference, pairs.sector), pairs.mast.seconds // SECONDS_PER_DAY
    x, y, sector = map(pairs.means, (pairs.reference, speed, pairs.sector))
    block, errors = np.arange(len(speed)) * VALIDATION_BLOCKS // len(speed), []
    for held in (block == number for number in range(VALIDATION_BLOCKS)):
        others = _fit_sectors(pairs.take(~held), method, sectors)
        errors.append((others.at(pairs.reference, pairs.sector) - speed)[held].mean())
    return LongTermFit(
        method,
        lines,
        _counts(pairs, sectors),
        np.array([correlation(x[sector == each], y[sector == each]) for each in range(sectors)]),
        correlation(pairs.means(predicted), y),
        correlation(pairs.means(predicted, days), pairs.means(speed, days)),
        float(np.sqrt(np.mean(np.square(errors))) / speed.mean()),
        shift,
        pairs.mast.years,
        long.years,
        np.column_stack([x, y]),
        pairs.has_veer,
    )


class SpeedStep(NamedTuple):
    """A step in the mean speed, as where a station moved or a reanalysis changed its sources."""

    seconds: float
    """Since 1970, at the start of the first month after it."""
    size: float
    """The share by which the wind is faster after it."""

    @property
    def month(self) -> str:
        return str(np.datetime64(int(self.seconds), "s").astype("datetime64[M]"))


def largest_step(series: WindSeries) -> SpeedStep | None:
    """Find a step in the mean speed by the standard normal homogeneity test.

    The anomaly `a` is the logarithm of a monthly mean, less the mean of that calendar month. Of
    `n` months, the step comes after the number `m` that maximizes::

        m (n - m) / n (mean(a[m:]) - mean(a[:m]))^2

    It counts from 4.5 standard errors and 2%, with 12 months on either side. The test is that of
    Alexandersson (1986).

    Args:
        series: A series with dates.

    Returns:
        The step, or None if there is none or the series has fewer than 36 months.
    """
    months, month, counts = np.unique(
        series.times.astype("datetime64[M]"), return_inverse=True, return_counts=True
    )
    is_full = counts >= np.median(counts) / 2
    means, months = (np.bincount(month, series.speed) / counts)[is_full], months[is_full]
    if (count := len(means)) < 3 * MONTHS_BESIDE_STEP:
        return None
    season, logarithms = months.astype(int) % 12, np.log(np.maximum(means, 1e-3))
    anomaly = logarithms - np.bincount(season, logarithms)[season] / np.bincount(season)[season]
    before = np.arange(MONTHS_BESIDE_STEP, count - MONTHS_BESIDE_STEP + 1)
    weight = before * (count - before) / count
    steps = -np.cumsum(anomaly)[before - 1] / weight
    best = int(np.argmax(steps**2 * weight))
    explained = steps[best] ** 2 * weight[best]
    variance = (anomaly @ anomaly - explained) / (count - 13)
    if explained < STEP_SIGNIFICANCE**2 * variance or abs(steps[best]) < MIN_STEP:
        return None
    start = months[before[best]].astype("datetime64[s]").astype(float)
    return SpeedStep(float(start), float(np.expm1(steps[best])))
