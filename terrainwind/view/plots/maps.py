"""Maps from above, which need no graphics drivers."""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from terrainwind._arrays import Array
from terrainwind.flow.frame import downwind
from terrainwind.view.plots import marks
from terrainwind.view.plots.resource import ResourceMaps
from terrainwind.view.quantities import OUTLIERS, QUANTITIES, SPEED
from terrainwind.view.site import PicturedSite
from terrainwind.view.snapshot import Snapshot

WAKE_CELLS = 420


def layout_map(site: PicturedSite, resource: ResourceMaps) -> Figure:
    count = site.layout.size
    label = f"Mean wind speed {site.hub_height:g} m above ground, without wakes (m/s)"
    title = f"Layout of {count} turbine{'s' * (count != 1)}"
    figure, axes = _single_map(site, resource.mean_speed, label, title)
    if site.sited:
        axes.autoscale(False)
        marks.mark_roads_and_cables(axes, site.sited)
        marks.mark_receptors(axes, site.sited)
    marks.add_legend(axes)
    return figure


def wake_map(shot: Snapshot) -> Figure:
    site, (x, y) = shot.site, shot.site.grid(WAKE_CELLS)
    speed = QUANTITIES[SPEED].values(shot, x, y, np.full(x.shape, site.hub_height))
    label = f"Wind speed {site.hub_height:g} m above ground (m/s)"
    title = f"Wakes in a wind from {shot.direction:g}° at {shot.speed:.3g} m/s{shot.in_air}"
    figure, axes = _single_map(site, speed, label, title)
    _arrow(axes, "wind", shot.frame.direction + 180, 36)
    marks.add_legend(axes)
    return figure


def resource_maps(site: PicturedSite, resource: ResourceMaps) -> Figure:
    conditions = resource.conditions
    panels = {
        "Power density (W/m²)": (resource.power_density, "viridis"),
        "Turbulence intensity (%)": (100 * conditions.turbulence_intensity, "cividis"),
        "Inflow angle, up or down (°)": (conditions.inflow_angle, "magma_r"),
        "Shear exponent": (conditions.shear, "magma_r"),
    }
    figure = Figure(figsize=(11, 9.5), dpi=130, layout="compressed")
    figure.suptitle(f"{site.hub_height:g} m above ground, without wakes")
    # Maps of a site that runs north to south stand in a row, and are too narrow for titles.
    narrow = site.extent[0] < site.extent[1] / 2
    grid = figure.subplots(*((1, 4) if narrow else (2, 2)), sharex=True, sharey=True)
    for axes, (title, (values, colours)) in zip(grid.flat, panels.items(), strict=True):
        _paint(axes, site, values, colours, title if narrow else "")
        axes.scatter(
            site.layout.x, site.layout.y, 12, "white", edgecolors="black", linewidths=0.6, zorder=3
        )
        axes.set_title("" if narrow else title)
        axes.label_outer()
    return figure


def _single_map(site: PicturedSite, values: Array, label: str, title: str) -> tuple[Figure, Axes]:
    figure = Figure(figsize=(9, 8), dpi=130, layout="compressed")
    axes = figure.subplots()
    _paint(axes, site, values, "viridis", label)
    marks.mark_turbines(axes, site)
    _arrow(axes, "N", site.field.north, -26)
    axes.set_title("\n".join(filter(None, [title, site.caveat])))
    return figure, axes


def _paint(axes: Axes, site: PicturedSite, values: Array, colours: str, label: str) -> None:
    low, high = np.percentile(values, [OUTLIERS, 100 - OUTLIERS])
    # On flat ground the values differ by rounding alone, which must not be given colours.
    lacking = max(0.02 * abs(high) - (high - low), 0 if high else 1)
    (west, south), (east, north) = site.corners[[0, -1]]
    image = axes.imshow(
        values.T,
        colours,
        origin="lower",
        extent=(west, east, south, north),
        vmin=low - (lacking / 2 if low else 0),
        vmax=high + lacking / 2,
        interpolation="bilinear",
    )
    axes.figure.colorbar(image, ax=axes, label=label, extend="neither" if lacking else "both")
    if site.relief > 1:
        x, y = site.grid(240)
        style: dict[str, Any] = {"colors": "black", "linewidths": 0.4, "alpha": 0.5}
        contours = axes.contour(x, y, site.ground(x, y), 8, **style)
        if label:
            axes.clabel(contours, list(contours.levels)[::2], fmt="%.0f m", fontsize=7)
    marks.mark_region(axes, site)
    crs = site.field.terrain.crs
    axes.set(xlabel=f"x (m{f', {crs}' if crs and len(crs) < 20 else ''})", ylabel="y (m)")
    ticks = 2 if site.extent[0] < site.extent[1] / 2 else 6 if label else 4
    axes.ticklabel_format(useOffset=False, style="plain")
    axes.xaxis.set_major_locator(MaxNLocator(ticks, steps=[1, 2, 5, 10]))


def _arrow(axes: Axes, text: str, bearing: float, x: float) -> None:
    """In an upper corner: `x` points from the left edge, or from the right if negative."""
    east, north = downwind(bearing + 180)
    corner = float(x < 0), 1.0
    box = {"boxstyle": "rarrow,pad=0.3", "facecolor": "white", "alpha": 0.85, "linewidth": 0.6}
    place: dict[str, Any] = {"textcoords": "offset points", "ha": "center", "va": "center"}
    angle = float(np.degrees(np.arctan2(north, east)))
    axes.annotate(" " * 6, corner, (x, -26), "axes fraction", rotation=angle, bbox=box, **place)
    axes.annotate(text, corner, (x, -54), "axes fraction", path_effects=marks.HALO, **place)
