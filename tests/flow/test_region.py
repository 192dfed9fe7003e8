"""Without a mast, a climate is the mean wind over the land around the site."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from terrainwind import Case, InputError
from terrainwind.flow.region import Region
from tests.helpers import hill, hill_case, write_case, write_raster


def test_on_a_lone_hill_it_is_the_undisturbed_wind(tmp_path):
    hill_case(tmp_path, 120)
    region, inflow = (
        Case(tmp_path, {"wind.datum": datum}).probe(500, 500, 60).speed
        for datum in (None, "inflow")
    )
    assert inflow > 1.2 * 8
    assert region == pytest.approx(inflow, rel=0.005)


@pytest.fixture
def upland(tmp_path):
    """Hills on land that rises all the way, so that the inlet's level depends on the margin."""

    def ground(x, y):
        return 150 * np.tanh(x / 3000) + 20 * np.sin(x / 400) * np.cos(y / 500) + hill(x, y, 60)

    write_raster(tmp_path / "dem.tif", ground, -15_000, 15_000, 100, (300, 300))
    site = {"bounds": [-1500, -1500, 1500, 1500]}
    return write_case(
        tmp_path, terrain={"file": "dem.tif"}, site=site, mesh={"cells": [44, 44, 14]}
    )


def test_the_region_gets_the_climates_speed_from_every_direction(upland):
    flow = Case(upland, {"wind.direction": [240, 270]}).flow()
    x, y = np.random.default_rng(0).uniform(-3500, 3500, (2, 20_000))
    inside = np.hypot(x, y) < 3500
    for direction in (240, 250, 270):
        assert flow(x[inside], y[inside], 60, direction, 8).speed.mean() == pytest.approx(8, 0.005)


def test_the_lid_moves_the_inflows_speed_up_and_not_the_regions(upland):
    def change(datum):
        capped, free = (
            Case(upland, {"wind.datum": datum, "mesh.inversion": each}).probe(0, 0, 60).speed
            for each in (True, False)
        )
        return abs(capped / free - 1)

    assert change("inflow") > 0.03
    assert change("region") < 0.005


def test_the_summary_names_the_datum_and_a_mast_has_no_other(tmp_path):
    hill_case(tmp_path, mesh={"cells": [12, 12, 8]}, wake={"model": "jensen"})
    layout, mast = {"x": 500, "y": 500}, {"wind.position": [100, 500]}
    assert Case(tmp_path).evaluate(layout)["datum"] == "region"
    assert Case(tmp_path, mast).evaluate(layout)["datum"] == "mast"
    with pytest.raises(InputError, match=r"\[wind\] datum: a mast's climate holds at the mast"):
        Case(tmp_path, mast | {"wind.datum": "region"}).check()


@given(st.floats(0, 180), st.floats(100, 20_000))
def test_it_holds_a_long_site_whichever_way_that_lies(bearing, half):
    end = half * np.array([np.sin(np.radians(bearing)), np.cos(np.radians(bearing))])
    assert Region.around(np.array([-end, end]) + 700, 100) == pytest.approx(
        (700, 700, max(half, 3500), 100)
    )
