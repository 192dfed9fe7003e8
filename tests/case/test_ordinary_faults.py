"""Ordinary files that are easy to misread. Each folder in `faults` is a made-up case."""

import re
import shutil
from pathlib import Path

import numpy as np
import pytest

from terrainwind import Case, InputError

FAULTS = Path(__file__).parent / "faults"
SERIES = 7.08, 670, 240
WINDS = {
    # Mean speed at the hub, kW, and the most frequent sector.
    "atlas-lib": (6.20, 511, None),
    "component-read-as-speed": SERIES,
    "direction-in-radians": SERIES,
    "floris-turbine": (8, 700, None),
    "frozen-anemometer": SERIES,
    "header-after-line-200": SERIES,
    "header-with-bars": SERIES,
    "height-read-as-unit": SERIES,
    "netcdf-series": SERIES,
    "repeated-header": SERIES,
    "rose-read-as-series": (7.09, 670, None),
    "sector-probability": (6.20, 511, None),
    "signed-directions": (7.08, 633, None),
    "speed-unit-in-name": SERIES,
    "speed-unit-spelling": SERIES,
    "stacked-heights": SERIES,
    "toolkit-srw": SERIES,
    "vane-gaps-in-strong-wind": SERIES,
    "wasp-omwc": (6.00, None, None),
    "wasp-pow": (8, 700, None),
    "wasp-rsf": (6.20, 511, None),
    "wind-components": SERIES,
    "windio-resource": (6.20, 511, None),
    "elevation-as-hub-height": (8, 1400, None),
    "layout-without-header": (8, 1400, None),
}
SITES = {
    "boundary-dxf": (2000, 2000),
    "boundary-without-header": (2000, 2000),
    "exclusion-invalid-far-away": (2000, 2000),
    "geopackage-layers": (2000, 2000),
    "kml-image-overlay": (1433, 2224),
    "kml-with-models": (1433, 2224),
    "zip-with-folder": (2000, 2000),
}
GROUNDS = {
    "ascii-grid-na": (108, 113),
    "longitudes-over-180": (8.7, 11.3),
    "map-in-degrees": (219, 260),
    "real-sea-called-a-fill": (560, 1010),
    "xyz-in-feet": (351, 381),
    "zipped-grid": (107.5, 112.5),
}
WARNINGS = {
    "ascii-grid-na": "1 cell without data",
    "real-sea-called-a-fill": "The DEM ends 1.5 km from the site, among hills",
    "wasp-rsf": "turbine 1 is in the setback from a mast",
    "frozen-anemometer": "48 from a stuck anemometer, which moves the mean speed from 5.06 to 7.08",
    "vane-gaps-in-strong-wind": "50 without a valid direction, at a mean of 12.59 m/s",
}
CURES = {
    # The refusal, the keys that it asks for, and then the mean speed at the hub.
    "column-of-another-height": (
        "is for 10 m.*Set height = 10",
        {"wind.height": 10, "wind.profile": "log"},
        7.08,
    ),
    "speed-implausible": ("mean speed of 25.50.*speed_unit", {"wind.speed_unit": "km/h"}, 7.08),
    "land-cover-classes": ('Set land_cover to "corine"', {"terrain.land_cover": "corine"}, None),
    "land-cover-low-classes": (
        "only the whole numbers 1, 2, 3, 4",
        {"terrain.land_cover": {"1": 0.03, "2": 0.1, "3": 0.4, "4": 1}},
        None,
    ),
    "roughness-without-crs": ("z0.tif states no CRS.*Set crs", {"terrain.crs": "EPSG:3035"}, None),
}
FLOWS = {
    # The warning, the keys that it asks for, and then the speed at the point.
    "placeholder-crs": (
        'outside the area of its CRS.*north = "grid"',
        {"wind.north": "grid"},
        8.41,
    ),
    "sea-as-nodata": ("39% of the ground.*fill = 0", {"terrain.fill": 0}, 10.19),
    "roughness-sea-as-nodata": ("read as water, on 39% of the ground", {}, 9.54),
}
OTHERS = "curve-ends-early", "exclusion-lines-dropped", "radiation-read-as-direction"


@pytest.fixture
def folder(name, tmp_path):
    return Path(shutil.copytree(FAULTS / name, tmp_path / name))


def evaluated(folder, overrides=None):
    return Case(folder, overrides).evaluate(next(folder.glob("layout.*")))


def assert_warns_only_of_its_fault(name, warnings):
    others = [each for each in warnings if not re.search("a whole year|Was it\\?", each)]
    assert len(others) == (name in WARNINGS)
    assert all(WARNINGS[name] in each for each in others)


def test_every_case_is_tested():
    tested = {*WINDS, *SITES, *GROUNDS, *CURES, *FLOWS, *OTHERS}
    assert tested == {path.name for path in FAULTS.iterdir()}


@pytest.mark.parametrize("name", WINDS)
def test_speed_power_and_main_sector(name, folder):
    summary, (speed, power, sector) = evaluated(folder), WINDS[name]
    assert summary["turbines"][0]["free_speed"] == pytest.approx(speed, abs=0.01)
    assert power is None or summary["power_kw"] == pytest.approx(power, rel=0.01)
    assert sector in (None, max(summary["sectors"], key=lambda row: row["frequency"])["direction"])
    assert_warns_only_of_its_fault(name, summary["warnings"])


@pytest.mark.parametrize("name", [*SITES, *GROUNDS])
def test_the_size_of_the_site_or_the_range_of_its_ground(name, folder):
    case = Case(folder)
    found = case.check()["site_size" if name in SITES else "ground"]
    assert found == pytest.approx((SITES | GROUNDS)[name], abs=0.6)
    assert_warns_only_of_its_fault(name, case.warnings)


@pytest.mark.parametrize("name", CURES)
def test_an_ambiguous_file_is_refused_with_a_cure_that_works(name, folder):
    message, keys, speed = CURES[name]
    with pytest.raises(InputError, match=message):
        Case(folder).check()
    assert Case(folder, keys).check()["inputs"]
    if speed:
        assert evaluated(folder, keys)["turbines"][0]["free_speed"] == pytest.approx(
            speed, abs=0.01
        )


@pytest.mark.parametrize("name", FLOWS)
def test_doubtful_ground_is_warned_of_with_a_cure_that_works(name, folder):
    (message, keys, speed), case = FLOWS[name], Case(folder)
    case.check()
    [warning] = case.warnings
    assert re.search(message, warning)
    point = np.loadtxt(folder / "points.csv", delimiter=",", skiprows=1)
    cured = Case(folder, keys | {"wind.datum": "inflow", "wind.profile": "log"})
    assert cured.probe(*point).speed == pytest.approx(speed, abs=0.02)
    assert not (keys and cured.warnings)


@pytest.mark.parametrize("name", ["curve-ends-early"])
def test_a_curve_that_ends_early_is_held_up_to_the_cut_out(folder):
    usual, stated = evaluated(folder), evaluated(folder, {"turbine.cut_out": 25})
    assert "ends at 16 m/s" in usual["warnings"][0]
    assert (usual["power_kw"], stated["warnings"]) == (pytest.approx(819, abs=1), [])
    assert evaluated(folder, {"turbine.cut_out": 16})["power_kw"] < 800


@pytest.mark.parametrize("name", ["exclusion-lines-dropped"])
def test_a_closed_line_excludes_the_land_within(folder):
    assert "in an exclusion zone" in evaluated(folder)["violations"][0]


@pytest.mark.parametrize("name", ["radiation-read-as-direction"])
def test_a_file_without_a_direction_is_refused_with_its_columns(folder):
    with pytest.raises(InputError, match=r"no column .* direction. Its columns are time, direct_"):
        evaluated(folder)


@pytest.mark.parametrize("name", ["geopackage-layers"])
def test_layers_can_be_named(folder):
    def size(layers):
        return Case(folder, {"site.boundary": f"project.gpkg#{layers}"}).check()["site_size"]

    assert (size("site"), size("site,nature_reserve")) == ([2000, 2000], [5000, 4000])
    with pytest.raises(InputError, match=r"no layer or shape 'sight'.*site, nature_reserve"):
        size("sight")
