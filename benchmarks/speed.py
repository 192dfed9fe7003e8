"""Every ratio of docs/performance.md, each beside its peer. Name some parts to run only those."""

from __future__ import annotations

import argparse
import shutil
import tempfile
from pathlib import Path

from benchmarks import flow, flow_traffic, large_study, wake_speed
from benchmarks.commands import timed
from benchmarks.peer_flow import run_openfoam, shared_mesh
from benchmarks.reference import site
from terrainwind import init_case

PEER_CELLS, PEER_ITERATIONS = [64, 64, 30], 100
STUDIES = {
    "coarse in 12 directions": ("coarse", 12),
    "coarse": ("coarse", None),
    "standard": ("standard", None),
}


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


def cumberland(folder: Path, name: str) -> Path:
    init_case(folder / name, "cumberland")
    path, (preset, directions) = folder / name / "case.toml", STUDIES[name]
    flow_keys = f"[flow]\ndirections = {directions}" if directions else "[flow]"
    text = path.read_text().replace("[flow]", flow_keys)
    path.write_text(f'{text}\n[mesh]\npreset = "{preset}"\n')
    return path.parent


def study() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        cache = {"NUMBA_CACHE_DIR": str(Path(scratch) / "kernels")}
        glance, *others = (cumberland(Path(scratch), name) for name in STUDIES)
        first = timed("run", glance, cache)
        shutil.rmtree(glance / "results")
        runs = {glance.name: timed("run", glance, cache)}
        peer = peer_solve()
        runs |= {case.name: timed("run", case, cache) for case in others}
        again = timed("run", others[-1], cache)
    for name, run in runs.items():
        stages = ", ".join(f"{stage.lower()} {each:.0f} s" for stage, each in run.stages.items())
        print(
            f"cumberland, {name}: {run.seconds:.0f} s ({stages}) and {run.gigabytes:.2f} GB, "
            f"{run.seconds / peer:.1f} times OpenFOAM's {peer:.1f} s"
        )
    print(f"A first run adds {first.seconds - runs[glance.name].seconds:.0f} s")
    print(f"A rerun takes {again.seconds:.1f} s", flush=True)


PARTS = {
    "flow": lambda: flow.compare(PEER_CELLS),
    "traffic": flow_traffic.main,
    "command": command,
    "study": study,
    "wakes": wake_speed.particle_energy,
    "large": lambda: large_study.compare(None, "log"),
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"Of {', '.join(PARTS)}.")
    asked = parser.parse_args().parts or PARTS
    if unknown := set(asked) - set(PARTS):
        parser.error(f"There is no part {min(unknown)}.")
    for part in asked:
        PARTS[part]()
