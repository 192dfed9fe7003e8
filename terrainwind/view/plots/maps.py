"""Maps of the layout, the wakes and the wind resource, and the marks that all maps share."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import shapely
from matplotlib import patheffects
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from numpy.typing import ArrayLike

from terrainwind._arrays import Array
from terrainwind.energy.conditions import SiteConditions, sector_blend, site_conditions
from terrainwind.flow.field import horizontal_speed
from terrainwind.flow.mesh import downwind
from terrainwind.formats.shapes.features import single_parts
from terrainwind.siting.sited_farm import SitedFarm
from terrainwind.turbine.types import Layout
from terrainwind.view.options import CABLE_COLOUR, INK, RECEPTOR_COLOUR, ROAD_COLOUR, WAKE_COLOUR
from terrainwind.view.plots.charts import subplots
from terrainwind.view.quantities import OUTLIERS
from terrainwind.view.site import FlowCase, SiteView
from terrainwind.wind.air import SEA_LEVEL_DENSITY

MAX_NUMBERED, MAX_NAMED = 250, 40
MAX_LABEL = 14
"""Characters. Long names differ at their ends."""
HALO = [patheffects.withStroke(linewidth=2.2, foreground="white")]
_COLOURS = "red", "orange", "magenta", "cyan", "brown", "pink", "black"
_MARKERS = "o^sDvP"
WAKE_CELLS = 420
POINTS_PER_CELL, RESOURCE_CELLS = 1.5, (80, 200)
"""A map of the resource has so many points to a cell of the flow, within those bounds."""


class ResourceMaps(NamedTuple):
    """The wind resource without wakes on the picture's grid, at the commonest hub height."""

    mean_speed: Array
    power_density: Array
    """W/m2, at the case's air density."""
    conditions: SiteConditions


def resource_of(site: SiteView) -> ResourceMaps:
    cells = POINTS_PER_CELL * site.extent.max() / site.field.flows[0].resolution
    (x, y), climate = site.grid(int(np.clip(cells, *RESOURCE_CELLS))), site.whole_climate
    positions = Layout.of(x.ravel(), y.ravel(), site.hub_height)
    speeds, cubes = climate.moments_at(*positions.hubs)
    step = site.assessment.conditions_step if site.assessment else 360.0
    blend, groups = sector_blend(site.field, climate, np.flatnonzero(speeds.any(axis=1)), step)
    mean_speed, mean_cube = np.zeros((2, positions.size))
    for part in blend.chunks(positions.size):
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


def layout_map(site: SiteView, resource: ResourceMaps) -> Figure:
    count, existing = int(np.sum(~site.is_existing)), int(np.sum(site.is_existing))
    label = f"Mean wind speed {site.hub_height:g} m above ground, without wakes (m/s)"
    title = f"Layout of {count} turbine{'s' * (count != 1)}"
    title += f", beside {existing} that exist{'s' * (existing == 1)}" if existing else ""
    figure, axes = _single_map(site, resource.mean_speed, label, title)
    if site.sited:
        axes.autoscale(False)
        mark_roads_and_cables(axes, site.sited)
        mark_receptors(axes, site.sited)
    add_legend(axes)
    return figure


def changes_map(site: SiteView, resource: ResourceMaps, others: Mapping[str, Array]) -> Figure:
    """Draw where other layouts differ. Each is `[turbine, from or to, 2]`, with NaN for neither."""
    label = f"Mean wind speed {site.hub_height:g} m above ground, without wakes (m/s)"
    figure, axes = _single_map(site, resource.mean_speed, label, "Where the layouts differ")
    for (name, moves), colour in zip(others.items(), _COLOURS, strict=False):
        changed = moves[~(np.hypot(*np.diff(moves, axis=1)[:, 0].T) < 0.5)]
        axes.plot(*changed.T[:2], color=colour, linewidth=1.2)
        # A legend leaves out a label that begins with _, and reads $ as mathematics.
        text = " " + name.replace("$", r"\$")
        _mark(axes, changed[:, 1], 48, colour, "D", label=text)
        if len(removed := changed[np.isnan(changed[:, 1, 0]), 0]):
            _mark(axes, removed, 110, colour, "X", label=f"Not in{text}")
    add_legend(axes)
    return figure


def wake_map(flow_case: FlowCase) -> Figure:
    site, (x, y) = flow_case.site, flow_case.site.grid(WAKE_CELLS)
    speed = flow_case.waked_wind(x, y, site.hub_height).speed
    label = f"Wind speed {site.hub_height:g} m above ground (m/s)"
    title = f"Wakes in a wind from {flow_case.direction:g}° at {flow_case.speed:.3g} m/s{flow_case.in_air}"
    figure, axes = _single_map(site, speed, label, title)
    _arrow(axes, "wind", flow_case.frame.direction + 180, 36)
    add_legend(axes)
    return figure


def resource_maps(site: SiteView, resource: ResourceMaps) -> Figure:
    conditions = resource.conditions
    panels = {
        "Power density (W/m²)": (resource.power_density, "viridis"),
        "Turbulence intensity (%)": (100 * conditions.turbulence_intensity, "cividis"),
        "Inflow angle, up or down (°)": (conditions.inflow_angle, "magma_r"),
        "Shear exponent": (conditions.shear, "magma_r"),
    }
    # Maps of a site that runs north to south stand in a row, and are too narrow for titles.
    narrow = site.extent[0] < site.extent[1] / 2
    shape = (1, 4) if narrow else (2, 2)
    figure, grid = subplots((11, 9.5), *shape, layout="compressed", sharex=True, sharey=True)
    figure.suptitle(site.titled(f"{site.hub_height:g} m above ground, without wakes"))
    for axes, (title, (values, colours)) in zip(grid.flat, panels.items(), strict=True):
        _draw_field(axes, site, values, colours, title if narrow else "")
        _mark(axes, site.layout.xy, 12, "white", "o", linewidths=0.6)
        axes.set_title("" if narrow else title)
        axes.label_outer()
    return figure


def _single_map(site: SiteView, values: Array, label: str, title: str) -> tuple[Figure, Axes]:
    figure, axes = subplots((9, 8), layout="compressed")
    _draw_field(axes, site, values, "viridis", label)
    mark_turbines(axes, site)
    _arrow(axes, "N", site.field.north, -26)
    axes.set_title(site.titled(title))
    return figure, axes


def _draw_field(axes: Axes, site: SiteView, values: Array, colours: str, label: str) -> None:
    low, high = np.percentile(values, [OUTLIERS, 100 - OUTLIERS])
    # On flat ground the values differ by rounding alone, which must not be given colours.
    widening = max(0.02 * abs(high) - (high - low), 0 if high else 1)
    (west, south), (east, north) = site.corners[[0, -1]]
    image = axes.imshow(
        values.T,
        colours,
        origin="lower",
        extent=(west, east, south, north),
        vmin=low - (widening / 2 if low else 0),
        vmax=high + widening / 2,
        interpolation="spline16",
    )
    axes.figure.colorbar(image, ax=axes, label=label, extend="neither" if widening else "both")
    if site.relief > 1:
        x, y = site.grid(240)
        contours = axes.contour(
            x, y, site.ground(x, y), 8, colors="black", linewidths=0.4, alpha=0.5
        )
        if label:
            axes.clabel(contours, list(contours.levels)[::2], fmt="%.0f m", fontsize=7)
    format_map(axes, site, 2 if site.extent[0] < site.extent[1] / 2 else 6 if label else 4)
    crs = site.field.terrain.crs
    axes.set(xlabel=f"x (m{f', {crs}' if crs and len(crs) < 20 else ''})", ylabel="y (m)")


def _arrow(axes: Axes, text: str, bearing: float, x: float) -> None:
    """Draw an arrow at the top, `x` points from the left edge, or from the right if negative."""
    east, north = downwind(bearing + 180)
    corner = float(x < 0), 1.0
    box = {"boxstyle": "rarrow,pad=0.3", "facecolor": "white", "alpha": 0.85, "linewidth": 0.6}
    place = {"xycoords": "axes fraction", "ha": "center", "va": "center"}
    angle = float(np.degrees(np.arctan2(north, east)))
    _write(axes, " " * 6, corner, (x, -26), rotation=angle, bbox=box, **place)
    _write(axes, text, corner, (x, -54), **place)


def format_map(axes: Axes, site: SiteView, ticks: int) -> None:
    """Draw the site's boundary, and write coordinates in full at up to so many x ticks."""
    for ring in shapely.get_rings(shapely.get_parts(site.region)):
        axes.plot(*ring.xy, color="black", linewidth=1, linestyle="--", path_effects=HALO)
    axes.ticklabel_format(useOffset=False, style="plain")
    axes.xaxis.set_major_locator(MaxNLocator(ticks, steps=[1, 2, 5, 10]))


def mark_turbines(axes: Axes, site: SiteView, has_labels: bool = True) -> None:
    """Mark the turbines by hub height, with their names, and the masts."""
    layout, few = site.layout, has_labels and site.layout.size <= 60
    own = ~site.is_existing
    heights = np.unique(layout.hub_height[own])
    groups = {f"{height:g} m hub": own & (layout.hub_height == height) for height in heights}
    if len(groups) > len(_MARKERS):
        groups = {f"{heights[0]:.0f} to {heights[-1]:.0f} m hubs": own}
    size, edge, offset, font = (48, 1, 4, 8) if few else (14, 0.6, 2, 5.5)
    for (name, members), marker in zip(groups.items(), _MARKERS, strict=False):
        _mark(axes, layout.xy[members], size, "white", marker, label=name, linewidths=edge)
    if not own.all():
        _mark(axes, layout.xy[~own], size // 2, "grey", "o", label="Existing", linewidths=edge)
    if masts := site.stations:
        _mark(axes, [(each.x, each.y) for each in masts], 110, WAKE_COLOUR, "*", label="Mast")
    for mast in masts if len(masts) > 1 else ():
        _write(axes, mast.name, (mast.x, mast.y), (0, -14), fontsize=9, ha="center")
    for label, place in (
        zip(site.labels, layout.xy, strict=True)
        if has_labels and layout.size <= MAX_NUMBERED
        else ()
    ):
        short = label if len(label) <= MAX_LABEL else f"…{label[1 - MAX_LABEL :]}"
        _write(axes, short, place, (offset, offset), fontsize=font)


def mark_receptors(axes: Axes, farm: SitedFarm) -> None:
    if (at := farm.plan.receptors) is None:
        return
    places, few = np.column_stack([at.x, at.y]), at.size <= MAX_NAMED
    _mark(axes, places, 60 if few else 14, RECEPTOR_COLOUR, "p", label="Receptor", linewidths=0.7)
    for name, place in zip(at.name, places, strict=True) if few else ():
        _write(axes, name, place, (0, -13), fontsize=8, ha="center")


def mark_roads_and_cables(axes: Axes, farm: SitedFarm) -> None:
    def draw(lines: list[Array], label: str, colour: str, width: float) -> None:
        if plans := [each[:, :2] for each in lines]:
            axes.add_collection(LineCollection(plans, colors=colour, linewidths=width, label=label))

    if plan := farm.plan.roads:
        parts = [each.boundary if each.area else each for each in single_parts(plan.access)]
        access = [shapely.get_coordinates(line) for each in parts for line in single_parts(each)]
        draw([each for each in access if len(each) > 1], "Existing road", INK, 1.8)
        if entries := [each[0] for each in access if len(each) == 1]:
            _mark(axes, entries, 70, ROAD_COLOUR, "X", label="Entry")
    draw([each.line for each in farm.roads], "New road", ROAD_COLOUR, 2.2)
    draw([each.line for each in farm.cables], "Cable", CABLE_COLOUR, 1.1)
    if cables := farm.plan.cables:
        _mark(axes, [cables.substation], 60, CABLE_COLOUR, "s", label="Substation")


def add_legend(axes: Axes) -> None:
    _, labels = axes.get_legend_handles_labels()
    axes.figure.legend(loc="outside lower center", ncols=min(len(labels), 5), frameon=False)


def _mark(axes: Axes, xy: ArrayLike, size: int, colour: str, marker: str, **style: Any) -> None:
    x, y = np.transpose(xy)
    axes.scatter(x, y, size, colour, marker=marker, edgecolors="black", zorder=3, **style)


def _write(axes: Axes, text: str, xy: Any, offset: tuple[float, float], **style: Any) -> None:
    """Write `offset` points from a place. A user's name may hold a $, so math is off."""
    axes.annotate(
        text, xy, offset, textcoords="offset points", parse_math=False, path_effects=HALO, **style
    )
