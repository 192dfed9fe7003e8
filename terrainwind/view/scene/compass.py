"""Arrows for north and for the wind, in a corner of the window, that turn with the camera."""

from __future__ import annotations

import numpy as np
import pyvista as pv
from vtkmodules.vtkRenderingCore import vtkAssembly, vtkBillboardTextActor3D

from terrainwind._arrays import Array
from terrainwind.flow.frame import downwind
from terrainwind.view.palette import INK
from terrainwind.view.scene.lettering import set_font

_ARROW = [(0, 1), (-0.2, 0.5), (-0.06, 0.56), (-0.06, -0.85)]


def _flat(outline: Array, colour: str, lift: float = 0.0) -> pv.Actor:
    points = np.column_stack([outline, np.full(len(outline), lift)])
    shape = pv.PolyData(points, [len(points), *range(len(points))]).triangulate()
    actor = pv.Actor(mapper=pv.DataSetMapper(shape))
    actor.prop.color, actor.prop.lighting = colour, False
    return actor


class CompassWidget:
    def __init__(self, plotter: pv.Plotter, font_size: int) -> None:
        arrow = np.array(_ARROW)
        arrow = np.concatenate([arrow, arrow[:0:-1] * [-1, 1]])
        angles = np.linspace(0, 2 * np.pi, 48, endpoint=False)
        disc = _flat(1.65 * np.column_stack([np.cos(angles), np.sin(angles)]), "#e9edf1", -0.02)
        self._north, self._wind = _flat(arrow, INK, 0.02), _flat(1.35 * arrow, "#3d8fd1")
        self._letter = vtkBillboardTextActor3D()
        self._letter.SetInput("N")
        # Its size follows the camera, so the camera must not follow its size.
        self._letter.UseBoundsOff()
        text = self._letter.GetTextProperty()
        set_font(text, font_size)
        text.SetJustificationToCentered()
        text.SetVerticalJustificationToCentered()
        marker = vtkAssembly()
        for actor in (disc, self._wind, self._north):
            marker.AddPart(actor)
        corner = (0.83, -0.04, 1, 0.22)
        widget = plotter.add_orientation_widget(marker, interactive=False, viewport=corner)
        widget.GetRenderer().AddActor(self._letter)

    def point(self, north: float, wind_from: float) -> None:
        """Both are bearings on the map's grid."""
        self._north.orientation = 0, 0, -north
        x, y = downwind(north + 180)
        self._letter.SetPosition(1.35 * float(x), 1.35 * float(y), 0.25)
        self._wind.orientation = 0, 0, 180 - wind_from
