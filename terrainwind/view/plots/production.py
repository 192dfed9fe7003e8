"""Charts of the operating turbines: what was kept, and how well the calibration predicts them."""

import math
from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import PercentFormatter

from terrainwind._arrays import Array
from terrainwind.energy.production.cleaning import State, median_of_rows
from terrainwind.energy.production.operating import OperatingYield
from terrainwind.formats.stored.production import ProductionFigures
from terrainwind.turbine.production import SPEED
from terrainwind.view.options import ACCENT, INK, WAKE_COLOUR
from terrainwind.view.plots.charts import subplots

CHARTS = tuple(f"production_{each}" for each in ("curves", "periods", "turbines", "sectors"))
MAX_PANELS, MAX_POINTS, MAX_LABELS = 12, 12_000, 40
_COLOURS = dict(
    zip(State, (ACCENT, WAKE_COLOUR, "#e8b021", "#7b3fa0", INK, "#d5dbe1"), strict=True)
)
_GREY = "#8a96a3"


def production_charts(
    figures: ProductionFigures, yields: Sequence[OperatingYield]
) -> dict[str, Figure]:
    charts = _curves(yields[0]), _periods(figures), _turbines(figures), _sectors(figures)
    return {name: chart for name, chart in zip(CHARTS, charts, strict=True) if chart}


def _panels(count: int, height: float) -> tuple[Figure, Array]:
    columns = min(max(count, 2), 4)
    rows = math.ceil(count / columns)
    figure, axes = subplots((11, 0.6 + height * rows), rows, columns)
    for unused in np.ravel(axes)[count:]:
        unused.remove()
    return figure, np.ravel(axes)[:count]


def _curves(found: OperatingYield) -> Figure | None:
    """Of many turbines, it shows those with the fewest normal records."""
    if not (scada := found.scada):
        return None
    production, speeds = found.production, found.production.signals.get(SPEED)
    shown = np.sort(np.argsort(np.mean(scada.states == State.NORMAL, axis=1))[:MAX_PANELS])
    some = slice(None, None, math.ceil(len(production.seconds) / MAX_POINTS))
    figure, panels = _panels(len(shown), 2.3)
    for axes, n in zip(panels, shown, strict=True):
        wind = median_of_rows(production.power[:, some]) if speeds is None else speeds[n, some]
        for state in list(State)[:-1]:
            own = scada.states[n, some] == state
            axes.plot(
                wind[own],
                production.power[n, some][own],
                ".",
                ms=4 if state else 1.5,
                mew=0,
                color=_COLOURS[state],
            )
        axes.set_title(production.names[n], parse_math=False)
    figure.supxlabel(
        "The farm's median power (kW)" if speeds is None else "Speed at the nacelle (m/s)",
        size="medium",
    )
    figure.supylabel("Power (kW)", size="medium")
    marks = [
        Line2D([], [], marker="o", ls="", color=_COLOURS[n], label=n.name.capitalize())
        for n in State
    ]
    figure.legend(handles=marks[:-1], loc="outside upper center", ncols=5, frameon=False)
    return figure


def _periods(figures: ProductionFigures) -> Figure | None:
    if not (periods := figures["periods"]):
        return None
    figure, (energy, time) = subplots((11, 4.6), 2, 1)
    places, below = np.arange(len(periods)), np.zeros(len(periods))
    made = [each["mwh"] for each in periods]
    energy.bar(places, made, color=ACCENT, label="Produced")
    energy.bar(
        places,
        [max(n["lost_mwh"], 0) for n in periods],
        bottom=made,
        color=WAKE_COLOUR,
        label="Lost",
    )
    for state in State:
        shares = np.array([dict(each)[state.name.lower()] for each in periods], float)
        if shares.any():
            time.bar(
                places, shares, bottom=below, color=_COLOURS[state], label=state.name.capitalize()
            )
        below = below + shares
    labelled = places[:: math.ceil(len(places) / 12)]
    for axes in (energy, time):
        axes.set_xticks(labelled, [periods[n]["start"] for n in labelled])
        axes.legend(frameon=False, loc="upper left", bbox_to_anchor=(1, 1))
    energy.set_ylabel("MWh")
    energy.yaxis.set_major_formatter("{x:,.0f}")
    time.set_ylabel("Of the turbines' time")
    time.yaxis.set_major_formatter(PercentFormatter(1))
    return figure


def _turbines(figures: ProductionFigures) -> Figure:
    turbines = figures["turbines"]
    figure, axes = subplots((11, 3.6))
    places = np.arange(len(turbines))
    axes.bar(
        places, [n["measured_mwh"] for n in turbines], 0.6, color="#c9dcef", label="From production"
    )
    axes.plot(
        places, [n["uncalibrated_mwh"] for n in turbines], "x", color=_GREY, label="The flow alone"
    )
    if figures["left_out_error"] is not None:
        axes.plot(
            places,
            [n["left_out_mwh"] for n in turbines],
            "o",
            color=WAKE_COLOUR,
            label="Predicted, with that turbine left out",
        )
    labelled = places[:: math.ceil(len(places) / MAX_LABELS)]
    axes.set_xticks(
        labelled,
        [turbines[n]["name"] for n in labelled],
        rotation=90 * (len(places) > 8),
        parse_math=False,
    )
    axes.set_ylabel("MWh a year, before losses")
    axes.yaxis.set_major_formatter("{x:,.0f}")
    figure.legend(loc="outside upper center", ncols=3, frameon=False)
    return figure


def _sectors(figures: ProductionFigures) -> Figure | None:
    """Of many turbines, it shows those that are predicted worst."""
    known = {each["name"] for each in figures["sectors"]}
    turbines = [each for each in figures["turbines"] if each["name"] in known]
    if len(turbines) < 2:
        return None
    worst = sorted(turbines, key=lambda each: -abs(each["left_out_error"] or 0))[:MAX_PANELS]
    figure, panels = _panels(len(worst), 2.0)
    for axes, name in zip(panels, (n["name"] for n in turbines if n in worst), strict=True):
        own = [
            each for each in figures["sectors"] if each["name"] == name and each["measured_mwh"] > 0
        ]
        directions, measured = (
            [n["direction"] for n in own],
            np.array([n["measured_mwh"] for n in own]),
        )
        lines = axes.plot(
            directions,
            np.array([n["uncalibrated_mwh"] for n in own]) / measured - 1,
            "x--",
            color=_GREY,
            label="The flow alone",
        )
        lines += axes.plot(
            directions,
            np.array([n["left_out_mwh"] for n in own], float) / measured - 1,
            "o-",
            ms=3,
            color=WAKE_COLOUR,
            label="Predicted, with that turbine left out",
        )
        axes.axhline(0, color=INK, lw=0.6)
        axes.set_xticks([0, 90, 180, 270])
        axes.yaxis.set_major_formatter(PercentFormatter(1, 0))
        axes.set_title(name, parse_math=False)
    figure.supxlabel("Wind from (°)", size="medium")
    figure.supylabel("Energy, against the measured", size="medium")
    figure.legend(handles=lines, loc="outside upper center", ncols=2, frameon=False)
    return figure
