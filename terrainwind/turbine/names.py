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


def name_parts(text: str) -> tuple[str, ...]:
    """Split into words and numbers, so that T01, t-1 and T 1 are the same."""
    return tuple(each.lstrip("0") for each in re.findall(r"[^\W\d_]+|\d+", text.casefold()))


class Names:
    """Finds the existing turbines by their names, however those are spelt."""

    def __init__(self, names: Sequence[str]) -> None:
        self.all = list(names)
        self._exact = {name.casefold(): n for n, name in enumerate(names)}
        self._by_parts = {name_parts(name): n for n, name in enumerate(names) if name_parts(name)}
        self._lengths = sorted(set(map(len, self._by_parts)), reverse=True)

    def of(self, text: str) -> int | None:
        # A column of numbers with gaps is read as decimals.
        text = text.strip().removesuffix(".0")
        parts = name_parts(text)
        found = self._exact.get(text.casefold(), self._by_parts.get(parts))
        if found is None and text.isdecimal():
            numbered = [n for own, n in self._by_parts.items() if own[-1:] == parts]
            return numbered[0] if len(numbered) == 1 else None
        return found

    def within(self, text: str) -> tuple[int | None, tuple[str, ...]]:
        """Return the turbine that a text names, and its other words."""
        if (whole := self.of(text)) is not None:
            return whole, ()
        parts = name_parts(re.sub(r"(?i)(?<![a-z\d])\d+[ _-]?min(ute)?s?", " ", text))
        for length in self._lengths:
            for first in range(len(parts) - length + 1):
                if (found := self._by_parts.get(parts[first : first + length])) is not None:
                    return found, parts[:first] + parts[first + length :]
        return None, parts
