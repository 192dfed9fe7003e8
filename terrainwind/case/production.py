"""The production of a case's existing turbines, from its [[production]] tables."""

from collections import defaultdict
from dataclasses import replace

import numpy as np

from terrainwind._arrays import Array
from terrainwind.case.resource import WindResource
from terrainwind.case.source import Source
from terrainwind.case.turbines import Turbines
from terrainwind.case.values import ProductionPlan
from terrainwind.energy.losses import ELECTRICAL, Losses
from terrainwind.energy.production.operating import LongReference
from terrainwind.formats.production.kilowatts import MIN_DAYS
from terrainwind.formats.production.table import ProductionFile, read_production
from terrainwind.formats.production.timeline import joined, step_of
from terrainwind.formats.reading import counted, listed
from terrainwind.turbine.names import Names
from terrainwind.turbine.production import (
    DAY,
    DIRECTION,
    HOUR,
    MONTH,
    POWER,
    SPEED,
    YEAR,
    Production,
)

MAX_TURBINES = 300
MIN_COVERED = 0.8
"""Of the production's time, which the wind's own series must cover to serve as a reference."""
MIN_SHARED = 0.5
LONG_TERM = 15
"""The latest whole years of a reference. Practice takes 10 to 20, as the climate drifts."""


def load_production(
    source: Source, turbines: Turbines, resource: WindResource, losses: Losses
) -> ProductionPlan | None:
    if not (tables := source.keys.production):
        return None
    if not (farm := turbines.operating).size:
        raise source.error(
            "production", None, "it is of the existing turbines. List them as built under [site]."
        )
    if farm.size > MAX_TURBINES:
        complaint = f"there are {farm.size} existing turbines, and {MAX_TURBINES} is the limit beside production. Remove the farthest."
        raise source.error("site", "built", complaint)
    if not (resource.climate.is_distributed and resource.climate.fills_circle):
        complaint = "it calibrates a year's wind from all directions. Give [wind] a series, or a rose with even sectors."
        raise source.error("production", None, complaint)
    names, rated = (
        Names(turbines.names),
        np.array([turbines.types[n].curve.rated_power for n in farm.kind]),
    )
    by_step = defaultdict[float, list[tuple[ProductionFile, str | None]]](list)
    for number, keys in enumerate(tables):
        chosen = {
            POWER: keys.power_column,
            SPEED: keys.speed_column,
            DIRECTION: keys.direction_column,
        }
        for name in keys.file:
            path = source.file("production", "file", name, part=True, folder=True, number=number)
            for file in read_production(
                path, names, {n: text for n, text in chosen.items() if text}
            ):
                for stretch in file.stretches if keys.at_meter else ():
                    stretch.values[:] /= 1 - losses.of(ELECTRICAL) * (
                        stretch.column.signal == POWER
                    )
                by_step[step_of(file)].append((file, keys.unit))
    timelines = []
    for step, files in sorted(by_step.items(), key=lambda each: each[0] or np.inf):
        timelines.append(found := joined(files, step, rated, names))
        files[0][0].reading.facts |= _facts(found)
        for file, _ in files:
            source.log.add("production", file.path, file.reading)
    excluded = [
        n for keys in tables for n in turbines.numbers(keys.exclude or (), "production", "exclude")
    ]
    if not {n for each in timelines for n in each.turbines.tolist()} - {*excluded}:
        raise source.error("production", "exclude", "no turbine is left. Exclude fewer.")
    references = [_reference(source, resource, each) for each in timelines]
    if resource.reference and not any(references):
        source.warn(
            "The production has no dates, so that the reference cannot take it to the long term. Give it a column time, with years or months."
        )
    lack = next(filter(None, map(_lack, timelines, references)), None)
    if lack:
        source.warn(f"The production cannot calibrate the wind: {lack}")
    return ProductionPlan(farm, turbines.names, timelines, references, excluded, lack)


def _facts(found: Production) -> dict[str, str]:
    facts = {"Turbines": f"{len(found.turbines)}: {listed(found.names)}"}
    if found.is_dated:
        step = found.step
        length = (
            f"{step / 60:g} minutes"
            if step <= HOUR
            else "a year"
            if step > 0.9 * YEAR
            else counted(round(step / MONTH) or 1, "month")
        )
        facts["Records"] = "{:,} of {}, from {} to {}".format(
            len(found.seconds), length, *found.period
        )
    mean = np.nansum(np.nanmean(found.power, axis=1, dtype=float))
    return facts | {
        "Mean": f"{mean * 8.76:,.0f} MWh a year from these turbines, while they have records"
    }


def _reference(
    source: Source, resource: WindResource, production: Production
) -> LongReference | None:
    """Return [reference], or else the wind's own series if that covers the production."""
    if not production.is_dated:
        return None
    times = production.seconds[np.isfinite(production.power).any(axis=0)]

    def covered(seconds: Array) -> float:
        return float(np.mean((times >= seconds[0] - DAY) & (times <= seconds[-1])))

    if not (given := resource.reference):
        series = resource.campaign.datum.measured
        is_fit = (
            series
            and series.is_dated
            and series.has_all_months
            and covered(series.seconds) >= MIN_COVERED
        )
        return LongReference(series, None) if series and is_fit else None
    series = given.without_steps(times)
    series = series if series.sectors > 1 else replace(series, direction=np.nan * series.speed)
    if (lacking := 12 - _calendar_months(production)) > 0:
        source.warn(
            f"The production lacks {counted(lacking, 'month')} of the year. A reference errs by the season, so its long term is less sure."
        )
    end = np.datetime64(int(series.seconds[-1] + 2 * DAY), "s").astype("datetime64[Y]")
    start, stop = np.array([end - LONG_TERM, end]).astype("datetime64[s]").astype(float)
    if series.seconds[0] < start:
        start, stop = min(start, times[0] - DAY), max(stop, times[-1] + production.step)
        series = series.take((series.seconds >= start) & (series.seconds < stop))
    if (share := covered(series.seconds)) < MIN_SHARED:
        raise given.table.error(
            "file",
            "it runs from {} to {}, and the production from {} to {}. Use a reference that covers the production.".format(
                *series.period, *production.period
            ),
        )
    if share < MIN_COVERED:
        source.warn(
            f"The reference covers only {share:.0%} of the production's time. Use one that covers all of it."
        )
    return LongReference(
        series, None if given.keys.time_shift is None else HOUR * given.keys.time_shift
    )


def _calendar_months(production: Production) -> int:
    months = production.months[np.isfinite(production.power).any(axis=0)].astype(int) % 12
    return len(np.unique(months)) * max(round(production.step / MONTH), 1)


def _lack(production: Production, reference: LongReference | None) -> str | None:
    """Say why records are too few. `check` still reads them, so that a sample can be tried."""
    if not production.is_dated:
        return None
    if (days := production.years * YEAR / DAY) < MIN_DAYS - 2:
        return f"it has only {days:.0f} days, and needs {MIN_DAYS}. Give a longer period."
    if not reference and _calendar_months(production) < 12:
        return "it lacks some months of the year. Add them, or a [reference] that covers it."
    return None
