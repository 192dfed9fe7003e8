"""The curtailment plan: its time, its loss beside the optimum's, and its worth in a search."""

from __future__ import annotations

import argparse
import logging
import tempfile
import time
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from terrainwind import Case, InputError, init_case

SPEEDS, SPACING = np.arange(3.0, 26), 520.0
MODES = ["normal", "m1", "m2", "m3", "m4", "m5"]
"""Each is 1.5 dB quieter, and has 6% less rated power."""
WIND = {
    "direction": [*range(0, 360, 30)],
    "frequency": [5, 4, 4, 5, 6, 8, 10, 13, 16, 14, 9, 6],
    "weibull_a": 8.5,
    "weibull_k": 2.1,
    "height": 110,
}


def mode(step: int) -> dict[str, Any]:
    rated = 4200 * (1 - 0.06 * step)
    power = ((3.7 * (1 - 0.015 * step) * (SPEEDS**3 - 15)) ** -10 + rated**-10) ** -0.1
    thrust = np.minimum(0.8 - 0.03 * step, 0.2 * power / SPEEDS**3)
    sound = np.minimum(93 + 2.6 * (SPEEDS - 4).clip(0), 106 - 1.5 * step)
    return {
        "curve": pd.DataFrame({"speed": SPEEDS, "power": power, "ct": thrust}),
        "sound_power": pd.DataFrame({"speed": SPEEDS, "sound_power": sound}),
    }


def farm(rows: int, columns: int, houses: int, modes: int, seed: int) -> tuple[dict[str, Any], Any]:
    """Uneven rows on flat ground, with houses 450 to 900 m beyond them on all sides."""
    random = np.random.default_rng(seed)
    places = SPACING * np.argwhere(np.ones((columns, rows))) + random.uniform(
        -50, 50, (rows * columns, 2)
    )
    size = SPACING * np.array([columns - 1, rows - 1])
    homes = random.uniform(-900, size + 900, (100 * houses, 2))
    nearest = np.linalg.norm(homes[:, None] - places, axis=2).min(axis=1)
    homes = homes[(nearest > 450) & (nearest < 900)][:houses]
    others = [{"name": MODES[step], **mode(step)} for step in range(1, modes + 1)]
    tables = {
        "site": {"bounds": [-200, -200, *(size + 200)]},
        "wind": WIND,
        "turbine": {"diameter": 130, "hub_heights": 110, **mode(0), "mode": others},
        "receptors": {"file": homes, "setback": 0},
        "losses": {},
    }
    return tables, {"x": places[:, 0], "y": places[:, 1]}


def speed(seeds: int) -> None:
    """With a background of each house's own, flicker limits, a class and an export limit."""
    for (rows, columns, houses), seed in [*product([(4, 5, 50)], range(seeds)), ((10, 10, 200), 0)]:
        tables, layout = farm(rows, columns, houses, 5, seed)
        random = np.random.default_rng(seed)
        background = [
            (f"R{n + 1}", period, speed, level + slope * (speed - 4))
            for n in range(houses)
            for period, lowest in (("day", 29), ("night", 22))
            for level, slope in [(lowest + random.uniform(-3, 3), random.uniform(1.5, 2.5))]
            for speed in range(3, 13)
        ]
        tables["turbine"]["iec_class"] = "IIA"
        tables["grid"] = {"export_limit": 3800 * rows * columns}
        tables["receptors"] |= {
            "background": pd.DataFrame(background, columns=["name", "period", "v10", "level"]),
            "max_noise": 43,
            "max_noise_night": 38,
            "latitude": 56,
        }
        if seed == 0:
            Case(tables).evaluate(layout)  # which compiles
        seconds = []
        for plan in (False, True):
            started, found = (
                time.perf_counter(),
                Case(tables, {"operation.plan": plan}).evaluate(layout),
            )
            seconds.append(time.perf_counter() - started)
        losses = ", ".join(f"{each['name']} {each['loss']:.2%}" for each in found["losses"])
        print(
            f"{rows * columns} turbines, {houses} houses, seed {seed}: {seconds[1]:.1f} s, {seconds[1] / seconds[0]:.1f} times that without a plan;",
            f"{len(found['curtailment']['rules'])} rules, {len(found['violations'])} broken; {losses}",
            flush=True,
        )


def exact(seeds: int) -> None:
    """Four turbines with two modes and a stop: all 256 plans are scored in full."""
    for seed in range(seeds):
        tables, layout = farm(2, 2, 6, 2, seed)
        for own in (tables["turbine"], *tables["turbine"]["mode"]):
            own["sound_power"] = own["sound_power"]["sound_power"].max()
        tables["receptors"] |= {"max_noise": False, "max_noise_night": 41}
        found, losses = Case(tables).evaluate(layout), []
        for modes in product([*MODES[:3], "stop"], repeat=4):
            rules = [
                {"turbines": f"T{n}", "mode": each, "hours": [22, 6]}
                for n, each in enumerate(modes, 1)
                if each != "normal"
            ]
            other = Case(tables, {"operation.plan": False, "curtailment": rules or None}).evaluate(
                layout
            )
            if not other["violations"]:
                losses.append(other["aep_mwh"] - (other["curtailment"] or other)["aep_mwh"])
        own = found["aep_mwh"] - (found["curtailment"] or found)["aep_mwh"]
        print(
            f"seed {seed}: {own:.1f} MWh, and the least of {len(losses)} that hold is {min(losses):.1f}",
            flush=True,
        )


def search(seeds: int) -> None:
    """cases/extension, beside a layout that needs no plan, and one that ignores the houses."""
    free = {
        "receptors.background": None,
        "receptors.max_noise": False,
        "receptors.max_noise_night": None,
    }
    free |= {"receptors.max_flicker_hours": False, "receptors.max_flicker_minutes": False}
    variants = {"uncurtailed": {"operation.plan": False}, "heedless": free, "traded": {}}
    with tempfile.TemporaryDirectory() as scratch:
        folder = init_case(Path(scratch) / "extension", "extension").parent
        for count, seed, name in product((7, 10), range(seeds), variants):
            keys: dict[str, Any] = {"optimize.turbines": count, "optimize.seed": seed, "grid": None}
            try:
                found = Case(folder, keys | variants[name]).optimize()
            except InputError:
                print(f"{count} turbines, seed {seed}, {name}: no layout", flush=True)
                continue
            new = found.turbines[~found.turbines.built][["x", "y"]]
            priced = Case(folder, {"grid": None}).evaluate(new)
            print(
                f"{count} turbines, seed {seed}, {name}: P50 {priced['p50_mwh']:,.0f} MWh,",
                f"{priced['curtailment']['loss']:.2%} curtailed, in {found['optimizer']['seconds']:.0f} s",
                flush=True,
            )


def main() -> None:
    parts = {"speed": speed, "exact": exact, "search": search}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=parts)
    parser.add_argument("--seeds", type=int, default=3)
    options = parser.parse_args()
    logging.getLogger("terrainwind").setLevel(logging.ERROR)
    parts[options.part](options.seeds)


if __name__ == "__main__":
    main()
