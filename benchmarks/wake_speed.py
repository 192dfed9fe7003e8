"""`Case.evaluate` on Horns Rev beside PyWake, and `Case.aep` after a move on terrain."""

from __future__ import annotations

import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from benchmarks.reference import data_folder
from benchmarks.wake_sites import horns_rev, table
from terrainwind import Case, init_case
from terrainwind._arrays import Array
from terrainwind.turbine.types import Layout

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


def write_horns_rev(folder: Path) -> dict[str, Array]:
    """Write the case, with the winds that PyWake is given, and return its layout."""
    layout, curve = horns_rev()[1], data_folder() / "wakes/Hornsrev1_turbine.csv"
    winds = np.broadcast_arrays(DIRECTIONS[:, None], SPEEDS, PROBABILITY)
    columns = zip(("direction", "speed", "frequency"), map(np.ravel, winds), strict=True)
    pd.DataFrame(dict(columns)).to_csv(folder / "rose.csv", index=False)
    bounds = np.append(layout.xy.min(axis=0) - 100, layout.xy.max(axis=0) + 100)
    (folder / "case.toml").write_text(f"""
        terrain.roughness = 0.0002
        site.bounds = {bounds.tolist()}
        wind = {{file = "rose.csv", height = 70}}
        wake.turbulence_intensity = {INTENSITY}
        turbine = {{curve = "{curve.as_posix()}", diameter = 80, hub_heights = 70}}
    """)
    return {"x": layout.x, "y": layout.y}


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


def whole_farm() -> None:
    jensen = {"wake.model": "jensen", "wake.expansion": EXPANSION}
    with tempfile.TemporaryDirectory() as folder:
        layout = write_horns_rev(Path(folder))
        for name, keys in (("Niayifar", {}), ("NOJ", jensen)):
            own = fastest(partial(Case(folder, keys).evaluate, layout))
            theirs = fastest(pywake_power(horns_rev()[1], is_jensen=bool(keys)))
            print(
                f"Case.evaluate on Horns Rev: {own:.3f} s, PyWake's {name} {theirs:.2f} s, "
                f"{theirs / own:.1f} times faster",
                flush=True,
            )


def one_move(case: Case) -> None:
    """Move one of 50 turbines at a time, on cases/cumberland."""
    x, y = (part.ravel()[:50] for part in np.mgrid[742200:745800:8j, 4049700:4053300:7j])
    seconds = []
    for number in range(21):
        x[number] += 50
        started = time.perf_counter()
        case.aep({"x": x, "y": y, "hub_height": 110})
        seconds.append(time.perf_counter() - started)
    print(f"Case.aep after a move: {np.median(seconds[1:]):.3f} s", flush=True)


if __name__ == "__main__":
    whole_farm()
    with tempfile.TemporaryDirectory() as scratch:
        one_move(Case(init_case(scratch, "cumberland")))
