import numba
import numpy as np
import pytest
from scipy import stats

from terrainwind.turbine.types import Layout
from terrainwind.wakes.model import wake_model
from tests.helpers import assessment, flat_field, hill_field, streamline

UNIFORM = flat_field(exponent=0.0)


def model_for(field, particles=100_000, seed=0, **options):
    setup = assessment(field, model="particle-published", particles=particles).setup
    return wake_model(setup, np.array([270.0]), (seed,), **options)


def concentration(pairs, count, end="target"):
    return np.bincount(getattr(pairs, end), pairs.geometry[:, 0], count)


def closed_form(distance, diameter=40.0, hub=60.0):
    """The share of a Gaussian-blurred disc and its image in the ground that falls in the cube."""
    sigma, half = 0.3 * np.sqrt(diameter / 2 * distance), diameter / 2
    radius, angle = (
        half * np.sqrt((np.arange(60)[:, None] + 0.5) / 60),
        np.arange(90) * 2 * np.pi / 90,
    )

    def within(offset):
        return stats.norm.cdf(half, offset, sigma) - stats.norm.cdf(-half, offset, sigma)

    up = radius * np.sin(angle)
    return np.mean(within(radius * np.cos(angle)) * (within(up) + within(2 * hub + up)))


@pytest.mark.parametrize("step", [0.25, 0.1])
def test_concentration_matches_the_closed_form_at_any_time_step(step):
    distances = 40 * np.array([2.5, 5, 10, 20])
    exact = [closed_form(distance) for distance in distances]
    assert exact == pytest.approx([0.580, 0.417, 0.264, 0.154], abs=0.002)
    model = model_for(UNIFORM)
    model.walk = model.walk._replace(step=step)
    pairs = model.pairs(Layout.of(-500, 0, 60), Layout.of(distances - 500, 0, 60))
    assert concentration(pairs, 4) == pytest.approx(exact, rel=0.02)


def test_the_ground_reflects_particles():
    pairs = model_for(UNIFORM).pairs(Layout.of(-500, 0, 25), Layout.of(300, 0, 25))
    assert concentration(pairs, 1) == pytest.approx(closed_form(800, hub=25), rel=0.02)


def test_wakes_add_linearly_with_the_papers_beta():
    row = Layout.of([-400, -200, 0], 0, 60)
    speeds = (
        assessment(UNIFORM, model="particle-published", particles=100_000)
        .in_one_wind(row, 270, 8)
        .waked_speed
    )
    beta, near, far = 1 - np.sqrt(1 - 0.88), closed_form(200), closed_form(400)
    assert 1 - speeds.ravel() / 8 == pytest.approx([0, beta * near, beta * (near + far)], rel=0.02)


def test_the_wake_follows_the_flow_over_a_hill():
    heights = np.arange(20.0, 200, 2)
    pairs = model_for(hill_field()).pairs(Layout.of(-600, 0, 100), Layout.of(0, 0, heights))
    profile = concentration(pairs, len(heights))
    _, expected = streamline(hill_field(), -600, 0, 100, np.array([0.0]))
    # A level wake would pass the top at 14 m, and one that kept its height at 100 m.
    assert 50 < expected[0] < 80
    assert heights[profile.argmax()] == pytest.approx(expected[0], abs=8)


def test_the_result_is_seeded_and_the_same_on_any_number_of_threads():
    def run(threads, seed):
        numba.set_num_threads(threads)
        return (
            model_for(hill_field(), 4000, seed)
            .pairs(Layout.of([-600, -300], 0, 60), Layout.of([0, 400], 0, 60))
            .geometry
        )

    most = numba.config.NUMBA_NUM_THREADS
    assert np.array_equal(run(1, 3), run(most, 3))
    assert not np.array_equal(run(most, 3), run(most, 4))


@pytest.mark.parametrize(
    ("field", "tolerance"), [(lambda: UNIFORM, 0.03), (hill_field, 0.1)], ids=["flat", "hill"]
)
def test_one_backward_run_gives_the_wakes_of_all_sources(field, tolerance):
    sources, target = Layout.of([-700, -400, -200, -400], [0, 0, 0, 30], 60), Layout.of(0, 0, 60)
    model = model_for(field())
    backward = concentration(model.walked_pairs(sources, target, backward=True), 4, "source")
    assert model.runs == 1
    assert backward == pytest.approx(
        concentration(model.pairs(sources, target), 4, "source"), rel=tolerance
    )
