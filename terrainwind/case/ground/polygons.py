"""Maps that come as polygons, drawn on a grid."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import rasterio.features
from shapely.geometry.base import BaseGeometry

from terrainwind._arrays import Array
from terrainwind.formats.archive import member_names
from terrainwind.formats.kinds import kind_or_suffix, split_part
from terrainwind.formats.shapes.features import VECTOR_KINDS
from terrainwind.formats.terrain.tiles import grids_in_geopackage
from terrainwind.terrain.raster import Raster

DRAWN_CELLS = 4000
"""Along a side of the grid. They are 12 to 15 m wide on most sites."""


def holds_shapes(named: Path) -> bool:
    path, part = split_part(named)
    if path.is_dir():
        return False
    kind = kind_or_suffix(path)
    if kind == ".zip":
        return any(Path(name).suffix.lower() in VECTOR_KINDS[:-2] for name in member_names(path))
    if kind == ".gpkg" and (grids := grids_in_geopackage(path)):
        return bool(part) and str(part).lower() not in map(str.lower, grids)
    return kind in VECTOR_KINDS


def drawn(
    areas: Sequence[tuple[BaseGeometry, float]], around: BaseGeometry, between: float
) -> Raster:
    """On all that the flow may reach, as a raster's edge is continued. A later area counts."""
    if not areas:
        return Raster.constant(between)
    west, south, east, north = around.bounds
    cell_x, cell_y = (east - west) / DRAWN_CELLS, (north - south) / DRAWN_CELLS
    values: Array = rasterio.features.rasterize(
        areas,
        out=np.full((DRAWN_CELLS, DRAWN_CELLS), between, np.float32),
        transform=rasterio.Affine(cell_x, 0, west, 0, cell_y, south),
    )
    corner = west + cell_x / 2, south + cell_y / 2
    return Raster(np.ascontiguousarray(values.T), *corner, cell_x, cell_y)
