"""FiPy variables together with their boundary values and derivatives."""

from __future__ import annotations

from typing import Any, NamedTuple

import fipy
import numpy as np

from terrainwind._arrays import Array
from terrainwind._jit import kernel
from terrainwind.flow.rans.metrics import ONE, REAL, Axis, Metrics, zeros

INLET, OUTLET = np.s_[0, 1:-1, 1:-1], np.s_[-1, 1:-1, 1:-1]
FLOOR, LID = np.s_[1:-1, 0, 1:-1], np.s_[1:-1, -1, 1:-1]
RIGHT, LEFT = np.s_[1:-1, 1:-1, 0], np.s_[1:-1, 1:-1, -1]
INTERIOR = np.s_[1:-1, 1:-1, 1:-1]
_SIDES: dict[str, tuple[Any, Any]] = {
    "inlet": (INLET, np.s_[0]),
    "outlet": (OUTLET, np.s_[-1]),
    "floor": (FLOOR, np.s_[:, 0]),
    "lid": (LID, np.s_[:, -1]),
    "right": (RIGHT, np.s_[:, :, 0]),
    "left": (LEFT, np.s_[:, :, -1]),
}


class Derivatives(NamedTuple):
    """At the nodes: `x` and `y` along the layer, and `z` straight up."""

    x: Array
    y: Array
    z: Array


def unit_grid(shape: tuple[int, ...]) -> Any:
    """FiPy numbers cells with its x fastest, which makes its order that of `[i, k, j]`."""
    return fipy.Grid3D(nx=shape[2], ny=shape[1], nz=shape[0])


class Field:
    """A cell variable. Sides named in `fixed` hold those values; the rest have no gradient."""

    def __init__(
        self, grid: Any, name: str, values: Array, dtype: Any = REAL, **fixed: Array | float
    ) -> None:
        self.shape = values.shape
        self.variable = fipy.CellVariable(grid, name, np.array(values, dtype, order="C").ravel())
        self.fixed = fixed
        padded = tuple(count + 2 for count in self.shape)
        self.nodes = zeros(padded, dtype)
        self.derivatives = Derivatives(zeros(padded), zeros(padded), zeros(padded))

    @property
    def cells(self) -> Array:
        """A writable view of the variable's values."""
        return np.asarray(self.variable.value).reshape(self.shape)

    def differentiate(self, metrics: Metrics, vertical: Axis) -> None:
        """Bring `nodes` and `derivatives` up to date with the cells."""
        cells = self.cells
        self.nodes[INTERIOR] = cells
        for side, (boundary, beside) in _SIDES.items():
            self.nodes[boundary] = self.fixed.get(side, cells[beside])
        _differentiate(self.nodes, metrics.x, metrics.y, vertical, metrics.depth, self.derivatives)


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
