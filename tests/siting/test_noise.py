import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from terrainwind.siting.neighbours.noise import OCTAVES, NoiseModel, air_absorption, diffraction
from terrainwind.siting.plan import NoiseSettings
from terrainwind.terrain.surface import Terrain
from terrainwind.turbine.types import Layout
from tests.helpers import terrain_of
from tests.siting.helpers import CLASSED, SPECTRUM, receptors, sited

FLAT, ONE = Terrain.flat(0.03), Layout.of(0, 0, 100)


def level(x, terrain=FLAT, layout=ONE, height=4.0, y=0.0, **acoustics):
    x, y, height = np.broadcast_arrays(np.atleast_1d(x).astype(float), y, height)
    return NoiseModel(terrain, [CLASSED], NoiseSettings(**acoustics)).levels(layout, x, y, height)


def profile(*points):
    """Ground that is straight between pairs of x and elevation."""
    return terrain_of(lambda x, y: np.interp(x, *np.transpose(points)), half=1500, cell=10)


def test_the_airs_absorption():
    exact = [0.12, 0.41, 1.04, 1.93, 3.66, 9.66, 32.77, 116.88]
    assert 1000 * air_absorption(10, 70) == pytest.approx(exact, abs=0.006)
    nominal = 1000 * air_absorption(10, 70, np.array([2000.0, 4000, 8000]))
    assert nominal == pytest.approx([9.70, 33.06, 118.38], abs=0.006)


@pytest.mark.parametrize(
    ("ground", "expected"), [(0.5, [40.50, 32.92, 24.65]), (0, [42.21, 34.73, 26.57])]
)
def test_levels_on_flat_ground(ground, expected):
    assert level([500, 1000, 2000], ground=ground) == pytest.approx(expected, abs=0.011)


@pytest.mark.parametrize(
    ("ground", "temperature", "humidity", "height"),
    [(0.5, 10, 70, 4), (0, 20, 80, 2), (1, -5, 40, 1.5)],
)
def test_on_flat_ground_it_agrees_with_pywake(ground, temperature, humidity, height):
    iso = pytest.importorskip("py_wake.noise_models.iso")
    random = np.random.default_rng(0)
    farm = Layout.of(*random.uniform(-600, 600, (2, 5)), random.uniform(70, 140, 5))
    x, y = random.uniform(-3000, 3000, (2, 40))
    nominal = np.array([63, 125, 250, 500, 1000, 2000, 4000, 8000])
    power = np.tile(SPECTRUM, (5, 1, 1, 1))
    peer = iso.ISONoiseModel(*farm.hubs, nominal, power)
    theirs, _ = peer(x, y, np.full(40, height), 101325.0, temperature, humidity, ground)
    ours = level(
        x, FLAT, farm, height, y, ground=ground, temperature=temperature, humidity=humidity
    )
    assert ours == pytest.approx(np.ravel(theirs), abs=0.1)


def test_the_distance_has_the_true_elevations():
    assert level(500, profile((0, 300), (500, 0))) == pytest.approx(38.06, abs=0.011)


@pytest.mark.parametrize(("depth", "ground", "added"), [(38, 0.5, 0), (42, 0.5, 3), (42, 0, 1.5)])
def test_a_valley_adds_from_a_mean_height_of_72_metres(depth, ground, added):
    valley = profile((0, 0), (500, -depth), (1000, 0))
    assert level(1000, valley, ground=ground) - level(1000, ground=ground) == pytest.approx(
        added, abs=1e-6
    )
    assert level(1000, valley, valley_correction=False) == pytest.approx(level(1000))


def test_a_plain_is_no_valley_for_a_high_listener():
    assert level(800, height=40.0) == pytest.approx(
        level(800, height=40.0, valley_correction=False)
    )


@pytest.mark.parametrize(("crest", "screened"), [(60, 0), (75, 0), (80, 2)])
def test_a_ridge_screens_only_if_it_hides_the_blade_tip(crest, screened):
    """Halfway, the line from the hub is 52 m high, and that from the tip 77 m."""
    ridge = profile((400, 0), (490, crest), (510, crest), (600, 0))
    assert level(1000) - level(1000, ridge) == pytest.approx(screened, abs=1e-6)


def test_more_screening_may_be_allowed_and_grows_with_the_ridge():
    grazing, deep = (
        diffraction(*np.array([[edge], [edge], [1000.0]]))[0] for edge in (500.0, 510.0)
    )
    assert grazing == pytest.approx(10 * np.log10(3))
    downwind = np.exp(-np.sqrt(510 * 510 * 1000 / 40) / 2000)
    assert deep == pytest.approx(10 * np.log10(3 + 20 * OCTAVES / 340 * 20 * downwind))
    low, high = (
        level(1000) - level(1000, profile((400, 0), (500, crest), (600, 0)), max_screening=20)
        for crest in (90, 200)
    )
    assert 4.8 < low < high - 5 < 15


@given(st.integers(0, 10**6))
def test_turbines_add_as_energies_and_a_margin_adds_to_all(seed):
    random = np.random.default_rng(seed)
    farm, x = Layout.of(*random.uniform(-500, 500, (2, 3)), 100), random.uniform(-3000, 3000, 4)
    each = [level(x, layout=farm.take([n])) for n in range(3)]
    expected = 10 * np.log10(np.sum(10 ** (np.array(each) / 10), axis=0))
    assert level(x, layout=farm, noise_margin=2) == pytest.approx(expected + 2)


def test_contours_lie_where_their_level_is():
    farm = sited([0, 400], 0, receptors=receptors(900, 0, noise=42))
    assert [each.level for each in farm.noise_contours] == [35, 40, 42, 45, 50]
    for expected, lines in farm.noise_contours:
        x, y = np.vstack(lines).T
        assert level(x, layout=farm.layout, y=y) == pytest.approx(expected, abs=0.1)
