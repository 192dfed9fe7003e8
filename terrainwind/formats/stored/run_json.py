"""run.json: what the last finished run was made from, and what it left."""

from __future__ import annotations

import json
from pathlib import Path
from typing import NamedTuple

from terrainwind._files import replacing
from terrainwind.formats.stored.integrity import newer_file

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
