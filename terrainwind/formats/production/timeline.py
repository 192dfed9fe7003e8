"""Puts the signals of production files on one timeline, in kW, and checks their units."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from terrainwind._arrays import Array
from terrainwind.errors import InputError
from terrainwind.formats.production.kilowatts import to_kilowatts
from terrainwind.formats.production.table import ProductionFile
from terrainwind.formats.reading import Reading, counted, listed
from terrainwind.turbine.names import Names
from terrainwind.turbine.production import (
    DAY,
    DIRECTION,
    HOUR,
    MONTH,
    PITCH,
    POWER,
    SPEED,
    TEMPERATURE,
    YEAR,
    Production,
)

MAX_RECORDS = 60_000_000
"""Of all turbines together. Twenty years of 50 turbines have 53 million."""
MIN_COVERED = 0.9
_RANGES = {SPEED: (0, 75), DIRECTION: (-720, 720), PITCH: (-30, 120), TEMPERATURE: (-70, 330)}
"""Beyond them, a value is a logger's mark for no data."""


def step_of(file: ProductionFile) -> float:
    """Return the seconds between records, `MONTH` or `YEAR`, or zero without dates."""
    if np.isnan(file.seconds).all():
        return 0.0
    longest = max(file.stretches, key=lambda each: len(each.times))
    own = [n.times for n in file.stretches if (n.turbine, n.column) == longest[:2]]
    gaps = np.diff(np.unique(file.seconds[np.concatenate(own)]))
    gaps = gaps[np.isfinite(gaps)]
    if file.is_in_years or not len(gaps):
        return YEAR
    step = float(np.quantile(gaps, 0.25, method="nearest"))
    if step >= 28 * DAY:
        months = round(step / MONTH)
        return YEAR if months >= 12 else MONTH * months
    if step < 60 or (
        (HOUR if step < HOUR + 30 else DAY) % (60 * round(step / 60)) > 0 and step < DAY
    ):
        raise InputError(
            f"{file.path} has records {step:g} seconds apart. Average them over ten minutes, an hour, a day or a month."
        )
    return 60.0 * round(step / 60)


def joined(
    files: Sequence[tuple[ProductionFile, str | None]], step: float, rated: Array, names: Names
) -> Production:
    """Join files of one step, each with the unit that the case gives it. `rated` is in kW."""
    powers = [n for file, _ in files for n in file.stretches if n.column.signal == POWER]
    turbines = np.unique([each.turbine or 0 for each in powers if np.any(each.values > 0)])
    if not len(turbines):
        raise InputError(f"{files[0][0].path} has no power above zero. Check its columns.")
    if idle := sorted({each.turbine or 0 for each in powers} - set(turbines.tolist())):
        files[0][0].reading.warn(
            f"it has no power above zero for {listed(names.all[n] for n in idle)}, which tell nothing of the wind."
        )
    seconds, durations, places = _timeline([file for file, _ in files], step, len(turbines))
    signals: dict[str, Array] = {}
    found = Production(turbines, [names.all[n] for n in turbines], seconds, durations, signals)
    for (file, unit), place in zip(files, places, strict=True):
        own = _gathered(file, place, turbines, len(seconds), step, names)
        if POWER not in own:
            raise InputError(
                f"{file.path} has no power above zero. Check its columns, or leave it out."
            )
        to_kilowatts(file, replace(found, signals=own), step, unit, rated[turbines])
        for name, values in own.items():
            if (known := signals.setdefault(name, values)) is not values:
                np.copyto(known, values, where=np.isfinite(values))
        file.stretches.clear()
    for name, power in zip(found.names, found.power, strict=True):
        _cut_to_its_life(name, power, found, files[0][0].reading)
    return _by_month(found) if HOUR < step < MONTH else found


def _cut_to_its_life(name: str, power: Array, found: Production, reading: Reading) -> None:
    """Before a turbine first runs and after it last does, it was not there."""
    if not len(running := np.flatnonzero(power > 0)):
        return
    last = running[-1] + 1
    if found.durations[last:] @ np.isfinite(power[last:]) >= 28 * DAY:
        day = np.datetime64(int(found.seconds[last]), "s").astype("datetime64[D]")
        reading.warn(
            f"{name} has made nothing since {day}. That time does not count against its availability, and its P50 is as if it ran again."
        )
    power[: running[0]], power[last:] = np.nan, np.nan
    if (
        found.is_scada
        and np.isnan(power[running[0] : last]).mean() > 0.03
        and not np.any(power <= 0)
    ):
        reading.warn(
            f"{name} has gaps, and never stands. If its rows without power were removed, put them back, or its energy is too high."
        )


def _timeline(
    files: Sequence[ProductionFile], step: float, turbines: int
) -> tuple[Array, Array, list[Array]]:
    """Return the records' starts and lengths, and the record of each file's each time, or -1."""
    if not step:
        lengths = [each.length for each in files]
        return np.full(1, np.nan), np.array(lengths[:1]), [np.zeros(1, int) for _ in files]
    times = np.concatenate([each.seconds for each in files])
    first, last = np.nanmin(times), np.nanmax(times)
    if step >= MONTH:
        count = round(step / MONTH)
        ends = np.array([first, last]).astype("datetime64[s]").astype("datetime64[M]")
        # A period that is dated by its last day began so many months before.
        is_end = np.datetime64(int(first + DAY), "s").astype("datetime64[M]") != ends[0]
        months = np.arange(ends[0] - is_end * (count - 1), ends[1] + count + 1, count)
        edges = months.astype("datetime64[s]").astype(float)
    else:
        first -= first % max(min(step, DAY), HOUR)
        if (last - first) / step * turbines > MAX_RECORDS:
            dates = np.datetime_as_string(np.array([first, last]).astype("datetime64[s]"), "D")
            raise InputError(
                f"{files[0].path} runs from {dates[0]} to {dates[1]}, which for {counted(turbines, 'turbine')} is over the limit of {MAX_RECORDS:,} records. Check those dates, or average it over hours."
            )
        span = max(step, HOUR)
        edges = np.arange(first, first + ((last + step / 2 - first) // span + 1) * span + 1, step)
    slack = 0 if step >= DAY else min(step / 2, 30)
    places = [np.searchsorted(edges, each.seconds + slack, "right") - 1 for each in files]
    places = [np.where(n < len(edges) - 1, n, -1) for n in places]
    return edges[:-1], np.diff(edges), places


def _gathered(
    file: ProductionFile, place: Array, turbines: Array, count: int, step: float, names: Names
) -> dict[str, Array]:
    """Return each signal as `[turbine, record]`. What names no turbine holds for all."""
    signals, rows = dict[str, Array](), {turbine: n for n, turbine in enumerate(turbines.tolist())}
    repeats = Counter[int]()
    for stretch in sorted(file.stretches, key=lambda each: each.turbine is not None):
        turbine, column, _, times, values = stretch
        if (turbine is not None and turbine not in rows) or np.isnan(values).all():
            continue
        name = str(column.signal)
        if name not in signals:
            signals[name] = np.full((len(turbines), count), np.nan, np.float32)
        low, high = _RANGES.get(name, (-np.inf, np.inf))
        is_kept = (place[times] >= 0) & (values >= low) & (values <= high)
        records, values = place[times[is_kept]], values[is_kept]
        own = signals[name][slice(None) if turbine is None else rows[turbine]]
        before = own[..., records]
        own[..., records] = values
        if name == POWER:
            repeats[turbine or 0] += int(
                np.sum((np.abs(before - values) > 0) | (own[records] != values))
            )
    # The hour at the end of summer time comes twice.
    allowed = 0.002 * count + 12 if 0 < step <= HOUR else 0
    if twice := [names.all[turbine] for turbine in repeats if repeats[turbine] > allowed]:
        raise InputError(
            f"{file.path} has different figures for {twice[0]} at the same time. Give one row for each turbine and time."
        )
    if repeats.total():
        file.reading.facts["Repeated"] = (
            f"{counted(repeats.total(), 'time')}, of which the last counts"
        )
    if TEMPERATURE in signals:
        signals[TEMPERATURE][signals[TEMPERATURE] > 200] -= 273.15
    return signals


def _by_month(found: Production) -> Production:
    """Days and weeks are too long to be cleaned as SCADA, and too short to be compared."""
    _, first = np.unique(found.months, return_index=True)
    durations = np.add.reduceat(found.durations, first)

    def means(values: Array) -> Array:
        known = np.add.reduceat(np.isfinite(values) * found.durations, first, axis=1)
        sums = np.add.reduceat(np.nan_to_num(values) * found.durations, first, axis=1)
        return sums / np.where(known >= MIN_COVERED * durations, known, np.nan)

    signals = {name: means(values) for name, values in found.signals.items()}
    return replace(found, seconds=found.seconds[first], durations=durations, signals=signals)
