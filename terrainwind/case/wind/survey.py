"""Turns the wind files of a case into its climates: long-term, and in classes of stability."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from terrainwind._progress import Progress
from terrainwind.case.source import Source
from terrainwind.case.wind.masts import MastFiles
from terrainwind.case.wind.reference import Reference
from terrainwind.case.wind.stability import ClassShares
from terrainwind.formats.wind.wind_file import WindFile
from terrainwind.wind.climate import Climate
from terrainwind.wind.histogram import FINEST_PART
from terrainwind.wind.long_term import FEWEST_SHARED
from terrainwind.wind.series import WindSeries, concurrent
from terrainwind.wind.survey import Level, Station, Survey

NOTABLE_SEASON = 0.01
"""The share by which balancing the months moves the mean speed."""
LEAST_SHARED = 0.8
"""Of the longer of two masts' series."""


def load_survey(
    source: Source,
    wind: WindFile,
    masts: Sequence[MastFiles],
    reference: Reference | None,
    classes_of: Callable[[Level], ClassShares | None],
    as_measured: bool,
    progress: Progress,
) -> Survey:
    """`wind` is the datum's. Without `as_measured`, histograms and series are Weibull sectors."""

    def level(own: WindFile, name: str, height: str = "") -> Level:
        return _level(
            own if as_measured else replace(own, histogram=None, series=None),
            (name, height),
            source,
            reference,
            progress,
        )

    levels = [[level(own, *_called(mast, own)) for own in mast.winds] for mast in masts]
    first = levels[0][0] if masts else level(wind, source.keys.wind.file or "the climate")
    if reference and not any(each.fit for each in itertools.chain([first], *levels)):
        raise source.error(
            "reference",
            None,
            "the case has no time series with dates to correct. Remove this table.",
        )
    if classes := classes_of(first):
        levels = [
            [replace(each, climate=classes.of(each.climate)) for each in own] for own in levels
        ]
        first = levels[0][0] if masts else replace(first, climate=classes.of(first.climate))
    stations = [
        Station(mast.name, *mast.position, own, mast.blends, mast.corrects, mast.has_one_file)
        for mast, own in zip(masts, levels, strict=True)
    ]
    _warn_of_periods(stations, progress)
    for station in stations:
        _warn_of_short_levels(station, progress)
    return Survey(first, stations, source.keys.wind.distance_power)


def _called(mast: MastFiles, wind: WindFile) -> tuple[str, str]:
    """For messages: the mast, and its height if it has several."""
    if mast.table.section == "wind":
        return mast.table.source.keys.wind.file or "the climate", ""
    return f"the mast {mast.name!r}", f" at {wind.height:g} m" * (len(mast.winds) > 1)


def _level(
    wind: WindFile,
    called: tuple[str, str],
    source: Source,
    reference: Reference | None,
    progress: Progress,
) -> Level:
    measured, series, fit = wind.series, wind.series, None
    name = "".join(called)
    if measured and reference and measured.is_dated:
        series, fit = reference.correct(*called, measured)
        series = replace(series, sectors=measured.sectors)
    else:
        series = measured and _in_seasons(measured, name, source, progress)
        if reference:
            progress.warn(
                f"The wind of {name} has no dated records, and is taken to be long-term as it is."
            )
    climate, is_modelled = _climate(wind, series, source, progress), wind.is_reanalysis
    return Level(
        wind.height or 0.0, climate, measured, series, fit, is_modelled or bool(wind.generalized)
    )


def _in_seasons(series: WindSeries, name: str, source: Source, progress: Progress) -> WindSeries:
    is_asked, balanced = source.keys.wind.balance_months, replace(series, balances_months=True)
    if not series.has_all_months:
        if is_asked:
            raise source.error(
                "wind",
                "balance_months",
                f"{name} lacks dates, or a month of the year. Remove this key, or add [reference].",
            )
        return series
    if not is_asked and abs(balanced.mean_speed / series.mean_speed - 1) > NOTABLE_SEASON:
        progress.warn(
            f"Some months are more often in {name} than others. With each counted once, its mean speed is {balanced.mean_speed:.2f} m/s and not {series.mean_speed:.2f}. For that, set balance_months = true under [wind]."
        )
    return balanced if is_asked else series


def _climate(
    wind: WindFile, series: WindSeries | None, source: Source, progress: Progress
) -> Climate:
    total, width = float(wind.frequency.sum()), source.keys.wind.sector_width
    if min(abs(total - 1), abs(total / 100 - 1)) > 0.02:
        progress.warn(
            f"The wind's frequencies add up to {total:g}. They were scaled to add up to 1."
        )
    if width is None and wind.weibull:
        centres = np.unique(wind.direction % 360)
        if len(centres) < 4 or np.ptp(np.diff(centres, append=centres[0] + 360)) > 0.2:
            raise source.error(
                "wind",
                "direction",
                "these sectors are not four or more, evenly spaced around the circle. Set sector_width, or 0 for exact directions.",
            )
        width = 360 / len(centres)
    sectors = Climate(wind.direction, wind.frequency / total, sector_width=width or 0.0)
    if series:
        parts = sectors.parts_per_sector(max(source.keys.wake.direction_step, FINEST_PART))
        frequency, histogram = series.histogram(parts)
        return replace(sectors, frequency=frequency, histogram=histogram)
    if wind.histogram:
        return replace(sectors, histogram=wind.histogram)
    return replace(sectors, speed=wind.speed, weibull=wind.weibull, local=wind.local)


def _warn_of_periods(stations: Sequence[Station], progress: Progress) -> None:
    """Different years differ by more than most flows err."""
    dated = [
        (each, series) for each in stations if (series := each.top.measured) and series.is_dated
    ]
    for (first, own), (second, other) in itertools.combinations(dated, 2):
        shared, is_corrected = concurrent(own, other)[0], bool(first.top.fit and second.top.fit)
        both = f"The masts {first.name!r} and {second.name!r}"
        periods = "{} to {}, and {} to {}".format(*own.period, *other.period)
        cure = "Add [reference], which corrects both to the same years."
        if len(shared.speed) < FEWEST_SHARED:
            outcome = (
                "They are compared by their long-term climates."
                if is_corrected
                else f"Their blend and their cross-prediction take the weather of those periods for a difference of place. {cure}"
            )
            progress.warn(
                f"{both} share no period: they do not overlap, and run from {periods}. {outcome}"
            )
        elif not is_corrected and shared.years < LEAST_SHARED * max(own.years, other.years):
            progress.warn(
                f"{both} share only {shared.years * 365.25:.0f} days: they run from {periods}. Their blend takes the weather of the other days for a difference of place. {cure}"
            )


def _warn_of_short_levels(station: Station, progress: Progress) -> None:
    """A sensor that failed for a season has another climate than the heights beside it."""
    measured = {
        each.height: each.measured for each in station.levels if each.measured and not each.fit
    }
    if len(measured) < 2 or not station.are_simultaneous:
        return
    fullest = max(measured, key=lambda height: measured[height].years)
    for height, series in measured.items():
        whole = measured[fullest]
        shared = concurrent(whole, series)[0]
        change = shared.mean_speed / whole.mean_speed - 1 if len(shared.speed) else 1.0
        if shared.years < 0.99 * whole.years and abs(change) > NOTABLE_SEASON:
            progress.warn(
                f"The mast {station.name!r} has records at {height:g} m for only {shared.years / whole.years:.0%} of those at {fullest:g} m, in which the wind was {abs(change):.0%} {'faster' if change > 0 else 'slower'} than in all. Hubs near {height:g} m get that climate. Leave the height out, or add [reference]."
            )
