"""Wake models against single-wake measurements and the Horns Rev row, and the fit of constants."""

from __future__ import annotations

import argparse
from typing import Any
from unittest import mock

import numpy as np
from matplotlib.figure import Figure
from scipy.optimize import minimize_scalar

from benchmarks.reference import IMAGES
from benchmarks.wake_sites import STREAMWISE_PER_TOTAL, discrete, horns_rev, on_flat_ground, table
from terrainwind._arrays import Array
from terrainwind.turbine.curves import Curve
from terrainwind.turbine.types import Layout, TurbineType
from terrainwind.wakes import particle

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
    return farm.speed_kept_at(x, y, np.full(len(x), kind.hub_heights[0])).ravel()


def single_wake_error(case: str, model: str, source: str = "measured") -> float:
    points = profile_points(case, source)
    return float(
        np.sqrt(
            np.mean(
                (single_wake(case, points["x_m"], points["y_m"], model) - points["U_over_U0"]) ** 2
            )
        )
    )


def measured_row() -> Array:
    rows = table("farm_row_power.csv")
    return np.asarray(rows["P_over_P1"][rows["source"] == "measured"])


def horns_rev_row(model: str) -> Array:
    """P / P1 of the inner six rows at 8 m/s, from 270 degrees with a Gaussian spread of 5."""
    kind, layout = horns_rev()
    directions = np.arange(255, 286)
    climate = discrete(
        directions, np.array([8]), np.exp(-0.5 * ((directions[:, None] - 270) / 5) ** 2)
    )
    intensity = table("farm_cases.csv")["TI_total"][0] * STREAMWISE_PER_TOTAL
    study = on_flat_ground(kind, climate, layout.xy, model=model, turbulence_intensity=intensity)
    power = study.final_model().farm(layout).power.sum(axis=0).reshape(10, 8)[:, 1:7].mean(axis=1)
    return np.asarray(power / power[0])


def row_error(row: Array) -> float:
    return float(np.abs(row - measured_row())[1:].mean())


def fit() -> None:
    """The single-wake measurements take no part in either fit."""
    cases = table("single_wake_cases.csv")["case"]

    def les_error(value: float) -> float:
        with mock.patch.object(particle, "OWN_MIXING", float(value)):
            return sum(single_wake_error(case, "particle", "LES") ** 2 for case in cases)

    def farm_error(value: float) -> float:
        with mock.patch.object(particle, "ADDED_TURBULENCE", float(value)):
            return float(((horns_rev_row("particle") - measured_row()) ** 2).sum())

    print(
        f"OWN_MIXING {minimize_scalar(les_error, bounds=(0, 0.1), options={'xatol': 2e-4}).x:.4f}"
    )
    print(
        "ADDED_TURBULENCE "
        f"{minimize_scalar(farm_error, bounds=(0, 3), options={'xatol': 5e-3}).x:.2f}"
    )


def plot(rows: dict[str, Array]) -> None:
    figure = Figure(figsize=(11, 6.5), dpi=100, layout="constrained")
    *panels, last = figure.subplots(2, 3).flat
    arcs = [
        ("Nibe", 2.5),
        ("Nibe", 4),
        ("Nibe", 7.5),
        ("Nordtank-500", 4),
        ("Wieringermeer-East", 2.5),
    ]
    for axes, (case, distance) in zip(panels, arcs, strict=True):
        points = profile_points(case, "measured")
        points = np.sort(points[points["distance_D"] == distance], order="y_m")
        y = np.linspace(points["y_m"].min(), points["y_m"].max(), 80)
        for model in rows:
            axes.plot(
                y,
                single_wake(case, np.interp(y, points["y_m"], points["x_m"]), y, model),
                linewidth=2.2 if model == "particle" else 1,
            )
        axes.plot(points["y_m"], points["U_over_U0"], "ko", markersize=3)
        axes.set(title=f"{case}, {distance:g} D", xlabel="Across the wind (m)", ylabel="U / U0")
    for model, row in rows.items():
        last.plot(range(1, 11), row, label=model, linewidth=2.2 if model == "particle" else 1)
    last.plot(range(1, 11), measured_row(), "ko", markersize=3, label="measured")
    last.set(title="Horns Rev, 270°", xlabel="Turbine in the row", ylabel="P / P1")
    last.legend(fontsize=8)
    figure.savefig(IMAGES / "wakes.png")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--fit", action="store_true", help="fit the particle model's two constants again"
    )
    if parser.parse_args().fit:
        return fit()
    rows = {model: horns_rev_row(model) for model in MODELS}
    for model, row in rows.items():
        errors = [single_wake_error(case, model) for case in MEASURED]
        print(
            f"{model}: single wakes {np.round(errors, 3)}, mean {np.mean(errors):.4f}; row "
            f"{row_error(row):.4f}, last {row[-1]:.2f}"
        )
    return plot(rows)


if __name__ == "__main__":
    main()
