"""The field campaigns: what each measured, and what a case with given keys predicts of it."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np

from benchmarks.reference import site, table
from terrainwind import Case
from terrainwind._arrays import Array

Keys = Mapping[str, Any]
BOLUND_LOWEST = 4.0
"""Metres. Below, sensors stand in eddies smaller than a cell."""
SIGMA_PER_ROOT_TKE = 1.02
"""Of a measured surface layer."""
BUTTE_INFLOW = 8.3
TOWIE_WAKED_SPEED = 6.58
"""The mean of the 21 nacelle anemometers in the year of the power, in m/s."""


def mean_absolute(errors: Array) -> float:
    return float(np.abs(errors).mean())


def root_mean_square(errors: Array) -> float:
    return float(np.sqrt(np.mean(errors**2)))


class Comparison(NamedTuple):
    measured: Array
    predicted: Array
    ground: Array
    """The elevation under each instrument."""
    uniform: float
    """What would be measured if the wind were the same everywhere."""
    norm: Callable[[Array], float]

    @property
    def error(self) -> float:
        return self.norm(self.predicted - self.measured)

    @property
    def uniform_error(self) -> float:
        return self.norm(self.uniform - self.measured)

    @property
    def elevation_error(self) -> float:
        """Of a straight line through the elevations, fitted to these very measurements."""
        line = np.polyfit(self.ground, self.measured, 1)
        return self.norm(np.polyval(line, self.ground) - self.measured)


def askervein_masts(keys: Keys) -> Comparison:
    """Speed-up at 10 m over the inflow, which was measured on the plain upwind."""
    masts = table("askervein/speedup_10m_lines_A_AA_B.csv")
    with site("askervein", keys) as case:
        flow = case.flow()
    predicted = flow(masts.x, masts.y, 10, 210).speed - 1
    ground = flow.ground(masts.x, masts.y)
    return Comparison(masts.speedup.to_numpy(), predicted, ground, 0.0, mean_absolute)


def askervein_runs(keys: Keys) -> Comparison:
    """Speed-up at 10 m over the reference site RS, in eight runs from 126 to 305 degrees."""
    directions = table("field/askervein_runs/runs.csv").set_index("run").direction_RS_10m
    readings = table("field/askervein_runs/measurements.csv").query("height_agl == 10")
    reference, masts = readings.query("name == 'RS'").iloc[0], readings.query("name != 'RS'")
    with site("askervein", {"wind.direction": directions.tolist(), **keys}) as case:
        flow = case.flow()
    own, upwind = (flow(at.x, at.y, 10, directions[masts.run]).speed for at in (masts, reference))
    ground = flow.ground(masts.x, masts.y)
    return Comparison(masts.speedup.to_numpy(), own / upwind - 1, ground, 0.0, mean_absolute)


def bolund(keys: Keys) -> Comparison:
    """Speed-up over the upwind mast M0 at the same height, in the two westerly cases."""
    readings = table("field/bolund/measurements.csv")
    reference = readings.query("mast == 'M0'").iloc[0]
    masts = readings.query("mast not in ['M0', 'M9'] and case in [1, 3]")
    masts = masts[masts.z_agl_m > BOLUND_LOWEST]
    with site("bolund", keys) as case:
        flow = case.flow()
    own, upwind = (
        flow(at.easting_m, at.northing_m, masts.z_agl_m, masts.direction_deg).speed
        for at in (masts, reference)
    )
    ground = flow.ground(masts.easting_m, masts.northing_m)
    return Comparison(masts.speedup.to_numpy(), own / upwind - 1, ground, 0.0, mean_absolute)


def butte(keys: Keys) -> Comparison:
    """Speed in m/s at 3 m, over one period of ten minutes."""
    masts = table("field/big_southern_butte/masts.csv")
    wind = {"wind.direction": 222, "wind.height": 3, "wind.datum": "inflow"}
    with site("butte", {"terrain.roughness": 0.01, **wind, **keys}) as case:
        flow = case.flow()
    predicted = flow(masts.x, masts.y, 3, 222, BUTTE_INFLOW).speed
    ground = flow.ground(masts.x, masts.y)
    return Comparison(masts.speed.to_numpy(), predicted, ground, BUTTE_INFLOW, root_mean_square)


def hill_of_towie(keys: Keys) -> Comparison:
    """Each turbine's net power over the mean of the 21, in a year.

    The rose is from the nacelles, so it is scaled until the mean waked speed is theirs.
    """
    turbines = table("field/hill_of_towie/turbines.csv")
    rose = table("field/hill_of_towie/rose_2023_weibull.csv")
    layout, scale = {"x": turbines.x.tolist(), "y": turbines.y.tolist()}, 1.0
    with site("towie") as scratch:
        for _ in range(3):
            wind = {f"wind.{name}": rose[name].tolist() for name in rose.columns.drop("mean")}
            wind["wind.weibull_a"] = (scale * rose.weibull_a).tolist()
            with Case(scratch.results.parent, {"wind.file": None, **wind, **keys}) as case:
                farm = case.evaluate(layout)["turbines"]
            scale *= TOWIE_WAKED_SPEED / float(np.mean([each["waked_speed"] or 0 for each in farm]))
    power = np.array([each["power_kw"] for each in farm])
    measured = table("field/hill_of_towie/measured_2025.csv").rel_power_availability_corrected
    ground = turbines.ground_dem.to_numpy()
    return Comparison(measured.to_numpy(), power / power.mean(), ground, 1.0, root_mean_square)


def perdigao_turbulence(keys: Keys) -> Array:
    """The streamwise deviation over the measured one, at the sonics of 40 m and more."""
    sonics = table("field/perdigao/north_east.csv").query("height >= 40")
    with site("perdigao", keys) as case:
        wind = case.probe(sonics.x, sonics.y, sonics.height)
    measured = SIGMA_PER_ROOT_TKE * np.sqrt(sonics.tke.to_numpy())
    return wind.speed * wind.turbulence_intensity / measured


CASES: dict[str, Callable[[Keys], Comparison]] = {
    "askervein": askervein_masts,
    "askervein-runs": askervein_runs,
    "bolund": bolund,
    "butte": butte,
    "towie": hill_of_towie,
}
