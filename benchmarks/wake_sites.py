"""The measured wakes, Horns Rev and the IEA Task 37 studies, as our objects."""

from __future__ import annotations

from collections.abc import Callable
from importlib import import_module
from typing import Any, NamedTuple

import numpy as np
import yaml

from benchmarks.reference import data_folder
from terrainwind._arrays import Array
from terrainwind.energy.assessment import Assessment
from terrainwind.flow.field import BackgroundField
from terrainwind.flow.flat import FlatFlow
from terrainwind.flow.inflow import Inflow
from terrainwind.terrain.surface import Terrain
from terrainwind.turbine.curves import Curve
from terrainwind.turbine.types import Layout, TurbineType
from terrainwind.wakes.catalogue import WakeSettings
from terrainwind.wakes.model import WakeSetup
from terrainwind.wind.climate import Climate

STREAMWISE_PER_TOTAL = 1 / 0.8
IEA37_ENERGIES = {
    "ex16": 366_941.57116,
    "ex36": 737_883.09851,
    "ex64": 1_294_974.2977,
    "ex-opt3": 938_573.6295,
    "ex-opt4": 2_851_096.4,
}


def table(name: str) -> Any:
    return np.genfromtxt(
        data_folder() / "wakes" / name,
        delimiter=",",
        names=True,
        dtype=None,
        encoding="utf-8",
        ndmin=1,
    )


def on_flat_ground(
    kind: TurbineType, climate: Climate, points: Array, roughness: float = 0.0002, **wake: Any
) -> Assessment:
    """The climate holds at hub height, in a logarithmic profile."""
    flow = FlatFlow(Inflow(kind.hub_heights[0]), roughness)
    field = BackgroundField(Terrain.flat(roughness), [flow])
    return Assessment(WakeSetup(field, [kind], points, WakeSettings(**wake)), climate)


def discrete(directions: Array, speeds: Array, probability: Array) -> Climate:
    """Every direction with every speed. `probability` broadcasts to `[direction, speed]`."""
    direction, speed, frequency = np.broadcast_arrays(directions[:, None], speeds, probability)
    return Climate(direction.ravel().astype(float), frequency.ravel(), speed.ravel().astype(float))


def horns_rev() -> tuple[TurbineType, Layout]:
    curve, places = table("Hornsrev1_turbine.csv"), table("Hornsrev1_layout.csv")
    kind = TurbineType(
        "V80", 80, (70.0,), Curve.tabulated(curve["ws"], curve["power_kW"], curve["ct"])
    )
    return kind, Layout.of(places["x"], places["y"], 70)


def lillgrund() -> tuple[TurbineType, Layout]:
    """From PyWake's examples."""
    farm = import_module("py_wake.examples.data.lillgrund")
    curve = Curve.tabulated(*farm.power_curve.T, farm.ct_curve[:, 1])
    return TurbineType("SWT-2.3-93", 93, (65.0,), curve), Layout.of(farm.wt_x, farm.wt_y, 65)


class Row(NamedTuple):
    """Measured power over that of the first turbine, for wind with a Gaussian spread."""

    farm: Callable[[], tuple[TurbineType, Layout]]
    turbines: Array
    """`[place in the row, rows that are averaged]`."""
    direction: float
    spread: float
    speed: float
    intensity: float
    measured: Array

    def shares(self, power: Array) -> Array:
        means = power[self.turbines].mean(axis=1)
        return np.asarray(means / means[0])


def horns_rev_rows() -> list[Row]:
    """The inner six together."""
    rows, inner = table("farm_row_power.csv"), np.arange(80).reshape(10, 8)[:, 1:7]
    intensity = table("farm_cases.csv")["TI_total"][0] * STREAMWISE_PER_TOTAL
    return [
        Row(horns_rev, inner, 270, 5, 8, intensity, rows["P_over_P1"][rows["source"] == "measured"])
    ]


def lillgrund_rows() -> list[Row]:
    """4.3 and 3.3 diameters apart, as compiled by van der Laan et al. 2015."""
    rows = (
        (range(14, 6, -1), 222, [1, 0.35, 0.43, 0.37, 0.35, 0.32, 0.30, 0.29]),
        ([2, 9, 17, 25, 32, 37, 42, 46], 120, [1, 0.18, 0.31, 0.28, 0.29, 0.30, 0.32, 0.34]),
    )
    return [
        Row(lillgrund, np.array(turbines)[:, None], direction, 3.3, 9, 0.06, np.array(measured))
        for turbines, direction, measured in rows
    ]


FARMS = {"Horns Rev": horns_rev_rows, "Lillgrund": lillgrund_rows}


def iea37_file(name: str) -> Any:
    return yaml.safe_load((data_folder() / "iea37" / f"iea37-{name}.yaml").read_text())


def iea37_rose(name: str) -> Climate:
    wind = iea37_file(name)["definitions"]["wind_inflow"]["properties"]
    directions = np.array(wind["direction"]["bins"])
    if "probability" in wind:
        return discrete(
            directions,
            np.array([wind["speed"]["default"]]),
            np.array(wind["probability"]["default"])[:, None],
        )
    probability = np.array(wind["direction"]["frequency"])[:, None] * wind["speed"]["frequency"]
    return discrete(directions, np.array(wind["speed"]["bins"]), probability)


def iea37_example(name: str) -> tuple[Assessment, Layout]:
    places = iea37_file(name)["definitions"]["position"]["items"]
    if isinstance(places, dict):
        kind = TurbineType("3.35 MW", 130, (110.0,), Curve.cubic(3350, 9.8, 4, 25, 8 / 9, origin=4))
        points, rose = np.column_stack([places["xc"], places["yc"]]), "windrose"
    else:
        kind = TurbineType("10 MW", 198, (119.0,), Curve.cubic(10_000, 11, 4, 25, 8 / 9, origin=4))
        points, rose = np.array(places), f"windrose-cs{name[-1]}"
    return on_flat_ground(kind, iea37_rose(rose), points, model="gaussian"), Layout.of(
        *points.T, kind.hub_heights[0]
    )
