"""Whole-farm energy beside PyWake, particle steps per second, thread scaling and backward runs."""

from __future__ import annotations

import time
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

import numba
import numpy as np

from benchmarks.wake_sites import discrete, horns_rev, on_flat_ground, table
from terrainwind import Case
from terrainwind._arrays import Array
from terrainwind.energy.assessment import Assessment
from terrainwind.optimize.budget import Budget
from terrainwind.optimize.driver import optimize
from terrainwind.turbine.types import Layout
from terrainwind.wakes import published
from terrainwind.wakes.model import wake_model

DIRECTIONS, SPEEDS = np.arange(360.0), np.arange(3.0, 26)
EXPANSION, INTENSITY = 0.04, 0.07
_DENSITY = SPEEDS * np.exp(-((SPEEDS / 10.5) ** 2))
PROBABILITY = _DENSITY / _DENSITY.sum() / len(DIRECTIONS)


def fastest(work: Callable[[], Any], repeats: int = 3) -> float:
    """After a first call, which compiles and warms caches."""
    work()
    seconds = []
    for _ in range(repeats):
        started = time.perf_counter()
        work()
        seconds.append(time.perf_counter() - started)
    return min(seconds)


def horns_rev_study(**wake: Any) -> tuple[Assessment, Layout]:
    kind, layout = horns_rev()
    return on_flat_ground(
        kind, discrete(DIRECTIONS, SPEEDS, PROBABILITY), layout.xy, **wake
    ), layout


def pywake_power(layout: Layout, is_jensen: bool) -> Callable[[], Array]:
    """NOJ with one-dimensional momentum theory, or Niayifar. The call gives each one's mean kW."""
    from py_wake import NOJ
    from py_wake.deficit_models.utils import ct2a_mom1d
    from py_wake.literature.gaussian_models import Niayifar_PorteAgel_2016
    from py_wake.site import UniformSite
    from py_wake.wind_turbines import WindTurbine
    from py_wake.wind_turbines.power_ct_functions import PowerCtTabular

    curve, site = table("Hornsrev1_turbine.csv"), UniformSite(ti=INTENSITY)
    turbine = WindTurbine(
        "V80", 80, 70, PowerCtTabular(curve["ws"], curve["power_kW"], "kW", curve["ct"])
    )
    model = (
        NOJ(site, turbine, ct2a=ct2a_mom1d, k=EXPANSION)
        if is_jensen
        else Niayifar_PorteAgel_2016(site, turbine)
    )
    return lambda: (
        (model(layout.x, layout.y, wd=DIRECTIONS, ws=SPEEDS).Power.values * PROBABILITY).sum(
            axis=(1, 2)
        )
        / 1000
    )


def jensen_energy() -> None:
    study, layout = horns_rev_study(model="jensen", expansion=EXPANSION)
    peer = pywake_power(layout, is_jensen=True)
    own, theirs = fastest(lambda: study.score(layout)), fastest(peer)
    difference = np.abs(study.score(layout).waked.sum(axis=0) / peer() - 1).max()
    print(
        f"Jensen: {own * 1000:.0f} ms, PyWake {theirs * 1000:.0f} ms, {theirs / own:.1f} times "
        f"faster; turbines differ by {difference:.1e} at most"
    )


def particle_energy() -> None:
    study, layout = horns_rev_study(turbulence_intensity=INTENSITY)
    own, theirs = fastest(lambda: study.score(layout)), fastest(pywake_power(layout, False), 2)
    score = study.score(layout)
    many = horns_rev_study(turbulence_intensity=INTENSITY, particles=65536)[0].score(layout)
    turbines = np.abs(score.waked.sum(axis=0) / many.waked.sum(axis=0) - 1).max()
    print(
        f"Horns Rev: {own:.2f} s, PyWake's Niayifar {theirs:.2f} s, {theirs / own:.1f} times faster; "
        f"sampling error {score.sampling_error / score.waked.sum():.4%}; from 65,536 particles the farm "
        f"differs by {score.waked.sum() / many.waked.sum() - 1:+.4%}, and turbines by {turbines:.4%} at most",
        flush=True,
    )


@numba.njit(parallel=True)
def _pure_compute(out: Array) -> None:
    for job in numba.prange(len(out)):
        value = 0.1 * job
        for _ in range(400_000):
            value = np.sin(value) + 0.5
        out[job] = value


def thread_scaling(case: Case) -> None:
    setup = case._study.problem().assessment.setup
    sources, target = Layout.of(100, np.linspace(200, 1800, 16), 60), Layout.of(1900, 1000, 60)

    def model(name: Any, particles: int) -> Any:
        return wake_model(
            replace(setup, settings=replace(setup.settings, model=name, particles=particles)),
            np.array([270.0]),
        )

    clouds, walk = model("particle", 20_000), model("particle-published", 100_000)

    def track() -> None:
        clouds._cache.clear()
        clouds.clouds(sources)

    jobs = {
        "pure compute": (lambda: _pure_compute(np.zeros(128)), 0.0),
        "particle": (track, 16 * 20_000 * np.searchsorted(clouds.stations, 1900 / 40)),
        "particle-published": (
            lambda: walk.pairs(sources.take([8]), target),
            100_000 * 1840 / (40 * published.STEP),
        ),
    }
    for name, (work, steps) in jobs.items():
        seconds = []
        for threads in (1, 2):
            numba.set_num_threads(threads)
            seconds.append(fastest(work))
        rate = f", {steps / seconds[1] / 1e6:.0f} million steps a second" if steps else ""
        print(f"{name}: {seconds[0] / seconds[1]:.2f} times faster on two threads{rate}")


def backward_runs(case: Case) -> None:
    """Plain greedy with the published model. Forward only, every step runs every candidate."""
    problem = replace(case._study.problem(), grid=(10, 10))
    for name, gain in (("backward", published.BACKWARD_GAIN), ("forward only", 10**9)):
        published.BACKWARD_GAIN = gain
        outcome = optimize(problem, "greedy", Budget())
        power = problem.assessment.score(outcome.layout).waked.sum()
        print(
            f"Greedy, {name}: {outcome.wake_runs} wake runs, {outcome.seconds:.1f} s, {power:.1f} "
            "kW"
        )


if __name__ == "__main__":
    jensen_energy()
    particle_energy()
    song = Case(Path(__file__).parent.parent / "cases/song-2015")
    thread_scaling(song)
    backward_runs(song)
