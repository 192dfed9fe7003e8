"""The five papers' claims, tried on our implementation. Name studies to run only those."""

from __future__ import annotations

import sys
from collections.abc import Callable
from typing import Any

import numpy as np

from benchmarks.examples import (
    CHEN_TABLE_3,
    PUBLISHED_COSTS,
    chen_entry,
    example,
    grid_study,
)
from terrainwind.optimize.submodularity import gains_before_and_after
from terrainwind.turbine.types import Layout


def song() -> None:
    for cells in (10, 20, 40):
        lazy, bionic = (
            example("song-2015", optimize__grid=[cells, cells], optimize__method=method).optimize()
            for method in ("lazy-greedy", "bionic")
        )
        print(
            f"{cells} x {cells}: lazy {lazy['power_kw']:.1f} kW in "
            f"{lazy['optimizer']['wake_runs']} wake runs, "
            f"bionic {bionic['power_kw']:.1f} kW in {bionic['optimizer']['wake_runs']}; "
            f"{lazy['power_kw'] / bionic['power_kw'] - 1:+.2%}"
        )


def submodularity() -> None:
    """The paper's three turbines, with the middle one moved across the wind."""
    flat = dict.fromkeys(
        ("terrain__generator", "terrain__size", "terrain__relief", "terrain__seed")
    )
    case = example("song-2015", site__bounds=[-200, -200, 200, 200], optimize__turbines=1, **flat)
    model, across = (
        case._study.problem().assessment.final_model(),
        np.arange(-100, 101, 10),
    )
    first, added = Layout.of(100, 0, 60), Layout.of(-100, -30, 60)
    excess = np.array(
        [
            np.diff(gains_before_and_after(model, first, added, Layout.of(-50, y, 60)))[0]
            for y in across
        ]
    )
    print(
        f"Broken for y in {across[excess > 0.01].tolist()} m, by at most {excess.max():.2f} kW; "
        f"kept by up to {-excess.min():.1f} kW"
    )


def chen() -> None:
    for (speed, heights), published in CHEN_TABLE_3.items():
        ours = chen_entry(speed, heights)
        print(
            f"{speed} m/s, {heights}: {ours[0]:.3f} MW, {ours[1]:.3f} EUR/W, "
            f"{np.abs(np.divide(ours, published) - 1).max():.2%} off"
        )


def chen_hills() -> None:
    hills = {
        "terrain__generator": "diamond-square",
        "terrain__size": 1000,
        "terrain__relief": 80,
        "terrain__seed": 2016,
        "mesh__preset": "coarse",
        "wind__datum": "inflow",
    }
    for speed in (12, 14):
        keys = {
            "wind__speed": speed,
            "wake__model": "particle-published",
            "optimize__turbines": 20,
            **hills,
        }
        costs = [
            example("chen-2016", turbine__hub_heights=heights, **keys).optimize()["objective"]
            for heights in ([50], [78], [50, 78])
        ]
        print(f"{speed} m/s: 50 m {costs[0]:.3f}, 78 m {costs[1]:.3f}, both {costs[2]:.3f} EUR/W")


def grids() -> None:
    for (name, number), published in PUBLISHED_COSTS.items():
        for method in ("anneal", "sun-ga"):
            summary = grid_study(
                name, number, method, optimize__seconds=None if method == "anneal" else 10
            )
            print(
                f"{name} case {number}, {method}: {summary['objective']:.5e} (published "
                f"{published:.2e}), "
                f"{len(summary['turbines'])} turbines, {summary['optimizer']['seconds']:.0f} s"
            )


def sun_heights() -> None:
    """The paper's case 3 rose is a figure, so case 2's stands in. The count is held at 51."""
    for difference in (0, 10, 30, 50):
        heights = [60 - difference / 2, 60 + difference / 2]
        keys = {
            "turbine__hub_heights": heights,
            "optimize__turbines": 51,
            "optimize__evaluations": 400_000,
        }
        print(
            f"{difference} m apart: efficiency "
            f"{grid_study('sun-2023', 2, **keys)['efficiency']:.4f}"
        )


def wang() -> None:
    runs = {
        "20 x 30 grid": ("wang-grid-ga", [20, 30]),
        "40 x 60 grid": ("wang-grid-ga", [40, 60]),
        "coordinates": ("wang-coordinate-ga", [40, 60]),
        "anneal": ("anneal", [40, 60]),
    }
    for name, (method, grid) in runs.items():
        case = example(
            "wang-2019",
            optimize__method=method,
            optimize__grid=grid,
            optimize__seconds=15,
            wake__direction_step=15,
        )
        coarse = case.optimize()
        fine = example("wang-2019").evaluate(case.results / "layout.csv")
        print(
            f"{name}, searched at 15 degrees: efficiency {coarse['efficiency']:.4f}, and "
            f"{fine['efficiency']:.4f} at 3"
        )
    fine = example("wang-2019", optimize__method="anneal", optimize__seconds=15).optimize()
    print(f"anneal, searched at 3 degrees: {fine['efficiency']:.4f}")


def degm() -> None:
    for method in ("degm", "deem", "greedy", "anneal"):
        seeds = (0, 1, 2) if method.startswith("de") else (0,)
        costs = [
            example(
                "degm", optimize__method=method, optimize__seed=seed, optimize__seconds=8
            ).optimize()["objective"]
            for seed in seeds
        ]
        print(f"{method}: {np.mean(costs):.4f} EUR/W, of {np.round(costs, 4)}")


STUDIES: dict[str, Callable[[], Any]] = {
    study.__name__: study
    for study in (song, submodularity, chen, chen_hills, grids, sun_heights, wang, degm)
}

if __name__ == "__main__":
    for name in sys.argv[1:] or STUDIES:
        print(f"== {name}", flush=True)
        STUDIES[name]()
