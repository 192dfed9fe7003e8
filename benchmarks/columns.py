"""The boundary layer over level ground, against the Leipzig profile and six forests."""

from __future__ import annotations

import numpy as np

from benchmarks.reference import table
from terrainwind._arrays import Array
from terrainwind.flow.atmosphere import BoundaryLayer, solve_column
from terrainwind.flow.settings import Closure

LEIPZIG = BoundaryLayer(17.5, 1.13e-4, veers=True)


def leipzig_errors() -> tuple[float, float]:
    """The largest in m/s, along the geostrophic wind and across it."""
    measured, column = (
        table("field/leipzig/profile.csv"),
        solve_column(LEIPZIG, Closure(), 0.3, 100),
    )
    wind = LEIPZIG.geostrophic_speed * column.wind_at(measured.z.to_numpy()) / column.geostrophic
    return float(np.abs(wind.real - measured.u).max()), float(np.abs(wind.imag - measured.v).max())


def canopy_misses() -> dict[str, Array]:
    """Computed less measured speeds, over that at the top, with each forest's own foliage."""
    winds, misses = table("field/canopy/wind.csv"), {}
    for name, layers in table("field/canopy/foliage.csv").groupby("canopy"):
        top, measured = layers.height_m.iloc[0], winds[winds.canopy == name]
        heights = top * np.append(0, layers.z_top_over_h)
        below = np.append(0, np.cumsum(layers.cdh * layers.foliage * np.diff(heights)))

        def drag(edges: Array, heights: Array = heights, below: Array = below) -> Array:
            return np.diff(np.interp(edges, heights, below)) / np.diff(edges)

        column = solve_column(BoundaryLayer(), Closure(), 0.03, top, drag=drag)
        computed = np.abs(column.wind_at(top * measured.z_over_h.to_numpy()))
        misses[str(name)] = computed - measured.u_over_uh.to_numpy()
    return misses


def main() -> None:
    print("Leipzig: at most {:.2f} m/s along and {:.2f} m/s across".format(*leipzig_errors()))
    misses = canopy_misses()
    for name, miss in (*misses.items(), ("All", np.concatenate(list(misses.values())))):
        print(f"{name}: RMS {np.sqrt(np.mean(miss**2)):.3f}")


if __name__ == "__main__":
    main()
