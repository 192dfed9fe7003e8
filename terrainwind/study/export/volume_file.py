"""The main wind and its wakes, for VTK viewers."""

from __future__ import annotations

from pathlib import Path

import numpy as np

from terrainwind.case.values import ExportPlan
from terrainwind.study.export.grid import GridOptions, rotor_heights, sample_grid
from terrainwind.study.export.output import Output
from terrainwind.view.site import PicturedSite
from terrainwind.view.snapshot import Snapshot


def write_volume(
    path: Path, site: PicturedSite, plan: ExportPlan, options: GridOptions, output: Output
) -> None:
    from terrainwind.view.scene.volume import flow_volume, save_volume  # noqa: PLC0415

    direction, speed = plan.climate.prevailing
    heights = np.linspace(0, 1, 25)[1:] ** 1.5 * 2 * rotor_heights(plan)[-1]
    field = site.field.classes[0]
    grid = sample_grid(plan, field, heights, np.array([direction + field.north]), options)
    with output.file(path) as scratch:
        save_volume(flow_volume(grid, Snapshot(site, direction, speed)), scratch)
