"""Time and peak memory of `terrainwind run` on a large study, beside one a tenth of its size.

The tenth has a tenth of the turbines and the area. With `--profile log` the mesh and the directions
are fixed too, so that it has a tenth of the cells. Otherwise they are the defaults.
"""

from __future__ import annotations

import argparse
import json
import math
import tempfile
from pathlib import Path

from benchmarks.commands import timed
from terrainwind import Case

DIRECTIONS = range(0, 360, 10)
STUDIES = {"tenth": (20, 4743, 61), "large": (200, 15_000, 192)}
"""Turbines, the site's side in metres, and cells along and across the wind."""
FIRST_RELEASE_LAYOUTS = Path(__file__).with_name("large_study_layouts")
"""What 775a82f found for each, at its own budget and with the log profile."""


def write_case(
    folder: Path, turbines: int, side: int, cells: int, evaluations: int | None, profile: str
) -> None:
    """Both lie in the middle of the same generated hills, under the same made-up climate."""
    lean = [math.cos(math.radians(direction - 235)) for direction in DIRECTIONS]
    low, high = 7500 - side / 2, 7500 + side / 2
    budget = f", evaluations = {evaluations}" if evaluations else ""
    fixed = f"mesh.cells = {[cells, cells, 30]}\nflow.directions = {len(DIRECTIONS)}"
    (folder / "case.toml").write_text(f"""
        terrain = {{generator = "diamond-square", size = 15000, relief = 600, persistence = 0.55}}
        site = {{bounds = {[low, low, high, high]}}}
        {fixed if profile == "log" else ""}
        optimize = {{turbines = {turbines}, objective = "cost"{budget}}}

        [wind]
        direction = {list(DIRECTIONS)}
        frequency = {[(1 + 0.7 * each) / len(lean) for each in lean]}
        weibull_a = {[6.5 + 1.2 * each for each in lean]}
        weibull_k = 2.1
        height = 80
        profile = "{profile}"

        [turbine]
        diameter = 110
        hub_heights = [80, 110]
        rated_power = 3000
        rated_speed = 10.8
        thrust_coefficient = 0.78
        base_cost = 3400
        cost_per_metre = 6
    """)


def measure(
    size: tuple[int, int, int], evaluations: int | None, profile: str, rival: Path | None = None
) -> dict[str, float]:
    """A `rival` layout is scored on the same flows, by the same wakes."""
    with tempfile.TemporaryDirectory() as folder:
        write_case(Path(folder), *size, evaluations, profile)
        expected, run = Case(folder).check()["memory_gb"], timed("run", Path(folder))
        summary = json.loads((Path(folder) / "results/summary.json").read_text())
        figures = {
            "Candidates": summary["optimizer"]["candidates"],
            **{f"{stage}, s": seconds for stage, seconds in run.stages.items()},
            "In all, s": run.seconds,
            "Peak memory, GB": run.gigabytes,
            "Foreseen by check, GB": expected,
            "Report, MB": (Path(folder) / "results/report.html").stat().st_size / 1e6,
            "Cost per kW": summary["cost_per_kw"],
        }
        if rival:
            figures["Of the first release's"] = Case(folder).evaluate(rival)["cost_per_kw"]
        return figures


def compare(evaluations: int | None, profile: str) -> None:
    measure((3, 1000, 12), 1000, profile)  # so that the kernels are compiled
    tenth, large = (
        measure(size, evaluations, profile, FIRST_RELEASE_LAYOUTS / f"{name}.csv")
        if profile == "log"
        else measure(size, evaluations, profile)
        for name, size in STUDIES.items()
    )
    print(f"{'':28}{'Tenth':>10}{'Large':>10}{'Ratio':>8}")
    for name in large:
        print(f"{name:28}{tenth[name]:10.5g}{large[name]:10.5g}{large[name] / tenth[name]:8.1f}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--evaluations", type=int, help="A shorter search, for the memory alone.")
    parser.add_argument("--profile", choices=["boundary-layer", "log"], default="boundary-layer")
    asked = parser.parse_args()
    compare(asked.evaluations, asked.profile)
