"""A mast's preparation beside brightwind's, on the mast and the cleaning log that it ships.

Also the filling of a short top anemometer, there and at Cabauw.
"""

from __future__ import annotations

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.reference import table
from terrainwind import Case

_CASE = """
site.bounds = [0, 0, 1000, 1000]
mast = {{file = '{}', position = [500, 500], height = {}, {}}}
"""


def sensors(file: Path, heights: list[int], keys: str = "blend = true") -> dict[str, dict]:
    with tempfile.TemporaryDirectory() as name:
        Path(name, "case.toml").write_text(_CASE.format(file, heights, keys))
        return {each["name"]: each for each in Case(name).masts()["sensors"]}


def beside_brightwind() -> pd.DataFrame:
    import brightwind

    file, log = brightwind.demo_datasets.demo_data, brightwind.demo_datasets.demo_cleaning_file
    cleaned = brightwind.apply_cleaning(brightwind.load_csv(file), log)
    theirs = cleaned.filter(regex="^Spd..m.$").mean().to_dict()
    for height in (80, 60, 40):
        pair = cleaned[f"Spd{height}mN"], cleaned[f"Spd{height}mS"]
        # Its average needs a direction for each record, and only this vane always worked.
        both = brightwind.selective_avg(*pair, cleaned["Dir38mS"], 0, 180)
        theirs[f"Speed used at {height} m"] = float(np.nanmean(both))
    ours, bare = (
        sensors(file, [40, 60, 80], keys) for keys in (f"cleaning = '{log}'", "blend = true")
    )
    for name, mean in theirs.items():
        own, unlogged = (each[name]["mean_speed"] / mean - 1 for each in (ours, bare))
        print(
            f"{name}: brightwind {mean:.4f} m/s; ours {own:+.2%}, and {unlogged:+.2%} with no log"
        )
    return cleaned


def filling(name: str, records: pd.DataFrame, top: str, height: int) -> None:
    """The top anemometer is kept for three months at a time."""
    errors = []
    for first in range(1, 13):
        is_kept = (records.index.month - first) % 12 < 3
        with tempfile.TemporaryDirectory() as folder:
            records.assign(**{top: records[top].where(is_kept)}).to_csv(Path(folder, "a.csv"))
            filled = sensors(Path(folder, "a.csv"), [height])[f"Speed used at {height} m"]
        errors.append(
            np.array([filled["mean_speed"], records[top][is_kept].mean()]) / records[top].mean() - 1
        )
    rms, worst = np.sqrt(np.mean(np.square(errors), axis=0)), np.abs(errors).max(axis=0)
    print(
        f"{name}, from 3 months: RMS {rms[0]:.2%}, at worst {worst[0]:.2%}; unfilled {rms[1]:.1%}"
    )


def main() -> None:
    cleaned = beside_brightwind()
    filling(
        "brightwind's 80 m", cleaned[["Spd80mN", "Spd60mN", "Spd40mN", "Dir38mS"]], "Spd80mN", 80
    )
    year = table("field/cabauw/series_2017_10min.csv.gz")
    year = year.set_index(pd.to_datetime(year["time_utc"]))
    for lower in (["speed_80", "speed_40"], ["speed_80"]):
        filling(
            f"Cabauw's 140 m by {lower}",
            year[["speed_140", *lower, "direction_80"]],
            "speed_140",
            140,
        )


if __name__ == "__main__":
    main()
