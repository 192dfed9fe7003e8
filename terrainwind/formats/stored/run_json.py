"""run.json and manifest.json: what a run was made from, what it left, and what may be replaced."""

from operator import itemgetter
from pathlib import Path
from typing import Any, NamedTuple

from terrainwind.formats.stored.integrity import DamagedError, read_versioned, write_versioned

FORMAT_VERSION = 1
MANIFEST_VERSION = 1
MANIFEST = "manifest.json"


class Manifest(NamedTuple):
    release: str
    written: dict[str, str]
    """The SHA-256 of each file as that release wrote it."""
    archived: dict[str, str]
    """The same of another release's files, which are still here and have a copy."""


def write_manifest(folder: Path, manifest: Manifest) -> None:
    write_versioned(folder / MANIFEST, MANIFEST_VERSION, manifest._asdict())


def read_manifest(folder: Path) -> Manifest:
    """If it is missing or damaged, every file counts as the user's."""

    def parse(stored: dict[str, Any]) -> Manifest:
        return Manifest(stored["release"], dict(stored["written"]), dict(stored["archived"]))

    try:
        return read_versioned(folder / MANIFEST, MANIFEST_VERSION, parse)
    except (OSError, DamagedError):
        return Manifest("", {}, {})


class FinishedRun(NamedTuple):
    inputs: str
    """A digest of the case and of the program."""
    files: dict[str, str]
    """The SHA-256 of each result, by its name."""
    pictures: bool


def write_run(path: Path, run: FinishedRun) -> None:
    write_versioned(path, FORMAT_VERSION, run._asdict())


def read_run(path: Path) -> FinishedRun | None:
    """None if it is missing or damaged. It holds no result, and so nothing is lost."""
    try:
        values = read_versioned(path, FORMAT_VERSION, itemgetter(*FinishedRun._fields))
    except (OSError, DamagedError):
        return None
    return FinishedRun(*values)
