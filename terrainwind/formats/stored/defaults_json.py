"""defaults.json: the edition of the defaults that a folder's results were made with."""

from __future__ import annotations

import json
from pathlib import Path

from terrainwind._files import replacing
from terrainwind.formats.stored.integrity import newer_file

FORMAT_VERSION = 1
UNMARKED = 1
"""The edition of results without this file."""


def write_edition(path: Path, edition: int) -> None:
    with replacing(path) as scratch:
        scratch.write_text(json.dumps({"format_version": FORMAT_VERSION, "edition": edition}))


def read_edition(path: Path, current: int) -> int:
    """A damaged file counts as `current`, which presumes least of the results beside it."""
    if not path.exists():
        return UNMARKED
    try:
        stored = json.loads(path.read_bytes())
        version, edition = int(stored["format_version"]), int(stored["edition"])
    except (ValueError, KeyError, TypeError, OverflowError):
        return current
    if version > FORMAT_VERSION or edition > current:
        raise newer_file(path)
    return edition if edition >= UNMARKED else current
