"""The campaigns over land: what each measured, and what a case with given keys predicts of it."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from benchmarks.comparison import Comparison, Survey, mean_absolute
from benchmarks.reference import Keys, site, table, working_folder
from terrainwind import Case
from terrainwind._arrays import Array

BOLUND_LOWEST = 4.0
"""Metres. Below, sensors stand in eddies smaller than a cell."""
SIGMA_PER_ROOT_TKE = 1.02
"""Of a measured surface layer."""
BUTTE_INFLOW = 8.3
TOWIE_WAKED_SPEED = 6.58
"""The mean of the 21 nacelle anemometers in 2025, in m/s."""
CABAUW_STEPS = [(heights, hub) for heights in ([40, 80], [80], [40]) for hub in (140, 200)]
RATED_POWER, RATED_SPEED, CUT_IN, CUT_OUT = 3000, 11, 3, 25
_CABAUW = f"""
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


def _line_on_elevation(ground: Any, measured: Any) -> Array:
    """The baseline over hills: a straight line that is fitted to these very measurements."""
    return np.polyval(np.polyfit(ground, measured, 1), ground)


def _surveys(places: pd.DataFrame, predicted: Array, measured: Any, by: Any = 0) -> list[Survey]:
    """One for each value of `by`. `places` has x, y and height. Speeds are over the reference's."""
    rows = places.assign(speed=predicted, miss=np.log(predicted / measured), by=by)
    means = rows.groupby(["by", "x", "y"], as_index=False)[["height", "speed", "miss"]].mean()
    return [
        Survey(
            own[["x", "y"]].to_numpy(),
            own.height.mean(),
            own.miss.to_numpy(),
            own.speed.to_numpy()[None],
        )
        for _, own in means.groupby("by")
    ]


def _of_speed_ups(masts: pd.DataFrame, ratio: Array, ground: Array, by: Any) -> Comparison:
    measured = masts.speedup.to_numpy()
    surveys = _surveys(masts, ratio, 1 + measured, by)
    return Comparison(
        measured, ratio - 1, _line_on_elevation(ground, measured), mean_absolute, None, surveys
    )


def askervein_masts(keys: Keys, kept: Path | None = None) -> Comparison:
    """Speed-up at 10 m over the inflow, which was measured on the plain upwind."""
    masts = table("askervein/speedup_10m_lines_A_AA_B.csv").assign(height=10)
    with site("askervein", keys, kept) as case:
        flow = case.flow()
    ratio, ground = flow(masts.x, masts.y, 10, 210).speed, flow.ground(masts.x, masts.y)
    # Its three lines were measured in two runs.
    return _of_speed_ups(masts, ratio, ground, masts.line == "A")


def askervein_runs(keys: Keys, kept: Path | None = None) -> Comparison:
    """Speed-up at 10 m over the reference site RS, in eight runs from 126 to 305 degrees."""
    directions = table("field/askervein_runs/runs.csv").set_index("run").direction_RS_10m
    readings = (
        table("field/askervein_runs/measurements.csv").query("height_agl == 10").assign(height=10)
    )
    reference, masts = readings.query("name == 'RS'").iloc[0], readings.query("name != 'RS'")
    with site("askervein", {"wind.direction": directions.tolist(), **keys}, kept) as case:
        flow = case.flow()
    own, upwind = (flow(at.x, at.y, 10, directions[masts.run]).speed for at in (masts, reference))
    return _of_speed_ups(masts, own / upwind, flow.ground(masts.x, masts.y), masts.run)


def bolund(keys: Keys, kept: Path | None = None) -> Comparison:
    """Speed-up over the upwind mast M0 at the same height, in the two westerly cases."""
    readings = table("field/bolund/measurements.csv")
    readings = readings.rename(columns={"easting_m": "x", "northing_m": "y", "z_agl_m": "height"})
    reference = readings.query("mast == 'M0'").iloc[0]
    masts = readings.query("mast not in ['M0', 'M9'] and case in [1, 3]")
    masts = masts[masts.height > BOLUND_LOWEST]
    with site("bolund", keys, kept) as case:
        flow = case.flow()
    own, upwind = (
        flow(at.x, at.y, masts.height, masts.direction_deg).speed for at in (masts, reference)
    )
    levels = 100 * masts.case + (masts.height / 4).round()
    return _of_speed_ups(masts, own / upwind, flow.ground(masts.x, masts.y), levels)


def butte(keys: Keys, kept: Path | None = None) -> Comparison:
    """Speed in m/s at 3 m, over one period of ten minutes."""
    masts = table("field/big_southern_butte/masts.csv").assign(height=3)
    wind = {"wind.direction": 222, "wind.height": 3, "wind.datum": "inflow"}
    with site("butte", {"terrain.roughness": 0.01, **wind, **keys}, kept) as case:
        flow = case.flow()
    measured, ratio = masts.speed.to_numpy(), flow(masts.x, masts.y, 3, 222).speed
    line = _line_on_elevation(flow.ground(masts.x, masts.y), measured)
    surveys = _surveys(masts, ratio, measured / BUTTE_INFLOW)
    return Comparison(measured, BUTTE_INFLOW * ratio, line, surveys=surveys)


def _perdigao(keys: Keys, kept: Path | None) -> pd.DataFrame:
    """The sonics of 40 m and more, with the top one of the upwind ridge last."""
    sonics = table("field/perdigao/north_east.csv").query("height >= 40")
    with site("perdigao", keys, kept) as case:
        wind, ground = case.probe(sonics.x, sonics.y, sonics.height), case.flow().ground
    return sonics.assign(
        predicted=wind.speed,
        sigma=wind.speed * wind.turbulence_intensity,
        ground=ground(sonics.x, sonics.y),
    )


def perdigao_speed(keys: Keys, kept: Path | None = None) -> Comparison:
    """Speed over that of the top sonic on the upwind ridge."""
    sonics = _perdigao(keys, kept)
    measured, predicted = sonics[["speed", "predicted"]].to_numpy().T / sonics.speed.iloc[-1]
    surveys = _surveys(sonics, predicted, measured, (sonics.height / 20).round())
    return Comparison(
        measured, predicted, _line_on_elevation(sonics.ground, measured), surveys=surveys
    )


def perdigao_turbulence(keys: Keys, kept: Path | None = None) -> Comparison:
    """The logarithm of the streamwise deviation. The baseline is that of the top sonic."""
    sonics = _perdigao(keys, kept)
    measured = np.log(SIGMA_PER_ROOT_TKE * np.sqrt(sonics.tke.to_numpy()))
    return Comparison(measured, np.log(sonics.sigma.to_numpy()), measured[-1] + 0 * measured)


def _of_shares(case: Case, turbines: pd.DataFrame, measured: Array, line: Array) -> Comparison:
    """Each turbine's power after wakes over the farm's mean, in a year."""
    summary = case.evaluate(turbines[["x", "y"]].to_dict("list"))
    power, sectors = pd.DataFrame(summary["turbines"]).power_kw, pd.DataFrame(summary["sectors"])
    predicted, directions = (power / power.mean()).to_numpy(), sectors.direction.to_numpy()
    assert summary["uncertainty"]
    survey = Survey(
        turbines[["x", "y"]].to_numpy(),
        turbines.hub_height.mean(),
        np.log(predicted / measured) / summary["uncertainty"]["sensitivity"],
        case.flow()(turbines.x, turbines.y, turbines.hub_height, directions[:, None]).speed,
        directions,
        sectors.aep_mwh.to_numpy(),
    )
    return Comparison(measured, predicted, line, surveys=[survey])


def hill_of_towie(keys: Keys, kept: Path | None = None) -> Comparison:
    """Shares of twelve years' energy, each over its turbine's availability.

    The rose is from the nacelles, so it is scaled until the mean waked speed is theirs.
    """
    turbines, lifetime, rose = (
        table(f"field/hill_of_towie/{name}.csv")
        for name in ("turbines", "lifetime", "rose_2023_weibull")
    )
    shares = (lifetime.share / lifetime.availability_pct).to_numpy()
    shares, scale = shares / shares.mean(), 1.0
    wind = {f"wind.{name}": rose[name].tolist() for name in rose.columns.drop("mean")}

    def scaled() -> Keys:
        return {"wind.file": None, **wind, "wind.weibull_a": list(scale * rose.weibull_a), **keys}

    with working_folder(kept) as folder:
        for _ in range(2):
            with site("towie", scaled(), folder) as case:
                farm = case.evaluate(turbines[["x", "y"]].to_dict("list"))["turbines"]
            scale *= TOWIE_WAKED_SPEED / pd.DataFrame(farm).waked_speed.mean()
        with site("towie", scaled(), folder) as case:
            return _of_shares(
                case, turbines, shares, _line_on_elevation(turbines.ground_dem, shares)
            )


def la_haute_borne(keys: Keys, kept: Path | None = None) -> Comparison:
    """Shares of two years' power. It has no DEM, so this shows what flat ground misses."""
    turbines = table("field/la_haute_borne/turbines.csv")
    power = table("field/la_haute_borne/scada_10min.csv.gz")["power_" + turbines.name].mean()
    with site("haute-borne", keys, kept) as case:
        return _of_shares(case, turbines, (power / power.mean()).to_numpy(), np.ones(len(power)))


def cabauw(keys: Keys, kept: Path | None = None) -> Comparison:
    """The logarithm of a year's energy at each hub of `CABAUW_STEPS`, from the speeds below it.

    The baseline is a power law through both heights, or with an exponent of 1/7 from one.
    """
    year, rows = table("field/cabauw/series_2017_10min.csv.gz"), []

    def power(speed: pd.Series) -> float:
        running = speed.between(CUT_IN, CUT_OUT)
        return float((RATED_POWER * np.minimum(speed / RATED_SPEED, 1) ** 3 * running).mean())

    for heights, hub in CABAUW_STEPS:
        speeds = [f"speed_{each}" for each in heights]
        with working_folder(None) as folder:
            year[["time_utc", *speeds, "direction_80"]].to_csv(folder / "mast.csv", index=False)
            (folder / "case.toml").write_text(_CABAUW.format(heights=heights, hub=hub))
            found = Case(folder, keys).evaluate({"x": [500], "y": [750]})["power_kw"]
        exponent = 1 / 7
        if len(heights) > 1:
            exponent = np.polyfit(np.log(heights), np.log(year[speeds].mean()), 1)[0]
        raised = year[speeds[-1]] * (hub / heights[-1]) ** exponent
        rows.append([power(year[f"speed_{hub}"]), found, power(raised)])
    measured, predicted, baseline = np.log(rows).T
    return Comparison(measured, predicted, baseline)
