"""The chart of a convergence study."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from terrainwind.formats.stored.converge_json import VariantFigures
from terrainwind.view.palette import ACCENT

_LABELS = {
    "cell_size": "Cells over the site (m)",
    "layers": "Layers",
    "margin": "Margin (m)",
    "directions": "Solved directions",
}


def variant_curves(rows: Sequence[VariantFigures]) -> Figure:
    """One panel for each setting, with finer or wider ones to the right."""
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
        axes.set_xticks(
            values, [f"{value:.4g}" if value < 1000 else f"{value:,.0f}" for value in values]
        )
        axes.set_xlabel(_LABELS[setting])
        axes.xaxis.set_inverted(setting == "cell_size")
        axes.yaxis.set_major_formatter(PercentFormatter(1))
        axes.grid(alpha=0.3)
    panels[0].set_ylabel("Change of gross energy")
    figure.legend(
        [farm[0], turbines[0]], ["The farm", "Each turbine"], loc="outside upper center", ncols=2
    )
    return figure
