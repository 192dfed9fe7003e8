"""Maps from above, which need no graphics drivers."""

from __future__ import annotations

from typing import Any

import numpy as np
import shapely
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from terrainwind._arrays import Array
from terrainwind.view.snapshot import Snapshot

CELLS = 240
_MARKERS = "o^sDvP"


def layout_map(shot: Snapshot, region: Any) -> Figure:
    x, y = shot.grid(CELLS)
    label = f"Mean wind speed {shot.hub_height:g} m above ground, without wakes (m/s)"
    return _map(
        shot, region, x, y, shot.mean_speed(x, y), label, f"Layout of {shot.layout.size} turbines"
    )


def wake_map(shot: Snapshot, region: Any) -> Figure:
    x, y = shot.grid(CELLS)
    speed = shot.wind(x, y, shot.hub_height).speed * (1 - shot.deficit(x, y, shot.hub_height))
    title = f"Wakes in a wind from {shot.direction:g}° at {shot.speed:.3g} m/s"
    return _map(
        shot, region, x, y, speed, f"Wind speed {shot.hub_height:g} m above ground (m/s)", title
    )


def _map(
    shot: Snapshot, region: Any, x: Array, y: Array, values: Array, label: str, title: str
) -> Figure:
    figure = Figure(figsize=(9, 8), dpi=130, layout="compressed")
    axes = figure.subplots()
    middle, half = (values.max() + values.min()) / 2, max(np.ptp(values) / 2, 0.05)
    extent = x.min(), x.max(), y.min(), y.max()
    image = axes.imshow(
        values.T,
        origin="lower",
        extent=extent,
        vmin=middle - half,
        vmax=middle + half,
        interpolation="bilinear",
    )
    figure.colorbar(image, label=label)
    ground = shot.ground(x, y)
    if np.ptp(ground) > 1:
        contours = axes.contour(x, y, ground, 8, colors="black", linewidths=0.4, alpha=0.55)
        axes.clabel(contours, list(contours.levels)[::2], fmt="%.0f m", fontsize=7)
    for ring in shapely.get_rings(shapely.get_parts(region)):
        axes.plot(*ring.xy, color="white", linewidth=1.4, linestyle="--")
    _mark_turbines(axes, shot)
    crs = shot.assessment.around.field.terrain.crs
    axes.set(
        title=title, xlabel=f"x (m{f', {crs}' if crs and len(crs) < 20 else ''})", ylabel="y (m)"
    )
    axes.ticklabel_format(useOffset=False, style="plain")
    axes.xaxis.set_major_locator(MaxNLocator(6))
    return figure


def _mark_turbines(axes: Axes, shot: Snapshot) -> None:
    layout = shot.layout
    heights = np.unique(layout.hub_height)
    groups = {f"{height:g} m hub": layout.hub_height == height for height in heights}
    if len(groups) > len(_MARKERS):
        groups = {f"{heights[0]:.0f} to {heights[-1]:.0f} m hubs": layout.hub_height > 0}
    for (name, members), marker in zip(groups.items(), _MARKERS, strict=False):
        axes.scatter(
            layout.x[members],
            layout.y[members],
            48,
            "white",
            marker=marker,
            edgecolors="black",
            label=name,
            zorder=3,
        )
    for number, position in enumerate(zip(layout.x, layout.y, strict=True), 1):
        box = {"boxstyle": "round,pad=0.12", "facecolor": "white", "alpha": 0.75, "linewidth": 0}
        axes.annotate(
            str(number), position, (5, 5), textcoords="offset points", fontsize=7, bbox=box
        )
    axes.figure.legend(loc="outside lower center", ncols=len(groups), frameon=False)
