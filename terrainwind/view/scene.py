"""The 3D picture of terrain, flow, wakes and turbines."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import numpy as np
import pyvista as pv

from terrainwind.flow.frame import downwind
from terrainwind.view import datasets
from terrainwind.view.snapshot import Snapshot

WAKE_LEVEL = 0.1
SIZE = (1600, 1000)


def render_scene(shot: Snapshot, path: Path) -> None:
    # VTK warns of a missing X server even when it goes on to render without one.
    with pv.vtk_verbosity("error"):
        _render(shot, path)


def _render(shot: Snapshot, path: Path) -> None:
    ground = datasets.terrain(shot)
    # Single-precision graphics cannot resolve a blade at a UTM northing.
    centre = np.array(ground.center)

    def centred(dataset: Any) -> Any:
        return dataset.translate(-centre)

    plotter: Any = pv.Plotter(off_screen=True, lighting="none", window_size=list(SIZE))
    plotter.set_background("white")
    speed = ground[datasets.SPEED]
    bar = {
        "title": f"Free wind speed {shot.hub_height:g} m above ground (m/s)\n",
        "position_x": 0.58,
        "position_y": 0.02,
        "width": 0.38,
        "height": 0.075,
        "fmt": "%.1f",
        "color": "black",
        "title_font_size": 20,
        "label_font_size": 18,
    }
    limits = max(speed.min() - 0.05, 0), speed.max() + 0.05
    plotter.add_mesh(
        centred(ground),
        cmap="viridis",
        clim=limits,
        smooth_shading=True,
        ambient=0.1,
        diffuse=0.85,
        scalar_bar_args=bar,
    )
    plotter.add_mesh(
        centred(datasets.streamlines(shot)),
        color="white",
        line_width=1.3,
        opacity=0.7,
        lighting=False,
    )
    wakes = datasets.wakes(shot).contour([WAKE_LEVEL], datasets.DEFICIT)
    if wakes.n_points:
        plotter.add_mesh(
            centred(wakes), color="#ff5d3a", opacity=0.33, smooth_shading=True, ambient=0.4
        )
    plotter.add_mesh(centred(datasets.turbines(shot)), color="white", ambient=0.45)
    caption = (
        f"Wind from {shot.direction:g}° at {shot.speed:.3g} m/s. Red: wakes, where over "
        f"{WAKE_LEVEL:.0%} of the speed is lost."
    )
    plotter.add_text(caption, position=(20, SIZE[1] - 45), font_size=11, color="black")
    plotter.add_axes(xlabel="E", ylabel="N", zlabel="up", color="black")
    _aim(plotter, shot, ground.length)
    plotter.enable_anti_aliasing("ssaa")
    plotter.screenshot(path)
    plotter.close()


def _aim(plotter: Any, shot: Snapshot, size: float) -> None:
    """From the side of the site that lets the wind blow most nearly from left to right."""
    east, north = downwind(90 * round(shot.direction / 90) - 90 + 12)
    eye = 1.0 * size * np.array([east, north, 0.72]) * [-1, -1, 1]
    plotter.camera_position = [tuple(eye), (0, 0, -0.085 * size), (0, 0, 1)]
    plotter.add_light(pv.Light(position=(-size, -size / 3, 0.8 * size), intensity=0.85))
    plotter.add_light(pv.Light(light_type="headlight", intensity=0.3))
