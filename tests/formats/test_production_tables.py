"""Production as owners have it: any shape and spelling gives the same records."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from terrainwind import InputError
from terrainwind.formats.production import table as tables
from terrainwind.formats.production import timeline
from terrainwind.formats.production.table import read_production
from terrainwind.formats.production.timeline import joined, step_of
from terrainwind.turbine.names import Names

NAMES = Names(["T01", "T02", "T10"])
TIME = pd.date_range("2021-01-10", periods=5000, freq="10min", name="time")
POWER = pd.DataFrame(np.random.default_rng(0).uniform(1, 2000, (5000, 3)).round(1), TIME, NAMES.all)
MONTHS = pd.date_range("2020", periods=24, freq="MS", name="time")
ENERGY = pd.DataFrame(POWER[:24].to_numpy() / 5 + 200, MONTHS, NAMES.all).round(1)
MEAN_KW = (ENERGY.T * 1000 / 24 / MONTHS.days_in_month).to_numpy()


@pytest.fixture
def read(tmp_path):
    def read(*contents, unit=None, name="made.csv", chosen=None):
        files = []
        for number, each in enumerate(contents):
            path = tmp_path / name.format(number + 1)
            path.write_text(each if isinstance(each, str) else each.to_csv(), "utf-8")
            files += [(file, unit) for file in read_production(path, NAMES, chosen or {})]
        return joined(files, step_of(files[0][0]), np.full(3, 2000.0), NAMES)

    return read


def rows(wide, value, name="name"):
    return wide.melt(var_name=name, value_name=value, ignore_index=False)


SHAPES = {
    "bare": POWER,
    "prefix": POWER.add_prefix("ActivePower_"),
    "other spelling": POWER.set_axis(
        ["t1 power (kW)", "T-2 power (kW)", "T 10 power (kW)"], axis=1
    ),
    "megawatts": (POWER / 1000).add_suffix(" [MW]"),
    "energy": (POWER / 6).add_suffix(" energy, kWh"),
    "with a total": POWER.assign(farm=POWER.sum(axis=1), Total=1.0, comment="fine"),
    "with statistics": POWER.add_suffix(" power").join(POWER.add_suffix(" power max") * 1.1),
    "reactive": POWER.add_suffix("_P_avg").join(-POWER.add_suffix(" reactive power")),
    "rows": rows(POWER, "power"),
    "rows by time": rows(POWER, "P_avg", "Wind_turbine_name").sort_index(),
    "shuffled": rows(POWER, "Power (kW)", "WTG").sample(frac=1, random_state=0),
    "names first": rows(POWER, "kW", "Anlage").reset_index().set_index("Anlage"),
    "semicolons": "Export of the farm\n\n"
    + POWER.to_csv(sep=";", decimal=",", date_format="%d.%m.%Y %H:%M"),
    "american": POWER.to_csv(date_format="%m/%d/%Y %I:%M %p"),
    "zone": POWER.tz_localize("UTC").tz_convert("Etc/GMT-2"),
    "date and time": POWER.assign(Date=TIME.date, Time=TIME.time).set_index(["Date", "Time"]),
    "two header rows": pd.concat({"Power": POWER, "Wind speed": POWER / 99}, axis=1)
    .swaplevel(axis=1)
    .sort_index(axis=1),
    "numbers for names": rows(
        POWER.set_axis([1, 2, 10], axis=1), "Leistung Ø [kW]", "Anlage"
    ).assign(**{"Ertrag [kWh]": range(15_000)}),
    "a maker's words": POWER.add_suffix("_Grid Production Power Avg. (1)"),
    "no heading of time": POWER.rename_axis(None),
    "empty rows": POWER.to_csv().replace("\n2021-01-20 00:00", "\n,,,\n\n2021-01-20 00:00"),
    "unit in the title": "All values in MW\n" + (POWER / 1000).to_csv(),
}


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("block", [None, 50_000])
def test_scada_in_any_shape(read, shape, block, monkeypatch):
    monkeypatch.setattr(tables, "BLOCK", block or tables.BLOCK)
    found = read(SHAPES[shape])
    assert found.step == 600 and found.seconds[0] == TIME[0].timestamp()
    assert found.power[:, :5000] == pytest.approx(POWER.to_numpy().T, rel=1e-5)


def test_a_file_for_each_turbine_or_period(read):
    single = [POWER[[name]].set_axis(["Power (kW)"], axis=1) for name in ("T01", "T02")]
    assert read(*single, name="Data_T{}_2021.csv").power[:, :5000] == pytest.approx(
        POWER.to_numpy().T[:2]
    )
    assert read(POWER[3000:], POWER[:3100], name="part{}.csv").power[:, :5000] == pytest.approx(
        POWER.to_numpy().T
    )


def test_other_signals_and_their_units(read):
    more = {
        "Wind speed (km/h)": 36.0,
        "Nacelle position": 10.0,
        "Va_avg": -3.0,
        "Ambient temperature": 283.15,
    }
    table = rows(POWER, "Power").assign(**more, **{"Pitch angle": -9999.0, "Availability": 98.0})
    found = {name: each[0, 0] for name, each in read(table).signals.items()}
    expected = {
        "speed": 10,
        "direction": 10,
        "temperature": 10,
        "availability": 0.98,
        "pitch": np.nan,
    }
    assert found == pytest.approx({"power": POWER.iloc[0, 0], **expected}, rel=1e-4, nan_ok=True)
    assert read(table.assign(**{"Wind direction": 20.0})).signals["direction"][0, 0] == 20
    assert read(table, chosen={"direction": "Va_avg"}).signals["direction"][0, 0] == -3


def test_the_hour_that_summer_time_repeats_is_no_fault(read):
    again = pd.concat([POWER[:606], POWER[600:606] + 1, POWER[606:]])
    assert read(again).power[:, :600] == pytest.approx(POWER.to_numpy().T[:, :600])


@pytest.mark.parametrize(
    "form",
    ["%Y-%m", "%b %Y", "%m/%Y", "%d/%m/%Y", "%m/%d/%Y", "%b-%y", "%Y%m", "%B %Y", "%Y-%m-%d"],
)
@pytest.mark.parametrize("count", [12, 24])
def test_months_in_any_spelling(read, form, count):
    found = read(ENERGY[:count].to_csv(date_format=form))
    assert found.power == pytest.approx(MEAN_KW[:, :count]) and found.period[0] == "2020-01-01"


@pytest.mark.parametrize(
    "table",
    [
        ENERGY.set_axis(MONTHS + pd.offsets.MonthEnd()),
        ENERGY.assign(Year=MONTHS.year, Month=MONTHS.month).set_index(["Year", "Month"]),
        ENERGY.assign(Month=MONTHS.month_name(), Year=MONTHS.year).set_index(["Month", "Year"]),
        rows(ENERGY * 1000, "Production (kWh)", "Turbine"),
        rows(ENERGY, "Actual (MWh)").assign(**{"Budget (MWh)": 500.5, "Power (kW)": 2000}),
        ENERGY.to_csv() + "Total,1,2,3\n",
        ENERGY.set_axis(MONTHS.strftime("%Y-%m")).T.rename_axis("name"),
    ],
)
def test_months_in_any_shape(read, table):
    assert read(table).power == pytest.approx(MEAN_KW)


@pytest.mark.parametrize(
    "text",
    [
        "time,T01,T02\n2019,4380,8760\n2020,4392,8784\n",
        "Year;Turbine;Net energy [GWh]\n2019;T01;4,38\n2020;T01;4,392\n2019;T02;8,76\n2020;T02;8,784\n",
        "name,2019,2020\nT01,4380,4392\nT02,8760,8784\nTotal,13140,13176\n",
        "time,name,mwh_per_year\n2019-12-31,T01,4380\n2020-12-31,T01,4392\n2019-12-31,T02,8760\n2020-12-31,T02,8784\n",
    ],
)
def test_years(read, text):
    found = read(text)
    assert found.power == pytest.approx(np.array([[500, 500], [1000, 1000]]))
    assert found.period == ("2019-01-01", "2020-12-31")


@pytest.mark.parametrize(
    "text",
    [
        "name,mwh_per_year\nT01,4380\nT02,8760\n",
        "Turbine\tAEP (GWh)\nt1\t4.38\nt2\t8.76\n",
        "name,x,y,as_of,net_mwh,MWh/a\nT01,1,2,2024-05-01,50000,4380\nT02,3,4,2024-05-01,90000,8760\n",
    ],
)
def test_energies_without_dates(read, text):
    found = read(text)
    assert not found.is_dated and found.power[:, 0] == pytest.approx([500, 1000])


def test_energy_that_the_farm_lost_is_its_availability(read):
    found = read(ENERGY.assign(availability_loss_mwh=ENERGY.sum(axis=1) / 9))
    assert found.signals["availability"] == pytest.approx(np.full((3, 24), 0.9))


def test_the_time_before_a_turbine_first_ran_is_no_stop(read):
    late = ENERGY.assign(T02=ENERGY.T02.where(MONTHS.year > 2020, 0))
    assert np.isnan(read(late).power[1]).tolist() == [True] * 12 + [False] * 12


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (
            POWER.rename(columns={"T10": "T11"}),
            "'T11' matches no existing turbine. They are T01, T02, T10",
        ),
        (
            POWER.add_prefix("power_").rename(columns={"power_T10": "power_WTG7"}),
            "'power_WTG7' matches no",
        ),
        (
            rows(POWER.rename(columns={"T10": "T11"}), "power"),
            "line 10002, column 'name': 'T11' matches no",
        ),
        (POWER.set_axis(["A1", "A2", "A3"], axis=1), "no power or energy of any existing turbine"),
        (POWER / 1000, "read in kW, 'T01' gives a highest power of 0.0999%.*Set unit"),
        (POWER * 1000, "unit is wrong"),
        (POWER / 6, "unit is wrong"),
        (POWER.add_suffix(" (MW)"), "read in MW"),
        (ENERGY * 1000, "read in MWh.*a mean power"),
        ("name,mwh_per_year\nT01,4.38\n", "unit is wrong"),
        ("name,mwh_per_year\nT01,4380\nT01,5000\n", "different figures for T01"),
        (pd.concat([POWER, POWER + 1]), "different figures for T01"),
        (POWER[["T01"]].set_axis(["power"], axis=1), "does not say which turbine"),
        (POWER.add_suffix(" (kW)").rename(columns={"T02 (kW)": "T02 (MW)"}), "Use one unit"),
        (rows(ENERGY, "mwh").assign(availability=3.0), "is no availability"),
        (rows(ENERGY, "power"), "may be each month's mean kW or its MWh"),
        (POWER.assign(T02=POWER.T02 * 0.4), "40% of the rating for T02"),
        (POWER.div(np.where(TIME.month > 1, 1000, 1), axis=0), "another unit in 2021-02"),
        (0 * POWER, "no power above zero"),
        (POWER.to_csv().replace(f",{POWER.iloc[4000, 0]},", ",1x2,"), "'1x2' is not a number"),
        (POWER.set_axis(pd.date_range("2021", periods=5000, freq="s")), "1 seconds apart"),
        ("time,T01\n", "no rows"),
    ],
)
def test_what_cannot_be_right_is_refused(read, table, message, monkeypatch):
    monkeypatch.setattr(tables, "BLOCK", 50_000)
    with pytest.raises(InputError, match=f"made.csv.*{message}"):
        read(table)


def test_the_case_may_state_the_unit(read):
    assert read(POWER / 1000, unit="MW").power[:, :5000] == pytest.approx(POWER.to_numpy().T)


def test_sizes_have_limits(read, monkeypatch):
    monkeypatch.setattr(timeline, "MAX_RECORDS", 14_000)
    with pytest.raises(InputError, match="over the limit of 14,000 records"):
        read(POWER)
    monkeypatch.setattr(tables, "MAX_BYTES", 1000)
    with pytest.raises(InputError, match="which is the limit"):
        read(POWER)


@settings(max_examples=50)
@given(
    st.sampled_from(["T", "WTG ", "R80", "Hill-"]),
    st.integers(1, 99),
    st.sampled_from(["{} power", "P_avg_{}", "{}.ws"]),
)
def test_a_name_is_never_taken_for_a_longer_one(stem, number, form):
    names = Names([f"{stem}{number}", f"{stem}{number}1", f"{stem}{number}A"])
    assert [names.within(form.format(each))[0] for each in names.all] == [0, 1, 2]


def test_an_empty_column_is_as_none(read):
    found = read(ENERGY.assign(T02=np.nan, availability=np.nan))
    assert found.turbines.tolist() == [0, 2] and list(found.signals) == ["power"]


def test_a_folder_or_a_workbook_is_read_whole(tmp_path):
    (tmp_path / "scada").mkdir()
    (tmp_path / "scada" / "status.csv").write_text("start,code,message\n2021-01-10,3,Icing\n")
    with pd.ExcelWriter(tmp_path / "book.xlsx", engine="xlsxwriter") as book:
        for name in NAMES.all:
            own = POWER[name][:200].rename("Power (kW)")
            own.to_excel(book, sheet_name=name), own.to_csv(tmp_path / "scada" / f"{name}.csv")
    for name in ("scada", "book.xlsx"):
        files = [(each, None) for each in read_production(tmp_path / name, NAMES, {})]
        found = joined(files, 600, np.full(3, 2000.0), NAMES)
        assert found.power[:, :200] == pytest.approx(POWER.to_numpy().T[:, :200])
        assert ("status.csv" in str(files[0][0].reading.warnings)) == (name == "scada")


@pytest.mark.parametrize(
    ("heading", "value", "signal", "share"),
    [
        ("Availability (h)", 0.9 * 744, "availability", 0.9),
        ("Downtime (h)", 0.1 * 744, "availability", 0.9),
        ("Lost production (MWh)", ENERGY.T01.iloc[0] / 9, "availability", 0.9),
        ("Unavailability (%)", 1.2, "availability", 0.988),
        ("Curtailment (%)", 0.5, "curtailment", 0.005),
        ("curtailed_mwh", ENERGY.T01.iloc[0] / 9, "curtailment", 0.1),
    ],
)
def test_losses_in_any_unit(read, heading, value, signal, share):
    found = read(rows(ENERGY, "mwh").assign(**{heading: value}))
    assert found.signals[signal][0, 0] == pytest.approx(share)
