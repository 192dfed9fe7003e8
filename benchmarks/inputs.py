"""Reading a long series beside pandas, and many exclusions, through `Case.check`."""

from __future__ import annotations

import json
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
import shapely
from scipy import signal

RECORDS, SHAPES, REPEATS = 20 * 52_596, 5000, 3
_SITE = """
site.bounds = [0, 0, 6000, 6000]
turbine = {diameter = 80, hub_heights = 80, rated_power = 2000, rated_speed = 12, thrust_coefficient = 0.8}
"""
_TIMED = """
import gc, re, time, pandas, terrainwind.api.case
def once():
    gc.collect()
    start = time.perf_counter()
    {}
    return time.perf_counter() - start
first = once()
peak = int(re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1]) * 1024e-6
print(first, once(), peak)
"""


def timed(statement: str) -> np.ndarray:
    """The least seconds of a first and of a second call, and MB. Each pair has a process."""
    command = [sys.executable, "-c", _TIMED.format(statement)]
    runs = (
        subprocess.run(command, capture_output=True, text=True, check=True) for _ in range(REPEATS)
    )
    return np.min([[float(each) for each in run.stdout.split()] for run in runs], axis=0)


def logger_table() -> pd.DataFrame:
    """Six anemometers, three vanes and the air: 30 columns."""
    random, memory = np.random.default_rng(0), 0.99
    east, north = 6 * signal.lfilter(
        [np.sqrt(1 - memory**2)], [1, -memory], random.normal(size=(2, RECORDS))
    )
    columns = {"Timestamp": pd.date_range("2001-01-01", periods=RECORDS, freq="10min")}
    for height in (80, 60, 40):
        for boom in "NS":
            speed = np.hypot(east, north) * (height / 80) ** 0.15 * random.normal(1, 0.01, RECORDS)
            name, spread = f"Spd{height}m{boom}", random.uniform(0.08, 0.16, RECORDS)
            columns |= {name: speed, f"{name}Std": spread * speed, f"{name}Max": 1.3 * speed}
        direction = np.degrees(np.arctan2(east, north)) + random.normal(0, 3, RECORDS)
        columns |= {
            f"Dir{height - 2}m": (direction % 360).round(1),
            f"Dir{height - 2}mStd": 60 * spread,
        }
    for name, mean, spread in (
        ("T2m", 8, 6),
        ("RH2m", 80, 5),
        ("P2m", 990, 8),
        ("Prcp", 1, 0.1),
        ("Batt", 13, 0.2),
    ):
        columns[name] = random.normal(mean, spread, RECORDS).round(1)
    return pd.DataFrame(columns).round(dict.fromkeys(list(columns)[1:], 2))


def series(folder: Path) -> None:
    whole, path = logger_table(), folder / "mast.csv"
    mast = ["Timestamp", "Spd80mN", "Spd80mNStd", "Spd40mN", "Dir78m", "T2m", "P2m"]
    (folder / "case.toml").write_text(f'{_SITE}wind = {{file = "mast.csv", height = 80}}')
    for names in (["Timestamp", "Spd80mN", "Dir78m"], mast, list(whole)):
        for form, day_first in (("%Y-%m-%d %H:%M:%S", False), ("%d/%m/%Y %H:%M", True)):
            whole[names].to_csv(path, index=False, date_format=form)
            peer = timed(f"pandas.read_csv({str(path)!r}, parse_dates=[0], dayfirst={day_first})")
            own = timed(f"terrainwind.Case({str(folder)!r}).check()")
            print(
                f"{len(names)} columns, {form}: {own[0]:.2f} s, again {own[1]:.2f} s, {own[2]:.0f} MB; pandas {peer[0]:.2f} s, {peer[1]:.2f} s, {peer[2]:.0f} MB; {own[0] / peer[0]:.1f} and {own[1] / peer[1]:.1f} times",
                flush=True,
            )


def exclusions(folder: Path) -> None:
    places = shapely.points(np.random.default_rng(0).uniform(-3000, 9000, (SHAPES, 2)))
    for name, shapes in (("outlines", shapely.buffer(places, 15)), ("points", places)):
        features = [{"type": "Feature", "geometry": each.__geo_interface__} for each in shapes]
        (folder / "zones.json").write_text(
            json.dumps({"type": "FeatureCollection", "features": features})
        )
        keys = 'site.exclusions = [{file = "zones.json", setback = 60}]\noptimize.turbines = 10\n'
        wind = "wind = {direction = 270, speed = 9, height = 80}"
        (folder / "case.toml").write_text(_SITE + keys + wind)
        seconds, _, megabytes = timed(f"terrainwind.Case({str(folder)!r}).check()")
        print(
            f"{SHAPES:,} {name} to keep clear of: {seconds:.1f} s and {megabytes:.0f} MB",
            flush=True,
        )


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        exclusions(Path(name))
        series(Path(name))


if __name__ == "__main__":
    main()
