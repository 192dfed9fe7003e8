"""How far a flow still is from its steady state, judged by how its changes shrink."""

from itertools import groupby
from typing import NamedTuple

import numpy as np

from terrainwind._arrays import Array
from terrainwind.flow.mesh import Mesh

HIGHEST_TIP = 300.0
"""Metres above the ground."""
LARGEST_PER_MEAN = 10.0
"""No cell over the site may be further off than so many times the tolerance of the mean."""
_TREND = 4
_PATIENCE = 16
_GROWTH = 1.1
_FASTEST_RATE = 0.7
"""Mixing can shrink the changes faster than the error. Chosen on Askervein, the butte,
cases/cumberland and generated hills, where the error is then usually under the tolerance."""
_SLOWEST_RATE = 0.97


def largest(values: Array) -> float:
    """Return the largest magnitude, or NaN if there is one."""
    return float(np.maximum(values.max(), -values.min()))


class ErrorNorm(NamedTuple):
    """The cells `[i, k, j]` that are watched, and whether the energy weights their errors."""

    cells: tuple[slice, ...] = ()
    by_energy: bool = False

    @classmethod
    def over_site(cls, mesh: Mesh) -> "ErrorNorm":
        """Watch the finest columns up to the rotors' tips, as nothing else enters a result."""
        widths = np.diff(mesh.along), np.diff(mesh.across)
        along, across = (np.flatnonzero(each < 1.5 * mesh.finest_cell) for each in widths)
        layers = mesh.layers_below(HIGHEST_TIP) + 1
        return cls(np.s_[along[0] : along[-1] + 1, :layers, across[0] : across[-1] + 1], True)

    def of(self, change: Array, velocity: Array, typical_speed: float) -> float:
        """Return the size of a change of the watched cells' velocity `[component, ...]`.

        By energy, it is the RMS of the relative changes, each weighted by its speed cubed.
        """
        most = largest(change) / typical_speed
        if not self.by_energy:
            return most
        changes, squares = (np.einsum("c...,c...", each, each) for each in (change, velocity))
        speed = np.sqrt(squares)
        mean = np.sqrt((speed * changes).sum() / (speed * squares).sum())
        return max(float(mean), most / LARGEST_PER_MEAN)


class Monitor:
    """Judges convergence from the size of the velocity's change in each window.

    A slow eddy drifts on under changes that die quickly, so their fall then proves nothing.
    """

    def __init__(self, has_slow_eddy: bool = False) -> None:
        self._fastest_rate = _SLOWEST_RATE if has_slow_eddy else _FASTEST_RATE
        self._changes: list[float] = []

    def add(self, change: float) -> None:
        self._changes.append(change)

    @property
    def remaining_error(self) -> float:
        """What the changes still to come add up to, if they keep shrinking as they have."""
        recent = np.maximum(self._changes[-_TREND - 1 :], 1e-12)
        if len(recent) < 2:
            return np.inf
        # The slower of the trend and the last step: a fast start must not hide a slow tail.
        trend = (recent[-1] / recent[0]) ** (1 / (len(recent) - 1))
        rate = np.clip(max(trend, recent[-1] / recent[-2]), self._fastest_rate, _SLOWEST_RATE)
        return float(max(recent[-1], recent[-2] * rate) * rate / (1 - rate))

    @property
    def is_creeping(self) -> bool:
        """Whether changes that grew without a pause still top all before.

        So an eddy leaves a shape that is almost steady. An oscillation grows by fits and starts.
        """
        earlier, recent = self._changes[:-_PATIENCE], self._changes[-_PATIENCE:]
        return self._has_crept and max(recent) > _GROWTH * max(earlier)

    @property
    def is_under_way(self) -> bool:
        """Whether it has crept, and is still faster than at first: one eddy sets off the next."""
        return self._has_crept and max(self._changes[-_TREND:]) > self._changes[0]

    @property
    def _has_crept(self) -> bool:
        runs = groupby(np.diff(self._changes) > 0)
        return any(rises and len(list(run)) >= _PATIENCE for rises, run in runs)

    @property
    def has_stalled(self) -> bool:
        """True once the changes have stopped shrinking, as they do in a limit cycle."""
        if len(self._changes) < 1.5 * _PATIENCE:
            return False
        half = _PATIENCE // 2
        earlier = self._changes[-_PATIENCE - half : -_PATIENCE]
        return max(self._changes[-half:]) > 0.6 * max(earlier)
