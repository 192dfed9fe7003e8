"""The one reader of tables. pandas splits the rows, and this gives the columns their meaning."""

from __future__ import annotations

import math
import re
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from terrainwind._arrays import Array
from terrainwind.errors import InputError
from terrainwind.formats.reading import Reading, listed
from terrainwind.formats.tables.header import (
    Fits,
    Header,
    cells_of,
    holds_units,
    is_number,
    is_value,
    labelled,
    likely_headings,
)
from terrainwind.formats.tables.headings import Heading, heading_of, plain
from terrainwind.formats.tables.sheets import HEADER_WITHIN, Sheet, read_sheets, sheet_with_header
from terrainwind.formats.text import PADDING, is_gzip
from terrainwind.formats.units import Dimension

Columns = Mapping[str, Sequence[str]]
"""For each column's name, the other spellings that mean it."""

_DECIMAL_COMMA = re.compile(r"(?![+-]?[1-9]\d{0,2},\d{3}$)[+-]?\d*,\d+(e[+-]?\d+)?", re.IGNORECASE)
"""A number whose comma cannot mark thousands."""
_THOUSANDS_POINT = re.compile(r"[+-]?[1-9]\d{0,2}\.\d{3}")
_TOTAL = re.compile(r"(grand )?totals?|sum(me)?|all( sectors)?|mean|average|gesamt", re.IGNORECASE)
_ISO_TIME = re.compile(r"\d{4}-\d\d-\d\d[ T][\d:]+")
_PROSE = re.compile(r"[a-z]:|(\S+ +){2}")
_TOO_WIDE = "has more values than the header has columns. If commas are decimal marks, separate the values with semicolons"


def distinct_texts(cells: pd.Series) -> tuple[Array, list[str]]:
    """Each cell's place among the column's distinct texts, and those. Long columns have few."""
    places, distinct = pd.factorize(cells, use_na_sentinel=False)
    texts = np.where(pd.isna(distinct), "", distinct.astype(object))
    return places, [str(text).strip().strip(PADDING) for text in texts]


@dataclass(frozen=True, eq=False)
class Table:
    """A column is named by the meaning that it was given, or by its place."""

    path: Path
    headings: list[Heading]
    cells: pd.DataFrame
    """Its index is each row's line in the file."""
    positions: Mapping[str, int] = field(default_factory=dict)
    """The columns that have been given a meaning."""
    repeated_headers: int = 0
    delimiter: str = ","
    titles: Sequence[str] = ()
    """The lines above its header, and the notes under it and beside it."""

    def __contains__(self, column: str) -> bool:
        return column in self.positions

    @property
    def size(self) -> int:
        return len(self.cells)

    def naming(self, **positions: int) -> Table:
        return replace(self, positions={**self.positions, **positions})

    def _place(self, column: str | int) -> int:
        return self.positions[column] if isinstance(column, str) else column

    def heading(self, column: str | int) -> Heading:
        return self.headings[self._place(column)]

    def only(self, kept: Array | slice) -> Table:
        return replace(self, cells=self.cells.iloc[kept])

    def without_total(self, reading: Reading) -> Table:
        """Less a last row that sums up the others, as spreadsheets have."""
        places, texts = distinct_texts(self.cells.iloc[-1])
        label = next(filter(None, (texts[place] for place in places)), "")
        if self.size < 3 or not _TOTAL.fullmatch(label.rstrip(":")):
            return self
        reading.facts["Skipped"] = f"the row {label!r}, in line {self.cells.index[-1]}"
        return self.only(slice(-1))

    def others(self) -> dict[int, Heading]:
        """By their places, the columns that have no meaning yet, and are not empty."""
        return {
            place: heading
            for place, heading in enumerate(self.headings)
            if place not in self.positions.values() and any(distinct_texts(self.cells[place])[1])
        }

    def texts(self, column: str | int) -> list[str]:
        places, texts = distinct_texts(self.cells[self._place(column)])
        return [texts[place] for place in places]

    def measured(self, column: str | int, dimension: Dimension) -> Array:
        """The numbers, converted from the unit of their heading."""
        heading = self.heading(column)
        factor = dimension.factor(heading.unit(dimension))
        if factor is None:
            raise InputError(
                f"{self.path}: the column {heading.text!r} is in {heading.unit(dimension)!r}, and must be in {dimension.usual}. Convert it, and say so in its heading."
            )
        return self.numbers(column) * factor

    def described(self, column: str, dimension: Dimension | None = None) -> str:
        """Its heading and its unit, for the account of what was read."""
        heading = self.heading(column)
        if dimension is None:
            return heading.text
        return f"{heading.text} in {heading.unit(dimension) or dimension.base}"

    def numbers(self, column: str | int, gaps: bool = False) -> Array:
        """With `gaps`, a cell that is empty or has no digit, such as NAN, becomes NaN."""
        cells = self.cells[self._place(column)]
        if cells.dtype.kind in "fiub" and (gaps or np.isfinite(cells).all()):
            values = cells.to_numpy(float)
            return np.where(np.isinf(values), np.nan, values) if np.isinf(values).any() else values
        places, texts = distinct_texts(cells)
        texts = [text.replace("\N{MINUS SIGN}", "-") for text in texts]
        has_commas = any("," in text for text in texts)
        others = self.cells if has_commas else self.cells[list(self.positions.values())]
        typed = (cell for cell in others[:HEADER_WITHIN].to_numpy().flat if isinstance(cell, str))
        commas = any(_DECIMAL_COMMA.fullmatch(each.strip()) for each in (*texts, *typed))
        doubtful = self.delimiter != "," and _doubtful_point(texts)
        values = np.full(len(texts), np.nan)
        for number, text in enumerate(texts):
            digits = text.replace(",", ".").rstrip(" %°" if gaps else "")
            if gaps and (text.startswith("#") or not re.search(r"\d", text)):
                continue
            if "," in text and not commas:
                fault = (
                    "has a comma that may mark thousands. Write plain numbers with a decimal point"
                )
            elif text == doubtful:
                fault = "has a point that may mark thousands. Write plain numbers, with the same number of decimals"
            elif commas and "." in text:
                fault = (
                    "has a point among decimal commas. Use one decimal mark, and none for thousands"
                )
            elif not is_number(digits) or not math.isfinite(float(digits)):
                fault = "is not a number. Correct it, or remove the row"
            else:
                values[number] = float(digits)
                continue
            raise self.error(int(np.argmax(places == number)), column, fault)
        return np.asarray(values[places])

    def require(self, column: str | int, holds: Array, complaint: str) -> None:
        """Complain about the first row in which a condition does not hold."""
        if not np.all(holds):
            raise self.error(int(np.argmin(holds)), column, complaint)

    def error(self, row: int, column: str | int, complaint: str) -> InputError:
        return InputError(
            f"{self.path}, line {self.cells.index[row]}, column {self.heading(column).text!r}: {self.texts(column)[row]!r} {complaint}."
        )


def _doubtful_point(texts: Sequence[str]) -> str | None:
    """Such as `2.000` beside `500`. Fixed decimals would have given `500.000`."""
    if not all(_THOUSANDS_POINT.fullmatch(text) for text in texts if "." in text):
        return None
    whole = {len(text) for text in texts if text.isdigit()}
    padded = (text for text in texts if "." in text and text.endswith("0"))
    return next(padded, None) if whole and max(whole) <= 3 else None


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
    found = sheet_with_header(sheets, fits)
    return found and table_under(*found, fits, numeric)


def table_under(
    sheet: Sheet, header: Header, fits: Fits | None = None, numeric: bool = False
) -> Table:
    """If `numeric`, a long table's numbers are not kept as text, which is many times quicker."""
    rows = [cells_of(line, header.delimiter) for line in sheet.top]
    headings, start = labelled(header, rows, fits)
    names = header.headings
    cells = _body(sheet, header.delimiter, rows, start, numeric and len(rows) == HEADER_WITHIN)
    above = {plain("".join(row)) for row in rows[:start]} | {""}
    dropped, repeats, words = [], 0, {}
    for line, row in _rows_of_words(cells, {row[0] for row in rows[:start] if any(row)}):
        repeats += plain("".join(row)) == plain("".join(names)) != ""
        has_values = any(map(is_value, row))
        if plain("".join(row)) in above or (row[0].startswith("#") and not has_values):
            dropped.append(line)
        elif fits and not has_values and (fits(list(map(heading_of, row))) or holds_units(row)):
            raise InputError(
                f"{sheet.path}, line {line} is a header or a row of units that differs from the first. Give all rows the same columns and units."
            )
        elif not has_values and (sum(map(bool, row)) == 1 or _PROSE.search(row[0])):
            words[line] = " ".join(filter(None, row))
    notes = _footnotes(cells.index[-1] if len(cells) else 0, set(dropped), words)
    cells = cells.drop(index=[*dropped, *notes]) if dropped or notes else cells
    titles = [*sheet.top[: max(header.line, 0)], *notes.values()]
    for place in cells.columns[len(headings) :]:
        places, texts = distinct_texts(cells[place])
        if not (filled := np.array(texts, bool)[places]).any():
            continue
        line = cells.index[filled.argmax()]
        if sheet.text is None:
            raise InputError(f"{sheet.path}, line {line} {_TOO_WIDE}.")
        if place == len(headings):
            raise InputError(f"{sheet.path}, line {line} has a value without a heading. Add one.")
        beside = cells.iloc[:HEADER_WITHIN, len(headings) :].fillna("").astype(str)
        titles += map(" ".join, beside.to_numpy())
        cells = cells[(cells.iloc[:, : len(headings)].fillna("") != "").any(axis=1)]
        break
    if cells.empty:
        raise InputError(f"{sheet.path} has a header but no rows. Add at least one.")
    titles = [line for line in titles if line.strip()]
    return Table(sheet.path, headings, cells, {}, repeats, header.delimiter, titles)


def _footnotes(last: int, blank: set[int], words: Mapping[int, str]) -> dict[int, str]:
    """By their lines. A single name without its numbers is a broken row, and no note."""
    first, line = last + 1, last
    while line in blank or line in words:
        if line in blank or _PROSE.search(words[line]):
            first = line
        line -= 1
    return {line: text for line, text in words.items() if line >= first}


def _body(
    sheet: Sheet, delimiter: str, top: list[list[str]], start: int, numeric: bool
) -> pd.DataFrame:
    first = [cell for row in top[start:][:100] for cell in row]
    width = max(map(len, top))
    options: dict[str, Any] = {"dtype": object, "na_filter": False}
    if numeric:
        has_commas = delimiter != "," and any(map(_DECIMAL_COMMA.fullmatch, first))
        options = {"decimal": "," if has_commas else ".", "na_values": ["NAN"]}
        # The column beyond the last only shows rows that are too long.
        options["dtype"] = {width: "category"}
        if first and _ISO_TIME.fullmatch(first[0]):
            options |= {"parse_dates": [0], "date_format": "ISO8601"}
    with sheet.opened() as file, warnings.catch_warnings(action="ignore"):
        above = [file.readline() for _ in range(start)]
        # Given a path, pandas reads on all cores, but takes a quoted title's lines for one.
        is_plain = (
            "parse_dates" in options
            and sheet.text is None
            and file.encoding == "utf-8"
            and not is_gzip(sheet.path)
        )
        is_plain = is_plain and not any(line.count('"') % 2 for line in above)
        if is_plain:
            options |= {"skiprows": start, "compression": None, "encoding_errors": "replace"}
        try:
            cells = pd.read_csv(
                sheet.path if is_plain else file,
                sep=r"\s+" if delimiter == " " else delimiter,
                names=range(width + 1),
                skip_blank_lines=False,
                skipinitialspace=True,
                **options,
            )
        except pd.errors.ParserError as error:
            row = re.search(r"(line|row) (\d+)", str(error))
            line = start * (not is_plain) + (int(row[2]) + (row[1] == "row") if row else 1)
            fault = (
                _TOO_WIDE if "fields" in str(error) else "opens a quote that never ends. Close it"
            )
            raise InputError(f"{sheet.path}, line {line} {fault}.") from error
    return cells.set_axis(pd.RangeIndex(start + 1, start + 1 + len(cells)))


def _rows_of_words(cells: pd.DataFrame, titles: set[str]) -> list[tuple[int, list[str]]]:
    """With their lines, the rows that have no value, or that begin as a title does."""
    rest = np.ones(len(cells), bool)
    for place in cells.columns[::-1]:
        if cells[place].dtype.kind in "fiubM":
            rest &= cells[place].isna().to_numpy()
        elif rest.any():
            places, texts = distinct_texts(cells[place][rest])
            rest[rest] = ~np.array([is_value(text) for text in texts])[places]
    if cells[0].dtype.kind == "O":
        rest |= cells[0].isin(titles - {""}).to_numpy()
    words = cells[rest].astype(object).fillna("")
    return [(line, [str(cell).strip() for cell in row]) for line, *row in words.itertuples()]
