"""The particle wakes and straight Gaussian ones beside the actuator discs, over hills."""

from __future__ import annotations

import argparse
from collections.abc import Sequence
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from benchmarks.comparison import rms
from benchmarks.examples import BARE_CUMBERLAND
from benchmarks.reference import add_folder_option, add_keys_option, working_folder
from terrainwind import Case, init_case
from terrainwind._arrays import Array

DISCS = {"wake.model": "actuator-disc"}
MODELS = ("particle", "gaussian")
WAKED = 0.03
"""The share of its speed that a turbine must lose, by the discs or a model, to count."""
_CASE = """
[terrain]
file = "dem.asc"
roughness = {roughness}
[site]
bounds = [-1000, -400, 1200, 400]
[wind]
direction = 270
speed = 7
height = 70
profile = "{profile}"
air_density = 1.225
[turbine]  # always below its rated power, where a wake costs most
diameter = 80
hub_heights = 70
rated_power = 2000
rated_speed = 13
cut_in = 0
thrust_coefficient = 0.8
"""


class Ground(NamedTuple):
    """A Gaussian of this height and standard deviation, round or as a ridge across the wind."""

    height: float
    width: float
    is_round: bool = False
    roughness: float = 0.03
    profile: str = "boundary-layer"

    def written(self, folder: Path) -> Path:
        folder /= "_".join(map(str, self))
        if not (folder / "case.toml").exists():
            folder.mkdir(parents=True, exist_ok=True)
            axis = np.arange(-6000, 6001, 20)
            squares = axis**2 + self.is_round * axis[:, None] ** 2
            ground = 200 + self.height * np.exp(-squares / (2 * self.width**2))
            header = "ncols 601\nnrows 601\nxllcenter -6000\nyllcenter -6000\ncellsize 20"
            np.savetxt(folder / "dem.asc", ground, "%.3f", header=header, comments="")
            (folder / "case.toml").write_text(_CASE.format_map(self._asdict()))
        return folder


class Line(NamedTuple):
    ground: Ground
    places: Sequence[float]
    """Metres downwind of the crest."""


_HILL, _RIDGE = Ground(120, 300, is_round=True), Ground(100, 300)
CHECKED = {
    "before a hill": Line(_HILL, [-600, -200]),
    "on a hill": Line(_HILL, [0, 400]),
    "behind a hill": Line(_HILL, [300, 700]),
    "a row across a ridge": Line(_RIDGE, [-640, -320, 0, 320, 640]),
}
"""These take no part in the fit."""
FITTED = [
    Line(ground, places)
    for ground in (
        Ground(60, 300),
        Ground(-80, 300),
        Ground(150, 500, roughness=0.3),
        Ground(80, 250, profile="log"),
    )
    for places in ([-700, -400, 100, 500], [-400, 100], [100, 800])
]


def speed_shares(case: Case, layout: Any, **wind: float) -> Array:
    turbines = case.evaluate(layout, **wind)["turbines"]
    return np.array([each["waked_speed"] / each["free_speed"] for each in turbines])


def power_shares(case: Case, layout: Any, **wind: float) -> Array:
    return np.array([each["efficiency"] for each in case.evaluate(layout, **wind)["turbines"]])


class DiscSolution(NamedTuple):
    """Shares of the curve's power at the free speed, for all but a line's first turbine."""

    folder: Path
    layout: dict[str, Any]
    together: Array
    alone: Array
    """The terrain's pressure changes a rotor's own induction, which is no wake."""

    def errors(self, case: Case, against_curve: bool = False) -> Array:
        discs = self.together / (1 if against_curve else self.alone)
        return power_shares(case, self.layout)[1:] - discs


@cache
def _disc_case(folder: Path, *keys: tuple[str, Any]) -> Case:
    """Kept, with its calibration."""
    return Case(folder, DISCS | dict(keys))


def solve_discs(line: Line, folder: Path, keys: dict[str, Any] | None = None) -> DiscSolution:
    folder = line.ground.written(folder)
    case, layout = (
        _disc_case(folder, *(keys or {}).items()),
        {"x": line.places, "y": np.zeros(len(line.places))},
    )
    alone = [power_shares(case, {"x": [x], "y": [0]})[0] for x in line.places[1:]]
    return DiscSolution(folder, layout, power_shares(case, layout)[1:], np.array(alone))


def cumberland(folder: Path, keys: dict[str, Any]) -> dict[str, Array]:
    """Each model's errors in the main wind, for a layout that the case's own search has found."""
    folder /= "cumberland"
    if not folder.exists():
        init_case(folder, "cumberland")
    layout, wind = Path(__file__).with_name("cumberland_layout.csv"), {"direction": 240}
    variants = [DISCS | keys, *({"wake.model": each} for each in MODELS)]
    cases = [Case(folder, BARE_CUMBERLAND | each) for each in variants]
    waked = np.min([speed_shares(case, layout, **wind) for case in cases], axis=0) < 1 - WAKED
    discs, *modelled = (power_shares(case, layout, **wind) for case in cases)
    print(f"cumberland: discs {discs.round(2)}, of which {waked.sum()} are waked")
    print("  the farm's share:", *(f"{each.mean():.3f}" for each in (discs, *modelled)))
    return {name: (each - discs)[waked] for name, each in zip(MODELS, modelled, strict=True)}


def _report(name: str, errors: dict[str, Array]) -> None:
    print(f"{name}:", *(f"{model} {rms(each):.3f}" for model, each in errors.items()), flush=True)


def _joined(parts: Sequence[dict[str, Array]]) -> dict[str, Array]:
    return {model: np.concatenate([part[model] for part in parts]) for model in MODELS}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cumberland", action="store_true", help="it takes half an hour")
    add_folder_option(parser)
    add_keys_option(parser)
    options = parser.parse_args()
    keys, found, against_curve = dict(options.set), [], []
    with working_folder(options.keep) as folder:
        for name, line in CHECKED.items():
            discs = solve_discs(line, folder, keys)
            cases = {model: Case(discs.folder, {"wake.model": model}) for model in MODELS}
            found.append({model: discs.errors(case) for model, case in cases.items()})
            against_curve.append({model: discs.errors(case, True) for model, case in cases.items()})
            print(f"{name}: discs {discs.together.round(3)}, alone {discs.alone.round(3)}")
            _report("  RMS error", found[-1])
        _report("The hill and the ridge", _joined(found))
        _report("  against the curve's power", _joined(against_curve))
        if options.cumberland:
            found.append(cumberland(folder, keys))
            _report("  RMS error", found[-1])
            _report("All", _joined(found))


if __name__ == "__main__":
    main()
