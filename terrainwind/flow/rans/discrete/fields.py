"""FiPy variables whose values the kernels work on in place."""

from __future__ import annotations

from typing import NamedTuple

import fipy
import numpy as np
from numpy.typing import DTypeLike

from terrainwind._arrays import Array
from terrainwind._jit import kernel
from terrainwind.flow.rans.discrete.grid import TerrainGrid, cell_shape
from terrainwind.flow.rans.discrete.metrics import (
    ONE,
    REAL,
    Axis,
    Faces,
    Metrics,
    as_faces,
    face_count,
    zeros,
)

LID = np.s_[1:-1, -1, 1:-1]
_SIDES: dict[str, tuple[int | slice, ...]] = {
    "inlet": np.s_[0, 1:-1, 1:-1],
    "outlet": np.s_[-1, 1:-1, 1:-1],
    "floor": np.s_[1:-1, 0, 1:-1],
    "lid": LID,
    "right": np.s_[1:-1, 1:-1, 0],
    "left": np.s_[1:-1, 1:-1, -1],
}
"""The nodes on each boundary."""


class Derivatives(NamedTuple):
    """At the nodes: `x` and `y` along the layer, and `z` straight up."""

    x: Array
    y: Array
    z: Array


class CellValues(fipy.CellVariable):
    def __init__(self, grid: TerrainGrid, name: str, dtype: DTypeLike = REAL) -> None:
        super().__init__(grid, name, np.zeros((), dtype))
        self._cells = zeros(cell_shape(grid), dtype)
        self._value = self._cells.ravel()

    @property
    def cells(self) -> Array:
        """A writable view `[i, k, j]`. Asking for it tells FiPy that the values may change."""
        self._markFresh()
        return self._cells


class FaceValues(fipy.FaceVariable):
    def __init__(self, grid: TerrainGrid, name: str) -> None:
        super().__init__(grid, name, np.zeros((), REAL))
        self._value = zeros((face_count(cell_shape(grid)),))
        self._faces = as_faces(self._value, cell_shape(grid))

    @property
    def faces(self) -> Faces:
        """Writable views. Asking for them tells FiPy that the values may change."""
        self._markFresh()
        return self._faces


class Field(CellValues):
    """With boundary values and derivatives.

    Sides named in `fixed` hold those values, and the rest have no gradient.
    """

    def __init__(
        self,
        grid: TerrainGrid,
        name: str,
        values: Array | float,
        dtype: DTypeLike = REAL,
        **fixed: Array | float,
    ) -> None:
        super().__init__(grid, name, dtype)
        self.cells[...] = values
        self.fixed = fixed
        padded = tuple(count + 2 for count in cell_shape(grid))
        self.nodes = zeros(padded, dtype)
        for side, value in fixed.items():
            self.nodes[_SIDES[side]] = value
        self._is_free = np.array([side not in fixed for side in _SIDES])
        self.derivatives = Derivatives(zeros(padded), zeros(padded), zeros(padded))

    def differentiate(self, metrics: Metrics, vertical: Axis) -> None:
        """Bring `nodes` and `derivatives` up to date with the cells."""
        _fill_nodes(self._cells, self._is_free, self.nodes)
        _differentiate(self.nodes, metrics.x, metrics.y, vertical, metrics.depth, self.derivatives)


@kernel
def _fill_nodes(cells: Array, is_free: Array, nodes: Array) -> None:
    """The interior, and each side that is not fixed, in the order of `_SIDES`."""
    ni, nk, nj = cells.shape
    inlet, outlet, floor, lid, right, left = is_free
    for i in range(-1 if inlet else 0, ni + outlet):
        for k in range(-1 if floor else 0, nk + lid):
            plane, layer = min(max(i, 0), ni - 1), min(max(k, 0), nk - 1)
            for j in range(nj):
                nodes[i + 1, k + 1, j + 1] = cells[plane, layer, j]
            if right:
                nodes[i + 1, k + 1, 0] = cells[plane, layer, 0]
            if left:
                nodes[i + 1, k + 1, nj + 1] = cells[plane, layer, nj - 1]


@kernel
def _differentiate(nodes: Array, x: Axis, y: Axis, z: Axis, depth: Array, out: Derivatives) -> None:
    for i in range(len(x.ahead)):
        for k in range(len(z.ahead)):
            for j in range(len(y.ahead)):
                here = nodes[i + 1, k + 1, j + 1]
                west, east = here - nodes[i, k + 1, j + 1], nodes[i + 2, k + 1, j + 1] - here
                south, north = here - nodes[i + 1, k + 1, j], nodes[i + 1, k + 1, j + 2] - here
                down, up = here - nodes[i + 1, k, j + 1], nodes[i + 1, k + 2, j + 1] - here
                out.x[i + 1, k + 1, j + 1] = x.behind[i] * west + x.ahead[i] * east
                out.y[i + 1, k + 1, j + 1] = y.behind[j] * south + y.ahead[j] * north
                out.z[i + 1, k + 1, j + 1] = (z.behind[k] * down + z.ahead[k] * up) * (
                    ONE / depth[i + 1, j + 1]
                )
