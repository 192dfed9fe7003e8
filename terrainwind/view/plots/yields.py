"""Charts of the energy yield: from gross to net, its uncertainty, and by month and hour."""

import calendar

import numpy as np
from matplotlib.figure import Figure
from scipy.special import ndtr

from terrainwind.formats.stored.summary import Summary, UncertaintyFigures
from terrainwind.view.options import ACCENT, INK, WAKE_COLOUR
from terrainwind.view.plots.charts import subplots


def _label(name: str) -> str:
    return name[:1].upper() + name[1:].replace("_", " ")


def waterfall(summary: Summary) -> Figure:
    gross, net = summary["gross_aep_mwh"], summary["p50_mwh"]
    losses = [
        ("Wakes", gross - summary["aep_mwh"]),
        ("Blockage", summary["blockage_mwh"] or 0.0),
        *((_label(each["name"]), each["mwh"]) for each in summary["losses"]),
    ]
    bars, left = [("Gross", 0.0, gross, INK, f"{gross:,.0f}")], gross
    for name, amount in losses:
        share = amount / left if left > 0 else 0.0
        left -= amount
        bars.append((name, left, amount, WAKE_COLOUR, f"{-amount:z,.0f} ({share:z.2%})"))
    bars.append(("P50", 0.0, net, ACCENT, f"{net:,.0f}"))
    figure, axes = subplots((11, 1.0 + 0.3 * len(bars)))
    names, starts, sizes, colours, labels = zip(*bars, strict=True)
    drawn = axes.barh(range(len(bars)), sizes, left=starts, color=colours)
    axes.bar_label(drawn, labels, padding=4, fontsize=9)
    axes.set_yticks(range(len(bars)), names, parse_math=False)
    span = max(abs(gross - net), 0.02 * gross, 1e-6)
    axes.set_xlim(max(min(net, gross) - 0.6 * span, 0), max(net, gross) + 0.3 * span)
    axes.set_xlabel("MWh a year. The axis need not start at zero")
    axes.xaxis.set_major_formatter("{x:,g}" if gross < 1e3 else "{x:,.0f}")
    axes.invert_yaxis()
    axes.spines[["top", "right"]].set_visible(False)
    return figure


def uncertainty_chart(found: UncertaintyFigures) -> Figure:
    figure, (parts, curves) = subplots((11, 4), 1, 2)
    ordered = sorted(found["parts"], key=lambda part: part["energy"])
    names = [_label(each["name"]) for each in ordered]
    parts.barh(names, [100 * each["energy"] for each in ordered], color=ACCENT)
    parts.set_xlabel("Standard deviation (% of the P50)")
    parts.set_title(f"Parts, over {found['years']} years")
    deviations = np.linspace(-2.8, 2.8, 100)
    for row in found["exceedance"]:
        energy = np.maximum(row["p50_mwh"] * (1 - deviations * row["uncertainty"]), 0)
        label = f"{row['years']} year{'s' * (row['years'] > 1)}"
        curves.plot(energy, 100 * ndtr(deviations), label=label)
    curves.set(xlabel="MWh a year", ylabel="Chance of more (%)", yticks=[1, 10, 25, 50, 75, 90, 99])
    curves.set_title("Exceedance")
    curves.xaxis.set_major_formatter("{x:,.0f}")
    curves.locator_params("x", nbins=5)
    curves.grid(alpha=0.3)
    curves.legend(frameon=False)
    return figure


def power_by_time(summary: Summary) -> Figure:
    figure, (by_month, by_hour) = subplots((11, 3.3), 1, 2)
    months, hours = summary["months"], summary["hours"]
    by_month.bar([each["month"] for each in months], [each["mwh"] for each in months], color=ACCENT)
    by_month.set_xticks(range(1, 13), calendar.month_abbr[1:])
    by_month.set(ylabel="MWh, after wakes", xlim=(0.4, 12.6))
    by_hour.bar(
        [each["hour"] + 0.5 for each in hours], [each["power_kw"] for each in hours], color=ACCENT
    )
    by_hour.set(xlabel="Hour, by the series' clock", ylabel="Mean kW", xticks=range(0, 25, 3))
    for axes in (by_month, by_hour):
        axes.yaxis.set_major_formatter("{x:,g}")
    return figure
