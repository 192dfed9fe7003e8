from functools import cache

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from benchmarks import actuator_discs
from terrainwind.flow.atmosphere import BoundaryLayer
from terrainwind.flow.inflow import Inflow
from terrainwind.flow.mesh import midpoints
from terrainwind.flow.rans.discs import footprint
from terrainwind.flow.rans.solve import solve
from terrainwind.flow.settings import SolverSettings
from terrainwind.flow.sizing import MeshResolution
from terrainwind.flow.solution import VELOCITY
from terrainwind.turbine.types import Rotors
from terrainwind.wakes.disc.domain import DiscDomain
from terrainwind.wakes.disc.solve import DiscsInFlow
from tests.helpers import hill, terrain_of

ROTOR = Rotors(*np.array([[0.0, 0.0, 70.0, 80.0]]).T)
LAYER = Inflow(70, layer=BoundaryLayer())


@cache
def hill_mesh(cells):
    return DiscDomain(terrain_of(hill), LAYER, cells, MeshResolution(2, 1.3, 24), {}).mesh(
        ROTOR, 270
    )


def test_the_thrust_balances_the_momentum_lost():
    assert actuator_discs.thrust_balance(4) == pytest.approx(1, abs=0.01)


def test_a_disc_slows_the_wind_as_in_momentum_theory():
    _, disc = actuator_discs.lone_disc(80, 70, 1e-4, 4)
    assert disc.speeds(disc.alone(0.75)) / disc.free_speeds == pytest.approx(0.75, abs=0.015)


@given(st.floats(-60, 300), st.floats(-60, 60), st.floats(-0.6, 0.6))
def test_a_disc_has_the_rotors_centre_and_size_wherever_the_cells_lie(along, across, yaw):
    mesh = hill_mesh(6)
    along -= 240  # the mesh's origin is three diameters behind the rotor
    hub = np.array([along, across, mesh.floor_at(np.array([along]), np.array([across]))[0] + 70])
    (i, k, j), weights, axis = footprint(mesh, hub, 40, yaw)
    centres = midpoints(midpoints(midpoints(mesh.vertices()), 1), 2)[i, j, k].swapaxes(1, 2) - hub
    assert np.tensordot(weights, centres, 3) == pytest.approx([0, 0, 0], abs=0.4)
    beside = centres[..., 1] * axis[0] - centres[..., 0] * axis[1]
    assert (weights * (beside**2 + centres[..., 2] ** 2)).sum() == pytest.approx(800, rel=0.03)


def test_a_disc_without_thrust_leaves_the_cases_own_flow_over_a_hill():
    free = solve(hill_mesh(3), LAYER, SolverSettings())
    idle = DiscsInFlow(free, ROTOR, LAYER, SolverSettings()).alone(0.0)
    assert idle.convergence.status == "converged"
    assert np.abs(idle.state - free.state)[VELOCITY].max() < 0.005
