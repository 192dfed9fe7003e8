"""Twelve directions with default settings on mountains, and the error of leaving one out."""

from __future__ import annotations

import sys
import tempfile
from collections import Counter

import numpy as np

from benchmarks.reference import site
from terrainwind import Case, init_case
from terrainwind.flow.field import BackgroundField
from terrainwind.flow.frame import signed_angle

ALL_AROUND = {"flow.directions": 12, "flow.allow_unconverged": True, "flow.tolerance": None}
LEFT_OUT = (15, 135, 255)


def report(name: str, case: Case) -> None:
    steepest = max(flow.mesh.steepest_slope for flow in case.flow()._field.flows)
    records = case.convergence
    iterations = [record["iterations"] for record in records]
    print(
        f"{name}: slopes to {np.degrees(np.arctan(steepest)):.0f} degrees, "
        f"{dict(Counter(record['status'] for record in records))}, {min(iterations)} to "
        f"{max(iterations)} iterations, "
        f"{sum(bool(record['remedies']) for record in records)} with remedies",
        flush=True,
    )


def interpolation_error(name: str, case: Case, overrides: dict[str, object]) -> None:
    """Directions half-way between the solved ones, against their own solves, 80 m above ground."""
    own = (
        Case(
            case.results.parent,
            overrides | {"wind.direction": list(LEFT_OUT), "flow.tolerance": None},
        )
        .flow()
        ._field
    )
    west, south, east, north = case._case.site.boundary.bounds
    x, y = np.meshgrid(np.linspace(west, east, 60), np.linspace(south, north, 60))
    field: BackgroundField = case.flow()._field
    between, exact = (each(x[..., None], y[..., None], 80, LEFT_OUT) for each in (field, own))
    mean = field(x[..., None], y[..., None], 80, np.arange(0, 360, 30)).speed.mean(axis=-1)
    for label, chosen in (
        ("whole site", mean > 0),
        ("windiest fifth", mean > np.quantile(mean, 0.8)),
    ):
        error = (between.speed - exact.speed)[chosen] / exact.speed[chosen].mean()
        turn = np.abs(signed_angle(between.direction - exact.direction))[chosen]
        print(
            f"  {name}, {label}: speed {np.sqrt(np.mean(error**2)):.1%} RMS, bias "
            f"{error.mean():+.1%}, median turn {np.median(turn):.1f} degrees",
            flush=True,
        )


def main(names: list[str]) -> None:
    if "askervein" in names:
        with site("askervein", ALL_AROUND) as case:
            report("Askervein", case)
            interpolation_error("Askervein", case, {})
    if "butte" in names:
        with site("butte", ALL_AROUND) as case:
            report("Big Southern Butte", case)
    if "cumberland" in names:
        with tempfile.TemporaryDirectory() as folder:
            case = Case(init_case(folder, "cumberland"), ALL_AROUND)
            report("cumberland", case)
            exact = {"wind.frequency": None, "wind.weibull_a": 6.0, "wind.sector_width": 0.0}
            interpolation_error("cumberland", case, exact)
    for seed in range(10) if "rugged" in names else ():
        with site("rugged", ALL_AROUND | {"terrain.seed": seed}) as case:
            report(f"diamond-square, seed {seed}", case)


if __name__ == "__main__":
    main(sys.argv[1:] or ["askervein", "butte", "cumberland", "rugged"])
