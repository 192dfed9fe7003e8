"""Places the solver's arrays in memory so that a kernel can stream a dozen of them at once."""

from __future__ import annotations

import itertools
import threading
import weakref

import numpy as np

from terrainwind._arrays import Array

_PAGE = 4096
_BLOCK = 32 * 2**20
_SHARED_SIZES = range(2**18, 2**22)
"""Bytes. From 4 MB NumPy asks Linux for huge pages, on which the kernels run faster."""
_offsets = itertools.count(0, 7 * 64)


class _Blocks(threading.local):
    """Each thread has its own, so that a block is freed with the one solve that uses it."""

    def __init__(self) -> None:
        self._block: weakref.ref[Array] | None = None
        self._used = 0

    def take(self, size: int) -> Array:
        block = self._block() if self._block else None
        if block is None or self._used + size > _BLOCK:
            block = np.empty(_BLOCK, np.uint8)
            self._block, self._used = weakref.ref(block), 0
        self._used += size
        return block[self._used - size : self._used]


_blocks = _Blocks()


def zeroed_bytes(size: int) -> Array:
    """They start on a cache line of their own within the page.

    Large arrays otherwise all start at the same place in a page, and a kernel that streams a
    dozen of them keeps evicting its own cache lines.
    """
    room = size + _PAGE
    memory = _blocks.take(room) if room in _SHARED_SIZES else np.empty(room, np.uint8)
    start = (next(_offsets) - memory.ctypes.data) % _PAGE
    memory[...] = 0
    return memory[start : start + size]
