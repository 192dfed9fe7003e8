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
from terrainwind.siting.neighbours.maps import Contour, LevelMap
from terrainwind.siting.sited_farm import SitedFarm
from terrainwind.view.options import ACCENT, INK, WAKE_COLOUR
from terrainwind.view.plots.maps import (
    add_legend,
    mark_receptors,
    mark_region,
    mark_roads_and_cables,
    mark_turbines,
)
from terrainwind.view.site import PicturedSite

RELIEF_CELLS = 300


def level_maps(site: PicturedSite) -> tuple[LevelMap | None, LevelMap | None]:
    """Return the maps of noise and of flicker. The farm keeps them, once they are worked out."""
    return (site.sited.noise_map, site.sited.flicker_map) if site.sited else (None, None)


def siting_maps(site: PicturedSite) -> dict[str, Figure]:
    """Draw the maps of the siting that the case has the inputs for."""
    farm, figures, (noise, flicker) = site.sited, {}, level_maps(site)
    if farm and noise and (at := farm.plan.receptors):
        label = f"Sound level {at.usual_height:g} m above ground, downwind of every turbine (dB(A))"
        figures["noise"] = _level_map(site, farm, noise, farm.noise_contours, "Noise", label)
    if farm and flicker:
        label, contours = "Hours a year, in the worst case", farm.flicker_contours
        figures["flicker"] = _level_map(site, farm, flicker, contours, "Shadow flicker", label)
    if farm and (farm.plan.roads or farm.plan.cables):
        figures["works"] = _roads_and_cables_map(site, farm)
    return figures


def _relief(site: PicturedSite, low: Array, high: Array, title: str) -> tuple[Figure, Axes]:
    figure = Figure(figsize=(9, 8.4), dpi=130, layout="compressed")
    axes, extent = figure.subplots(), (low[0], high[0], low[1], high[1])
    x, y = np.meshgrid(*(np.linspace(*ends, RELIEF_CELLS) for ends in zip(low, high, strict=True)))
    ground, (dx, dy) = site.ground(x, y), (high - low) / RELIEF_CELLS
    shade = LightSource(315, 45).hillshade(ground[::-1], dx=dx, dy=dy)
    if np.ptp(ground) > 1:
        axes.imshow(shade, "gray", extent=extent, vmin=-1.5, vmax=1, interpolation="bilinear")
        axes.contour(x, y, ground, 12, colors="black", linewidths=0.3, alpha=0.4)
    axes.set(
        xlim=extent[:2], ylim=extent[2:], aspect=1, xlabel="x (m)", ylabel="y (m)", title=title
    )
    axes.ticklabel_format(useOffset=False, style="plain")
    axes.xaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
    mark_region(axes, site)
    mark_turbines(axes, site)
    return figure, axes


def _level_map(
    site: PicturedSite,
    farm: SitedFarm,
    found: LevelMap,
    contours: Sequence[Contour],
    title: str,
    label: str,
) -> Figure:
    corners = np.array([found.x, found.y])
    figure, axes = _relief(site, corners[:, 0, 0], corners[:, -1, -1], title)
    if levels := [each.level for each in contours]:
        colours = colormaps["YlOrRd"](np.linspace(0.15, 0.9, len(levels)))
        top = max(float(found.values.max()), levels[-1] + 1)
        bands = axes.contourf(*found, [*levels, top], colors=colours, alpha=0.6)
        axes.contour(*found, levels, colors=INK, linewidths=0.5)
        figure.colorbar(bands, ax=axes, label=label, ticks=levels, shrink=0.7)
    mark_receptors(axes, farm)
    add_legend(axes)
    return figure


def _roads_and_cables_map(site: PicturedSite, farm: SitedFarm) -> Figure:
    lines = [*(each.line for each in farm.roads), *(each.line for each in farm.cables)]
    points = np.vstack(
        [shapely.get_coordinates(site.region), farm.layout.xy, *(each[:, :2] for each in lines)]
    )
    margin = 0.06 * np.ptp(points, axis=0).max()
    title = " and ".join(name for name in ("roads", "cables") if getattr(farm.plan, name))
    figure, axes = _relief(
        site, points.min(axis=0) - margin, points.max(axis=0) + margin, title.capitalize()
    )
    mark_roads_and_cables(axes, farm)
    add_legend(axes)
    return figure


def turbulence_chart(farm: SitedFarm, rows: Sequence[SuitabilityFigures]) -> Figure:
    """Each turbine's effective turbulence over its class's, at each speed of the check."""
    figure = Figure(figsize=(11, 3.8), dpi=130, layout="constrained")
    axes, exposure = figure.subplots(), farm.loads.exposure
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
    figure = Figure(figsize=(11, 3.8), dpi=130, layout="constrained")
    count, *columns = np.array(
        [(each["turbines"], each["lcoe"], each["p50_mwh"]) for each in rows], float
    ).T
    titles = f"LCOE ({currency} per MWh)", "P50 (MWh a year)"
    for axes, values, title in zip(figure.subplots(1, 2), columns, titles, strict=True):
        axes.plot(count, values, color=ACCENT, marker="o")
        axes.set_xlabel("New turbines")
        axes.set_title(title, parse_math=False)
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))
        axes.ticklabel_format(axis="y", useOffset=False, style="plain")
        axes.grid(alpha=0.3)
    return figure
