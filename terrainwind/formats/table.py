"""The one reader of tables: any delimiter, decimal mark, letter case, title rows or empty rows."""

from __future__ import annotations

import csv
import io
import math
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import compress
from pathlib import Path

import numpy as np

from terrainwind._arrays import Array
from terrainwind.errors import InputError
from terrainwind.formats.header import (
    NUMBER,
    Fits,
    Header,
    find_header,
    is_number,
    likely_headings,
    split_rows,
)
from terrainwind.formats.headings import Heading, heading_of, plain
from terrainwind.formats.reading import Reading, listed
from terrainwind.formats.text import read_text
from terrainwind.formats.units import DIMENSIONS, Dimension

Columns = Mapping[str, Sequence[str]]
"""For each column's name, the other spellings that mean it."""

_LABEL_ROWS = 3
_LABEL = re.compile(
    r"(?!nan$|n/a$|inf$|#)(\D*|\D+[a-z^*-][123]\D*|\W*[\d.,]+ ?[a-z][a-z/ ]*\W*)", re.IGNORECASE
)
_DECIMAL_COMMA = re.compile(r"[+-]?\d*,\d+(e[+-]?\d+)?", re.IGNORECASE)
_THOUSANDS_OR_DECIMALS = re.compile(r"[+-]?[1-9]\d{0,2},\d{3}")
_THOUSANDS_POINT = re.compile(r"[+-]?[1-9]\d{0,2}\.\d{3}")
_TOTAL = re.compile(r"(grand )?totals?|sum(me)?|all( sectors)?|mean|average|gesamt", re.IGNORECASE)
_DIGIT = re.compile(r"\d")


@dataclass(frozen=True)
class Table:
    path: Path
    headings: list[Heading]
    rows: list[list[str]]
    lines: list[int]
    """Each row's line in the file."""
    positions: Mapping[str, int] = field(default_factory=dict)
    """The columns that have been given a meaning."""
    repeated_headers: int = 0
    delimiter: str = ","
    titles: Sequence[str] = ()
    """The lines above its header."""

    def __contains__(self, column: str) -> bool:
        return column in self.positions

    def naming(self, **positions: int) -> Table:
        return replace(self, positions={**self.positions, **positions})

    def heading(self, column: str) -> Heading:
        return self.headings[self.positions[column]]

    def only(self, kept: Array) -> Table:
        rows, lines = list(compress(self.rows, kept)), list(compress(self.lines, kept))
        return replace(self, rows=rows, lines=lines)

    def without_total(self, reading: Reading) -> Table:
        """Less a last row that sums up the others, as spreadsheets have."""
        label = next(filter(None, self.rows[-1]), "")
        if len(self.rows) < 3 or not _TOTAL.fullmatch(label.rstrip(":")):
            return self
        reading.facts["Skipped"] = f"the row {label!r}, in line {self.lines[-1]}"
        return replace(self, rows=self.rows[:-1], lines=self.lines[:-1])

    def others(self) -> list[Heading]:
        """Of the columns that have no meaning yet, and are not empty."""
        return [
            heading
            for place, heading in enumerate(self.headings)
            if place not in self.positions.values() and any(row[place] for row in self.rows)
        ]

    def texts(self, column: str) -> list[str]:
        place = self.positions[column]
        return [row[place] for row in self.rows]

    def measured(self, column: str, dimension: Dimension) -> Array:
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

    def numbers(self, column: str, gaps: bool = False) -> Array:
        """With `gaps`, a cell that is empty or has no digit, such as NAN, becomes NaN."""
        cells = [cell.replace("\N{MINUS SIGN}", "-") for cell in self.texts(column)]
        with_commas = [row for row, cell in enumerate(cells) if "," in cell]
        places = range(len(self.headings)) if with_commas else self.positions.values()
        decimal_commas = self._has_decimal_commas(list(places))
        if with_commas and not decimal_commas:
            raise self.error(
                with_commas[0],
                column,
                "has a comma that may mark thousands. Write plain numbers with a decimal point",
            )
        if self.delimiter != "," and (row := _doubtful_point(cells)) is not None:
            raise self.error(
                row,
                column,
                "has a point that may mark thousands. Write plain numbers, with the same number of decimals",
            )
        values = []
        for row, cell in enumerate(cells):
            number = cell.replace(",", ".").rstrip(" %°" if gaps else "")
            if gaps and (cell.startswith("#") or not _DIGIT.search(cell)):
                values.append(math.nan)
                continue
            if decimal_commas and "." in cell:
                raise self.error(
                    row,
                    column,
                    "has a point among decimal commas. Use one decimal mark, and none for thousands",
                )
            if not NUMBER.fullmatch(number) or not math.isfinite(float(number)):
                raise self.error(row, column, "is not a number. Correct it, or remove the row")
            values.append(float(number))
        return np.array(values)

    def require(self, column: str, holds: Array, complaint: str) -> None:
        """Complain about the first row in which a condition does not hold."""
        if not np.all(holds):
            raise self.error(int(np.argmin(holds)), column, complaint)

    def error(self, row: int, column: str, complaint: str) -> InputError:
        cell = self.rows[row][self.positions[column]]
        return InputError(
            f"{self.path}, line {self.lines[row]}, column {self.heading(column).text!r}: {cell!r} {complaint}."
        )

    def _has_decimal_commas(self, places: Sequence[int]) -> bool:
        """True if some number could not be read with the comma as a mark of thousands."""
        cells = (row[place] for row in self.rows for place in places if "," in row[place])
        return any(
            _DECIMAL_COMMA.fullmatch(cell) and not _THOUSANDS_OR_DECIMALS.fullmatch(cell)
            for cell in cells
        )


def _doubtful_point(cells: Sequence[str]) -> int | None:
    """A row such as `2.000` beside `500`. Fixed decimals would have given `500.000`."""
    if not all(_THOUSANDS_POINT.fullmatch(cell) for cell in cells if "." in cell):
        return None
    whole = {len(cell) for cell in cells if cell.isdigit()}
    padded = (row for row, cell in enumerate(cells) if "." in cell and cell.endswith("0"))
    return next(padded, None) if whole and max(whole) <= 3 else None


def meanings(headings: Sequence[Heading], columns: Columns) -> list[str | None]:
    known = {plain(each): name for name, others in columns.items() for each in (name, *others)}
    return [next((known[name] for name in each.names if name in known), None) for each in headings]


def names_all(required: Columns) -> Fits:
    return lambda headings: set(required) <= set(meanings(headings, required))


def read_table(path: Path, required: Columns, optional: Columns | None = None) -> Table:
    """The rows under the first line that names all `required` columns."""
    lines = read_text(path).split("\n")
    table = find_table(path, lines, names_all(required))
    if table is None:
        raise missing_header(path, lines, required)
    return with_meanings(table, {**(optional or {}), **required})


def missing_header(path: Path, lines: Sequence[str], required: Columns) -> InputError:
    found = likely_headings(path, lines)
    return InputError(
        f"{path} needs a header row with the columns {', '.join(required)}, and has {listed(found) or 'none'}. Name its columns so."
    )


def with_meanings(table: Table, columns: Columns) -> Table:
    names = meanings(table.headings, columns)
    for name in filter(None, names):
        if names.count(name) > 1:
            raise InputError(f"{table.path} has two columns for {name}. Remove or rename one.")
    return table.naming(**{name: place for place, name in enumerate(names) if name})


def find_table(path: Path, lines: Sequence[str], fits: Fits) -> Table | None:
    header = find_header(path, lines, fits)
    return header and table_under(path, lines, header, fits)


def table_under(
    path: Path, lines: Sequence[str], header: Header, fits: Fits | None = None
) -> Table:
    names = list(header.headings)
    while any(names) and not names[-1]:
        names.pop()
    start, width = header.line + 1, len(names)
    titles = {line for line in lines[: max(header.line, 0)] if line.strip()}
    rows, numbers, labels, repeats = list[list[str]](), [], list[list[str]](), 0
    for line, cells in split_rows(path, lines[start:], header.delimiter, start):
        row = (cells + [""] * width)[:width]
        if lines[line - 1] in titles and not is_number(row[-1]):
            continue
        if fits and not any(map(is_number, reversed(row))):
            # Loggers put units, and how each value was taken, in rows of their own.
            is_label = all(map(_LABEL.fullmatch, row)) or fits([heading_of(each) for each in row])
            if not rows and is_label and len(labels) < _LABEL_ROWS:
                labels.append(row)
                continue
            if row in labels:
                continue
            if list(map(plain, row)) == list(map(plain, names)):
                repeats += 1
                continue
            if rows and (fits([heading_of(each) for each in cells]) or _holds_units(row)):
                raise InputError(
                    f"{path}, line {line} is a header or a row of units that differs from the first. Give all rows the same columns and units."
                )
        if any(cells[width:]):
            raise InputError(
                f"{path}, line {line} has more values than the header has columns. If commas are decimal marks, separate the values with semicolons."
            )
        rows.append(row)
        numbers.append(line)
    if not rows:
        raise InputError(f"{path} has a header but no rows. Add at least one.")
    return Table(
        path, _labelled(names, labels), rows, numbers, {}, repeats, header.delimiter, sorted(titles)
    )


def _holds_units(row: Sequence[str]) -> bool:
    return any(each.knows(cell) for each in DIMENSIONS for cell in row if len(cell) > 1)


def _labelled(names: Sequence[str], labels: Sequence[list[str]]) -> list[Heading]:
    headings = [heading_of(name) for name in names]
    units = next(filter(_holds_units, labels), labels[0] if labels else None)
    for row in labels:
        pairs = zip(headings, row, strict=True)
        headings = [heading.with_remark(cell, row is units) for heading, cell in pairs]
    return headings


def format_table(headings: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """CSV in which no text can be taken for a formula by a spreadsheet."""

    def safe(cell: object) -> object:
        risky = isinstance(cell, str) and cell.startswith(("=", "+", "-", "@", "\t", "\r"))
        return f"'{cell}" if risky and not NUMBER.fullmatch(str(cell).replace(",", ".")) else cell

    out = io.StringIO()
    csv.writer(out, lineterminator="\n").writerows(
        [safe(cell) for cell in row] for row in (headings, *rows)
    )
    return out.getvalue()
