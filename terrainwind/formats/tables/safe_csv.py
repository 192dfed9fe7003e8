"""Writes CSV in which no text can be taken for a formula by a spreadsheet."""

import csv
import io
from collections.abc import Iterable, Sequence

from terrainwind.formats.tables.header import is_number


def safe(cell: object) -> object:
    risky = isinstance(cell, str) and cell.startswith(("=", "+", "-", "@", "\t", "\r"))
    return f"'{cell}" if risky and not is_number(str(cell)) else cell


def format_table(headings: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    out = io.StringIO()
    csv.writer(out, lineterminator="\n").writerows(
        [safe(cell) for cell in row] for row in (headings, *rows)
    )
    return out.getvalue()
