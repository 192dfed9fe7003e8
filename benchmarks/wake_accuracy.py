"""Wake models against measured single wakes, and against the power of three farms."""

from __future__ import annotations

from collections.abc import Callable
from functools import cache, partial
from importlib import import_module
from importlib.util import find_spec
from itertools import pairwise
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from scipy.ndimage import gaussian_filter1d

from benchmarks import reference
from benchmarks.comparison import Comparison, mean_absolute, rms
from benchmarks.reference import IMAGES
from benchmarks.wake_sites import (
    FARMS,
    STREAMWISE_PER_TOTAL,
    Row,
    discrete,
    lillgrund,
    on_flat_ground,
    table,
)
from terrainwind._arrays import Array
from terrainwind.flow.mesh import signed_angle
from terrainwind.turbine.curves import Curve
from terrainwind.turbine.lookup import curve_table, power_and_thrust
from terrainwind.turbine.types import Layout, TurbineType

MEASURED = ("Nibe", "Nordtank-500", "Wieringermeer-East")
MODELS = ("particle", "particle-published", "jensen", "gaussian")
PYWAKE = "PyWake"
"""With Niayifar and Porte-Agel's model."""
LAND_ROUGHNESS, SEA_ROUGHNESS = 0.03, 0.0002
ROSE = np.arange(0, 360, 1.5)
VANE_ERROR, VANE_SPREAD = 20.0, 5.0
"""Degrees by which La Haute Borne's vanes read low, and scatter. The first lines up its wakes."""


def profile_points(case: str, source: str) -> Any:
    """From 2.5 diameters on, within 30 degrees of the axis."""
    rows = table("single_wake_profiles.csv")
    chosen = (rows["case"] == case) & (rows["source"] == source)
    return rows[chosen & (rows["distance_D"] >= 2.5) & (np.abs(rows["rel_dir_deg"]) <= 30)]


def single_wake(case: str, x: Array, y: Array, model: str) -> Array:
    """U / U0 at hub height."""
    row = next(row for row in table("single_wake_cases.csv") if row["case"] == case)
    intensity = row["TI_total"] * STREAMWISE_PER_TOTAL
    kind = TurbineType(
        case, float(row["D"]), (float(row["hub_height"]),), Curve.cubic(1000, 15, 0, 25, row["CT"])
    )
    if model == PYWAKE:
        flow = _pywake(kind)([0], [0], wd=270, ws=row["U0"], TI=intensity)
        grid = import_module("py_wake.flow_map").Points(x, y, 0 * x + row["hub_height"])
        return flow.flow_map(grid).WS_eff.values.ravel() / row["U0"]
    climate, points = (
        discrete(np.array([270]), np.array([row["U0"]]), np.ones(1)),
        np.column_stack([[0, *x], [0, *y]]),
    )
    study = on_flat_ground(
        kind,
        climate,
        points,
        LAND_ROUGHNESS,
        model=model,
        turbulence_intensity=intensity,
    )
    farm = study.in_one_wind(Layout.of(0, 0, row["hub_height"]), 270, row["U0"])
    return farm.speed_ratio_at(x, y, np.full(len(x), kind.hub_heights[0])).ravel()


def single_wake_errors(case: str, model: str, source: str = "measured") -> Array:
    points = profile_points(case, source)
    return single_wake(case, points["x_m"], points["y_m"], model) - points["U_over_U0"]


def _pywake(kind: TurbineType) -> Any:
    from py_wake.literature.gaussian_models import Niayifar_PorteAgel_2016
    from py_wake.site import UniformSite
    from py_wake.wind_turbines import WindTurbine
    from py_wake.wind_turbines.power_ct_functions import PowerCtTabular

    speeds, curves = np.arange(0, 25, 0.05), curve_table([kind.curve])
    power, thrust = np.transpose([power_and_thrust(curves, 0, each, 1.0) for each in speeds])
    tabular = PowerCtTabular(speeds, power, "kW", thrust)
    return Niayifar_PorteAgel_2016(
        UniformSite(), WindTurbine(kind.name, kind.diameter, kind.hub_heights[0], tabular)
    )


def efficiencies(
    farm: tuple[TurbineType, Layout],
    directions: Array,
    speed: float,
    intensity: float,
    model: str,
    roughness: float = SEA_ROUGHNESS,
) -> Array:
    """`[direction, turbine]`: power over a free turbine's. The directions must rise."""
    kind, layout = farm
    if model == PYWAKE:
        found = _pywake(kind)(layout.x, layout.y, wd=directions, ws=speed, TI=intensity)
        power = found.Power.values[..., 0].T
    else:
        climate = discrete(directions, np.array([speed]), np.ones((1, 1)))
        study = on_flat_ground(
            kind, climate, layout.xy, roughness, model=model, turbulence_intensity=intensity
        )
        power = study.final_model().farm(layout).power
    return power / power.max()


def modelled_row(row: Row, model: str) -> Array:
    offsets = np.arange(-round(3 * row.spread), round(3 * row.spread) + 1)
    each = efficiencies(row.farm(), row.direction + offsets, row.speed, row.intensity, model)
    return row.shares(np.exp(-0.5 * (offsets / row.spread) ** 2) @ each)


def _around(values: Array, spread: float) -> Array:
    """Values by `ROSE`, in winds whose directions have a Gaussian spread in degrees."""
    return gaussian_filter1d(values, spread / ROSE[1], axis=0, mode="wrap")


def _compared(
    measured: Array, predict: Callable[[str], Array], model: str, alone: bool, norm: Any = rms
) -> Comparison:
    """The baseline is Jensen's model. `alone` leaves it and the peer out, to save their time."""
    peer = None if alone or not find_spec("py_wake") else predict(PYWAKE)
    return Comparison(
        measured, own := predict(model), own if alone else predict("jensen"), norm, peer
    )


def measured_wake(case: str, model: str = "particle", alone: bool = True) -> Comparison:
    points = profile_points(case, "measured")
    predict = partial(single_wake, case, points["x_m"], points["y_m"])
    return _compared(points["U_over_U0"], predict, model, alone)


def farm_rows(farm: str, model: str = "particle", alone: bool = True) -> Comparison:
    """P / P1, behind the first turbines."""
    rows = FARMS[farm]()

    def predict(name: str) -> Array:
        return np.concatenate([modelled_row(row, name)[1:] for row in rows])

    measured = np.concatenate([row.measured[1:] for row in rows])
    return _compared(measured, predict, model, alone, mean_absolute)


def lillgrund_rose(model: str = "particle", alone: bool = True) -> Comparison:
    """The whole farm's efficiency, every three degrees."""
    wind = FARMS["Lillgrund"]()[0]

    def predict(name: str) -> Array:
        each = efficiencies(lillgrund(), ROSE, wind.speed, wind.intensity, name)
        return _around(each.mean(axis=1), wind.spread)[::2]

    return _compared(table("Lillgrund_efficiency.csv")["efficiency"], predict, model, alone)


@cache
def _haute_borne() -> tuple[Any, Array]:
    """The turbines, and their mean power by `ROSE` while all four run below their rated power."""
    turbines = reference.table("field/la_haute_borne/turbines.csv")
    scada = reference.table("field/la_haute_borne/scada_10min.csv.gz").dropna()
    power, pitch, vanes = (
        scada[f"{signal}_" + turbines.name].to_numpy() for signal in ("power", "pitch", "direction")
    )
    is_used = (power > 0).all(1) & (pitch < 3).all(1) & (abs(power.max(1) - 850) < 550)
    direction = np.angle(np.exp(1j * np.radians(vanes[is_used])).sum(axis=1), deg=True) + VANE_ERROR
    step = (direction / ROSE[1]).round().astype(int) % len(ROSE)
    sums = np.transpose([np.bincount(step, each, len(ROSE)) for each in power[is_used].T])
    return turbines, sums / sums.sum(axis=1, keepdims=True)


def haute_borne_wakes(model: str = "particle", alone: bool = True) -> Comparison:
    """A turbine's power over its neighbour's within 15 degrees of their line, in wind of 7.3 m/s.

    Each ratio is divided by its mean in winds across the line, which takes out the terrain. The
    turbulence is the default's over farmland.
    """
    turbines, measured = _haute_borne()
    curve = reference.table("field/la_haute_borne/mm82.csv").to_numpy().T
    kind = TurbineType("MM82", 82, (80.0,), Curve.tabulated(*curve))
    layout = Layout.of(turbines.x, turbines.y, 80)
    with reference.site(
        "haute-borne", {"wind.file": None, "wind.direction": 0, "wind.speed": 7}
    ) as case:
        intensity = float(case.probe(*layout.xy[0], 80).turbulence_intensity)

    def ratios(power: Array) -> Array:
        found = []
        for pair in pairwise(np.argsort(layout.y)):
            for first, second in (pair, pair[::-1]):
                line = np.degrees(np.arctan2(*(layout.xy[first] - layout.xy[second])))
                ratio, off = power[:, second] / power[:, first], abs(signed_angle(ROSE - line))
                found.append(ratio[off <= 15] / ratio[abs(off - 90) < 45].mean())
        return np.concatenate(found)

    def predict(name: str) -> Array:
        each = efficiencies((kind, layout), ROSE, 7.3, intensity, name, LAND_ROUGHNESS)
        return ratios(_around(each, VANE_SPREAD))

    return _compared(ratios(_around(measured, ROSE[1])), predict, model, alone)


def plot() -> None:
    figure = Figure(figsize=(13, 9.5), dpi=100, layout="constrained")
    *panels, rose = figure.subplot_mosaic("abcd;efgh;iiii").values()
    arcs = [
        ("Nibe", 2.5),
        ("Nibe", 4),
        ("Nibe", 7.5),
        ("Nordtank-500", 4),
        ("Wieringermeer-East", 2.5),
    ]
    for axes, (case, distance) in zip(panels, arcs, strict=False):
        points = profile_points(case, "measured")
        points = np.sort(points[points["distance_D"] == distance], order="y_m")
        y = np.linspace(points["y_m"].min(), points["y_m"].max(), 80)
        for model in MODELS:
            axes.plot(
                y,
                single_wake(case, np.interp(y, points["y_m"], points["x_m"]), y, model),
                linewidth=2.2 if model == "particle" else 1,
            )
        axes.plot(points["y_m"], points["U_over_U0"], "ko", markersize=3)
        axes.set(title=f"{case}, {distance:g} D", xlabel="Across the wind (m)", ylabel="U / U0")
    rows = [(farm, row) for farm, of_farm in FARMS.items() for row in of_farm()]
    for axes, (farm, row) in zip(panels[len(arcs) :], rows, strict=True):
        places = 1 + np.arange(len(row.measured))
        for model in MODELS:
            width = 2.2 if model == "particle" else 1
            axes.plot(places, modelled_row(row, model), linewidth=width)
        axes.plot(places, row.measured, "ko", markersize=3)
        axes.set(title=f"{farm}, {row.direction:g}°", xlabel="Turbine in the row", ylabel="P / P1")
    for model in MODELS:
        found = lillgrund_rose(model)
        rose.plot(
            ROSE[::2], found.predicted, label=model, linewidth=2.2 if model == "particle" else 1
        )
    rose.plot(ROSE[::2], found.measured, "ko", markersize=3, label="measured")
    rose.set(title="Lillgrund", xlabel="Wind direction (°)", ylabel="The farm's efficiency")
    rose.legend(fontsize=8, ncols=5)
    figure.savefig(IMAGES / "wakes.png")


def main() -> None:
    for model in (*MODELS, PYWAKE):
        errors = [measured_wake(case, model).error for case in MEASURED]
        rows = (f"{farm} {farm_rows(farm, model).error:.4f}," for farm in FARMS)
        rose, pairs = lillgrund_rose(model), haute_borne_wakes(model)
        print(
            f"{model}: single wakes {np.round(errors, 3)}, mean {np.mean(errors):.4f};",
            *rows,
            f"the rose {rose.error:.4f} with a bias of {rose.errors.mean():+.4f},",
            f"La Haute Borne {pairs.error:.4f} with a bias of {pairs.errors.mean():+.4f}",
        )
    there, back = rose.measured.reshape(2, -1)
    print(f"Opposite winds at Lillgrund differ by twice {rms(there - back) / 2:.4f}")
    plot()


if __name__ == "__main__":
    main()
