"""Writing files so that an interrupted run leaves the old ones whole."""

import os
import secrets
import shutil
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from pathlib import Path

SCRATCH = ".partial-"
"""The names of unfinished files and folders begin with this."""


def _scratch(path: Path) -> Path:
    """Its name ends as that of `path` does, by which writers know the format."""
    path.parent.mkdir(parents=True, exist_ok=True)
    return path.with_name(f"{SCRATCH}{secrets.token_hex(4)}{path.suffix}")


def _flush(path: Path) -> None:
    """Otherwise a power cut could leave the new name on empty contents."""
    with path.open("r+b") as file:
        os.fsync(file.fileno())


@contextmanager
def _blaming(path: Path) -> Iterator[None]:
    """A full disk names no file, and a scratch name would mean nothing to the user."""
    try:
        yield
    except OSError as error:
        if error.errno and (error.filename is None or SCRATCH in str(error.filename)):
            error.filename = str(path)
        raise


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield a scratch path beside `path`, and move it into place if all goes well."""
    scratch = _scratch(path)
    try:
        with _blaming(path):
            yield scratch
            _flush(scratch)
            scratch.replace(path)
    finally:
        scratch.unlink(missing_ok=True)


@contextmanager
def replacing_together(folder: Path, outdated: Collection[str] = ()) -> Iterator[Path]:
    """Yield a scratch folder. Its files move into `folder` only once all of them are whole.

    The `outdated` files that they do not replace are removed.
    """
    scratch = _scratch(folder / "files")
    try:
        with _blaming(folder):
            scratch.mkdir()
            yield scratch
            # A JSON file is the record by which the others are trusted, so it goes last.
            paths = sorted(scratch.iterdir(), key=lambda path: path.suffix == ".json")
            names = [path.name for path in paths]
            for name in names:
                _flush(scratch / name)
            for name in set(outdated) - set(names):
                (folder / name).unlink(missing_ok=True)
            for name in names:
                (scratch / name).replace(folder / name)
    finally:
        shutil.rmtree(scratch, ignore_errors=True)
