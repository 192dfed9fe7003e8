"""What titles, split dates and the labels of sectors say."""

import numpy as np
import pandas as pd
import pytest

from terrainwind import InputError
from terrainwind.formats.wind.catalogue import read_wind
from terrainwind.formats.wind.wind_file import WindRequest

RANDOM = np.random.default_rng(0)
SPEED, DIRECTION = 1 + 7 * RANDOM.weibull(2, 480), RANDOM.normal(240, 30, 480)
TIMES = pd.date_range("2021-03-01", periods=480, freq="30min")


def read(tmp_path, text, **keys):
    (tmp_path / "wind.csv").write_text(text)
    return read_wind(tmp_path / "wind.csv", WindRequest(**keys))


def series(header="time,ws,wd", stamp="%F %R", speed=SPEED, direction=DIRECTION, times=TIMES):
    rows = zip(times.strftime(stamp), speed, direction, strict=True)
    return f"{header}\n" + "".join(f"{time},{u:.3f},{angle:.1f}\n" for time, u, angle in rows)


@pytest.mark.parametrize(
    ("names", "stamp"),
    [
        ("#YY,MM,DD,hh,mm", "%Y,%m,%d,%H,%M"),
        ("Year,Month,Day,Hour,Min", "%Y,%m,%d,%H,%M"),
        ("Year,DOY,HHMM", "%Y,%j,%H%M"),
        ("YYYYMMDD,HHMM", "%Y%m%d,%H%M"),
        ("MESS_DATUM", "%Y%m%d%H%M"),
        ("station,valid", "DSM,%F %R"),
        ("Datum,Tid", "%d.%m.%Y,%T"),
        ("Date/Time", "%d %m %Y %R"),
    ],
)
def test_the_ways_of_writing_a_time(tmp_path, names, stamp):
    reading = read(tmp_path, series(f"{names},ws,wd", stamp)).reading
    assert reading.facts["Period"] == "2021-03-01 to 2021-03-10, every 30 minutes"
    assert ["cover only 10 days" in each for each in reading.warnings] == [True]


@pytest.mark.parametrize(
    ("title", "per_metre", "height"),
    [
        ("Mast A\nUnits: knots", 1.94384, None),
        ("gust: highest gust (mph)\nws = mean wind speed (in 0.1 m/s)", 10, None),
        ("Hub-Height=100  ASL-Height=68\nWind warnings from 60 km/h", 1, 100),
        ("Station height: 20 m\nAnemometer height [m]: 10", 1, 10),
    ],
)
def test_a_title_gives_the_unit_and_the_height(tmp_path, title, per_metre, height):
    wind = read(tmp_path, f"{title}\n{series(speed=SPEED * per_metre)}")
    assert wind.frequency @ wind.mean_speeds == pytest.approx(SPEED.mean(), rel=1e-3)
    assert wind.height == height


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (f"Units: mph\nWind in knots\n{series()}", "is in 'mph or knots'.*speed_unit"),
        (series("time,ws,WindDirRel"), "no column that is known to hold the wind's direction"),
    ],
    ids=["two units", "against the nacelle"],
)
def test_what_is_in_doubt_is_refused(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, text)


@pytest.mark.parametrize(
    ("changes", "warning"),
    [
        ({"times": TIMES[:240].append(TIMES[240:] + pd.Timedelta(days=365))}, "1 of the 12 months"),
        ({"direction": DIRECTION / 10 - 24}, "in one sector"),
    ],
)
def test_a_series_that_cannot_stand_for_the_year_is_warned_of(tmp_path, changes, warning):
    assert warning in " ".join(read(tmp_path, series(**changes)).reading.warnings)


def test_tens_of_degrees(tmp_path):
    wind = read(tmp_path, series("time,ws,Wind Dir (10s deg)", direction=DIRECTION / 10))
    assert wind.direction[wind.frequency.argmax()] == 240


def test_a_lidars_availability_flags_its_thin_records(tmp_path):
    text = pd.DataFrame({"ws": SPEED, "wd": DIRECTION, "Availability (%)": 100 - SPEED * 2})
    wind = read(tmp_path, text.to_csv(), flag_column="Availability")
    assert wind.frequency @ wind.mean_speeds == pytest.approx(SPEED[SPEED <= 10].mean(), rel=1e-3)


TWELVE = ["N", "NNE", "ENE", "E", "ESE", "SSE", "S", "SSW", "WSW", "W", "WNW", "NNW"]


@pytest.mark.parametrize(
    ("names", "labels"),
    [
        ("Direction", TWELVE),
        ("Sector", [f"{n} {name}" for n, name in enumerate(TWELVE)]),
        ("Sector", range(1, 13)),
        ("Sector,Angle [°]", [f"{n + 1},{30 * n}°" for n in range(12)]),
        (
            "Direction from,Direction to",
            [f"{(30 * n - 15) % 360},{30 * n + 15}" for n in range(12)],
        ),
    ],
)
def test_the_ways_of_naming_twelve_sectors(tmp_path, names, labels):
    rows = "".join(f"{label},{5 + n},2,8.3%\n" for n, label in enumerate(labels))
    wind = read(tmp_path, f"{names},A,k,Frequency\n{rows}All,9,2,100%\n")
    assert wind.direction.tolist() == list(range(0, 360, 30))
    assert wind.weibull.scale.tolist() == list(range(5, 17))


def test_a_bin_of_speeds_counts_at_its_middle(tmp_path):
    text = "direction,speed_min,speed_max,frequency\n270,4,6,0.5\n270,6,10,0.5\n"
    assert read(tmp_path, text).speed.tolist() == [5, 8]
