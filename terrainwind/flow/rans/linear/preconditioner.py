"""A preconditioner for FiPy's own Krylov solvers, made of SciPy alone."""

from __future__ import annotations

import numpy as np
from fipy.solvers.scipy.preconditioners.scipyPreconditioner import ScipyPreconditioner
from scipy import sparse
from scipy.linalg import lapack
from scipy.sparse.linalg import LinearOperator

from terrainwind._arrays import Array


class VerticalLines(ScipyPreconditioner):
    """Solves each column of cells exactly, as thin cells are tied most strongly up and down.

    FiPy's ILU takes longer to build than all else, and its Jacobi leaves the columns unsolved.
    """

    def __init__(self, shape: tuple[int, int, int]) -> None:
        """Prepare for cells of this shape, `[i, k, j]`."""
        _, _, self._stride = shape
        self._by_column = np.arange(np.prod(shape)).reshape(shape).swapaxes(1, 2).ravel()

    def _applyToMatrix(self, matrix: sparse.csr_matrix) -> tuple[LinearOperator, sparse.csr_matrix]:
        order, stride = self._by_column, self._stride
        down = np.pad(matrix.diagonal(-stride), (stride, 0))[order]
        up = np.pad(matrix.diagonal(stride), (0, stride))[order]
        *factors, _ = lapack.dgttrf(down[1:], matrix.diagonal()[order], up[:-1])

        def solve(residual: Array) -> Array:
            change = np.empty(len(order))
            change[order], _ = lapack.dgttrs(*factors, residual[order])
            return change

        return LinearOperator(matrix.shape, solve, dtype=float), matrix
