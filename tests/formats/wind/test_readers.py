"""Each format on small files with known contents."""

import re

import numpy as np
import pytest

from terrainwind import Case, InputError
from terrainwind.formats.wind.catalogue import read_wind
from terrainwind.formats.wind.wasp import read_tab
from terrainwind.formats.wind.wind_file import WindRequest
from terrainwind.formats.wind.wrg import read_resource_grids
from tests.formats.helpers import SAVED_AS, save
from tests.helpers import NO_INLINE_WIND


@pytest.mark.parametrize("saved", SAVED_AS)
def test_a_histogram_gives_back_its_weibull_distribution(tmp_path, saved):
    shares = np.diff(
        1000 * -np.exp(-((np.arange(41)[:, None] / [6, 8, 10, 7]) ** [2, 2.5, 1.8, 3])), axis=0
    )
    rows = "".join(
        f"{(n + 1) / 2:.1f} {' '.join(f'{share:.3f}' for share in row)}\n"
        for n, row in enumerate(shares)
    )
    wind = read_tab(
        save(tmp_path / "a.tab", f"A mast\n55.0 14.0 80.0\n4 2.0 10.0\n10 20 30 40\n{rows}", *saved)
    )
    assert (wind.height, wind.direction.tolist()) == (80, [10, 100, 190, 280])
    assert wind.frequency == pytest.approx([0.1, 0.2, 0.3, 0.4])
    assert np.array(wind.weibull) == pytest.approx(
        np.array([[6, 8, 10, 7], [2, 2.5, 1.8, 3]]), rel=0.02
    )
    with pytest.raises(InputError, match="rows were missing"):
        read_tab(
            save(
                tmp_path / "a.tab",
                f"A mast\n55 14 80\n4 2 10\n10 20 30 40\n{''.join(rows.splitlines(True)[:13])}",
            )
        )


def test_a_wrg_whose_fields_touch_is_read_by_its_columns(tmp_path):
    row = (
        f"{'My mast':10}{5e5:10.1f}{4e7:10.1f}{120:8.1f}{100:5.0f}{8:5.1f}{2:6.2f}{500:15.4f}{2:3d}"
        + "1000  80  200   0  70  210"
    )
    [grid], _ = read_resource_grids(save(tmp_path / "a.wrg", f"1 1 500000 40000000 1\n{row}\n"))
    assert (
        grid.y[0],
        grid.height,
        grid.frequency.ravel().tolist(),
        grid.scale.ravel().tolist(),
    ) == (4e7, 100, [1, 0], [8, 7])


def test_a_sector_table_is_the_same_as_its_keys(case_folder):
    keys = {
        "direction": [0, 90, 180, 270],
        "frequency": [10, 20, 30, 40],
        "weibull_a": [6, 7, 8.5, 9],
        "weibull_k": 2,
        "speed": None,
    }
    layout = {"x": [100, 400], "y": 500}
    expected = Case(case_folder(wind=keys)).evaluate(layout)["aep_mwh"]
    folder = case_folder(wind=NO_INLINE_WIND | {"file": "rose.csv"})
    (folder / "rose.csv").write_text(
        "Direction;Frequency [%];A;k\n0;10;6;2\n90;20;7;2\n180;30;8,5;2\n270;40;9;2\n"
    )
    assert Case(folder).evaluate(layout)["aep_mwh"] == expected


@pytest.mark.parametrize(
    "date", ["%Y-%m-%d %H:%M", "%d/%m/%Y %H:%M", "%m/%d/%Y %I:%M %p", "%d.%m.%Y %H:%M"]
)
def test_a_time_series_has_its_gaps_flags_and_calms_counted(tmp_path, date):
    times = np.datetime64("2020-01-01T00:00") + np.arange(6000) * np.timedelta64(10, "m")
    speeds = 0.3 + 8 * np.random.default_rng(0).weibull(2, 6000)
    rows = [
        [time.item().strftime(date), f"{speed * 3.6:.2f}", str(355 if n % 4 else 100), "0"]
        for n, (time, speed) in enumerate(zip(times, speeds, strict=True))
    ]
    rows[10][1], rows[11][1], rows[12][1], rows[13][2], rows[14][3] = "", "NAN", "-999", "9999", "1"
    rows[15][1:3], rows[16][1:3] = ["0", ""], ["0.1", "20"]
    rows[100:130] = [rows[99]]
    (tmp_path / "mast.csv").write_text(
        "Timestamp,Speed [km/h],Dir,Icing\n" + "\n".join(map(",".join, rows))
    )
    wind = read_wind(tmp_path / "mast.csv", WindRequest(flag_column="Icing"))
    assert re.fullmatch(
        r"5966 of 5971 records are used, with 2 calms shared among the sectors; left out: 1 "
        r"repeated times, 1 flagged, 3 without a valid speed, which moves the mean speed from 7\.\d\d to 7\.\d\d m/s; 1 without a valid direction, .*; "
        r"30 time steps are missing.",
        wind.reading.warnings[0],
    )
    assert wind.frequency[[0, 3]] == pytest.approx([0.75, 0.25], abs=0.002)
    assert (wind.weibull.scale[0], wind.weibull.shape[0]) == pytest.approx((8.35, 2.1), rel=0.03)


def test_a_series_with_days_hours_and_pressure_keeps_all_its_records(tmp_path):
    rows = [f"2020-01-{1 + n // 24:02},{n % 24},{5 + n % 7},{n % 360},1013" for n in range(480)]
    (tmp_path / "mast.csv").write_text("Date,Hour,ws,wd,P\n" + "\n".join(rows))
    assert (
        "480 of 480 records"
        in read_wind(tmp_path / "mast.csv", WindRequest()).reading.facts["Records"]
    )


@pytest.mark.parametrize(
    ("unit", "metres_per_hour"), [("m/s", 3600), ("km/h", 1000), ("knots", 1852), ("mph", 1609.344)]
)
def test_each_unit_of_speed(tmp_path, unit, metres_per_hour):
    (tmp_path / "rose.csv").write_text(f"direction,frequency,speed [{unit}]\n270,1,20\n")
    wind = read_wind(tmp_path / "rose.csv", WindRequest())
    assert wind.speed == pytest.approx(20 * metres_per_hour / 3600, rel=1e-5)
