"""The times of a series, from one column or from several."""

import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from terrainwind._arrays import Array
from terrainwind.errors import InputError
from terrainwind.formats import _pandas as pd
from terrainwind.formats.tables.headings import slug
from terrainwind.formats.tables.times import TIME_HINT, Times, epoch_of, parse_times, times_of_day
from terrainwind.formats.wind.columns.channels import Channel, Role

MAX_UNTIMED = 0.01
"""A share of the records.

Fewer are damaged lines, and more are a spelling that is not understood.
"""
_DATE = re.compile(r"\d{1,4}[-/.]\w{1,3}[-/.]\d{2,4}")
_DATED = re.compile(r"\d[^\d.,]+\d|\d\.\d+\.\d|^\d{8}")
"""What is more than a count of hours, whether it can be read or not."""
_TIME_OF_DAY = re.compile(r"\d\d?[:h]\d\d\S*( +[^\d\s]\S*)?")
_PARTS = {
    "year": "yy|yyyy|year|yr|.*inyyyy",
    "month": "mm|mo|mon|month",
    "day": "dd|dy|day|date",
    "doy": "doy|dayofyear|julianday",
    "hhmm": "hhmm|hourminute",
    "hour": "hh|hh24|hr|hour",
    "minute": "mm|mi|mn|min|minutes?|miformat.*",
}
"""In the order in which files have them, which tells month from minute, and day from direction."""


def mark_time_columns(channels: Sequence[Channel]) -> list[Channel]:
    """Mark the columns that hold dates, or the parts of a date, as times."""
    named, following = [], list[str]()
    for channel in channels:
        name, word = slug(channel.name), None
        first = channel.first_text if channel.is_text else ""
        is_date = _DATE.match(first) or (name.startswith("yyyymm") and _DATED.match(first))
        part = next((each for each in following if re.fullmatch(_PARTS[each], name)), None)
        if part and not is_date:
            word, following = part, list(_PARTS)[list(_PARTS).index(part) + 1 :]
        elif re.fullmatch(_PARTS["year"], name):
            word, following = "year", list(_PARTS)[1:]
        else:
            word = "time" if is_date or _TIME_OF_DAY.match(first) else None
            following = ["hhmm", "hour"] if is_date or channel.role == Role.TIME else []
        if word and (channel.role != Role.TIME or word != "time"):
            channel = replace(channel, heading=channel.heading.interpreted_as(f"time {word}"))
        named.append(channel)
    return named


def read_times(path: Path, clocks: Sequence[Channel]) -> Times | None:
    """Parse the times, or return None. Of day-first and month-first, the shorter span wins."""
    return min(possible_times(path, clocks), key=lambda each: span(each.seconds), default=None)


def span(seconds: Array) -> float:
    return float(np.fmax.reduce(seconds) - np.fmin.reduce(seconds))


def possible_times(path: Path, clocks: Sequence[Channel]) -> list[Times]:
    """Parse the times in each possible order. A mere count of hours gives an empty list."""
    parts = {
        part: each
        for each in clocks
        for part in _PARTS
        if each.heading.has(part) and not re.search(r"\d[-/:h]", each.first_text)
    }
    for each in clocks:
        is_digits = slug(each.name) == "time" and re.fullmatch(r"\d{1,4}(\.0)?", each.first_text)
        if is_digits and np.nanmax(each.numbers()) > 100:
            parts["hhmm"] = each
    hours = [each for each in clocks if _TIME_OF_DAY.fullmatch(each.first_text)]
    others = [each for each in clocks if each not in (*hours, *parts.values())]
    dates = [each for each in others if epoch_of(each.first_text) or _DATED.search(each.first_text)]
    # Of two, one with dates in words comes before a count.
    dates.sort(key=lambda each: bool(epoch_of(each.first_text)))
    if dates:
        found = _of_texts(dates[0], hours, parts)
    elif "year" in parts and ("doy" in parts or {"month", "day"} <= set(parts)):
        dates, found = [parts["year"]], [_of_parts(parts, hours)]
    else:
        return []
    if (lacking := ~(np.abs(found[0].seconds) < 1e10)).mean() > MAX_UNTIMED:
        row = int(lacking.argmax())
        stamp = " ".join(each.text(row) for each in clocks)
        raise InputError(
            f"{path}, {dates[0].place_of(row)}, column {dates[0].name!r}: {stamp!r} is no time that can be read, as in {lacking.mean():.0%} of the records. {TIME_HINT}."
        )
    if len(found) == 1 and found[0].order and _is_swapped_in_part(found[0].seconds[~lacking]):
        raise InputError(
            f"{path}, column {dates[0].name!r} has day and month swapped up to the 12th of each month, as a spreadsheet does to foreign dates. Use the logger's own file. {TIME_HINT}."
        )
    return [each._replace(seconds=np.where(lacking, np.nan, each.seconds)) for each in found]


def _is_swapped_in_part(seconds: Array) -> bool:
    """Tell whether swapping day and month, up to the 12th, puts the days in order."""
    days = pd.to_datetime(pd.unique(np.floor(seconds / 86400)), unit="D")
    month, day = np.where(days.day <= 12, (days.day, days.month), (days.month, days.day))
    is_rising = np.all(np.diff(10_000 * days.year + 100 * month + day) > 0)
    return bool(is_rising and not days.is_monotonic_increasing)


def _of_texts(date: Channel, hours: Sequence[Channel], parts: dict[str, Channel]) -> list[Times]:
    if not (hours or parts):
        return parse_times(date.cells())
    # Some give the date only in each day's first row.
    readings = parse_times(date.cells().replace("", None).ffill())
    if np.any(readings[0].seconds % 86400 > 0):
        return readings
    later = _time_of_day(parts, hours)
    return [each._replace(seconds=each.seconds + later) for each in readings]


def _of_parts(parts: dict[str, Channel], hours: Sequence[Channel]) -> Times:
    year = parts["year"].numbers()
    year = np.where(year < 100, year + np.where(year < 50, 2000, 1900), year)
    date: dict[str, Array | int] = {"year": year}
    date |= {each: parts[each].numbers() if "doy" not in parts else 1 for each in ("month", "day")}
    [days] = parse_times(pd.to_datetime(pd.DataFrame(date), errors="coerce"))
    later = 86400 * (parts["doy"].numbers() - 1) if "doy" in parts else 0
    return Times(days.seconds + later + _time_of_day(parts, hours))


def _time_of_day(parts: dict[str, Channel], hours: Sequence[Channel]) -> Array:
    """Return the time of day in seconds. Some files count the hours from 1 to 24."""
    if hours:
        places, texts = hours[0].distinct
        return times_of_day(texts).seconds[places]
    if "hhmm" in parts or ("hour" in parts and np.nanmax(parts["hour"].numbers()) > 100):
        hour, minute = np.divmod((parts.get("hhmm") or parts["hour"]).numbers(), 100)
        return np.where((hour <= 24) & (minute < 60), 3600 * hour + 60 * minute, np.nan)
    units = {"hour": 3600, "minute": 60}
    seconds = (units[part] * parts[part].numbers() for part in units if part in parts)
    return sum(seconds, np.zeros(1))
