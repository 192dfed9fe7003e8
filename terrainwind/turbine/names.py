"""The turbines' names."""

from __future__ import annotations

import re
from collections.abc import Sequence
from itertools import count

import numpy as np
from numpy.typing import ArrayLike

from terrainwind._arrays import Array
from terrainwind.turbine.types import Layout

_NUMBERED = re.compile(r"T?(\d{1,6})", re.IGNORECASE)


class NamedLayout(Layout):
    """A user's layout, whose turbines keep their names when it is cut or joined."""

    names: Array

    def take(self, index: ArrayLike | slice) -> Layout:
        chosen = index if isinstance(index, slice) else np.asarray(index, int)
        return named(super().take(chosen), given_names(self)[chosen])

    def joined(self, other: Layout) -> Layout:
        return named(super().joined(other), np.append(given_names(self), given_names(other)))


def named(layout: Layout, names: ArrayLike) -> Layout:
    found = NamedLayout(*layout)
    found.names = np.asarray(names, object)
    return found


def given_names(layout: Layout) -> Array:
    """Return the user's name of each turbine, or an empty one."""
    return np.asarray(getattr(layout, "names", [""] * layout.size), object)


def turbine_names(new: Layout, built: Layout) -> list[str]:
    """Name the new turbines and then the existing ones, each differently.

    Those without a name are T1, T2 and so on, or go on from the highest number that is in use.
    """
    own = given_names(new).tolist()
    names = own + [
        f"{each} (existing)" if each and each in own else each for each in given_names(built)
    ]
    used = (int(found[1]) for found in map(_NUMBERED.fullmatch, names) if found)
    numbers = count(max(used, default=0) + 1)
    return [name or f"T{next(numbers)}" for name in names]


def labels(names: Sequence[str]) -> list[str]:
    """Return what maps and messages call the turbines. T1, T2 and so on are just their numbers."""
    numbers = [str(number) for number in range(1, len(names) + 1)]
    return numbers if list(names) == [f"T{each}" for each in numbers] else list(names)
