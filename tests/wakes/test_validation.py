"""Against field measurements and other codes. These need TERRAINWIND_REFERENCE_DATA."""

import numpy as np
import pytest

from benchmarks import actuator_discs, wake_accuracy, wake_speed
from benchmarks.comparison import rms
from benchmarks.wake_sites import IEA37_ENERGIES, discrete, horns_rev, iea37_example, on_flat_ground

pytestmark = pytest.mark.usefixtures("reference_data")


def test_single_wakes():
    errors = [wake_accuracy.measured_wake(case).error for case in wake_accuracy.MEASURED]
    assert np.mean(errors) <= 0.047


def test_the_horns_rev_row():
    assert wake_accuracy.farm_rows("Horns Rev").error <= 0.012


def test_the_lillgrund_rows():
    pytest.importorskip("py_wake")
    assert wake_accuracy.farm_rows("Lillgrund").error <= 0.043


def test_lillgrund_in_all_directions():
    pytest.importorskip("py_wake")
    rose = wake_accuracy.lillgrund_rose(alone=False)
    assert abs(rose.errors.mean()) <= 0.01
    assert rose.error < rose.error_of(rose.peer)


def test_single_wakes_of_the_actuator_disc():
    errors = [actuator_discs.disc_errors(case, "measured") for case in wake_accuracy.MEASURED]
    assert np.mean([*map(rms, errors)]) <= 0.06


@pytest.mark.parametrize(("name", "energy"), IEA37_ENERGIES.items())
def test_the_gaussian_gives_the_iea37_energies(name, energy):
    study, layout = iea37_example(name)
    assert 8.76 * study.score(layout).waked.sum() == pytest.approx(energy, rel=1e-6)


def test_jensen_agrees_with_pywake():
    pytest.importorskip("py_wake")
    kind, layout = horns_rev()
    climate = discrete(wake_speed.DIRECTIONS, wake_speed.SPEEDS, wake_speed.PROBABILITY)
    study = on_flat_ground(kind, climate, layout.xy, model="jensen", expansion=wake_speed.EXPANSION)
    assert study.score(layout).waked.sum(axis=0) == pytest.approx(
        wake_speed.pywake_power(layout, is_jensen=True)(), rel=0.001
    )
