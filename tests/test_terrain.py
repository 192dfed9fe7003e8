import numpy as np
import pyproj
import pytest
from hypothesis import given
from hypothesis import strategies as st

from terrainwind import Case, InputError
from terrainwind.formats.rasters import open_raster
from terrainwind.terrain.diamond_square import diamond_square
from terrainwind.terrain.projection import grid_bearing_of_north
from tests.helpers import raster_of, write_raster

EVERYWHERE = (-1e9, -1e9, 1e9, 1e9)


@given(st.integers(0, 10_000), st.floats(1, 2000))
def test_diamond_square_is_seeded_and_spans_its_relief(seed, relief):
    first, again, other = (
        diamond_square(2000, relief, each, levels=5) for each in (seed, seed, seed + 1)
    )
    assert np.array_equal(first.values, again.values)
    assert not np.allclose(first.values, other.values)
    assert (first.values.min(), first.values.max()) == pytest.approx((0, relief))


def test_persistence_makes_the_ground_rugged():
    smooth, rugged = (
        np.abs(np.diff(diamond_square(2000, 100, 1, each).values)).mean() for each in (0.3, 0.7)
    )
    assert rugged > 3 * smooth


@given(st.floats(1, 400), st.floats(-1000, 1000), st.floats(-1000, 1000))
def test_averaging_keeps_a_plane(width, x, y):
    plane = raster_of(lambda x, y: 0.1 * x - 0.3 * y, cell=50)
    assert plane.averaged(np.array([x]), np.array([y]), width) == pytest.approx(
        0.1 * x - 0.3 * y, abs=1e-6
    )


def test_averaging_removes_what_a_coarse_mesh_would_alias():
    ripples = raster_of(lambda x, y: np.cos(2 * np.pi * x / 80))
    x = np.arange(-800.0, 800, 80)
    assert ripples.at(x, 0).min() == pytest.approx(1)
    assert np.abs(ripples.averaged(x, 0 * x, 80)).max() < 0.01


def test_a_metric_dem_keeps_its_crs_and_its_values(tmp_path):
    path = write_raster(
        tmp_path / "dem.tif",
        lambda x, y: (x - 5e5) / 7 + (y - 4e6) ** 2 / 1e4,
        5e5,
        4.001e6,
        10,
        (90, 70),
        "EPSG:32633",
    )
    file = open_raster([path])
    assert file.crs == "EPSG:32633"
    window = file.read((500_200, 4_000_500, 500_500, 4_000_800))
    assert window.values.shape == (30, 30)
    assert window.at(500_305, 4_000_605) == pytest.approx(305 / 7 + 605**2 / 1e4, rel=1e-6)


@pytest.mark.parametrize(
    ("crs", "cell"), [("EPSG:4326", 0.0005), ("EPSG:3857", 50), ("EPSG:2274", 150)]
)
def test_degrees_web_mercator_and_feet_become_utm(tmp_path, crs, cell):
    to_utm = pyproj.Transformer.from_crs(crs, 32616, always_xy=True)
    x0, y0 = to_utm.transform(744_000, 4_051_000, direction="INVERSE")

    def plane(x, y):
        east, north = to_utm.transform(x, y)
        return 500 + 0.1 * (east - 744_000) + 0.2 * (north - 4_051_000)

    file = open_raster(
        [
            write_raster(
                tmp_path / "dem.tif", plane, x0 - 40 * cell, y0 + 40 * cell, cell, (80, 80), crs
            )
        ]
    )
    assert file.crs == "EPSG:32616"
    assert file.read(EVERYWHERE).at([744_000, 744_600], [4_051_000, 4_050_500]) == pytest.approx(
        [500, 460], abs=0.7
    )


def test_true_north_leans_towards_the_central_meridian():
    x, y = pyproj.Transformer.from_crs(4326, 32633, always_xy=True).transform(17.5, 60)
    assert grid_bearing_of_north("EPSG:32633", x, y) == pytest.approx(
        -2.5 * np.sin(np.radians(60)), abs=0.01
    )


def dem_case(case_folder, function, **terrain):
    folder = case_folder(terrain={"file": "dem.tif", **terrain})
    write_raster(folder / "dem.tif", function, -2000, 3000, 20, (250, 250), nodata=-9999)
    return Case(folder)


def test_a_small_gap_is_filled_and_counted(case_folder):
    case = dem_case(
        case_folder, lambda x, y: np.where(np.hypot(x - 500, y - 500) < 20, -9999, 100 + x / 10)
    )
    assert case.check()["ground"] == pytest.approx([100, 200])
    assert "4 cells without data" in case.warnings[0]


def test_a_large_gap_under_the_site_is_refused(case_folder):
    with pytest.raises(InputError, match="no data under"):
        dem_case(case_folder, lambda x, y: np.where(x > 700, -9999, 100)).check()


def test_an_undeclared_fill_value_is_refused(case_folder):
    with pytest.raises(InputError, match=r"-32768 at x = .* declare it as nodata"):
        dem_case(case_folder, lambda x, y: np.where(x > 2900, -32768, 100)).check()


def test_elevations_in_feet_are_converted(case_folder):
    case = dem_case(case_folder, lambda x, y: 1000 + x, elevation_unit="ft")
    assert case.check()["ground"] == pytest.approx([304.8, 609.6])


def test_land_cover_classes_are_not_taken_for_roughness(case_folder):
    folder = case_folder(terrain={"roughness": "cover.tif"})
    write_raster(folder / "cover.tif", lambda x, y: 41 + 0 * x, -2000, 3000, 100, (50, 50))
    with pytest.raises(InputError, match="land-cover"):
        Case(folder).check()
