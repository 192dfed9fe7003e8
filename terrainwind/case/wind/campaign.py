"""Turns the wind files of a case into its climates: long-term, and in classes of stability."""

import itertools
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from terrainwind._arrays import Array
from terrainwind.case.ground.load import Ground
from terrainwind.case.schema.wind import ReferenceSection
from terrainwind.case.source import Source
from terrainwind.case.wind.files import WindTable, called
from terrainwind.case.wind.masts import MastFiles
from terrainwind.case.wind.stability import ClassShares
from terrainwind.formats.wind.wind_file import WindFile, even_width
from terrainwind.wind.campaign import (
    MIN_HEIGHT_RATIO,
    SHEAR,
    TURBULENCE_INTENSITY,
    Campaign,
    Level,
    Station,
)
from terrainwind.wind.climate import Climate
from terrainwind.wind.histogram import FINEST_PART
from terrainwind.wind.long_term import (
    MIN_CONCURRENT,
    LongTermFit,
    best_shift,
    largest_step,
    long_term,
)
from terrainwind.wind.series import WindSeries, concurrent

POOR_CORRELATION = 0.7
WHOLE_YEAR = 0.9
SHORT_REFERENCE = 5.0
"""Both in years."""
MIN_COVERED = 0.9
LONGEST_STEP = 86400.0


@dataclass(frozen=True, eq=False)
class Reference:
    table: WindTable
    keys: ReferenceSection
    series: WindSeries
    _fits: list[str] = field(default_factory=list)

    def correct(self, name: str, level: str, mast: WindSeries) -> tuple[WindSeries, LongTermFit]:
        """Correct a mast's series to the long term by MCP. `name` and `level` are for messages."""
        keys, hours = self.keys, self.keys.time_shift
        shift = best_shift(mast, self.series) if hours is None else 3600 * hours
        even = self.without_steps(mast.seconds)
        found = long_term(mast, even, keys.method, keys.sectors if even.sectors > 1 else 1, shift)
        if found is None:
            raise self.table.error(
                "file",
                "{} runs from {} to {}, and {} from {} to {}, so they share no period of {} records. Use a reference that covers the measurements.".format(
                    called(keys.file), *self.series.period, name, *mast.period, MIN_CONCURRENT
                ),
            )
        series, fit = found
        self._warn(name, mast, fit)
        self._fits.append(
            f"{name}{level} from {mast.mean_speed:.2f} to {series.mean_speed:.2f} m/s, with a correlation of {fit.correlation:.2f}"
        )
        self.table.source.log.add_fact("reference", "Corrects", "; ".join(self._fits))
        return found

    def without_steps(self, seconds: Array) -> WindSeries:
        """Return the stretch between the reference's steps that holds the most of those times."""
        series = self.series
        while self.keys.cut_at_steps and (step := largest_step(series)):
            is_later = bool(np.nanmedian(seconds) >= step.seconds)
            series = series.take((series.seconds >= step.seconds) == is_later)
            self.table.source.warn(
                f"{Path(self.keys.file[0]).name} steps by {step.size:+.0%} in {step.month}, so only its years {'since' if is_later else 'before'} are used. If the climate itself has changed, set cut_at_steps = false under [reference]."
            )
        return series

    def _warn(self, name: str, mast: WindSeries, fit: LongTermFit) -> None:
        warn, file = self.table.source.warn, Path(self.keys.file[0]).name
        if fit.shift and self.keys.time_shift is None:
            warn(
                f"{file} fits best with {fit.shift / 3600:+g} hours added to its times, and is used so. To settle that, set time_shift under [reference]."
            )
        if fit.correlation < POOR_CORRELATION:
            warn(
                f"{file} follows {name} poorly, with a correlation of {fit.correlation:.2f}, and so says little of its long term. Try another reference."
            )
        if fit.shared_years < WHOLE_YEAR:
            warn(
                f"{file} shares only {fit.shared_years * 365.25:.0f} days with {name}. Their relation may be another in the other seasons."
            )
        if not fit.has_veer:
            warn(
                f"No vane of {name} worked while {file} ran, so its directions are taken as they are."
            )
        if fit.shared_years < MIN_COVERED * mast.years:
            warn(
                f"{file} covers only {fit.shared_years / mast.years:.0%} of the records of {name}, and the others are not used. Use a reference that covers them all."
            )


def load_reference(source: Source, ground: Ground) -> Reference | None:
    if (keys := source.keys.reference) is None:
        return None
    table = WindTable(source, "reference")
    wind = table.read(
        keys.file, table.request(keys, ground, is_reference=True, has_reference=False)
    )
    if wind.series is None or not wind.series.is_dated or wind.series.step > LONGEST_STEP:
        raise table.error(
            "file",
            f"{called(keys.file)} is no time series with dates, at most a day apart. Name one, such as ERA5's hours.",
        )
    if wind.series.years < SHORT_REFERENCE:
        wind.reading.warn(
            f"its {wind.series.years:.1f} years are short for a long-term reference. Ten to twenty are usual."
        )
    source.log.add("reference", table.path(keys.file[0]), wind.reading)
    return Reference(table, keys, wind.series)


NEARLY_WHOLE = 0.98
"""A share of the longest series. One with fewer records is filled from that."""
MIN_SHARED = 0.8
"""A share of the longer of two masts' series."""


def load_campaign(
    source: Source,
    wind: WindFile,
    masts: Sequence[MastFiles],
    reference: Reference | None,
    classes_of: Callable[[Level], ClassShares | None],
    centre: tuple[float, float],
) -> Campaign:
    """Make the climate of each mast and height. `wind` is the first, and `centre` the site's."""
    dated = [each.series for mast in masts if mast.blends for each in mast.winds if each.series]
    # Production has its own use for the reference.
    has_dates = wind.series and wind.series.is_dated and source.keys.wind.file
    if source.keys.production and not (has_dates or any(each.is_dated for each in dated)):
        reference = None
    longest = max((each for each in dated if each.is_dated), key=lambda s: s.years, default=None)

    def level(own: WindFile, name: str, height: str = "") -> Level:
        return _level(own, (name, height), source, reference, longest)

    levels = [[level(own, *_called(mast, own)) for own in mast.winds] for mast in masts]
    first = levels[0][0] if masts else level(wind, called(source.keys.wind.file))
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
        _correcting(
            Station(mast.name, *mast.position, own, mast.blends, has_one_file=mast.has_one_file),
            mast.corrects,
            source,
        )
        for mast, own in zip(masts, levels, strict=True)
    ]
    _warn_of_periods(stations, source)
    unplaced = None
    if first.measured and not masts:
        unplaced = _correcting(Station("", *centre, [first]), source.keys.wind.correct, source)
    return Campaign(first, stations, source.keys.wind.distance_power, unplaced)


def _correcting(station: Station, asked: Sequence[str] | None, source: Source) -> Station:
    """Choose what a mast corrects the flow by: what is `asked`, or else all that it measured."""
    if asked is not None:
        return replace(station, corrects=asked, must_correct=True)
    heights = [*station.profile, *(each.height for each in station.levels)]
    has_shear = max(heights) >= MIN_HEIGHT_RATIO * min(heights)
    measured = {
        SHEAR: has_shear and source.keys.wind.profile != "power",
        TURBULENCE_INTENSITY: any(
            each.measured and each.measured.intensity is not None for each in station.levels
        ),
    }
    return replace(
        station, corrects=[name for name in measured if measured[name] and station.blends]
    )


def _called(mast: MastFiles, wind: WindFile) -> tuple[str, str]:
    """For messages: the mast, and its height if it has several."""
    if mast.table.section == "wind":
        return called(mast.table.source.keys.wind.file), ""
    return f"the mast {mast.name!r}", f" at {wind.height:g} m" * (len(mast.winds) > 1)


def _level(
    wind: WindFile,
    names: tuple[str, str],
    source: Source,
    reference: Reference | None,
    longest: WindSeries | None,
) -> Level:
    measured, series, fit = wind.series, wind.series, None
    name = "".join(names)
    if measured and reference and measured.is_dated:
        series, fit = reference.correct(*names, measured)
        series = replace(series, sectors=measured.sectors)
    else:
        if measured and longest and (filled := _filled_from(longest, measured)):
            series, fit = filled
        series = series and _in_seasons(series, name, source)
        if reference:
            source.warn(
                f"The wind of {name} has no dated records, and is taken to be long-term as it is."
            )
    climate = climate_of(wind, series, source)
    return Level(wind.height or 0.0, climate, measured, series, fit, wind.model, wind.recovery)


def _filled_from(longest: WindSeries, series: WindSeries) -> tuple[WindSeries, LongTermFit] | None:
    """Extend a shorter series over the longest one's period by MCP.

    Otherwise the weather of its period would pass for a difference of place.
    """
    if not series.is_dated or series.years >= NEARLY_WHOLE * longest.years:
        return None
    found = long_term(series, longest, shift=best_shift(series, longest))
    if not found or found[1].shared_years < series.years / 2:
        return None
    filled, fit = found
    if fit.correlation >= POOR_CORRELATION:
        return replace(filled, sectors=series.sectors), fit
    return None


def _in_seasons(series: WindSeries, name: str, source: Source) -> WindSeries:
    keys = source.keys.wind
    if (
        keys.balance_months
        and "balance_months" in keys.model_fields_set
        and not series.has_all_months
    ):
        raise source.error(
            "wind",
            "balance_months",
            f"{name} lacks dates, or a month of the year. Remove this key, or add [reference].",
        )
    return replace(series, balances_months=keys.balance_months and series.is_dated)


def climate_of(wind: WindFile, series: WindSeries | None, source: Source) -> Climate:
    total, width = float(wind.frequency.sum()), source.keys.wind.sector_width
    if min(abs(total - 1), abs(total / 100 - 1)) > 0.02:
        source.warn(f"The wind's frequencies add up to {total:g}. They were scaled to add up to 1.")
    if width is None:
        width = even_width(wind.direction) if wind.weibull else wind.sector_width or 0.0
    if width is None:
        raise source.error(
            "wind",
            "direction",
            "these sectors are not four or more, evenly spaced around the circle. Set sector_width, or 0 for exact directions.",
        )
    sectors = Climate(wind.direction, wind.frequency / total, sector_width=width)
    if series:
        parts = sectors.parts_per_sector(max(source.keys.wake.direction_step, FINEST_PART))
        frequency, histogram = series.histogram(parts)
        return replace(sectors, frequency=frequency, histogram=histogram)
    if wind.histogram:
        return replace(sectors, histogram=wind.histogram)
    return replace(sectors, speed=wind.speed, weibull=wind.weibull, local=wind.local)


def _warn_of_periods(stations: Sequence[Station], source: Source) -> None:
    """Warn of masts whose periods differ, as years differ by more than most flows err."""
    dated = [(each, own) for each in stations if (own := each.top.measured) and own.is_dated]
    for (first, own), (second, other) in itertools.combinations(dated, 2):
        shared = concurrent(own, other)[0]
        used = first.top.series or own, second.top.series or other
        is_corrected = concurrent(*used)[0].years >= MIN_SHARED * max(each.years for each in used)
        both = f"The masts {first.name!r} and {second.name!r}"
        periods = "{} to {}, and {} to {}".format(*own.period, *other.period)
        cure = "Add [reference], which corrects both to the same years."
        if len(shared.speed) < MIN_CONCURRENT:
            outcome = (
                "They are compared by their long-term climates."
                if is_corrected
                else f"Their blend and their cross-prediction take the weather of those periods for a difference of place. {cure}"
            )
            source.warn(
                f"{both} share no period: they do not overlap, and run from {periods}. {outcome}"
            )
        elif not is_corrected:
            source.warn(
                f"{both} share only {shared.years * 365.25:.0f} days: they run from {periods}. Their blend takes the weather of the other days for a difference of place. {cure}"
            )
