"""Arrows for north and for the wind, in a corner of the window, that turn with the camera."""

from __future__ import annotations

from typing import Any

import numpy as np
import pyvista as pv
from vtkmodules.vtkRenderingCore import vtkAssembly

_ARROW = [(0, 1), (-0.2, 0.5), (-0.06, 0.56), (-0.06, -0.85)]
_LETTER_N = [
    (-0.19, 0), (-0.19, 0.5), (-0.1, 0.5), (0.1, 0.16), (0.1, 0.5),
    (0.19, 0.5), (0.19, 0), (0.1, 0), (-0.1, 0.34), (-0.1, 0),
]  # fmt: skip


def _flat(outline: Any, colour: str, lift: float = 0.0) -> Any:
    points = np.column_stack([outline, np.full(len(outline), lift)])
    shape = pv.PolyData(points, [len(points), *range(len(points))]).triangulate()
    actor: Any = pv.Actor(mapper=pv.DataSetMapper(shape))
    actor.prop.color, actor.prop.lighting = colour, False
    return actor


class Compass:
    def __init__(self, plotter: Any) -> None:
        arrow = np.array(_ARROW)
        arrow = np.concatenate([arrow, arrow[:0:-1] * [-1, 1]])
        angles = np.linspace(0, 2 * np.pi, 48, endpoint=False)
        disc = _flat(1.65 * np.column_stack([np.cos(angles), np.sin(angles)]), "#e9edf1", -0.02)
        letter = np.array(_LETTER_N) + np.array([0, 1.06])
        self._north = [_flat(outline, "#1c2530", 0.02) for outline in (arrow, letter)]
        self._wind = _flat(1.3 * arrow, "#3d8fd1")
        marker = vtkAssembly()
        for actor in (disc, self._wind, *self._north):
            marker.AddPart(actor)
        plotter.add_orientation_widget(marker, interactive=False, viewport=(0.83, -0.04, 1, 0.22))

    def point(self, north: float, wind_from: float) -> None:
        """Both are bearings on the map's grid."""
        for actor in self._north:
            actor.orientation = 0, 0, -north
        self._wind.orientation = 0, 0, 180 - wind_from
