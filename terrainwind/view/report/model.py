"""The report's rotatable 3D view, as a plotly figure. No text of the user's goes into it."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
import plotly.graph_objects as go

from terrainwind._arrays import Array
from terrainwind.flow.frame import downwind
from terrainwind.view import datasets
from terrainwind.view.content import Content
from terrainwind.view.quantities import DEFICIT, QUANTITIES, SPEED

CELLS = 170
MOST_WAKE_FACES = 70_000
MOST_SOLID_TURBINES = 400
"""Beyond so many, the markers at their hubs are all that could be seen."""


def figure_of(content: Content) -> Any:
    site, shot, height = content.site, content.shot, content.height
    # From the picture's corner, as single precision cannot resolve a blade at a UTM northing.
    origin = np.append(site.corners[0], 0)

    def columns(points: Array) -> dict[str, Array]:
        return dict(zip("xyz", (points - origin).astype(np.float32).T.copy(), strict=True))

    def curves(pieces: Sequence[Array], name: str, colour: str, width: float) -> Any:
        gap = np.full((1, 3), np.nan)
        points = np.concatenate([part for piece in pieces for part in (piece, gap)])
        line = {"color": colour, "width": width}
        return go.Scatter3d(**columns(points), mode="lines", line=line, name=name, hoverinfo="skip")

    def solid(surface: Any, name: str, colour: str, opacity: float) -> Any:
        faces = dict(zip("ijk", surface.regular_faces.astype(np.uint32).T.copy(), strict=True))
        style = {"color": colour, "opacity": opacity, "hoverinfo": "skip", "showlegend": True}
        return go.Mesh3d(**columns(surface.points), **faces, name=name, **style)

    x, y = site.grid(CELLS)
    ground = site.ground(x, y)
    speed = QUANTITIES[SPEED].values(shot, x, y, np.full(x.shape, height))
    ticks = QUANTITIES[SPEED].ticks(speed)
    hubs = np.column_stack([*site.layout[:2], site.ground(*site.layout[:2]) + site.layout[2]])
    traces = [
        go.Surface(
            x=x[:, 0] - origin[0],
            y=y[0] - origin[1],
            z=ground.T.astype(np.float32),
            surfacecolor=speed.T.astype(np.float32),
            colorscale="Viridis",
            cmin=ticks[0],
            cmax=ticks[-1],
            colorbar={
                "title": {"text": f"Speed {height:g} m above ground (m/s)", "side": "right"},
                "len": 0.7,
                "thickness": 14,
            },
            lighting={"ambient": 0.6, "diffuse": 0.6, "specular": 0},
            contours={axis: {"highlight": False} for axis in "xyz"},
            hovertemplate="Ground at %{z:.0f} m<extra></extra>",
        ),
        curves(datasets.streamline_points(shot, height), "Streamlines", "white", 2),
        curves(datasets.boundary_points(site), "Boundary", "#1c2530", 3),
        go.Scatter3d(
            **columns(hubs),
            mode="markers",
            marker={"size": 2.5, "color": "white", "line": {"color": "#1c2530", "width": 1}},
            text=[f"Turbine {number}" for number in range(1, len(hubs) + 1)],
            hoverinfo="text",
            showlegend=False,
        ),
    ]
    if site.layout.size <= MOST_SOLID_TURBINES:
        traces.append(solid(content.dataset("turbines"), "Turbines", "#f4f4f4", 1))
    level = datasets.WAKE_LEVELS[0]
    if (wakes := content.dataset("wakes")).n_points:
        outer = wakes.clip_scalar(scalars=DEFICIT, value=level + 1).triangulate()
        if outer.n_cells > MOST_WAKE_FACES:
            outer = outer.decimate(1 - MOST_WAKE_FACES / outer.n_cells)
        traces.append(solid(outer, f"Wakes, over {level:g}% of the speed", "#ff5a36", 0.35))
    return go.Figure(traces, _layout(content, ground))


def _layout(content: Content, ground: Array) -> dict[str, Any]:
    site = content.site
    low, high = ground.min() - 1, ground.max() + site.ceiling
    sizes = np.append(site.extent, content.exaggeration * (high - low)) / site.extent.max()
    east, north = downwind(90 * round(content.shot.frame.direction / 90) + 100)
    plain = {"showspikes": False, "showbackground": False, "gridcolor": "#d5dbe1", "nticks": 5}
    return {
        "template": "none",
        "margin": dict.fromkeys("lrtb", 0),
        "font": {"family": "system-ui, sans-serif", "color": "#1c2530"},
        "legend": {"orientation": "h", "x": 0, "y": 1, "bgcolor": "#c3ccd5"},
        "scene": {
            "xaxis": {**plain, "title": "East (m)", "range": [0, site.extent[0]]},
            "yaxis": {**plain, "title": "North (m)", "range": [0, site.extent[1]]},
            "zaxis": {**plain, "title": "Elevation (m)", "range": [low, high], "nticks": 3},
            "aspectratio": dict(zip("xyz", 1.6 * sizes, strict=True)),
            "camera": {
                "eye": {"x": 1.95 * east, "y": 1.95 * north, "z": 1.3},
                "center": {"x": 0, "y": 0, "z": -0.3},
            },
        },
    }
