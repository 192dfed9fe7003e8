"""FiPy matrices, solvers and a preconditioner for any sum of seven-point terms."""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property
from typing import NamedTuple, Self

import fipy
import numpy as np
from fipy.matrices.sparseMatrix import _SparseMatrix
from fipy.solvers.scipy.preconditioners.scipyPreconditioner import ScipyPreconditioner
from fipy.solvers.solver import Solver
from scipy import sparse
from scipy.linalg import lapack
from scipy.sparse.linalg import LinearOperator

from terrainwind._arrays import Array
from terrainwind.flow.rans.fields import TerrainGrid, cell_shape
from terrainwind.flow.rans.metrics import REAL, real
from terrainwind.flow.rans.multigrid import Multigrid
from terrainwind.flow.rans.stencil import (
    Stencil,
    Sweeps,
    Transport,
    assemble,
    factorize,
    relax,
    scaled_residual,
)

_TOO_WIDE = "This term reaches beyond a cell's six neighbours. Make it an explicit source."


class LazyStencil:
    """A stencil that is filled and factorized at most once, however many equations share it."""

    def __init__(self, storage: Stencil, transport: Transport | None = None) -> None:
        """Without a `transport` to fill it from, it is full already."""
        self._storage, self.transport = storage, transport

    @cached_property
    def stencil(self) -> Stencil:
        if self.transport:
            assemble(*self.transport, self._storage)
        return self._storage

    @cached_property
    def factorized(self) -> Stencil:
        """The stencil with the pivots of its vertical lines."""
        factorize(self.stencil, 0.0)
        return self.stencil


class StencilMatrix(_SparseMatrix):
    """A FiPy matrix of seven diagonals. It changes no array, and so can borrow a stencil's."""

    def __init__(
        self, mesh: TerrainGrid, nonZerosPerRow: object = 0, assembled: LazyStencil | None = None
    ) -> None:
        self.mesh, self._cells = mesh, cell_shape(mesh)
        _, layers, row = self._cells
        plane = layers * row
        self._offsets = dict(zip(Stencil._fields, (-plane, plane, -1, 1, -row, row), strict=False))
        """From a cell's number to its west, east, south, north, lower and upper neighbour's."""
        self._assembled = assembled

    @cached_property
    def _parts(self) -> dict[str, Array]:
        links = self._assembled.stencil._asdict() if self._assembled else {}
        return {name: part.ravel() for name, part in links.items() if name != "pivot"}

    @classmethod
    def of(cls, matrix: _SparseMatrix, mesh: TerrainGrid) -> StencilMatrix:
        """Convert a matrix, if it is one of FiPy's own."""
        if isinstance(matrix, cls):
            return matrix
        own, entries = cls(mesh), matrix.matrix.tocoo()
        own.addAt(entries.data, entries.row, entries.col)
        return own

    @property
    def assembled(self) -> LazyStencil:
        if self._assembled is None:
            parts = (real(self._part(name).reshape(self._cells)) for name in Stencil._fields)
            self._assembled = LazyStencil(Stencil(*parts))
        return self._assembled

    def scaled_residual(self, x: Array, rhs: Array, relative: bool) -> float:
        x, rhs = (np.asarray(part, REAL).reshape(self._cells) for part in (x, rhs))
        return scaled_residual(self.assembled.factorized, x, rhs, relative)

    @property
    def matrix(self) -> sparse.csr_matrix:
        """The form that FiPy's own matrices and solvers take."""
        count = self.mesh.numberOfCells
        bands = [-np.roll(self._part(name), offset) for name, offset in self._offsets.items()]
        data = np.array([self.takeDiagonal(), *bands], float)
        return sparse.dia_matrix((data, [0, *self._offsets.values()]), (count, count)).tocsr()

    def addAt(self, vector: Array, id1: Array, id2: Array) -> None:
        """Add entries by row and column. A row's sum is its sink."""
        values, rows, count = np.asarray(vector, float), np.asarray(id1), self.mesh.numberOfCells
        offsets = np.asarray(id2) - rows
        if offsets.any():
            if not np.isin(offsets, [0, *self._offsets.values()]).all():
                raise ValueError(_TOO_WIDE)
            for name, offset in self._offsets.items():
                self._add(name, -np.bincount(rows, values * (offsets == offset), count))
        self._add("sink", np.bincount(rows, values, count))

    def addAtDiagonal(self, vector: Array) -> None:
        self._add("sink", np.broadcast_to(vector, self.mesh.numberOfCells))

    def takeDiagonal(self) -> Array:
        return np.sum([self._part(name) for name in ("sink", *self._offsets)], axis=0, dtype=float)

    def putDiagonal(self, vector: Array) -> None:
        self.addAtDiagonal(vector - self.takeDiagonal())

    def zeroEntries(self) -> None:
        self._parts, self._assembled = {}, None

    def __iadd__(self, other: StencilMatrix) -> Self:
        for name, values in other._parts.items():
            self._add(name, values)
        return self

    def __mul__(self, vector: Array) -> Array:
        if isinstance(vector, _SparseMatrix):
            raise ValueError(_TOO_WIDE)
        return self.matrix @ np.asarray(vector)

    def scaled(self, factor: float) -> StencilMatrix:
        """Return a scaled copy that borrows nothing."""
        copy = StencilMatrix(self.mesh)
        copy._parts = {name: factor * values for name, values in self._parts.items()}
        return copy

    def _part(self, name: str) -> Array:
        return self._parts[name] if name in self._parts else np.zeros(self.mesh.numberOfCells, REAL)

    def _add(self, name: str, values: Array) -> None:
        self._parts[name] = self._parts.get(name, 0) + values
        self._assembled = None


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
        """Defer the solves within this block to its end, so that their one matrix is read once."""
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
