"""The times of a series. They order its records, and show its repeats and its gaps."""

from __future__ import annotations

import re
import warnings
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from terrainwind._arrays import Array
from terrainwind.formats.wind.columns.channels import Channel, Role, having

_DATE = re.compile(r"\d{1,4}[-/.]\w{1,3}[-/.]\d{2,4}")
_COUNTED = re.compile(r"(?P<days>[34]\d{4}([.,]\d+)?)|1\d{9}")
_DAYS_TO_1970 = 25569
_PARTS = {
    "year": "year|yr",
    "month": "month|mo",
    "day": "day|dy",
    "hour": "hour|hr",
    "minute": "minute",
}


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


def time_channels(channels: Sequence[Channel]) -> list[Channel]:
    """Known by their headings, or the first column by its contents."""
    found, first = having(channels, Role.TIME), channels[0]
    if first.role in (Role.UNKNOWN, Role.HARMLESS) and _DATE.match(first.texts()[0]):
        found.insert(0, first)
    return found


def stamps_of(clocks: Sequence[Channel]) -> list[str]:
    return [" ".join(parts) for parts in zip(*(each.texts() for each in clocks), strict=True)]


def parsed_times(clocks: Sequence[Channel]) -> Times | None:
    """Day or month first, whichever reading leaves fewer gaps."""
    import pandas as pd  # noqa: PLC0415

    texts, found = pd.Series(_counted_dates(clocks) or _dates(clocks), dtype=str), []
    for day_first in (False, True) if len(texts) else ():
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            times = pd.to_datetime(texts, dayfirst=day_first, errors="coerce", utc=True)
        seconds = (times - pd.Timestamp(0, tz="UTC")).dt.total_seconds().to_numpy()
        steps = np.diff(np.unique(seconds[np.isfinite(seconds)]))
        if len(steps) and np.isfinite(seconds).mean() > 0.99:
            step = float(np.median(steps))
            found.append(Times(seconds, step, int((np.rint(steps / step) - 1).clip(0).sum())))
    return min(found, key=lambda times: times.missing, default=None)


def _counted_dates(clocks: Sequence[Channel]) -> list[str]:
    """From a spreadsheet's days since 1900, or from seconds since 1970."""
    match = _COUNTED.fullmatch(clocks[0].texts()[0]) if len(clocks) == 1 else None
    if not match or not np.all(np.abs(counts := clocks[0].numbers()) < 1e10):
        return []
    if match["days"] and not np.any(counts % 1):
        return []
    seconds = np.rint((counts - _DAYS_TO_1970) * 86400 if match["days"] else counts)
    return list(np.datetime_as_string(seconds.astype(np.int64).astype("datetime64[s]")))


def _dates(clocks: Sequence[Channel]) -> Sequence[str]:
    """Each record's time as one text."""
    parts = {
        part: each for each in clocks for part, names in _PARTS.items() if each.heading.has(names)
    }
    whole = [each for each in clocks if re.search(r"\d[-/.:]\w|\d{8}", each.texts()[0])]
    if whole:
        hours = [each for each in whole[1:] if re.match(r"\d\d?:", each.texts()[0])]
        if ":" in whole[0].texts()[0] and _DATE.match(whole[0].texts()[0]):
            return whole[0].texts()
        if hours or "hour" not in parts:
            return stamps_of([whole[0], *hours[:1]])
        return [f"{stamp}:00" for stamp in stamps_of([whole[0], parts["hour"]])]
    if not {"year", "month", "day"} <= set(parts):
        return []
    columns = [parts[part].texts() if part in parts else None for part in _PARTS]
    zeros = ["0"] * len(clocks[0].texts())
    rows = zip(*(column or zeros for column in columns), strict=True)
    return ["{}-{:0>2}-{:0>2} {:0>2}:{:0>2}".format(*row) for row in rows]
