"""Twelve directions with default settings on mountains: whether each converges."""

from __future__ import annotations

import argparse
import tempfile
from collections import Counter

import numpy as np

from benchmarks.examples import BARE_CUMBERLAND
from benchmarks.reference import add_keys_option, site
from terrainwind import Case, init_case
from terrainwind.energy.masts.profile import plain_flow

ALL_AROUND = {"flow.directions": 12, "flow.allow_unconverged": True}


def report(name: str, case: Case) -> None:
    steepest = max(plain_flow(flow).mesh.steepest_slope for flow in case.flow()._field.flows)
    records = case.convergence
    iterations = [record["iterations"] for record in records]
    print(
        f"{name}: slopes to {np.degrees(np.arctan(steepest)):.0f} degrees, "
        f"{dict(Counter(record['status'] for record in records))}, {min(iterations)} to "
        f"{max(iterations)} iterations, "
        f"{sum(bool(record['remedies']) for record in records)} with remedies",
        flush=True,
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sites", nargs="*", default=["askervein", "butte", "cumberland", "rugged"])
    add_keys_option(parser)
    arguments = parser.parse_args()
    names, keys = arguments.sites, ALL_AROUND | dict(arguments.set)
    if "askervein" in names:
        with site("askervein", keys) as case:
            report("Askervein", case)
    if "butte" in names:
        with site("butte", keys) as case:
            report("Big Southern Butte", case)
    if "cumberland" in names:
        with tempfile.TemporaryDirectory() as folder:
            case = Case(init_case(folder, "cumberland"), BARE_CUMBERLAND | keys)
            report("cumberland", case)
    for seed in range(10) if "rugged" in names else ():
        with site("rugged", keys | {"terrain.seed": seed}) as case:
            report(f"diamond-square, seed {seed}", case)


if __name__ == "__main__":
    main()
