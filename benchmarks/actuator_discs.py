"""The actuator discs against measurements, finer cells and the momentum balance.

And what is checked against them on flat ground: the blockage and the added turbulence.
"""

from __future__ import annotations

import argparse
from pathlib import Path
from typing import Any
from unittest import mock

import numpy as np

from benchmarks.comparison import rms
from benchmarks.wake_accuracy import MEASURED, profile_points
from benchmarks.wake_sites import FARMS, STREAMWISE_PER_TOTAL, Row, table
from benchmarks.wake_terrain import DISCS, add_folder_option, speed_shares, working_folder
from terrainwind import Case
from terrainwind._arrays import Array
from terrainwind.flow.atmosphere import KAPPA
from terrainwind.flow.inflow import Inflow
from terrainwind.flow.mesh import midpoints
from terrainwind.flow.rans import turbulence
from terrainwind.flow.rans.solve import solve
from terrainwind.flow.settings import Closure, SolverSettings
from terrainwind.flow.sizing import MeshResolution
from terrainwind.flow.solution import EPSILON, PRESSURE, K, Solution, U
from terrainwind.terrain.surface import Terrain
from terrainwind.turbine.lookup import curve_table, power_and_thrust
from terrainwind.turbine.types import Rotors
from terrainwind.wakes.disc.domain import DiscDomain, roughness_for
from terrainwind.wakes.disc.solve import DiscsInFlow

_CASE = """
[site]
bounds = [-100, -3000, 6000, 3000]
[wind]
direction = 270
speed = {speed}
height = {hub}
[turbine]
diameter = {diameter}
hub_heights = {hub}
{curve}
[wake]
turbulence_intensity = {intensity}
"""
_CUBIC = "rated_power = 2000\nrated_speed = 15\ncut_in = 0\nthrust_coefficient = {}"
_USUAL = {"speed": 8, "hub": 70, "diameter": 80, "curve": _CUBIC.format(0.8), "intensity": 0.1}


def flat_case(folder: Path, keys: dict[str, Any] | None = None, **values: Any) -> Case:
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "case.toml").write_text(_CASE.format_map(_USUAL | values))
    return Case(folder, keys)


def lone_disc(
    diameter: float, hub: float, roughness: float, cells: float, tolerance: float = 0.001
) -> tuple[Solution, DiscsInFlow]:
    """The flow without it, and the disc, at the origin in wind from the west."""
    rotor, inflow = Rotors(*np.array([[0.0, 0.0, hub, diameter]]).T), Inflow(hub)
    domain = DiscDomain(Terrain.flat(roughness), inflow, cells, MeshResolution(1, 1.3, 24), {})
    settings = SolverSettings(tolerance=tolerance)
    free = solve(domain.mesh(rotor, 270), inflow, settings)
    return free, DiscsInFlow(free, rotor, inflow, settings)


def momentum_lost(free: Solution, waked: Solution, before: float, behind: float) -> float:
    """In m4/s2, between planes so many metres from the origin, less what ground and lid take."""
    mesh = free.mesh
    along, _ = mesh.frame.to_map(midpoints(mesh.along), np.zeros(1))
    first, last = np.searchsorted(along, [-before, behind])
    area = np.outer(np.diff(mesh.across), np.diff(mesh.sigma)) * mesh.depth[0, 0]
    logarithm = np.log1p(mesh.heights[..., 0] / mesh.roughness)
    # The lid keeps the inflow's speed and viscosity, so only the speed under it changes its stress.
    at_lid = KAPPA * Closure().c_mu ** 0.25 * np.sqrt(free.state[K, 0, 0, -1])
    at_lid /= -np.log(midpoints(mesh.sigma)[-1])

    def balance(state: Array) -> float:
        viscosity = Closure().c_mu * state[K] ** 2 / state[EPSILON]
        pull = 2 * viscosity * np.gradient(state[U], along, axis=0)
        flux = ((state[U] ** 2 + state[PRESSURE] - pull) * area).sum(axis=(1, 2))
        friction = Closure().c_mu ** 0.25 * np.sqrt(state[K, ..., 0])
        stress = KAPPA * friction * state[U, ..., 0] / logarithm + at_lid * state[U, ..., -1]
        drag = stress @ np.diff(mesh.across)
        taken = midpoints(drag[first : last + 1]) @ np.diff(along[first : last + 1])
        return float(flux[first] - flux[last] - taken)

    return balance(waked.state.astype(float)) - balance(free.state.astype(float))


def thrust_balance(cells: float, behind: float = 5.0) -> float:
    """The momentum lost over the thrust, for a disc of 80 m with a thrust coefficient of 0.8."""
    # The planes have 1,700 times the disc's area, so a pressure that is out by 3e-6 makes 1%.
    free, disc = lone_disc(80, 70, 0.03, cells, tolerance=1e-5)
    thrust = 0.8 * np.pi * 40**2 * disc.free_speeds[0] ** 2 / 2
    return float(momentum_lost(free, disc.alone(0.8), 160, 80 * behind) / thrust)


def single_wakes(folder: Path, cells: float) -> None:
    errors = []
    for row in table("single_wake_cases.csv"):
        if row["case"] in MEASURED:
            case = flat_case(
                folder / row["case"],
                DISCS | {"wake.cells_per_diameter": cells},
                speed=row["U0"],
                hub=row["hub_height"],
                diameter=row["D"],
                curve=_CUBIC.format(row["CT"]),
                intensity=row["TI_total"] * STREAMWISE_PER_TOTAL,
            )
            points = profile_points(row["case"], "measured")
            wind = case.probe(
                points["x_m"], points["y_m"], row["hub_height"], layout={"x": [0], "y": [0]}
            )
            errors.append(rms(wind.speed / row["U0"] - points["U_over_U0"]))
    print(
        f"{cells} cells: single wakes {np.round(errors, 3)}, mean {np.mean(errors):.4f}", flush=True
    )


def disc_row(row: Row, folder: Path, keys: dict[str, Any]) -> Array:
    """The row alone. It is symmetric, so three directions stand for the spread."""
    kind, layout = row.farm()
    places, curves = layout.xy[row.turbines[:, 0]], curve_table([kind.curve])
    speeds = np.arange(3.0, 25.0)
    values = [(speed, *power_and_thrust(curves, 0, speed, 1.0)) for speed in speeds]
    folder.mkdir(parents=True, exist_ok=True)
    np.savetxt(folder / "curve.csv", values, "%g", ",", header="speed,power,ct", comments="")
    wind = {"wind.direction": (270 + row.spread * np.arange(3)).tolist()}
    wind["wind.frequency"] = [0.403, 0.488, 0.109]
    rotor = {"hub": kind.hub_heights[0], "diameter": kind.diameter, "curve": 'curve = "curve.csv"'}
    case = flat_case(folder, DISCS | keys | wind, speed=row.speed, intensity=row.intensity, **rotor)
    line = {"x": np.hypot(*(places - places[0]).T), "y": np.zeros(len(places))}
    power = np.array([each["power_kw"] for each in case.evaluate(line)["turbines"]])
    return np.asarray(power / power[0])


def rows(folder: Path) -> None:
    for farm, of_farm in FARMS.items():
        errors = []
        for row in of_farm():
            shares = disc_row(row, folder / f"{farm} {row.direction}", {})
            errors += [*(shares - row.measured)[1:]]
            print(f"{farm}, {row.direction} degrees: {shares[1:].round(2)}")
        print(f"{farm}: mean error {np.abs(errors).mean():.3f}", flush=True)


def convergence(folder: Path) -> None:
    line = {"x": [0, 320, 640], "y": [0, 0, 40]}
    for cells in (3, 4, 6, 8, 12):
        case = flat_case(folder / "three", DISCS | {"wake.cells_per_diameter": cells})
        print(
            f"{cells} cells: power over free power {(speed_shares(case, line) ** 3).round(3)}",
            flush=True,
        )


def balance(folder: Path) -> None:
    for cells in (4, 8):
        print(f"{cells} cells: momentum lost over thrust {thrust_balance(cells):.4f}", flush=True)


def blockage_and_turbulence(folder: Path) -> None:
    for deep, wide, spacing in ((8, 1, 3), (3, 3, 5), (5, 5, 3), (8, 8, 4)):
        x, y = 80.0 * spacing * np.mgrid[:deep, :wide].reshape(2, -1)
        discs, fast = (
            flat_case(folder / "grid", keys).evaluate({"x": x, "y": y}) for keys in (DISCS, None)
        )
        front = 1 - np.mean([each["efficiency"] for each in discs["turbines"][:wide]])
        added = (
            np.mean([each["added_turbulence_intensity"] for each in farm["turbines"][wide:]])
            for farm in (discs, fast)
        )
        print(
            f"{deep} deep, {wide} wide, {spacing} D apart: the front row loses {front:.2%}, and the"
            f" fast model gives {fast['blockage_loss']:.2%}.",
            "Added turbulence {:.3f} and {:.3f}.".format(*added),
            f"Efficiency {discs['efficiency']:.3f} and {fast['efficiency']:.3f}",
            flush=True,
        )


def disc_errors(case: str, source: str) -> Array:
    """Of U / U0 behind a disc whose thrust is given, which needs no calibration."""
    row = next(row for row in table("single_wake_cases.csv") if row["case"] == case)
    hub, points = float(row["hub_height"]), profile_points(case, source)
    roughness = roughness_for(row["TI_total"] * STREAMWISE_PER_TOTAL, hub)
    flow = lone_disc(row["D"], hub, roughness, 4)[1].alone(row["CT"]).flow()
    wind = flow.sample(points["x_m"], points["y_m"], np.full(len(points), hub))
    return np.hypot(*wind.T[:2]) - points["U_over_U0"]


def fit(folder: Path) -> None:
    """C_R, on the simulated single wakes."""
    for rotta in (1.8, 2.5, 3.0, 3.5, 4.5):
        with mock.patch.object(turbulence, "WAKE_ROTTA", rotta):
            errors = [disc_errors(case, "LES") for case in table("single_wake_cases.csv")["case"]]
        print(f"C_R {rotta}: RMS error {rms(np.concatenate(errors)):.4f}", flush=True)


def singles(folder: Path) -> None:
    for cells in (4, 8):
        single_wakes(folder, cells)


def main() -> None:
    checks = (singles, rows, convergence, balance, blockage_and_turbulence, fit)
    by_name = {check.__name__: check for check in checks}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("checks", nargs="*", metavar="CHECK", help=f"of {', '.join(by_name)}")
    add_folder_option(parser)
    options = parser.parse_args()
    with working_folder(options.keep) as folder:
        for name in options.checks or by_name:
            by_name[name](folder)


if __name__ == "__main__":
    main()
