"""Puts a scene's layers into a plotter, with the legends that make it readable."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

import matplotlib
import numpy as np
import pyvista as pv
from matplotlib import colormaps
from matplotlib.colors import LinearSegmentedColormap
from vtkmodules.vtkRenderingAnnotation import vtkScalarBarActor
from vtkmodules.vtkRenderingCore import (
    vtkAssembly,
    vtkBillboardTextActor3D,
    vtkCoordinate,
    vtkTextProperty,
)

from terrainwind._arrays import Array
from terrainwind.flow.mesh import downwind
from terrainwind.view.options import INK, LAYERS, WAKE_COLOUR
from terrainwind.view.quantities import DEFICIT, QUANTITIES, SPEED
from terrainwind.view.scene.datasets import WAKE_LEVELS
from terrainwind.view.scene.layers import SceneLayers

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


EARTH = "#c9c2b2"
COLOURED = ("drape", "surface", "slice")
_WAKE_SHADES = LinearSegmentedColormap.from_list("wake", ["#ffb199", "#e8350e"])
_LIT = {"smooth_shading": True, "ambient": 0.22, "diffuse": 0.78}
_OWN_COLOURS = {"scalars": "colour", "rgb": True, "lighting": False}
_STYLES: dict[str, Mapping[str, object]] = {
    "terrain": {"color": EARTH, **_LIT},
    "drape": _LIT,
    "surface": {"opacity": 0.8, **_LIT},
    "slice": {"lighting": False},
    "streamlines": {"line_width": 1.2, "lighting": False},
    "wakes": {
        "scalars": DEFICIT,
        "cmap": _WAKE_SHADES,
        "clim": WAKE_LEVELS,
        "opacity": 0.26,
        "ambient": 0.5,
        "smooth_shading": True,
    },
    "particles": {"color": WAKE_COLOUR, "point_size": 2, "lighting": False},
    "turbines": {"color": "white", "ambient": 0.5},
    "boundary": {"color": INK, "line_width": 2, "lighting": False},
    "works": {"line_width": 3, **_OWN_COLOURS},
    "receptors": {"line_width": 3, **_OWN_COLOURS},
    "contours": {"line_width": 1.5, **_OWN_COLOURS},
    "mesh": {"color": INK, "line_width": 1, "opacity": 0.55, "lighting": False},
}
_KEYS = {
    "works": "Orange: roads. Purple: cables.",
    "receptors": "Yellow: receptors.",
    "contours": "Contours: noise in blue, flicker in cream.",
}
ELEVATION = 33.0
"""Degrees by which the camera looks down."""


class _Painted(NamedTuple):
    dataset: pv.DataSet
    actor: pv.Actor


class Painter:
    def __init__(self, scene: SceneLayers, plotter: pv.Plotter, panel: int = 0) -> None:
        """`panel` is the width in pixels that is kept free on the left."""
        self.scene, self.plotter, self._panel = scene, plotter, panel
        self._painted: dict[str, _Painted] = {}
        self._colours = pv.LookupTable()
        self._size = int(np.clip(plotter.window_size[1] / 48, 13, 24))
        plotter.set_background("white")
        plotter.remove_all_lights()
        # From the north-west, as hills are shaded on maps.
        plotter.add_light(
            pv.Light(position=(-1, 0.6, 0.9), light_type="scene light", intensity=0.8)
        )
        plotter.add_light(pv.Light(light_type="headlight", intensity=0.35))
        self._compass = CompassWidget(plotter, self._size)
        self._caption = self._add_caption()
        self._bar = self._add_bar()
        self._bar_title = add_label(plotter, "", (0, 1.5 * self._size), self._size, (0.62, 0.04))
        self._bar_title.GetTextProperty().SetJustificationToCentered()
        self.paint()
        self.aim()

    def paint(self) -> None:
        """Bring the plotter up to date. Layers that have not changed are left as they are."""
        scene, shown = self.scene, set(self.scene.options.layers)
        if "drape" in shown:
            shown.discard("terrain")
        for layer in LAYERS:
            dataset = scene.dataset(layer) if layer in shown else None
            if layer in self._painted and self._painted[layer].dataset is not dataset:
                self.plotter.remove_actor(self._painted.pop(layer).actor, render=False)
            if dataset is not None and dataset.n_points and layer not in self._painted:
                self._painted[layer] = _Painted(dataset, self._add_layer(layer, dataset))
        for _, actor in self._painted.values():
            actor.scale = 1, 1, scene.exaggeration
        if "streamlines" in self._painted:
            self._painted["streamlines"].actor.prop.color = self.line_colour
        self._set_colours()
        self._compass.point(scene.site.field.north, scene.shot.frame.direction)
        self.say(self.describe())

    def say(self, text: str) -> None:
        self._caption.input = text

    def aim(self) -> None:
        """So that the wind blows from left to right, from as close as shows everything."""
        scene, camera = self.scene, self.plotter.camera
        site, stretch = scene.site, np.array([1, 1, scene.exaggeration])
        ground = np.column_stack([part.ravel() for part in site.grid(12)])
        ground = np.column_stack([ground, site.ground(*ground.T)])
        top = site.ceiling if {"slice", "mesh"} & set(scene.options.layers) else site.highest_tip
        points = np.concatenate([ground, ground + np.array([0, 0, top])]) * stretch
        east, north = scene.shot.line_of_sight
        tilt = np.radians(ELEVATION)
        forward = np.array([np.cos(tilt) * east, np.cos(tilt) * north, -np.sin(tilt)])
        right = np.array([north, -east, 0.0])
        width, height = self.plotter.window_size
        # The caption takes the top of the window, and the legends the bottom.
        room = np.array([0.96 * (width - self._panel) / height, 0.76])
        slopes = room * np.tan(np.radians(camera.view_angle) / 2)
        eye = _closest_eye(points, forward, (right, np.cross(right, forward)), slopes)
        focus = eye + forward * ((points.mean(axis=0) - eye) @ forward)
        self.plotter.camera_position = [tuple(eye), tuple(focus), (0, 0, 1)]
        camera.SetWindowCenter(-self._panel / width, -0.04)
        self.plotter.reset_camera_clipping_range()

    def add(self, dataset: pv.DataSet, name: str, **style: Any) -> pv.Actor:
        actor = self.plotter.add_mesh(
            dataset, name=name, show_scalar_bar=False, reset_camera=False, render=False, **style
        )
        actor.scale = 1, 1, self.scene.exaggeration
        return actor

    def supersample(self) -> None:
        """Lines and points are sized in the finer pixels, and would fade."""
        self.plotter.enable_anti_aliasing("ssaa")
        for _, actor in self._painted.values():
            actor.prop.line_width *= 1.5
            actor.prop.point_size *= 2.2

    @property
    def line_colour(self) -> str:
        """One that stands out from the ground's."""
        options = self.scene.options
        coloured = {"drape", "surface"} & set(options.layers)
        return "white" if coloured and options.quantity in (SPEED, "turbulence") else "#27415c"

    def _add_layer(self, layer: str, dataset: pv.DataSet) -> pv.Actor:
        scalars = {"scalars": self.scene.options.quantity} if layer in COLOURED else {}
        actor = self.add(dataset, layer, **_STYLES[layer], **scalars)
        if layer in COLOURED:
            actor.mapper.SetLookupTable(self._colours)
            actor.mapper.UseLookupTableScalarRangeOn()
        return actor

    def _set_colours(self) -> None:
        """One scale for all layers, by the values at the chosen height and on the slice."""
        name, coloured = self.scene.options.quantity, set(COLOURED) & set(self._painted)
        for legend in (self._bar, self._bar_title):
            legend.SetVisibility(bool(coloured))
        if not coloured:
            return
        quantity = QUANTITIES[name]
        ticks = quantity.ticks(
            np.concatenate([self._painted[each].dataset[name] for each in coloured])
        )
        self._colours.apply_cmap(colormaps[quantity.colours], 256)
        self._colours.scalar_range = ticks[0], ticks[-1]
        self._bar.SetCustomLabels(pv.convert_array(ticks + 0.0, deep=True))
        where = "" if "slice" in coloured else f" {self.scene.height:g} m above ground"
        self._bar_title.input = f"{quantity.title}{where} ({quantity.unit})"

    def describe(self, more: str = "") -> str:
        scene, shot = self.scene, self.scene.shot
        width, depth = scene.site.extent / 1000
        scale = (
            "true scale"
            if scene.exaggeration == 1
            else f"heights exaggerated {scene.exaggeration:g} times"
        )
        first = f"Wind from {shot.direction:g}° at {shot.speed:.3g} m/s{shot.in_air}. Ground of {width:.2g} by {depth:.2g} km, {scale}."
        notes = {
            "wakes": "Red: wakes, where over {:g}% and {:g}% of the speed is lost.".format(
                *WAKE_LEVELS
            ),
            "particles": "Red dots: air that has passed a rotor.",
            "streamlines": f"Streamlines enter {scene.height:g} m above ground.",
        }
        if "slice" in self._painted and {"drape", "surface"} & set(self._painted):
            notes["streamlines" if "streamlines" in self._painted else "slice"] = (
                f"The ground's colours are those {scene.height:g} m above it."
            )
        second = " ".join(note for layer, note in notes.items() if layer in self._painted)
        third = " ".join(note for layer, note in _KEYS.items() if layer in self._painted)
        lines = [first, f"{second} {more}".strip(), third, scene.site.caveat]
        return "\n".join(filter(None, lines))

    def _add_caption(self) -> pv.Text:
        caption = add_label(self.plotter, "", (self._panel + 16, -12), self._size, (0, 1))
        text = caption.GetTextProperty()
        text.SetVerticalJustificationToTop()
        text.SetLineSpacing(1.25)
        text.SetBackgroundColor(1, 1, 1)
        text.SetBackgroundOpacity(0.8)
        return caption

    def _add_bar(self) -> vtkScalarBarActor:
        bar = vtkScalarBarActor()
        bar.SetLookupTable(self._colours)
        bar.SetOrientationToHorizontal()
        bar.SetPosition(0.42, 0.015)
        bar.SetPosition2(0.4, 0.05)
        bar.SetBarRatio(0.4)
        bar.SetMaximumNumberOfColors(256)
        bar.SetLabelFormat("{:g}" if pv.vtk_version_info >= (9, 6) else "%g")
        bar.UseCustomLabelsOn()
        bar.UnconstrainedFontSizeOn()
        set_font(bar.GetLabelTextProperty(), self._size - 1)
        self.plotter.renderer.AddViewProp(bar)
        return bar


def _closest_eye(points: Array, forward: Array, axes: tuple[Array, Array], slopes: Array) -> Array:
    """The place from which all points just lie within the slopes to either side of `forward`."""
    depth, eye, backs = points @ forward, np.zeros(3), []
    for axis, slope in zip(axes, slopes, strict=True):
        high, low = (points @ axis - slope * depth).max(), (points @ axis + slope * depth).min()
        eye += axis * (high + low) / 2
        backs.append((low - high) / (2 * slope))
    return eye + forward * min(backs)
