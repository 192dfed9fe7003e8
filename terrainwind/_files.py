"""Writing files so that an interrupted run leaves the old ones whole."""

import hashlib
import os
import secrets
import shutil
import signal
import threading
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from pathlib import Path

SCRATCH = ".partial-"
"""The names of unfinished files and folders begin with this."""


def sha256_of(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _scratch(path: Path) -> Path:
    """Return a temporary path that ends as `path` does, by which writers know the format."""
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
def creating_folder(folder: Path) -> Iterator[Path]:
    """Yield a scratch folder, which takes the name of a new one if all goes well."""
    scratch = _scratch(folder)
    try:
        with _blaming(folder):
            scratch.mkdir()
            yield scratch
            for path in filter(Path.is_file, scratch.rglob("*")):
                _flush(path)
            scratch.rename(folder)
    finally:
        shutil.rmtree(scratch, ignore_errors=True)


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
            for path in scratch.iterdir():
                _flush(path)
            _move_all(scratch, folder, outdated)
    finally:
        shutil.rmtree(scratch, ignore_errors=True)


def _move_all(scratch: Path, folder: Path, outdated: Collection[str]) -> None:
    """Or none: Windows does not let go of a file that another program has open."""
    new = {path.name for path in scratch.iterdir()}
    # A table is the likeliest to be open. A JSON file is what the others are trusted by.
    names = sorted(
        {*new, *outdated},
        key=lambda name: (name.endswith(".json"), not name.endswith(".csv"), name),
    )
    earlier, changed = scratch / "earlier", []
    earlier.mkdir()
    try:
        for name in names:
            with _blaming(folder / name):
                if (folder / name).is_file():
                    shutil.copy2(folder / name, earlier / name)
                if name in new:
                    (scratch / name).replace(folder / name)
                else:
                    (folder / name).unlink(missing_ok=True)
            changed.append(name)
    except OSError:
        for name in changed:
            if (earlier / name).exists():
                (earlier / name).replace(folder / name)
            else:
                (folder / name).unlink(missing_ok=True)
        raise


@contextmanager
def uninterrupted() -> Iterator[None]:
    """Defer a first Ctrl-C to the end of the block. A second acts at once."""
    usual = signal.getsignal(signal.SIGINT)
    if threading.current_thread() is not threading.main_thread() or not callable(usual):
        yield
        return
    pressed = False

    def defer(*_: object) -> None:
        nonlocal pressed
        pressed = True
        signal.signal(signal.SIGINT, usual)

    signal.signal(signal.SIGINT, defer)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, usual)
        if pressed:
            usual(signal.SIGINT, None)
