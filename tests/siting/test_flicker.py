import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from terrainwind.siting.neighbours.flicker import SEASON_OF_DAY, FlickerModel, SunTable, sun_table
from terrainwind.siting.plan import FlickerSettings, SiteLocation
from terrainwind.terrain.surface import Terrain
from terrainwind.turbine.types import Layout
from tests.helpers import terrain_of
from tests.siting.helpers import CLASSED

FLAT, NORTH = Terrain.flat(0.03), SiteLocation(55.0, 10.0, 0.0)


def daily(x, y, sun=None, terrain=FLAT, **shading):
    """At a window on the origin's ground, from hubs 100 m above theirs."""
    model = FlickerModel(
        terrain, [CLASSED], FlickerSettings(0, **shading), sun or sun_table(NORTH, 3.0)
    )
    return model.daily_minutes(Layout.of(x, y, 100), model.windows(np.zeros(1), np.zeros(1)))[0]


def equinox_morning():
    """On the equator, in steps of a tenth of a minute."""
    height = np.radians(np.arange(0.0125, 90, 0.025))
    direction = np.column_stack([np.cos(height), 0 * height, np.sin(height)])
    return SunTable.of(direction, np.zeros(len(height), int), 3)


@pytest.mark.parametrize(("rotor", "minutes"), [("sphere", 45.0), ("disc", 44.0)])
def test_an_equinox_on_the_equator(rotor, minutes):
    assert daily(500, 0, equinox_morning(), flicker_rotor=rotor)[0] / 10 == pytest.approx(
        minutes, abs=0.11
    )


def test_the_real_sun_gives_the_same_there():
    """Refraction slows the low sun by a hundredth."""
    assert daily(500, 0, sun_table(SiteLocation(0.0, -60.0, 0.0), 3.0))[78] in (45, 46)


@pytest.mark.parametrize("distance", [150, 400, 1000])
def test_at_55_north_nothing_falls_due_south_of_a_turbine(distance):
    assert daily(0, distance).sum() == 0
    assert daily(0, -min(distance, 400)).sum() > 600


def test_a_turbine_to_the_south_shades_in_winter_and_the_grid_may_be_turned():
    minutes = daily(0, -450)
    assert minutes[355] > 40 and minutes[100:250].sum() == 0
    # With true north along +x, south is along -x.
    assert daily(-450, 0, sun_table(NORTH._replace(north=90.0), 3.0)) == pytest.approx(
        minutes, abs=1
    )


def test_shadows_that_fall_together_count_once():
    near, far, both = daily(500, 0), daily(600, 0), daily([500, 600], 0)
    assert (both >= np.maximum(near, far)).all() and both.sum() < 0.75 * (near + far).sum()
    assert (daily([500, -500], 0) == near + daily(-500, 0)).all()


def test_flicker_ends_where_the_blade_covers_too_little_of_the_sun():
    assert daily(1360, 0).sum() > 0 == daily(1375, 0).sum()
    assert daily(1010, 0, flicker_range=10).sum() == 0


@pytest.mark.parametrize("place", [250, 1000], ids=["the rotor", "the sun"])
def test_a_ridge_hides(place):
    """Up to the hub's height in the sky, so that the upper half remains."""
    ridge = terrain_of(
        lambda x, y: np.interp(x - place, [-90, 0, 40, 130], [0, 0.2 * place, 0.2 * place, 0]),
        half=1500,
        cell=10,
    )
    assert daily(500, 0, equinox_morning(), ridge)[0] / 10 == pytest.approx(22.5, abs=0.15)


@given(
    st.floats(-1300, 1300),
    st.floats(-1300, 1300),
    st.sampled_from([NORTH, SiteLocation(-20.0, 0.0, 5.0)]),
)
@example(0, 300, SiteLocation(-20.0, 0.0, 5.0))
@example(20, -10, SiteLocation(-20.0, 0.0, 5.0))
def test_each_rotors_minutes_are_those_of_a_plain_count(x, y, location):
    sun, hub = sun_table(location, 3.0), np.array([x, y, 100])
    is_behind = (np.linalg.norm(np.cross(sun.direction, hub), axis=1) <= 50) & (
        sun.direction @ hub > 0
    )
    expected = np.bincount(sun.day[is_behind], minlength=365) * (np.hypot(x, y) <= 1368)
    assert (daily(x, y, sun) == expected).all()
    model = FlickerModel(FLAT, [CLASSED], FlickerSettings(0), sun)
    [[own]] = model.minutes_by_turbine(
        Layout.of(x, y, 100), model.windows(np.zeros(1), np.zeros(1))
    )
    assert own[0] == expected.sum() and (own[1:][SEASON_OF_DAY] >= expected).all()
    assert own[1:].max() == expected.max()
