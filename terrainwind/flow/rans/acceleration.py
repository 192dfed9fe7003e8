"""Anderson acceleration: extrapolates past the slow and the oscillating modes of an iteration."""

from __future__ import annotations

import numpy as np

from terrainwind._arrays import Array
from terrainwind._jit import kernel
from terrainwind.flow.rans.discrete.metrics import REAL, ZERO

REGULARIZATION = 1e-4
_BLOCK = 2048


class Anderson:
    """Keeps the last `depth` steps, each as its end state and the change that it made."""

    def __init__(self, depth: int, state_size: int, change_size: int) -> None:
        self._states = np.zeros((depth, state_size), REAL)
        self._changes = np.zeros((depth, change_size), REAL)
        self._products = np.zeros((depth, depth))
        self._count = 0

    def mix(self, state: Array, change: Array) -> None:
        """Overwrite `state` with the mix of past states whose changes cancel best."""
        depth = len(self._states)
        slot, used = self._count % depth, min(self._count + 1, depth)
        self._count += 1
        self._states[slot], self._changes[slot] = state, change
        self._products[slot, :used] = self._products[:used, slot] = _products(
            self._changes[:used], change
        )
        products = self._products[:used, :used]
        if used < 2 or not np.all(np.diag(products) > 0):
            return
        weights = np.linalg.solve(
            products + REGULARIZATION * np.diag(np.diag(products)), np.ones(used)
        )
        _add_differences(self._states[:used], (weights / weights.sum()).astype(REAL), slot, state)


@kernel
def _products(rows: Array, vector: Array) -> Array:
    out = np.zeros(len(rows))
    for start in range(0, len(vector), _BLOCK):
        part = vector[start : start + _BLOCK]
        for row in range(len(rows)):
            other, total = rows[row, start : start + _BLOCK], ZERO
            for n in range(len(part)):
                total += part[n] * other[n]
            out[row] += total
    return out


@kernel
def _add_differences(rows: Array, weights: Array, newest: int, out: Array) -> None:
    """Differences from the newest row keep large weights from amplifying rounding."""
    for start in range(0, len(out), _BLOCK):
        part, base = out[start : start + _BLOCK], rows[newest, start : start + _BLOCK]
        for row in range(len(rows)):
            other = rows[row, start : start + _BLOCK]
            for n in range(len(part)):
                part[n] += weights[row] * (other[n] - base[n])
