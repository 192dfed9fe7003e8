import numpy as np
import pytest

from terrainwind import Case, InputError
from tests.helpers import write_raster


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
