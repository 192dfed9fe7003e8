"""A scene as a picture or an animation in a file."""

import copy
from collections.abc import Iterator
from contextlib import closing
from pathlib import Path

import numpy as np
import pyvista as pv
from PIL import Image

from terrainwind._arrays import Array
from terrainwind._files import replacing
from terrainwind.view import graphics
from terrainwind.view.options import ANIMATIONS, WAKE_COLOUR
from terrainwind.view.scene import datasets, tracers
from terrainwind.view.scene.layers import SceneLayers
from terrainwind.view.scene.painter import SceneRenderer

FRAMES = datasets.PARTICLE_STEPS
MILLISECONDS_PER_FRAME = 60
AMBIENT_PARTICLES = 2000
TAIL = 2
"""Steps that a particle trails behind it."""

PICTURE_SIZE, ANIMATION_SIZE = (1600, 1000), (1024, 640)


def save_scene(scene: SceneLayers, path: Path, size: tuple[int, int] | None = None) -> None:
    graphics.require_opengl()
    is_animated, layers = path.suffix.lower() in ANIMATIONS, set(scene.options.layers)
    if is_animated:
        scene = copy.copy(scene)
        scene.change(layers=layers - {"streamlines", "wakes", "particles"})
    size = size or (ANIMATION_SIZE if is_animated else PICTURE_SIZE)
    # VTK warns of a missing X server even when it goes on to render without one.
    with (
        pv.vtk_verbosity("error"),
        replacing(path) as scratch,
        closing(pv.Plotter(off_screen=True, window_size=list(size))) as plotter,
    ):
        painter = SceneRenderer(scene, plotter)
        if is_animated:
            _save_animation(painter, scratch, bool({"wakes", "particles"} & layers))
        else:
            painter.supersample()
            plotter.screenshot(scratch)


def _save_animation(painter: SceneRenderer, path: Path, with_wakes: bool) -> None:
    images = [Image.fromarray(frame) for frame in _frames(painter, with_wakes)]
    if path.suffix.lower() == ".gif":
        # One palette and no dither, so that the still ground neither flickers nor takes room.
        palette = images[0].quantize(255, Image.Quantize.MAXCOVERAGE)
        images = [image.quantize(palette=palette, dither=Image.Dither.NONE) for image in images]
    images[0].save(
        path, save_all=True, append_images=images[1:], duration=MILLISECONDS_PER_FRAME, loop=0
    )


def _frames(painter: SceneRenderer, with_wakes: bool) -> Iterator[Array]:
    scene, plotter = painter.scene, painter.plotter
    site, flow_case = scene.site, scene.flow_case
    ambient = tracers.ambient_particles(flow_case, scene.height, AMBIENT_PARTICLES, FRAMES)
    by_colour = {painter.line_colour: ambient}
    caption = f"Particles set out {scene.height:g} m above ground."
    if with_wakes and site.layout.size:
        by_colour[WAKE_COLOUR], _ = datasets.wake_paths(flow_case)
        caption += " The red ones have passed a rotor."
    painter.caption.input = painter.describe(caption)
    tracks = [site.points(paths.x, paths.y, paths.height) for paths in by_colour.values()]
    for frame in range(FRAMES):
        for (colour, paths), points in zip(by_colour.items(), tracks, strict=True):
            plotter.remove_actor(colour, render=False)
            if (tails := datasets.lines(_tails(points, paths.shown, frame))).n_points:
                painter.add(tails, colour, color=colour, line_width=1.2, lighting=False)
        plotter.render()
        yield np.asarray(plotter.screenshot())


def _tails(points: Array, shown: Array, frame: int) -> list[Array]:
    """Return the tails in one frame. Each path has one particle, which starts in its own frame."""
    step, path = np.indices(shown[TAIL:].shape)
    heads = np.argwhere((step == (frame + 7 * path) % FRAMES) & shown[TAIL:] & shown[:-TAIL])
    return [points[first : first + TAIL + 1, number] for first, number in heads]
