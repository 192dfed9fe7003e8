"""Against field measurements and other codes. These need TERRAINWIND_REFERENCE_DATA."""

import numpy as np
import pytest

from benchmarks import askervein, field_cases
from benchmarks.reference import site
from terrainwind import Case

pytestmark = pytest.mark.usefixtures("reference_data")


def test_askervein_speed_up_with_the_standard_preset():
    with site("askervein") as case:
        assert askervein.mean_error(case.flow()) <= 0.052
        by_region = Case(case.results.parent, {"wind.datum": None}).flow()
        assert askervein.mean_error(by_region, against_mast=True) <= 0.052


def test_perdigaos_speed_and_turbulence(tmp_path):
    assert field_cases.perdigao_speed({}, tmp_path).error <= 0.085
    assert 0.85 <= np.exp(np.median(field_cases.perdigao_turbulence({}, tmp_path).errors)) <= 1.2


def test_the_hill_of_towies_shares_on_coarse_cells():
    assert field_cases.hill_of_towie({"mesh.preset": "coarse", "flow.directions": 16}).error <= 0.06


def test_the_butte_converges_and_separates():
    with site("butte", {"mesh.cells": [72, 72, 22]}) as case:
        lee = case.probe(
            *np.meshgrid(np.arange(336_500, 338_500, 100), np.arange(4_805_500, 4_808_000, 100)), 10
        )
        assert case.convergence[0]["status"] == "converged"
        assert np.abs(lee.direction - 90).min() < 45
