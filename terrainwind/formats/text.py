"""Reads users' text files however they were saved, and lines of numbers without a header."""

import gzip
import io
import math
import re
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import chardet

from terrainwind import _machine
from terrainwind.errors import InputError

MAX_FILE_BYTES = 500_000_000
MEMORY_PER_BYTE = 20
PADDING = "\0\x1a"
"""What loggers and DOS leave at the end of a file."""
_SAMPLE = 1 << 20
_ENCODINGS = "ascii", "utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"
"""A table has too few words to tell other code pages from these."""


def require_file(path: Path) -> None:
    if not path.is_file():
        problem = "is a folder, not a file" if path.is_dir() else "does not exist"
        raise InputError(f"{path} {problem}. Check its name and its folder.")


def file_start(path: Path, size: int) -> bytes:
    with path.open("rb") as file:
        return file.read(size)


def require_size(path: Path, size: int, largest: int = MAX_FILE_BYTES) -> None:
    """Refuse a file that is too large to read whole, as cells take more memory than text."""
    limit = min(largest, MAX_FILE_BYTES, _machine.memory() // MEMORY_PER_BYTE)
    if size > limit:
        raise InputError(
            f"{path} holds over {limit / 1e6:.0f} MB, which is the limit{'' if limit in (largest, MAX_FILE_BYTES) else ' with this much memory'}. Crop it to the site and the columns in use, or save a grid as GeoTIFF."
        )


@contextmanager
def opened_text(path: Path, largest: int | None = MAX_FILE_BYTES) -> Iterator[io.TextIOWrapper]:
    """Open a text file, gunzipped and decoded, with universal line ends."""
    require_file(path)
    try:
        is_zipped = file_start(path, 2) == b"\x1f\x8b"
        with gzip.open(path) if is_zipped else path.open("rb") as file:
            if largest:
                limit = min(largest, MAX_FILE_BYTES)
                size = file.seek(limit + 1) if is_zipped else path.stat().st_size
                require_size(path, size, largest)
            file.seek(0)
            sample = file.read(_SAMPLE).rstrip(PADDING.encode())
            found = chardet.detect(sample, max_bytes=_SAMPLE, include_encodings=_ENCODINGS)
            file.seek(0)
            if largest and not found["encoding"] and b"\0" in sample:
                raise InputError(f"{path} is not a text file. Save it as plain text, such as CSV.")
            encoding = (found["encoding"] or "ascii").replace("ascii", "utf-8")
            yield io.TextIOWrapper(file, encoding, "replace")
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(
            f"{path} cannot be read: {getattr(error, 'strerror', None) or error}."
        ) from error


def read_text(path: Path, largest: int = MAX_FILE_BYTES) -> str:
    with opened_text(path, largest) as file:
        return file.read().rstrip(PADDING)


def text_start(path: Path) -> str:
    """Return enough text to tell the format by, from a file of any size and kind."""
    with opened_text(path, None) as file:
        return file.read(65_536)


_LEADING_NUMBERS = re.compile(
    r'([\s;,"]*[-+]?\.?\d[\d.,]*(e[-+]?\d+)?(?=[\s;,"]|$))*"?', re.IGNORECASE
)


class Records:
    """The lines of a file that are not empty, to be taken one by one."""

    def __init__(self, path: Path, titled: bool = False, largest: int = MAX_FILE_BYTES) -> None:
        """Read a file. A title is its first line, and any lines of words that follow."""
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
        """Read the numbers of a line that may end in a remark, which WAsP allows."""
        match = _LEADING_NUMBERS.match(self.text(what))
        return self._counted((match and parse_numbers(match[0])) or None, what, count)

    def _counted(self, values: list[float] | None, what: str, count: int | None) -> list[float]:
        if values is None or (count is not None and len(values) != count):
            raise self.error(f"expected {what}{f' ({count} numbers)' if count else ''}")
        return values

    def wrapped(self, what: str, count: int) -> list[float]:
        """Read `count` numbers, from as many lines as they take."""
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
    """Parse a line of numbers, or return None if it holds anything else.

    A comma is a decimal mark if spaces or semicolons separate the numbers.
    """
    line = line.replace('"', "").strip(" \t;,")
    cells = re.split(r"[\s;]+", line)
    commas_separate = any(cell.endswith(",") or cell.count(",") > 1 for cell in cells)
    if len(cells) == 1 or "." in line or commas_separate:
        cells = re.split(r"[\s;,]+", line)
    try:
        values = [float(cell.replace(",", ".")) for cell in cells]
    except ValueError:
        return None
    return values if all(map(math.isfinite, values)) else None


def one_line(name: str) -> str:
    """Return a name without line breaks or other control characters."""
    return re.sub(r"[\x00-\x1f\x7f-\x9f]+", " ", name).strip()
