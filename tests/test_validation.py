"""Against field measurements and other codes. These need TERRAINWIND_REFERENCE_DATA."""

import numpy as np
import pytest

from benchmarks import askervein, wake_accuracy, wake_speed
from benchmarks.reference import site
from benchmarks.wake_sites import IEA37_ENERGIES, iea37_example

pytestmark = pytest.mark.usefixtures("reference_data")


def test_askervein_speed_up_with_the_standard_preset():
    with site("askervein") as case:
        assert askervein.mean_error(case.flow()) <= 0.052


def test_the_butte_converges_and_separates():
    with site("butte", {"mesh.cells": [72, 72, 22]}) as case:
        lee = case.probe(
            *np.meshgrid(np.arange(336_500, 338_500, 100), np.arange(4_805_500, 4_808_000, 100)), 10
        )
        assert case.convergence[0]["status"] == "converged"
        assert np.abs(lee.direction - 90).min() < 45


def test_single_wakes():
    assert (
        np.mean(
            [wake_accuracy.single_wake_error(case, "particle") for case in wake_accuracy.MEASURED]
        )
        <= 0.057
    )


def test_the_horns_rev_row():
    assert wake_accuracy.row_error(wake_accuracy.horns_rev_row("particle")) <= 0.03


@pytest.mark.parametrize(("name", "energy"), IEA37_ENERGIES.items())
def test_the_gaussian_gives_the_iea37_energies(name, energy):
    study, layout = iea37_example(name)
    assert 8.76 * study.score(layout).net.sum() == pytest.approx(energy, rel=1e-6)


def test_jensen_agrees_with_pywake():
    pytest.importorskip("py_wake")
    study, layout = wake_speed.horns_rev_study(model="jensen", expansion=wake_speed.EXPANSION)
    assert study.score(layout).net.sum(axis=0) == pytest.approx(
        wake_speed.pywake_jensen(layout)(), rel=0.001
    )
