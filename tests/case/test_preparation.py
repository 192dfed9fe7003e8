"""A made-up mast with known faults, prepared as an analyst would."""

import json

import numpy as np
import pandas as pd
import pyproj
import pytest
from scipy import signal

from terrainwind import Case, InputError
from tests.helpers import NO_INLINE_WIND

COUNT = 12_000
TIMES = pd.date_range("2021-01-20", periods=COUNT, freq="10min")
RANDOM = np.random.default_rng(1)
EAST, NORTH = 6 * signal.lfilter([np.sqrt(1 - 0.95**2)], [1, -0.95], RANDOM.normal(size=(2, COUNT)))
SPEED, DIRECTION = np.hypot(EAST, NORTH) + 0.5, np.degrees(np.arctan2(EAST, NORTH)) % 360
MAST = {"file": "mast.csv", "position": [500, 500], "height": 80}


def shadowed(boom, speed=SPEED):
    off = (DIRECTION - boom) % 360 - 180
    return speed * (1 - 0.3 * np.exp(-((off / 12) ** 2)))


@pytest.fixture
def case(case_folder):
    def case(columns, files=None, tables=None, **keys):
        folder = case_folder(
            wind=NO_INLINE_WIND | {"height": None}, mast=[MAST | keys], **tables or {}
        )
        table = pd.DataFrame({"time": TIMES, "Dir78m": DIRECTION} | columns)
        table.to_csv(folder / "mast.csv", index=False, float_format="%.3f")
        for name, text in (files or {}).items():
            (folder / name).write_text(text)
        return Case(folder)

    return case


def series(case):
    return case._case.resource.campaign.datum.measured


def sensors(case):
    return {each["name"]: each for each in case.masts()["sensors"]}


@pytest.mark.parametrize("booms", [(0, 180), (315, 45), (100, 280)])
def test_two_anemometers_are_averaged_outside_their_shadows(case, booms):
    pair = {"Spd80mA": shadowed(booms[0]), "Spd80mB": shadowed(booms[1])}
    assert series(case(pair)).speed == pytest.approx(SPEED, rel=0.003)
    assert series(case(pair, speed_column="Spd80mA")).speed == pytest.approx(
        pair["Spd80mA"], abs=1e-3
    )


def test_one_of_a_pair_that_is_left_alone_is_corrected_for_its_shadow(case):
    second = np.where(np.arange(COUNT) < 8000, shadowed(180), np.nan)
    found = series(case({"Spd80mN": shadowed(0), "Spd80mS": second}))
    behind = (np.abs(DIRECTION - 180) < 15) & np.isnan(second)
    assert found.speed[behind].mean() == pytest.approx(SPEED[behind].mean(), rel=0.01)


def test_a_cup_that_drags_does_not_halve_its_pair(case):
    slow = np.where(np.arange(COUNT) % 500 < 10, 0.2 * SPEED, SPEED)
    found = series(case({"Spd80mN": SPEED, "Spd80mS": slow}))
    assert found.speed[SPEED > 2] == pytest.approx(SPEED[SPEED > 2], abs=1e-3)


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"Spd80mN": SPEED, "Spd80mS": 1.94 * SPEED}, "differ by 94%. Set speed_column"),
        ({"ws80_raw": SPEED, "ws80_final": 1.02 * SPEED}, "several columns could be meant"),
    ],
)
def test_columns_that_are_no_pair_are_asked_about(case, columns, message):
    with pytest.raises(InputError, match=message):
        case(columns).check()


def test_a_short_top_anemometer_is_filled_with_the_shear_of_the_moment(case):
    is_late = np.arange(COUNT) >= 4000
    shear = np.clip(RANDOM.normal(0.12 + 0.15 * is_late, 0.06), 0, None)
    lower = {f"Spd{height}m": SPEED * (height / 80) ** shear for height in (60, 40)}
    columns = {"Spd80m": np.where(is_late, np.nan, SPEED), **lower}
    found = series(case(columns))
    assert found.speed[is_late].mean() == pytest.approx(SPEED[is_late].mean(), rel=0.005)
    assert np.isnan(found.shear[is_late]).all()
    assert len(series(case(columns, fill_gaps=False)).speed) == 4000


def test_a_sensor_that_does_not_follow_fills_nothing(case):
    top = np.where(np.arange(COUNT) < 4000, SPEED, np.nan)
    assert len(series(case({"Spd80m": top, "Spd40m": SPEED[::-1]})).speed) == 4000


def test_another_vane_stands_in_with_its_offset(case):
    vanes = {
        "Dir78m": np.where(np.arange(COUNT) < 4000, DIRECTION, np.nan),
        "Dir38m": (DIRECTION - 20) % 360,
    }
    turns = series(case({"Spd80m": SPEED, **vanes})).direction - DIRECTION
    assert np.abs((turns + 180) % 360 - 180).max() < 0.01


@pytest.mark.parametrize(
    ("celsius", "keys", "iced"), [(-3, {}, 12), (9, {}, 0), (-3, {"icing": False}, 0)]
)
def test_a_still_vane_in_frost_takes_the_cups_with_it(case, celsius, keys, iced):
    spell = np.arange(12) + int(np.argmax(SPEED[:-12] > 12))
    direction, speed, temperature = DIRECTION.copy(), SPEED.copy(), np.linspace(-5, 15, COUNT)
    direction[spell], speed[spell], temperature[spell] = 123.4, 0.6 * SPEED[spell], celsius
    found = sensors(case({"Spd80m": speed, "Dir78m": direction, "T2m": temperature}, **keys))
    assert found["Spd80m"]["records"]["iced"] == iced


def test_a_coarse_vane_in_a_hard_winter_is_not_iced(case):
    columns = {"Spd80m": SPEED, "Dir78m": np.rint(DIRECTION / 22.5) * 22.5, "T2m": -8 + 0 * SPEED}
    assert sensors(case(columns))["Spd80m"]["recovery"] > 0.99


def test_a_cup_that_is_frozen_by_itself_is_filled_from_below(case):
    is_frozen = (np.arange(COUNT) % 900 < 20) & (SPEED > 4)
    columns = {
        "Spd80m": np.where(is_frozen, 0.2, SPEED),
        "Spd60m": 0.95 * SPEED,
        "T2m": -4 + 0 * SPEED,
    }
    assert series(case(columns)).speed == pytest.approx(SPEED, abs=0.01)


LOGS = [
    "sensor;start;end\nWS1;44228;44230\n*;44299,291667;",
    "Sensor,Start,Stop,Reason\nWS1,2021-02-01 00:00,2021-02-03 00:00:00,Icing\nAll,2021-04-13 07:00,,Taken down",
    "Data Column\tFlag Name\tStart Time\tEnd Time\nws\tIcing\t01/02/2021 00:00\t03/02/2021 00:00\nWS1\tBad\t13/04/2021 07:00\t",
]


@pytest.mark.parametrize("log", LOGS)
def test_a_cleaning_log_leaves_out_its_periods(case, log):
    found = series(case({"WS1": SPEED}, {"log.txt": log}, cleaning="log.txt"))
    is_logged = (TIMES >= "2021-02-01") & (TIMES < "2021-02-03") | (TIMES >= "2021-04-13 07:00")
    assert found.times.tolist() == TIMES[~is_logged].tolist()


def test_a_log_of_days_includes_its_last_and_spares_a_longer_name(case):
    log = {"log.csv": "sensor;from;to\nWS1;01.02.2021;02.02.2021\n"}
    found = sensors(
        case({"WS1": SPEED, "WS10": 0.7 * SPEED}, log, cleaning="log.csv", speed_column="WS1")
    )
    assert [found[name]["records"]["logged"] for name in ("WS1", "WS10")] == [2 * 144, 0]
    assert found["WS1"]["by_month"]["logged"] == pytest.approx([0, 2 / 28, 0, 0], abs=1e-4)


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("Sdp,2021-02-01,2021-02-02", "line 2, column 'sensor': 'Sdp' is no column.*Spd80m"),
        ("Spd,2021-02-01,soon", "line 2, column 'end': 'soon' is no time"),
        ("Spd,02/03/2021,03/03/2021", "line 2, column 'start'.*day or the month first"),
        ("Spd,2011-02-01,2011-02-02", "no period within the series"),
        ("Spd,2021-02-01,2021-02-02\nSpd,2021-03-05,2021-03-01", "line 3.*before its start"),
    ],
)
def test_a_faulty_log_is_refused(case, row, message):
    with pytest.raises(InputError, match=f"log.csv.*{message}"):
        case(
            {"Spd80m": SPEED}, {"log.csv": f"sensor,start,end\n{row}\n"}, cleaning="log.csv"
        ).check()


def test_slopes_and_offsets_hold_by_period(case):
    is_late = TIMES >= "2021-03-01"
    logged = np.where(is_late, (SPEED - 0.3) / 1.1, SPEED)
    columns = {
        "Spd80m": logged,
        "Spd80mStd": 0.1 * SPEED / (1 + 0.1 * is_late),
        "Dir78m": (DIRECTION + 30) % 360,
    }
    table = "sensor,start,end,slope,offset\nSpd80m,2021-03-01,,1.1,0.3\nDir,,,,-30\n"
    found = series(case(columns, {"cal.csv": table}, calibration="cal.csv"))
    assert (found.speed, found.intensity) == (
        pytest.approx(SPEED, abs=2e-3),
        pytest.approx(0.1, abs=2e-3),
    )
    assert np.abs((found.direction - DIRECTION + 180) % 360 - 180).max() < 0.01


def point(column, kind, height, logger, mounting, calibration=None):
    return {
        "name": column,
        "measurement_type_id": kind,
        "height_m": height,
        "logger_measurement_config": [
            {
                "date_from": "2021-01-01T00:00:00",
                "column_name": [{"column_name": column, "statistic_type_id": "avg"}],
                **logger,
            }
        ],
        "mounting_arrangement": [mounting],
        "sensor": [{"calibration": [calibration]}] if calibration else None,
    }


def test_an_iea_43_description_stands_in_for_the_keys(case):
    longitude, latitude = pyproj.Transformer.from_crs(32633, 4326, always_xy=True).transform(
        500_400, 5_500_600
    )
    true = {"slope": 0.05, "offset": 0.25}
    points = [
        point(
            "Ch1",
            "wind_speed",
            82,
            {"slope": 0.04, "offset": 0},
            {"boom_orientation_deg": 90},
            true,
        ),
        point("Ch2", "wind_speed", 82, true, {"boom_orientation_deg": 270}, true),
        point("Ch3", "wind_speed", 50, {"measurement_units_id": "knots"}, {}),
        point("Ch4", "wind_speed", 10, {}, {}),
        point("Ch7", "wind_direction", 79, {"offset": 20}, {"vane_dead_band_orientation_deg": 110}),
    ]
    location = {
        "name": "Top mast",
        "latitude_ddeg": latitude,
        "longitude_ddeg": longitude,
        "measurement_point": points,
    }
    columns = {
        "Dir78m": 0 * DIRECTION,
        "Ch1": (shadowed(90) - 0.25) * 0.8,
        "Ch2": shadowed(270),
        "Ch3": 0.9 * SPEED / 0.514444,
        "Ch4": 0.7 * SPEED,
        "Ch7": (DIRECTION - 90) % 360,
    }
    files = {"mast.json": json.dumps({"measurement_location": [location]})}
    tables = {
        "terrain": {"crs": "EPSG:32633"},
        "site": {"bounds": [500_000, 5_500_000, 501_000, 5_501_000]},
    }
    described = case(columns, files, tables, description="mast.json", position=None, height=None)
    [mast] = described.masts()["masts"]
    assert (mast["name"], [each["height"] for each in mast["heights"]]) == ("Top mast", [82, 50])
    assert (mast["x"], mast["y"]) == pytest.approx((500_400, 5_500_600))
    assert mast["shear"] == pytest.approx(np.log(0.9) / np.log(50 / 82), abs=0.002)
    assert series(described).speed == pytest.approx(SPEED, rel=0.005)
    assert np.abs((series(described).direction - DIRECTION + 180) % 360 - 180).max() < 0.01


def test_monthly_files_are_not_taken_for_one_at_each_height(case):
    table = pd.DataFrame(
        {"time": TIMES, "Spd80m": SPEED, "Spd40m": 0.9 * SPEED, "Dir78m": DIRECTION}
    )
    files = {"a.csv": table[:5000].to_csv(index=False), "b.csv": table[5000:].to_csv(index=False)}
    assert len(series(case({}, files, file=list(files), height=[80, 40])).speed) == COUNT


def test_a_reference_needs_no_direction(case):
    hours = pd.date_range("2018-01-01", "2021-12-31", freq="h")
    long = pd.Series(8 * RANDOM.weibull(2, len(hours)), hours, name="wind_speed")
    long.update(pd.Series(SPEED, TIMES).resample("h").mean())
    files = {"long.csv": long.to_csv(index_label="time")}
    level = case(
        {"Spd80m": 1.2 * SPEED}, files, {"reference": {"file": "long.csv"}}
    )._case.resource.campaign.datum
    assert level.series.mean_speed == pytest.approx(1.2 * long.mean(), rel=0.01)
    assert level.climate.frequency == pytest.approx(level.measured.histogram(1)[0], abs=0.02)


def test_a_name_that_says_both_mast_and_model_is_asked_about(case):
    files = {
        "era5_at_mast.csv": pd.DataFrame({"time": TIMES, "ws": SPEED, "wd": DIRECTION}).to_csv(
            index=False
        )
    }
    with pytest.raises(InputError, match=r'names both ERA5 and a mast.*"measured" or "modelled"'):
        case({}, files, file="era5_at_mast.csv").check()
    for source, model in (("measured", None), ("modelled", "reanalysis")):
        assert (
            case(
                {}, files, file="era5_at_mast.csv", source=source
            )._case.resource.campaign.datum.model
            == model
        )


def test_the_recovery_is_drawn_and_stored(case):
    found = case({"Spd80m $x^": np.where(TIMES.month == 3, np.nan, SPEED)})
    [cup, _] = found.masts()["sensors"]
    assert (cup["first_month"], cup["by_month"]) == (
        "2021-01",
        {"kept": [1, 1, 0, 1], "missing": [0, 0, 1, 0]},
    )
    assert cup["recovery"] == pytest.approx(1 - 31 * 144 / COUNT, abs=1e-4)
    assert json.loads((found.results / "masts.json").read_text())["sensors"][0] == cup
    assert (found.results / "recovery.png").stat().st_size > 10_000
