"""The transport equation as one compiled FiPy term, or put together from FiPy's stock terms."""

from __future__ import annotations

import itertools
import warnings
import weakref
from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import NamedTuple, TypeAlias

import fipy
import numpy as np
from fipy.matrices.sparseMatrix import _SparseMatrix
from fipy.solvers.convergence import DivergenceWarning
from fipy.solvers.scipy import LinearBicgstabSolver, LinearCGSolver
from fipy.solvers.solver import Solver
from fipy.terms.nonDiffusionTerm import _NonDiffusionTerm
from fipy.terms.term import Term

from terrainwind._arrays import Array
from terrainwind.flow.mesh import Mesh
from terrainwind.flow.rans.fields import TerrainGrid, cell_shape
from terrainwind.flow.rans.metrics import REAL, as_faces, face_count, zeros
from terrainwind.flow.rans.solvers import (
    LazyStencil,
    LineSolver,
    PressureSolver,
    StencilMatrix,
    VerticalLines,
)
from terrainwind.flow.rans.stencil import MAX_TOGETHER, Transport, empty_stencil

Summands: TypeAlias = fipy.CellVariable | tuple[fipy.CellVariable, ...] | None


class Coefficients(NamedTuple):
    """A term's totals over each face or cell. None stands for zero, and a tuple for its sum."""

    flux: fipy.FaceVariable | None = None  # F, in m3/s towards the higher index
    conductance: fipy.FaceVariable | None = None  # G, in m3/s: diffusivity times area / distance
    sink: Summands = None  # m3/s
    source: Summands = None  # m3/s times the unit of x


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
    """Tell whether equations are few enough to solve together, and differ only in their sources."""
    if len(equations) > MAX_TOGETHER or not all(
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
        self._assembled: LazyStencil
        self._zeros = zeros((face_count(self._shape),))
        self._sink, *buffers = (zeros((self._stencil.sink.size,)) for _ in range(1 + MAX_TOGETHER))
        self.sources = itertools.cycle(buffers)
        self._assembled_from: list[weakref.ref[fipy.Variable] | None] = []
        self._watch = fipy.Variable()

    def total(self, variables: Summands, out: Array) -> Array:
        """Sum the variables. `out` is written to only if there are several."""
        parts = [np.asarray(each.value, REAL) for each in _listed(variables)]
        total = parts[0] if parts else self._zeros[: out.size]
        for part in parts[1:]:
            total = np.add(total, part, out=out)
        return total

    def assembled(self, coeff: Coefficients) -> LazyStencil:
        variables = _of_matrix(coeff)
        if not self._holds(variables):
            flux, conductance = (
                as_faces(self.total(each, self._zeros), self._shape)
                for each in (coeff.flux, coeff.conductance)
            )
            sink = self.total(coeff.sink, self._sink).reshape(self._shape)
            self._assembled = LazyStencil(self._stencil, Transport(flux, conductance, sink))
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


# A linear solve need not finish. The outer iteration alone judges whether the flow has converged.
warnings.filterwarnings("ignore", category=DivergenceWarning, module=__name__)


class Assembly(ABC):
    """Makes terms from coefficients that are totals over a face or a cell, as in `Coefficients`."""

    transport_solver: Solver
    pressure_solver: Solver

    @abstractmethod
    def __init__(self, mesh: Mesh) -> None: ...

    @abstractmethod
    def convection(self, flux: fipy.FaceVariable) -> Term:
        """Return `div(F x) - x div(F)`, upwind, which is bounded even before mass is conserved."""

    @abstractmethod
    def diffusion(self, conductance: fipy.FaceVariable) -> Term:
        """Return `div(G grad x)`."""

    @abstractmethod
    def sink(self, rate: fipy.CellVariable) -> Term:
        """Return the implicit term `rate x`."""

    @abstractmethod
    def source(self, values: fipy.CellVariable) -> Term | fipy.CellVariable:
        """Return an explicit term, which does not depend on `x`."""

    @abstractmethod
    def transport(
        self, equation: Term, variable: fipy.CellVariable, relative: bool = False
    ) -> float:
        """Solve for a convected variable. Returns the scaled residual that it had before."""

    def transport_together(
        self, equations: Sequence[Term], variables: Sequence[fipy.CellVariable]
    ) -> float:
        """Solve for variables that may share a matrix, and return the largest residual."""
        return float(np.max(list(map(self.transport, equations, variables))))

    def correct_pressure(self, equation: Term, correction: fipy.CellVariable) -> None:
        equation.solve(correction, self.pressure_solver)


class FastAssembly(Assembly):
    """An assembly whose terms add up to one `TransportTerm`."""

    def __init__(self, mesh: Mesh) -> None:
        self.transport_solver = LineSolver(sweeps=1)
        # The pressure correction counts on the velocities having taken their whole time step.
        self._velocity_solver = LineSolver(sweeps=1, spread=6)
        self.pressure_solver = PressureSolver(
            np.diff(mesh.along), mesh.shape.up, np.diff(mesh.across), tolerance=0.2
        )

    def transport(
        self, equation: Term, variable: fipy.CellVariable, relative: bool = False
    ) -> float:
        self.transport_solver.is_relative = relative
        equation.solve(variable, self.transport_solver)
        return float(self.transport_solver.first_residual)

    def transport_together(
        self, equations: Sequence[Term], variables: Sequence[fipy.CellVariable]
    ) -> float:
        pairs, solver = list(zip(equations, variables, strict=True)), self._velocity_solver
        residuals = []
        for group in [pairs] if share_a_matrix(equations) else [[pair] for pair in pairs]:
            with solver.together():
                for equation, variable in group:
                    equation.solve(variable, solver)
            residuals.append(solver.first_residual)
        return float(np.max(residuals))

    def convection(self, flux: fipy.FaceVariable) -> Term:
        return TransportTerm(Coefficients(flux=flux))

    def diffusion(self, conductance: fipy.FaceVariable) -> Term:
        return TransportTerm(Coefficients(conductance=conductance), scale=-1)

    def sink(self, rate: fipy.CellVariable) -> Term:
        return TransportTerm(Coefficients(sink=rate))

    def source(self, values: fipy.CellVariable) -> Term:
        return TransportTerm(Coefficients(source=values), scale=-1)


class StockAssembly(Assembly):
    """FiPy's own terms and solvers, which share no kernel with the fast ones and so check them."""

    def __init__(self, mesh: Mesh) -> None:
        lines = VerticalLines((mesh.shape.along, mesh.shape.up, mesh.shape.across))
        self.transport_solver = LinearBicgstabSolver(
            tolerance=1e-3, criterion="initial", iterations=50, precon=lines
        )
        self.pressure_solver = LinearCGSolver(
            tolerance=0.01, criterion="RHS", iterations=500, precon=lines
        )

    def transport(
        self, equation: Term, variable: fipy.CellVariable, relative: bool = False
    ) -> float:
        def residual(var: fipy.CellVariable, matrix: _SparseMatrix, rhs: Array) -> float:
            return StencilMatrix.of(matrix, var.mesh).scaled_residual(var.value, rhs, relative)

        return equation.sweep(variable, self.transport_solver, residualFn=residual)

    def correct_pressure(self, equation: Term, correction: fipy.CellVariable) -> None:
        correction.value = 0.0
        super().correct_pressure(equation, correction)

    def convection(self, flux: fipy.FaceVariable) -> Term:
        grid = flux.mesh
        vectors = np.abs(np.asarray(grid.faceNormals)) * _interior(flux)
        carried = fipy.FaceVariable(grid, value=vectors, rank=1)
        return fipy.UpwindConvectionTerm(carried) + _DiagonalTerm(-carried.divergence)

    def diffusion(self, conductance: fipy.FaceVariable) -> Term:
        # FiPy lets nothing through an outer face, but divides by its coefficient.
        values = _interior(conductance) + np.asarray(conductance.mesh.exteriorFaces)
        return fipy.DiffusionTerm(fipy.FaceVariable(conductance.mesh, value=values))

    def sink(self, rate: fipy.CellVariable) -> Term:
        return fipy.ImplicitSourceTerm(self.source(rate))

    def source(self, values: fipy.CellVariable) -> fipy.CellVariable:
        return fipy.CellVariable(values.mesh, value=values.value / values.mesh.cellVolumes)


def _interior(variable: fipy.FaceVariable) -> Array:
    return variable.value.astype(float) * np.asarray(variable.mesh.interiorFaces)


class _DiagonalTerm(fipy.ImplicitSourceTerm):
    """An always implicit source. FiPy's lags a negative part, which here cancels convection."""

    def _getWeight(self, var: fipy.CellVariable, *_: object, **__: object) -> dict[str, Array]:
        nothing = np.zeros(var.shape)
        lagged = dict.fromkeys(("old value", "b vector", "new value"), nothing)
        return {"diagonal": nothing + 1, **lagged}


ASSEMBLIES: dict[str, type[Assembly]] = {"fast": FastAssembly, "stock": StockAssembly}
