"""Turbines by name, from the public catalogue."""

import numpy as np
import pytest

from terrainwind import Case, InputError
from terrainwind.formats.turbines.turbine_file import rows_of
from terrainwind.formats.turbines.turbine_models import catalogue, read_model, thrust_from_power
from tests.helpers import NO_CUBIC

pytest.importorskip("turbine_models")


def curves():
    files = {name: read_model(path, None) for name, path in catalogue().items()}
    return {name: (file, *rows_of(file.curves[None])) for name, file in files.items()}


def test_every_turbine_has_the_size_that_its_name_states():
    found = curves()
    assert len(found) > 60
    for name, (file, _, power, thrust) in found.items():
        *_, rating, diameter = name.split("_")
        kw = float(rating[:-2]) * (1000 if rating.endswith("MW") else 1)
        assert file.diameter == pytest.approx(float(diameter), rel=0.05), name
        assert 0.75 < power.max() / kw < 1.7 and thrust.max() > 0.5, name


def test_an_estimated_thrust_is_near_the_stated_one_where_wakes_cost_energy():
    stated = [each for each in curves().values() if "Thrust" not in each[0].reading.facts]
    assert len(stated) >= 8
    for _, speed, power, thrust in stated:
        time = speed * np.exp(-((speed / 8.5) ** 2)) * np.gradient(speed)
        weights = time * power * (power < 0.99 * power.max())
        errors = thrust_from_power(speed, power) - thrust
        assert np.average(errors**2, weights=weights) < 0.07**2


@pytest.mark.parametrize("name", ["IEA_Reference_3.4MW_130", "iea 3.4"])
def test_a_name_is_enough(case_folder, name):
    tables = {"turbine": NO_CUBIC | {"model": name}, "wind": {"speed": 15, "height": 110}}
    found = Case(case_folder(**tables)).evaluate({"x": 500, "y": 500})
    [turbine] = found["turbines"]
    assert (turbine["type"], turbine["hub_height"]) == (name, 110)
    assert found["power_kw"] == pytest.approx(3370, abs=1) and found["warnings"] == []


def test_an_estimated_thrust_is_declared(case_folder):
    case = Case(case_folder(turbine=NO_CUBIC | {"model": "2020ATB 4MW"}, optimize=None))
    case.check()
    assert "one is estimated from its power" in case.warnings[0]


@pytest.mark.parametrize(
    ("keys", "said"),
    [
        (
            {"model": "IEA"},
            r"line \d+, \[turbine\] model: 'IEA' fits several .*IEA_Reference_15MW_240",
        ),
        ({"model": "VestasV80"}, "is not in the catalogue. Name one, such as Vestas"),
        ({"model": "V82", "diameter": 90}, "is for 82 m"),
        ({"model": "V82", "curve": "a.csv"}, "curve and model exclude each other"),
    ],
)
def test_a_name_that_does_not_tell_is_refused(case_folder, keys, said):
    with pytest.raises(InputError, match=said):
        Case(case_folder(turbine=NO_CUBIC | keys)).check()
