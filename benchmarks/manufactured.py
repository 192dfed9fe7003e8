"""The order of the discretisation, from a manufactured flow over curved ground.

A divergence-free velocity, a pressure and a varying viscosity are chosen, and the body force that
makes them exact is found by fine finite differences. The momentum and
pressure equations are then solved, by the product's own iteration, on finer and finer meshes.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from terrainwind._arrays import Array
from terrainwind.flow.mesh import Mesh, WindFrame, midpoints
from terrainwind.flow.rans.continuity import Continuity
from terrainwind.flow.rans.fields import Field
from terrainwind.flow.rans.metrics import solver_order
from terrainwind.flow.rans.momentum import Momentum
from terrainwind.flow.rans.workspace import Workspace

# isort: split
# After `rans`, which sets FiPy up.
import fipy

LENGTH, WIDTH, DEPTH = 4.0, 2.0, 1.0
Function = Callable[[Array], Array]
"""Of points `[3, ...]`."""


def derivative(function: Function, axis: int, step: float = 1e-3) -> Function:
    def differenced(point: Array) -> Array:
        shift = step * np.eye(3)[axis].reshape(3, *[1] * (point.ndim - 1))
        return np.asarray((function(point + shift) - function(point - shift)) / (2 * step))

    return differenced


def bump(point: Array) -> Array:
    """Flat at the inlet and the outlet, and symmetric about both sides."""
    return np.asarray(
        np.sin(np.pi * point[0] / LENGTH) ** 6 * (2 - np.cos(2 * np.pi * point[1] / WIDTH)) / 3
    )


def ground(point: Array) -> Array:
    return 0.3 * bump(point)


def share(point: Array) -> Array:
    return np.asarray((point[2] - ground(point)) / (DEPTH - ground(point)))


def stream(point: Array) -> Array:
    return np.asarray(share(point) ** 2 - share(point) ** 3 / 3)


def cross_stream(point: Array) -> Array:
    across = np.sin(np.pi * point[0] / LENGTH) ** 6 * np.sin(2 * np.pi * point[1] / WIDTH)
    return np.asarray(across * (share(point) * (1 - share(point))) ** 2)


def velocity(point: Array) -> Array:
    """The curl of a potential that is constant on the ground and the lid, so nothing slips."""
    up = -derivative(stream, 0)(point) - derivative(cross_stream, 1)(point)
    return np.stack([derivative(stream, 2)(point), derivative(cross_stream, 2)(point), up])


def pressure(point: Array) -> Array:
    return np.asarray(-0.2 * bump(point) * np.cos(point[2]))


def viscosity(point: Array) -> Array:
    return np.asarray(0.02 * (1 + point[2] + bump(point)))


def body_force(point: Array) -> Array:
    def momentum_flux(at: Array) -> Array:
        speed, gradient = (
            velocity(at),
            np.stack([derivative(velocity, axis)(at) for axis in range(3)]),
        )
        return np.asarray(
            speed[:, None] * speed - viscosity(at) * (gradient + gradient.swapaxes(0, 1))
        )

    divergence = sum(derivative(momentum_flux, axis)(point)[axis] for axis in range(3))
    return np.asarray(
        divergence + np.stack([derivative(pressure, axis)(point) for axis in range(3)])
    )


def error(layers: int) -> float:
    """The RMS velocity error on a stretched mesh of `3 layers x 1.5 layers x layers` cells."""
    even = np.linspace(0, 1, 3 * layers + 1)
    along, across = (
        LENGTH * (even + 0.05 * np.sin(2 * np.pi * even)),
        np.linspace(0, WIDTH, 3 * layers // 2 + 1),
    )
    sigma = np.expm1(np.linspace(0, 1, layers + 1)) / np.expm1(1)
    floor = ground(np.stack(np.meshgrid(along, across, indexing="ij")))
    roughness = np.full((len(along) - 1, len(across) - 1), 0.5)
    mesh = Mesh(
        WindFrame(0, 0, 270), along, across, sigma, floor, np.full(len(along), DEPTH), roughness
    )
    centres = np.stack(
        [
            solver_order(part)
            for part in np.moveaxis(midpoints(midpoints(midpoints(mesh.vertices()), 1), 2), -1, 0)
        ]
    )
    inlet, lid = centres[:, 0].copy(), centres[:, :, -1].copy()
    inlet[0], lid[2] = 0, DEPTH

    space, exact = Workspace(mesh, "fast"), velocity(centres)
    momentum = Momentum(space, 0.5 * exact, velocity(inlet), velocity(lid), typical_speed=1.0)
    space.added = {
        name: -fipy.CellVariable(space.grid, value=force.ravel())
        for name, force in zip("uvw", body_force(centres), strict=True)
    }
    continuity = Continuity(space, momentum, 0.0)
    continuity.project()
    diffusivity = Field(space.grid, "viscosity", viscosity(centres), lid=viscosity(lid))
    no_slip = diffusivity.cells[:, 0] / space.wall_distance
    for _ in range(100 + 12 * layers):
        momentum.solve(continuity.pressure, diffusivity, no_slip, courant=5, second_order=True)
        continuity.solve(1.0)
    solved = np.stack([component.cells for component in momentum.velocity])
    return float(
        np.sqrt(np.average(((solved - exact) ** 2).sum(axis=0), weights=space.metrics.volume))
    )


if __name__ == "__main__":
    previous = None
    for count in (6, 12, 24, 48):
        now = error(count)
        order = f", order {np.log2(previous / now):.2f}" if previous else ""
        print(f"{3 * count} x {3 * count // 2} x {count}: RMS error {now:.2e}{order}")
        previous = now
