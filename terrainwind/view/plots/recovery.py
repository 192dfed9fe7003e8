"""The chart of data recovery: what became of each sensor's records, month by month."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from terrainwind.formats.stored.masts_json import SensorFigures

STATES = {
    "kept": ("Kept", "#b9d3c2"),
    "filled": ("Filled from other heights", "#3f8f6b"),
    "flagged": ("Flagged in the file", "#8e6bb0"),
    "logged": ("In the cleaning log", "#e0a030"),
    "iced": ("Iced", "#2f7fd0"),
    "stuck": ("Stuck", "#c8452f"),
    "missing": ("Missing or invalid", "#e6e6e6"),
}
MOST_ROWS = 120
_FILL = 0.84
"""A share of a row's height."""


def recovery_chart(sensors: Sequence[SensorFigures]) -> Figure | None:
    if not (sensors := sensors[:MOST_ROWS]):
        return None
    figure = Figure(figsize=(11, 1.3 + 0.3 * len(sensors)), dpi=130, layout="constrained")
    axes, shown = figure.add_subplot(), set[str]()
    for row, sensor in enumerate(sensors):
        count = len(next(iter(sensor["by_month"].values())))
        edges = (np.datetime64(sensor["first_month"]) + np.arange(count + 1)).astype(
            "datetime64[D]"
        )
        base = np.full(count + 1, -row - _FILL / 2)
        for state, shares in sensor["by_month"].items():
            top = base + _FILL * np.append(shares, 0)
            axes.fill_between(edges, base, top, step="post", color=STATES[state][1], linewidth=0)
            base, shown = top, shown | {state}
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
        if state in shown
    ]
    figure.legend(
        handles=keys, loc="outside lower center", ncols=len(keys), frameon=False, fontsize=8
    )
    return figure
