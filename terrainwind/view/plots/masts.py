"""Charts of the masts: their data recovery, cross-prediction, profiles and long-term fits."""

import math
from collections.abc import Callable, Sequence
from functools import partial

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import PercentFormatter

from terrainwind.formats.stored.masts_json import (
    CampaignFigures,
    LongTermFigures,
    MastFigures,
    PairFigures,
    SensorFigures,
)
from terrainwind.view.options import ACCENT, INK, WAKE_COLOUR
from terrainwind.view.plots.charts import DPI, subplots
from terrainwind.wind.campaign import Campaign
from terrainwind.wind.long_term import LongTermFit

Panel = Callable[[Axes], None]
MAX_PANELS = 20
MAX_NAMED = 6
MIN_ERROR_SHOWN = 0.05

STATES = {
    "kept": ("Kept", "#b9d3c2"),
    "filled": ("Filled from other heights", "#3f8f6b"),
    "flagged": ("Flagged in the file", "#8e6bb0"),
    "logged": ("In the cleaning log", "#e0a030"),
    "iced": ("Iced", "#2f7fd0"),
    "stuck": ("Stuck", "#c8452f"),
    "missing": ("Missing or invalid", "#e6e6e6"),
}
MAX_ROWS = 120
_FILL = 0.84
"""A share of a row's height."""


def campaign_chart(figures: CampaignFigures, campaign: Campaign) -> Figure | None:
    return chart_of(
        [*error_panels(figures), *profile_panels(figures), *fit_panels(figures, campaign)]
    )


def chart_of(panels: Sequence[Panel]) -> Figure | None:
    if not panels:
        return None
    columns = min(len(panels), 2 if len(panels) in (2, 4) else 3)
    rows = math.ceil(len(panels) / columns)
    figure = Figure(figsize=(min(5.5 * columns, 11), 3.3 * rows), dpi=DPI, layout="constrained")
    for number, panel in enumerate(panels, 1):
        panel(figure.add_subplot(rows, columns, number))
    return figure


def error_panels(figures: CampaignFigures) -> list[Panel]:
    """Return a panel for each mast, with the errors of the others' predictions for it."""
    names = [each["name"] for each in figures["masts"]]
    pairs = [each for each in figures["cross_prediction"] if each["source"] != each["target"]]
    return [
        partial(_prediction_errors, [each for each in pairs if each["target"] == name], names)
        for name in (names if pairs else ())
    ]


def profile_panels(figures: CampaignFigures) -> list[Panel]:
    labels = {"shear": "Shear exponent", "turbulence_intensity": "Turbulence intensity"}
    panels: list[Panel] = [
        partial(_measured_and_flow, mast, key, label)
        for mast in figures["masts"]
        for key, label in labels.items()
        if dict(mast)[key] is not None
    ]
    return panels[:MAX_PANELS]


def fit_panels(figures: CampaignFigures, campaign: Campaign) -> list[Panel]:
    levels = [level for each in campaign.stations for level in each.levels] or [campaign.datum]
    fits = zip(figures["long_term"], (each.fit for each in levels if each.fit), strict=True)
    panels: list[Panel] = [partial(_long_term_fit, *each) for each in fits]
    return panels[:MAX_PANELS]


def _prediction_errors(pairs: Sequence[PairFigures], names: Sequence[str], axes: Axes) -> None:
    directions = [each["direction"] for each in pairs[0]["sectors"]]
    errors = np.array([[each["error"] for each in pair["sectors"]] for pair in pairs], float)
    frequency = np.array([each["frequency"] or 0 for each in pairs[0]["sectors"]])
    reach = 1.25 * np.nan_to_num(np.abs(errors)).max(initial=MIN_ERROR_SHOWN)
    bars = 0.8 * reach * frequency / max(frequency.max(), 1e-9)
    axes.bar(directions, bars, 26, -reach, color="#dfe4e9", label="Share of the time")
    for pair, own in zip(pairs, errors, strict=True):
        overall = "" if pair["error"] is None else f": {pair['error']:+z.1%}"
        label = f"From {pair['source']}{overall}" if len(pairs) <= MAX_NAMED else None
        colour = colormaps["tab10"](names.index(pair["source"]) % 10)
        axes.plot(directions, own, marker="o", markersize=4, color=colour, label=label)
    axes.axhline(0, color=INK, linewidth=0.8)
    axes.set_ylim(-reach, reach)
    axes.yaxis.set_major_formatter(PercentFormatter(1, 0))
    _finish_sector_panel(axes, f"{pairs[0]['target']}, as predicted", "Error of the mean speed")


def _measured_and_flow(mast: MastFigures, key: str, label: str, axes: Axes) -> None:
    directions = [each["direction"] for each in mast["sectors"]]
    for name, own, colour in (("Measured", key, WAKE_COLOUR), ("Flow", f"flow_{key}", ACCENT)):
        values = np.array([dict(each)[own] for each in mast["sectors"]], float)
        axes.plot(directions, values, marker="o", markersize=4, color=colour, label=name)
    axes.set_ylim(bottom=min(axes.get_ylim()[0], 0))
    _finish_sector_panel(axes, mast["name"], label)


def _long_term_fit(figures: LongTermFigures, fit: LongTermFit, axes: Axes) -> None:
    axes.hexbin(*fit.pairs.T, gridsize=45, bins="log", cmap="Blues", mincnt=1, linewidths=0.1)
    ends = np.array([0, np.quantile(fit.pairs[:, 0], 0.999)])
    for slope, offset, count in zip(*fit.lines, fit.counts, strict=True):
        strength = 0.15 + 0.85 * count / fit.counts.max()
        axes.plot(ends, slope * ends + offset, color=WAKE_COLOUR, linewidth=0.8, alpha=strength)
    axes.set(xlabel="Reference (m/s)", ylabel="Mast (m/s)", xlim=(0, None), ylim=(0, None))
    title = (
        f"{figures['name']} at {figures['height']:g} m: r = {fit.correlation:.2f}, a line a sector"
    )
    axes.set_title(title, parse_math=False, fontsize=10)


def _finish_sector_panel(axes: Axes, title: str, label: str) -> None:
    axes.set(xlabel="Wind from (°)", ylabel=label, xticks=range(0, 360, 60), xlim=(-18, 348))
    axes.set_title(title, parse_math=False, fontsize=10)
    axes.grid(alpha=0.3)
    for text in axes.legend(frameon=False, fontsize=8).get_texts():
        text.set_parse_math(False)


def recovery_chart(sensors: Sequence[SensorFigures]) -> Figure | None:
    """Draw what became of each sensor's records, by month."""
    if not (sensors := sensors[:MAX_ROWS]):
        return None
    figure, axes = subplots((11, 1.3 + 0.3 * len(sensors)))
    for row, sensor in enumerate(sensors):
        count = len(next(iter(sensor["by_month"].values())))
        months = np.datetime64(sensor["first_month"]) + np.arange(count + 1)
        edges = months.astype("datetime64[D]")
        base = np.full(count + 1, -row - _FILL / 2)
        for state, shares in sensor["by_month"].items():
            top = base + _FILL * np.append(shares, 0)
            axes.fill_between(edges, base, top, step="post", color=STATES[state][1], linewidth=0)
            base = top
    has_masts = len({each["mast"] for each in sensors}) > 1
    names = [f"{each['mast']}: " * has_masts + each["name"][:40] for each in sensors]
    rows = -np.arange(len(sensors))
    axes.set_yticks(rows, names, parse_math=False, fontsize=9)
    axes.secondary_yaxis("right").set_yticks(
        rows, [f"{each['recovery']:.1%}" for each in sensors], fontsize=9
    )
    axes.set(ylim=(0.5 - len(sensors), 0.5), xmargin=0)
    axes.set_title(
        "Each month's records, and on the right the share of the time that is used", fontsize=10
    )
    keys = [
        Patch(color=colour, label=name)
        for state, (name, colour) in STATES.items()
        if any(state in each["by_month"] for each in sensors)
    ]
    figure.legend(
        handles=keys, loc="outside lower center", ncols=len(keys), frameon=False, fontsize=8
    )
    return figure
