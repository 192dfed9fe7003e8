"""How far settings that should not matter move the gross energy, on six real terrains."""

from __future__ import annotations

import argparse
import logging
import tempfile
import time
from collections import Counter
from pathlib import Path
from typing import Any

import numpy as np
import rasterio

from benchmarks.reference import data_folder
from terrainwind import Case
from terrainwind._arrays import Array

HALF_SITE, SQUARE = 2000.0, 1000.0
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
    }


def difference(changed: Array, usual: Array) -> str:
    """Of the farm, and the RMS over the windier half of the turbines."""
    windier = (changed / usual - 1)[usual >= np.median(usual)]
    return f"{changed.sum() / usual.sum() - 1:+.1%} / {np.sqrt(np.mean(windier**2)):.1%}"


def report(dem: Path, preset: str, rows: list[str]) -> None:
    bounds, layout = site_of(dem)
    usual: dict[str, Array] = {}
    with tempfile.TemporaryDirectory() as folder:
        text = _CASE.format(dem=dem.as_posix(), bounds=bounds.tolist())
        (Path(folder) / "case.toml").write_text(text)
        for row in ("as it is", *rows):
            started, parts = time.perf_counter(), []
            keys = {"mesh.preset": preset, **changes(bounds).get(row, {})}
            for datum in ("region", "inflow"):
                summary = Case(folder, keys | {"wind.datum": datum}).evaluate(layout)
                gross = np.array([each["gross_aep_mwh"] for each in summary["turbines"]])
                parts.append(f"{datum} {difference(gross, usual.setdefault(datum, gross))}")
            ends = Counter(flow["status"] for flow in summary["flow"])
            counts = [flow["iterations"] for flow in summary["flow"]]
            print(
                f"{dem.stem}, {row}: {'; '.join(parts) if row in rows else ''} {dict(ends)} in "
                f"{min(counts)} to {max(counts)} iterations, {time.perf_counter() - started:.0f} s",
                flush=True,
            )


def main() -> None:
    rows = list(changes(np.zeros(4)))
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("terrains", nargs="*", help="by default all")
    parser.add_argument("--preset", default="coarse")
    parser.add_argument("--changes", nargs="*", choices=rows, default=rows)
    asked = parser.parse_args()
    logging.disable(logging.WARNING)
    for dem in sorted((data_folder() / "hills").glob("*.tif")):
        if dem.stem in asked.terrains or not asked.terrains:
            report(dem, asked.preset, asked.changes)


if __name__ == "__main__":
    main()
