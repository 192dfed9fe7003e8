import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from terrainwind import Case
from terrainwind.energy.blockage import induction
from terrainwind.turbine.types import Layout, Rotors
from terrainwind.wakes.catalogue import WAKE_MODELS
from tests.helpers import assessment, flat_field, one_wind


def blockage(x, y, direction=270.0, speed=8.0, model="gaussian"):
    study = assessment(flat_field(), one_wind(direction, speed), model=model)
    score = study.score(Layout.of(x, y, 60))
    return score.blockage() / score.waked.sum()


def test_upwind_of_a_rotor_the_wind_slows_as_before_a_vortex_cylinder():
    x, rotor = -np.geomspace(80, 800, 9), Rotors(*np.array([[0, 0, 1e6, 40.0]]).T)
    induced = induction(rotor, (x, 0 * x, 0 * x + 1e6), 1, 0)[:, 0]
    assert induced == pytest.approx(-(1 + x / np.hypot(x, 20)) / 2, rel=0.002)


def test_the_ground_doubles_it_far_upwind():
    low, high = (
        induction(Rotors(*np.array([[0, 0, hub, 40.0]]).T), np.array([[-5e3], [0], [hub]]), 1, 0)
        for hub in (60, 1e7)
    )
    assert low == pytest.approx(2 * high, rel=0.001)


@pytest.mark.parametrize("model", WAKE_MODELS)
def test_a_line_loses_what_its_first_turbine_does_and_a_front_loses_nothing(model):
    line = 160.0 * np.arange(5)
    assert blockage(0, line, model=model) == pytest.approx(0, abs=1e-12)
    assert 0.002 < blockage(line[:2], 0, model=model) < blockage(line, 0, model=model) < 0.02


@given(st.integers(0, 1000), st.floats(0, 360))
def test_it_turns_with_the_farm(seed, turn):
    places = np.mgrid[-1:2, -1:2].reshape(2, 9) * 200 + np.random.default_rng(seed).normal(
        0, 30, (2, 9)
    )
    turned = (places[0] + 1j * places[1]) * np.exp(-1j * np.radians(turn))
    assert blockage(turned.real, turned.imag, (270 + turn) % 360) == pytest.approx(
        blockage(*places), abs=1e-6
    )


def test_at_rated_power_it_costs_nothing():
    assert blockage([0, 400], 0, speed=24) == pytest.approx(0, abs=1e-12)


def test_it_stands_beside_the_energy_and_not_in_it(case_folder, command):
    case = Case(case_folder())
    summary = case.evaluate({"x": [100, 260], "y": [500, 500]})
    assert summary["turbines"][0]["wake_loss"] == 0
    assert summary["blockage_mwh"] > 0
    assert summary["blockage_mwh"] / summary["aep_mwh"] == pytest.approx(
        summary["blockage_loss"], rel=1e-3
    )
