"""What a farm costs."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from terrainwind._arrays import Array
from terrainwind.turbine.types import Layout, TurbineType

CostName = Literal["chen", "mosetti", "wang"]


@dataclass(frozen=True, eq=False)
class CostModel:
    """A farm of `n` costs `scale(n) * sum(base + per_metre * hub_height) + fixed(n)`."""

    name: CostName
    base: Array
    per_metre: Array
    """Both by turbine type."""

    @classmethod
    def of(cls, name: CostName, types: Sequence[TurbineType]) -> CostModel:
        nothing = np.zeros(len(types))
        if name == "mosetti":
            return cls(name, nothing + 1, nothing)
        if name == "wang":
            return cls(name, np.array([kind.curve.rated_power / 1000 for kind in types]), nothing)
        prices = np.array([(kind.base_cost, kind.cost_per_metre) for kind in types], float)
        return cls(name, prices[:, 0].copy(), prices[:, 1].copy())

    def shares(self, layout: Layout) -> Array:
        """Each turbine's part of the sum."""
        return np.asarray(self.base[layout.kind] + self.per_metre[layout.kind] * layout.hub_height)

    def scale(self, count: ArrayLike) -> Array:
        """Mosetti's `2/3 + exp(-0.00174 n^2) / 3`, Wang's `2 - 0.1539 / n`, and otherwise one."""
        count = np.maximum(count, 1.0)
        if self.name == "mosetti":
            return np.asarray(2 / 3 + np.exp(-0.00174 * count**2) / 3)
        return np.asarray(2 - 0.1539 / count if self.name == "wang" else np.ones_like(count))

    def fixed(self, count: ArrayLike) -> Array:
        """Wang's `0.2504 - 0.001 n` million dollars, and otherwise nothing."""
        return np.asarray((0.2504 - 0.001 * np.asarray(count)) * (self.name == "wang"))

    def total(self, count: ArrayLike, shares: ArrayLike) -> Array:
        """For `count` turbines whose shares add up to `shares`."""
        return np.asarray(self.scale(count) * shares + self.fixed(count))

    def of_layout(self, layout: Layout) -> float | None:
        """In the unit of the case's costs, or of the paper's. None if a type has no price."""
        total = float(self.total(layout.size, self.shares(layout).sum()))
        return None if np.isnan(total) else total
