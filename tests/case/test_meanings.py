"""Made-up files that mean what a plain one does, each beside its plain twin.

A folder in `meanings` holds what differs from the case in `meanings/plain`.
"""

import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from terrainwind import Case, InputError

CASES = Path(__file__).parent / "meanings"
WIND = pd.read_csv(CASES / "plain/wind.csv", parse_dates=["time"])
SQUARE = "x,y\n500700,5500700\n501300,5500700\n501300,5501300\n500700,5501300\n500700,5500700\n"
MODEL = {"wind.source": "modelled", "wind.height": 100}
AS_PLAIN = {
    # The keys that the twin has beside the plain case's.
    "curve-ends-at-rated": {},
    "curve-step-at-cut-out": {},
    "direction-in-n-degree": {},
    "direction-to-north": {},
    "kml-open-ring": {},
    "layout-heading-with-prefix": {},
    "midnight-as-24": {},
    "midnight-without-time": {},
    "seconds-in-part": {},
    "series-in-several-files": {},
    "stacked-curves": {},
    "noise-mode-by-density": {"wind.air_density": 1.1},
    "era5-as-table": MODEL,
    "era5-zip-of-two": MODEL,
    "open-meteo": MODEL,
}
FORBIDDEN = (
    "exclusion-closed-line",
    "exclusion-not-closed",
    "exclusion-xy-in-degrees",
    "kml-boundary-with-exclusions",
)
FLAGGED = "flag-column-unused", "lidar-availability", "valid-flag"
REFUSED = {
    "dates-in-words": "line 2, column 'time': '01 janv. 2021 00h00' is no time.*2021-01-31 23:50",
    "pressure-level-as-height": "'speed 925 mb' is of a pressure level",
}
OTHERS = (
    "binned-rose",
    "layout-heights-without-header",
    "logger-step-changes",
    "rose-of-mean-speeds",
    "thrust-column-passed-over",
    "unit-in-a-column",
    "vortex-series",
)


@pytest.fixture
def found(tmp_path):
    def found(name="plain", keys=None, **files):
        folder = tmp_path / str(len(list(tmp_path.iterdir())))
        for each in ("plain", name):
            shutil.copytree(CASES / each, folder, dirs_exist_ok=True)
        for stem, content in files.items():
            text = content if isinstance(content, str) else content.to_csv(index=False)
            (folder / f"{stem}.csv").write_text(text)
        return Case(folder, {"wake.model": "jensen"} | (keys or {})).evaluate(folder / "layout.csv")

    return found


def assert_same(own, twin, rel=1e-3):
    for key in ("power_kw", "wake_loss", "p50_mwh", "p90_mwh"):
        assert own[key] == pytest.approx(twin[key], rel=rel), key
    # Whole degrees on the edges of sectors fall to either side once they are components.
    own_rose, twin_rose = ([row["frequency"] for row in each["sectors"]] for each in (own, twin))
    assert own_rose == pytest.approx(twin_rose, abs=0.008)
    assert len(own["violations"]) == len(twin["violations"])


def test_every_case_is_tested():
    tested = {"plain", *AS_PLAIN, *FORBIDDEN, *FLAGGED, *REFUSED, *OTHERS}
    assert tested == {path.name for path in CASES.iterdir()}


@pytest.mark.parametrize("name", AS_PLAIN)
def test_it_gives_what_the_plain_file_gives(found, name):
    assert_same(found(name), found(keys=AS_PLAIN[name]))


def test_vortex_is_a_mesoscale_model(found):
    keys = {"wind.air_density": "curve", "wind.height": 100}
    assert_same(found("vortex-series", keys), found(keys=keys | {"wind.file": "wrf.csv"}, wrf=WIND))


def test_a_models_wind_is_less_sure_than_an_anemometers(found):
    measured, modelled = found(keys={"wind.height": 100}), found(keys=MODEL)
    assert modelled["p90_mwh"] < 0.8 * measured["p90_mwh"]
    assert any("Was it?" in each for each in measured["warnings"])
    assert not any("Was it?" in each for each in found("open-meteo")["warnings"])


@pytest.mark.parametrize("name", FORBIDDEN)
def test_forbidden_land_is_closed(found, name):
    twin = found(keys={"site.exclusions": [{"file": "zone.csv"}]}, zone=SQUARE)
    assert found(name)["violations"] == twin["violations"] != []


@pytest.mark.parametrize("name", FLAGGED)
def test_the_files_verdict_is_obeyed(found, name):
    is_sound = pd.read_csv(CASES / "valid-flag/wind.csv")["valid"] == 1
    assert_same(found(name), found(wind=WIND[is_sound]))


@pytest.mark.parametrize("name", REFUSED)
def test_what_cannot_be_read_is_refused(found, name):
    with pytest.raises(InputError, match=REFUSED[name]):
        found(name)


def test_a_series_without_dates_is_worth_no_more_than_its_hours(found):
    assert_same(found(wind=WIND.drop(columns="time")), found(), rel=0.005)


def test_a_binned_rose_fills_its_sectors(found):
    filled, exact = (found("binned-rose", {"wind.sector_width": width}) for width in (30, 0))
    assert_same(found("binned-rose"), filled)
    assert filled["wake_loss"] > 2 * exact["wake_loss"]


def test_mean_speeds_stand_for_rayleighs_distribution(found):
    rose = pd.DataFrame({"direction": range(0, 360, 30), "frequency": 1 / 12, "k": 2})
    assert_same(found("rose-of-mean-speeds"), found(wind=rose.assign(A=7.09 * 2 / np.sqrt(np.pi))))


def test_a_record_counts_by_the_time_that_it_covers(found):
    records = pd.read_csv(CASES / "logger-step-changes/wind.csv", index_col=0, parse_dates=True)
    even = records.resample("10min").ffill().reset_index()
    assert_same(found("logger-step-changes"), found(wind=even))


def test_units_may_stand_in_each_row(found):
    rows = pd.read_csv(CASES / "unit-in-a-column/wind.csv")
    twin = found(wind=rows[["time", "direction"]].assign(speed=rows.speed * 0.44704))
    assert_same(found("unit-in-a-column"), twin)
    rows.loc[700:, ["speed", "unit"]] = rows[700:].assign(speed=rows.speed * 1.609344, unit="km/h")
    assert_same(found(wind=rows), twin)


def test_a_third_column_of_the_cases_hub_heights_holds_them(found):
    name, layout = "layout-heights-without-header", "501000,5500500,100\n500500,5501500,100\n"
    assert_same(found(name), found(name, layout=f"x,y,hub_height\n{layout}"))


def test_a_thrust_curve_comes_before_the_cases_figure(found):
    name = "thrust-column-passed-over"
    assert_same(found(name), found(name, curve=(CASES / "plain/curve.csv").read_text()))
