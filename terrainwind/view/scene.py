"""The `Scene` class: a case in 3D, as datasets, in a window or in a file."""

from __future__ import annotations

import copy
from collections.abc import Callable
from os import PathLike
from pathlib import Path
from typing import Any

import pyvista as pv

from terrainwind._files import replacing
from terrainwind.errors import InputError
from terrainwind.view import graphics
from terrainwind.view.content import Content
from terrainwind.view.options import ANIMATIONS, LAYERS, require_names, require_picture
from terrainwind.view.painter import Painter

PICTURE_SIZE, ANIMATION_SIZE = (1600, 1000), (1024, 640)


class Scene:
    """Terrain, flow, wakes and turbines in one wind. `Case.scene` makes one."""

    def __init__(
        self, content: Content, refuse_input: Callable[[Path], None] | None = None
    ) -> None:
        self._content, self._refuse_input = content, refuse_input

    def dataset(self, layer: str) -> pv.DataSet:
        """One layer, shown or not, in the case's coordinates. It needs no OpenGL."""
        require_names("layer", [layer], LAYERS)
        return self._content.dataset(layer).copy()

    def plotter(self, **options: Any) -> pv.Plotter:
        """A new plotter that holds the scene, with an actor named after each layer in it.

        The options are those of `pyvista.Plotter`.
        """
        return self._painter(self._content, **options).plotter

    def show(self) -> None:
        """Open the window with its controls, and return when it is closed."""
        from terrainwind.view.window import Window

        graphics.require_screen()
        Window(copy.copy(self._content)).run()

    def save(self, path: str | PathLike[str], size: tuple[int, int] | None = None) -> Path:
        """Write a .png, or a .gif or .webp of drifting particles. It needs no screen."""
        from terrainwind.view.animation import save_animation

        path, content = Path(path), self._content
        require_picture(path)
        if self._refuse_input:
            self._refuse_input(path)
        if size and not all(320 <= pixels <= 4096 for pixels in size):
            raise InputError("A picture's width and height must be from 320 to 4096 pixels.")
        moves = path.suffix.lower() in ANIMATIONS
        if moves:
            content = copy.copy(content)
            content.change(
                layers=set(content.options.layers) - {"streamlines", "wakes", "particles"}
            )
        size = size or (ANIMATION_SIZE if moves else PICTURE_SIZE)
        # VTK warns of a missing X server even when it goes on to render without one.
        with pv.vtk_verbosity("error"), replacing(path) as scratch:
            painter = self._painter(content, off_screen=True, window_size=list(size))
            try:
                if moves:
                    wakes = {"wakes", "particles"} & set(self._content.options.layers)
                    save_animation(painter, scratch, bool(wakes))
                else:
                    painter.supersample()
                    painter.plotter.screenshot(scratch)
            finally:
                painter.plotter.close()
        return path

    @staticmethod
    def _painter(content: Content, **options: Any) -> Painter:
        graphics.require_opengl()
        return Painter(content, pv.Plotter(**options))
