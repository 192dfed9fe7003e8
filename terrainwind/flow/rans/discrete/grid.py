"""The mesh as FiPy sees it."""

from __future__ import annotations

import weakref

from fipy.meshes.uniformGrid3D import UniformGrid3D

from terrainwind._arrays import Array


class TerrainGrid(UniformGrid3D):
    """Cells with their true volumes in m3, joined by faces of unit area and spacing.

    FiPy's source terms are therefore per unit of volume, as on any mesh. A face's geometry is
    left to its coefficient, because FiPy's general mesh is inexact on warped faces.
    """

    def __init__(self, volume: Array) -> None:
        """`volume` is `[i, k, j]`. FiPy numbers cells with its x fastest, so its x is `j`."""
        along, up, across = volume.shape
        super().__init__(nx=across, ny=up, nz=along)
        self._volume = volume
        # FiPy's cycles would keep a finished solve's arrays until Python next looks for garbage.
        self.topology.mesh = self.representation.mesh = weakref.proxy(self)

    @property
    def _cellVolumes(self) -> Array:
        return self._volume.astype(float).ravel()


def cell_shape(grid: UniformGrid3D) -> tuple[int, int, int]:
    """Return the shape of the kernels' arrays `[i, k, j]`."""
    return grid.nz, grid.ny, grid.nx
