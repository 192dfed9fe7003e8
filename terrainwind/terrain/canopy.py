"""The trees in columns of air, and the drag that they put into each layer."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.special import betainc

from terrainwind._arrays import Array
from terrainwind.terrain.forest import Forest

CROWN_SHARPNESS = 3.0
"""The leaves follow a beta distribution in height, whose two exponents add up to this."""


@dataclass(frozen=True, eq=False)
class Canopy:
    height: Array
    """The height of the trees in each column, in metres."""
    drag_area: Array
    """The drag coefficient times the leaves' area, per unit of the column's ground."""
    crown: float

    @classmethod
    def of(cls, forest: Forest, x: Array, y: Array, width: Array) -> Canopy:
        (cover, height), foliage = forest.averaged(x, y, width), forest.foliage
        drag_area = cover * foliage.drag_coefficient * foliage.leaf_area_index
        return cls(height, drag_area, foliage.crown)

    def __getitem__(self, columns: Any) -> Canopy:
        return replace(self, height=self.height[columns], drag_area=self.drag_area[columns])

    def drag(self, edges: Array) -> Array:
        """`c_d a` in 1/m between `edges`, which are metres above the floor on the last axis.

        Each layer gets exactly the leaves that lie in it, so thick layers lose none.
        """
        share = np.clip(edges / np.maximum(np.expand_dims(self.height, -1), 1e-3), 0, 1)
        below = np.ceil(share)
        within, lower = (share > 0) & (share < 1), CROWN_SHARPNESS * self.crown
        below[within] = betainc(1 + lower, 1 + CROWN_SHARPNESS - lower, share[within])
        return np.asarray(np.expand_dims(self.drag_area, -1) * np.diff(below) / np.diff(edges))
