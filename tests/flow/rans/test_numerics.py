import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from benchmarks import manufactured
from terrainwind.flow.rans.anderson import Anderson
from terrainwind.flow.rans.metrics import as_faces, face_count, real, zeros
from terrainwind.flow.rans.multigrid import Multigrid
from terrainwind.flow.rans.stencil import assemble, empty_stencil, multiply


def zero_faces(shape):
    return as_faces(zeros((face_count(shape),)), shape)


def test_the_discretisation_is_second_order_over_curved_ground():
    coarse, fine = manufactured.error(12), manufactured.error(24)
    assert np.log2(coarse / fine) > 1.8


@given(st.integers(3, 41), st.integers(3, 41), st.floats(1, 1.2), st.integers(0, 99))
def test_multigrid_solves_odd_and_stretched_grids_in_a_few_cycles(ni, nj, growth, seed):
    dx, dy = (40 * growth ** np.abs(np.arange(count) - count / 3) for count in (ni, nj))
    dz = 1.3 ** np.arange(12)
    shape, area = (ni, 12, nj), dx[:, None, None] * dy
    links, sink, matrix = zero_faces(shape), zeros(shape), empty_stencil(shape)
    links.x[1:-1] = dz[:, None] * dy / (dx[1:] + dx[:-1])[:, None, None]
    links.y[..., 1:-1] = dx[:, None, None] * dz[:, None] / (dy[1:] + dy[:-1])
    links.z[:, 1:-1] = area / (dz[1:] + dz[:-1])[:, None]
    sink[-1] = dz[:, None] * dy / dx[-1]
    assemble(zero_faces(shape), links, sink, matrix)
    columns = np.random.default_rng(seed).normal(size=(ni, 1, nj))
    exact, rhs, solution = real(np.broadcast_to(columns + 1, shape)), zeros(shape), zeros(shape)
    multiply(matrix, exact, rhs)
    Multigrid(dx, 12, dy).solve(matrix, solution, rhs, 1e-9, 14)
    assert np.abs(solution - exact).max() < 0.005


def test_anderson_finds_the_fixed_point_of_an_unstable_rotation():
    turn, target = (
        1.1 * np.array([[0.6, -0.8], [0.8, 0.6]], np.float32),
        np.array([2, -1], np.float32),
    )
    anderson, state = Anderson(), np.zeros(2, np.float32)
    for _ in range(8):
        following = target + turn @ (state - target)
        anderson.mix([following], following - state)
        state = following
    assert state == pytest.approx(target, abs=1e-4)
