"""What stands on a map: turbines, masts, receptors, roads and cables."""

from __future__ import annotations

from typing import Any

import numpy as np
import shapely
from matplotlib import patheffects
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection

from terrainwind.formats.shapes.features import single_parts
from terrainwind.siting.sited_farm import SitedFarm
from terrainwind.view.palette import CABLE_COLOUR, INK, RECEPTOR_COLOUR, ROAD_COLOUR, WAKE_COLOUR
from terrainwind.view.site import PicturedSite

MOST_NUMBERED, MOST_NAMED = 250, 40
HALO = [patheffects.withStroke(linewidth=2.2, foreground="white")]
_MARKERS = "o^sDvP"
_NAME: dict[str, Any] = {
    "textcoords": "offset points",
    "parse_math": False,
    "ha": "center",
    "path_effects": HALO,
}


def mark_region(axes: Axes, site: PicturedSite) -> None:
    for ring in shapely.get_rings(shapely.get_parts(site.region)):
        axes.plot(*ring.xy, color="black", linewidth=1, linestyle="--", path_effects=HALO)


def mark_receptors(axes: Axes, farm: SitedFarm) -> None:
    if (at := farm.plan.receptors) is None:
        return
    few = at.size <= MOST_NAMED
    style: dict[str, Any] = {"marker": "p", "edgecolors": "black", "linewidths": 0.7, "zorder": 3}
    axes.scatter(at.x, at.y, 60 if few else 14, RECEPTOR_COLOUR, label="Receptor", **style)
    for name, x, y in zip(at.name, at.x, at.y, strict=True) if few else ():
        axes.annotate(name, (x, y), (0, -13), fontsize=8, **_NAME)


def mark_roads_and_cables(axes: Axes, farm: SitedFarm) -> None:
    def draw(lines: list[np.ndarray], label: str, colour: str, width: float) -> None:
        if lines:
            plans = [each[:, :2] for each in lines]
            axes.add_collection(LineCollection(plans, colors=colour, linewidths=width, label=label))

    if plan := farm.plan.roads:
        parts = [each.boundary if each.area else each for each in single_parts(plan.access)]
        coordinates = [
            shapely.get_coordinates(line) for each in parts for line in single_parts(each)
        ]
        draw([each for each in coordinates if len(each) > 1], "Existing road", INK, 1.8)
        if entries := [each[0] for each in coordinates if len(each) == 1]:
            x, y = np.transpose(entries)
            axes.scatter(
                x, y, 70, ROAD_COLOUR, marker="X", edgecolors="black", label="Entry", zorder=3
            )
    draw([each.line for each in farm.roads], "New road", ROAD_COLOUR, 2.2)
    draw([each.line for each in farm.cables], "Cable", CABLE_COLOUR, 1.1)
    if cables := farm.plan.cables:
        x, y = cables.substation
        axes.scatter(
            x, y, 60, CABLE_COLOUR, marker="s", edgecolors="black", label="Substation", zorder=3
        )


def add_legend(axes: Axes) -> None:
    _, labels = axes.get_legend_handles_labels()
    axes.figure.legend(loc="outside lower center", ncols=min(len(labels), 5), frameon=False)


def mark_turbines(axes: Axes, site: PicturedSite) -> None:
    layout = site.layout
    heights = np.unique(layout.hub_height)
    groups = {f"{height:g} m hub": layout.hub_height == height for height in heights}
    if len(groups) > len(_MARKERS):
        groups = {f"{heights[0]:.0f} to {heights[-1]:.0f} m hubs": layout.hub_height > 0}
    few = layout.size <= 60
    for (name, members), marker in zip(groups.items(), _MARKERS, strict=False):
        axes.scatter(
            layout.x[members],
            layout.y[members],
            48 if few else 14,
            "white",
            marker=marker,
            edgecolors="black",
            linewidths=1 if few else 0.6,
            label=name,
            zorder=3,
        )
    if masts := site.stations:
        x, y = np.transpose([(each.x, each.y) for each in masts])
        axes.scatter(x, y, 110, WAKE_COLOUR, marker="*", edgecolors="black", label="Mast", zorder=3)
    for mast in masts if len(masts) > 1 else ():
        axes.annotate(mast.name, (mast.x, mast.y), (0, -14), fontsize=9, **_NAME)
    if layout.size <= MOST_NUMBERED:
        style: dict[str, Any] = {"textcoords": "offset points", "fontsize": 8 if few else 5.5}
        for number, position in enumerate(zip(layout.x, layout.y, strict=True), 1):
            offset = (4, 4) if few else (2, 2)
            axes.annotate(str(number), position, offset, path_effects=HALO, **style)
