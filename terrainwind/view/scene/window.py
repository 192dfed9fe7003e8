"""The interactive window: a scene, and the controls and keys that change it."""

from __future__ import annotations

from functools import partial
from typing import Unpack, cast

import numpy as np
import pyvista as pv

from terrainwind.errors import InputError, RunError
from terrainwind.view.options import LAYERS, RANGES, SceneChanges
from terrainwind.view.quantities import QUANTITIES
from terrainwind.view.scene import panel
from terrainwind.view.scene.layers import SceneLayers
from terrainwind.view.scene.painter import Painter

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
_KEYS = "Arrow keys: direction and height\n1 to 6: quantity    r: reset the view\nq: close"


class Window:
    def __init__(self, scene: SceneLayers) -> None:
        self._scene = scene
        if (assessment := scene.site.assessment) and not assessment.disc_solver:
            # This samples the flow of every direction for the wakes, once and not at each turn.
            assessment.search_model()
        self._plotter = pv.Plotter(window_size=list(SIZE), off_screen=False)
        self._painter = Painter(scene, self._plotter, panel.WIDTH)
        self._plotter.enable_terrain_style(mouse_wheel_zooms=True, shift_pans=True)
        self._add_controls()
        self._add_keys()
        self._show_choices()

    def run(self) -> None:
        self._plotter.show(title=self._title)

    def change(self, **choices: Unpack[SceneChanges]) -> None:
        scene, problem = self._scene, None
        stretch, direction = scene.exaggeration, choices.get("direction")
        site = scene.site
        if direction is not None and (
            site.has_discs or len(site.field.unsolved(np.array([direction])))
        ):
            self._painter.say(f"Solving the flow from {direction:g}°...")
            self._plotter.render()
        try:
            scene.change(**choices)
        except (InputError, RunError, OSError) as error:
            problem = str(error).replace(". ", ".\n")
        self._painter.paint()
        if problem:
            self._painter.say(problem)
        self._follow_ground(scene.exaggeration - stretch)
        self._show_choices()
        self._plotter.reset_camera_clipping_range()
        self._plotter.render()
        if window := self._plotter.render_window:
            window.SetWindowName(self._title)

    @property
    def _title(self) -> str:
        scene = self._scene
        return f"terrainwind: {scene.options.quantity} at {scene.height:g} m, wind from {scene.shot.direction:g} degrees - {scene.site.name}"

    def _follow_ground(self, more_stretch: float) -> None:
        """Stretching lifts high ground out of sight, unless the camera rises with it."""
        site, camera = self._scene.site, self._plotter.camera
        rise = np.array([0, 0, more_stretch * float(site.ground(*site.grid(12)).mean())])
        camera.position, camera.focal_point = camera.position + rise, camera.focal_point + rise

    def _add_controls(self) -> None:
        column = panel.Panel(self._plotter)
        column.add_text(_KEYS, panel.TEXT - 2)
        self._layers: dict[str, panel.TickBox] = {}
        for layer in (*(each for each in reversed(LAYERS) if each not in _BESIDE), *_BESIDE):
            title, beside = _LAYER_TITLES.get(layer, layer.capitalize()), _BESIDE.get(layer, "")
            toggle = partial(self._toggle, layer)
            self._layers[layer] = panel.TickBox(column, title, toggle, self._layers.get(beside))
        column.add_text("Layers")
        self._quantities = {
            name: panel.TickBox(column, quantity.title, partial(self.change, quantity=name))
            for name, quantity in reversed(QUANTITIES.items())
        }
        column.add_text("Quantity")
        self._sliders = {
            name: panel.Slider(column, text, RANGES[name], step, partial(self._slide, name))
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
            "direction": scene.shot.direction,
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
        """Moving the slice also shows it."""
        shown = {"slice"} if name.startswith("slice") else set()
        changes = {name: value, "layers": {*self._scene.options.layers, *shown}}
        self.change(**cast(SceneChanges, changes))

    def _toggle(self, layer: str) -> None:
        self.change(layers=set(self._scene.options.layers) ^ {layer})

    def _turn(self, degrees: float) -> None:
        self.change(direction=(self._scene.shot.direction + degrees) % 360)

    def _raise(self, metres: float) -> None:
        self.change(height=float(np.clip(self._scene.height + metres, *RANGES["height"])))

    def _reset_view(self) -> None:
        self._painter.aim()
        self._plotter.render()
