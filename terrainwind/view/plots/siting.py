"""Maps of noise, flicker, roads and cables, and charts of the checks and the costs."""

from collections.abc import Sequence

import numpy as np
import shapely
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import LightSource
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, PercentFormatter

from terrainwind._arrays import Array
from terrainwind.formats.stored.summary import SuitabilityFigures, TradeFigures
from terrainwind.siting.neighbours.maps import LevelMap
from terrainwind.siting.sited_farm import SitedFarm
from terrainwind.terrain.receptors import NOISE_SPEEDS, PERIODS
from terrainwind.view.options import ACCENT, INK, WAKE_COLOUR
from terrainwind.view.plots.charts import subplots
from terrainwind.view.plots.maps import (
    add_legend,
    format_map,
    mark_receptors,
    mark_roads_and_cables,
    mark_turbines,
)
from terrainwind.view.site import SiteView

RELIEF_CELLS = 300
NOISE_PANELS, NOISE_SPEEDS_SHOWN = 3, 14


def siting_maps(site: SiteView) -> dict[str, Figure]:
    """Draw those maps of noise, flicker, and roads and cables that the case has inputs for."""
    farm, figures = site.sited, {}
    if farm and farm.noise and farm.noise_map and (at := farm.plan.receptors):
        period, speed = farm.critical_noise
        title = f"Noise{farm.noise.in_words([period], [speed])[0]}"
        label = f"Sound level {at.usual_height:g} m above ground, downwind of every turbine (dB(A))"
        figures["noise"] = _level_map(site, farm, farm.noise_map, title, label)
    if farm and farm.flicker_map:
        label = "Hours a year, in the worst case"
        figures["flicker"] = _level_map(site, farm, farm.flicker_map, "Shadow flicker", label)
    if farm and farm.visibility:
        figures["visibility"] = _visibility_map(site, farm, farm.visibility.map())
    if farm and (farm.plan.roads or farm.plan.cables):
        figures["works"] = _roads_and_cables_map(site, farm)
    return figures


def _hillshade(
    site: SiteView, low: Array, high: Array, title: str, has_labels: bool = True
) -> tuple[Figure, Axes]:
    figure, axes = subplots((9, 8.4), layout="compressed")
    extent = low[0], high[0], low[1], high[1]
    x, y = np.meshgrid(*np.linspace(low, high, RELIEF_CELLS).T)
    ground, (dx, dy) = site.ground(x, y), (high - low) / RELIEF_CELLS
    shade = LightSource(315, 45).hillshade(ground[::-1], dx=dx, dy=dy)
    if np.ptp(ground) > 1:
        axes.imshow(shade, "gray", extent=extent, vmin=-1.5, vmax=1, interpolation="bilinear")
        axes.contour(x, y, ground, 12, colors="black", linewidths=0.3, alpha=0.4)
    axes.set(xlim=extent[:2], ylim=extent[2:], aspect=1, xlabel="x (m)", ylabel="y (m)")
    axes.set_title(site.titled(title))
    format_map(axes, site, 5)
    mark_turbines(axes, site, has_labels)
    return figure, axes


def _level_map(site: SiteView, farm: SitedFarm, found: LevelMap, title: str, label: str) -> Figure:
    x, y, values, contours = found
    corners = np.array([x, y])
    figure, axes = _hillshade(site, corners[:, 0, 0], corners[:, -1, -1], title)
    if levels := [each.level for each in contours]:
        colours = colormaps["YlOrRd"](np.linspace(0.15, 0.9, len(levels)))
        top = max(float(values.max()), levels[-1] + 1)
        bands = axes.contourf(x, y, values, [*levels, top], colors=colours, alpha=0.6)
        axes.contour(x, y, values, levels, colors=INK, linewidths=0.5)
        figure.colorbar(bands, ax=axes, label=label, ticks=levels, shrink=0.7)
    mark_receptors(axes, farm)
    add_legend(axes)
    return figure


def _visibility_map(site: SiteView, farm: SitedFarm, found: LevelMap) -> Figure:
    corners, count = np.array([found.x, found.y]), farm.layout.take(farm.own).size
    title = "Zone of theoretical visibility, over bare ground"
    figure, axes = _hillshade(site, corners[:, 0, 0], corners[:, -1, -1], title, has_labels=False)
    seen = np.where(found.values > 0, found.values, np.nan)
    colours = colormaps["YlOrRd"].resampled(max(count, 2))
    cells = axes.pcolormesh(
        found.x, found.y, seen, vmin=0.5, vmax=count + 0.5, cmap=colours, alpha=0.65
    )
    ticks = MaxNLocator(integer=True, min_n_ticks=1)
    figure.colorbar(cells, ax=axes, label="Blade tips seen", ticks=ticks, shrink=0.7)
    mark_receptors(axes, farm)
    add_legend(axes)
    return figure


def _roads_and_cables_map(site: SiteView, farm: SitedFarm) -> Figure:
    lines = [each.line[:, :2] for each in farm.roads + farm.cables]
    points = np.vstack([shapely.get_coordinates(site.region), farm.layout.xy, *lines])
    margin = 0.06 * np.ptp(points, axis=0).max()
    title = " and ".join(name for name in ("roads", "cables") if getattr(farm.plan, name))
    figure, axes = _hillshade(
        site, points.min(axis=0) - margin, points.max(axis=0) + margin, title.capitalize()
    )
    mark_roads_and_cables(axes, farm)
    add_legend(axes)
    return figure


def noise_chart(farm: SitedFarm) -> Figure | None:
    """Draw the noise by wind speed, at the receptors with the least margin without curtailment."""
    at, noise, free = farm.plan.receptors, farm.noise, farm.uncurtailed.noise
    if not (at and noise and free and noise.varies[1]):
        return None
    worst = np.argsort(-free.excess.max(axis=(1, 2)), kind="stable")[:NOISE_PANELS]
    figure, grid = subplots(
        (11, 6), len(PERIODS), len(worst), sharex=True, sharey=True, squeeze=False
    )
    lines = {
        "Limit": (noise.limit, INK, "-"),
        "Uncurtailed": (free.total, WAKE_COLOUR, "--"),
        "Noise": (noise.total, ACCENT, "o-"),
        "Existing turbines": (noise.existing, "grey", ":"),
    }
    for (period, column), axes in np.ndenumerate(grid):
        for label, (levels, colour, style) in lines.items():
            own = levels[worst[column], period, :NOISE_SPEEDS_SHOWN]
            if (is_heard := np.isfinite(own) & (own > 0)).any():
                speeds, own = NOISE_SPEEDS[: len(own)], np.where(is_heard, own, np.nan)
                axes.plot(speeds, own, style, color=colour, label=label, markersize=3)
        axes.set_title(
            f"{at.name[worst[column]]}, by {PERIODS[period]}", fontsize=10, parse_math=False
        )
        axes.grid(alpha=0.3)
    height = farm.plan.acoustics.wind_height
    figure.supxlabel(
        f"Wind speed {f'standardized to {height:g} m' if height else 'at the hub'} (m/s)",
        fontsize=10,
    )
    figure.supylabel("dB(A)", fontsize=10)
    grid[0, 0].legend(fontsize=8)
    return figure


def turbulence_chart(farm: SitedFarm, rows: Sequence[SuitabilityFigures]) -> Figure:
    """Draw each turbine's effective turbulence as a share of its class's limit, by speed."""
    figure, axes = subplots((11, 3.8))
    exposure = farm.loads.exposure
    shares, named = farm.loads.effective / exposure.limit, set()
    for n in (each["turbine"] - 1 for each in rows):
        name, colour = ("Over it", WAKE_COLOUR) if shares[n].max() > 1 else ("Within it", ACCENT)
        axes.plot(
            exposure.speed[n], shares[n], color=colour, lw=1, label=name * (name not in named)
        )
        named.add(name)
    axes.axhline(1, color=INK, label="The class's limit")
    axes.set(xlabel="Speed at the hub (m/s)", ylabel="Share of the limit")
    axes.set_title("Effective turbulence of each turbine, with wakes")
    axes.yaxis.set_major_formatter(PercentFormatter(1, 0))
    axes.grid(alpha=0.3)
    figure.legend(loc="outside right upper", frameon=False)
    return figure


def count_chart(rows: Sequence[TradeFigures], currency: str) -> Figure:
    """Draw the LCOE and the P50 against the number of turbines."""
    figure, panels = subplots((11, 3.8), 1, 2)
    table = [(each["turbines"], each["lcoe"], each["p50_mwh"]) for each in rows]
    count, *columns = np.array(table, float).T
    titles = f"LCOE ({currency} per MWh)", "P50 (MWh a year)"
    for axes, values, title in zip(panels, columns, titles, strict=True):
        axes.plot(count, values, color=ACCENT, marker="o")
        axes.set_xlabel("New turbines")
        axes.set_title(title, parse_math=False)
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))
        axes.ticklabel_format(axis="y", useOffset=False, style="plain")
        axes.grid(alpha=0.3)
    return figure
