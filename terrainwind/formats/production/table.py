"""Reads a production table, block by block, into each turbine's signals."""

from __future__ import annotations

import calendar
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import islice
from pathlib import Path
from typing import NamedTuple

import numpy as np

from terrainwind._arrays import Array
from terrainwind.errors import InputError
from terrainwind.formats import _pandas as pd
from terrainwind.formats import units
from terrainwind.formats.archive import files_within
from terrainwind.formats.production.columns import name_place, used_columns
from terrainwind.formats.production.headings import LENGTH, NAME, Column, column_of
from terrainwind.formats.production.times import TimeColumns, periods_of, time_places
from terrainwind.formats.reading import Reading, listed
from terrainwind.formats.tables.header import (
    Header,
    HeaderTest,
    find_header,
    is_value,
    likely_headings,
    read_headings,
    split_cells,
)
from terrainwind.formats.tables.headings import Heading
from terrainwind.formats.tables.reader import Sheet, read_rows, read_sheets
from terrainwind.formats.tables.table import Table, distinct_texts
from terrainwind.formats.text import opened_text
from terrainwind.turbine.names import Names
from terrainwind.turbine.production import DIRECTION, HOUR, POWER, SPEED, YEAR

MAX_BYTES = 4_000_000_000
BLOCK = 30_000_000
"""Characters. Cells take many times the memory of their text, and of the numbers that are kept."""
_DIMENSIONS = {SPEED: units.SPEED, DIRECTION: units.ANGLE}
_TOTAL = re.compile(r"(grand )?totals?:?|sum|mean|average|(wind ?)?farm|all", re.IGNORECASE)


class Stretch(NamedTuple):
    """Some values of one signal of one turbine, or without a turbine of all."""

    turbine: int | None
    column: Column
    heading: str
    times: Array
    """Each value's index in the file's `seconds`."""
    values: Array


@dataclass(eq=False)
class ProductionFile:
    path: Path
    stretches: list[Stretch] = field(default_factory=list)
    seconds: Array = field(default_factory=lambda: np.full(1, np.nan))
    length: float = np.nan
    """The seconds that an energy without dates is the mean of, if the file says."""
    is_in_years: bool = False
    """Whether its times are only the numbers of years."""
    titles: Sequence[str] = ()
    reading: Reading = field(default_factory=lambda: Reading("a table of production"))


def read_production(path: Path, names: Names, chosen: Mapping[str, str]) -> list[ProductionFile]:
    """Read a file, each sheet of a workbook or each file of a folder, if it has production.

    `chosen` are the user's headings, by signal.
    """

    def is_header(headings: Sequence[Heading]) -> bool:
        columns, periods = (
            [column_of(each, names, chosen) for each in headings],
            _periods_in(headings),
        )
        has_values = any(each.signal == POWER for each in columns) or periods
        has_key = any(each.signal == NAME for each in columns) or time_places(headings, columns)
        texts = [each.text for place, each in enumerate(headings) if place not in periods]
        is_row = any(is_value(each) and names.of(each) is None for each in texts)
        bare = [each for each in texts if names.of(each) is not None]
        return bool(has_values and has_key) and not is_row and len(bare) == len(set(bare))

    paths = files_within(path) if path.is_dir() else [path]
    sheets = [sheet for each in paths for sheet in read_sheets(each, None)]
    headers = [(sheet, find_header(sheet.top, is_header)) for sheet in sheets]
    # Words are no columns above lines that have a separator.
    found = [
        _read(sheet.path, _blocks(sheet, header, is_header), names, chosen)
        for sheet, header in headers
        if header
        and not (
            header.delimiter == " " and re.search("[,;]", "".join(sheet.top[header.line :][:3]))
        )
    ]
    if not found:
        headings = listed(name for sheet in sheets for name in likely_headings(sheet.top))
        raise InputError(
            f"{path} has no power or energy of any existing turbine, which are {listed(names.all)}. Its columns are {headings or 'not named'}. Give time and a column with each turbine's name, or the columns time, name and power, or set power_column under [[production]]."
        )
    if skipped := [each.path.name for each in sheets if each.path not in {n.path for n in found}]:
        found[0].reading.warn(f"beside it, no production was found in {listed(skipped)}.")
    return found


def _read(
    path: Path, blocks: Iterator[Table], names: Names, chosen: Mapping[str, str]
) -> ProductionFile:
    file, first = ProductionFile(path), next(blocks)
    file.titles = first.titles
    columns = [column_of(each, names, chosen) for each in first.headings]
    named, clocks = name_place(first, columns, names), time_places(first, columns)
    if named is not None and len(periods := _periods_in(first.headings)) and not clocks:
        return _with_periods_as_columns(file, first, named, periods, names)
    if named is not None and any(each.is_yearly for each in columns):
        # Without a second row for any turbine, a date only says when the figure was taken.
        clocks = clocks if len(set(first.texts(named))) < first.size else []
    used = used_columns(first, columns, {named, *clocks}, named is not None, names)
    if not clocks and named is None:
        raise InputError(
            f"{path} has no column of times. Put time first, or give the columns name and mwh_per_year."
        )
    _describe(first, used, named, clocks, file.reading)
    times, table = TimeColumns(clocks), first
    lengths = [n for n, each in enumerate(columns) if each.signal == LENGTH]
    if lengths and not clocks:
        unit = YEAR if first.headings[lengths[0]].has("years") else HOUR
        file.length = unit * np.nanmedian(first.numbers(lengths[0], gaps=True))
    while table.size:
        table = _without_blanks(table, clocks or [named or 0], named)
        file.stretches += _stretches(table, used, named, times.numbered(table), names)
        table = next(blocks, table.take(slice(0)))
    if clocks:
        file.seconds, file.is_in_years = times.parsed(first)
    return file


def _blocks(sheet: Sheet, header: Header, is_header: HeaderTest) -> Iterator[Table]:
    path = sheet.path
    if sheet.text is not None:
        yield read_rows(sheet, header, is_header, numeric=True)
        return
    _, start = read_headings(
        header, [split_cells(n, header.delimiter) for n in sheet.top], is_header
    )
    with opened_text(path, None) as text:
        head, lines, size = "".join(islice(text, start)), 0, 0
        while (rows := text.read(BLOCK) + text.readline()).strip() or not lines:
            if max(path.stat().st_size, size := size + len(rows)) > MAX_BYTES:
                raise InputError(
                    f"{path} holds over {MAX_BYTES / 1e9:g} GB, which is the limit. Remove the columns that are not used, or split it by years."
                )
            yield read_rows(
                sheet._replace(text=head + rows, skipped=lines), header, is_header, True
            )
            lines += rows.count("\n") or 1


def _periods_in(headings: Sequence[Heading]) -> dict[int, float]:
    """Return the starts of the years or months that are headings, by their places."""
    months = "|".join(calendar.month_abbr[1:])
    form = rf"((?:19|20)\d\d(?:-\d\d)?|(?:{months})[a-z]*\W(?:19|20)\d\d)(\W+[kMG]Wh\W*)?"
    found = {n: re.fullmatch(form, each.text, re.IGNORECASE) for n, each in enumerate(headings)}
    texts = {place: match[1] for place, match in found.items() if match}
    return dict(zip(texts, periods_of(list(texts.values())), strict=True)) if texts else {}


def _with_periods_as_columns(
    file: ProductionFile, table: Table, named: int, periods: Mapping[int, float], names: Names
) -> ProductionFile:
    table = _without_blanks(table, [named], named)
    for time, place in enumerate(periods):
        column = column_of(table.headings[place], Names([]), {})._replace(signal=POWER, rank=0)
        stretches = _stretches(table, {place: column}, named, np.full(table.size, time), names)
        file.stretches += [each._replace(heading="the periods' columns") for each in stretches]
    file.seconds = np.array(list(periods.values()))
    file.is_in_years = all(re.match(r"\d{4}(?!-)", table.headings[n].text) for n in periods)
    return file


def _without_blanks(table: Table, keys: Sequence[int], named: int | None) -> Table:
    """Leave out the rows that have nothing, or only a total."""
    is_kept = table.cells.notna().any(axis=1).to_numpy().copy()
    for place in {*keys, named} - {None}:
        if table.cells[place].dtype.kind == "O":
            places, texts = distinct_texts(table.cells[place])
            is_kept &= ~np.array([bool(_TOTAL.fullmatch(text)) for text in texts])[places]
    return table if is_kept.all() else table.take(is_kept)


def _stretches(
    table: Table, used: Mapping[int, Column], named: int | None, times: Array, names: Names
) -> Iterator[Stretch]:
    rows: dict[int | None, Array | slice] = {None: slice(None)}
    if named is not None:
        places, texts = distinct_texts(table.cells[named])
        turbines = np.array([-1 if (n := names.of(text)) is None else n for text in texts])[places]
        complaint = f"matches no existing turbine. They are {listed(names.all)}. Rename it or remove its rows, or add it to the file of built under [site]"
        table.require(named, turbines >= 0, complaint)
        rows = dict(pd.Series(turbines).groupby(turbines).indices)
    own_times = {turbine: times[own] for turbine, own in rows.items()}
    for place, column in used.items():
        heading, values = table.headings[place], table.numbers(place, gaps=True)
        if dimension := _DIMENSIONS.get(str(column.signal)):
            values = values * (dimension.factor(heading.unit(dimension)) or 1)
        for turbine, own in rows.items():
            whose = column.turbine if turbine is None else turbine
            yield Stretch(whose, column, heading.text, own_times[turbine], values[own].astype("f4"))


def _describe(
    table: Table, used: Mapping[int, Column], named: int | None, clocks: list[int], reading: Reading
) -> None:
    for signal in dict.fromkeys(str(each.signal) for each in used.values()):
        own = [table.headings[n].text for n, each in used.items() if each.signal == signal]
        reading.facts[signal.capitalize()] = own[0] + f" and {len(own) - 1} more" * (len(own) > 1)
    taken = {*used, named, *clocks}
    reading.note_unused(
        each.text for n, each in enumerate(table.headings) if n not in taken and each.text
    )
