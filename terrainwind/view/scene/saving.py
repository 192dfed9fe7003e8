"""A scene as a picture or an animation in a file."""

from __future__ import annotations

import copy
from pathlib import Path

import pyvista as pv

from terrainwind._files import replacing
from terrainwind.view import graphics
from terrainwind.view.options import ANIMATIONS
from terrainwind.view.scene.animation import save_animation
from terrainwind.view.scene.layers import SceneLayers
from terrainwind.view.scene.painter import Painter

PICTURE_SIZE, ANIMATION_SIZE = (1600, 1000), (1024, 640)


def save_scene(scene: SceneLayers, path: Path, size: tuple[int, int] | None = None) -> None:
    graphics.require_opengl()
    moves, layers = path.suffix.lower() in ANIMATIONS, set(scene.options.layers)
    if moves:
        scene = copy.copy(scene)
        scene.change(layers=layers - {"streamlines", "wakes", "particles"})
    size = size or (ANIMATION_SIZE if moves else PICTURE_SIZE)
    # VTK warns of a missing X server even when it goes on to render without one.
    with pv.vtk_verbosity("error"), replacing(path) as scratch:
        painter = Painter(scene, pv.Plotter(off_screen=True, window_size=list(size)))
        try:
            if moves:
                save_animation(painter, scratch, bool({"wakes", "particles"} & layers))
            else:
                painter.supersample()
                painter.plotter.screenshot(scratch)
        finally:
            painter.plotter.close()
