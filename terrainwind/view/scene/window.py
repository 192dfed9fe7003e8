"""The interactive window: a scene, and the controls and keys that change it."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pyvista as pv
from vtkmodules.vtkRenderingCore import vtkActor2D, vtkPolyDataMapper2D

from terrainwind.errors import InputError, RunError
from terrainwind.view.options import ACCENT, INK, LAYERS, RANGES
from terrainwind.view.quantities import QUANTITIES
from terrainwind.view.scene.layers import SceneLayers
from terrainwind.view.scene.painter import SceneRenderer, add_label

WIDTH, SECOND_COLUMN = 250, 140
LEFT, BOX, ROW, SLIDER_ROW, TEXT = 16, 16, 22, 44, 14
"""All in pixels, so that the controls keep their size when the window does not."""

SIZE = (1366, 768)
DIRECTION_KEY_STEP, HEIGHT_KEY_STEP = 30, 20
_SLIDERS = {
    "exaggeration": ("Vertical exaggeration: {:g}", 0.5),
    "slice_angle": ("Slice, turned from the wind: {:g}°", 5),
    "slice_offset": ("Slice, from the middle: {:+.0%}", 0.01),
    "height": ("Height above ground: {:g} m", 2),
    "direction": ("Wind from: {:g}°", 5),
}
_LAYER_TITLES = {"drape": "Colours on the ground", "surface": "Colours at their height"}
_BESIDE = {"works": "turbines", "receptors": "boundary", "contours": "mesh"}
"""Layers that share a row, so that the panel fits a small screen."""
_KEY_HELP = "Arrow keys: direction and height\n1 to 6: quantity    r: reset the view\nq: close"


class Window:
    def __init__(self, scene: SceneLayers) -> None:
        self._scene = scene
        if (assessment := scene.site.assessment) and not assessment.disc_solver:
            # This samples the flow of every direction for the wakes, once and not at each turn.
            assessment.search_model()
        self._plotter = pv.Plotter(window_size=list(SIZE), off_screen=False)
        self._painter = SceneRenderer(scene, self._plotter, WIDTH)
        self._plotter.enable_terrain_style(mouse_wheel_zooms=True, shift_pans=True)
        self._add_controls()
        self._add_keys()
        self._show_choices()

    def run(self) -> None:
        self._plotter.show(title=self._title)

    def change(self, **choices: Any) -> None:
        scene, site, problem = self._scene, self._scene.site, None
        stretch, direction = scene.exaggeration, choices.get("direction")
        if direction is not None and (
            site.has_discs or len(site.field.unsolved(np.array([direction])))
        ):
            self._painter.caption.input = f"Solving the flow from {direction:g}°..."
            self._plotter.render()
        try:
            scene.change(**choices)
        except (InputError, RunError, OSError) as error:
            problem = str(error).replace(". ", ".\n")
        self._painter.update()
        if problem:
            self._painter.caption.input = problem
        self._follow_ground(scene.exaggeration - stretch)
        self._show_choices()
        self._plotter.reset_camera_clipping_range()
        self._plotter.render()
        if window := self._plotter.render_window:
            window.SetWindowName(self._title)

    @property
    def _title(self) -> str:
        scene = self._scene
        return f"terrainwind: {scene.options.quantity} at {scene.height:g} m, wind from {scene.flow_case.direction:g} degrees - {scene.site.name}"

    def _follow_ground(self, more_stretch: float) -> None:
        """Raise the camera with the exaggeration, which would lift high ground out of sight."""
        site, camera = self._scene.site, self._plotter.camera
        rise = np.array([0, 0, more_stretch * float(site.ground(*site.grid(12)).mean())])
        camera.position, camera.focal_point = camera.position + rise, camera.focal_point + rise

    def _add_controls(self) -> None:
        column = Panel(self._plotter)
        column.add_text(_KEY_HELP, TEXT - 2)
        self._layers: dict[str, TickBox] = {}
        for layer in (*(each for each in reversed(LAYERS) if each not in _BESIDE), *_BESIDE):
            title, beside = _LAYER_TITLES.get(layer, layer.capitalize()), _BESIDE.get(layer, "")
            toggle = partial(self._toggle, layer)
            self._layers[layer] = TickBox(column, title, toggle, self._layers.get(beside))
        column.add_text("Layers")
        self._quantities = {
            name: TickBox(column, quantity.title, partial(self.change, quantity=name))
            for name, quantity in reversed(QUANTITIES.items())
        }
        column.add_text("Quantity")
        self._sliders = {
            name: Slider(column, text, RANGES[name], step, partial(self._slide, name))
            for name, (text, step) in _SLIDERS.items()
        }

    def _add_keys(self) -> None:
        actions = {
            "Left": partial(self._turn, -DIRECTION_KEY_STEP),
            "Right": partial(self._turn, DIRECTION_KEY_STEP),
            "Down": partial(self._raise, -HEIGHT_KEY_STEP),
            "Up": partial(self._raise, HEIGHT_KEY_STEP),
            "r": self._reset_view,
            **{
                str(number): partial(self.change, quantity=name)
                for number, name in enumerate(QUANTITIES, 1)
            },
        }
        for key, action in actions.items():
            self._plotter.clear_events_for_key(key)
            self._plotter.add_key_event(key, lambda action=action: action())
        # VTK's own keys would turn on stereo with 3, and undo the view with r.
        events = self._plotter.iren
        assert events is not None
        events.interactor.RemoveObservers("CharEvent")
        self._plotter.add_key_event("q", lambda: events.terminate_app())

    def _show_choices(self) -> None:
        scene, options = self._scene, self._scene.options
        values = {
            "direction": scene.flow_case.direction,
            "height": scene.height,
            "exaggeration": scene.exaggeration,
            "slice_offset": options.slice_offset,
            "slice_angle": options.slice_angle,
        }
        for name, slider in self._sliders.items():
            slider.show(values[name])
        for name, box in self._quantities.items():
            box.show(name == options.quantity)
        for name, box in self._layers.items():
            box.show(name in options.layers)

    def _slide(self, name: str, value: float) -> None:
        """Apply a slider's value. Moving the slice also shows it."""
        shown = {"slice"} if name.startswith("slice") else set()
        self.change(layers={*self._scene.options.layers, *shown}, **{name: value})

    def _toggle(self, layer: str) -> None:
        self.change(layers=set(self._scene.options.layers) ^ {layer})

    def _turn(self, degrees: float) -> None:
        self.change(direction=(self._scene.flow_case.direction + degrees) % 360)

    def _raise(self, metres: float) -> None:
        self.change(height=float(np.clip(self._scene.height + metres, *RANGES["height"])))

    def _reset_view(self) -> None:
        self._painter.reset_camera()
        self._plotter.render()


class Panel:
    """The column of controls on the left, which is filled from the bottom up."""

    def __init__(self, plotter: pv.Plotter) -> None:
        self.plotter, self._top = plotter, 10
        corners = np.array([[0, 0, 0], [WIDTH, 0, 0], [WIDTH, 1e4, 0], [0, 1e4, 0]])
        mapper, backdrop = vtkPolyDataMapper2D(), vtkActor2D()
        mapper.SetInputData(pv.PolyData(corners, [4, 0, 1, 2, 3]))
        backdrop.SetMapper(mapper)
        backdrop.GetProperty().SetColor(0.94, 0.95, 0.96)
        plotter.renderer.AddViewProp(backdrop)

    def new_row(self, height: int) -> int:
        """Add a row of this height, and return its lower edge."""
        self._top += height
        return self._top - height

    def add_text(self, text: str, size: int = TEXT + 1) -> None:
        height = round(1.25 * size) * (text.count("\n") + 1) + 14
        add_label(self.plotter, text, (LEFT, self.new_row(height) + 2), size)


class Slider:
    """A labelled slider. It calls `chosen` with a multiple of `step` when its knob is let go."""

    def __init__(
        self,
        panel: Panel,
        text: str,
        limits: tuple[float, float],
        step: float,
        chosen: Callable[[float], None],
    ) -> None:
        self._text, self._step, y = text, step, panel.new_row(SLIDER_ROW) + 10
        self._label = add_label(panel.plotter, "", (LEFT, y + 11), TEXT)
        widget = panel.plotter.add_slider_widget(lambda _: None, limits, color=ACCENT)
        self._knob = knob = widget.GetRepresentation()
        for end, x in (
            (knob.GetPoint1Coordinate(), LEFT),
            (knob.GetPoint2Coordinate(), WIDTH - LEFT),
        ):
            end.SetCoordinateSystemToDisplay()
            end.SetValue(x, y)
        knob.ShowSliderLabelOff()
        knob.SetEndCapLength(0)
        knob.SetTubeWidth(0.005)
        knob.SetSliderLength(0.008)
        knob.SetSliderWidth(0.013)
        knob.GetTubeProperty().SetColor(0.7, 0.74, 0.78)
        widget.SetAnimationModeToJump()
        widget.AddObserver("InteractionEvent", lambda *_: self._set_label(self._rounded))
        widget.AddObserver("EndInteractionEvent", lambda *_: chosen(self._rounded))

    @property
    def _rounded(self) -> float:
        return round(self._step * round(self._knob.GetValue() / self._step), 6) + 0.0

    def show(self, value: float) -> None:
        self._knob.SetValue(value)
        self._set_label(value)

    def _set_label(self, value: float) -> None:
        self._label.input = self._text.format(value)


class TickBox:
    def __init__(
        self, panel: Panel, text: str, clicked: Callable[[], None], beside: TickBox | None = None
    ) -> None:
        self._y: int = beside._y if beside else panel.new_row(ROW)
        x = SECOND_COLUMN if beside else LEFT
        add_label(panel.plotter, text, (x + BOX + 8, self._y), TEXT)
        self._widget = panel.plotter.add_checkbox_button_widget(
            lambda _: clicked(),
            position=(x, self._y),
            size=BOX,
            border_size=1,
            color_on=ACCENT,
            color_off="white",
            background_color=INK,
        )

    def show(self, ticked: bool) -> None:
        self._widget.GetRepresentation().SetState(int(ticked))
