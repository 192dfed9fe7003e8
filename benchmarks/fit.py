"""Fits all free constants together, and scores each site with constants fitted without it.

Each constant is changed once, which gives every error as a linear function of all of them. The
constants that fit best without a site are then put into the real models, to score that site.
Simulated wakes take part in every fit, as no measured wake crosses a hill.
"""

from __future__ import annotations

import argparse
import logging
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from functools import cache, partial
from pathlib import Path
from types import ModuleType
from typing import NamedTuple
from unittest import mock

import numpy as np
from scipy.optimize import lsq_linear

from benchmarks import coverage, wake_terrain
from benchmarks.comparison import Comparison
from benchmarks.reference import Keys, add_folder_option, working_folder
from benchmarks.scorecard import MEASURES, Measure
from benchmarks.wake_accuracy import profile_points, single_wake
from benchmarks.wake_sites import table
from terrainwind import Case
from terrainwind._arrays import Array
from terrainwind._workers import HERE
from terrainwind.case.wind import atmosphere as case_atmosphere
from terrainwind.energy.assessment import Assessment
from terrainwind.flow import atmosphere, meshing
from terrainwind.study.stages.energy import assess
from terrainwind.turbine.types import Layout
from terrainwind.wakes import particle

SIMULATED = "Simulated"
ONE_WIND, YEAR = ("Askervein", "Perdigão", "Big Southern Butte"), ("Hill of Towie", "Cabauw")
"""The sites that the flow's constants move. Bolund is too small to feel them."""


class Constant(NamedTuple):
    module: ModuleType
    name: str
    trial: float
    """The other value at which the errors are worked out."""
    bounds: tuple[float, float]
    sites: Sequence[str] = ()
    """Those that it moves, if it is the flow's. The wakes' constants move all with turbines."""

    def moves(self, measure: Measure) -> bool:
        if self.sites:
            return measure.site in self.sites
        return bool(measure.of_wakes) or measure.name == "shares of energy"


CONSTANTS = [
    Constant(meshing, "MAX_BLOCKAGE", 0.02, (0, 0.1), ONE_WIND),
    Constant(case_atmosphere, "LEE_MIXING", 0.6, (0.3, 1), ONE_WIND),
    Constant(atmosphere, "DEFAULT_GEOSTROPHIC_SPEED", 28, (12, 36), (*ONE_WIND, *YEAR)),
    Constant(particle, "OWN_MIXING", 0.021, (0.005, 0.04)),
    Constant(particle, "UPWARD_MIXING", 1.8, (0.5, 3)),
    Constant(particle, "SLOWING_EXPONENT", 2.2, (1.5, 2.5)),
]
"""The least lee mixing is what a steady flow in mountains needs. The exponent stays within a
quarter of Bernoulli's 2."""
DEFAULTS = np.array([getattr(each.module, each.name) for each in CONSTANTS])


@contextmanager
def _with_constants(values: Array) -> Iterator[Keys]:
    with ExitStack() as stack:
        for each, value in zip(CONSTANTS, values.tolist(), strict=True):
            stack.enter_context(mock.patch.object(each.module, each.name, value))
        yield {"atmosphere.geostrophic_speed": atmosphere.DEFAULT_GEOSTROPHIC_SPEED}


def compared(measure: Measure, values: Array, kept: Path, alone: bool = True) -> Comparison:
    """Each set of the flow's constants keeps its flows in a folder of its own."""
    values = np.where([each.moves(measure) for each in CONSTANTS], values, DEFAULTS)
    flows = (f"{value:g}" for each, value in zip(CONSTANTS, values, strict=True) if each.sites)
    with _with_constants(values) as keys:
        return measure.compared(keys, kept / "_".join(flows), alone)


def _simulated(name: str, aim: float, both: Callable[[], Array]) -> Measure:
    """`both` gives the simulated values and the model's."""

    def compare(alone: bool) -> Comparison:
        simulated, predicted = both()
        return Comparison(simulated, predicted, predicted)

    return Measure(SIMULATED, name, aim, of_wakes=compare)


def _large_eddies() -> Array:
    found = []
    for case in table("single_wake_cases.csv")["case"]:
        points = profile_points(case, "LES")
        own = single_wake(case, points["x_m"], points["y_m"], "particle")
        found.append([points["U_over_U0"], own])
    return np.hstack(found)


_solved_discs = cache(wake_terrain.solve_discs)


@cache
def _assessment(folder: Path) -> Assessment:
    """Kept, with the flow that it has sampled."""
    case = Case(folder)
    return assess(case._study.flows.field(), case._case.energy, HERE)


def _discs(lines: Sequence[wake_terrain.Line], kept: Path) -> Array:
    found = []
    for line in lines:
        discs = _solved_discs(line._replace(places=tuple(line.places)), kept)
        model = _assessment(discs.folder).final_model()
        farm = model.farm(Layout.of(line.places, 0, model.types[0].hub_heights[0]))
        own = (farm.power / model.free_power(farm.local_wind))[0, 1:]
        found.append([discs.together / discs.alone, own])
    return np.hstack(found)


def _effect_of_terrain(kept: Path) -> Array:
    """What hills change of each waked turbine's power. For flat ground, measurements do better."""
    hilly = wake_terrain.FITTED
    level = [each._replace(ground=each.ground._replace(height=0, width=300)) for each in hilly]
    return np.asarray(_discs(hilly, kept) - _discs(level, kept))


def linearised(measure: Measure, kept: Path) -> Array:
    """`[error, 1 + constant]`: the errors with the defaults, and their slopes by each constant."""
    usual = compared(measure, DEFAULTS, kept).errors
    slopes = np.zeros((len(CONSTANTS), len(usual)))
    for n, constant in enumerate(CONSTANTS):
        if constant.moves(measure):
            values = np.where(np.arange(len(DEFAULTS)) == n, constant.trial, DEFAULTS)
            change = compared(measure, values, kept).errors - usual
            slopes[n] = change / (constant.trial - DEFAULTS[n])
    return np.column_stack([usual, slopes.T])


def fitted(errors: dict[Measure, Array]) -> Array:
    """The constants, to three digits. Each site counts once, however many measures it has."""
    sites = [each.site for each in errors]
    rows = np.concatenate(
        [
            own / each.aim / np.sqrt(len(own) * sites.count(each.site))
            for each, own in errors.items()
        ]
    )
    low, high = np.transpose([each.bounds for each in CONSTANTS]) / DEFAULTS - 1
    change = lsq_linear(rows[:, 1:] * DEFAULTS, -rows[:, 0], (low, high), "bvls").x
    return np.array([float(f"{each:.3g}") for each in DEFAULTS * (1 + change)])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    add_folder_option(parser)
    logging.disable(logging.WARNING)
    with working_folder(parser.parse_args().keep) as kept:
        simulated = [
            _simulated("large eddies", 0.02, _large_eddies),
            _simulated("actuator discs", 0.04, partial(_effect_of_terrain, kept)),
        ]
        errors = {each: linearised(each, kept) for each in (*simulated, *MEASURES)}
        print(*(each.name for each in CONSTANTS))
        print("The defaults:", *DEFAULTS)
        print("Fitted to all:", *fitted(errors), flush=True)
        left_out = {}
        for measure in MEASURES:
            others = {each: own for each, own in errors.items() if each.site != measure.site}
            found = left_out[measure] = compared(measure, values := fitted(others), kept, False)
            print(
                f"{measure}: left out {found.error:.4f}, with a bias of {found.errors.mean():+.4f};",
                f"defaults {found.norm(errors[measure][:, 0]):.4f},",
                f"baseline {found.error_of(found.baseline):.4f},",
                f"PyWake {found.error_of(found.peer):.4f}\n   ",
                *values,
                flush=True,
            )
    coverage.report(left_out)


if __name__ == "__main__":
    main()
