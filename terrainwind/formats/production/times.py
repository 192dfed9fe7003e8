"""The times of a production table, which repeat for each turbine and so are parsed only once."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from terrainwind._arrays import Array
from terrainwind.errors import InputError
from terrainwind.formats import _pandas as pd
from terrainwind.formats.production.headings import Column
from terrainwind.formats.tables.headings import Heading
from terrainwind.formats.tables.table import Table
from terrainwind.formats.tables.times import TIME_HINT
from terrainwind.formats.wind.columns.channels import Role, role_of
from terrainwind.formats.wind.columns.clock import mark_time_columns, possible_times, span
from terrainwind.formats.wind.wind_table import channels_of

_PERIOD = re.compile(r"(19|20)\d\d(\W?\d\d?|\W+[a-z]+)?|(\d\d?|[a-z]+)\W+(19|20)\d\d", re.I)
_SHORT_YEAR = re.compile(r"([a-z]{3,9})\W(\d\d)", re.IGNORECASE)
_DATE = re.compile(r"\d{1,4}[-/.]\w{1,3}[-/.]\d{2,4}")


def time_places(table: Table | Sequence[Heading], columns: Sequence[Column]) -> list[int]:
    """Return the columns of times. The first column may have dates under any heading, or none."""
    headings = table.headings if isinstance(table, Table) else table
    places = [
        place
        for place, (heading, column) in enumerate(zip(headings, columns, strict=True))
        if column.signal is None
        and column.turbine is None
        and (role_of(heading) == Role.TIME or heading.has("period|jahr|monat|mois|ann[ée]e"))
    ]
    is_open = not places and columns[0].signal is None and columns[0].turbine is None
    if is_open and isinstance(table, Table):
        first = next(filter(None, table.take(slice(100)).texts(0)), "")
        return [0] if _DATE.match(first) or _PERIOD.fullmatch(first) else []
    return [0] if is_open else places


def periods_of(texts: Sequence[str]) -> Array:
    """Return the start of each year or month, in seconds since 1970."""
    spelt = (
        re.sub(
            r"^(\d{4})(\d\d)$",
            r"\1-\2",
            _SHORT_YEAR.sub(r"\1 20\2", n) if _SHORT_YEAR.fullmatch(n) else n,
        )
        for n in texts
    )
    plain = [re.sub(r"\W+", "-", each) for each in spelt]
    times = pd.to_datetime(pd.Series(plain, dtype=str), format="mixed", errors="coerce")
    return (times.to_numpy() - np.datetime64(0, "s")) / np.timedelta64(1, "s")


class TimeColumns:
    """Numbers the distinct times of a table's blocks."""

    def __init__(self, places: Sequence[int]) -> None:
        self._places = list(places)
        self._known: pd.Index | None = None
        self._rows: list[pd.DataFrame] = []

    def numbered(self, table: Table) -> Array:
        if not self._places:
            return np.zeros(table.size, np.int32)
        cells = table.cells[self._places]
        keys = (
            pd.MultiIndex.from_frame(cells) if len(self._places) > 1 else pd.Index(cells.iloc[:, 0])
        )
        known = keys[:0] if self._known is None else self._known
        is_new = ~keys.duplicated() & (known.get_indexer(keys) < 0)
        self._known = known.append(keys[is_new]) if len(known) else keys[is_new]
        self._rows.append(cells[is_new])
        return self._known.get_indexer(keys).astype(np.int32)

    def parsed(self, first: Table) -> tuple[Array, bool]:
        """Return each time in seconds since 1970, and whether all are the numbers of years."""
        cells = pd.concat(self._rows).set_axis(range(len(self._places)), axis=1)
        table = replace(first, headings=[first.headings[n] for n in self._places], cells=cells)
        top = table.take(slice(1))
        if _is_period(" ".join(_whole(top.texts(n)[0]) for n in cells)):
            parts = zip(*(map(_whole, table.texts(n)) for n in cells), strict=True)
            texts = list(map(" ".join, parts))
            seconds = periods_of(texts)
            table.require(0, np.isfinite(seconds), "is no year or month. Write it as in 2021-01")
            return seconds, all(len(each) == 4 for each in texts)
        found = possible_times(table.path, mark_time_columns(channels_of(table)))
        if not found:
            raise InputError(f"{table.path}: {table.headings[0].text!r} has no dates. {TIME_HINT}.")
        return min((each.seconds for each in found), key=_unlikelihood), False


def _whole(text: str) -> str:
    return text.removesuffix(".0")


def _is_period(text: str) -> bool:
    return bool(_PERIOD.fullmatch(text) or _SHORT_YEAR.fullmatch(text))


def _unlikelihood(seconds: Array) -> tuple[bool, float]:
    """The firsts of months are likelier than the first twelve days of each January."""
    days = seconds[np.isfinite(seconds)].astype("datetime64[s]").astype("datetime64[D]")
    return bool((days != days.astype("datetime64[M]")).any()), span(seconds)
