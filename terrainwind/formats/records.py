"""Lines of numbers without a header, as WAsP's text formats and XYZ files have them."""

from __future__ import annotations

import math
import re
from pathlib import Path

from terrainwind.errors import InputError
from terrainwind.formats.text import LARGEST_FILE, read_text

_LEADING_NUMBERS = re.compile(
    r'([\s;,"]*[-+]?\.?\d[\d.,]*(e[-+]?\d+)?(?=[\s;,"]|$))*"?', re.IGNORECASE
)


class Records:
    """The lines of a file that are not empty, to be taken one by one."""

    def __init__(self, path: Path, titled: bool = False, largest: int = LARGEST_FILE) -> None:
        """A title is the first line, whatever it holds, and any lines of words that follow it."""
        self.path, self.title, self.line = path, "", 0
        lines = list(enumerate(read_text(path, largest=largest).split("\n"), 1))
        if titled:
            self.line, self.title = lines.pop(0)
        self._lines = [(number, line) for number, line in lines if line.strip(" \t;,")][::-1]
        while titled and self._lines and not re.match(r"[\s\"]*[-+.]?\d", self._lines[-1][1]):
            self.title += f"\n{self.text('its numbers')}"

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
        return self._counted(parse_numbers(self.text(what)), what, count)

    def leading(self, what: str, count: int | None = None) -> list[float]:
        """The numbers of a line that may end in a remark, which WAsP allows."""
        match = _LEADING_NUMBERS.match(self.text(what))
        return self._counted((match and parse_numbers(match[0])) or None, what, count)

    def _counted(self, values: list[float] | None, what: str, count: int | None) -> list[float]:
        if values is None or (count is not None and len(values) != count):
            raise self.error(f"expected {what}{f' ({count} numbers)' if count else ''}")
        return values

    def wrapped(self, what: str, count: int) -> list[float]:
        """So many numbers, on as many lines as they take."""
        values: list[float] = []
        while len(values) < count:
            values += self.numbers(what)
        if len(values) > count:
            raise self.error(f"expected {what} ({count} numbers), and found more")
        return values

    def error(self, complaint: str) -> InputError:
        return InputError(
            f"{self.path}, line {self.line}: {complaint}. Correct it, or export the file again."
        )


def parse_numbers(line: str) -> list[float] | None:
    """None if any is not a number. A comma is a decimal mark if spaces or semicolons separate."""
    line = line.replace('"', "").strip(" \t;,")
    cells = re.split(r"[\s;]+", line)
    if (
        len(cells) == 1
        or "." in line
        or any(cell.endswith(",") or cell.count(",") > 1 for cell in cells)
    ):
        cells = re.split(r"[\s;,]+", line)
    try:
        values = [float(cell.replace(",", ".")) for cell in cells]
    except ValueError:
        return None
    return values if all(map(math.isfinite, values)) else None
