"""How far settings that should not matter move the gross energy, on six real terrains."""

from __future__ import annotations

import argparse
import logging
import os
import shutil
import time
from collections import Counter
from pathlib import Path
from typing import Any

import numpy as np
import rasterio

from benchmarks.reference import add_folder_option, add_keys_option, data_folder, working_folder
from terrainwind import Case
from terrainwind._arrays import Array
from terrainwind.formats.stored.summary import Summary

HALF_SITE, SQUARE = 2000.0, 1000.0
MAIN_WINDS = {
    "wind.direction": [210, 240, 270],
    "wind.frequency": [17, 19, 13],
    "wind.sector_width": 0,
}
_CASE = """
    [terrain]
    file = "{dem}"
    roughness = 0.05
    [site]
    bounds = {bounds}
    [flow]
    allow_unconverged = true
    [wind]
    direction = [0, 30, 60, 90, 120, 150, 180, 210, 240, 270, 300, 330]
    frequency = [6, 6, 5, 4, 3, 4, 9, 17, 19, 13, 8, 6]
    weibull_a = 7.5
    weibull_k = 2
    height = 100
    [turbine]
    diameter = 110
    hub_heights = [100]
    rated_power = 3000
    rated_speed = 10.8
    thrust_coefficient = 0.78
    [wake]
    model = "jensen"
"""


def site_of(dem: Path) -> tuple[Array, dict[str, Array]]:
    """The middle 4 km, and the highest point of each of its square kilometres."""
    with rasterio.open(dem) as file:
        ground, (west, south, east, north) = file.read(1), file.bounds
        x, y = np.reshape(file.xy(*np.indices(ground.shape).reshape(2, -1)), (2, -1))
    centre = np.array([west + east, south + north]) / 2
    column, row = (
        (axis - low) // SQUARE for axis, low in zip((x, y), centre - HALF_SITE, strict=True)
    )
    tops = [
        np.where((column == i) & (row == j), ground.ravel(), -np.inf).argmax()
        for i, j in np.ndindex(4, 4)
    ]
    return np.append(centre - HALF_SITE, centre + HALF_SITE), {"x": x[tops], "y": y[tops]}


def changes(bounds: Array) -> dict[str, dict[str, Any]]:
    return {
        "bounds": {"site.bounds": (bounds + np.array([-500, -500, 500, 500])).tolist()},
        "margin": {"mesh.margin": 12_000},
        "directions": {"flow.directions": 72},
        "tolerance": {"flow.tolerance": 0.001},
        "cells": {"mesh.cell_size": 28},
    }


def column(summary: Summary, key: str) -> Array:
    return np.array([each[key] for each in summary["turbines"]], float)  # type: ignore[literal-required]


def difference(changed: Summary, usual: Summary) -> str:
    """Of the farm, and the RMS over the windier half of the turbines."""
    new, old = (column(each, "gross_aep_mwh") for each in (changed, usual))
    windier = (new / old - 1)[old >= np.median(old)]
    return f"{new.sum() / old.sum() - 1:+.2%} / {np.sqrt(np.mean(windier**2)):.2%}"


def coverage(finest: Summary, usual: Summary) -> str:
    stated = column(usual, "numerical_error_mwh")
    found = np.abs(column(finest, "gross_aep_mwh") - column(usual, "gross_aep_mwh"))
    return f"the stated error covers {np.sum(stated >= found)} of {len(found)}, and is {stated.mean() / found.mean():.1f} times the difference"


def report(dem: Path, preset: str, rows: list[str], kept: Path, given: dict[str, Any]) -> None:
    bounds, layout = site_of(dem)

    def scored(name: str, keys: dict[str, Any]) -> Summary:
        folder, started = kept / f"{dem.stem}-{preset}-{name}", time.perf_counter()
        folder.mkdir(parents=True, exist_ok=True)
        text = _CASE.format(dem=dem.as_posix(), bounds=bounds.tolist())
        (folder / "case.toml").write_text(text)
        if name == "bounds" and not (folder / "results").exists():
            # Flows are reused only if their meshes are the same, as in mountains they are.
            usual = kept / f"{dem.stem}-{preset}-usual"
            shutil.copytree(usual / "results", folder / "results", copy_function=os.link)
        summary = Case(folder, {"mesh.preset": preset, **given, **keys}).evaluate(layout)
        ends = Counter(flow["status"] for flow in summary["flow"])
        counts = [flow["iterations"] for flow in summary["flow"]]
        print(
            f"  {dict(ends)} in {min(counts)} to {max(counts)} iterations, {time.perf_counter() - started:.0f} s"
        )
        return summary

    if not rows:
        print(dem.stem)
        scored("usual", {})
    for row in rows:
        common = MAIN_WINDS if row in ("tolerance", "cells") else {}
        usual = scored("usual", common)
        changed = scored("usual" if row == "directions" else row, common | changes(bounds)[row])
        note = f"; {coverage(changed, usual)}" if row == "cells" else ""
        if row == "directions":
            note = f"; against 12: {difference(changed, scored('usual', {'flow.directions': 12}))}"
        print(f"{dem.stem}, {row}: {difference(changed, usual)}{note}", flush=True)


def main() -> None:
    rows = list(changes(np.zeros(4)))
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("terrains", nargs="*", help="by default all")
    parser.add_argument("--preset", default="standard")
    parser.add_argument("--changes", nargs="*", choices=rows, default=rows[:-2])
    add_folder_option(parser)
    add_keys_option(parser)
    asked = parser.parse_args()
    logging.disable(logging.WARNING)
    for dem in sorted((data_folder() / "hills").glob("*.tif")):
        if dem.stem in asked.terrains or not asked.terrains:
            with working_folder(asked.keep) as kept:
                report(dem, asked.preset, asked.changes, kept, dict(asked.set))


if __name__ == "__main__":
    main()
