"""run.json and manifest.json: what a run was made from, what it left, and what may be replaced."""

import json
from pathlib import Path
from typing import NamedTuple

from terrainwind._files import replacing
from terrainwind.formats.stored.integrity import newer_file

MANIFEST_VERSION = 1
MANIFEST = "manifest.json"


class Manifest(NamedTuple):
    release: str
    written: dict[str, str]
    """The SHA-256 of each file as that release wrote it."""
    archived: dict[str, str]
    """The same of another release's files, which are still here and have a copy."""


def write_manifest(folder: Path, manifest: Manifest) -> None:
    with replacing(folder / MANIFEST) as scratch:
        scratch.write_text(json.dumps({"format_version": MANIFEST_VERSION, **manifest._asdict()}))


def read_manifest(folder: Path) -> Manifest:
    """If it is missing or damaged, every file counts as the user's."""
    try:
        stored = json.loads((folder / MANIFEST).read_bytes())
        if stored["format_version"] <= MANIFEST_VERSION:
            return Manifest(stored["release"], dict(stored["written"]), dict(stored["archived"]))
    except (OSError, ValueError, KeyError, TypeError):
        return Manifest("", {}, {})
    raise newer_file(folder / MANIFEST)


FORMAT_VERSION = 1


class FinishedRun(NamedTuple):
    inputs: str
    """A digest of the case and of the program."""
    files: dict[str, str]
    """The SHA-256 of each result, by its name."""
    pictures: bool


def write_run(path: Path, run: FinishedRun) -> None:
    with replacing(path) as scratch:
        scratch.write_text(json.dumps({"format_version": FORMAT_VERSION, **run._asdict()}))


def read_run(path: Path) -> FinishedRun | None:
    """None if it is missing or damaged. It holds no result, and so nothing is lost."""
    try:
        stored = json.loads(path.read_bytes())
        if int(stored["format_version"]) <= FORMAT_VERSION:
            return FinishedRun(*(stored[name] for name in FinishedRun._fields))
    except (OSError, ValueError, KeyError, TypeError, OverflowError):
        return None
    raise newer_file(path)
