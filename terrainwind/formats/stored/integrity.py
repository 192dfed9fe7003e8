"""What stored results share: fingerprints, versions, and the reasons for not reading one."""

import hashlib
import json
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from terrainwind._files import replacing
from terrainwind.errors import InputError

Stored = TypeVar("Stored")


class DamagedError(Exception):
    def __init__(self, path: Path) -> None:
        super().__init__(f"{path} is damaged, and is computed again.")


def newer_file(path: Path) -> InputError:
    return InputError(f"{path} was written by a newer terrainwind. Upgrade, or move the file away.")


def digest(*parts: object) -> str:
    """Arrays count by their values, and the rest as JSON, which no release of a library changes."""
    total = hashlib.sha256()
    for part in parts:
        if isinstance(part, np.ndarray):
            kind = "<f4" if part.dtype == np.float32 else "<f8"
            data = np.ascontiguousarray(part, kind).tobytes()
        else:
            data = json.dumps(part, sort_keys=True).encode()
        total.update(len(data).to_bytes(8))
        total.update(data)
    return total.hexdigest()


def write_versioned(path: Path, version: int, content: Mapping[str, object]) -> None:
    """Write a stored file with its format's version, whole or not at all."""
    with replacing(path) as scratch:
        scratch.write_text(json.dumps({"format_version": version, **content}))


def read_versioned(path: Path, version: int, parse: Callable[[Any], Stored]) -> Stored:
    """Read a stored file through `parse`. Refuses one whose format is newer than `version`."""
    try:
        stored = json.loads(path.read_bytes())
        if stored["format_version"] <= version:
            return parse(stored)
    except (ValueError, KeyError, TypeError) as error:
        raise DamagedError(path) from error
    raise newer_file(path)
