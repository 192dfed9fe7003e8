"""Files as their authors published them. Expected values are read off the files by other means."""

import numpy as np
import pytest
import shapely
from pyproj import Transformer

from terrainwind import Case
from terrainwind.formats.wind.wasp import read_tab

CONTOURS = "map/Elevation and roughness contours - Hawaii.map"


def test_the_kohala_project_runs_as_it_is(files, case_folder):
    folder = case_folder(
        terrain={
            "file": str(files / CONTOURS),
            "roughness": str(files / "map/Roughness.map"),
            "crs": "EPSG:32605",
        },
        site={
            "bounds": None,
            "boundary": str(files / "boundary/Boundary.shp"),
            "exclusions": [{"file": str(files / "boundary/exclusion.shp")}],
        },
        mesh={"cells": [32, 32, 14]},
        wind=None,
        mast=[
            {"name": "M2", "file": str(files / "tab/M2_60m.tab"), "position": [202_139, 2_241_811]},
            {
                "name": "M3",
                "file": str(files / "kohala/M3_100m.tab"),
                "position": [199_186, 2_242_285],
            },
        ],
        turbine=[
            {
                "curve": str(files / "wtg/Vestas-V80.wtg"),
                "sound_power": [84, 91, 96, 99, 98, 96, 91, 80],
            }
        ],
        receptors={"file": str(files / "kohala/Receptors.shp"), "max_noise": 45},
        roads={"file": str(files / "kohala/road.shp")},
        optimize={"turbines": 8, "grid": None},
    )
    case = Case(folder)
    summary, mast = case.optimize(), read_tab(files / "tab/M2_60m.tab")
    assert len(summary["turbines"]) == 8
    assert all(
        199_105 < each["x"] < 200_850 and 2_241_641 < each["y"] < 2_243_379
        for each in summary["turbines"]
    )
    assert np.mean([each["free_speed"] for each in summary["turbines"]]) == pytest.approx(
        mast.frequency @ mast.weibull.moment(1), rel=0.2
    )
    assert case.probe(202_139, 2_241_811, 60, 270, 9)[:2] == pytest.approx((9, 270), abs=0.01)
    at_masts = {"x": [202_139, 199_186], "y": [2_241_811, 2_242_285], "hub_height": [60, 100]}
    speeds = [each["free_speed"] for each in case.evaluate(at_masts)["turbines"]]
    assert speeds == pytest.approx([6.32, 7.34], abs=0.005)
    assert [each["measured"] for each in summary["cross_prediction"]] == pytest.approx(
        speeds * 2, abs=1e-3
    )
    assert summary["uncertainty"]["horizontal_scale"] > 1

    # The receptors are multipoints in another zone, and the road is a polygon in Mercator.
    houses = summary["receptors"]
    assert (len(houses), [each["name"] for each in houses[:3]]) == (15, ["Farm", "H1", "H3"])
    place = Transformer.from_crs(26904, 32605, always_xy=True).transform(826_253.65, 2_242_283.75)
    assert (houses[0]["x"], houses[0]["y"]) == pytest.approx(place, abs=2)
    assert all(20 < each["noise_dba"] <= 45 for each in houses)
    assert any(each["flicker_hours"] for each in houses)
    road = case._case.energy.siting.roads.access
    assert road.distance(shapely.Point(200_100, 2_242_400)) < 300
    assert all(each["reachable"] for each in summary["turbines"]) and 0 < summary["road_km"] < 6
