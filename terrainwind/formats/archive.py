"""Zip files, unpacked for as long as they are being read."""

import os
import tempfile
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from terrainwind.errors import InputError

MAX_ARCHIVE_BYTES = 2_000_000_000
"""Bytes, unpacked."""
MAX_MEMBERS = 10_000


def member_names(path: Path) -> list[str]:
    """List a zip file's members. A damaged one has none, and its reader will say why."""
    try:
        with zipfile.ZipFile(path) as archive:
            return archive.namelist()
    except (zipfile.BadZipFile, NotImplementedError, OSError):
        return []


def files_within(folder: Path) -> list[Path]:
    """List all files under a folder, except hidden ones and those that macOS adds."""
    paths = []
    for path in folder.rglob("*"):
        parts = path.relative_to(folder).parts
        if path.is_file() and not any(part.startswith((".", "__MACOSX")) for part in parts):
            paths.append(path)
            _require_few(folder, len(paths))
    return sorted(paths)


@contextmanager
def unpacked(path: Path) -> Iterator[list[Path]]:
    """Yield an archive's files, and those of zip files within it.

    Errors name them as parts of `path`.
    """
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        try:
            room = MAX_ARCHIVE_BYTES - _unpack(path, folder, MAX_ARCHIVE_BYTES)
            for inner in (each for each in files_within(folder) if each.suffix.lower() == ".zip"):
                room -= _unpack(inner, inner.with_suffix(".unzipped"), room)
                inner.unlink()
            yield files_within(folder)
        except InputError as error:
            raise InputError(str(error).replace(name, os.fspath(path))) from error


def _unpack(path: Path, folder: Path, room: int) -> int:
    try:
        with zipfile.ZipFile(path) as archive:
            _require_few(path, len(archive.infolist()))
            size = sum(member.file_size for member in archive.infolist())
            if size > room:
                raise InputError(
                    f"{path} holds over {MAX_ARCHIVE_BYTES / 1e9:g} GB, which is the limit. Unpack it, and name the files near the site."
                )
            archive.extractall(folder)
    except (zipfile.BadZipFile, zlib.error, RuntimeError, NotImplementedError, EOFError) as error:
        raise InputError(
            f"{path} cannot be unpacked ({error}). Unpack it yourself, and name the file within."
        ) from error
    return size


def _require_few(path: Path, count: int) -> None:
    if count > MAX_MEMBERS:
        raise InputError(
            f"{path} holds over {MAX_MEMBERS:,} files, which is the limit. Name those near the site."
        )
