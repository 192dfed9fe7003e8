"""A made-up farm that has run for two years in a known wind, and a reanalysis of that wind."""

from functools import cache

import numpy as np
import pandas as pd
from scipy import signal

from terrainwind import Case

SPEEDS = np.arange(3.0, 26)
POWER = np.minimum(1.45 * (SPEEDS**3 - 27), 2000).round(1)
CURVE = pd.DataFrame({"speed": SPEEDS, "power": POWER, "ct": np.minimum(0.8, 110 / SPEEDS**2)})
FARM = pd.DataFrame(
    {
        "name": [f"T{n:02}" for n in range(1, 9)],
        "x": [0, 400, 810, 1230, 90, 480, 900, 1330],
        "y": [0, 40, -30, 20, 520, 470, 560, 500],
    }
)
OFFSETS = np.array([12.0, -20, 5, 0, 170, -8, 31, 9])
YEARS = slice("2018", "2019")


def tables(wind, **more):
    return {
        "site": {"bounds": [-300, -300, 2600, 900], "built": FARM} | more.pop("site", {}),
        "wind": wind and {"height": 80, "source": "modelled", **wind},
        "turbine": {"curve": CURVE, "diameter": 80, "hub_heights": 80},
        "wake": {"model": "jensen"},
        **more,
    }


def _weather(random, hours, count):
    memory = np.exp(-1 / hours)
    return signal.lfilter([np.sqrt(1 - memory**2)], [1, -memory], random.normal(size=count))


@cache
def winds():
    """The true wind of five years, and a reanalysis that is slow, turned, noisy and seasonal."""
    random, time = np.random.default_rng(3), pd.date_range("2015", "2019-12-31 23:00", freq="h")
    calm = np.array([1.05, 0.99, 1.09, 0.93, 0.98])[time.year - 2015]
    east, north = (5.4 * _weather(random, 20, len(time)) + mean for mean in (-2.5, -1))
    speed, direction = calm * np.hypot(east, north), np.degrees(np.arctan2(east, north))
    wave = 1 + 0.08 * np.cos(2 * np.pi * time.day_of_year.to_numpy() / 365)
    modelled = np.abs(0.85 * wave * speed + 0.6 * _weather(random, 4, len(time)))
    veered = direction + 9 + 8 * _weather(random, 4, len(time))
    return [
        pd.DataFrame({"speed": u, "direction": angle % 360}, time.rename("time")).round(2)
        for u, angle in ((speed, direction), (modelled, veered))
    ]


@cache
def truth():
    """The farm in the true wind: its summary, and each turbine's hourly kW."""
    case = Case(tables({"file": winds()[0]}, losses={}))
    return case.evaluate(FARM), case.power(FARM)[list(FARM.name)]


@cache
def scada():
    """Hourly records with all troubles, two hours ahead of UTC, and each one's share lost."""
    random, wind, free = np.random.default_rng(5), winds()[0][YEARS], truth()[1][YEARS]
    columns, lost = {}, np.zeros(3)
    cold = 8 - 9 * np.cos(2 * np.pi * wind.index.day_of_year.to_numpy() / 365)
    for n, name in enumerate(FARM.name):
        whole = free[name].to_numpy()
        part_load = (whole > 0) & (whole < 2000)
        speed = np.where(part_load, np.interp(whole, POWER[:10], SPEEDS[:10]), wind.speed)
        speed = (1 + 0.01 * n) * speed + random.normal(0, 0.15, len(whole))
        power = np.minimum(whole * random.normal(1, 0.03 * part_load), 2000)
        stopped, curtailed = (_weather(random, 30, len(whole)) > level for level in (1.75, 1.3))
        iced = (_weather(random, 30, len(whole)) > 1.6) & (cold < 1)
        for cause, (when, left) in enumerate(
            [
                (stopped, -2),
                (curtailed & ~stopped, 900),
                (iced & ~stopped & ~curtailed, 0.4 * power),
            ]
        ):
            lost[cause] += np.sum(when * (power - np.minimum(power, left)))
            power = np.where(when, np.minimum(power, left), power)
        vane = (wind.direction + OFFSETS[n] + random.normal(0, 3, len(whole))).to_numpy().copy()
        vane[-24 * 92 :] += 40 * (n == 2)
        for values in (power, speed, vane):
            values[3000 + 200 * n : 3100 + 200 * n] = values[3000 + 200 * n]
            values[9000 + 300 * n : 9050 + 300 * n] = np.nan
        columns |= {f"{name} power": power, f"{name} speed": speed, f"{name} direction": vane % 360}
    table = pd.DataFrame(columns | {"temperature": cold}, wind.index + pd.Timedelta("2h"))
    return table.round(2), lost / free.to_numpy().sum()


def calibrated(production, reference=True, **more):
    """The case of someone who has only the reanalysis and that production."""
    keys = (
        production
        if isinstance(production, dict) and "file" in production
        else {"file": production}
    )
    wind = more.pop("wind", None)
    given = {"reference": {"file": winds()[1]}} if reference else {}
    return Case(tables(wind, production=keys, **given, **more))
