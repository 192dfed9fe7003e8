"""The one reader of tables: any delimiter, decimal mark, letter case, title rows or empty rows."""

from __future__ import annotations

import csv
import io
import math
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np

from terrainwind._arrays import Array
from terrainwind.errors import InputError
from terrainwind.formats.text import read_text

Columns = Mapping[str, Sequence[str]]
"""For each column's name, the other spellings that mean it."""

_DELIMITERS = "\t;,| "
_HEADER_WITHIN = 200
_LABEL = re.compile(r"(?!nan$|n/a$|inf$|#)(\D*|\D+[a-z^-][123]\D*)", re.IGNORECASE)
_UNIT = re.compile(r"(.*?)\s*[\[(]\s*(.*?)\s*[\])]\s*")
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?", re.IGNORECASE | re.ASCII)
_THOUSANDS_OR_DECIMALS = re.compile(r"[+-]?[1-9]\d{0,2},\d{3}")


def _key(name: str) -> str:
    return re.sub(r"[\W_]+", "", name.casefold())


class _Heading(NamedTuple):
    key: str
    unit: str


class _Header(NamedTuple):
    line: int
    """Counted from zero."""
    delimiter: str
    headings: list[str]


def _parsed(heading: str) -> _Heading:
    match = _UNIT.fullmatch(heading)
    return _Heading(_key(match[1]), match[2]) if match else _Heading(_key(heading), "")


@dataclass(frozen=True)
class Table:
    path: Path
    headings: list[str]
    rows: list[list[str]]
    lines: list[int]
    """Each row's line in the file."""
    positions: dict[str, int]
    units: Sequence[str] = ()
    """From a row of units under the header."""

    def __contains__(self, column: str) -> bool:
        return column in self.positions

    def heading(self, column: str) -> str:
        return self.headings[self.positions[column]]

    def unit(self, column: str) -> str:
        """What stands in brackets after the column's name, or else under it."""
        below = self.units[self.positions[column]].strip("[]()- ") if self.units else ""
        return _parsed(self.heading(column)).unit or below

    def require_unit(self, column: str, *spellings: str) -> None:
        if self.unit(column) and _key(self.unit(column)) not in map(_key, spellings):
            raise InputError(
                f"{self.path}: the column {self.heading(column)!r} must be in {spellings[0]}. Convert it."
            )

    def texts(self, column: str) -> list[str]:
        return [row[self.positions[column]] for row in self.rows]

    def numbers(self, column: str, gaps: bool = False) -> Array:
        """With `gaps`, a cell that is empty or has no digit, such as NAN, becomes NaN."""
        cells = [cell.replace("\N{MINUS SIGN}", "-") for cell in self.texts(column)]
        with_commas = [row for row, cell in enumerate(cells) if "," in cell]
        decimal_commas = self._has_decimal_commas()
        if with_commas and not decimal_commas:
            raise self.error(
                with_commas[0],
                column,
                "has a comma that may mark thousands. Write plain numbers with a decimal point",
            )
        values = []
        for row, cell in enumerate(cells):
            plain = cell.replace(",", ".")
            if gaps and (cell.startswith("#") or not re.search(r"\d", cell)):
                values.append(math.nan)
                continue
            if decimal_commas and "." in cell:
                raise self.error(
                    row,
                    column,
                    "has a point among decimal commas. Use one decimal mark, and none for thousands",
                )
            if not _NUMBER.fullmatch(plain) or not math.isfinite(float(plain)):
                raise self.error(row, column, "is not a number. Correct it, or remove the row")
            values.append(float(plain))
        return np.array(values)

    def require(self, column: str, holds: Array, complaint: str) -> None:
        """Complain about the first row in which a condition does not hold."""
        if not np.all(holds):
            raise self.error(int(np.argmin(holds)), column, complaint)

    def error(self, row: int, column: str, complaint: str) -> InputError:
        cell = self.rows[row][self.positions[column]]
        return InputError(
            f"{self.path}, line {self.lines[row]}, column {self.heading(column)!r}: {cell!r} {complaint}."
        )

    def _has_decimal_commas(self) -> bool:
        """True if some number could not be read with the comma as a mark of thousands."""
        cells = (row[position] for row in self.rows for position in self.positions.values())
        decimal = re.compile(r"[+-]?\d*,\d+(e[+-]?\d+)?", re.IGNORECASE)
        return any(
            decimal.fullmatch(cell) and not _THOUSANDS_OR_DECIMALS.fullmatch(cell) for cell in cells
        )


def _known(columns: Columns) -> dict[str, str]:
    return {
        _key(spelling): name for name, others in columns.items() for spelling in (name, *others)
    }


def _names(headings: list[str], known: Mapping[str, str]) -> list[str | None]:
    return [known.get(_key(heading)) or known.get(_parsed(heading).key) for heading in headings]


def _header(path: Path, lines: list[str], fits: Callable[[list[str]], bool]) -> _Header | None:
    """The line that fits.

    A title may name the columns too, so a line with numbers under it is preferred.
    """
    found = []
    for start, line in enumerate(lines[:_HEADER_WITHIN]):
        for delimiter in _DELIMITERS:
            headings = next(
                (cells for _, cells in _split(path, [line.lstrip("#")], delimiter, start)), []
            )
            if fits(headings):
                below = (
                    cells
                    for _, cells in _split(path, lines[start + 1 : start + 9], delimiter, start + 1)
                )
                row = next(
                    (
                        cells
                        for cells in below
                        if any(_NUMBER.fullmatch(cell.replace(",", ".")) for cell in cells)
                    ),
                    [],
                )
                if len(row) == len(headings) or (row and delimiter != " "):
                    return _Header(start, delimiter, headings)
                found.append(_Header(start, delimiter, headings))
    return found[-1] if found else None


def find_headings(
    path: Path, required: Columns, fits: Callable[[list[str]], bool] = bool
) -> list[str] | None:
    """The header that names all `required` columns and `fits`, if the file has one."""
    known = _known(required)
    header = _header(
        path,
        read_text(path).split("\n"),
        lambda cells: set(required) <= set(_names(cells, known)) and fits(cells),
    )
    return header.headings if header else None


def read_table(path: Path, required: Columns, optional: Columns | None = None) -> Table:
    """The rows under the first line that names all `required` columns."""
    lines, known = read_text(path).split("\n"), _known({**(optional or {}), **required})
    header = _header(path, lines, lambda cells: set(required) <= set(_names(cells, known)))
    if header is None:
        raise InputError(
            f"{path} needs a header row with the columns {', '.join(required)}, and has none."
        )
    start, delimiter, headings = header
    return _table(
        path,
        headings,
        _names(headings, known),
        _split(path, lines[start + 1 :], delimiter, start + 1),
    )


def _split(
    path: Path, lines: list[str], delimiter: str, offset: int
) -> Iterable[tuple[int, list[str]]]:
    text = "\n".join(line.strip() if delimiter == " " else line for line in lines)
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    try:
        for row in reader:
            cells = [cell.strip() for cell in row]
            if any(cells) and not (
                cells[0].startswith("#") and not any(map(_NUMBER.fullmatch, cells))
            ):
                yield offset + reader.line_num, cells
    except csv.Error as error:
        raise InputError(
            f"{path}, line {offset + reader.line_num}: {error}. Check its quotes."
        ) from error


def _table(
    path: Path, headings: list[str], names: list[str | None], body: Iterable[tuple[int, list[str]]]
) -> Table:
    for name in filter(None, names):
        if names.count(name) > 1:
            raise InputError(f"{path} has two columns for {name}. Remove or rename one.")
    while not headings[-1]:
        headings.pop()
    rows, lines = [], []
    for line, cells in body:
        if any(cells[len(headings) :]):
            raise InputError(
                f"{path}, line {line} has more values than the header has columns. If commas are decimal marks, separate the values with semicolons."
            )
        rows.append((cells + [""] * len(headings))[: len(headings)])
        lines.append(line)
    # Loggers put units, and how each value was taken, in rows of their own.
    labels = 0
    while labels < min(2, len(rows)) and all(map(_LABEL.fullmatch, rows[labels])):
        labels += 1
    if len(rows) == labels:
        raise InputError(f"{path} has a header but no rows. Add at least one.")
    positions = {name: place for place, name in enumerate(names) if name}
    return Table(
        path, headings, rows[labels:], lines[labels:], positions, rows[0] if labels else ()
    )


def format_table(headings: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """CSV in which no text can be taken for a formula by a spreadsheet."""

    def safe(cell: object) -> object:
        risky = isinstance(cell, str) and cell.startswith(("=", "+", "-", "@", "\t", "\r"))
        return f"'{cell}" if risky and not _NUMBER.fullmatch(str(cell).replace(",", ".")) else cell

    out = io.StringIO()
    csv.writer(out, lineterminator="\n").writerows(
        [safe(cell) for cell in row] for row in (headings, *rows)
    )
    return out.getvalue()
