"""The chart of a convergence study."""

from __future__ import annotations

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from terrainwind.formats.stored.converge_json import ConvergenceStudy
from terrainwind.view.palette import ACCENT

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
