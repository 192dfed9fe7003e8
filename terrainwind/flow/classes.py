"""The background field of a climate that has several classes of stability."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from terrainwind._arrays import Array
from terrainwind.flow.field import BackgroundField, Blend


class FieldByClass(BackgroundField):
    """A field whose `flows` are those of one class of stability after another.

    Unless told which, it gives the first.
    """

    def __init__(self, classes: Sequence[BackgroundField]) -> None:
        first, self._classes = classes[0], classes
        self.terrain, self.north = first.terrain, first.north
        self.mast, self.region, self._checked = first.mast, first.region, first._checked
        self.flows = [flow for each in classes for flow in each.flows]
        self.solved = np.concatenate([each.solved for each in classes])

    @property
    def classes(self) -> Sequence[BackgroundField]:
        return self._classes

    def blend(self, directions: ArrayLike, stability: Array | int = 0) -> Blend:
        """Each class has the climate's speed and direction where the climate holds."""
        directions, stability = np.broadcast_arrays(np.atleast_1d(directions), stability)
        kinds = float, np.intp, np.intp, float, float
        whole, first = Blend(*(np.zeros(len(directions), kind) for kind in kinds)), 0
        for number, field in enumerate(self._classes):
            if (own := stability == number).any():
                part = field.blend(directions[own])
                part = part._replace(low=part.low + first, high=part.high + first)
                for values, own_values in zip(whole, part, strict=True):
                    values[own] = own_values
            first += len(field.flows)
        return whole

    def solved_speeds(self, x: Array, y: Array, height: Array) -> Array:
        return np.concatenate([each.solved_speeds(x, y, height) for each in self._classes])

    def unsolved(self, directions: Array) -> Array:
        return np.concatenate([each.unsolved(directions) for each in self._classes])

    def continued(self) -> BackgroundField:
        return FieldByClass([each.continued() for each in self._classes])


def joined(classes: Sequence[BackgroundField]) -> BackgroundField:
    """In the order of the climate's classes."""
    return FieldByClass(classes) if len(classes) > 1 else classes[0]
