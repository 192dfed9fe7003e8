"""What the boundary layer costs in time, and what one solve for all speeds costs in accuracy."""

from __future__ import annotations

import argparse
import tempfile
import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from itertools import pairwise
from typing import Any

import numpy as np
from scipy.optimize import brentq

from benchmarks.examples import BARE_CUMBERLAND
from benchmarks.reference import site, table
from terrainwind import Case, init_case
from terrainwind._arrays import Array
from terrainwind.flow.atmosphere import BoundaryLayer, solve_column
from terrainwind.flow.settings import Closure

VARIANTS: dict[str, dict[str, Any]] = {
    "surface layer": {"wind.profile": "log"},
    "neutral": {},
    "stable": {"atmosphere.stability": "stable"},
    "unstable": {"atmosphere.stability": "unstable"},
}
NO_ROSE = dict.fromkeys(f"wind.{key}" for key in ("file", "frequency", "weibull_a", "weibull_k"))
FOUR_WINDS = {**NO_ROSE, "wind.direction": [30, 120, 210, 300], "wind.speed": 8}
SPEED_BANDS = (3.0, 6.0, 8.5, 11.0, 25.0)
HUB, ROUGHNESS = 59.0, 0.1


@contextmanager
def _case(name: str, keys: Mapping[str, Any]) -> Iterator[Case]:
    if name == "cumberland":
        with tempfile.TemporaryDirectory() as folder:
            yield Case(init_case(folder, name), {**BARE_CUMBERLAND, **keys})
    else:
        with site(name, keys) as case:
            yield case


def cost() -> None:
    with site("askervein", {"mesh.preset": "coarse", **VARIANTS["stable"]}) as case:
        case.flow()  # compiles
    for name in ("askervein", "towie", "cumberland"):
        seconds = {}
        for variant, keys in VARIANTS.items():
            with _case(name, FOUR_WINDS | keys) as case:
                case.check()
                started = time.perf_counter()
                case.flow()
                seconds[variant] = time.perf_counter() - started
                iterations = sum(record["iterations"] for record in case.convergence)
            ratio = seconds[variant] / seconds["surface layer"]
            print(
                f"{name}, {variant}: {ratio:.2f} of the time, {iterations} iterations", flush=True
            )


def _geostrophic_speed(speed: float) -> float:
    """That which gives this speed at the hub, over level ground."""

    def miss(geostrophic: float) -> float:
        column = solve_column(BoundaryLayer(geostrophic), Closure(), ROUGHNESS, HUB)
        return geostrophic / abs(column.geostrophic) - speed

    return float(brentq(miss, 5, 50, xtol=0.05))


def all_speeds() -> None:
    """Gross energy at the Hill of Towie: one solve, against one for each band of speeds."""
    turbines, rose, curve = (
        table(f"field/hill_of_towie/{name}.csv")
        for name in ("turbines", "rose_2023_weibull", "swt_2p3_82")
    )
    direction, share, scale, shape = (
        rose[name].to_numpy()[:, None]
        for name in ("direction", "frequency", "weibull_a", "weibull_k")
    )

    def speed_ups(keys: Mapping[str, Any]) -> Array:
        with site("towie", {"mesh.preset": "coarse", "flow.directions": 16, **keys}) as case:
            return case.flow()(turbines.x, turbines.y, HUB, direction).speed

    usual, energy = speed_ups({}), np.zeros((2, len(turbines)))
    for low, high in pairwise(SPEED_BANDS):
        speeds = np.arange(low + 0.05, high, 0.1)
        weights = share * shape * (speeds / scale) ** shape * np.exp(-((speeds / scale) ** shape))
        weights /= speeds
        geostrophic = _geostrophic_speed(np.average(speeds, weights=weights.sum(axis=0)))
        own = speed_ups({"atmosphere.geostrophic_speed": geostrophic})
        for total, speed_up in zip(energy, (usual, own), strict=True):
            power = np.interp(
                speed_up[..., None] * speeds, curve.iloc[:, 0], curve.iloc[:, 1], 0, 0
            )
            total += np.einsum("dts,ds->t", power, weights)
        gains = (
            abs(solve_column(layer, Closure(), ROUGHNESS, HUB).wind_at(2 * HUB))
            for layer in (BoundaryLayer(), BoundaryLayer(geostrophic))
        )
        print(
            f"{low:g} to {high:g} m/s, under {geostrophic:.1f} m/s: the hubs' speeds are off by {np.sqrt(np.mean((usual / own - 1) ** 2)):.1%} RMS, and that at twice their height over flat ground by {np.divide(*gains) - 1:+.1%}",
            flush=True,
        )
    errors = energy[0] / energy[1] - 1
    print(
        f"Gross energy: the farm's {np.divide(*energy.sum(axis=1)) - 1:+.2%}, the turbines' {np.sqrt(np.mean(errors**2)):.2%} RMS and at most {np.abs(errors).max():.2%}"
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=["cost", "speeds"])
    {"cost": cost, "speeds": all_speeds}[parser.parse_args().part]()
