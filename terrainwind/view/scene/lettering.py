"""Text in a 3D window."""

from __future__ import annotations

from pathlib import Path

import matplotlib
import pyvista as pv
from vtkmodules.vtkRenderingCore import vtkCoordinate, vtkTextProperty

from terrainwind.view.palette import INK

FONT = str(Path(matplotlib.get_data_path()) / "fonts/ttf/DejaVuSans.ttf")
"""It comes with matplotlib, and is easier to read than VTK's own."""
_FROM_FILE = 4


def set_font(text: vtkTextProperty, size: int) -> None:
    """`size` is in pixels."""
    text.SetFontFamily(_FROM_FILE)
    text.SetFontFile(FONT)
    text.SetFontSize(size)
    text.SetColor(*pv.Color(INK).float_rgb)
    text.SetBold(False)
    text.SetItalic(False)
    text.SetShadow(False)


def add_label(
    plotter: pv.Plotter,
    text: str,
    position: tuple[float, float],
    size: int,
    anchor: tuple[float, float] = (0, 0),
) -> pv.Text:
    """`position` is in pixels from the `anchor`, which is in shares of the window."""
    origin = vtkCoordinate()
    origin.SetCoordinateSystemToNormalizedViewport()
    origin.SetValue(*anchor)
    label = pv.Text(text, position=position)
    label.GetPositionCoordinate().SetReferenceCoordinate(origin)
    set_font(label.GetTextProperty(), size)
    plotter.renderer.AddViewProp(label)
    return label
