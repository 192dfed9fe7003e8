"""Fingerprints of inputs, by which stored results are known to be still valid."""

import hashlib

import numpy as np


def digest(*parts: object) -> str:
    """Arrays count by their values, and the rest by `repr`."""
    total = hashlib.sha256()
    for part in parts:
        if isinstance(part, np.ndarray):
            data = np.ascontiguousarray(part, float).tobytes()
        else:
            data = repr(part).encode()
        total.update(len(data).to_bytes(8) + data)
    return total.hexdigest()
