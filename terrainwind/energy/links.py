"""Pairs as linked lists by direction and turbine, which can grow without being sorted again."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from terrainwind._arrays import Array
from terrainwind._jit import kernel
from terrainwind.wakes.laws import GEOMETRY_SIZE

END = -1


class Links(NamedTuple):
    head: Array
    """`[direction, owner]`: the first pair."""
    following: Array
    other: Array
    """Per pair: the next pair of its list, and the turbine at its other end."""
    geometry: Array


class LinkTable:
    def __init__(self, directions: int, owners: int) -> None:
        head, nothing = np.full((directions, owners), END, np.int32), np.zeros(0, np.int32)
        self.links = Links(head, nothing, nothing.copy(), np.zeros((0, GEOMETRY_SIZE), np.float32))
        self._used = 0

    def add(self, direction: Array, owner: Array, other: Array, geometry: Array) -> None:
        start, self._used = self._used, self._used + len(owner)
        if self._used > len(self.links.other):
            head, *per_pair = self.links
            self.links = Links(head, *(_grown(part, self._used + start // 2) for part in per_pair))
        self.links.other[start : self._used] = other
        self.links.geometry[start : self._used] = geometry
        _prepend(self.links.head, self.links.following, direction, owner.astype(np.int32), start)


def _grown(array: Array, length: int) -> Array:
    larger = np.empty((length, *array.shape[1:]), array.dtype)
    larger[: len(array)] = array
    return larger


@kernel
def _prepend(head: Array, following: Array, direction: Array, owner: Array, start: int) -> None:
    for n in range(len(owner)):
        following[start + n] = head[direction[n], owner[n]]
        head[direction[n], owner[n]] = start + n
