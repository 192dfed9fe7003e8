"""The default method on real terrains: the spread of its seeds, and beside PyWake's gradients."""

from __future__ import annotations

import argparse
import tempfile
import time
from dataclasses import replace
from pathlib import Path

import numpy as np

from benchmarks.hill_cases import HUB, TERRAINS, WITHOUT_SITING, hill_case
from benchmarks.peer_search import PeerSearch
from terrainwind.energy.assessment import annual_energy
from terrainwind.optimize.budget import Budget
from terrainwind.optimize.driver import optimize
from terrainwind.optimize.problem import Problem
from terrainwind.optimize.repair import feasible_part
from terrainwind.turbine.types import Layout


def energy(problem: Problem, layout: Layout) -> float:
    """With the same random numbers for all layouts, which no search has seen."""
    return float(annual_energy(problem.assessment.final_model().farm(layout).power.sum()))


def searched(problem: Problem, seed: int) -> tuple[Layout, float]:
    began = time.perf_counter()
    seeded = replace(problem, assessment=replace(problem.assessment, seed=seed))
    return optimize(seeded, "anneal", Budget()).layout, time.perf_counter() - began


def spread(terrain: str, problem: Problem, seeds: int) -> None:
    layouts, seconds = zip(*(searched(problem, seed) for seed in range(seeds)), strict=True)
    energies = np.array([energy(problem, layout) for layout in layouts])
    print(
        f"{terrain}, with the siting: {energies.round()} MWh, within "
        f"{np.ptp(energies) / energies.max():.2%}, in {np.median(seconds):.0f} s each",
        flush=True,
    )


def beside_peer(terrain: str, kept: Path, sited: Problem) -> None:
    """The peer cannot be given the siting, so neither has it."""
    case = hill_case(terrain, kept, WITHOUT_SITING)
    problem, peer = case._study.problem(), PeerSearch(case)
    optimize(problem, "anneal", Budget(evaluations=200_000))  # which compiles
    ours, seconds = searched(problem, 0)
    theirs = Layout.of(*peer.run(seconds).T, HUB)
    for name, layout in (("default", ours), ("SLSQP", theirs)):
        print(
            f"{terrain}, {name}, {seconds:.0f} s: {energy(problem, layout):,.0f} MWh by us, "
            f"{peer.energy(layout.xy):,.0f} by PyWake; "
            f"{feasible_part(sited, layout).size} turbines keep the siting",
            flush=True,
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("terrains", nargs="*", default=TERRAINS)
    parser.add_argument("--cases", type=Path, help="a folder to keep the flows in")
    parser.add_argument("--seeds", type=int, default=5)
    parser.add_argument("--no-peer", action="store_true")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        for terrain in options.terrains:
            kept = options.cases or Path(scratch)
            sited = hill_case(terrain, kept, {})._study.problem()
            if options.seeds:
                spread(terrain, sited, options.seeds)
            if not options.no_peer:
                beside_peer(terrain, kept, sited)


if __name__ == "__main__":
    main()
