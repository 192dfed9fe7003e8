"""Anderson acceleration of the outer iteration."""

from collections.abc import Sequence

import numpy as np

from terrainwind._arrays import Array
from terrainwind._jit import kernel
from terrainwind.flow.rans.metrics import REAL, zeros

DEPTH, REGULARIZATION = 5, 1e-4
_BLOCK = 2048  # values that stay in the cache while the past states pass


class Anderson:
    """Remembers the last `DEPTH` states, and the changes that led to them."""

    def __init__(self) -> None:
        self._states: list[Array] = []
        self._changes: list[Array] = []
        self._products = np.zeros((DEPTH, DEPTH))
        self._count = 0

    def mix(self, state: Sequence[Array], change: Array) -> None:
        """Overwrite the arrays of `state` with the mix of past states whose changes cancel best."""
        self._states = self._states or [zeros((DEPTH, part.size)) for part in state]
        slot, used = self._count % DEPTH, min(self._count + 1, DEPTH)
        self._count += 1
        self._changes[slot : slot + 1] = [change.ravel()]
        self._products[slot, :used] = self._products[:used, slot] = [
            np.einsum("n,n", each, self._changes[slot]) for each in self._changes
        ]
        products, weights = self._products[:used, :used], np.zeros(used, REAL)
        if np.all(np.diag(products) > 0):
            regularized = products + REGULARIZATION * np.diag(np.diag(products))
            solved = np.linalg.solve(regularized, np.ones(used))
            weights[:] = solved / solved.sum()
        for past, part in zip(self._states, state, strict=True):
            _store_and_mix(past, weights, slot, part.ravel())


@kernel
def _store_and_mix(past: Array, weights: Array, slot: int, values: Array) -> None:
    """Mix the rows by their differences from the newest, so that rounding is not amplified."""
    for start in range(0, len(values), _BLOCK):
        part, newest = values[start : start + _BLOCK], past[slot, start : start + _BLOCK]
        for n in range(len(part)):
            newest[n] = part[n]
        for row in range(len(weights)):
            other = past[row, start : start + _BLOCK]
            for n in range(len(part)):
                part[n] += weights[row] * (other[n] - newest[n])
