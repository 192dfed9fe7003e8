"""Judges from successive velocity fields whether an iteration has settled, stalled or blown up."""

from __future__ import annotations

from itertools import groupby

import numpy as np

WINDOW = 5
"""Iterations between two looks at the flow."""
LARGEST_SPEED = 10.0
"""In typical speeds. No hill does this."""
LARGEST_RESIDUAL = 1e-3
_TREND = 4
_PATIENCE = 16
_GROWTH = 1.1
_FASTEST_RATE = 0.7
"""Mixing can shrink the changes faster than the error. Chosen on Askervein, the butte,
cases/cumberland and generated hills, where the error is then usually under the tolerance."""


class Monitor:
    """Fed with the largest change of velocity over each window, in typical speeds."""

    def __init__(self) -> None:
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
        rate = np.clip(max(trend, recent[-1] / recent[-2]), _FASTEST_RATE, 0.97)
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
