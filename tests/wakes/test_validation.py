"""Against field measurements and other codes. These need TERRAINWIND_REFERENCE_DATA."""

import numpy as np
import pytest

from benchmarks import wake_accuracy, wake_speed
from benchmarks.wake_sites import IEA37_ENERGIES, iea37_example

pytestmark = pytest.mark.usefixtures("reference_data")


def test_single_wakes():
    assert (
        np.mean(
            [wake_accuracy.single_wake_error(case, "particle") for case in wake_accuracy.MEASURED]
        )
        <= 0.055
    )


def test_the_horns_rev_row():
    assert wake_accuracy.row_error(wake_accuracy.horns_rev_row("particle")) <= 0.015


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
