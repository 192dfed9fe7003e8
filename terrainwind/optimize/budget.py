"""What a search may spend, and what it has to show. Reading these does not import numba."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import NamedTuple

from terrainwind.turbine.types import Layout


@dataclass(frozen=True)
class Budget:
    """The search ends at whichever is reached first. Only evaluations make it repeatable."""

    evaluations: float = math.inf
    seconds: float = math.inf
    effort: float = 1.0
    """The share of a method's own budget that is spent, if neither is set."""

    @property
    def is_open(self) -> bool:
        return self.evaluations == self.seconds == math.inf

    @classmethod
    def of(cls, evaluations: float | None, seconds: float | None, effort: float = 1.0) -> Budget:
        return cls(evaluations or math.inf, seconds or math.inf, effort)


class Improvement(NamedTuple):
    """The effort at which a search found a better layout, and that layout's objective."""

    seconds: float
    evaluations: int
    objective: float


@dataclass(frozen=True, eq=False)
class Outcome:
    method: str
    layout: Layout  # the new turbines
    merit: float
    """The fitness by the search's own model, which all restarts share. More is better."""
    evaluations: int
    wake_runs: int
    seconds: float
    history: list[Improvement]
    interrupted: bool = False
