"""Failed sensors are found and counted, and real weather is left alone."""

import numpy as np
import pandas as pd
import pytest
from scipy import signal

from terrainwind.formats.wind.catalogue import read_wind
from terrainwind.formats.wind.wind_file import WindRequest

COUNT = 20_000


def weather(seed=0, memory=0.99, spread=5.0):
    """Ten-minute means with a Rayleigh distribution, which change over many hours."""
    noise = np.random.default_rng(seed).normal(size=(2, COUNT))
    east, north = spread * signal.lfilter([np.sqrt(1 - memory**2)], [1, -memory], noise)
    return pd.DataFrame(
        {
            "time": pd.date_range("2021-01-01", periods=COUNT, freq="10min"),
            "speed": np.hypot(east, north).round(2),
            "direction": np.degrees(np.arctan2(east, north)).round() % 360,
        }
    )


def read(tmp_path, series):
    """Also the mean speed, and what is said of the records."""
    series.to_csv(tmp_path / "mast.csv", index=False)
    wind = read_wind(tmp_path / "mast.csv", WindRequest(height=80))
    return wind, wind.frequency @ wind.mean_speeds, wind.reading.facts["Records"]


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(
    "recorded",
    [
        lambda series: series,
        lambda series: series.assign(speed=series.speed.round()),
        lambda series: series.assign(direction=(series.direction / 22.5).round() * 22.5),
        lambda series: series.assign(speed=series.speed.where(series.speed > 1.5, 0)),
        lambda series: series.assign(speed=series.speed.clip(lower=0.4)),
    ],
    ids=["finely", "in whole m/s", "in 16 points", "with a starting speed", "with an offset"],
)
def test_a_sound_series_keeps_every_record(tmp_path, recorded, seed):
    series = recorded(weather(seed, spread=3))
    _, mean, said = read(tmp_path, series)
    assert said.startswith(f"{COUNT} of {COUNT} records")
    assert "stuck" not in said
    assert mean == pytest.approx(series.speed.mean(), rel=0.001)


@pytest.mark.parametrize(
    ("value", "records", "reason"),
    [
        (0.0, 400, "from a stuck anemometer"),
        (0.35, 100, "from a stuck anemometer"),
        (6.5, 30, "from a stuck anemometer"),
        (-999, 3, "without a valid speed"),
        (9999, 1, "without a valid speed"),
        (99.9, 1, "without a valid speed"),
        (50, 4, "without a valid speed"),
    ],
)
def test_a_failed_anemometer_is_left_out_and_counted(tmp_path, value, records, reason):
    series, failed = weather(), np.arange(5000, 5000 + records)
    expected = series.speed.drop(failed).mean()
    series.loc[failed, "speed"] = value
    wind, mean, said = read(tmp_path, series.sample(frac=1, random_state=0))
    assert f"left out: {records} {reason}" in said
    assert said in wind.reading.warnings[0]
    assert mean == pytest.approx(expected, rel=1e-4)


def test_a_fill_is_known_before_its_unit_makes_wind_of_it(tmp_path):
    series = weather(spread=4)
    series.speed *= 3.6
    expected = series.speed[1:].mean() / 3.6
    series.loc[0, "speed"] = 99.9
    _, mean, said = read(tmp_path, series.rename(columns={"speed": "speed_kmh"}))
    assert "left out: 1 without a valid speed" in said
    assert mean == pytest.approx(expected, rel=1e-4)


def test_a_stuck_vane_costs_no_speed_and_makes_no_main_wind(tmp_path):
    series = weather(memory=0.5)
    sound, expected, _ = read(tmp_path, series)
    series.loc[2000:6999, "direction"] = 45.5
    wind, mean, said = read(tmp_path, series)
    assert "from a stuck vane" in said
    assert mean == pytest.approx(expected, rel=1e-4)
    assert wind.frequency == pytest.approx(sound.frequency, abs=0.01)


def test_downloads_that_overlap_count_once(tmp_path):
    series = weather()
    _, mean, said = read(tmp_path, pd.concat([series[:15_000], series[5000:]]))
    assert "left out: 10000 repeated times" in said
    assert mean == pytest.approx(series.speed.mean(), rel=1e-4)


@pytest.mark.parametrize(("first", "step"), [(44197, 1 / 144), (1_609_459_200, 600)])
def test_times_may_be_a_spreadsheets_days_or_seconds_since_1970(tmp_path, first, step):
    wind, *_ = read(tmp_path, weather().assign(time=first + step * np.arange(COUNT)))
    assert wind.reading.facts["Period"] == "2021-01-01 to 2021-05-19, every 10 minutes"
