"""What is lost between the rotors and the meter."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, field

from terrainwind.energy.curtailment import FLICKER, GIVEN, GRID, NOISE, SUITABILITY

ELECTRICAL = "electrical"
DEFAULT_LOSSES = {
    # NREL's System Advisor Model (PySAM 7.1), with the parts of each category joined.
    "availability": 0.055,
    ELECTRICAL: 0.02,
    "performance": 0.04,
    "environmental": 0.024,
    # DTU's (WindKit 2.2). NREL's 2.8% holds stops for loads and permits, which few sites need.
    "curtailment": 0.01,
}
"""The categories of IEC 61400-15-2."""
DEFAULT_CABLE_LOSS = 0.01
"""The part of the assumed electrical loss that is in the farm's own cables."""
CURTAILED = {
    GIVEN: "scheduled curtailment",
    NOISE: "noise curtailment",
    SUITABILITY: "sector management",
    FLICKER: "flicker stops",
    GRID: "export limit",
}
"""The losses that are worked out for each cause of curtailment."""
CABLES = "cables, as worked out"
_OF_CABLES = re.compile(r"(?!.*(export|transmission|grid)).*(cabl|collect)", re.IGNORECASE)


@dataclass(frozen=True, eq=False)
class Losses:
    """The losses after wakes and blockage, in the categories of IEC 61400-15-2.

    Each takes its share of what the others leave::

        P50 = AEP after wakes and blockage * product(1 - share)
    """

    shares: Mapping[str, float] = field(default_factory=DEFAULT_LOSSES.copy)
    """Fractions from 0 to 1, by the loss's name."""
    assumed: tuple[str, ...] = tuple(DEFAULT_LOSSES)

    def with_loss(self, name: str, share: float) -> Losses:
        """Add a loss that was worked out. It replaces an assumed namesake, but not a stated one."""
        stated = {
            part for each in self.shares if each not in self.assumed for part in each.split(".")
        }
        if name in stated:
            return self
        assumed = tuple(each for each in self.assumed if each != name)
        return Losses({**self.shares, name: share}, assumed)

    def after(self, first: Mapping[str, float]) -> Losses:
        """Put losses that were worked out before all the others."""
        return Losses({**first, **self.shares, **first}, self.assumed)

    def with_cables(self, share: float) -> Losses:
        """Add the cables' loss. It counts within the electrical loss, unless the case states it."""
        shares = dict(self.shares)
        if any(map(_OF_CABLES.match, shares)):
            return self
        if ELECTRICAL in self.assumed:
            shares[ELECTRICAL] -= DEFAULT_CABLE_LOSS
        elif ELECTRICAL in shares:
            shares[ELECTRICAL] = max(1 - (1 - shares[ELECTRICAL]) / max(1 - share, 1e-9), 0)
        return Losses(shares | {CABLES: share}, self.assumed)

    def of(self, category: str) -> float:
        """Return the share that a category takes, with all of its parts."""
        parts = (x for name, x in self.shares.items() if name.lower().partition(".")[0] == category)
        return 1 - math.prod(1 - share for share in parts)

    @property
    def factor(self) -> float:
        return math.prod(1 - share for share in self.shares.values())

    def amounts(self, energy: float) -> dict[str, float]:
        """What each takes of an energy, in their order."""
        taken = {}
        for name, share in self.shares.items():
            taken[name], energy = energy * share, energy * (1 - share)
        return taken
