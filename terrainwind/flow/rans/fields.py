"""The mesh as FiPy sees it, and FiPy variables whose values the kernels work on in place."""

import weakref
from typing import NamedTuple

import fipy
import numpy as np
from fipy.meshes.uniformGrid3D import UniformGrid3D
from numpy.typing import DTypeLike

from terrainwind._arrays import Array
from terrainwind._jit import plane_kernel
from terrainwind.flow.rans.metrics import REAL, Axis, Faces, as_faces, face_count, zeros

_SIDES = "inlet", "outlet", "right", "left", "floor", "lid"


class TerrainGrid(UniformGrid3D):
    """Cells with their true volumes in m3, joined by faces of unit area and spacing.

    FiPy's source terms are therefore per unit of volume, as on any mesh. A face's geometry is
    left to its coefficient, because FiPy's general mesh is inexact on warped faces.
    """

    def __init__(self, volume: Array) -> None:
        """`volume` is `[i, k, j]`. FiPy numbers cells with its x fastest, so its x is `j`."""
        along, up, across = volume.shape
        super().__init__(nx=across, ny=up, nz=along)
        self._volume = volume
        # FiPy's cycles would keep a finished solve's arrays until Python next looks for garbage.
        self.topology.mesh = self.representation.mesh = weakref.proxy(self)

    @property
    def _cellVolumes(self) -> Array:
        return self._volume.astype(float).ravel()


def cell_shape(grid: UniformGrid3D) -> tuple[int, int, int]:
    """Return the shape of the kernels' arrays `[i, k, j]`."""
    return grid.nz, grid.ny, grid.nx


class Planes(NamedTuple):
    """A field as the kernels take it. They differentiate it plane by plane, as they come to need.

    Whole arrays of derivatives would take longer to write and read than to work out again.
    """

    cells: Array
    ends: Array
    sides: Array
    levels: Array
    """Each holds two boundaries' values, in the order of `_SIDES`."""
    is_fixed: Array
    padded: Array
    """The last plane that was differentiated, within its boundaries' values."""
    x: Array
    y: Array
    z: Array
    """`[i & 1, k, j]`: the last two planes' derivatives along the layer, and straight up."""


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
    """A cell variable with boundary values and derivatives.

    Sides named in `fixed` have Dirichlet values, and the rest have zero gradient.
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
        ni, nk, nj = cell_shape(grid)
        ends, sides, levels = (zeros((2, *each), dtype) for each in ((nk, nj), (ni, nk), (ni, nj)))
        boundaries = dict(zip(_SIDES, (*ends, *sides, *levels), strict=True))
        self.fixed = {side: boundaries[side] for side in fixed}
        for side, value in fixed.items():
            boundaries[side][...] = value
        is_fixed = np.array([side in fixed for side in _SIDES])
        room = zeros((nk + 2, nj + 2), dtype), *(zeros((2, nk, nj)) for _ in "xyz")
        self.planes = Planes(self._cells, ends, sides, levels, is_fixed, *room)
        """For kernels that only read the cells."""


@plane_kernel
def differentiate(f: Planes, x: Axis, y: Axis, z: Axis, depth: Array, i: int) -> None:
    """Fill `padded` and the derivatives for plane `i`."""
    cells, padded, (ni, nk, nj) = f.cells, f.padded, f.cells.shape
    for k in range(nk):
        for j in range(nj):
            padded[k + 1, j + 1] = cells[i, k, j]
        padded[k + 1, 0] = f.sides[0, i, k] if f.is_fixed[2] else cells[i, k, 0]
        padded[k + 1, nj + 1] = f.sides[1, i, k] if f.is_fixed[3] else cells[i, k, nj - 1]
    floor = f.levels[0, i] if f.is_fixed[4] else cells[i, 0]
    lid = f.levels[1, i] if f.is_fixed[5] else cells[i, nk - 1]
    for j in range(nj):
        padded[0, j + 1], padded[nk + 1, j + 1] = floor[j], lid[j]
    behind = f.ends[0] if i == 0 and f.is_fixed[0] else cells[max(i - 1, 0)]
    ahead = f.ends[1] if i == ni - 1 and f.is_fixed[1] else cells[min(i + 1, ni - 1)]
    for k in range(nk):
        for j in range(nj):
            here = padded[k + 1, j + 1]
            west, east = REAL(here - behind[k, j]), REAL(ahead[k, j] - here)
            south, north = REAL(here - padded[k + 1, j]), REAL(padded[k + 1, j + 2] - here)
            down, up = REAL(here - padded[k, j + 1]), REAL(padded[k + 2, j + 1] - here)
            f.x[i & 1, k, j] = x.behind[i] * west + x.ahead[i] * east
            f.y[i & 1, k, j] = y.behind[j] * south + y.ahead[j] * north
            f.z[i & 1, k, j] = (z.behind[k] * down + z.ahead[k] * up) / depth[i + 1, j + 1]
