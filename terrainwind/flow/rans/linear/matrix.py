"""A FiPy matrix that is stored as a stencil, so that any FiPy term can be added into it."""

from __future__ import annotations

from functools import cached_property
from typing import Self

import numpy as np
from fipy.matrices.sparseMatrix import _SparseMatrix
from scipy import sparse

from terrainwind._arrays import Array
from terrainwind.flow.rans.discrete.grid import TerrainGrid, cell_shape
from terrainwind.flow.rans.discrete.metrics import REAL, real
from terrainwind.flow.rans.linear.stencil import Stencil, assemble, factorize, scaled_residual
from terrainwind.flow.rans.linear.sweeps import Transport

_TOO_WIDE = "This term reaches beyond a cell's six neighbours. Make it an explicit source."


class Assembled:
    """A stencil that is filled and factorized at most once, however many equations share it."""

    def __init__(self, room: Stencil, transport: Transport | None = None) -> None:
        """Without a `transport` to fill it from, it is full already."""
        self._room, self.transport = room, transport

    @cached_property
    def stencil(self) -> Stencil:
        if self.transport:
            assemble(*self.transport, self._room)
        return self._room

    @cached_property
    def factorized(self) -> Stencil:
        """With the pivots of its vertical lines."""
        factorize(self.stencil, 0.0)
        return self.stencil


class StencilMatrix(_SparseMatrix):
    """It never changes an array that it holds, so it can borrow those of an assembled stencil."""

    def __init__(
        self, mesh: TerrainGrid, nonZerosPerRow: object = 0, assembled: Assembled | None = None
    ) -> None:
        self.mesh, self._cells = mesh, cell_shape(mesh)
        _, layers, row = self._cells
        plane = layers * row
        self._offsets = {
            "west": -plane,
            "east": plane,
            "south": -1,
            "north": 1,
            "down": -row,
            "up": row,
        }
        self._assembled = assembled

    @cached_property
    def _parts(self) -> dict[str, Array]:
        links = self._assembled.stencil._asdict() if self._assembled else {}
        return {name: part.ravel() for name, part in links.items() if name != "pivot"}

    @classmethod
    def of(cls, matrix: _SparseMatrix, mesh: TerrainGrid) -> StencilMatrix:
        """The same matrix, if it is one of FiPy's own."""
        if isinstance(matrix, cls):
            return matrix
        own, entries = cls(mesh), matrix.matrix.tocoo()
        own.addAt(entries.data, entries.row, entries.col)
        return own

    @property
    def assembled(self) -> Assembled:
        if self._assembled is None:
            parts = (real(self._part(name).reshape(self._cells)) for name in Stencil._fields)
            self._assembled = Assembled(Stencil(*parts))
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
        """Entries by row and column. A row's sum is its sink."""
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
        """A copy that borrows nothing."""
        copy = StencilMatrix(self.mesh)
        copy._parts = {name: factor * values for name, values in self._parts.items()}
        return copy

    def _part(self, name: str) -> Array:
        return self._parts[name] if name in self._parts else np.zeros(self.mesh.numberOfCells, REAL)

    def _add(self, name: str, values: Array) -> None:
        self._parts[name] = self._parts.get(name, 0) + values
        self._assembled = None
