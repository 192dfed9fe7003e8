"""The transport equation as FiPy terms: one compiled term, or the sum of FiPy's stock ones.

Both give `div(F x) - x div(F) - div(G grad x) + sink x = source` on a unit grid, where the face
flux `F` and the conductance `G` carry all the geometry. Boundaries enter through sink and source.
"""

from __future__ import annotations

from typing import Any

import fipy
import numpy as np
from fipy.terms.unaryTerm import _UnaryTerm

from terrainwind._arrays import Array
from terrainwind.flow.rans.metrics import Faces
from terrainwind.flow.rans.stencil import Stencil, assemble, empty_stencil


class TransportTerm(_UnaryTerm):
    """Assembles the whole equation in one compiled pass, straight into a `Stencil`."""

    def __init__(self, stencil: Stencil, source: Array) -> None:
        super().__init__()
        self._stencil, self._source = stencil, source

    def _buildMatrix(self, var: Any, *_: Any, **__: Any) -> tuple[Any, Stencil, Array]:  # noqa: N802
        return var, self._stencil, self._source


class FastAssembly:
    """Equations that differ only in their source share one assembled matrix."""

    def __init__(self, grid: Any, shape: tuple[int, ...]) -> None:
        self._stencil = empty_stencil(shape)

    def set_coefficients(self, flux: Faces, conductance: Faces, sink: Array) -> None:
        assemble(flux, conductance, sink, self._stencil)

    def equation(self, source: Array) -> Any:
        return TransportTerm(self._stencil, source)


class StockAssembly:
    """The same equations from FiPy's own convection, diffusion and source terms."""

    def __init__(self, grid: Any, shape: tuple[int, ...]) -> None:
        self._grid = grid
        self._normals = np.abs(np.asarray(grid.faceNormals))
        self._interior = np.asarray(grid.interiorFaces)

    def set_coefficients(self, flux: Faces, conductance: Faces, sink: Array) -> None:
        carried = fipy.FaceVariable(self._grid, value=self._normals * self._faces(flux), rank=1)
        diffusivity = fipy.FaceVariable(self._grid, value=self._faces(conductance))
        self._operator = (
            fipy.UpwindConvectionTerm(carried)
            - fipy.DiffusionTerm(diffusivity)
            + _DiagonalTerm(self._cells(sink) - carried.divergence)
        )

    def equation(self, source: Array) -> Any:
        return self._operator == self._cells(source)

    def _cells(self, values: Array) -> Any:
        return fipy.CellVariable(self._grid, value=values.astype(float).ravel())

    def _faces(self, faces: Faces) -> Array:
        # FiPy lists the faces crossed along its slowest axis first.
        values = np.concatenate([faces.x.ravel(), faces.z.ravel(), faces.y.ravel()], dtype=float)
        return np.asarray(values * self._interior)


class _DiagonalTerm(fipy.ImplicitSourceTerm):
    """Always implicit. The stock term lags a negative part, which here only cancels convection."""

    def _getWeight(self, var: Any, *_: Any, **__: Any) -> dict[str, Array]:  # noqa: N802
        nothing = np.zeros(var.shape)
        lagged = dict.fromkeys(("old value", "b vector", "new value"), nothing)
        return {"diagonal": nothing + 1, **lagged}


Assembly = FastAssembly | StockAssembly
ASSEMBLIES: dict[str, type[Assembly]] = {"fast": FastAssembly, "stock": StockAssembly}
