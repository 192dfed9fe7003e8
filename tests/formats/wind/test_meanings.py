"""Times, flags, directions, origins and several files, in spellings beyond the made-up cases."""

import zipfile

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

from terrainwind import InputError
from terrainwind.formats.tables.times import parse_times
from terrainwind.formats.wind.catalogue import read_wind
from terrainwind.formats.wind.origins import named_origins
from terrainwind.formats.wind.wind_file import WindRequest

COUNT = 4000
"""Enough for a table to be read as numbers, and not as text."""
RANDOM = np.random.default_rng(0)
TIMES = pd.date_range("2021-01-30", periods=COUNT, freq="10min")
PLAIN = pd.DataFrame(
    {
        "time": TIMES,
        "speed": (1 + 7 * RANDOM.weibull(2, COUNT)).round(2),
        "direction": RANDOM.normal(240, 30, COUNT).round(1),
    }
)
IS_BAD = np.arange(COUNT) % 50 < 7
FORMS = [
    "%Y-%m-%d %H:%M:%S",
    "%Y-%m-%dT%H:%MZ",
    "%Y/%m/%d %H:%M:%S.00",
    "%Y-%m-%d_%H:%M:%S",
    "%d/%m/%Y %H:%M",
    "%m/%d/%Y %I:%M:%S %p",
    "%d.%m.%y %H:%M",
    "%d.%m.%Y. %H:%M",
    "%d/%m/%Y, %H:%M:%S",
    "%d/%m/%Y - %H:%M",
    "%d/%m/%Y %H%M",
    "%a %d/%m/%Y %H:%M",
    "%H:%M %d/%m/%Y",
    "%d%b%y:%H:%M:%S",
    "%d-%b-%y %H:%M",
    "%b %d, %Y %I:%M %p",
    "%a %d %B %Y %Hh%M",
    "%Y%m%d%H%M",
    "%Y%m%d %H%M",
    "%Y%m%d:%H%M",
    "%Y%m%dT%H%M%S",
    "%y-%m-%d %H:%M",
]


def read(tmp_path, table, **keys):
    path = tmp_path / "wind.csv"
    path.write_text(table if isinstance(table, str) else table.to_csv(index=False))
    return read_wind(path, WindRequest(**{"height": 80} | keys))


def assert_is(wind, expected=PLAIN):
    assert wind.series.times.tolist() == expected.time.tolist()
    assert wind.series.speed == pytest.approx(expected.speed.to_numpy(), abs=0.01)
    assert wind.series.direction == pytest.approx(expected.direction.to_numpy(), abs=0.1)


@pytest.mark.parametrize("count", [2900, COUNT])
@pytest.mark.parametrize("form", FORMS)
def test_the_spellings_of_a_time(tmp_path, form, count):
    assert_is(read(tmp_path, PLAIN.assign(time=TIMES.strftime(form))[:count]), PLAIN[:count])


@given(
    st.sampled_from(FORMS[:-1]),
    st.datetimes(pd.Timestamp("1970-01-02"), pd.Timestamp("2060-01-01")),
)
def test_one_reading_of_any_time_is_that_time(form, time):
    time = pd.Timestamp(time).floor("min")
    found = [each.seconds[0] for each in parse_times(pd.Series([time.strftime(form)]))]
    assert time.timestamp() in found


@pytest.mark.parametrize("form", ["%d/%m/%Y %H:%M%z", "%F %T%z", "%a %b %d %Y %T GMT%z"])
def test_a_zone_is_taken_off(tmp_path, form):
    local = TIMES.tz_localize("UTC").tz_convert("Asia/Kolkata").strftime(form)
    assert_is(read(tmp_path, PLAIN.assign(time=local)))


def test_a_time_of_day_in_digits_is_read_as_hours_and_minutes_or_not_at_all(tmp_path):
    table = PLAIN.assign(date=TIMES.strftime("%Y%m%d"))
    assert_is(read(tmp_path, table.assign(time=TIMES.strftime("%H%M"))))
    with pytest.raises(InputError, match=r"line 8.* is no time"):
        read(tmp_path, table.assign(time=60 * TIMES.hour + TIMES.minute))


def test_summer_time_is_taken_off(tmp_path):
    table = PLAIN.assign(time=TIMES + pd.Timedelta(days=45))
    local = table.time.dt.tz_localize("UTC").dt.tz_convert("Europe/Lisbon")
    assert_is(read(tmp_path, table.assign(time=local)), table)


@pytest.mark.parametrize("form", ["%m/%d %H:%M", "%d %b %H:%M", "%y%m%d%H%M", "%d.%m.%Y %H.%M"])
def test_times_that_cannot_be_read_are_not_guessed(tmp_path, form):
    with pytest.raises(InputError, match=r"line 2, column 'time'.* is no time"):
        read(tmp_path, PLAIN.assign(time=TIMES.strftime(form)))


@pytest.mark.parametrize("count", [500, COUNT])
@pytest.mark.parametrize("marks", [(",", "."), (";", ","), ("\t", ".")])
def test_a_long_table_may_be_as_untidy_as_a_short_one(tmp_path, marks, count):
    header, *rows = PLAIN[:count].to_csv(index=False, sep=marks[0], decimal=marks[1]).splitlines()
    rows[-30:-30] = [
        "",
        "# battery changed by hand at noon".replace(" ", marks[0]),
        marks[0] * 2,
        header,
    ]
    rows[-1] += marks[0]
    assert_is(read(tmp_path, "\n".join(['"Mast 7,', 'north"', header, *rows])), PLAIN[:count])


@pytest.mark.parametrize("title", ["", '"Two\nlines"\n'])
@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("2021-06-01 00:00:00,8.x1,200", "'8.x1' is not a number"),
        ("2021-06-01 00:00:00,8,1,200,4,5", "more values"),
    ],
)
def test_a_fault_in_a_long_table_has_its_line(tmp_path, title, row, message):
    line = COUNT + 2 + title.count("\n")
    with pytest.raises(InputError, match=f"line {line}\\b.*{message}"):
        read(tmp_path, f"{title}{PLAIN.to_csv(index=False)}{row}\n")


def test_a_few_damaged_times_are_counted_and_many_are_refused(tmp_path):
    times = TIMES.strftime("%F %R").to_numpy(copy=True)
    times[100:103] = "2021-01-3? 16:40"
    assert (
        "3 without a valid time"
        in read(tmp_path, PLAIN.assign(time=times)).reading.facts["Records"]
    )
    times[2000:] = "later"
    with pytest.raises(InputError, match=r"line 102, column 'time'.* is no time"):
        read(tmp_path, PLAIN.assign(time=times))


@pytest.mark.parametrize(
    ("name", "bad", "sound"),
    [
        ("flag", 1, 0),
        ("QC", "suspect", "pass"),
        ("Status", "Error", "OK"),
        ("is_valid", False, True),
        ("Valid?", "no", "yes"),
        ("invalid", "x", ""),
        ("icing", 1, ""),
        ("speed_flag", 1.0, 0.0),
        ("Data recovery", 0.3, 0.97),
        ("Remark", "iced up", ""),
    ],
)
def test_a_flag_is_used_by_its_meaning(tmp_path, name, bad, sound):
    flags = pd.Series([bad if each else sound for each in IS_BAD])
    assert_is(read(tmp_path, PLAIN.assign(**{name: flags})), PLAIN[~IS_BAD])


@pytest.mark.parametrize(
    "name", ["temperature_flag", "40m Data Availability (%)", "Battery status"]
)
def test_another_sensors_flag_costs_no_record(tmp_path, name):
    table = PLAIN.rename(columns={"speed": "80m Wind Speed"})
    assert_is(read(tmp_path, table.assign(**{name: IS_BAD * 1})))


def test_a_vanes_flag_costs_only_its_direction(tmp_path):
    series = read(tmp_path, PLAIN.assign(direction_flag=IS_BAD * 1)).series
    assert np.isnan(series.direction).tolist() == IS_BAD.tolist()


@pytest.mark.parametrize(
    ("name", "bad", "sound"),
    [("quality", 0, 1), ("status", 7, 2), ("flag", "E", "M"), ("gueltig", 0, 1)],
)
def test_an_unclear_flag_is_asked_about_and_both_cures_work(tmp_path, name, bad, sound):
    table = PLAIN.assign(**{name: np.where(IS_BAD, bad, sound)})
    with pytest.raises(InputError, match=f'flag_column = "{name}".*flag_keep.*flag_column = false'):
        read(tmp_path, table)
    assert_is(read(tmp_path, table, flag_column=name, flag_keep=[sound]), PLAIN[~IS_BAD])
    assert_is(read(tmp_path, table, flag_column=False))


@pytest.mark.parametrize(
    ("name", "turn"),
    [
        ("Direction relative to north", 0),
        ("wd corrected to TN", 0),
        ("Direction (deg to true north)", 0),
        ("wind_to_direction", 180),
        ("Direction (towards)", 180),
        ("direction_blowing_to_deg", 180),
    ],
)
def test_the_word_to_in_a_vanes_heading(tmp_path, name, turn):
    assert_is(
        read(tmp_path, PLAIN[["time", "speed"]].assign(**{name: (PLAIN.direction + turn) % 360}))
    )


def test_magnetic_north_needs_its_declination(tmp_path):
    table = PLAIN[["time", "speed"]].assign(**{"Direction (magnetic)": PLAIN.direction + 12})
    with pytest.raises(InputError, match=r"magnetic north. Set declination"):
        read(tmp_path, table)
    assert_is(read(tmp_path, table, declination=-12))


@pytest.mark.parametrize("name", ["ws_850hPa", "Wind speed (925 mb)", "ws850"])
def test_a_pressure_level_serves_only_as_a_reference(tmp_path, name):
    table = PLAIN.rename(columns={"speed": name})
    with pytest.raises(InputError, match=r"pressure level"):
        read(tmp_path, table)
    assert_is(read(tmp_path, table, is_reference=True, height=None))
    assert read(tmp_path, PLAIN.rename(columns={"speed": "Spd80mB"}), height=None).height == 80


def test_a_netcdf_file_on_a_pressure_level_is_refused(tmp_path):
    data = xr.Dataset.from_dataframe(PLAIN.set_index("time"))
    data.assign_coords(level=((), 925, {"units": "hPa"})).to_netcdf(tmp_path / "a.nc")
    with pytest.raises(InputError, match=r"pressure level"):
        read_wind(tmp_path / "a.nc", WindRequest(height=80))


def test_a_windcube_gives_its_turbulence_and_its_verdict(tmp_path):
    columns = {
        "Timestamp (end of interval)": TIMES.strftime("%Y/%m/%d %H:%M"),
        "Wiper count": IS_BAD * 1,
    }
    for height, factor in ((40, 0.9), (80, 1)):
        own = {
            "Wind Speed (m/s)": factor * PLAIN.speed,
            "Wind Speed Dispersion (m/s)": 9.6 / height * factor * PLAIN.speed,
            "Wind Speed min (m/s)": 0.5 * PLAIN.speed,
            "Wind Direction (°)": PLAIN.direction,
            "Z-wind Dispersion (m/s)": 0.01 * PLAIN.speed,
            "CNR (dB)": -15,
            "Data Availability (%)": np.where(IS_BAD & (height == 80), 20, 100),
        }
        columns |= {f"{height}m {name}": each for name, each in own.items()}
    text = "HeaderSize=2\nID System=WLS7-1\n" + pd.DataFrame(columns).to_csv(sep="\t", index=False)
    wind = read(tmp_path, text, with_profile=True, fill_gaps=False)
    assert_is(wind, PLAIN[~IS_BAD])
    assert (wind.origin.source, wind.series.intensity) == ("measured", pytest.approx(0.12))


@pytest.mark.parametrize("space", [" ", "\t"])
def test_windsims_series(tmp_path, space):
    head = "version            : 48\nsite position      : 500000    5500000\nmeasurement height : 73.5\n\n"
    names = space.join(
        ["rec nr:", "year:", "mon:", "date:", "hour:", "min:", "dir:", "speed:", "SDspeed:"]
    )
    rows = (
        f"{n + 1} {time:%Y %m %d %H %M} {direction} {speed} {speed / 10:.3f}".replace(" ", space)
        for n, (time, speed, direction) in enumerate(PLAIN.itertuples(index=False))
    )
    wind = read(tmp_path, f"{head}{names}\n" + "\n".join(rows), height=None, with_profile=True)
    assert_is(wind)
    assert (wind.height, wind.series.intensity) == (73.5, pytest.approx(0.1))


@pytest.mark.parametrize(
    ("text", "sources"),
    [
        ("MERRA-2_NE_2000.csv", ["reanalysis"]),
        ("EMD-WRF Europe+, from ERA5", ["mesoscale", "reanalysis"]),
        ("Virtual met mast", ["mesoscale"]),
        ("met_mast_3.csv", ["measured"]),
        ("camera5 on Newark's master plan", []),
    ],
)
def test_what_a_name_says_of_the_source(text, sources):
    assert [each.source for each in named_origins(text)] == sources


@pytest.mark.parametrize("form", ["list", "folder", "zip"])
def test_several_files_are_one_series(tmp_path, form):
    (folder := tmp_path / "logger").mkdir()
    PLAIN[1500:].iloc[:, ::-1].to_csv(
        folder / "a.csv", index=False, sep=";", date_format="%d.%m.%Y %R"
    )
    PLAIN[:2000].to_excel(folder / "b.xlsx", index=False)
    named = sorted(folder.iterdir())
    (folder / "README.txt").write_text("From the logger.")
    with zipfile.ZipFile(tmp_path / "all.zip", "w") as archive:
        for each in folder.iterdir():
            archive.write(each, each.name)
    named = {"list": named, "folder": folder, "zip": tmp_path / "all.zip"}[form]
    assert_is(read_wind(named, WindRequest(height=80)))


@pytest.mark.parametrize(
    ("second", "message"),
    [
        (PLAIN.assign(speed=PLAIN.speed + 1), "b.csv, line 2 has the time of an earlier record"),
        (
            PLAIN.rename(columns={"speed": "speed (mph)"}).assign(
                time=TIMES + pd.Timedelta(days=99)
            ),
            "b.csv has the speeds",
        ),
        (PLAIN.drop(columns="time"), "b.csv is no time series with dates"),
    ],
    ids=["another mast", "another unit", "no dates"],
)
def test_files_that_are_no_one_series_are_refused(tmp_path, second, message):
    PLAIN.to_csv(tmp_path / "a.csv", index=False)
    second.to_csv(tmp_path / "b.csv", index=False)
    with pytest.raises(InputError, match=message):
        read_wind(tmp_path, WindRequest(height=80))


def test_a_sectors_one_speed_is_asked_about(tmp_path):
    rose = pd.DataFrame(
        {"direction": range(0, 360, 30), "frequency": 1, "speed": np.arange(12) / 4 + 6}
    )
    with pytest.raises(InputError, match=r"name it mean_speed.*steady_speed"):
        read(tmp_path, rose)
    assert read(tmp_path, rose.rename(columns={"speed": "steady_speed"})).weibull is None
    wind = read(tmp_path, rose.rename(columns={"speed": "mean_speed"}).assign(k=2.6))
    assert (wind.mean_speeds, wind.weibull.shape) == (pytest.approx(rose.speed), pytest.approx(2.6))


@pytest.mark.parametrize("form", ["%m/%d/%Y %H:%M", "%d/%m/%Y %H:%M"])
def test_daily_files_settle_the_order_of_day_and_month_together(tmp_path, form):
    for day, rows in PLAIN.assign(time=TIMES.strftime(form)).groupby(TIMES.date):
        rows.to_csv(tmp_path / f"{day}.csv", index=False)
    assert_is(read_wind(tmp_path, WindRequest(height=80)))


def test_dates_that_a_spreadsheet_has_swapped_in_part_are_refused(tmp_path):
    forms = TIMES.strftime("%m/%d/%Y %H:%M"), TIMES.strftime("%d/%m/%Y %H:%M")
    with pytest.raises(InputError, match="swapped up to the 12th"):
        read(tmp_path, PLAIN.assign(time=np.where(TIMES.day <= 12, *forms)))


def text_of(table, **keys):
    return table.to_csv(index=False, **keys)


HIGHER = PLAIN.assign(higher=PLAIN.speed * 1.05)[["time", "higher", "speed", "direction"]]
ONCE_A_DAY = np.where(TIMES.time == TIMES[0].time(), TIMES.strftime("%Y-%m-%d"), "")
TWINS = {
    "midnight as 24": PLAIN.assign(
        time=np.where(
            ONCE_A_DAY == "",
            TIMES.astype(str),
            (TIMES - pd.Timedelta("1D")).strftime("%Y-%m-%d 24:00"),
        )
    ),
    "zone": PLAIN.assign(time=TIMES.strftime("%Y-%m-%d %H:%M EST")),
    "date once a day": PLAIN.assign(date=ONCE_A_DAY, time=TIMES.strftime("%H:%M")),
    "heights above": "Height [m],100,80,78\ntime,Speed A,Speed B,Dir\n"
    + text_of(HIGHER, header=False),
    "heights below": "time,Speed A,Speed B,Dir\nHeight,100,80,78\n" + text_of(HIGHER, header=False),
    "two rows": "Time,100 m,80 m,\n,Speed,Speed,Direction\n" + text_of(HIGHER, header=False),
    "footnote": text_of(PLAIN.assign(speed=PLAIN.speed * 3.6)) + "\nNote: speeds are in km/h\n",
    "towards": "Directions are those towards which it blows\n"
    + text_of(PLAIN.assign(direction=(PLAIN.direction + 180) % 360)),
    "not towards": "Direction: from, not towards\n" + text_of(PLAIN),
    "heating": PLAIN.assign(
        **{"Heating status": IS_BAD * 1, "Remarks": np.where(IS_BAD, "no icing", "")}
    ),
    "DWD": "STATIONS_ID;MESS_DATUM;  QN;FF_10;DD_10;eor\n"
    + "".join(f"691;{t:%Y%m%d%H%M};3;{u};{d};eor\n" for t, u, d in PLAIN.to_numpy()),
}


@pytest.mark.parametrize("name", TWINS)
def test_further_twins_of_a_plain_series(tmp_path, name):
    assert_is(read(tmp_path, TWINS[name]))


def test_a_knmi_file_has_tenths_and_counts_its_hours_to_24(tmp_path):
    hours = PLAIN.assign(time=pd.date_range("2021-01-01 01:00", periods=COUNT, freq="h"))
    starts = hours.time - pd.Timedelta("1h")
    rows = zip(starts, hours.direction, hours.speed, strict=True)
    text = "# FH : Hourly mean wind speed (in 0.1 m/s)\n# STN,YYYYMMDD,   HH,   DD,   FH\n"
    text += "".join(f"260,{t:%Y%m%d},{t.hour + 1},{d},{10 * u:.1f}\n" for t, d, u in rows)
    assert_is(read(tmp_path, text), hours)


@pytest.mark.parametrize(
    ("name", "sound", "bad"),
    [
        ("Remarks", "", "anemometer iced"),
        ("Coverage [%]", 100, 10),
        ("Missing [%]", 0, 90),
        ("Quality (Station Height 80m)", 98, 40),
    ],
)
def test_further_verdicts(tmp_path, name, sound, bad):
    assert_is(read(tmp_path, PLAIN.assign(**{name: np.where(IS_BAD, bad, sound)})), PLAIN[~IS_BAD])


@pytest.mark.parametrize(
    ("table", "cause"),
    [
        (PLAIN.assign(no_error=~IS_BAD * 1), "may mark bad records"),
        ("Vane aligned to magnetic north\n" + text_of(PLAIN), "Set declination"),
        ("Height: 40 m\n" + text_of(PLAIN), "is for 40 m"),
        ("Calms: 20 %\ndirection,frequency,A,k\n0,40,7,2\n180,40,8,2", "states calms apart"),
    ],
    ids=range(4),
)
def test_a_word_that_changes_the_answer_is_not_passed_over(tmp_path, table, cause):
    with pytest.raises(InputError, match=cause):
        read(tmp_path, table)


def test_a_height_in_the_files_name_is_held_against_the_cases(tmp_path):
    PLAIN.to_csv(tmp_path / "mast_40m.csv", index=False)
    with pytest.raises(InputError, match="is for 40 m"):
        read_wind(tmp_path / "mast_40m.csv", WindRequest(height=80))


@pytest.mark.parametrize(
    "names",
    [
        "N NO O SO S SW W NW",
        "N NE E SE S SO O NO",
        "N NO O ZO Z ZW W NW",
        "North NE East South-East South Southwest West NW",
    ],
)
def test_the_compass_in_other_languages(tmp_path, names):
    points = np.random.default_rng(1).integers(8, size=COUNT)
    wind = read(tmp_path, PLAIN.assign(direction=np.array(names.split())[points]))
    assert_is(wind, PLAIN.assign(direction=45 * points))


def test_a_cleaning_log_with_dates_and_times_apart(tmp_path):
    log = tmp_path / "log.csv"
    log.write_text(
        "Sensor,Start date,Start time,End date,End time\nspeed,2021-02-03,00:00,2021-02-05,00:00"
    )
    wind = read(tmp_path, PLAIN, cleaning=log)
    assert_is(wind, PLAIN[(TIMES < "2021-02-03") | (TIMES >= "2021-02-05")])
    assert wind.reading.facts["Cleaned"] == "speed, by 1 period"


@pytest.mark.parametrize(
    ("key", "text", "cause"),
    [
        ("cleaning", "sensor,start,end,dir_from\nspeed,2021-02-03,2021-02-05,10", "may limit"),
        ("calibration", "sensor,slope,offset\nspeed,0.765,0.35", "true slope over the logger's"),
    ],
)
def test_a_log_that_means_something_else_is_refused(tmp_path, key, text, cause):
    (tmp_path / "log.csv").write_text(text)
    with pytest.raises(InputError, match=cause):
        read(tmp_path, PLAIN, **{key: tmp_path / "log.csv"})
