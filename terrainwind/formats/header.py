"""Finds where a table begins in a text, and splits it into rows of cells."""

from __future__ import annotations

import csv
import io
import re
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from terrainwind.errors import InputError
from terrainwind.formats.headings import Heading, heading_of

NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?", re.IGNORECASE | re.ASCII)
_GROUPED = re.compile(r"[+-]?\d{1,3}([.,'\s]\d{3})+([.,]\d+)?")
HEADER_WITHIN = 3000
"""Lines. A logger describes each of its sensors before the table."""
_DELIMITERS = "\t;,| "
_ROW_WITHIN = 8
_DATA_RUN = 100
"""After so many rows of numbers, no header is to be expected."""

Fits = Callable[[Sequence[Heading]], bool]


class Header(NamedTuple):
    line: int
    """Counted from zero. Without headings, that before the first row."""
    delimiter: str
    headings: list[str]


def is_number(cell: str) -> bool:
    return bool(NUMBER.fullmatch(cell.replace(",", ".").replace("\N{MINUS SIGN}", "-")))


def looks_numeric(cell: str) -> bool:
    """Also with marks of thousands, which are refused when it is read."""
    return is_number(cell) or bool(_GROUPED.fullmatch(cell))


def split_rows(
    path: Path, lines: Sequence[str], delimiter: str, offset: int
) -> Iterator[tuple[int, list[str]]]:
    """Each row that is neither empty nor a comment, with its line in the file."""
    text = "\n".join(line.strip() if delimiter == " " else line for line in lines)
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    try:
        for row in reader:
            cells = [cell.strip() for cell in row]
            if any(cells) and not (
                cells[0].startswith("#") and not any(map(NUMBER.fullmatch, cells))
            ):
                yield offset + reader.line_num, cells
    except csv.Error as error:
        raise InputError(
            f"{path}, line {offset + reader.line_num}: {error}. Check its quotes."
        ) from error


def _cells(path: Path, line: str, delimiter: str, number: int) -> list[str]:
    return next((cells for _, cells in split_rows(path, [line], delimiter, number)), [])


def _candidates(path: Path, lines: Sequence[str]) -> Iterator[Header]:
    """Each way to split each line into names."""
    data_run = 0
    for number, line in enumerate(lines[:HEADER_WITHIN]):
        data_run = data_run + 1 if line.lstrip('"-')[:1].isdigit() else 0
        if data_run > _DATA_RUN:
            return
        for delimiter in (each for each in _DELIMITERS if each in line):
            cells = _cells(path, line.lstrip("#"), delimiter, number)
            if sum(bool(cell) and not is_number(cell) for cell in cells) >= 2:
                yield Header(number, delimiter, cells)


def _row_below(path: Path, lines: Sequence[str], header: Header) -> list[str]:
    start = header.line + 1
    rows = split_rows(path, lines[start : start + _ROW_WITHIN], header.delimiter, start)
    return next((cells for _, cells in rows if any(map(is_number, cells))), [])


def find_header(path: Path, lines: Sequence[str], fits: Fits) -> Header | None:
    """A title may name the columns too, so a line with as many numbers under it is preferred."""
    ragged, alone = None, None
    for header in _candidates(path, lines):
        if ragged and header.line > ragged.line + _ROW_WITHIN:
            break
        if fits([heading_of(cell) for cell in header.headings]):
            row = _row_below(path, lines, header)
            if len(row) == len(header.headings):
                return header
            if row and header.delimiter != " ":
                ragged = header
            is_title = header.delimiter == " " and not row and any(lines[header.line + 1 :])
            alone = alone if is_title else header
    return ragged or alone


def likely_headings(path: Path, lines: Sequence[str]) -> list[str]:
    """Those of the widest table, whatever they say. For a message on what the file does hold."""
    headers = (
        header.headings
        for header in _candidates(path, lines)
        if not any(map(is_number, header.headings))
        and len(_row_below(path, lines, header)) == len(header.headings)
    )
    return [name for name in max(headers, key=len, default=[]) if name]


def find_bare_rows(path: Path, lines: Sequence[str]) -> Header | None:
    """Where a table without headings begins, if the text is one."""
    for number, line in enumerate(lines[:_ROW_WITHIN]):
        for delimiter in () if line.startswith("#") else _DELIMITERS:
            cells = _cells(path, line, delimiter, number)
            if sum(map(looks_numeric, cells)) >= 2:
                above = [_cells(path, each.lstrip("#"), delimiter, 0) for each in lines[:number]]
                if any(sum(map(bool, each)) == sum(map(bool, cells)) for each in above):
                    return None
                # A row that has lost a number is no title.
                rows = (n for n, each in enumerate(above) if _is_damaged_row(each, cells))
                return Header(next(rows, number) - 1, delimiter, [""] * len(cells))
    return None


def _is_damaged_row(cells: Sequence[str], sound: Sequence[str]) -> bool:
    pairs = zip(cells, sound, strict=False)
    return len(cells) == len(sound) and any(is_number(a) and is_number(b) for a, b in pairs)
