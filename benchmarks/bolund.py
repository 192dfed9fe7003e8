"""Bolund, a cliff of 12 m in a fjord: speed-up against the field measurements."""

from __future__ import annotations

import argparse

import numpy as np

from benchmarks.reference import data_folder, site
from terrainwind import Flow

LOWEST = 4.0
"""Metres. Below, sensors stand in eddies smaller than a cell."""


def errors(flow: Flow) -> tuple[float, float]:
    """Mean absolute errors in the two westerly cases: above 4 m, and at all heights.

    Speed-up is against the flow at the upwind mast M0, at the same height.
    """
    table = np.genfromtxt(
        data_folder() / "field/bolund/measurements.csv",
        delimiter=",",
        names=True,
        dtype=None,
        encoding="utf-8",
    )
    upwind = table[table["mast"] == "M0"][0]
    sensors = table[~np.isin(table["mast"], ["M0", "M9"]) & np.isin(table["case"], [1, 3])]
    own, reference = (
        flow(at["easting_m"], at["northing_m"], sensors["z_agl_m"], sensors["direction_deg"]).speed
        for at in (sensors, upwind)
    )
    error = np.abs(own / reference - 1 - sensors["speedup"])
    return float(error[sensors["z_agl_m"] > LOWEST].mean()), float(error.mean())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("presets", nargs="*", default=["coarse", "standard"])
    for preset in parser.parse_args().presets:
        with site("bolund", {"mesh.preset": preset}) as case:
            facts, (high, everywhere) = case.check(), errors(case.flow())
            print(
                f"{preset}: {facts['cells']} cells of {facts['cell_size']:.1f} m, mean absolute error {high:.4f} above 4 m and {everywhere:.3f} at all heights"
            )


if __name__ == "__main__":
    main()
