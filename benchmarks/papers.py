"""The five papers' claims, tried on our implementation. Name studies to run only those.

No figure here is a time, so the seeds run side by side.
"""

from __future__ import annotations

import math
import multiprocessing
import os
import sys
from collections.abc import Callable, Iterable
from concurrent.futures import ProcessPoolExecutor
from functools import cache, partial
from typing import Any
from unittest.mock import patch

import numpy as np

from benchmarks.examples import ALL_AROUND, CHEN_TABLE_3, PUBLISHED_COSTS, chen_entry, example
from terrainwind._arrays import Array
from terrainwind.energy.farm import EnergyModel, Farm
from terrainwind.optimize.budget import Budget, Outcome
from terrainwind.optimize.driver import NoRoomError, optimize
from terrainwind.optimize.methods import bionic
from terrainwind.optimize.problem import Problem
from terrainwind.turbine.types import Layout

SEEDS = range(5)
SONG_GRIDS = 10, 20, 40
WANG_GENERATIONS = 2000


@cache
def _pool() -> ProcessPoolExecutor:
    os.environ["NUMBA_NUM_THREADS"] = "1"
    return ProcessPoolExecutor(mp_context=multiprocessing.get_context("spawn"))


def over_seeds(trial: Callable[..., Any], cases: Iterable[tuple[Any, ...]]) -> Iterable[Any]:
    """Each case, with its results by `[..., seed]`."""
    jobs = [(case, _pool().map(partial(trial, *case), SEEDS)) for case in cases]
    return ((case, np.moveaxis(np.array(list(results)), 0, -1)) for case, results in jobs)


def spread(values: Array, form: str) -> str:
    known = values[~np.isnan(values)]
    if not known.size:
        return "nothing"
    of = f", in {known.size} of {values.size}" * (known.size < values.size)
    return f"{known.mean():{form}} ({known.min():{form}} to {known.max():{form}}{of})"


def problem_of(name: str, **keys: Any) -> Problem:
    return example(name, **keys)._study.problem()


def figure(problem: Problem, layout: Layout) -> float:
    """The objective, scored afresh."""
    power = problem.assessment.final_model().farm(layout).power.sum()
    return problem.objective.value(problem.objective.fitness_of(layout, power))


def efficiency(problem: Problem, layout: Layout) -> float:
    score = problem.assessment.score(layout)
    return float(score.waked.sum() / score.gross.sum())


def _song(persistence: float, seed: int) -> list[list[float]]:
    """Runs are counted as in the paper: one for each turbine of each farm that is evaluated."""
    rows, gains = [], Farm.gains
    for cells in SONG_GRIDS:
        keys = {"terrain__seed": seed, "terrain__persistence": persistence}
        problem, runs = problem_of("song-2015", optimize__grid=[cells, cells], **keys), [0]

        def counted(farm: Farm, trials: Array, runs: list[int] = runs) -> Array:
            runs[0] += len(trials) * (len(farm.placed) + 1)
            return gains(farm, trials)

        with patch.object(Farm, "gains", counted):
            lazy = optimize(problem, "lazy-greedy", Budget())
        weakest = optimize(problem, "bionic", Budget())
        with patch.object(bionic, "next_to_move", lambda farm, _: farm.placed[0]):
            in_turn = optimize(problem, "bionic", Budget())
        moves = weakest.history[-1].evaluations - 20
        leads = (lazy.merit / each.merit - 1 for each in (weakest, in_turn))
        rows.append([*leads, runs[0], 210 + 39 * moves])
    return rows


def song() -> None:
    for (persistence,), grids in over_seeds(_song, [(0.45,), (0.7,)]):
        for cells, (weakest, in_turn, lazy, selfish) in zip(SONG_GRIDS, grids, strict=True):
            print(
                f"persistence {persistence}, grid {cells}: lazy leads by {spread(weakest, '.1%')}, or "
                f"{spread(in_turn, '.1%')} if moved in turn; runs {spread(lazy, '.0f')} against {spread(selfish, '.0f')}"
            )


def gain_change(model: EnergyModel, farm: Layout, added: Layout, other: Layout) -> float:
    """How many more kW `added` brings to `farm` once `other` is in it. Submodular if not over 0."""

    def gain(base: Layout) -> float:
        return float(model.farm(base.joined(added)).power.sum() - model.farm(base).power.sum())

    alone = gain(farm)
    return gain(farm.joined(other)) - alone


def _submodularity(seed: int) -> list[float]:
    """The paper's three turbines, with the middle one moved across the wind."""
    flat = dict.fromkeys(f"terrain__{key}" for key in ("generator", "size", "relief", "seed"))
    keys = {"site__bounds": [-200, -200, 200, 200], "optimize__turbines": 1, "optimize__seed": seed}
    model = problem_of("song-2015", **keys, **flat).assessment.final_model()
    first, added, across = Layout.of(100, 0, 60), Layout.of(-100, -30, 60), np.arange(-100, 101, 10)
    excess = np.array([gain_change(model, first, added, Layout.of(-50, y, 60)) for y in across])
    broken = across[excess > 0.05 * excess.max()]
    return [broken.min(), broken.max(), across[excess.argmax()], excess.max()]


def submodularity() -> None:
    for _, (first, last, worst, most) in over_seeds(_submodularity, [()]):
        print(
            f"Broken from y = {spread(first, '.0f')} to {spread(last, '.0f')} m, "
            f"most at {spread(worst, '.0f')}, by {spread(most, '.2f')} kW"
        )


def chen() -> None:
    for (speed, heights), published in CHEN_TABLE_3.items():
        ours = chen_entry(speed, heights)
        print(
            f"{speed} m/s, {heights}: {ours[0]:.3f} MW, {ours[1]:.3f} EUR/W, "
            f"{np.abs(np.divide(ours, published) - 1).max():.2%} off"
        )


def _greedy_fitness(problem: Problem) -> float:
    """NaN where it leaves no room for the last turbines, as tall ones nearly fill the site."""
    try:
        return optimize(problem, "greedy", Budget()).merit
    except NoRoomError:
        return math.nan


def _chen_hills(seed: int) -> list[list[float]]:
    """By speed: what mixed heights save against low and tall ones. Seed -1 is flat ground."""
    keys: dict[str, Any] = {"optimize__turbines": 20}
    if seed >= 0:
        hills = {"generator": "diamond-square", "size": 1000, "relief": 80, "seed": seed}
        keys |= {f"terrain__{key}": value for key, value in hills.items()}
        keys |= {
            "mesh__preset": "coarse",
            "wind__datum": "inflow",
            "wake__model": "particle-published",
        }
    rows = []
    for speed in (12, 13, 14):
        problems = (
            problem_of("chen-2016", wind__speed=speed, turbine__hub_heights=heights, **keys)
            for heights in ([50], [78], [50, 78])
        )
        low, tall, both = map(_greedy_fitness, problems)
        rows.append([1 - low / both, 1 - tall / both])
    return rows


def chen_hills() -> None:
    for _, speeds in over_seeds(_chen_hills, [()]):
        for speed, (low, tall), flat in zip((12, 13, 14), speeds, _chen_hills(-1), strict=True):
            print(
                f"{speed} m/s: mixed heights save {spread(low, '.1%')} on 50 m and "
                f"{spread(tall, '.1%')} on 78 m; on flat ground {flat[0]:.1%} and {flat[1]:.1%}"
            )


def _grid(name: str, number: int, method: str, seed: int) -> list[float]:
    directions = 0 if number == 1 else ALL_AROUND
    problem = problem_of(name, wind__direction=directions, optimize__seed=seed)
    layout = optimize(problem, method, Budget(80_000 if method == "sun-ga" else 400_000)).layout
    return [1000 * figure(problem, layout), layout.size]


def grids() -> None:
    cases = [(*study, method) for study in PUBLISHED_COSTS for method in ("sun-ga", "anneal")]
    for case, (cost, count) in over_seeds(_grid, cases):
        print(f"{case}: {spread(cost, '.4f')} with {spread(count, '.0f')} turbines")


def _sun_heights(difference: int, seed: int) -> float:
    """The paper's case 3 rose is a figure, so case 2's stands in. The count is held at 51."""
    heights = [60 - difference / 2, 60 + difference / 2]
    keys = {"turbine__hub_heights": heights, "optimize__turbines": 51, "optimize__seed": seed}
    problem = problem_of("sun-2023", wind__direction=ALL_AROUND, **keys)
    return efficiency(problem, optimize(problem, "sun-ga", Budget()).layout)


def sun_heights() -> None:
    for (difference,), values in over_seeds(_sun_heights, [(5,), (25,), (50,)]):
        print(f"{difference} m apart: efficiency {spread(values, '.4f')}")


def late_gain(outcome: Outcome) -> float:
    """The share by which the second half of the budget changed the objective."""
    early = [each for each in outcome.history if each.evaluations <= outcome.evaluations / 2]
    return abs(outcome.history[-1].objective / (early or outcome.history)[-1].objective - 1)


def _wang(
    method: str, grid: list[int], step: int, expansion: float | None, seed: int
) -> list[float]:
    keys = {"optimize__grid": grid, "optimize__seed": seed, "wake__expansion": expansion}
    problem, coarse, fine = (
        problem_of("wang-2019", wake__direction_step=each, **keys) for each in (step, 15, 3)
    )
    budget = Budget(600_000 if method == "anneal" else 600 * WANG_GENERATIONS)
    outcome = optimize(problem, method, budget)
    return [
        efficiency(coarse, outcome.layout),
        efficiency(fine, outcome.layout),
        late_gain(outcome),
    ]


def wang() -> None:
    cases = [
        ("wang-grid-ga", [20, 30], 15, None),
        ("wang-grid-ga", [40, 60], 15, None),
        ("wang-coordinate-ga", [40, 60], 15, None),
        ("anneal", [40, 60], 15, None),
        ("anneal", [40, 60], 3, None),
        ("wang-grid-ga", [40, 60], 15, 0.15),
    ]
    for case, (coarse, fine, late) in over_seeds(_wang, cases):
        print(
            f"{case}: efficiency {spread(coarse, '.4f')} at 15 degrees, {spread(fine, '.4f')} at 3; "
            f"the second half gained {spread(late, '.2%')}"
        )


def _degm_problem(count: int, **keys: Any) -> Problem:
    """The site grows with the count, as in the paper."""
    side = 1000 * math.sqrt(count / 25) - 20
    return problem_of("degm", optimize__turbines=count, site__bounds=[20, 20, side, side], **keys)


def _degm(count: int, method: str, seed: int) -> list[float]:
    problem = _degm_problem(count, optimize__seed=seed)
    outcome = optimize(problem, method, Budget())
    return [figure(problem, outcome.layout), late_gain(outcome)]


def degm() -> None:
    cases = [(count, method) for count in (5, 10, 20, 30, 50) for method in ("deem", "degm")]
    for (count, method), (cost, late) in over_seeds(_degm, cases):
        print(
            f"{count}, {method}: {spread(cost, '.4f')}; the second half gained {late.max():.2%} at most"
        )
        if method == "degm":
            problem = _degm_problem(count)
            greedy, best = (
                figure(problem, optimize(problem, each, budget).layout)
                for each, budget in (("lazy-greedy", Budget()), ("anneal", Budget(200_000)))
            )
            alone = min(figure(problem, Layout.of(50, 50, height)) for height in range(50, 81, 2))
            print(f"{count}: greedy {greedy:.4f}, anneal {best:.4f}, without wakes {alone:.4f}")


STUDIES: dict[str, Callable[[], Any]] = {
    study.__name__: study
    for study in (song, submodularity, chen, chen_hills, grids, sun_heights, wang, degm)
}

if __name__ == "__main__":
    for name in sys.argv[1:] or STUDIES:
        print(f"== {name}", flush=True)
        STUDIES[name]()
