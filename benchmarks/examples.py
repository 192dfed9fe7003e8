"""The example cases in scratch folders, with some of their keys changed."""

from __future__ import annotations

import atexit
import shutil
import tempfile
from functools import cache
from pathlib import Path
from typing import Any

from terrainwind import Case, init_case
from terrainwind.formats.stored.summary import Summary

ALL_AROUND = list(range(0, 360, 10))
BARE_CUMBERLAND: dict[str, Any] = {
    **dict.fromkeys(("mast", "suitability", "receptors", "roads", "cables")),
    "site.setback": 0,
    "optimize.turbines": 20,
    "optimize.max_slope": None,
    "optimize.max_separation": 1,
    "wind.direction": list(range(0, 360, 30)),
    "wind.frequency": [6, 6, 5, 4, 3, 4, 9, 17, 19, 13, 8, 6],
    "wind.weibull_a": [5.2, 5.0, 4.8, 4.5, 4.5, 5.2, 6.2, 6.8, 6.9, 6.5, 6.0, 5.6],
    "wind.weibull_k": 2.1,
    "wind.height": 80,
    "turbine": {
        "diameter": 110,
        "hub_heights": [80, 110],
        "rated_power": 3000,
        "rated_speed": 10.8,
        "thrust_coefficient": 0.78,
        "base_cost": 3400,
        "cost_per_metre": 6,
    },
    "optimize.objective": "cost",
}
"""Keys that leave cases/cumberland with a regional climate and a cubic curve, and no siting."""
CHEN_TABLE_3 = {
    (12, (50,)): (8.390, 1.753),
    (12, (78,)): (9.985, 1.566),
    (12, (50, 78)): (9.986, 1.562),
    (13, (50,)): (10.67, 1.379),
    (13, (78,)): (12.70, 1.232),
    (13, (50, 78)): (12.70, 1.229),
    (14, (50,)): (13.33, 1.104),
    (14, (78,)): (14.43, 1.084),
    (14, (50, 78)): (14.45, 1.042),
}
"""MW and euros per watt, by wind speed and hub heights."""
PUBLISHED_COSTS = {
    ("mosetti-1994", 1): 1.57e-3,
    ("mosetti-1994", 2): 1.84e-3,
    ("sun-2023", 1): 1.43e-3,
    ("sun-2023", 2): 1.44e-3,
}
"""Per kW, by study and wind case, as Sun et al. 2023 give them."""


@cache
def folder_of(name: str) -> Path:
    """One copy per process, so that its flow is solved once."""
    folder = tempfile.mkdtemp()
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return init_case(folder, name).parent


def example(name: str, **keys: Any) -> Case:
    """`wind__speed=12` sets the key speed under [wind]."""
    return Case(folder_of(name), {key.replace("__", "."): value for key, value in keys.items()})


def chen_entry(speed: int, heights: tuple[int, ...]) -> tuple[float, float]:
    summary = example("chen-2016", wind__speed=speed, turbine__hub_heights=list(heights)).optimize()
    return summary["power_kw"] / 1000, summary["objective"]


def grid_study(name: str, number: int, method: str = "anneal", **keys: Any) -> Summary:
    return example(
        name, wind__direction=0 if number == 1 else ALL_AROUND, optimize__method=method, **keys
    ).optimize()
