"""The flow of one wind as a volume, for ParaView and other VTK viewers."""

from __future__ import annotations

import errno
import os
import warnings
from pathlib import Path

import numpy as np
import pyvista as pv

from terrainwind.flow.frame import downwind
from terrainwind.view.snapshot import Snapshot
from terrainwind.wind.grid import WindGrid


def flow_volume(grid: WindGrid, shot: Snapshot) -> pv.StructuredGrid:
    """The grid's first direction at the snapshot's speed, with its wakes if it has turbines."""
    x, y, height = np.meshgrid(grid.x, grid.y, grid.heights, indexing="ij")
    volume = pv.StructuredGrid(x, y, grid.elevation[..., None] + height)
    horizontal, climb = shot.speed * grid.speed_up[..., 0], grid.inflow_angle[..., 0]
    course = *downwind(grid.directions[0] + grid.turning[..., 0]), np.tan(np.radians(climb))
    volume["velocity"] = np.column_stack([(horizontal * part).ravel("F") for part in course])
    scalars = {
        "speed": horizontal,
        "inflow angle": climb,
        "turbulence intensity": grid.turbulence_intensity[..., 0],
        "height": height,
    }
    if shot.site.layout.size:
        scalars["wake deficit"] = shot.deficit(x, y, height)
    for name, values in scalars.items():
        volume[name] = values.ravel("F")
    volume.field_data["grid direction"] = grid.directions[:1]
    volume.field_data["reference speed"] = [shot.speed]
    volume.field_data["crs"] = [
        (shot.site.field.terrain.crs or "none").encode("ascii", "replace").decode()
    ]
    return volume


def save_volume(volume: pv.StructuredGrid, path: Path) -> None:
    """VTK only logs a failed write, so the file is read back."""
    with pv.vtk_verbosity("off"), warnings.catch_warnings(action="ignore"):
        volume.save(path)
        if path.stat().st_size == 0 or pv.read(path).point_data.keys() != volume.point_data.keys():
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
