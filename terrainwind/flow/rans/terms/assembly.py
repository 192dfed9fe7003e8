"""The two ways to build and solve the same equations: compiled, or with FiPy's stock parts."""

from __future__ import annotations

import warnings
from abc import ABC, abstractmethod
from collections.abc import Sequence

import fipy
import numpy as np
from fipy.matrices.sparseMatrix import _SparseMatrix
from fipy.solvers.convergence import DivergenceWarning
from fipy.solvers.scipy import LinearBicgstabSolver, LinearCGSolver
from fipy.solvers.solver import Solver
from fipy.terms.term import Term

from terrainwind._arrays import Array
from terrainwind.flow.mesh import Mesh
from terrainwind.flow.rans.linear.matrix import StencilMatrix
from terrainwind.flow.rans.linear.preconditioner import VerticalLines
from terrainwind.flow.rans.linear.solvers import LineSolver, PressureSolver
from terrainwind.flow.rans.terms.transport import Coefficients, TransportTerm, share_a_matrix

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
        """`div(F x) - x div(F)`, upwind, which stays bounded while mass is not yet conserved."""

    @abstractmethod
    def diffusion(self, conductance: fipy.FaceVariable) -> Term:
        """`div(G grad x)`."""

    @abstractmethod
    def sink(self, rate: fipy.CellVariable) -> Term:
        """`rate x`, in the matrix."""

    @abstractmethod
    def source(self, values: fipy.CellVariable) -> Term | fipy.CellVariable:
        """What does not depend on `x`."""

    @abstractmethod
    def transport(
        self, equation: Term, variable: fipy.CellVariable, relative: bool = False
    ) -> float:
        """Solve for a convected variable. Returns the scaled residual that it had before."""

    def transport_together(
        self, equations: Sequence[Term], variables: Sequence[fipy.CellVariable]
    ) -> float:
        """Returns the largest residual."""
        return float(np.max(list(map(self.transport, equations, variables))))

    def correct_pressure(self, equation: Term, correction: fipy.CellVariable) -> None:
        equation.solve(correction, self.pressure_solver)


class FastAssembly(Assembly):
    """An assembly whose terms add up to one `TransportTerm`."""

    def __init__(self, mesh: Mesh) -> None:
        self.transport_solver = LineSolver(sweeps=1)
        # The pressure correction counts on the velocities having taken their whole time step.
        self._velocity_solver = LineSolver(sweeps=1, spread=4)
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
    """Always implicit. The stock term lags a negative part, which here only cancels convection."""

    def _getWeight(self, var: fipy.CellVariable, *_: object, **__: object) -> dict[str, Array]:
        nothing = np.zeros(var.shape)
        lagged = dict.fromkeys(("old value", "b vector", "new value"), nothing)
        return {"diagonal": nothing + 1, **lagged}


ASSEMBLIES: dict[str, type[Assembly]] = {"fast": FastAssembly, "stock": StockAssembly}
