"""Puts a scene's layers into a plotter, with the legends that make it readable."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import matplotlib
import numpy as np
import pyvista as pv
from matplotlib import colormaps
from matplotlib.colors import LinearSegmentedColormap
from vtkmodules.vtkRenderingAnnotation import vtkScalarBarActor
from vtkmodules.vtkRenderingCore import vtkAssembly, vtkBillboardTextActor3D, vtkCoordinate

from terrainwind._arrays import Array
from terrainwind.flow.mesh import downwind
from terrainwind.view.options import INK, LAYERS, WAKE_COLOUR
from terrainwind.view.quantities import DEFICIT, QUANTITIES, SPEED
from terrainwind.view.scene.datasets import WAKE_LEVELS
from terrainwind.view.scene.layers import SceneLayers

FONT = str(Path(matplotlib.get_data_path()) / "fonts/ttf/DejaVuSans.ttf")
"""It comes with matplotlib, and is easier to read than VTK's own."""

_ARROW = [(0, 1), (-0.2, 0.5), (-0.06, 0.56), (-0.06, -0.85)]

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
_LEGEND = {
    "works": "Orange: roads. Purple: cables.",
    "receptors": "Yellow: receptors.",
    "contours": "Contours: noise in blue, flicker in cream.",
}
CAMERA_TILT = 33.0
"""Degrees by which the camera looks down."""


class SceneRenderer:
    """Draws a scene in a plotter, keeping `panel` pixels free on the left."""

    def __init__(self, scene: SceneLayers, plotter: pv.Plotter, panel: int = 0) -> None:
        self.scene, self.plotter, self._panel = scene, plotter, panel
        self._shown: dict[str, pv.DataSet] = {}
        self._actors: dict[str, pv.Actor] = {}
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
        box = {"justification_vertical": "top", "background_color": "w", "background_opacity": 0.8}
        self.caption = add_label(plotter, "", (panel + 16, -12), self._size, (0, 1), **box)
        self.caption.prop.SetLineSpacing(1.25)
        self._bar = self._add_bar()
        self._bar_title = add_label(plotter, "", (0, 1.5 * self._size), self._size, (0.62, 0.04))
        self._bar_title.prop.justification_horizontal = "center"
        self.update()
        self.reset_camera()

    def update(self) -> None:
        """Bring the plotter up to date. Layers that have not changed are left as they are."""
        scene, shown = self.scene, set(self.scene.options.layers)
        if "drape" in shown:
            shown.discard("terrain")
        for layer in LAYERS:
            dataset = scene.dataset(layer) if layer in shown else None
            if layer in self._shown and self._shown[layer] is not dataset:
                del self._shown[layer]
                self.plotter.remove_actor(self._actors.pop(layer), render=False)
            if dataset is not None and dataset.n_points and layer not in self._shown:
                self._add_layer(layer, dataset)
        for actor in self._actors.values():
            actor.scale = 1, 1, scene.exaggeration
        if "streamlines" in self._actors:
            self._actors["streamlines"].prop.color = self.line_colour
        self._set_colours()
        self._compass.point(scene.site.field.north, scene.flow_case.frame.direction)
        self.caption.input = self.describe()

    def reset_camera(self) -> None:
        """Place the camera as close as shows everything, with the wind from left to right."""
        scene, camera = self.scene, self.plotter.camera
        site, stretch = scene.site, np.array([1, 1, scene.exaggeration])
        ground = site.points(*site.grid(12)).reshape(-1, 3)
        top = site.ceiling if {"slice", "mesh"} & set(scene.options.layers) else site.highest_tip
        points = np.concatenate([ground, ground + np.array([0, 0, top])]) * stretch
        east, north = scene.flow_case.line_of_sight
        tilt = np.radians(CAMERA_TILT)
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
        """Turn on anti-aliasing, and widen lines and points, which its finer pixels would fade."""
        self.plotter.enable_anti_aliasing("ssaa")
        for actor in self._actors.values():
            actor.prop.line_width *= 1.5
            actor.prop.point_size *= 2.2

    @property
    def line_colour(self) -> str:
        """A colour for streamlines that stands out from the ground's."""
        options = self.scene.options
        coloured = {"drape", "surface"} & set(options.layers)
        return "white" if coloured and options.quantity in (SPEED, "turbulence") else "#27415c"

    def _add_layer(self, layer: str, dataset: pv.DataSet) -> None:
        scalars = {"scalars": self.scene.options.quantity} if layer in COLOURED else {}
        actor = self.add(dataset, layer, **_STYLES[layer], **scalars)
        if layer in COLOURED:
            actor.mapper.SetLookupTable(self._colours)
            actor.mapper.UseLookupTableScalarRangeOn()
        self._shown[layer], self._actors[layer] = dataset, actor

    def _set_colours(self) -> None:
        """Fit one colour scale to all coloured layers, and label its bar."""
        name, coloured = self.scene.options.quantity, set(COLOURED) & set(self._shown)
        for legend in (self._bar, self._bar_title):
            legend.SetVisibility(bool(coloured))
        if not coloured:
            return
        quantity = QUANTITIES[name]
        ticks = quantity.ticks(np.concatenate([self._shown[each][name] for each in coloured]))
        self._colours.apply_cmap(colormaps[quantity.colours], 256)
        self._colours.scalar_range = ticks[0], ticks[-1]
        self._bar.SetCustomLabels(pv.convert_array(ticks + 0.0, deep=True))
        where = "" if "slice" in coloured else f" {self.scene.height:g} m above ground"
        self._bar_title.input = f"{quantity.title}{where} ({quantity.unit})"

    def describe(self, more: str = "") -> str:
        """Return the caption: the wind, the scale and a legend of the layers."""
        scene, flow_case = self.scene, self.scene.flow_case
        width, depth = scene.site.extent / 1000
        stretch, (outer, inner) = scene.exaggeration, WAKE_LEVELS
        scale = "true scale" if stretch == 1 else f"heights exaggerated {stretch:g} times"
        first = f"Wind from {flow_case.direction:g}° at {flow_case.speed:.3g} m/s{flow_case.in_air}. Ground of {width:.2g} by {depth:.2g} km, {scale}."
        notes = {
            "wakes": f"Red: wakes, where over {outer:g}% and {inner:g}% of the speed is lost.",
            "particles": "Red dots: air that has passed a rotor.",
            "streamlines": f"Streamlines enter {scene.height:g} m above ground.",
        }
        if "slice" in self._shown and {"drape", "surface"} & set(self._shown):
            notes["streamlines" if "streamlines" in self._shown else "slice"] = (
                f"The ground's colours are those {scene.height:g} m above it."
            )
        second = " ".join(note for layer, note in notes.items() if layer in self._shown)
        third = " ".join(note for layer, note in _LEGEND.items() if layer in self._shown)
        lines = [first, f"{second} {more}".strip(), third, scene.site.caveat]
        return "\n".join(filter(None, lines))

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
        bar.SetLabelTextProperty(_font(self._size - 1))
        self.plotter.renderer.AddViewProp(bar)
        return bar


def add_label(
    plotter: pv.Plotter,
    text: str,
    position: tuple[float, float],
    size: int,
    anchor: tuple[float, float] = (0, 0),
    **style: Any,
) -> pv.Text:
    """Add text of `size` pixels, `position` pixels from an `anchor` in shares of the window."""
    origin = vtkCoordinate()
    origin.SetCoordinateSystemToNormalizedViewport()
    origin.SetValue(*anchor)
    label = pv.Text(text, position=position)
    label.GetPositionCoordinate().SetReferenceCoordinate(origin)
    label.prop = _font(size, **style)
    plotter.renderer.AddViewProp(label)
    return label


def _font(pixels: int, **style: Any) -> pv.TextProperty:
    return pv.TextProperty(color=INK, font_size=pixels, font_file=FONT, **style)


class CompassWidget:
    """Two arrows in a corner of the window, for north and for the wind."""

    def __init__(self, plotter: pv.Plotter, font_size: int) -> None:
        arrow = np.array(_ARROW)
        arrow = np.concatenate([arrow, arrow[:0:-1] * [-1, 1]])
        angles = np.linspace(0, 2 * np.pi, 48, endpoint=False)
        disc = _polygon(1.65 * np.column_stack([np.cos(angles), np.sin(angles)]), "#e9edf1", -0.02)
        self._north, self._wind = (
            _polygon(arrow, INK, 0.02),
            _polygon(1.35 * arrow, "#3d8fd1"),
        )
        self._letter = vtkBillboardTextActor3D()
        self._letter.SetInput("N")
        # Its size follows the camera, so the camera must not follow its size.
        self._letter.UseBoundsOff()
        self._letter.SetTextProperty(
            _font(font_size, justification_horizontal="center", justification_vertical="center")
        )
        marker = vtkAssembly()
        for actor in (disc, self._wind, self._north):
            marker.AddPart(actor)
        corner = (0.83, -0.04, 1, 0.22)
        widget = plotter.add_orientation_widget(marker, interactive=False, viewport=corner)
        widget.GetRenderer().AddActor(self._letter)

    def point(self, north: float, wind_from: float) -> None:
        """Turn the arrows to two bearings on the map's grid."""
        self._north.orientation = 0, 0, -north
        x, y = downwind(north + 180)
        self._letter.SetPosition(1.35 * float(x), 1.35 * float(y), 0.25)
        self._wind.orientation = 0, 0, 180 - wind_from


def _polygon(outline: Array, colour: str, lift: float = 0.0) -> pv.Actor:
    points = np.column_stack([outline, np.full(len(outline), lift)])
    shape = pv.PolyData(points, [len(points), *range(len(points))]).triangulate()
    actor = pv.Actor(mapper=pv.DataSetMapper(shape))
    actor.prop.color, actor.prop.lighting = colour, False
    return actor


def _closest_eye(points: Array, forward: Array, axes: tuple[Array, Array], slopes: Array) -> Array:
    """Return the nearest eye that has all points within the slopes to either side of `forward`."""
    depth, eye, backs = points @ forward, np.zeros(3), []
    for axis, slope in zip(axes, slopes, strict=True):
        high, low = (points @ axis - slope * depth).max(), (points @ axis + slope * depth).min()
        eye += axis * (high + low) / 2
        backs.append((low - high) / (2 * slope))
    return eye + forward * min(backs)
