"""A mast's cleaning log and its calibrations: tables of a sensor and a period."""

import math
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from terrainwind._arrays import Array
from terrainwind.errors import InputError
from terrainwind.formats import _pandas as pd
from terrainwind.formats.reading import listed
from terrainwind.formats.tables.headings import slug
from terrainwind.formats.tables.reader import Columns, read_table
from terrainwind.formats.tables.table import Table
from terrainwind.formats.tables.times import TIME_HINT, Times, parse_times

MAX_PERIODS = 100_000
_SENSOR = {"sensor": "sensors data_column column channel signal instrument"}
_PERIOD = {
    "start": "from begin start_date date_from",
    "end": "stop to until end_date stop_date date_to",
}
_CLOCKS = {"start_time": "time_from", "end_time": "stop_time time_to"}
_CONDITION = "slope|offset|scale|start|end|from|to|date|time|dir.*|sector|speed|exclu.*|remove|apply|active|use|valid"
_LINE = {"slope": "scale factor gain", "offset": ""}


class Period(NamedTuple):
    """A period of some columns, from `start` up to but not including `end`, in seconds."""

    columns: Sequence[str]
    start: float = -math.inf
    end: float = math.inf
    slope: float = 1.0
    offset: float = 0.0

    def records(self, seconds: Array) -> slice:
        return slice(*np.searchsorted(seconds, (self.start, self.end)))


def read_cleaning_log(path: Path, columns: Sequence[str], times: Times | None) -> list[Period]:
    table = _read(path, {})
    if not all(each in table for each in _PERIOD):
        raise InputError(f"{path} needs the columns sensor, start and end. Name its columns so.")
    return _periods(table, columns, times)


def read_calibrations(path: Path, columns: Sequence[str], times: Times | None) -> list[Period]:
    table = _read(path, _LINE)
    if "slope" not in table and "offset" not in table:
        raise InputError(f"{path} needs a column slope or offset. Add it.")
    slope, offset = _given(table, "slope", 1), _given(table, "offset", 0)
    if "slope" in table:
        # A certificate's slope, such as 0.765 m/s per Hz, is no factor.
        low, high = (0.5, 2) if table.heading("slope").has("factor") else (0.8, 1.25)
        complaint = f"must be from {low:g} to {high:g}. Give the factor on the logged value, which is the true slope over the logger's, in a column named factor"
        table.require("slope", (slope >= low) & (slope <= high), complaint)
    return [
        period._replace(slope=own, offset=added)
        for period, own, added in zip(_periods(table, columns, times), slope, offset, strict=True)
    ]


def _read(path: Path, further: Columns) -> Table:
    table = read_table(path, _SENSOR, _PERIOD | _CLOCKS | dict(further))
    for heading in table.unassigned().values():
        if heading.has(_CONDITION):
            raise InputError(
                f"{path}: the column {heading.text!r} may limit what a row means, and is not understood. Keep only the rows that hold, and the columns {listed([*_SENSOR, *_PERIOD, *further])}."
            )
    places = dict(table.positions)
    for side in _PERIOD:
        if side not in places and f"{side}_time" in places:
            places[side] = places.pop(f"{side}_time")
    return replace(table, positions=places)


def _given(table: Table, column: str, usual: float) -> Array:
    values = np.full(table.size, usual, float)
    if column in table:
        is_given = np.array(table.texts(column), bool)
        values[is_given] = table.take(is_given).numbers(column)
    return values


def _periods(table: Table, columns: Sequence[str], times: Times | None) -> list[Period]:
    if table.size > MAX_PERIODS:
        raise InputError(
            f"{table.path} has {table.size:,} rows, and {MAX_PERIODS:,} is the limit. Join periods that follow each other."
        )
    matches = {name: _matching_columns(name, columns) for name in set(table.texts("sensor"))}
    table.require(
        "sensor",
        np.array([bool(matches[name]) for name in table.texts("sensor")]),
        f"is no column of the series, nor the start of one. Write all, or one of {listed(columns)}",
    )
    spans = zip(table.texts("sensor"), *_spans(table, times), strict=True)
    return [Period(matches[name], start, end) for name, start, end in spans]


def _matching_columns(sensor: str, columns: Sequence[str]) -> list[str]:
    """List the columns that a log's sensor name is a prefix of. `WS1` does not mean `WS10`."""
    name = slug(sensor)
    if name in ("all", "allsensors") or sensor == "*":
        return list(columns)

    def is_match(column: str) -> bool:
        cuts_number = column != name and column[len(name) - 1 :][:2].isdigit()
        return column.startswith(name) and not cuts_number

    return [each for each in columns if name and is_match(slug(each))]


def _spans(table: Table, times: Times | None) -> Array:
    """Return the periods in seconds, as `[start or end, row]`.

    A blank is open, and a log of dates without times includes its last days.
    """
    dates, clocks = ([*map(table.texts_or_blanks, names)] for names in (_PERIOD, _CLOCKS))
    texts = np.char.strip(np.char.add(np.char.add(dates, " "), clocks))
    is_open = texts == ""
    if is_open.all():
        return np.array([[-np.inf], [np.inf]]).repeat(table.size, axis=1)
    if times is None:
        raise InputError(f"{table.path} gives periods, but the series has no dates. Add them.")
    found = []
    for reading in parse_times(pd.Series(texts[~is_open])):
        spans = np.where(is_open, [[-np.inf], [np.inf]], 0.0)
        spans[~is_open] = reading.seconds
        spans[1] += 86400 * (not np.any(reading.seconds % 86400) and ":" not in "".join(texts.flat))
        if reading.zone is None:
            # A log without a zone is on the logger's clock.
            spans -= times.zone or 0
        elif times.zone is None:
            spans += reading.zone
        found.append(spans)
    for column, own in zip(_PERIOD, found[0], strict=True):
        if column in table:
            table.require(column, ~np.isnan(own), f"is no time that can be read. {TIME_HINT}")

    def overlapping(spans: Array) -> int:
        first, last = times.seconds[[0, -1]]
        return int(((spans[0] <= last) & (spans[1] > first) & (spans[0] <= spans[1])).sum())

    best = [each for each in found if overlapping(each) == max(map(overlapping, found))]
    if not overlapping(best[0]):
        raise InputError(
            f"{table.path} has no period within the series. Check its dates, and that it is this mast's."
        )
    if len(differing := np.argwhere(best[0] != best[-1])):
        side, row = differing[0]
        complaint = f"may have the day or the month first. {TIME_HINT}"
        raise table.error(row, list(_PERIOD)[side], complaint)
    if "end" in table:
        table.require("end", best[0][0] <= best[0][1], "is before its start. Correct it")
    return best[0]
