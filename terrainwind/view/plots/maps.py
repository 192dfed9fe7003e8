"""Maps from above, which need no graphics drivers."""

from typing import Any, NamedTuple

import numpy as np
import shapely
from matplotlib import patheffects
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from terrainwind._arrays import Array
from terrainwind.energy.conditions import SiteConditions, sector_blend, site_conditions
from terrainwind.flow.field import horizontal_speed
from terrainwind.flow.mesh import downwind
from terrainwind.formats.shapes.features import single_parts
from terrainwind.siting.sited_farm import SitedFarm
from terrainwind.turbine.types import Layout
from terrainwind.view.options import CABLE_COLOUR, INK, RECEPTOR_COLOUR, ROAD_COLOUR, WAKE_COLOUR
from terrainwind.view.quantities import OUTLIERS, QUANTITIES, SPEED
from terrainwind.view.site import PicturedSite, Snapshot
from terrainwind.wind.air import SEA_LEVEL_DENSITY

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


CELLS = 200


class ResourceMaps(NamedTuple):
    """On the site's grid, at its commonest hub height."""

    mean_speed: Array
    power_density: Array
    """W/m2, at the case's air density."""
    conditions: SiteConditions


def resource_of(site: PicturedSite) -> ResourceMaps:
    (x, y), climate = site.grid(CELLS), site.whole_climate
    positions = Layout.of(x.ravel(), y.ravel(), site.hub_height)
    speeds, cubes = climate.moments_at(*positions.hubs)
    step = site.assessment.conditions_step if site.assessment else 360.0
    blend, groups = sector_blend(site.field, climate, np.flatnonzero(speeds.any(axis=1)), step)
    mean_speed, mean_cube = np.zeros((2, positions.size))
    for part in blend.portions(positions.size):
        speed_up = horizontal_speed(site.field.sample(*positions.take(part).hubs, blend))
        mean_speed[part] = (speeds[groups, part] * speed_up).sum(axis=0)
        mean_cube[part] = (cubes[groups, part] * speed_up**3).sum(axis=0)
    parts = climate.parts_per_sector(step)
    density = site.assessment and site.assessment.density
    air = density(site.ground(x, y) + site.hub_height) if density else SEA_LEVEL_DENSITY
    diameter = site.diameters[site.layout.hub_height == site.hub_height].max()
    conditions = site_conditions(
        site.field, climate, positions, np.full(positions.size, diameter), step
    )
    return ResourceMaps(
        mean_speed.reshape(x.shape) / parts,
        air / 2 * mean_cube.reshape(x.shape) / parts,
        SiteConditions(*(part.reshape(x.shape) for part in conditions)),
    )


WAKE_CELLS = 420


def layout_map(site: PicturedSite, resource: ResourceMaps) -> Figure:
    count = site.layout.size
    label = f"Mean wind speed {site.hub_height:g} m above ground, without wakes (m/s)"
    title = f"Layout of {count} turbine{'s' * (count != 1)}"
    figure, axes = _single_map(site, resource.mean_speed, label, title)
    if site.sited:
        axes.autoscale(False)
        mark_roads_and_cables(axes, site.sited)
        mark_receptors(axes, site.sited)
    add_legend(axes)
    return figure


def wake_map(shot: Snapshot) -> Figure:
    site, (x, y) = shot.site, shot.site.grid(WAKE_CELLS)
    speed = QUANTITIES[SPEED].values(shot, x, y, np.full(x.shape, site.hub_height))
    label = f"Wind speed {site.hub_height:g} m above ground (m/s)"
    title = f"Wakes in a wind from {shot.direction:g}° at {shot.speed:.3g} m/s{shot.in_air}"
    figure, axes = _single_map(site, speed, label, title)
    _arrow(axes, "wind", shot.frame.direction + 180, 36)
    add_legend(axes)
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
    mark_turbines(axes, site)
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
    mark_region(axes, site)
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
    axes.annotate(text, corner, (x, -54), "axes fraction", path_effects=HALO, **place)
