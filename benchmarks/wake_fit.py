"""Fits the particle wakes' constants, and again with each farm left out.

The data are five simulated single wakes, the rows of Horns Rev and Lillgrund, and the actuator
discs on the grounds of `wake_terrain.FITTED`. The measured single wakes take no part.
"""

from __future__ import annotations

import argparse
from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from functools import cache, partial
from pathlib import Path
from unittest import mock

import numpy as np
from scipy.optimize import least_squares

from benchmarks import wake_terrain
from benchmarks.wake_accuracy import MEASURED, rms, row_errors, single_wake_errors
from benchmarks.wake_sites import FARMS, table
from terrainwind import Case
from terrainwind._arrays import Array
from terrainwind._workers import HERE
from terrainwind.energy.assessment import Assessment
from terrainwind.study.stages.energy import assess
from terrainwind.turbine.types import Layout
from terrainwind.wakes import particle

CONSTANTS = ("OWN_MIXING", "SLOWING_EXPONENT", "SPEEDING_EXPONENT", "SUM_EXPONENT")
AIMS = {"simulated": 0.03, "Horns Rev": 0.015, "Lillgrund": 0.03, "discs": 0.05}
"""Each set's RMS error counts in these units."""


@contextmanager
def constants(values: Array) -> Iterator[None]:
    with ExitStack() as stack:
        for name, value in zip(CONSTANTS, values, strict=False):
            stack.enter_context(mock.patch.object(particle, name, float(value)))
        yield


def simulated_errors() -> Array:
    cases = table("single_wake_cases.csv")["case"]
    return np.concatenate([single_wake_errors(case, "particle", "LES") for case in cases])


@cache
def _assessment(folder: Path) -> Assessment:
    """Kept, with the flow that it has sampled."""
    case = Case(folder)
    return assess(case._study.flows.field(), case._case.energy, HERE)


def disc_errors(discs: wake_terrain.DiscSolution) -> Array:
    model = _assessment(discs.folder).final_model()
    farm = model.farm(Layout.of(discs.layout["x"], 0, model.types[0].hub_heights[0]))
    return (farm.power / model.free_power(farm.local_wind))[0, 1:] - discs.together / discs.alone


def fit(sets: Mapping[str, Callable[[], Array]], used: Collection[str], count: int) -> None:
    """The first `count` constants."""

    def misfit(values: Array) -> Array:
        with constants(values):
            errors = {name: sets[name]() for name in used}
        return np.concatenate(
            [each / AIMS[name] / np.sqrt(len(each)) for name, each in errors.items()]
        )

    start = np.array([getattr(particle, name) for name in CONSTANTS])[:count]
    values = least_squares(misfit, start, x_scale=start, diff_step=0.01, ftol=1e-3, bounds=(0, 9)).x
    print(*(f"{name} {value:.3g}" for name, value in zip(CONSTANTS, values, strict=False)))
    with constants(values):
        single = np.mean([rms(single_wake_errors(case, "particle")) for case in MEASURED])
        farms = (f"{farm} {np.abs(sets[farm]()).mean():.4f}" for farm in FARMS)
        print(
            f"  measured single wakes {single:.4f}",
            *farms,
            f"discs {rms(sets['discs']()):.3f}",
            flush=True,
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    wake_terrain.add_folder_option(parser)
    with wake_terrain.working_folder(parser.parse_args().keep) as folder:
        discs = [wake_terrain.solve_discs(line, folder) for line in wake_terrain.FITTED]
        sets = {
            "simulated": simulated_errors,
            **{farm: partial(row_errors, farm, "particle", particles=32) for farm in FARMS},
            "discs": lambda: np.concatenate([*map(disc_errors, discs)]),
        }
        print("With the sum's exponent as it is, which takes a square root and no power:")
        fit(sets, sets, len(CONSTANTS) - 1)
        for left_out in ("nothing", *FARMS):
            print(f"With that free too, and {left_out} left out:")
            fit(sets, [name for name in sets if name != left_out], len(CONSTANTS))


if __name__ == "__main__":
    main()
