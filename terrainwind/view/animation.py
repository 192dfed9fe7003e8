"""Particles drifting over the ground, as the frames of a loop."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path

import numpy as np
from PIL import Image

from terrainwind._arrays import Array
from terrainwind.view import datasets, tracers
from terrainwind.view.painter import WAKE_COLOUR, Painter

FRAMES = datasets.PARTICLE_STEPS
MILLISECONDS_PER_FRAME = 60
DRIFTERS = 1500
TAIL = 3
"""Steps that a particle trails behind it."""


def _tails(points: Array, shown: Array, frame: int, every: int) -> list[Array]:
    """A particle sets out on each path every so many frames, each path at its own time."""
    step, path = np.indices(shown[TAIL:].shape)
    heads = np.argwhere(((step - frame + 7 * path) % every == 0) & shown[TAIL:] & shown[:-TAIL])
    return [points[first : first + TAIL + 1, number] for first, number in heads]


def frames(painter: Painter) -> Iterator[Array]:
    content, plotter = painter.content, painter.plotter
    site, shot = content.site, content.shot
    swarms = [(tracers.drifters(shot, content.height, DRIFTERS, FRAMES), FRAMES, "white")]
    if site.layout.size:
        swarms.append((datasets.wake_paths(shot)[0], FRAMES // 4, WAKE_COLOUR))
    tracks = [datasets.positions(site, paths) for paths, _, _ in swarms]
    for frame in range(FRAMES):
        for (paths, every, colour), points in zip(swarms, tracks, strict=True):
            name, tails = (
                f"{colour} swarm",
                datasets.lines(_tails(points, paths.shown, frame, every)),
            )
            plotter.remove_actor(name, render=False)
            if tails.n_points:
                style = {"color": colour, "line_width": 1.8, "lighting": False}
                actor = plotter.add_mesh(
                    tails, name=name, reset_camera=False, render=False, **style
                )
                actor.scale = 1, 1, content.exaggeration
        plotter.render()
        yield plotter.screenshot()


def save_animation(painter: Painter, path: Path) -> None:
    images = [Image.fromarray(frame) for frame in frames(painter)]
    if path.suffix.lower() == ".gif":
        # One palette and no dither, so that the still ground neither flickers nor takes room.
        palette = images[0].quantize(255)
        images = [image.quantize(palette=palette, dither=Image.Dither.NONE) for image in images]
    images[0].save(
        path, save_all=True, append_images=images[1:], duration=MILLISECONDS_PER_FRAME, loop=0
    )
