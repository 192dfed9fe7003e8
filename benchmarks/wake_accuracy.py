"""Wake models against single-wake measurements and the rows of two farms."""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib.figure import Figure

from benchmarks.reference import IMAGES
from benchmarks.wake_sites import FARMS, STREAMWISE_PER_TOTAL, Row, discrete, on_flat_ground, table
from terrainwind._arrays import Array
from terrainwind.turbine.curves import Curve
from terrainwind.turbine.types import Layout, TurbineType

MEASURED = ("Nibe", "Nordtank-500", "Wieringermeer-East")
MODELS = ("particle", "particle-published", "jensen", "gaussian")
LAND_ROUGHNESS = 0.03


def profile_points(case: str, source: str) -> Any:
    """From 2.5 diameters on, within 30 degrees of the axis."""
    rows = table("single_wake_profiles.csv")
    chosen = (rows["case"] == case) & (rows["source"] == source)
    return rows[chosen & (rows["distance_D"] >= 2.5) & (np.abs(rows["rel_dir_deg"]) <= 30)]


def single_wake(case: str, x: Array, y: Array, model: str) -> Array:
    """U / U0 at hub height."""
    row = next(row for row in table("single_wake_cases.csv") if row["case"] == case)
    kind = TurbineType(
        case, float(row["D"]), (float(row["hub_height"]),), Curve.cubic(1000, 15, 0, 25, row["CT"])
    )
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
        turbulence_intensity=row["TI_total"] * STREAMWISE_PER_TOTAL,
    )
    farm = study.in_one_wind(Layout.of(0, 0, row["hub_height"]), 270, row["U0"])
    return farm.speed_ratio_at(x, y, np.full(len(x), kind.hub_heights[0])).ravel()


def rms(errors: Array) -> float:
    return float(np.sqrt(np.mean(np.square(errors))))


def single_wake_errors(case: str, model: str, source: str = "measured") -> Array:
    points = profile_points(case, source)
    return single_wake(case, points["x_m"], points["y_m"], model) - points["U_over_U0"]


def modelled_row(row: Row, model: str, **wake: Any) -> Array:
    kind, layout = row.farm()
    offsets = np.arange(-round(3 * row.spread), round(3 * row.spread) + 1)
    weights = np.exp(-0.5 * (offsets[:, None] / row.spread) ** 2)
    climate = discrete(row.direction + offsets, np.array([row.speed]), weights)
    study = on_flat_ground(
        kind, climate, layout.xy, model=model, turbulence_intensity=row.intensity, **wake
    )
    return row.shares(study.final_model().farm(layout).power.sum(axis=0))


def row_errors(farm: str, model: str, **wake: Any) -> Array:
    """Of P / P1, behind the first turbines."""
    rows = FARMS[farm]()
    return np.concatenate([(modelled_row(row, model, **wake) - row.measured)[1:] for row in rows])


def plot() -> None:
    figure = Figure(figsize=(13, 6.5), dpi=100, layout="constrained")
    panels = list(figure.subplots(2, 4).flat)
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
            axes.plot(places, modelled_row(row, model), label=model, linewidth=width)
        axes.plot(places, row.measured, "ko", markersize=3, label="measured")
        axes.set(title=f"{farm}, {row.direction:g}°", xlabel="Turbine in the row", ylabel="P / P1")
    panels[-1].legend(fontsize=8)
    figure.savefig(IMAGES / "wakes.png")


def main() -> None:
    for model in MODELS:
        errors = [rms(single_wake_errors(case, model)) for case in MEASURED]
        rows = (f"{farm} {np.abs(row_errors(farm, model)).mean():.4f}" for farm in FARMS)
        print(f"{model}: single wakes {np.round(errors, 3)}, mean {np.mean(errors):.4f};", *rows)
    plot()


if __name__ == "__main__":
    main()
