from itertools import count

import numpy as np
import pytest

from terrainwind.flow.field import horizontal_speed
from terrainwind.flow.rans import solve
from terrainwind.flow.rans.convergence import ErrorNorm, Monitor
from terrainwind.flow.rans.iteration import Iteration, Relaxation
from terrainwind.terrain.diamond_square import diamond_square
from terrainwind.terrain.raster import Raster
from terrainwind.terrain.surface import Terrain
from tests.helpers import INFLOW, field_over, hill, solved, terrain_of

CELLS = (24, 24, 12)


@pytest.mark.parametrize("direction", [270, 90, 200])
def test_a_vertical_cliff_converges(direction):
    solution = solved(
        terrain_of(lambda x, y: 200.0 * (x + 0.2 * y < 0)), direction, cells=(48, 32, 18)
    )
    assert solution.convergence.status == "converged"


@pytest.mark.parametrize("size", [200, 2000, 20_000])
def test_rugged_sites_of_any_size_converge_where_the_dem_ends_with_them(size):
    ground = diamond_square(size, min(size / 5, 1500), seed=size, persistence=0.55)
    centred = Raster(ground.values, -size / 2, -size / 2, ground.cell_x, ground.cell_y)
    assert (
        solved(Terrain.with_roughness(centred, 0.05), 240, size / 2).convergence.status
        == "converged"
    )


def test_the_wind_keeps_its_speed_after_a_long_drop():
    terrain = terrain_of(lambda x, y: 250 * (1 - np.tanh((x + 4000) / 2000)), half=20_000, cell=100)
    field = field_over(terrain, half=6000, cells=(64, 8, 22))
    assert field(6000, 0, 600, 270).speed / INFLOW.speed(600, 0.03) == pytest.approx(1, abs=0.12)


def test_divergence_is_overcome_and_recorded(monkeypatch):
    terrain = terrain_of(hill)
    expected = solved(terrain, cells=CELLS)
    reckless = solve._Strategy("recklessness", (Relaxation(50, 50, pressure=200),))
    monkeypatch.setattr(solve, "_ALTERNATING", reckless)
    recovered = solved(terrain, cells=CELLS)
    assert recovered.convergence.status == "converged"
    assert "diverged" in recovered.convergence.remedies[0]
    assert np.abs(recovered.state[:3] - expected.state[:3]).max() < 0.003


def test_a_limit_cycle_is_averaged_and_recorded(monkeypatch):
    terrain = terrain_of(hill)
    expected, advance, phases = solved(terrain, cells=CELLS), Iteration.advance, count(step=0.7)

    def shaken(self, relaxation):
        residuals = advance(self, relaxation)
        self.fields.v.cells[[8, 14], 4, 12] += 0.005 * np.sin(next(phases) + np.array([0, 1.6]))
        return residuals

    monkeypatch.setattr(Iteration, "advance", shaken)
    averaged = solved(terrain, cells=CELLS)
    assert averaged.convergence.status == "averaged"
    assert "averaged" in averaged.convergence.remedies[-1]
    assert np.abs(averaged.state[:3] - expected.state[:3]).max() < 0.01


def test_a_flow_that_swings_with_the_steps_is_not_taken_for_a_steady_one(monkeypatch):
    terrain = terrain_of(hill)
    expected, advance = solved(terrain, cells=CELLS), Iteration.advance
    short, long = solve._ALTERNATING.steps

    def swung(self, relaxation):
        residuals = advance(self, relaxation)
        self.fields.v.cells[10, 4, 12] += {long: 0.02, short: -0.02}.get(relaxation, 0)
        return residuals

    monkeypatch.setattr(Iteration, "advance", swung)
    steady = solved(terrain, cells=CELLS)
    assert steady.convergence.status == "converged"
    assert np.abs(steady.state[:3] - expected.state[:3]).max() < 0.003


def test_long_and_short_steps_reach_the_flow_of_even_ones(monkeypatch):
    terrain, keys = terrain_of(lambda x, y: hill(x, y, 180, 220)), {"tolerance": 1e-4}
    alternating = solved(terrain, **keys)
    monkeypatch.setattr(solve, "_ALTERNATING", solve._EVEN)
    even = solved(terrain, **keys)
    assert np.abs(alternating.state[:3] - even.state[:3]).max() < 3e-4
    assert alternating.convergence.remedies == ()


def test_a_flow_that_acceleration_holds_back_is_let_go(monkeypatch):
    terrain = terrain_of(hill)
    expected, held = solved(terrain, cells=CELLS), {}

    def hold(self, state, change):
        for part, kept in zip(
            state, held.setdefault(self, [each.copy() for each in state]), strict=True
        ):
            part[...] = kept

    monkeypatch.setattr(solve.Anderson, "mix", hold)
    freed = solved(terrain, cells=CELLS)
    assert freed.convergence.status == "converged"
    assert freed.convergence.remedies[0].endswith("no acceleration")
    assert np.abs(freed.state[:3] - expected.state[:3]).max() < 0.003


def test_an_eddy_that_leaves_its_shape_slowly_is_not_pulled_back(monkeypatch):
    """`x` creeps away from 0, where it is almost steady, and comes to rest at 1."""
    advance, mix, eddy = Iteration.advance, solve.Anderson.mix, {"x": 0.0}

    def creeping(self, relaxation):
        residuals, x = advance(self, relaxation), eddy["x"]
        eddy["x"] += 0.01 * relaxation.courant * (0.0008 + x**2) * (1 - x)
        return residuals

    def pulling_back(self, state, change):
        mix(self, state, change)
        eddy["x"] *= eddy["x"] > 0.5

    def velocity(self, cells=(), of_air=Iteration.velocity):
        with_eddy = of_air(self, cells)
        with_eddy.flat[0] += eddy["x"] * (cells == ())
        return with_eddy

    monkeypatch.setattr(Iteration, "advance", creeping)
    monkeypatch.setattr(Iteration, "velocity", velocity)
    monkeypatch.setattr(solve.Anderson, "mix", pulling_back)
    flow = solved(terrain_of(hill), cells=CELLS, tolerance=1e-4)
    assert flow.convergence.status == "converged"
    assert eddy["x"] == pytest.approx(1, abs=0.001)


def test_a_drift_that_mixing_holds_is_not_taken_for_a_steady_flow(monkeypatch):
    """`x` drifts by 0.01% in each iteration, for ever, and each mixing takes the drift back."""
    advance, mix, eddy = Iteration.advance, solve.Anderson.mix, {"x": 0.0}

    def drifting(self, relaxation):
        # The first steps swing too, so that the solve stalls.
        eddy["x"] += {6: 0.05, 40: -0.05}.get(relaxation.courant, 0.0001)
        return advance(self, relaxation)

    def pulling_back(self, state, change):
        mix(self, state, change)
        eddy["x"] = 0

    def velocity(self, cells=(), of_air=Iteration.velocity):
        return (
            of_air(self, cells) + eddy["x"] * (len(cells) == 3) * np.eye(3)[1, :, None, None, None]
        )

    monkeypatch.setattr(Iteration, "advance", drifting)
    monkeypatch.setattr(Iteration, "velocity", velocity)
    monkeypatch.setattr(solve.Anderson, "mix", pulling_back)
    flow = solved(terrain_of(hill), cells=(16, 16, 12), tolerance=None)
    assert flow.convergence.status == "averaged"


def test_an_eddy_that_is_under_way_is_left_alone_but_not_for_ever():
    monitor, release = Monitor(), solve._RELEASE
    for change in (*1.1 ** np.arange(20), *[3] * 30):
        monitor.add(change)
    assert not release.has_stalled(release.unmixed, monitor)
    assert release.has_stalled(2 * release.unmixed, monitor)
    for change in (0.9, 0.8, 0.7, 0.6):
        monitor.add(change)
    assert release.has_stalled(release.unmixed, monitor)


@pytest.mark.parametrize("seed", range(5))
def test_a_growing_oscillation_is_not_taken_for_a_creeping_eddy(seed):
    period, phase = np.random.default_rng(seed).uniform([3, 0], [20, 6])
    monitor = Monitor()
    for step in range(50):
        monitor.add(1.04**step * (2 + np.sin(2 * np.pi * step / period + phase)))
    assert not monitor.is_creeping and not monitor.is_under_way


def test_the_tolerance_bounds_the_error():
    terrain = terrain_of(lambda x, y: hill(x, y, 180, 220))
    loose, tight = (solved(terrain, tolerance=each).state[:3] for each in (1e-3, 1e-5))
    assert np.abs(loose - tight).max() < 2e-3


@pytest.mark.parametrize("rate", [0.7, 0.8, 0.95])
def test_the_monitor_sums_a_geometric_tail(rate):
    monitor = Monitor()
    for step in range(10):
        monitor.add(rate**step)
    assert monitor.remaining_error == pytest.approx(rate**10 / (1 - rate))


def test_beside_a_slow_eddy_the_monitor_counts_on_no_fall():
    usual, wary = Monitor(), Monitor(has_slow_eddy=True)
    for step in range(10):
        for monitor in (usual, wary):
            monitor.add(0.7**step)
    assert wary.remaining_error > 30 * 0.7**9 > 10 * usual.remaining_error


def test_the_monitor_distrusts_a_sudden_fall():
    monitor = Monitor()
    for change in (1, 0.1, 0.01):
        monitor.add(change)
    assert monitor.remaining_error > 0.1


@pytest.mark.parametrize("seed", range(3))
def test_without_a_tolerance_the_wind_at_hubs_is_right_in_fewer_iterations(seed):
    ground = diamond_square(3000, 400, seed=seed, persistence=0.55)
    centred = Raster(ground.values, -1500, -1500, ground.cell_x, ground.cell_y)
    terrain = Terrain.with_roughness(centred, 0.05)
    usual, strict, tight = (solved(terrain, tolerance=each) for each in (None, 1e-3, 1e-4))
    x, y = np.random.default_rng(seed).uniform(-800, 800, (2, 400))
    own, exact = (
        horizontal_speed(each.flow().sample(x, y, np.full(400, 80.0))) for each in (usual, tight)
    )
    windy = exact > np.median(exact)
    assert np.sqrt(np.mean((own / exact - 1)[windy] ** 2)) < 0.003
    assert len(usual.convergence.residuals) < 0.8 * len(strict.convergence.residuals)


def test_slow_air_counts_for_little_but_no_cell_of_the_site_is_far_off():
    velocity, change = np.zeros((2, 3, 1000))
    velocity[0], velocity[0, :500] = 1, 0.05
    change[1, :500] = 0.01
    norm = ErrorNorm(by_energy=True)
    assert norm.of(change, velocity, 1) == pytest.approx(0.01 * 0.05**0.5, rel=1e-3)
    assert norm.of(np.roll(change, 500, axis=1), velocity, 1) == pytest.approx(0.01, rel=1e-3)
    change[1, 0] = 0.3
    assert norm.of(change, velocity, 1) == pytest.approx(0.03)
