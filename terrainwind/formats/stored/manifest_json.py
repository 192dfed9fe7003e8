"""manifest.json: which release a results folder belongs to, and what may be replaced in it."""

from __future__ import annotations

import json
from pathlib import Path
from typing import NamedTuple

from terrainwind._files import replacing
from terrainwind.formats.stored.integrity import newer_file

FORMAT_VERSION = 1
MANIFEST = "manifest.json"


class Manifest(NamedTuple):
    release: str
    written: dict[str, str]
    """The SHA-256 of each file as that release wrote it."""
    archived: dict[str, str]
    """The same of another release's files, which are still here and have a copy."""


def write_manifest(folder: Path, manifest: Manifest) -> None:
    with replacing(folder / MANIFEST) as scratch:
        scratch.write_text(json.dumps({"format_version": FORMAT_VERSION, **manifest._asdict()}))


def read_manifest(folder: Path) -> Manifest:
    """If it is missing or damaged, every file counts as the user's."""
    try:
        stored = json.loads((folder / MANIFEST).read_bytes())
        if stored["format_version"] <= FORMAT_VERSION:
            return Manifest(stored["release"], dict(stored["written"]), dict(stored["archived"]))
    except (OSError, ValueError, KeyError, TypeError):
        return Manifest("", {}, {})
    raise newer_file(folder / MANIFEST)
