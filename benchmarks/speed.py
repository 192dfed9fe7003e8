"""Every ratio of docs/performance.md, each beside its peer. Name some parts to run only those."""

from __future__ import annotations

import argparse
import tempfile
from pathlib import Path

from benchmarks import large_study, wake_speed
from benchmarks.commands import timed
from benchmarks.peer_flow import run_openfoam, shared_mesh
from benchmarks.reference import site
from terrainwind import Case, init_case, open_results

PEER_CELLS, PEER_ITERATIONS = [64, 64, 30], 100


def peer_solve() -> float:
    """The seconds of OpenFOAM on one rank. It is timed beside each figure, as machines drift."""
    with site("askervein", {"mesh.cells": PEER_CELLS, "wind.profile": "log"}) as case:
        mesh, inflow = shared_mesh(case), case._case.resource.inflow
    return run_openfoam(mesh, inflow, PEER_ITERATIONS, PEER_ITERATIONS, ranks=1)[1]


def command() -> None:
    seconds = []
    for _ in range(4):
        with site("askervein") as case:
            seconds.append(timed("flow", case.results.parent).seconds)
    own, peer = sorted(seconds[1:])[1], peer_solve()
    print(
        f"terrainwind flow on Askervein: {own:.1f} s, OpenFOAM's {PEER_ITERATIONS} iterations "
        f"{peer:.1f} s, {peer / own:.1f} times faster",
        flush=True,
    )


def study() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        cache = {"NUMBA_CACHE_DIR": str(Path(scratch) / "kernels")}
        cases = [init_case(Path(scratch) / name, "cumberland").parent for name in "abc"]
        first, quick = (timed("run --quick", case, cache) for case in cases[:2])
        peer, full = peer_solve(), timed("run", cases[2], cache)
        again = timed("run", cases[2], cache)
        p50s = [open_results(case / "results").summary["p50_mwh"] for case in cases[1:]]
        for name, run, case in (("--quick", quick, cases[1]), ("in full", full, cases[2])):
            stages = ", ".join(
                f"{stage.lower()} {each:.1f} s" for stage, each in run.stages.items()
            )
            size = sum(path.stat().st_size for path in (case / "results").rglob("*")) / 1e6
            print(
                f"cumberland {name}: {run.seconds:.1f} s ({stages}), {run.gigabytes:.2f} GB and "
                f"{size:.0f} MB on disk, {run.seconds / peer:.2f} times OpenFOAM's {peer:.1f} s"
            )
        added = first.seconds - quick.seconds
        print(f"The quick P50 differs by {p50s[0] / p50s[1] - 1:+.1%}")
        print(f"A first run adds {added:.1f} s, or {added / peer:.2f} times OpenFOAM's")
        print(f"A rerun takes {again.seconds:.1f} s", flush=True)
        wake_speed.one_move(Case(cases[2]))


def large() -> None:
    peer = peer_solve()
    for profile in ("boundary-layer", "log"):
        figures = large_study.measure(large_study.STUDIES["large"], None, profile)
        print(
            f"200 turbines, {profile}: {figures['In all, s'] / peer:.1f} times OpenFOAM's "
            f"{peer:.1f} s;",
            ", ".join(f"{name} {value:.5g}" for name, value in figures.items()),
            flush=True,
        )


PARTS = {"command": command, "study": study, "wakes": wake_speed.whole_farm, "large": large}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"Of {', '.join(PARTS)}.")
    asked = parser.parse_args().parts or PARTS
    if unknown := set(asked) - set(PARTS):
        parser.error(f"There is no part {min(unknown)}.")
    for part in asked:
        PARTS[part]()
