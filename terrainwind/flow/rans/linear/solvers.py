"""FiPy solvers with compiled kernels inside. They solve any sum of seven-point terms."""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

import fipy
import numpy as np
from fipy.solvers.solver import Solver

from terrainwind._arrays import Array
from terrainwind.flow.rans.discrete.grid import cell_shape
from terrainwind.flow.rans.discrete.metrics import REAL
from terrainwind.flow.rans.linear.matrix import StencilMatrix
from terrainwind.flow.rans.linear.multigrid import Multigrid
from terrainwind.flow.rans.linear.stencil import relax
from terrainwind.flow.rans.linear.sweeps import Sweeps


class _System(NamedTuple):
    variable: fipy.CellVariable
    x: Array
    rhs: Array
    is_copy: bool

    def write_back(self) -> None:
        if self.is_copy:
            self.variable.value = self.x.ravel()
        self.variable._markFresh()


class _StencilSolver(Solver):
    _matrixClass = StencilMatrix
    RHSvector: Array

    def _system(self) -> _System:
        # In place: FiPy's own write-back copies the values three times.
        values, shape = self.var.value, cell_shape(self.var.mesh)
        x, rhs = (np.asarray(part, REAL).reshape(shape) for part in (values, self.RHSvector))
        # A variable in double precision, or with constraints, has given a copy.
        is_copy = bool(self.var.constraints) or not np.may_share_memory(x, values)
        return _System(self.var, x, rhs, is_copy)

    def _applyUnderRelaxation(self, underRelaxation: float | None = None) -> None:
        if underRelaxation is not None:
            # FiPy changes it in place, and it may be a term's own coefficient.
            self.RHSvector = self.RHSvector.copy()
        super()._applyUnderRelaxation(underRelaxation)


class LineSolver(_StencilSolver):
    """Line Gauss-Seidel for convected quantities, downwind and upwind in turn.

    Each sweep carries a change `spread` cells across the wind.
    """

    def __init__(self, sweeps: int, spread: int = 0) -> None:
        super().__init__(iterations=sweeps)
        self._spread = spread
        self.is_relative = False
        self.first_residual = np.inf
        """The scaled residual before the last solve: as a share of the values, if `is_relative`."""
        self._waiting: list[_System] | None = None
        self._sweeps: Sweeps | None = None

    @contextmanager
    def together(self) -> Iterator[None]:
        """Equations of one matrix that are solved within this wait for its end, to read it once."""
        systems: list[_System] = []
        self._waiting = systems
        try:
            yield
        finally:
            self._waiting = None
        self._relax(self.matrix, systems)

    def _solve(self) -> None:
        if self._waiting is None:
            self._relax(self.matrix, [self._system()])
        else:
            self._waiting.append(self._system())

    def _relax(self, matrix: StencilMatrix, systems: list[_System]) -> None:
        pairs, assembled = [(each.x, each.rhs) for each in systems], matrix.assembled
        if transport := assembled.transport:
            if self._sweeps is None or self._sweeps.shape != transport.sink.shape:
                self._sweeps = Sweeps(transport.sink.shape, self._spread)
            residual = self._sweeps.relax(transport, pairs, self.iterations, self.is_relative)
        else:
            each = [matrix.scaled_residual(*pair, self.is_relative) for pair in pairs]
            residual = float(np.max(each))
            for pair, sweep in itertools.product(pairs, range(self.iterations + self._spread)):
                relax(assembled.factorized, *pair, sweep % 2 == 0)
        self.first_residual = residual
        for system in systems:
            system.write_back()


class PressureSolver(_StencilSolver):
    """Multigrid-preconditioned conjugate gradients, from zero to `tolerance` of the residual."""

    def __init__(self, width_x: Array, layers: int, width_y: Array, tolerance: float) -> None:
        super().__init__(tolerance=tolerance, iterations=30)
        self._multigrid = Multigrid(width_x, layers, width_y)

    def _solve(self) -> None:
        system, stencil = self._system(), self.matrix.assembled.stencil
        self._multigrid.solve(stencil, system.x, system.rhs, self.tolerance, self.iterations)
        system.write_back()
