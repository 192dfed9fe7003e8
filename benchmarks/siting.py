"""Cables beside the exact optimum, roads on real hills, and what the constraints cost a search."""

from __future__ import annotations

import argparse
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import rasterio

from benchmarks.reference import data_folder
from terrainwind import Case, init_case
from terrainwind._arrays import Array
from terrainwind._progress import Advance, Progress, ignore
from terrainwind.case.loaded import LoadedCase
from terrainwind.siting.balance_of_plant.cables import cheapest_tree
from terrainwind.siting.balance_of_plant.estimate import NetworkCosts
from terrainwind.siting.balance_of_plant.roads import Road, RoadModel
from terrainwind.siting.neighbours.flicker import sun_table
from terrainwind.siting.plan import CableRules

HILL_CASE = """
terrain.file = "{dem}"
site.bounds = {bounds}
wind = {{direction = 270, speed = 8, height = 80}}
turbine = {{diameter = 100, hub_heights = 80, rated_power = 3000, rated_speed = 11, thrust_coefficient = 0.8}}
roads.entry = {entry}
"""


def exact_cable_cost(lengths: Array, loads: Array, capacities: Array, prices: Array) -> float:
    """By dynamic programming over the sets of turbines that hang from each place."""
    count = len(loads)
    hung, branch = np.full((2, 2**count, count + 1), np.inf)
    hung[0] = 0
    for group in range(1, 2**count):
        members = [n for n in range(count) if group >> n & 1]
        price = prices[loads[members].sum() <= capacities].min(initial=np.inf)
        if price < np.inf:
            branch[group] = np.min(
                [price * lengths[n] + hung[group ^ 1 << n, n] for n in members], axis=0
            )
        parts = np.array([1 << members[0]])
        for n in members[1:]:
            parts = np.append(parts, parts | 1 << n)
        hung[group] = (branch[parts] + hung[group ^ parts]).min(axis=0)
    return float(hung[-1, count])


def tree_cost(
    parent: Array, lengths: Array, loads: Array, capacities: Array, prices: Array
) -> float:
    """Infinite if a cable is overloaded."""
    flow = np.zeros(len(loads))
    for start, load in enumerate(loads):
        node = start
        while node < len(loads):
            flow[node], node = flow[node] + load, parent[node]
    price = np.where(flow[:, None] <= capacities, prices, np.inf).min(axis=1)
    return float(price @ lengths[np.arange(len(loads)), parent])


def cable_excess(seed: int, count: int) -> float:
    """Over the optimum, on a random farm of two ratings whose cables carry two to eight of them."""
    random, rules = np.random.default_rng(seed), CableRules()
    places = random.uniform(0, 3000, (count + 1, 2))
    places[-1] *= random.choice([1, 2])
    lengths, loads = (
        np.linalg.norm(places[:, None] - places, axis=2),
        random.choice([3e3, 4e3], count),
    )
    capacities = rules.capacities * random.uniform(8e3, 28e3) / rules.capacities.max()
    problem = lengths, loads, capacities, rules.prices
    return tree_cost(cheapest_tree(*problem), *problem) / exact_cable_cost(*problem) - 1


def hill_roads(dem: Path, place: Path, turbines: int = 20) -> tuple[LoadedCase, list[Road]]:
    """From the lowest ground of the middle 4 km to random places in it."""
    with rasterio.open(dem) as file:
        (x, y), random = file.xy(file.height // 2, file.width // 2), np.random.default_rng(0)
        points = np.array([x, y]) + random.uniform(-2000, 2000, (500, 2))
        lowest = points[np.argmin([each[0] for each in file.sample(points)])]
    bounds = np.array([x - 2000, y - 2000, x + 2000, y + 2000]).tolist()
    text = HILL_CASE.format(dem=dem.as_posix(), bounds=bounds, entry=lowest.tolist())
    (place / "case.toml").write_text(text)
    case = Case(place)._case
    assert case.energy.siting.roads
    return case, RoadModel(case.ground.terrain, case.energy.siting.roads).network(points[:turbines])


def cables() -> None:
    for count in (6, 9, 12, 14):
        excess = np.array([cable_excess(seed, count) for seed in range(50)])
        print(
            f"{count} turbines: {np.mean(excess < 1e-9):.0%} optimal, {excess.mean():.2%} over in the mean, {excess.max():.2%} at most"
        )


def roads() -> None:
    for dem in sorted((data_folder() / "hills").glob("*.tif")):
        with tempfile.TemporaryDirectory() as place:
            started, (case, found) = time.perf_counter(), hill_roads(dem, Path(place))
        print(
            f"{dem.stem}: {len(found)} of 20 reached by {sum(each.length for each in found) / 1000:.1f} km,",
            f"steepest {max(each.steepest_grade for each in found):.3%},",
            f"{sum(each.sharp_bends for each in found)} sharp bends, {time.perf_counter() - started:.1f} s",
        )
        ratios = estimate_ratios(case)
        print(
            f"  the search's estimate over the true cost: {ratios.mean():.2f} +- {ratios.std():.2f}"
        )


def estimate_ratios(case: LoadedCase) -> Array:
    """For random farms of 15."""
    assert case.energy.siting.roads
    model, site = (
        RoadModel(case.ground.terrain, case.energy.siting.roads),
        case.ground.site.boundary,
    )
    estimate, random = NetworkCosts().with_roads(model, site, 1), np.random.default_rng(0)
    places = random.uniform(site.bounds[:2], site.bounds[2:], (400, 2))
    farms = [random.permutation(places[model.reaches(places)])[:15] for _ in range(25)]
    true = [sum(road.cost for road in model.network(each)) for each in farms]
    return np.array([estimate.total(*each.T.copy(), np.ones(15)) for each in farms]) / true


def search(place: Path, seeds: int) -> None:
    """cases/cumberland for each objective, with the siting's constraints and without them."""
    if not place.exists():
        init_case(place, "cumberland")
    free = {"optimize.suitability": False, "receptors": None, "roads": None}
    variants: dict[str, dict[str, Any]] = {
        "energy, unconstrained": {"optimize.objective": "energy", **free},
        "energy": {"optimize.objective": "energy"},
        "lcoe": {},
    }
    Case(place, {"optimize.evaluations": 100_000}).optimize()  # which compiles
    for seed in range(seeds):
        for name, keys in variants.items():
            summary, seconds = _timed(place, keys | {"optimize.seed": seed})
            print(
                f"seed {seed}, {name}: {seconds:.1f} s, P50 {summary['p50_mwh']:,.0f} MWh, LCOE {summary['lcoe']:.2f}, {summary['road_km']} km of road",
                flush=True,
            )


def _timed(place: Path, keys: dict[str, Any]) -> tuple[Any, float]:
    """The whole stage, with its tables and its audit."""
    seconds = {}

    class Clock(Progress):
        @contextmanager
        def task(self, name: str) -> Iterator[Advance]:
            started = time.perf_counter()
            yield ignore
            seconds[name] = time.perf_counter() - started

    sun_table.cache_clear()
    (place / "results/search.json").unlink(missing_ok=True)
    return Case(place, keys, _display=Clock()).optimize(), seconds["Layout (anneal)"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=["cables", "roads", "search"])
    parser.add_argument(
        "--case", type=Path, help="a copy of cases/cumberland, to keep its flows in"
    )
    parser.add_argument("--seeds", type=int, default=3)
    options = parser.parse_args()
    if options.part != "search":
        {"cables": cables, "roads": roads}[options.part]()
        return
    with tempfile.TemporaryDirectory() as scratch:
        search(options.case or Path(scratch) / "cumberland", options.seeds)


if __name__ == "__main__":
    main()
