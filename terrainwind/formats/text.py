"""Reads users' text files, however they were saved."""

import codecs
import gzip
import zlib
from pathlib import Path

from terrainwind import _machine
from terrainwind.errors import InputError

LARGEST_FILE = 500_000_000
MEMORY_PER_BYTE = 20
_START = 65_536
_GZIP = b"\x1f\x8b"
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def require_file(path: Path) -> None:
    if not path.is_file():
        problem = "is a folder, not a file" if path.is_dir() else "does not exist"
        raise InputError(f"{path} {problem}. Check its name and its folder.")


def file_start(path: Path, size: int) -> bytes:
    with path.open("rb") as file:
        return file.read(size)


def require_size(path: Path, size: int, largest: int = LARGEST_FILE) -> None:
    """For files that are read whole. Their cells take many times the room of their text."""
    limit = min(largest, LARGEST_FILE, _machine.memory() // MEMORY_PER_BYTE)
    if size > limit:
        raise InputError(
            f"{path} holds over {limit / 1e6:.0f} MB, which is the limit{'' if limit in (largest, LARGEST_FILE) else ' with this much memory'}. Crop it to the site and the columns in use, or save a grid as GeoTIFF."
        )


def read_text(path: Path, unicode_only: bool = False, largest: int = LARGEST_FILE) -> str:
    """The text with `\\n` line ends. What is not Unicode is read as Windows-1252, or refused."""
    require_file(path)
    require_size(path, path.stat().st_size, largest)
    data = _unzipped(path, min(largest, LARGEST_FILE) + 1)
    require_size(path, len(data), largest)
    try:
        text = data.decode(_encoding(data))
    except UnicodeDecodeError as error:
        if unicode_only:
            line = data.count(b"\n", 0, error.start) + 1
            raise InputError(f"{path}, line {line} is not Unicode. Save it as UTF-8.") from error
        text = data.decode("cp1252", errors="replace")
    text = text.rstrip("\0\x1a")
    if "\0" in text:
        raise InputError(f"{path} is not a text file. Save it as plain text, such as CSV.")
    return _with_plain_line_ends(text)


def text_start(path: Path) -> str:
    """Enough to tell its format by, of a file of any size and kind."""
    data = _unzipped(path, _START)
    return _with_plain_line_ends(data.decode(_encoding(data), errors="replace"))


def _unzipped(path: Path, size: int) -> bytes:
    try:
        if file_start(path, 2) != _GZIP:
            return file_start(path, min(size, path.stat().st_size))
        with gzip.open(path) as file:
            return file.read(size)
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(
            f"{path} cannot be read: {getattr(error, 'strerror', None) or error}."
        ) from error


def _encoding(data: bytes) -> str:
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), "utf-8")
    if encoding == "utf-8" and b"\0" in data[:2]:
        return "utf-16-be" if data[0] == 0 else "utf-16-le"
    return encoding


def _with_plain_line_ends(text: str) -> str:
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
