"""What all stored results share: their fingerprints, and the reasons for not reading one."""

import hashlib
import json
from pathlib import Path

import numpy as np

from terrainwind.errors import InputError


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
