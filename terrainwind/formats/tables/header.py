"""Finds the header of a table among the lines at its top, and the rows of units around it."""

import csv
import re
from collections.abc import Callable, Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

from terrainwind.formats.tables.headings import Heading, parse_heading
from terrainwind.formats.units import DIMENSIONS, LENGTH

HEADER_WITHIN = 3000
"""Lines. A logger describes each of its sensors before the table."""
NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?", re.IGNORECASE | re.ASCII)
_GROUPED = re.compile(r"[+-]?\d{1,3}([.,'\s]\d{3})+([.,]\d+)?")
_DELIMITERS = "\t;,| "
_ROW_WITHIN = 8
_LABEL_ROWS = 3
_LABEL = re.compile(
    r"(?!nan$|n/a$|inf$|#)(\D*|\D+[a-z^*-][123]\D*|\W*[\d.,]+ ?[a-z][a-z/ ]*\W*)", re.IGNORECASE
)

HeaderTest = Callable[[Sequence[Heading]], bool]


class Header(NamedTuple):
    line: int
    """The header's line from zero, or without a header, the line before the first row."""
    delimiter: str
    headings: list[str]


def is_number(cell: str) -> bool:
    return bool(NUMBER.fullmatch(cell.replace(",", ".").replace("\N{MINUS SIGN}", "-")))


def is_value(cell: str) -> bool:
    """Tell whether a cell is a number or a date, and so neither a name nor a unit."""
    return is_number(cell) or bool(re.match(r"\d+[-/.:]\w+[-/.:]\d", cell))


def looks_numeric(cell: str) -> bool:
    """Tell whether a cell is a number, even with thousands separators, which reading refuses."""
    return is_number(cell) or bool(_GROUPED.fullmatch(cell))


def split_cells(line: str, delimiter: str) -> list[str]:
    line = line.strip(" \n")[: csv.field_size_limit()]
    row = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    return [cell.strip() for cell in row]


def _is_axis(names: Sequence[str]) -> bool:
    """Tell whether a line is a name and then rising numbers, such as speeds or frequencies."""
    numbers = [each.replace(",", ".") for each in names[1:] if each]
    if len(numbers) < 2 or not names[0][:1].isalpha() or not all(map(NUMBER.fullmatch, numbers)):
        return False
    return all(float(low) < float(high) for low, high in pairwise(numbers))


def _candidates(lines: Sequence[str]) -> Iterator[tuple[Header, int]]:
    """Yield each way to split a line into names, with the width of the first data row below."""
    for number, line in enumerate(lines):
        for delimiter in (each for each in _DELIMITERS if each in line):
            names = split_cells(line.lstrip("#"), delimiter)
            if sum(bool(name) and not is_number(name) for name in names) >= 2 or _is_axis(names):
                below = (split_cells(each, delimiter) for each in lines[number + 1 :][:_ROW_WITHIN])
                row = next((cells for cells in below if any(map(is_value, cells))), [])
                yield Header(number, delimiter, names), len(row)


def find_header(lines: Sequence[str], is_header: HeaderTest) -> Header | None:
    """Find the line whose headings pass a test.

    A title may name the columns too, so a line with as many values under it is preferred.
    """
    best, has_rows = None, False
    for header, width in _candidates(lines):
        if best and has_rows and header.line > best.line + _ROW_WITHIN:
            break
        is_repeat = best and header.headings == best.headings
        if not is_repeat and is_header([parse_heading(name) for name in header.headings]):
            if 0 < width <= len(header.headings) and not any(header.headings[width:]):
                return header
            evidence = bool(width), header.delimiter != " "
            if all(evidence) or (any(evidence) and not has_rows):
                best, has_rows = header, all(evidence)
    return best


def read_headings(
    header: Header, rows: Sequence[list[str]], is_header: HeaderTest | None
) -> tuple[list[Heading], int]:
    """Return the headings, with units and heights from nearby rows, and the first data line."""
    names, start, labels = list(header.headings), header.line + 1, list[list[str]]()
    above = rows[header.line - 1] if header.line > 0 else []
    if heights := _heights(above):
        labels.append(heights)
    elif is_header and len(above) == len(names) and any(above[1:]):
        names = _grouped(names, above)
    while any(names) and not names[-1]:
        names.pop()
    # Loggers put units, and how each value was taken, in rows of their own.
    while is_header and start < len(rows) and len(labels) < _LABEL_ROWS:
        row = _heights(rows[start]) or rows[start][: len(names)]
        is_label = all(map(_LABEL.fullmatch, row)) or is_header(list(map(parse_heading, row)))
        is_blank = not any(row) or row[0].startswith("#")
        if any(map(is_value, row)) or not (is_label or is_blank):
            break
        labels += [row] * (not is_blank)
        start += 1
    headings = [parse_heading(name) for name in names]
    units = next(filter(holds_units, labels), labels[0] if labels else None)
    for row in labels:
        cells = zip(headings, [*row, *[""] * len(names)], strict=False)
        headings = [heading.with_annotation(cell, row is units) for heading, cell in cells]
    return headings, start


def holds_units(row: Sequence[str]) -> bool:
    return any(each.knows(cell) for each in DIMENSIONS for cell in row if len(cell) > 1)


def _heights(row: Sequence[str]) -> list[str]:
    """Read a row such as `Height [m],40,80,78` as each column's height. Other rows give none."""
    label, numbers = parse_heading(row[0] if row else ""), list(filter(None, row[1:]))
    if not (label.has("heights?|höhe") and len(numbers) > 1 and all(map(is_number, numbers))):
        return []
    return ["", *(cell and f"{cell} {label.unit(LENGTH) or 'm'}" for cell in row[1:])]


def _grouped(names: Sequence[str], above: Sequence[str]) -> list[str]:
    """Merge two header rows, of which the upper names what the lower leaves blank or repeats."""
    groups = [next(filter(None, above[place::-1]), "") for place in range(len(above))]
    return [
        f"{group} {name}".strip()
        if (names.count(name) > 1 if name else own) or (own and name.startswith(("(", "[")))
        else name
        for name, own, group in zip(names, above, groups, strict=True)
    ]


def likely_headings(lines: Sequence[str]) -> list[str]:
    """Return the headings of the widest table, for a message on what a file does hold."""
    headers = (
        header.headings
        for header, width in _candidates(lines)
        if width == len(header.headings) and not any(map(is_number, header.headings))
    )
    return [name for name in max(headers, key=len, default=[]) if name]


def find_headerless(lines: Sequence[str]) -> Header | None:
    """Find where a table without a header begins, if the text is one."""
    for number, line in enumerate(lines[:_ROW_WITHIN]):
        has_decimals = sum("," in each and is_number(each) for each in line.split()) >= 2
        delimiters = _DELIMITERS.replace(",", "") if has_decimals else _DELIMITERS
        for delimiter in () if line.startswith("#") else delimiters:
            cells = split_cells(line, delimiter)
            if sum(map(looks_numeric, cells)) >= 2:
                above = [split_cells(each.lstrip("#"), delimiter) for each in lines[:number]]
                if any(sum(map(bool, each)) == sum(map(bool, cells)) for each in above):
                    return None
                # A row that has lost a number is no title.
                is_row = [len(row) == len(cells) and any(map(is_number, row)) for row in above]
                return Header([*is_row, True].index(True) - 1, delimiter, [""] * len(cells))
    return None
