"""FiPy solvers with compiled kernels inside. They solve any sum of seven-point terms."""

from __future__ import annotations

import numpy as np
from fipy.solvers.solver import Solver

from terrainwind._arrays import Array
from terrainwind.flow.rans.discrete.grid import cell_shape
from terrainwind.flow.rans.discrete.metrics import REAL
from terrainwind.flow.rans.linear.matrix import StencilMatrix
from terrainwind.flow.rans.linear.multigrid import Multigrid
from terrainwind.flow.rans.linear.stencil import relax


class _StencilSolver(Solver):
    _matrixClass = StencilMatrix
    RHSvector: Array

    def _solve(self) -> None:
        # In place: FiPy's own write-back copies the values three times.
        values, shape = self.var.value, cell_shape(self.var.mesh)
        x, rhs = (np.asarray(part, REAL).reshape(shape) for part in (values, self.RHSvector))
        self._solve_(self.matrix, x, rhs)
        # A variable in double precision, or with constraints, has given a copy.
        if self.var.constraints or not np.may_share_memory(x, values):
            self.var.value = x.ravel()
        self.var._markFresh()

    def _applyUnderRelaxation(self, underRelaxation: float | None = None) -> None:
        if underRelaxation is not None:
            # FiPy changes it in place, and it may be a term's own coefficient.
            self.RHSvector = self.RHSvector.copy()
        super()._applyUnderRelaxation(underRelaxation)


class LineSolver(_StencilSolver):
    """Line Gauss-Seidel for convected quantities, downwind and upwind in turn."""

    def __init__(self, sweeps: int) -> None:
        super().__init__(iterations=sweeps)
        self.is_relative = False
        self.first_residual = np.inf
        """The scaled residual before the last solve: as a share of the values, if `is_relative`."""

    def _solve_(self, matrix: StencilMatrix, x: Array, rhs: Array) -> None:
        self.first_residual = matrix.assembled.first_pass(x, rhs, self.is_relative)
        for sweep in range(1, self.iterations):
            relax(matrix.assembled.factorized(), x, rhs, sweep % 2 == 0)


class PressureSolver(_StencilSolver):
    """Multigrid-preconditioned conjugate gradients, from zero to `tolerance` of the residual."""

    def __init__(self, width_x: Array, layers: int, width_y: Array, tolerance: float) -> None:
        super().__init__(tolerance=tolerance, iterations=30)
        self._multigrid = Multigrid(width_x, layers, width_y)

    def _solve_(self, matrix: StencilMatrix, x: Array, rhs: Array) -> None:
        self._multigrid.solve(matrix.assembled.stencil, x, rhs, self.tolerance, self.iterations)
