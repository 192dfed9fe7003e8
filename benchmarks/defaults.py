"""What a case with no option set gives at a tall mast, and of the turbulence on forested ridges."""

from __future__ import annotations

import tempfile
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from benchmarks.field_cases import perdigao_turbulence
from benchmarks.reference import table
from terrainwind import Case

RATED_POWER, RATED_SPEED, CUT_IN, CUT_OUT = 3000, 11, 3, 25
_CASE = f"""
terrain.roughness = 0.15
site.bounds = [0, 0, 1000, 1000]
[[mast]]
file = "mast.csv"
position = [500, 500]
height = {{heights}}
[turbine]
diameter = 110
hub_heights = {{hub}}
rated_power = {RATED_POWER}
rated_speed = {RATED_SPEED}
cut_in = {CUT_IN}
cut_out = {CUT_OUT}
thrust_coefficient = 0.8
"""


def cabauw_error(heights: Sequence[int], hub: int) -> float:
    """The energy from a year's speeds at `heights`, over that of the speeds at the hub, less 1."""
    year = table("field/cabauw/series_2017_10min.csv.gz")
    speed = year[f"speed_{hub}"]
    power = RATED_POWER * np.minimum(speed / RATED_SPEED, 1) ** 3 * speed.between(CUT_IN, CUT_OUT)
    with tempfile.TemporaryDirectory() as name:
        columns = ["time_utc", *(f"speed_{each}" for each in heights), "direction_80"]
        year[columns].to_csv(Path(name, "mast.csv"), index=False)
        Path(name, "case.toml").write_text(_CASE.format(heights=list(heights), hub=hub))
        found = Case(name).evaluate({"x": [500], "y": [750]})["power_kw"]
    return float(found / power.mean() - 1)


def main() -> None:
    for heights in ([40, 80], [80], [20, 40], [40], [10]):
        errors = (f"{cabauw_error(heights, hub):+.1%} at {hub} m" for hub in (140, 200))
        print(f"Cabauw, from {heights} m:", ", ".join(errors), flush=True)
    ratios = np.percentile(perdigao_turbulence({}), [25, 50, 75])
    print("Perdigão, sigma over the measured: quartiles", ratios.round(3))


if __name__ == "__main__":
    main()
