"""FiPy solvers with compiled kernels inside. They take the matrix of either assembly."""

from __future__ import annotations

from typing import Any

import numpy as np
from fipy.matrices.scipyMatrix import _ScipyMeshMatrix
from fipy.solvers.solver import Solver

from terrainwind._arrays import Array
from terrainwind.flow.rans.metrics import REAL, real
from terrainwind.flow.rans.multigrid import Multigrid
from terrainwind.flow.rans.stencil import Stencil, factorize, relax, scaled_residual


class _StencilSolver(Solver):
    _matrixClass = _ScipyMeshMatrix  # noqa: N815

    def __init__(self, shape: tuple[int, ...], **options: Any) -> None:
        super().__init__(**options)
        self._shape = shape

    @property
    def _Lxb(self) -> tuple[Stencil, Array, Array]:  # noqa: N802
        matrix = self.matrix
        if not isinstance(matrix, Stencil):
            matrix = _stencil_of(matrix.matrix, self._shape)
        unknowns = np.asarray(self.var.value).reshape(self._shape)
        return matrix, unknowns, np.asarray(self.RHSvector, REAL).reshape(self._shape)

    def _solve(self) -> None:
        # In place: FiPy's own write-back copies the values three times.
        self._solve_(*self._Lxb)
        self.var._markFresh()


class LineSolver(_StencilSolver):
    """Line Gauss-Seidel for convected quantities. `residual` is that before the last solve."""

    def __init__(self, shape: tuple[int, ...], sweeps: int, relative: bool = False) -> None:
        super().__init__(shape, iterations=sweeps)
        self._relative = relative
        self.residual = np.nan

    def _solve_(self, matrix: Stencil, x: Array, rhs: Array) -> Array:
        factorize(matrix, 0.0)
        self.residual = scaled_residual(matrix, x, rhs, self._relative)
        for sweep in range(self.iterations):
            relax(matrix, x, rhs, sweep % 2 == 0)
        return x


class PressureSolver(_StencilSolver):
    """Multigrid-preconditioned conjugate gradients, from zero to `tolerance` of the residual."""

    def __init__(self, width_x: Array, layers: int, width_y: Array, tolerance: float) -> None:
        super().__init__((len(width_x), layers, len(width_y)), tolerance=tolerance, iterations=30)
        self._multigrid = Multigrid(width_x, layers, width_y)

    def _solve_(self, matrix: Stencil, x: Array, rhs: Array) -> Array:
        self._multigrid.solve(matrix, x, rhs, self.tolerance, self.iterations)
        return x


def _stencil_of(matrix: Any, shape: tuple[int, ...]) -> Stencil:
    """Read the seven diagonals of a SciPy matrix."""
    links = []
    for stride in (shape[1] * shape[2], 1, shape[2]):
        links.append(np.pad(-matrix.diagonal(-stride), (stride, 0)))
        links.append(np.pad(-matrix.diagonal(stride), (0, stride)))
    sink = matrix.diagonal() - sum(links)
    return Stencil(*(real(part).reshape(shape) for part in (*links, sink, np.zeros_like(sink))))
