"""Twelve directions with default settings on mountains: whether each converges."""

from __future__ import annotations

import sys
import tempfile
from collections import Counter

import numpy as np

from benchmarks.reference import site
from terrainwind import Case, init_case

ALL_AROUND = {"flow.directions": 12, "flow.allow_unconverged": True, "flow.tolerance": None}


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


def main(names: list[str]) -> None:
    if "askervein" in names:
        with site("askervein", ALL_AROUND) as case:
            report("Askervein", case)
    if "butte" in names:
        with site("butte", ALL_AROUND) as case:
            report("Big Southern Butte", case)
    if "cumberland" in names:
        with tempfile.TemporaryDirectory() as folder:
            case = Case(init_case(folder, "cumberland"), ALL_AROUND)
            report("cumberland", case)
    for seed in range(10) if "rugged" in names else ():
        with site("rugged", ALL_AROUND | {"terrain.seed": seed}) as case:
            report(f"diamond-square, seed {seed}", case)


if __name__ == "__main__":
    main(sys.argv[1:] or ["askervein", "butte", "cumberland", "rugged"])
