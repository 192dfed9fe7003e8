"""Askervein hill: speed-up against the field measurements, by mesh and closure, beside OpenFOAM."""

from __future__ import annotations

import argparse
from collections.abc import Callable
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from benchmarks.peer_flow import run_openfoam, shared_mesh
from benchmarks.reference import IMAGES, data_folder, site
from terrainwind._arrays import Array
from terrainwind.energy.masts.profile import plain_flow
from terrainwind.flow.field import BackgroundField
from terrainwind.flow.inflow import Inflow

VARIANTS: dict[str, dict[str, Any]] = {
    "coarse": {"mesh.preset": "coarse"},
    "standard": {},
    "standard, the region's mean": {"wind.datum": None},
    "fine": {"mesh.preset": "fine"},
    "standard, k-epsilon-fp": {"flow.closure": "k-epsilon-fp"},
    "fine, k-epsilon-fp": {"mesh.preset": "fine", "flow.closure": "k-epsilon-fp"},
    "standard, no inversion": {"mesh.inversion": False},
}
REFERENCE_MAST = np.array([74300.0, 820980.0])
Table = Any


def measurements(name: str = "speedup_10m_lines_A_AA_B.csv") -> Table:
    return np.genfromtxt(
        data_folder() / "askervein" / name, delimiter=",", names=True, dtype=None, encoding="utf-8"
    )


def speed_up(field: BackgroundField, x: Array, y: Array, height: Array | float) -> Array:
    return field(x, y, height, 210).speed / Inflow(10).speed(height, 0.03) - 1


def mean_error(field: BackgroundField, against_mast: bool = False) -> float:
    """Against the climate's speed, or the flow's own at the upwind reference mast."""
    masts = measurements()
    reference = 1 + speed_up(field, *REFERENCE_MAST, 10) if against_mast else 1
    computed = (1 + speed_up(field, masts["x"], masts["y"], 10)) / reference - 1
    return float(np.abs(computed - masts["speedup"]).mean())


def _along_line(masts: Table, distance: Array) -> Callable[[BackgroundField], Array]:
    x, y = (np.polyval(np.polyfit(masts["distance"], masts[axis], 1), distance) for axis in "xy")
    return lambda field: speed_up(field, x, y, 10)


def plot(fields: dict[str, BackgroundField]) -> None:
    figure = Figure(figsize=(11, 7), dpi=100, layout="constrained")
    *lines, top = figure.subplots(2, 2).flat
    everything, profile = measurements(), measurements("tu03b_HT_profile.csv")
    styles = dict(zip(fields, ("-", "-", "--"), strict=False))
    for axes, line in zip(lines, ("A", "AA", "B"), strict=True):
        masts = everything[everything["line"] == line]
        distance = np.linspace(masts["distance"].min() - 50, masts["distance"].max() + 50, 200)
        for name, field in fields.items():
            axes.plot(distance, _along_line(masts, distance)(field), styles[name], label=name)
        axes.plot(masts["distance"], masts["speedup"], "ko", markersize=4, label="measured")
        axes.set(title=f"Line {line}", xlabel="Distance (m)", ylabel="Speed-up at 10 m")
    heights = np.geomspace(1, 60, 50)
    for name, field in fields.items():
        top.semilogy(
            speed_up(field, profile["x"][-1], profile["y"][-1], heights), heights, styles[name]
        )
    top.semilogy(profile["speedup"], profile["height_agl"], "ko", markersize=4)
    top.set(title="Hill top", xlabel="Speed-up", ylabel="Height (m)")
    lines[0].legend()
    figure.savefig(IMAGES / "askervein.png")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--openfoam", action="store_true", help="also run OpenFOAM, and redraw the plot"
    )
    with_peer = parser.parse_args().openfoam
    fields, masts = {}, measurements()
    for name, overrides in VARIANTS.items():
        with site("askervein", {"wind.profile": "log", **overrides}) as case:
            field = case.flow()._field
        # The mean vector's speed, which is all that OpenFOAM gives.
        fields[name] = field.with_flows([*map(plain_flow, field.flows)])
    if with_peer:
        with site("askervein") as case:
            saved, _ = run_openfoam(shared_mesh(case), Inflow(10), 110, 110, ranks=2)
            fields["OpenFOAM, standard"] = BackgroundField(case._case.ground.terrain, [saved[110]])
        plot({name: fields[name] for name in ("standard", "fine", "OpenFOAM, standard")})
    for name, field in fields.items():
        computed = speed_up(field, masts["x"], masts["y"], 10)
        print(
            f"{name}: {field.flows[0].resolution:.0f} m cells, mean absolute error "
            f"{mean_error(field):.4f}, against the reference mast {mean_error(field, True):.4f}, "
            f"bias {np.mean(computed - masts['speedup']):+.3f}, summit "
            f"{computed[masts['name'] == 'HT'][0]:.3f}"
        )
    if with_peer:
        x, y = np.meshgrid(np.linspace(74500, 76600, 60), np.linspace(822700, 824500, 60))
        own, peer = (
            fields[name](x, y, 80, 210).speed for name in ("standard", "OpenFOAM, standard")
        )
        print(
            f"RMS difference from OpenFOAM at 80 m: {np.sqrt(np.mean((own / peer - 1) ** 2)):.2%}"
        )


if __name__ == "__main__":
    main()
