"""A FiPy term for a whole transport equation, which assembles itself in one compiled pass."""

from __future__ import annotations

import weakref
from typing import NamedTuple

import fipy
import numpy as np
from fipy.matrices.sparseMatrix import _SparseMatrix
from fipy.terms.nonDiffusionTerm import _NonDiffusionTerm
from fipy.terms.term import Term

from terrainwind._arrays import Array
from terrainwind.flow.rans.discrete.grid import TerrainGrid, cell_shape
from terrainwind.flow.rans.discrete.metrics import REAL, as_faces, face_count, zeros
from terrainwind.flow.rans.linear.matrix import Assembled, StencilMatrix
from terrainwind.flow.rans.linear.stencil import assemble, empty_stencil


class Coefficients(NamedTuple):
    """Each is a total over its face or cell, and zero if left out."""

    flux: fipy.FaceVariable | None = None
    """F, in m3/s towards the higher index."""
    conductance: fipy.FaceVariable | None = None
    """G, in m3/s: diffusivity times area over distance."""
    sink: fipy.CellVariable | None = None
    """In m3/s."""
    source: fipy.CellVariable | None = None
    """In m3/s times the unit of x."""


class TransportTerm(_NonDiffusionTerm):
    """`scale (div(F x) - x div(F) - div(G grad x) + sink x - source)`, summed over each cell.

    Convection is first-order upwind. Boundary faces carry nothing, so boundary conditions enter
    through the sink and the source.

    Two such terms with different coefficients add up to one. With any other term, FiPy sums the
    matrices. The matrix is assembled again only when FiPy knows a coefficient to have changed.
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
        pairs = list(zip(self.coeff, other.coeff, strict=True))
        if sign * other.scale != self.scale or not all(a is None or b is None for a, b in pairs):
            return None
        both = Coefficients._make([b if a is None else a for a, b in pairs])
        return TransportTerm(both, self.var, self.scale)

    def _buildMatrix(
        self, var: fipy.CellVariable, SparseMatrix: type[_SparseMatrix], **_: object
    ) -> tuple[fipy.CellVariable, _SparseMatrix, Array]:
        grid = var.mesh
        assembler = _assemblers.get(grid) or _assemblers.setdefault(grid, _Assembler(grid))
        matrix = StencilMatrix(grid, assembled=assembler.assembled(self.coeff))
        rhs = assembler.values(self.coeff.source, grid.numberOfCells)
        # Otherwise both are borrowed, and hold only until the next assembly on this grid.
        if self.scale != 1 or self._cacheMatrix or self._cacheRHSvector:
            matrix, rhs = matrix.scaled(self.scale), rhs * self.scale
        if SparseMatrix is not StencilMatrix:
            entries, matrix = matrix.matrix.tocoo(), SparseMatrix(mesh=grid)
            matrix.addAt(entries.data, entries.row, entries.col)
            rhs = rhs.astype(float)
        return var, matrix, rhs


class _Assembler:
    """One stencil for all equations on a grid. One for each would not stay in the cache."""

    def __init__(self, grid: TerrainGrid) -> None:
        self._shape = cell_shape(grid)
        self._stencil = empty_stencil(self._shape)
        self._assembled = Assembled(self._stencil)
        self._nothing = zeros((face_count(self._shape),))
        self._assembled_from: list[weakref.ref[fipy.Variable] | None] = []
        self._watch = fipy.Variable()

    def values(self, variable: fipy.Variable | None, count: int) -> Array:
        return self._nothing[:count] if variable is None else np.asarray(variable.value, REAL)

    def assembled(self, coeff: Coefficients) -> Assembled:
        variables = [coeff.flux, coeff.conductance, coeff.sink]
        if not self._holds(variables):
            flux, conductance = (
                as_faces(self.values(each, self._nothing.size), self._shape)
                for each in (coeff.flux, coeff.conductance)
            )
            sink = self.values(coeff.sink, self._stencil.sink.size).reshape(self._shape)
            assemble(flux, conductance, sink, self._stencil)
            self._assembled = Assembled(self._stencil)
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
        if self._watch.stale or not self._assembled_from:
            return False
        return all(
            then is None if now is None else then is not None and then() is now
            for then, now in zip(self._assembled_from, variables, strict=True)
        )


_assemblers: weakref.WeakKeyDictionary[TerrainGrid, _Assembler] = weakref.WeakKeyDictionary()
