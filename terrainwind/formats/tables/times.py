"""Text into times. pandas parses each distinct date and each distinct time of day once."""

from __future__ import annotations

import re
import warnings
from collections import defaultdict
from itertools import count
from typing import NamedTuple

import numpy as np
import pandas as pd

from terrainwind._arrays import Array

CURE = "Write dates and times as in 2021-01-31 23:50"
_STAMP = re.compile(
    r"\s*(\d{8}(?![-/.])|.*?)(?:[ T_:,]*((?<=\d{8})\d{2,6}|(?<!\d)(?:\d\d?[:h]\d\d|\d{4}$(?<=\d{8}.{5})).*))?\s*"
)
_OPEN_ORDER = r"\d\d?\W+\d\d?\W+\d\d(\d\d)?"
_ORDERS = "%d %m %Y", "%m %d %Y", "%d %m %y", "%m %d %y", "%y %m %d"
_COUNTS = {
    r"[34]\d{4}([.,]\d+)?": (86400, -25569),
    r"1\d{9}(\.0)?": (1, 0),
    r"1\d{12}(\.0)?": (1e-3, 0),
}
"""A spreadsheet's days, and seconds or milliseconds since 1970: their length, and 1970 in them."""
_EPOCH = pd.Timestamp(0, tz="UTC")


class Times(NamedTuple):
    seconds: Array
    """Since 1970, in UTC if a zone is stated. NaN where there is no time."""
    zone: float | None = None
    """Seconds ahead of UTC, if the first time says."""
    order: str = ""
    """Of day, month and year, if the dates leave that open."""


def _seconds(texts: pd.Series, form: str = "mixed") -> Array:
    with warnings.catch_warnings(action="ignore"):
        times = pd.to_datetime(texts, format=form, errors="coerce", utc=True)
    return np.asarray((times - _EPOCH).dt.total_seconds())


def count_of(text: str) -> tuple[float, float] | None:
    """Digits that begin with 19 are rather a year, a month, a day and an hour."""
    found = (own for form, own in _COUNTS.items() if re.fullmatch(form, text.strip()))
    return None if text.startswith("19") else next(found, None)


def readings_of(texts: pd.Series) -> list[Times]:
    """Each reading that the order of day and month allows, with the day first before others."""
    if texts.dtype.kind == "M":
        zone = texts.dt.tz and texts.dt.tz.utcoffset(None).total_seconds()
        utc = texts if zone is None else texts.dt.tz_convert(None)
        return [Times((utc.to_numpy() - np.datetime64(0, "s")) / np.timedelta64(1, "s"), zone)]
    if counted := count_of(str(texts.iloc[texts.notna().argmax()])):
        numbers = pd.to_numeric(texts.astype(str).str.replace(",", "."), errors="coerce")
        return [Times(np.rint((numbers.to_numpy(float) + counted[1]) * counted[0]))]
    if texts.dtype.kind in "fi":
        texts = texts.round().astype("Int64").astype(object)
    dates, clocks = (defaultdict[str, int](count().__next__) for _ in range(2))
    stamps = map(_split, texts.fillna("").astype(str).to_numpy())
    day, clock = np.fromiter(((dates[a], clocks[b]) for a, b in stamps), "2i4", len(texts)).T
    of_day, zone = _times_of_day(pd.Series(list(clocks), dtype=str))
    found = _days(pd.Series(list(dates), dtype=str))
    return [Times(days[day] + of_day[clock], zone, order) for order, days in found]


def _split(text: str) -> tuple[str, str]:
    """The date, and the time of day, which a spreadsheet leaves out at midnight."""
    date, _, clock = text.partition(" ")
    if ":" in clock[1:3] and ":" not in date:
        return date, clock
    match = _STAMP.fullmatch(text)
    return (match[1], match[2] or "") if match else (text, "")


def _days(dates: pd.Series) -> list[tuple[str, Array]]:
    is_open = dates.str.fullmatch(_OPEN_ORDER).to_numpy(bool)
    # Without a year, pandas would take this one.
    whole = dates.str.contains(r"\d{4}|\d\W*[^\W\d]{3,}\W*\d\d|^[^\W\d]+\W+\d+\W+\d\d")
    plain = _seconds(dates.where(whole & ~is_open, ""))
    spaced = dates.str.replace(r"\W+", " ", regex=True)
    if not is_open.any():
        return [("", plain)]
    found = {order: np.where(is_open, _seconds(spaced, order), plain) for order in _ORDERS}
    most = max(np.isfinite(each).sum() for each in found.values())
    possible = [each for each in found.items() if np.isfinite(each[1]).sum() == most]
    # Those who write points put the day first.
    return possible[:1] if "." in dates[is_open].iloc[0] else possible


def _times_of_day(clocks: pd.Series) -> tuple[Array, float | None]:
    # A zone's letters are ambiguous, so such times count as the logger's own.
    spelt = clocks.str.replace(r" (?!GMT)[A-Z]{2,3}T$", "", regex=True)
    spelt = spelt.str.replace(r"^(\d\d)(\d\d)?(\d\d)?$", _with_colons, regex=True)
    spelt = spelt.str.replace(r"(?<=^\d\d)h|(?<=^\d)h", ":", regex=True).replace("", "00:00")
    is_late = spelt.str.startswith("24:").to_numpy(bool)
    stamps = "1970-01-01 " + spelt.str.replace("^24", "00", regex=True)
    with warnings.catch_warnings(action="ignore"):
        first = pd.to_datetime(stamps.iloc[0], errors="coerce")
    zone = first.utcoffset().total_seconds() if first.tzinfo else None
    return _seconds(stamps) + 86400 * is_late, zone


def _with_colons(match: re.Match[str]) -> str:
    return ":".join(match.groups("00"))
