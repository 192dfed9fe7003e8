"""Reads users' text files, however they were saved."""

import gzip
import io
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import chardet

from terrainwind import _machine
from terrainwind.errors import InputError

LARGEST_FILE = 500_000_000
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


def require_size(path: Path, size: int, largest: int = LARGEST_FILE) -> None:
    """For files that are read whole. Their cells take many times the room of their text."""
    limit = min(largest, LARGEST_FILE, _machine.memory() // MEMORY_PER_BYTE)
    if size > limit:
        raise InputError(
            f"{path} holds over {limit / 1e6:.0f} MB, which is the limit{'' if limit in (largest, LARGEST_FILE) else ' with this much memory'}. Crop it to the site and the columns in use, or save a grid as GeoTIFF."
        )


@contextmanager
def opened_text(path: Path, largest: int | None = LARGEST_FILE) -> Iterator[io.TextIOWrapper]:
    """Unzipped and decoded, with `\\n` line ends."""
    require_file(path)
    try:
        is_zipped = file_start(path, 2) == b"\x1f\x8b"
        with gzip.open(path) if is_zipped else path.open("rb") as file:
            if largest:
                size = (
                    file.seek(min(largest, LARGEST_FILE) + 1) if is_zipped else path.stat().st_size
                )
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


def read_text(path: Path, largest: int = LARGEST_FILE) -> str:
    with opened_text(path, largest) as file:
        return file.read().rstrip(PADDING)


def text_start(path: Path) -> str:
    """Enough to tell its format by, of a file of any size and kind."""
    with opened_text(path, None) as file:
        return file.read(65_536)
