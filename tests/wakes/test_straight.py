import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from terrainwind.turbine.types import Layout
from terrainwind.wakes.laws import circle_overlap
from tests.helpers import LARGE, SMALL, assessment, flat_field, hill_field

UNIFORM = flat_field(exponent=0.0, roughness=0.3)
INDUCTION = (1 - np.sqrt(1 - 0.88)) / 2
EXPANDED = 20 * np.sqrt((1 - INDUCTION) / (1 - 2 * INDUCTION))
GROWTH = 0.5 / np.log(60 / 0.3)


def losses(layout, field=UNIFORM, **wake):
    farm = assessment(field, types=(SMALL, LARGE), **wake).in_one_wind(layout, 270, 8)
    return 1 - farm.waked_speed.ravel() / (8 * farm.local_wind.speed_up[0])


def counted_overlap(wake_radius, radius, offset):
    rings, angle = (
        radius * np.sqrt((np.arange(400)[:, None] + 0.5) / 400),
        np.arange(720) * np.pi / 360,
    )
    return np.mean(np.hypot(offset + rings * np.cos(angle), rings * np.sin(angle)) < wake_radius)


@given(st.floats(5, 100), st.floats(5, 100), st.floats(0, 200))
def test_overlap_is_the_share_of_the_rotor_inside_the_wake(wake_radius, radius, offset):
    assert circle_overlap(wake_radius, radius, offset) == pytest.approx(
        counted_overlap(wake_radius, radius, offset), abs=0.004
    )


@pytest.mark.parametrize(
    ("model", "start", "weight"),
    [
        ("jensen", 20, lambda share: share),
        ("jensen-sun", 20, lambda share: share),
        ("jensen-chen", EXPANDED, lambda share: share),
        ("jensen-wang", EXPANDED, np.sqrt),
        ("jensen-mosetti", EXPANDED, np.ceil),
    ],
)
def test_each_papers_variant_on_a_taller_and_larger_rotor(model, start, weight):
    width = start + GROWTH * 300
    expected = 2 * INDUCTION * (start / width) ** 2 * weight(counted_overlap(width, 40, 50))
    assert losses(Layout.of([0, 300], [0, 40], [60, 90], [0, 1]), model=model) == pytest.approx(
        [0, expected], rel=0.005
    )


def test_mosetti_misses_a_rotor_whose_hub_is_outside():
    assert not losses(
        Layout.of([0, 300], [0, EXPANDED + 300 * GROWTH + 1], 60), model="jensen-mosetti"
    ).any()


def test_jensen_wakes_add_as_squares():
    single = 2 * INDUCTION / (1 + 0.05 * np.array([200, 400]) / 20) ** 2
    assert losses(Layout.of([0, 200, 400], 0, 60), model="jensen", expansion=0.05)[
        2
    ] == pytest.approx(np.hypot(*single))


def test_the_gaussian_follows_the_iea_formula_across_and_up():
    sigma = 0.0324555 * 250 + 40 / np.sqrt(8)
    expected = (1 - np.sqrt(1 - 0.88 / (8 * sigma**2 / 40**2))) * np.exp(-(25**2) / (2 * sigma**2))
    assert losses(Layout.of([0, 250], [0, 15], [60, 80]), model="gaussian") == pytest.approx(
        [0, expected]
    )


@pytest.mark.parametrize("model", ["jensen", "gaussian"])
def test_over_terrain_a_wake_takes_its_share_of_the_local_speed(model):
    layout = Layout.of([-400, 0], 0, 60)
    on_hill, on_flat = (
        losses(layout, field, model=model, expansion=0.05) for field in (hill_field(), UNIFORM)
    )
    assert on_hill == pytest.approx(on_flat)
