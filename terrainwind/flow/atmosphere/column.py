"""The boundary layer over level ground: the flow's own equations, on one column of its cells."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.linalg import get_lapack_funcs

from terrainwind._arrays import Array
from terrainwind.errors import RunError
from terrainwind.flow.atmosphere.layer import KAPPA, BoundaryLayer
from terrainwind.flow.closures import Closure
from terrainwind.flow.mesh import midpoints

TOP = 6000.0
"""Metres. The column reaches so high whatever the mesh does, and so does not feel its lid."""
AMBIENT_ENERGY = 1e-4
"""k above the boundary layer, over G^2."""
AMBIENT_LENGTH = 0.25
"""The ambient turbulence's length scale, over the largest."""
TOLERANCE = 1e-7
MOST_ITERATIONS = 20_000

Drag = Callable[[Array], Array]
"""From the edges of layers, in metres above the floor, to each layer's `c_d a` in 1/m."""


@dataclass(frozen=True, eq=False)
class Column:
    """For 1 m/s along x at the reference height. Winds are `u + i v`."""

    layer: BoundaryLayer
    roughness: float
    heights: Array
    """The heights of the cells' centres, in metres above the ground."""
    wind: Array
    energy: Array
    dissipation: Array
    geostrophic: complex
    friction_velocity: float
    """The friction velocity of the stress on the ground and the trees together."""

    @property
    def forcing(self) -> complex:
        """`c` in 1/s."""
        return self.layer.forcing * abs(self.geostrophic)

    @property
    def buoyancy(self) -> Array:
        """`g (theta - theta_top) / theta` in the cells of stable air, in m/s2.

        Heat is mixed as momentum is, so this is `u* (U - G) / (kappa L)`.
        """
        deficit = np.minimum(np.maximum.accumulate(np.abs(self.wind)) - abs(self.geostrophic), 0)
        return np.asarray(self.friction_velocity * self.layer.stability / KAPPA * deficit)

    def wind_at(self, height: Array | float) -> Array:
        """Linear in log height, and at rest at the roughness length."""
        levels = np.log(np.append(self.roughness, self.heights))
        return np.asarray(np.interp(self._log(height), levels, np.append(0, self.wind)))

    def energy_at(self, height: Array | float) -> Array:
        return np.asarray(np.interp(self._log(height), np.log(self.heights), self.energy))

    def dissipation_at(self, height: Array | float) -> Array:
        logarithm = np.interp(self._log(height), np.log(self.heights), np.log(self.dissipation))
        return np.asarray(np.exp(logarithm))

    def _log(self, height: Array | float) -> Array:
        return np.asarray(np.log(np.maximum(height, self.roughness)))


def ambient_turbulence(layer: BoundaryLayer, closure: Closure, speed: float) -> tuple[float, float]:
    """k and epsilon of the air above the boundary layer, where the wind has this speed."""
    energy = AMBIENT_ENERGY * speed**2
    return energy, closure.c_mu**0.75 * energy**1.5 / (AMBIENT_LENGTH * layer.max_length)


def solve_column(
    layer: BoundaryLayer,
    closure: Closure,
    roughness: float,
    reference_height: float,
    edges: Array | None = None,
    drag: Drag | None = None,
) -> Column:
    """On layers whose `edges` are metres above the mesh's floor, or else on very thin ones."""
    if edges is None:
        edges = np.append(0, np.geomspace(max(0.25, 2 * roughness), TOP, 120))
    while edges[-1] < TOP:
        edges = np.append(edges, edges[-1] + 1.3 * (edges[-1] - edges[-2]))
    cells = _Cells(layer, closure, edges + roughness, drag)
    if not any(cells.advance() < TOLERANCE for _ in range(MOST_ITERATIONS)):
        raise RunError(
            'No steady inflow was found for this atmosphere. Use milder values under [atmosphere], or profile = "log" under [wind].'
        )
    state = cells.wind, cells.energy, cells.dissipation
    found = Column(layer, roughness, cells.heights, *state, 1, cells.friction_velocity)
    scale = 1 / complex(found.wind_at(reference_height))
    size = abs(scale)
    scaled = cells.wind * scale, cells.energy * size**2, cells.dissipation * size**3
    return Column(layer, roughness, cells.heights, *scaled, scale, cells.friction_velocity * size)


class _Cells:
    """For G = 1 m/s. The differences are those of `rans`, so that the profile is steady there."""

    def __init__(
        self, layer: BoundaryLayer, closure: Closure, edges: Array, drag: Drag | None
    ) -> None:
        """`edges` are metres above the ground, and so begin at the roughness length."""
        self._layer, self._closure = layer, closure
        self.heights = z = midpoints(edges)
        self._thickness, faces = np.diff(edges), edges[1:-1]
        self._drag = drag(edges - edges[0]) if drag else np.zeros(len(z))
        self._share = (faces - z[:-1]) / np.diff(z)
        self._steps = np.diff(np.log([edges[0], *z, edges[-1]]))
        self._gap = self._steps[1:-1] * faces
        self._epsilon_gap = -(faces**2) * np.diff(1 / z)
        self._epsilon_cells = z**2 / (edges[:-1] * edges[1:])
        self._ambient = ambient_turbulence(layer, closure, 1.0)

        self.friction_velocity = guess = 0.035
        self.wind = np.minimum(guess / KAPPA * np.log(z / edges[0]), 1).astype(complex)
        fade = np.exp(-z / (15 * layer.max_length))
        self.energy = self._ambient[0] + guess**2 / math.sqrt(closure.c_mu) * fade
        length = 1 / (1 / (KAPPA * z) + 1 / layer.max_length)
        self.dissipation = closure.c_mu**0.75 * self.energy**1.5 / length
        self._strain = np.zeros(len(z))

    def advance(self) -> float:
        """One step of all three equations. Returns the largest relative change."""
        before = self.wind, self.energy, self.dissipation
        viscosity = self._viscosity()
        at_faces = viscosity[:-1] + self._share * np.diff(viscosity)
        wall_friction = self._closure.c_mu**0.25 * math.sqrt(self.energy[0])
        wall_drag = wall_friction * KAPPA / self._steps[0]
        self._advance_wind(at_faces, wall_drag)

        below, above = self._steps[:-1], self._steps[1:]
        rise = np.diff(self.wind, prepend=0, append=self.wind[-1])
        shear = (above / below * rise[:-1] + below / above * rise[1:]) / (below + above)
        self._strain = np.abs(shear / self.heights) ** 2
        production, wall_length = viscosity * self._strain, KAPPA * self.heights[0]
        production[0] = wall_drag * abs(self.wind[0]) * wall_friction / wall_length
        buoyancy = self._layer.buoyancy(self.heights, self.friction_velocity)
        self._advance_dissipation(at_faces, production, buoyancy, wall_friction**3 / wall_length)
        self._advance_energy(at_faces, production + buoyancy)
        return max(
            np.abs(self.wind - before[0]).max(),
            np.abs(self.energy / before[1] - 1).max(),
            np.abs(self.dissipation / before[2] - 1).max(),
        )

    def _viscosity(self) -> Array:
        closure, time = self._closure, self.energy / self.dissipation
        viscosity = closure.c_mu * self.energy * time
        if closure.rotta:
            largest, ratio = closure.rotta / (closure.rotta - 1), closure.c_mu * time**2
            root = np.sqrt(1 + 4 * largest * (largest - 1) * ratio * self._strain)
            viscosity[1:] *= 2 * largest / (1 + root[1:])
        return np.asarray(viscosity)

    def _advance_wind(self, viscosity: Array, wall_drag: float) -> None:
        forcing, resisted = self._layer.forcing, self._drag * np.abs(self.wind)
        resisted[0] += wall_drag / self._thickness[0]
        steady = self._balanced(viscosity / self._gap, forcing + resisted, forcing)
        self.wind = (self.wind + steady) / 2
        self.friction_velocity = math.sqrt(abs(np.sum(resisted * self.wind * self._thickness)))

    def _advance_dissipation(
        self, viscosity: Array, production: Array, buoyancy: Array, at_wall: float
    ) -> None:
        closure, old, rate = self._closure, self.dissipation, self.dissipation / self.energy
        ratio = closure.c_mu**0.75 * self.energy**1.5 / old / self._layer.max_length
        of_shear = closure.c_1 * self._epsilon_cells + (closure.c_2 - closure.c_1) * ratio
        of_heat = closure.c_3[0] + closure.c_3[1] * ratio
        gain = (of_shear * production + of_heat * buoyancy) * rate
        gain += closure.c_canopy * self._drag * np.abs(self.wind) * old
        energy, dissipation = self._ambient
        gain += closure.c_2 * dissipation**2 / energy
        loss = closure.c_2 * self._epsilon_cells * rate
        held = loss + gain / old
        sink, source = loss + held, gain + held * old
        sink[0] *= 1e12
        source[0] = sink[0] * at_wall
        links = viscosity / closure.sigma_epsilon / self._epsilon_gap
        self.dissipation = self._balanced(links, sink, source)

    def _advance_energy(self, viscosity: Array, production: Array) -> None:
        gain, loss = production + self._ambient[1], self.dissipation / self.energy
        held = loss + gain / self.energy
        links = viscosity / self._closure.sigma_k / self._gap
        self.energy = self._balanced(links, loss + held, gain + held * self.energy)

    def _balanced(self, links: Array, sink: Array, source: Array | complex) -> Array:
        """The x of `sink x - d/dz(diffusivity dx/dz) = source`. Nothing passes the two ends."""
        diagonal = sink * self._thickness
        diagonal[1:] += links
        diagonal[:-1] += links
        solve = get_lapack_funcs("gtsv", (diagonal,))
        return np.asarray(solve(-links, diagonal, -links, source * self._thickness)[3])
