import numpy as np
import pytest

from terrainwind import Case
from terrainwind.flow.mesh import downwind


@pytest.mark.parametrize(
    ("bearing", "is_allowed"), [(30, False), (60, True), (0, True), (210, False)]
)
def test_the_spacing_ellipse_lies_along_its_direction_from_true_north(
    case_folder, bearing, is_allowed
):
    """Here true north is 4 degrees left of the grid's, and the ellipse is narrower than that."""
    x, y = 650_000, 7_900_000
    site = {"bounds": None, "circle": [x, y, 2000]}
    rules = {"spacing": [30, 1], "spacing_direction": 30}
    case = Case(case_folder(terrain={"crs": "EPSG:32633"}, site=site, optimize=rules))
    east, north = 1000 * np.array(downwind(bearing - 3.95))
    assert (
        case.evaluate({"x": [x, x + east], "y": [y, y + north]})["violations"] == []
    ) == is_allowed


@pytest.mark.parametrize(
    ("rules", "message"),
    [
        ({"max_shear": 0.1}, "turbine 1 has a shear of 0.133, over the limit of 0.1"),
        ({"max_turbulence_intensity": 0.05}, "turbine 1 has a turbulence intensity of 0.126"),
        ({"capacity": 1000, "turbines": 1}, "the capacity of 1260 kW is over the cap of 1000 kW"),
    ],
)
def test_the_audit_names_each_limit_that_is_broken(case_folder, rules, message):
    summary = Case(case_folder(optimize=rules, wind={"profile": "log"})).evaluate(
        {"x": 500, "y": [100, 900]}
    )
    assert summary["violations"][0].startswith(message)
