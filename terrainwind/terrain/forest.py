"""Where trees stand, how tall and how dense they are, and the drag that they put into the air."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy.special import betainc

from terrainwind._arrays import Array
from terrainwind.terrain.raster import Raster

MIN_TREE_HEIGHT, MAX_TREE_HEIGHT = 2.0, 100.0
"""Metres. What is lower is left to the roughness length."""


class Foliage(NamedTuple):
    leaf_area_index: float = 4.0
    drag_coefficient: float = 0.2
    crown: float = 0.6
    """The height at which the leaves are densest, over that of the trees."""


@dataclass(frozen=True, eq=False)
class Forest:
    heights: Raster
    """The trees' heights in metres, and zero on open ground."""
    foliage: Foliage
    roughness_per_height: float = 0.1
    """For what knows no canopy, such as an atlas."""

    def averaged(self, x: Array, y: Array, width: Array) -> tuple[Array, Array]:
        """Return the forest cover from 0 to 1 and the mean tree height, over `width` metres."""
        cover = self._cover.averaged(x, y, width)
        return cover, self.heights.averaged(x, y, width) / np.maximum(cover, 1e-9)

    def cover_on(self, grid: Raster) -> Array:
        """Return the forest cover of each cell of a grid."""
        columns, rows = grid.values.shape
        y, cover = grid.y0 + grid.cell_y * np.arange(rows), np.empty((columns, rows), np.float32)
        for part in np.array_split(np.arange(columns), 1 + columns * rows // 1_000_000):
            points = np.meshgrid(grid.x0 + grid.cell_x * part, y, indexing="ij")
            cover[part] = self._cover.averaged(points[0], points[1], grid.cell_x)
        return cover

    def within(self, bounds: Sequence[float]) -> tuple[float, float]:
        """Return the forest cover and the mean tree height within west, south, east and north."""
        x, y = np.meshgrid(*(np.linspace(bounds[axis], bounds[axis + 2], 200) for axis in (0, 1)))
        cover, height = self.averaged(x, y, np.full(x.shape, x[0, 1] - x[0, 0]))
        return float(cover.mean()), float((cover * height).sum() / max(cover.sum(), 1e-9))

    @cached_property
    def _cover(self) -> Raster:
        return replace(self.heights, values=(self.heights.values > 0).astype(np.float32))


CROWN_SHARPNESS = 3.0
"""The leaves follow a beta distribution in height, whose two exponents add up to this."""


@dataclass(frozen=True, eq=False)
class Canopy:
    """The trees in each column of a mesh."""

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
        """Compute the canopy's drag coefficient times its leaf area density, by layer.

        The momentum sink is `-c_d a |U| u` (Sogachev and Panferov 2006). The leaves follow a beta
        distribution in height that peaks at `crown`. With its cumulative distribution `I`::

            c_d a = cover c_d LAI (I(z_2 / h) - I(z_1 / h)) / (z_2 - z_1)
            I = betainc(1 + 3 crown, 4 - 3 crown, .)

        So each layer gets exactly the leaves that lie in it, however thick it is.

        Args:
            edges: The layers' edges `z` in m above the forest floor, `[..., layer + 1]`.

        Returns:
            `c_d a` in 1/m, `[..., layer]`.
        """
        share = np.clip(edges / np.maximum(np.expand_dims(self.height, -1), 1e-3), 0, 1)
        below = np.ceil(share)
        within, lower = (share > 0) & (share < 1), CROWN_SHARPNESS * self.crown
        below[within] = betainc(1 + lower, 1 + CROWN_SHARPNESS - lower, share[within])
        return np.expand_dims(self.drag_area, -1) * np.diff(below) / np.diff(edges)
