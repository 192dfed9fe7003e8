"""The times of a series. They order its records, and show its repeats and its gaps."""

from __future__ import annotations

import re
import warnings
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from terrainwind._arrays import Array
from terrainwind.formats.headings import plain
from terrainwind.formats.wind.columns.channels import Channel, Role

_DATE = re.compile(r"\d{1,4}[-/.]\w{1,3}[-/.]\d{2,4}")
_PACKED_DATE = re.compile(r"((?:19|20)\d\d)([01]\d)([0-3]\d)(?:[T ]?([0-2]\d):?([0-5]\d)?.*)?")
_TIME_OF_DAY = re.compile(r"\d\d?:\d\d")
_COUNTED = re.compile(r"(?P<days>[34]\d{4}([.,]\d+)?)|1[0-8]\d{8}")
_DAYS_TO_1970 = 25569
_PARTS = {
    "year": "yy|yyyy|year|yr|.*inyyyy",
    "month": "mm|mo|month",
    "day": "dd|dy|day",
    "doy": "doy|dayofyear|julianday",
    "hhmm": "hhmm|hourminute",
    "hour": "hh|hh24|hr|hour",
    "minute": "mm|mi|mn|min|minutes?|miformat.*",
}
"""In the order in which files have them, which tells `mm` from `mm`, and `dd` from a direction."""


class Times(NamedTuple):
    seconds: Array
    """Since 1970, for each record. NaN where its time cannot be read."""
    step: float
    missing: int
    """Steps without a record."""

    @property
    def days(self) -> float:
        return float(np.nanmax(self.seconds) - np.nanmin(self.seconds) + self.step) / 86400

    @property
    def period(self) -> str:
        ends = np.array([np.nanmin(self.seconds), np.nanmax(self.seconds)]).astype("datetime64[s]")
        first, last = np.datetime_as_string(ends, "D")
        return f"{first} to {last}, every {self.step / 60:g} minutes"

    def months(self, records: Array) -> int:
        """How many of the year's twelve have any of these records."""
        seconds = self.seconds[records & np.isfinite(self.seconds)].astype("datetime64[s]")
        return len(np.unique(seconds.astype("datetime64[M]").astype(int) % 12))


def with_clocks_named(channels: Sequence[Channel]) -> list[Channel]:
    """Columns are times if they hold dates, or if they go on with a date that is split up."""
    named, following = [], list[str]()
    for channel in channels:
        name, word = plain(channel.name), None
        if part := next((each for each in following if re.fullmatch(_PARTS[each], name)), None):
            word, following = part, list(_PARTS)[list(_PARTS).index(part) + 1 :]
        elif re.fullmatch(_PARTS["year"], name):
            word, following = "year", list(_PARTS)[1:]
        else:
            first = channel.texts()[0] if channel.is_text else ""
            is_date = _DATE.match(first) or (name.startswith("yyyymm") and _is_packed(first))
            word = "time" if is_date or _TIME_OF_DAY.match(first) else None
            following = ["hhmm", "hour"] if is_date or channel.role == Role.TIME else []
        if word and (channel.role != Role.TIME or word != "time"):
            heading = replace(channel.heading, words=("time", word), is_statistic=False)
            channel = replace(channel, heading=heading)
        named.append(channel)
    return named


def _is_packed(text: str) -> bool:
    return bool(_PACKED_DATE.fullmatch(text))


def stamps_of(clocks: Sequence[Channel]) -> list[str]:
    return [" ".join(parts) for parts in zip(*(each.texts() for each in clocks), strict=True)]


def parsed_times(clocks: Sequence[Channel]) -> Times | None:
    """Day or month first, whichever reading leaves fewer gaps."""
    import pandas as pd  # noqa: PLC0415

    (dates, later), found = _dates(clocks), []
    texts = pd.Series(dates, dtype=str)
    for day_first in (False, True) if len(texts) else ():
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            times = pd.to_datetime(texts, dayfirst=day_first, errors="coerce", utc=True)
        seconds = (times - pd.Timestamp(0, tz="UTC")).dt.total_seconds().to_numpy() + later
        rising = np.unique(seconds[np.isfinite(seconds)])
        if len(rising) > 1 and np.isfinite(seconds).mean() > 0.99:
            step = float(np.median(np.diff(rising)))
            found.append(Times(seconds, step, _missing_steps(rising, step)))
    return min(found, key=lambda times: times.missing, default=None)


def _missing_steps(rising: Array, step: float) -> int:
    """But for a 29 February, which files of whole years often leave out."""
    gaps = (np.rint(np.diff(rising) / step) - 1).clip(0)
    whole_days = np.flatnonzero(gaps * step == 86400)
    days = np.datetime_as_string((rising[whole_days] + step).astype("datetime64[s]"), "D")
    return int(np.delete(gaps, whole_days[np.char.endswith(days, "-02-29")]).sum())


def _dates(clocks: Sequence[Channel]) -> tuple[Sequence[str], Array | float]:
    """Each record's date as one text, and the seconds that further columns add to it."""
    parts = {
        part: each
        for each in clocks
        for part in _PARTS
        if each.heading.has(part) and not re.search(r"\d[-/:]", each.texts()[0])
    }
    hours = [each for each in clocks if _TIME_OF_DAY.match(each.texts()[0])]
    for clock in clocks:
        texts = clock.texts()
        if _is_packed(texts[0]):
            matches = [_PACKED_DATE.fullmatch(text) for text in texts]
            form = "{}-{}-{} {}:{}" if len(texts[0]) > 8 else "{}-{}-{}"
            texts = [form.format(*match.groups("00")) if match else "" for match in matches]
        if _DATE.match(texts[0]) or re.search(r"\d{4}.* \d\d?:", texts[0]):
            if ":" in texts[0] or not hours:
                return texts, 0.0 if ":" in texts[0] else _time_of_day(parts)
            return list(map(" ".join, zip(texts, hours[0].texts(), strict=True))), 0.0
    if {"year", "doy"} <= set(parts):
        starts = [f"{year}-01-01" for year in parts["year"].texts()]
        return starts, 86400 * (parts["doy"].numbers() - 1) + _time_of_day(parts)
    if {"year", "month", "day"} <= set(parts):
        rows = zip(*(parts[part].texts() for part in ("year", "month", "day")), strict=True)
        return ["{}-{:0>2}-{:0>2}".format(*row) for row in rows], _time_of_day(parts)
    return _counted_dates(clocks), 0.0


def _time_of_day(parts: dict[str, Channel]) -> Array | float:
    """Seconds. Some count the hours from 1 to 24."""
    if "hhmm" in parts:
        hour, minute = np.divmod(parts["hhmm"].numbers(), 100)
        return 3600 * hour + 60 * minute
    units = {"hour": 3600, "minute": 60}
    return sum(
        (seconds * parts[part].numbers() for part, seconds in units.items() if part in parts), 0.0
    )


def _counted_dates(clocks: Sequence[Channel]) -> list[str]:
    """From a spreadsheet's days since 1900, or from seconds since 1970."""
    match = _COUNTED.fullmatch(clocks[0].texts()[0]) if len(clocks) == 1 else None
    if not match or not np.all(np.abs(counts := clocks[0].numbers()) < 1e10):
        return []
    if match["days"] and not np.any(counts % 1):
        return []
    seconds = np.rint((counts - _DAYS_TO_1970) * 86400 if match["days"] else counts)
    return list(np.datetime_as_string(seconds.astype(np.int64).astype("datetime64[s]")))
