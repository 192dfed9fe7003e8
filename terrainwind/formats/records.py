"""Lines of numbers without a header, as WAsP's text formats and XYZ files have them."""

from __future__ import annotations

import math
import re
from pathlib import Path

from terrainwind.errors import InputError
from terrainwind.formats.text import read_text


class Records:
    """The lines of a file that are not empty, to be taken one by one."""

    def __init__(self, path: Path, title_lines: int = 0) -> None:
        self.path = path
        lines = list(enumerate(read_text(path).split("\n"), 1))[title_lines:]
        self._lines = [(number, line) for number, line in lines if line.strip(" \t;,")][::-1]
        self.line = title_lines

    def __bool__(self) -> bool:
        return bool(self._lines)

    def text(self, what: str) -> str:
        if not self._lines:
            raise InputError(
                f"{self.path} ends after line {self.line}, before {what}. Fetch or export it again."
            )
        self.line, text = self._lines.pop()
        return text

    def numbers(self, what: str, count: int | None = None) -> list[float]:
        values = parse_numbers(self.text(what))
        if values is None or (count is not None and len(values) != count):
            raise self.error(f"expected {what}{f' ({count} numbers)' if count else ''}")
        return values

    def error(self, complaint: str) -> InputError:
        return InputError(
            f"{self.path}, line {self.line}: {complaint}. Correct it, or export the file again."
        )


def parse_numbers(line: str) -> list[float] | None:
    """None if any is not a number. A comma is a decimal mark if spaces or semicolons separate."""
    cells = re.split(r"[\s;]+", line.strip(" \t;,"))
    if (
        len(cells) == 1
        or "." in line
        or any(cell.endswith(",") or cell.count(",") > 1 for cell in cells)
    ):
        cells = re.split(r"[\s;,]+", line.strip(" \t;,"))
    try:
        values = [float(cell.strip('"').replace(",", ".")) for cell in cells]
    except ValueError:
        return None
    return values if all(map(math.isfinite, values)) else None
