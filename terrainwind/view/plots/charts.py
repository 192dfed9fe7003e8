"""Charts of the wind climate, and of how flows, meshes and searches converged."""

import io
import math
import warnings
from collections.abc import Iterable, Mapping, Sequence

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
from terrainwind.optimize.effort import Improvement
from terrainwind.view.options import ACCENT, WAKE_COLOUR
from terrainwind.wind.climate import Climate


def png(figure: Figure) -> bytes:
    out = io.BytesIO()
    with warnings.catch_warnings():
        # A user's name in a script that the font lacks is a box here, and whole in the tables.
        warnings.filterwarnings(
            "ignore", "Glyph .* missing from|Matplotlib currently does not support"
        )
        figure.savefig(out, format="png", bbox_inches="tight")
    return out.getvalue()


SPEED_CLASSES = (0, 4, 7, 10, 13, 16)
"""Lower edges, in m/s."""
MOST_PETALS = 36
_OBJECTIVES = {
    "aep_mwh": "Annual energy (MWh)",
    "p90_mwh": "P90, before blockage (MWh)",
    "cost_per_kw": "Cost per kW of mean power",
    "lcoe": "Cost per MWh, with estimated roads and cables",
}


def wind_roses(climate: Climate, sectors: Sequence[SectorFigures]) -> Figure:
    """How often and how hard the wind blows from each sector, and the energy that it brings."""
    figure = Figure(figsize=(11, 5.2), dpi=130, layout="constrained")
    wind, energy = figure.subplots(1, 2, subplot_kw={"projection": "polar"})
    directions, petal = climate.directions, np.arange(len(climate.directions))
    if len(directions) > MOST_PETALS:
        petal = np.round(directions * MOST_PETALS / 360).astype(int) % MOST_PETALS
        directions = np.arange(MOST_PETALS) * 360 / MOST_PETALS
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

    stack(wind, _speed_classes(climate), colormaps["viridis"](np.linspace(0, 1, 6)))
    wind.set_title("Share of the time", pad=12)
    wind.yaxis.set_major_formatter(PercentFormatter(1, 0))
    net, gross = np.transpose([(row["aep_mwh"], row["gross_aep_mwh"]) for row in sectors])
    stack(energy, {"After wakes": net, "Lost in wakes": gross - net}, [ACCENT, WAKE_COLOUR])
    energy.set_title("Energy (MWh a year)", pad=12)
    energy.yaxis.set_major_formatter("{x:,g}")
    return figure


def _speed_classes(climate: Climate) -> dict[str, Array]:
    classes = {}
    for low, high in zip(SPEED_CLASSES, (*SPEED_CLASSES[1:], math.inf), strict=True):
        label = f"{low} to {high} m/s" if high < math.inf else f"over {low} m/s"
        share = climate.share_above(low) - climate.share_above(high)
        classes[label] = np.bincount(climate.sectors, climate.frequency * share)
    return classes


def residual_curves(records: Mapping[FlowKey, Convergence]) -> Figure:
    figure = Figure(figsize=(11, 3.6), dpi=130, layout="constrained")
    row = figure.subplots(1, len(RESIDUALS), sharey=True)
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
    figure = Figure(figsize=(11, 3.6 if len(histories) == 1 else 6), dpi=130, layout="constrained")
    axes = figure.subplots()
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


_LABELS = {
    "cell_size": "Cells over the site (m)",
    "layers": "Layers",
    "margin": "Margin (m)",
    "directions": "Solved directions",
}


def variant_curves(study: ConvergenceStudy) -> Figure:
    """One panel for each setting, with finer or wider ones to the right."""
    rows = study["variants"]
    settings = list(dict.fromkeys(row["setting"] for row in rows))
    figure = Figure(figsize=(11, 4), dpi=130, layout="constrained")
    panels = figure.subplots(1, len(settings), sharey=True, squeeze=False)[0]
    for axes, setting in zip(panels, settings, strict=True):
        own = sorted(
            (row for row in rows if row["setting"] == setting), key=lambda row: row["value"]
        )
        values = [row["value"] for row in own]
        changes = np.array([row["turbine_changes"] for row in own])
        turbines = axes.plot(values, changes, color="0.7", linewidth=0.7)
        farm = axes.plot(values, [row["farm_change"] for row in own], "o-", color=ACCENT)
        usual = axes.axvline(
            next(row["value"] for row in own if row["is_usual"]), color="0.3", linestyle=":"
        )
        axes.set_xscale("log")
        axes.minorticks_off()
        axes.set_xticks(
            values, [f"{value:.4g}" if value < 1000 else f"{value:,.0f}" for value in values]
        )
        axes.set_xlabel(_LABELS[setting])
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
