"""The one reader of tables. pandas splits the rows under the header that names the columns."""

from __future__ import annotations

import re
import warnings
from collections.abc import Mapping, Sequence
from itertools import dropwhile, islice, takewhile
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from terrainwind.errors import InputError
from terrainwind.formats.reading import listed
from terrainwind.formats.tables.header import (
    HEADER_WITHIN,
    Fits,
    Header,
    cells_of,
    find_header,
    holds_units,
    is_value,
    labelled,
    likely_headings,
)
from terrainwind.formats.tables.headings import Heading, heading_of, plain
from terrainwind.formats.tables.sheets import Sheet, read_sheets, several_sheets
from terrainwind.formats.tables.table import DECIMAL_COMMA, Table, distinct_texts

Columns = Mapping[str, Sequence[str]]
"""For each column's name, the other spellings that mean it."""

_PROSE = re.compile(r"[a-z]:|(\S+ +){2}")
_TOO_WIDE = "has more values than the header has columns. Give each a heading. If commas are decimal marks, separate the values with semicolons"


def meanings(headings: Sequence[Heading], columns: Columns) -> list[str | None]:
    known = {plain(each): name for name, others in columns.items() for each in (name, *others)}
    return [next((known[name] for name in each.names if name in known), None) for each in headings]


def names_all(required: Columns) -> Fits:
    return lambda headings: set(required) <= set(meanings(headings, required))


def read_table(path: Path, required: Columns, optional: Columns | None = None) -> Table:
    """The rows under the first line that names all `required` columns."""
    sheets = read_sheets(path)
    table = find_table(sheets, names_all(required))
    if table is None:
        raise missing_header(path, sheets, required)
    return with_meanings(table, {**(optional or {}), **required})


def missing_header(path: Path, sheets: list[Sheet], required: Columns) -> InputError:
    found = [name for sheet in sheets for name in likely_headings(sheet.top)]
    return InputError(
        f"{path} needs a header row with the columns {', '.join(required)}, and has {listed(found) or 'none'}. Name its columns so."
    )


def with_meanings(table: Table, columns: Columns) -> Table:
    names = meanings(table.headings, columns)
    for name in filter(None, names):
        if names.count(name) > 1:
            raise InputError(f"{table.path} has two columns for {name}. Remove or rename one.")
    return table.naming(**{name: place for place, name in enumerate(names) if name})


def find_table(sheets: list[Sheet], fits: Fits, numeric: bool = False) -> Table | None:
    found = [(sheet, header) for sheet in sheets if (header := find_header(sheet.top, fits))]
    if len(found) > 1:
        raise several_sheets([sheet for sheet, _ in found])
    return table_under(*found[0], fits, numeric) if found else None


def table_under(
    sheet: Sheet, header: Header, fits: Fits | None = None, numeric: bool = False
) -> Table:
    """If `numeric`, a long table's numbers are not kept as text, which is many times quicker."""
    top = [cells_of(line, header.delimiter) for line in sheet.top]
    headings, start = labelled(header, top, fits)
    is_long = numeric and len(top) == HEADER_WITHIN
    options = _options(sheet, header.delimiter, top, start, is_long)
    whole = _rows(sheet, start, max(map(len, top)), options)
    # An empty column parts the table from the notes beside it.
    cells, beside = whole.iloc[:, : len(headings) + 1], whole.iloc[:HEADER_WITHIN, len(headings) :]
    words = _rows_of_words(cells, {row[0] for row in top[:start] if row and row[0]})
    above = {plain("".join(row)) for row in top[:start]} | {""}
    idle, remarks, names, repeats = set(), {}, plain("".join(header.headings)), 0
    for line, row in words.items():
        text, has_values = " ".join(filter(None, row)), any(map(is_value, row))
        repeats += (letters := plain(text)) == names != ""
        if letters in above or (row[0].startswith("#") and not has_values):
            idle.add(line)
        elif fits and not has_values and (fits(list(map(heading_of, row))) or holds_units(row)):
            raise InputError(
                f"{sheet.path}, line {line} is a header or a row of units that differs from the first. Give all rows the same columns and units."
            )
        elif not has_values and (text in row or _PROSE.search(row[0])):
            remarks[line] = text
    # A single name without its numbers, right under the table, is a broken row and no note.
    under = list(takewhile(lambda line: line in idle or line in remarks, reversed(cells.index)))
    under = list(dropwhile(lambda at: not (at in idle or _PROSE.search(remarks[at])), under[::-1]))
    cells = cells.drop(index=idle.union(under)) if idle or under else cells
    if cells.empty:
        raise InputError(f"{sheet.path} has a header but no rows. Add at least one.")
    beyond = cells.iloc[:, -1].dropna()
    places, texts = distinct_texts(beyond)
    if any(texts):
        line = beyond.index[np.array(texts, bool)[places].argmax()]
        raise InputError(f"{sheet.path}, line {line} {_TOO_WIDE}.")
    titles = [
        *sheet.top[: max(header.line, 0)],
        *(remarks.get(line, "") for line in under),
        *map(" ".join, beside.astype(object).fillna("").astype(str).to_numpy()),
    ]
    cells, titles = cells.iloc[:, :-1], list(filter(str.strip, titles))
    return Table(sheet.path, headings, cells, {}, repeats, header.delimiter, titles)


def _options(
    sheet: Sheet, delimiter: str, top: list[list[str]], start: int, numeric: bool
) -> dict[str, Any]:
    """Tell pandas how the rows from `start` on are written."""
    options: dict[str, Any] = {
        "sep": r"\s+" if delimiter == " " else delimiter,
        # pandas takes half as long again if it is to skip spaces.
        "skipinitialspace": any(f"{delimiter} " in line for line in sheet.top[start:]),
    }
    if not numeric:
        return options | {"dtype": object, "na_filter": False}
    first = [cell for row in top[start:][:100] for cell in row] or [""]
    has_commas = delimiter != "," and any(map(DECIMAL_COMMA.fullmatch, first))
    options |= {"decimal": "," if has_commas else ".", "na_values": ["NAN"]}
    if re.match(r"\d{4}-\d\d-\d\d[ T]\d\d:", first[0]):
        options |= {"parse_dates": [0], "date_format": "ISO8601"}
    return options


def _rows(sheet: Sheet, start: int, width: int, options: dict[str, Any]) -> pd.DataFrame:
    """Read the rows by their lines. A spare column of little room shows those that are too long."""
    shape = {"names": range(width + 1), "dtype": {width: "category"}, "skip_blank_lines": False}
    with sheet.opened() as file, warnings.catch_warnings(action="ignore"):
        # This is quicker than pandas' own skipping of lines.
        list(islice(file, start))
        try:
            cells = pd.read_csv(file, **shape | options)
        except pd.errors.ParserError as error:
            # A remark far down may have more cells than any row at the top.
            if wider := re.search(r"saw (\d\d?)$", str(error)):
                return _rows(sheet, start, int(wider[1]), options)
            row = re.search(r"(line|row) (\d+)", str(error))
            line = start + (int(row[2]) + (row[1] == "row") if row else 1)
            fault = _TOO_WIDE if "fields" in str(error) else "has an open quote. Close it"
            raise InputError(f"{sheet.path}, line {line} {fault}.") from error
    return cells.set_axis(pd.RangeIndex(start + 1, start + 1 + len(cells)))


def _rows_of_words(cells: pd.DataFrame, titles: set[str]) -> dict[int, list[str]]:
    """By their lines, the rows that have no value, or that begin as a title does."""
    rest = np.ones(len(cells), bool)
    for place in cells.columns[::-1]:
        if cells[place].dtype.kind in "fiubM":
            rest &= cells[place].isna().to_numpy()
        elif rest.any():
            places, texts = distinct_texts(cells[place][rest])
            rest[rest] = ~np.array([is_value(text) for text in texts])[places]
    if cells[0].dtype.kind == "O":
        rest |= cells[0].isin(titles).to_numpy()
    words = cells[rest].astype(object).fillna("")
    return {line: [str(cell).strip() for cell in row] for line, *row in words.itertuples()}
