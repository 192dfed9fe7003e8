"""The `Scene` class: a case in 3D, as datasets, in a window or in a file."""

import copy
from collections.abc import Callable
from os import PathLike
from pathlib import Path
from typing import Any

import pyvista as pv

from terrainwind.errors import InputError
from terrainwind.view import graphics
from terrainwind.view.options import LAYERS, SceneOptions, require_names, require_picture
from terrainwind.view.scene.layers import SceneLayers
from terrainwind.view.scene.painter import SceneRenderer
from terrainwind.view.scene.saving import save_scene
from terrainwind.view.scene.window import Window
from terrainwind.view.site import SiteView


class Scene:
    """Terrain, flow, wakes and turbines in one wind. `Case.scene` makes one."""

    def __init__(
        self,
        site_for: Callable[[float | None], SiteView],
        options: SceneOptions,
        refuse_input: Callable[[Path], None],
    ) -> None:
        self._layers, self._refuse_input = SceneLayers(site_for, options), refuse_input

    def dataset(self, layer: str) -> pv.DataSet:
        """Return the named layer, shown or not, in the case's coordinates. It needs no OpenGL."""
        require_names("layer", [layer], LAYERS)
        return self._layers.dataset(layer).copy()

    def plotter(self, **options: Any) -> pv.Plotter:
        """A new plotter that holds the scene, with an actor named after each layer in it.

        The options are those of `pyvista.Plotter`.
        """
        graphics.require_opengl()
        return SceneRenderer(self._layers, pv.Plotter(**options)).plotter

    def show(self) -> None:
        """Open the window with its controls, and return when it is closed."""
        graphics.require_screen()
        Window(copy.copy(self._layers)).run()

    def save(self, path: str | PathLike[str], size: tuple[int, int] | None = None) -> Path:
        """Write a picture, or an animation of drifting particles. It needs no screen.

        Args:
            path: A `.png` for a picture, or a `.gif` or `.webp` for an animation.
            size: The width and the height in pixels, each from 320 to 4096.
        """
        path = Path(path)
        require_picture(path)
        self._refuse_input(path)
        if size and not all(320 <= pixels <= 4096 for pixels in size):
            raise InputError("A picture's width and height must be from 320 to 4096 pixels.")
        save_scene(self._layers, path, size)
        return path
