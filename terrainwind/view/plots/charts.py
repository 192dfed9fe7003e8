"""Charts of the wind climate, and of how flows, meshes and searches converged."""

import io
import math
import warnings
from collections.abc import Iterable, Mapping, Sequence
from itertools import pairwise
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from matplotlib.projections import PolarAxes
from matplotlib.ticker import MaxNLocator, PercentFormatter
from matplotlib.typing import ColorType

from terrainwind._arrays import Array
from terrainwind.flow.solution import RESIDUALS, Convergence, FlowKey
from terrainwind.formats.stored.studies import ConvergenceStudy
from terrainwind.formats.stored.summary import SectorFigures
from terrainwind.optimize.budget import Improvement
from terrainwind.view.options import ACCENT, WAKE_COLOUR
from terrainwind.wind.climate import Climate

DPI = 130
SPEED_CLASSES = (0, 4, 7, 10, 13, 16)
"""The lower edges of the wind rose's speed classes, in m/s."""
MAX_PETALS = 36
_OBJECTIVES = {
    "aep_mwh": "Annual energy (MWh)",
    "p90_mwh": "P90, before blockage (MWh)",
    "cost_per_kw": "Cost per kW of mean power",
    "lcoe": "Cost per MWh, with estimated roads and cables",
}

_SETTINGS = {
    "cell_size": "Cells over the site (m)",
    "layers": "Layers",
    "margin": "Margin (m)",
    "directions": "Solved directions",
}


def subplots(
    size: tuple[float, float], *shape: int, layout: Any = "constrained", **options: Any
) -> tuple[Figure, Any]:
    """Return a figure and its axes as pyplot's `subplots` does, but without a window."""
    figure = Figure(figsize=size, dpi=DPI, layout=layout)
    return figure, figure.subplots(*shape, **options)


def png(figure: Figure) -> bytes:
    out = io.BytesIO()
    with warnings.catch_warnings():
        # A user's name in a script that the font lacks is a box here, and whole in the tables.
        warnings.filterwarnings(
            "ignore", "Glyph .* missing from|Matplotlib currently does not support"
        )
        figure.savefig(out, format="png", bbox_inches="tight")
    return out.getvalue()


def wind_roses(climate: Climate, sectors: Sequence[SectorFigures]) -> Figure:
    """Draw the roses of the wind's frequency and speed, and of the farm's energy."""
    figure, (wind, energy) = subplots((11, 5.2), 1, 2, subplot_kw={"projection": "polar"})
    directions, petal = climate.directions, np.arange(len(climate.directions))
    if len(directions) > MAX_PETALS:
        petal = np.round(directions * MAX_PETALS / 360).astype(int) % MAX_PETALS
        directions = np.arange(MAX_PETALS) * 360 / MAX_PETALS
    angles = np.radians(directions)
    width = 0.92 * min(np.diff(angles, append=angles[0] + 2 * np.pi).min(), np.pi / 6)

    def stack(axes: PolarAxes, layers: Mapping[str, Array], colours: Iterable[ColorType]) -> None:
        below = np.zeros(len(angles))
        for (label, values), colour in zip(layers.items(), colours, strict=True):
            heights = np.bincount(petal, values, len(angles))
            if heights.any():
                axes.bar(angles, heights, width, below, color=colour, label=label, zorder=2)
            below = below + heights
        axes.set(theta_zero_location="N", theta_direction=-1)
        axes.set_thetagrids(range(0, 360, 45), ["N", "NE", "E", "SE", "S", "SW", "W", "NW"])
        rings = MaxNLocator(5, steps=[1, 2, 5, 10]).tick_values(0, below.max())
        axes.set_yticks([ring for ring in rings if 0 < ring < 0.93 * below.max()])
        axes.set_rlabel_position(directions[below.argmax()] + 165)
        axes.tick_params(axis="y", labelsize=8)
        if below.any():
            axes.legend(loc="upper left", bbox_to_anchor=(1.04, 1.06), frameon=False, fontsize=9)

    classes = {}
    for low, high in pairwise((*SPEED_CLASSES, math.inf)):
        label = f"{low} to {high} m/s" if high < math.inf else f"over {low} m/s"
        share = climate.share_above(low) - climate.share_above(high)
        classes[label] = np.bincount(climate.sectors, climate.frequency * share)
    stack(wind, classes, colormaps["viridis"](np.linspace(0, 1, 6)))
    wind.set_title("Share of the time", pad=12)
    wind.yaxis.set_major_formatter(PercentFormatter(1, 0))
    net, gross = np.transpose([(row["aep_mwh"], row["gross_aep_mwh"]) for row in sectors])
    stack(energy, {"After wakes": net, "Lost in wakes": gross - net}, [ACCENT, WAKE_COLOUR])
    energy.set_title("Energy (MWh a year)", pad=12)
    energy.yaxis.set_major_formatter("{x:,g}")
    return figure


def residual_curves(records: Mapping[FlowKey, Convergence]) -> Figure:
    figure, row = subplots((11, 3.6), 1, len(RESIDUALS), sharey=True)
    colours = colormaps["viridis"]
    for equation, (axes, name) in enumerate(zip(row, RESIDUALS, strict=True)):
        for key, record in records.items():
            values = np.maximum(record.residuals[:, equation], 1e-12)
            axes.semilogy(values, color=colours(key.direction / 360), linewidth=1)
        axes.set(title=name.capitalize() if len(name) > 1 else name, xlabel="Iteration")
    row[0].set_ylabel("Residual")
    scale = ScalarMappable(Normalize(0, 360), colours)
    figure.colorbar(scale, ax=row, label="Wind from (°)", ticks=range(0, 361, 90), pad=0.015)
    return figure


def search_curves(
    histories: Mapping[str, Sequence[Improvement]], seconds: Mapping[str, float], objective: str
) -> Figure:
    """Draw each optimizer's best objective against its running time."""
    figure, axes = subplots((11, 3.6 if len(histories) == 1 else 6))
    for name, history in histories.items():
        times, _, values = np.array(history).T
        times, values = np.append(times, seconds[name]), np.append(values, values[-1])
        axes.step(times, values, where="post", label=name, marker="o", markevery=[-1])
    # Random first layouts are far off, and would flatten everything of interest.
    ends = np.array([history[-1].objective for history in histories.values()])
    ends = ends[np.isfinite(ends)]
    if len(histories) > 1:
        axes.set_xscale("log")
        figure.legend(loc="outside right upper")
    elif len(values) > 2 and np.isfinite(values[1]):
        ends = values[1:]
    if ends.any():
        room = max((0.6 if len(histories) > 1 else 0.15) * np.ptp(ends), 0.002 * ends.max())
        axes.set_ylim(ends.min() - room, ends.max() + room)
    axes.set(xlabel="Time (s)", ylabel=_OBJECTIVES[objective])
    axes.set_title("Best layout so far, by the search's own energy model")
    axes.ticklabel_format(axis="y", useOffset=False)
    axes.grid(alpha=0.3)
    return figure


def variant_curves(study: ConvergenceStudy) -> Figure:
    """Draw a convergence study: a panel for each setting, with finer or wider to the right."""
    settings = list(dict.fromkeys(row["setting"] for row in study["variants"]))
    rows = sorted(study["variants"], key=lambda row: row["value"])
    figure, [panels] = subplots((11, 4), 1, len(settings), sharey=True, squeeze=False)
    for axes, setting in zip(panels, settings, strict=True):
        own = [row for row in rows if row["setting"] == setting]
        values = [row["value"] for row in own]
        changes = np.array([row["turbine_changes"] for row in own])
        turbines = axes.plot(values, changes, color="0.7", linewidth=0.7)
        farm = axes.plot(values, [row["farm_change"] for row in own], "o-", color=ACCENT)
        usual = axes.axvline(
            next(row["value"] for row in own if row["is_usual"]), color="0.3", linestyle=":"
        )
        axes.set(xscale="log", xlabel=_SETTINGS[setting])
        axes.minorticks_off()
        axes.set_xticks(values, [format(each, ".4g" if each < 1000 else ",.0f") for each in values])
        axes.xaxis.set_inverted(setting == "cell_size")
        axes.yaxis.set_major_formatter(PercentFormatter(1))
        axes.grid(alpha=0.3)
    panels[0].set_ylabel("Change of gross energy")
    main = study["main_sectors"]
    title = f"{len(study['hubs'])} turbines, {study['gross_aep_mwh']:,.0f} MWh gross"
    figure.legend(
        [farm[0], turbines[0], usual],
        ["The farm", "Each turbine", "The case's own"],
        loc="outside upper center",
        ncols=3,
        title=title + (f". Sectors in which the mesh is varied: {main}" if main else ""),
    )
    return figure
