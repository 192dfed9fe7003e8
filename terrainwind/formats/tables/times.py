"""Parses timestamps. pandas parses each distinct date and each distinct time of day once."""

from __future__ import annotations

import re
from collections import defaultdict
from itertools import count
from typing import NamedTuple

import numpy as np

from terrainwind._arrays import Array
from terrainwind.formats import _pandas as pd

TIME_HINT = "Write dates and times as in 2021-01-31 23:50"
_MONTH = r"(?i:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-zA-Z]*"
_LAST = r"(?!(?<= )\d\d?[:h])\d{1,4}"
"""The last of a date's three parts. Where the year is left out, the hour must not pass for it."""
_DATE = rf"(\d{{1,4}}([-/. ]+\d\d?[-/. ]+|\W*{_MONTH}\W*)|{_MONTH}\W+\d\w*\W+){_LAST}|\d{{8}}"
_STAMP = re.compile(rf"(.*?)((?<![\d:])(?:{_DATE})|$)[-\sT_:,]*(.*)", re.DOTALL)
_ORDERS = "%d %m %Y", "%m %d %Y", "%d %m %y", "%m %d %y", "%y %m %d"
_EPOCHS = {r"[34]\d{4}": (86400, -25569), r"1[0-8]\d{8}": (1, 0), r"1[0-8]\d{11}": (1e-3, 0)}
"""A spreadsheet's days, and seconds or milliseconds since 1970: their length, and 1970 in them."""


class Times(NamedTuple):
    seconds: Array
    """Since 1970, in UTC if a zone is stated. NaN where there is no time."""
    zone: float | None = None
    """Seconds ahead of UTC, if the first time says."""
    order: str = ""
    """The order of day, month and year, if the dates leave that open."""


def epoch_of(text: str) -> tuple[float, float] | None:
    """Return the unit in seconds and the offset to 1970, if a text is a number that counts time."""
    found = (own for form, own in _EPOCHS.items() if re.fullmatch(rf"\s*{form}([.,]\d+)?\s*", text))
    return next(found, None)


def parse_times(texts: pd.Series) -> list[Times]:
    """Parse timestamps in each possible order of day and month, with day-first before others."""
    first = texts.iloc[texts.notna().argmax()]
    if texts.dtype.kind == "M":
        return [Times(_seconds(texts), _zone(first))]
    if epoch := epoch_of(str(first)):
        numbers = pd.to_numeric(texts.astype(str).str.replace(",", "."), errors="coerce")
        return [Times(np.rint((numbers.to_numpy(float) + epoch[1]) * epoch[0]))]
    if texts.dtype.kind in "fi":
        texts = texts.round().astype("Int64").astype(object)
    dates, clocks = (defaultdict[str, int](count().__next__) for _ in range(2))
    stamps = (_STAMP.findall(text)[0] for text in texts.fillna("").astype(str).to_numpy())
    places = ((dates[date], clocks[before + after]) for before, date, *_, after in stamps)
    day, clock = np.fromiter(places, "2i4", len(texts)).T
    of_day, found = times_of_day(list(clocks)), _days(pd.Series(list(dates), dtype=str))
    return [Times(days[day] + of_day.seconds[clock], of_day.zone, order) for order, days in found]


def times_of_day(texts: list[str]) -> Times:
    """Parse times of day into seconds. A spreadsheet omits midnight, and a logger writes 24:00."""
    # Letters such as CST are ambiguous, and pandas would take UTC+1 for an hour behind.
    clocks = pd.Series(texts, dtype=str).str.replace(
        r" (?!GMT)[A-Z]{2,3}T$|(GMT|UTC) ?(?=[+-])", "", regex=True
    )
    stamps = ("1970-01-01 " + clocks).str.replace("01 24", "02 00", n=1)
    return Times(_seconds(stamps), _zone(pd.to_datetime(stamps.iloc[0], errors="coerce")))


def _days(dates: pd.Series) -> list[tuple[str, Array]]:
    is_ambiguous = dates.str.fullmatch(r"\d\d?\W+\d\d?\W+\d+").to_numpy(bool)
    plain = _seconds(dates.mask(is_ambiguous, ""))
    spaced = dates.str.replace(r"\W+", " ", regex=True)
    if not is_ambiguous.any():
        return [("", plain)]
    found = {order: np.where(is_ambiguous, _seconds(spaced, order), plain) for order in _ORDERS}
    most = max(np.isfinite(each).sum() for each in found.values())
    possible = [each for each in found.items() if np.isfinite(each[1]).sum() == most]
    # Those who write points put the day first.
    return possible[:1] if "." in dates[is_ambiguous].iloc[0] else possible


def _seconds(texts: pd.Series, form: str = "mixed") -> Array:
    times = pd.to_datetime(texts, format=form, errors="coerce", utc=True).dt.tz_convert(None)
    return (times.to_numpy() - np.datetime64(0, "s")) / np.timedelta64(1, "s")


def _zone(time: pd.Timestamp) -> float | None:
    return time.utcoffset().total_seconds() if time.tzinfo else None
