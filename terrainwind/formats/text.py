"""Reads users' text files, however they were saved."""

import codecs
import gzip
import zlib
from pathlib import Path

import pyproj

from terrainwind import _machine
from terrainwind.errors import InputError

LARGEST_FILE = 500_000_000
MEMORY_PER_BYTE = 20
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


def require_size(path: Path, size: int) -> None:
    """For files that are read whole. Their cells take many times the room of their text."""
    limit = min(LARGEST_FILE, _machine.memory() // MEMORY_PER_BYTE)
    if size > limit:
        raise InputError(
            f"{path} holds over {limit / 1e6:.0f} MB, which is the limit{'' if limit == LARGEST_FILE else ' with this much memory'}. Crop it to the site and the columns in use, or save a grid as GeoTIFF."
        )


def read_text(path: Path, unicode_only: bool = False) -> str:
    """The text with `\\n` line ends. What is not Unicode is read as Windows-1252, or refused."""
    require_file(path)
    try:
        require_size(path, path.stat().st_size)
        data = path.read_bytes()
        if data.startswith(_GZIP):
            with gzip.open(path) as file:
                data = file.read(LARGEST_FILE + 1)
            require_size(path, len(data))
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(
            f"{path} cannot be read: {getattr(error, 'strerror', None) or error}."
        ) from error
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), "utf-8")
    if encoding == "utf-8" and b"\0" in data[:2]:
        encoding = "utf-16-be" if data[0] == 0 else "utf-16-le"
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        if unicode_only:
            line = data.count(b"\n", 0, error.start) + 1
            raise InputError(f"{path}, line {line} is not Unicode. Save it as UTF-8.") from error
        text = data.decode("cp1252", errors="replace")
    text = text.rstrip("\0\x1a")
    if "\0" in text:
        raise InputError(f"{path} is not a text file. Save it as plain text, such as CSV.")
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def sidecar_crs(path: Path) -> str | None:
    """The CRS in the .prj file beside a file, if there is one."""
    sidecar = path.with_suffix(".prj")
    if not sidecar.is_file():
        return None
    try:
        return pyproj.CRS(read_text(sidecar).strip()).to_string()
    except pyproj.exceptions.CRSError as error:
        raise InputError(
            f"{sidecar} holds no CRS that can be read. Correct it, or remove it."
        ) from error
