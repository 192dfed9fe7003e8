"""Roads, cables, receptors and contours as lines on the ground of a picture."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np
import shapely

from terrainwind._arrays import Array
from terrainwind.view.palette import CABLE_COLOUR, RECEPTOR_COLOUR, ROAD_COLOUR
from terrainwind.view.scene.datasets import CELLS
from terrainwind.view.site import PicturedSite

COLOURS = {
    "Roads": ROAD_COLOUR,
    "Cables": CABLE_COLOUR,
    "Receptors": RECEPTOR_COLOUR,
    "Noise contours": "#80d0ff",
    "Flicker contours": "#f0f0c0",
}
LAYERS = {
    "works": ("Roads", "Cables"),
    "receptors": ("Receptors",),
    "contours": ("Noise contours", "Flicker contours"),
}
_HOUSE = np.array([[-1, 0], [1, 0], [1, 1.2], [0, 2], [-1, 1.2], [-1, 0]])
"""Across and up, in the picture's cells."""


def surrounding_lines(site: PicturedSite, name: str) -> list[Array]:
    """Return the lines of one of the `COLOURS`, in rows of x, y and elevation."""
    if (farm := site.sited) is None:
        return []
    if name == "Roads":
        return _draped(site, (each.line for each in farm.roads))
    if name == "Cables":
        return _draped(site, (each.line for each in farm.cables))
    if name == "Receptors":
        return _houses(site, at.x, at.y) if (at := farm.plan.receptors) else []
    contours = farm.noise_contours if name == "Noise contours" else farm.flicker_contours
    return _draped(site, (line for each in contours for line in each.lines))


def _draped(site: PicturedSite, lines: Iterable[Array]) -> list[Array]:
    step, frame = site.extent.max() / CELLS, site.corners[[0, -1]].ravel()
    shown = (
        shapely.clip_by_rect(shapely.LineString(each[:, :2]), *frame)
        for each in lines
        if len(each) > 1
    )
    parts = (part for each in shown for part in shapely.get_parts(each) if part.length)
    plans = (shapely.get_coordinates(part.segmentize(step)) for part in parts)
    return [np.column_stack([plan, site.ground(*plan.T) + step / 4]) for plan in plans]


def _houses(site: PicturedSite, x: Array, y: Array) -> list[Array]:
    """Two gables that cross, so that one is seen from any side."""
    (across, up), shown = _HOUSE.T * site.extent.max() / CELLS, site.shows(x, y)
    bases = np.column_stack([x, y, site.ground(x, y)])[shown]
    gables = np.column_stack([across, 0 * up, up]), np.column_stack([0 * up, across, up])
    return [base + gable for base in bases for gable in gables]
