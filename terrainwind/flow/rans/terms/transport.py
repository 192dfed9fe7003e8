"""A FiPy term for a whole transport equation, which assembles itself in one compiled pass."""

from __future__ import annotations

import itertools
import weakref
from collections.abc import Sequence
from typing import NamedTuple, TypeAlias

import fipy
import numpy as np
from fipy.matrices.sparseMatrix import _SparseMatrix
from fipy.terms.nonDiffusionTerm import _NonDiffusionTerm
from fipy.terms.term import Term

from terrainwind._arrays import Array
from terrainwind.flow.rans.discrete.grid import TerrainGrid, cell_shape
from terrainwind.flow.rans.discrete.metrics import REAL, as_faces, face_count, zeros
from terrainwind.flow.rans.linear.matrix import Assembled, StencilMatrix
from terrainwind.flow.rans.linear.stencil import empty_stencil
from terrainwind.flow.rans.linear.sweeps import MOST_TOGETHER, Transport

Summands: TypeAlias = fipy.CellVariable | tuple[fipy.CellVariable, ...] | None


class Coefficients(NamedTuple):
    """Each is a total over its face or cell, and zero if left out. A tuple stands for its sum."""

    flux: fipy.FaceVariable | None = None
    """F, in m3/s towards the higher index."""
    conductance: fipy.FaceVariable | None = None
    """G, in m3/s: diffusivity times area over distance."""
    sink: Summands = None
    """In m3/s."""
    source: Summands = None
    """In m3/s times the unit of x."""


class TransportTerm(_NonDiffusionTerm):
    """`scale (div(F x) - x div(F) - div(G grad x) + sink x - source)`, summed over each cell.

    Convection is first-order upwind. Boundary faces carry nothing, so boundary conditions enter
    through the sink and the source.

    Two such terms add up to one, unless both have a flux or both a conductance. Otherwise FiPy sums
    the matrices. The matrix is assembled again only when FiPy knows a coefficient to have changed.
    """

    def __init__(
        self, coeff: Coefficients, var: fipy.CellVariable | None = None, scale: float = 1.0
    ) -> None:
        super().__init__(coeff, var)
        self.scale = scale

    def copy(self) -> TransportTerm:
        return self * 1

    def __mul__(self, other: float) -> TransportTerm:
        if not isinstance(other, int | float):
            raise fipy.TermMultiplyError
        return TransportTerm(self.coeff, self.var, other * self.scale)

    __rmul__ = __mul__

    def __neg__(self) -> TransportTerm:
        return self * -1

    def __add__(self, other: Term | fipy.Variable | float) -> Term:
        return self._fused(other, 1) or super().__add__(other)

    def __sub__(self, other: Term | fipy.Variable | float) -> Term:
        return self._fused(other, -1) or super().__sub__(other)

    def _fused(self, other: object, sign: int) -> TransportTerm | None:
        if not isinstance(other, TransportTerm) or other.var is not self.var:
            return None
        flux, conductance, sink, source = (
            _listed(own) + _listed(theirs)
            for own, theirs in zip(self.coeff, other.coeff, strict=True)
        )
        if sign * other.scale != self.scale or len(flux) > 1 or len(conductance) > 1:
            return None
        both = Coefficients(next(iter(flux), None), next(iter(conductance), None), sink, source)
        return TransportTerm(both, self.var, self.scale)

    def _buildMatrix(
        self, var: fipy.CellVariable, SparseMatrix: type[_SparseMatrix], **_: object
    ) -> tuple[fipy.CellVariable, _SparseMatrix, Array]:
        grid = var.mesh
        assembler = _assemblers.get(grid) or _assemblers.setdefault(grid, _Assembler(grid))
        matrix = StencilMatrix(grid, assembled=assembler.assembled(self.coeff))
        rhs = assembler.total(self.coeff.source, next(assembler.sources))
        # Otherwise both are borrowed, and hold only until the next assembly on this grid.
        if self.scale != 1 or self._cacheMatrix or self._cacheRHSvector:
            matrix, rhs = matrix.scaled(self.scale), rhs * self.scale
        if SparseMatrix is not StencilMatrix:
            entries, matrix = matrix.matrix.tocoo(), SparseMatrix(mesh=grid)
            matrix.addAt(entries.data, entries.row, entries.col)
            rhs = rhs.astype(float)
        return var, matrix, rhs


def share_a_matrix(equations: Sequence[Term]) -> bool:
    """Whether they are few enough, and differ only in their sources."""
    if len(equations) > MOST_TOGETHER or not all(
        isinstance(each, TransportTerm) and each.scale == 1 for each in equations
    ):
        return False
    return len({tuple(map(id, _of_matrix(each.coeff))) for each in equations}) == 1


def _of_matrix(coeff: Coefficients) -> list[fipy.Variable | None]:
    return [coeff.flux, coeff.conductance, *_listed(coeff.sink)]


def _listed(variables: Summands) -> tuple[fipy.Variable, ...]:
    return () if variables is None else variables if isinstance(variables, tuple) else (variables,)


class _Assembler:
    """One stencil for all equations on a grid. One for each would not stay in the cache."""

    def __init__(self, grid: TerrainGrid) -> None:
        self._shape = cell_shape(grid)
        self._stencil = empty_stencil(self._shape)
        self._assembled: Assembled
        self._nothing = zeros((face_count(self._shape),))
        self._sink, *rooms = (zeros((self._stencil.sink.size,)) for _ in range(1 + MOST_TOGETHER))
        self.sources = itertools.cycle(rooms)
        self._assembled_from: list[weakref.ref[fipy.Variable] | None] = []
        self._watch = fipy.Variable()

    def total(self, variables: Summands, room: Array) -> Array:
        """`room` is written to only if there are several."""
        parts = [np.asarray(each.value, REAL) for each in _listed(variables)]
        total = parts[0] if parts else self._nothing[: room.size]
        for part in parts[1:]:
            total = np.add(total, part, out=room)
        return total

    def assembled(self, coeff: Coefficients) -> Assembled:
        variables = _of_matrix(coeff)
        if not self._holds(variables):
            flux, conductance = (
                as_faces(self.total(each, self._nothing), self._shape)
                for each in (coeff.flux, coeff.conductance)
            )
            sink = self.total(coeff.sink, self._sink).reshape(self._shape)
            self._assembled = Assembled(self._stencil, Transport(flux, conductance, sink))
            # Weakly, or the variables would keep their grid, and with it this, alive for ever.
            self._assembled_from = [
                None if each is None else weakref.ref(each) for each in variables
            ]
            self._watch = fipy.Variable()
            for variable in variables:
                if variable is not None:
                    variable._requiredBy(self._watch)
        return self._assembled

    def _holds(self, variables: list[fipy.Variable | None]) -> bool:
        """Whether the stencil is that of these very variables, and none has changed since."""
        if self._watch.stale or len(self._assembled_from) != len(variables):
            return False
        return all(
            then is None if now is None else then is not None and then() is now
            for then, now in zip(self._assembled_from, variables, strict=True)
        )


_assemblers: weakref.WeakKeyDictionary[TerrainGrid, _Assembler] = weakref.WeakKeyDictionary()
