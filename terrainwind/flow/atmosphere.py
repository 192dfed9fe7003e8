"""The boundary layer over level ground: what drives it, and the profiles that it gives.

The flow over the terrain is solved once. For a year's wind, or a class of stability, it is scaled
by a factor at each height above the ground, as the Wind Atlas method does.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.linalg import get_lapack_funcs

from terrainwind._arrays import Array
from terrainwind.errors import RunError
from terrainwind.flow.mesh import midpoints
from terrainwind.flow.settings import Closure
from terrainwind.terrain.surface import WATER_ROUGHNESS
from terrainwind.wind.stability import StabilityClass

KAPPA = 0.4
BLACKADAR = 0.00027
"""Blackadar's largest length scale in neutral air is this times `G / |f|`."""
STABLE_SLOPE = 5.0  # in Dyer's phi_m = 1 + 5 z / L
MIXED_DEPTH = 1000.0  # m, of the unstable mixed layer
LONGEST_EDDY = 0.15 * MIXED_DEPTH
EARTH_ROTATION = 7.2921e-5  # rad/s
DEFAULT_GEOSTROPHIC_SPEED, DEFAULT_CORIOLIS = 20.0, 1.25e-4
"""In m/s and 1/s. Their ratio was chosen on the scorecard, whose sites are mostly in the north."""
LEE_MIXING, ANNUAL_LEE_MIXING = 0.3, 0.8
"""Factors of `LeeViscosityFloor`. A year's mean flow is that of eddies of many shapes, and so is
smoother than one wind's. With less than 0.8, the energy behind summits depends on the cells."""
MIN_LATITUDE = 10.0
SHORTEST_OBUKHOV = 50.0
"""In air with a shorter Obukhov length in m, turbulence comes in bursts."""

TOP = 6000.0
"""The column is so many metres high whatever the mesh is, and so does not feel its lid."""
AMBIENT_TKE = 1e-4  # k above the boundary layer, over G^2
AMBIENT_LENGTH = 0.25
"""The ambient turbulence's length scale, over the largest."""
COLUMN_TOLERANCE = 1e-7
COLUMN_ITERATIONS = 20_000

Drag = Callable[[Array], Array]
"""From the edges of layers, in metres above the floor, to each layer's `c_d a` in 1/m."""

HEIGHTS = np.geomspace(5.0, 320.0, 25)
"""The height factors are given at these heights in m, and stay constant beyond them."""
LAND_LENGTH, SEA_LENGTH = 500.0, -1000.0
"""The profiles of these Obukhov lengths in m stand for a year. See docs/atmosphere.md."""
SMOOTHEST_LAND = 0.005
"""Ground with a smaller roughness length in m counts as partly sea."""
SURFACE_LAYER = 55.0
"""Above so many metres, stable nights are mostly past their jet, and their shear stops growing."""


def coriolis_parameter(latitude: float) -> float:
    """Return `f = 2 Omega sin(latitude)` in 1/s, for a latitude in degrees north."""
    return 2 * EARTH_ROTATION * math.sin(math.radians(latitude))


@dataclass(frozen=True)
class BoundaryLayer:
    """The parameters of an atmospheric boundary layer of finite depth.

    Only `G / f` matters, since one flow is taken to serve every wind speed.

    Attributes:
        geostrophic_speed: G, in m/s.
        coriolis: f, in 1/s, and negative south of the equator.
        veers: Whether the wind turns with height.
        stability: `1 / L` in 1/m, for the Obukhov length L. Positive in stable air.
        neutral_length: The largest length scale in neutral air in m, in place of Blackadar's.
        lee_mixing: The factor of the floor on the eddy viscosity behind hills.
    """

    geostrophic_speed: float = DEFAULT_GEOSTROPHIC_SPEED
    coriolis: float = DEFAULT_CORIOLIS
    veers: bool = False
    stability: float = 0.0
    neutral_length: float | None = None
    lee_mixing: float = LEE_MIXING

    @property
    def max_length(self) -> float:
        """The limit of the turbulence's length scale, in metres.

        A limit `l` gives the shear `phi_m = 1 + kappa z / l`, to which stability adds `5 z / L`.
        """
        neutral = self.neutral_length or BLACKADAR * self.geostrophic_speed / abs(self.coriolis)
        inverse = 1 / neutral + STABLE_SLOPE * self.stability / KAPPA
        return 1 / max(inverse, 1 / max(LONGEST_EDDY, neutral))

    @property
    def forcing(self) -> complex:
        """`c / G` in 1/m, where the wind `u + i v` is driven by `c (G - u - i v)`.

        The Coriolis force has `c = i f`. Without veer, `c = |f| / 2` gives Ekman's depth too.
        """
        rate = 1j * self.coriolis if self.veers else abs(self.coriolis) / 2
        return complex(rate / self.geostrophic_speed)

    def buoyancy(self, height: Array, friction_velocity: float) -> Array:
        """Return the buoyant production of k in m2/s3, at heights in m above the ground.

        It is `-u*^3 / (kappa L)` at the ground, and zero at the top of the mixed layer. Stable air
        has none, since `max_length` stands for its loss.
        """
        at_ground = friction_velocity**3 * max(-self.stability, 0.0) / KAPPA
        return at_ground * np.maximum(1 - height / MIXED_DEPTH, 0)


@dataclass(frozen=True, eq=False)
class Column:
    """The steady boundary layer over level ground, for 1 m/s along x at the reference height.

    Winds are complex, `u + i v`.
    """

    layer: BoundaryLayer
    roughness: float
    heights: Array
    """The heights of the cells' centres, in metres above the ground."""
    wind: Array
    tke: Array
    dissipation: Array
    geostrophic: complex
    friction_velocity: float
    """The friction velocity of the stress on the ground and the trees together."""

    @property
    def forcing(self) -> complex:
        """The rate `c` of the driving force `c (G - u - i v)`, in 1/s."""
        return self.layer.forcing * abs(self.geostrophic)

    @property
    def buoyancy(self) -> Array:
        """`g (theta - theta_top) / theta` in the cells of stable air, in m/s2.

        Heat is mixed as momentum is, so this is `u* (U - G) / (kappa L)`.
        """
        deficit = np.minimum(np.maximum.accumulate(np.abs(self.wind)) - abs(self.geostrophic), 0)
        return self.friction_velocity * self.layer.stability / KAPPA * deficit

    def wind_at(self, height: Array | float) -> Array:
        """Interpolate the wind in log height. It is zero at the roughness length."""
        levels = np.log(np.append(self.roughness, self.heights))
        return np.asarray(np.interp(self._log(height), levels, np.append(0, self.wind)))

    def tke_at(self, height: Array | float) -> Array:
        return np.asarray(np.interp(self._log(height), np.log(self.heights), self.tke))

    def dissipation_at(self, height: Array | float) -> Array:
        logarithm = np.interp(self._log(height), np.log(self.heights), np.log(self.dissipation))
        return np.asarray(np.exp(logarithm))

    def _log(self, height: Array | float) -> Array:
        return np.asarray(np.log(np.maximum(height, self.roughness)))


def ambient_turbulence(layer: BoundaryLayer, closure: Closure, speed: float) -> tuple[float, float]:
    """Return k and epsilon above the boundary layer, where the wind has this speed."""
    tke = AMBIENT_TKE * speed**2
    return tke, closure.c_mu**0.75 * tke**1.5 / (AMBIENT_LENGTH * layer.max_length)


def solve_column(
    layer: BoundaryLayer,
    closure: Closure,
    roughness: float,
    reference_height: float,
    edges: Array | None = None,
    drag: Drag | None = None,
) -> Column:
    """Solve the one-dimensional k-epsilon equations of the boundary layer over level ground.

    The wind `W = u + i v` is driven towards the geostrophic wind G, and the length scale
    `l = C_mu^(3/4) k^(3/2) / eps` is limited as by Apsley and Castro::

        d/dz(nu_t dW/dz)               = c (W - G) + c_d a |W| W
        d/dz(nu_t / sigma_k dk/dz)     = eps - P - B
        d/dz(nu_t / sigma_eps deps/dz) = (C_2 eps - C_1* P - C_3 B) eps / k
        C_1* = C_1 + (C_2 - C_1) l / l_max

    Further sources keep the ambient turbulence aloft, and add the canopy's `Closure.c_canopy`.

    Args:
        layer: It gives `c`, `l_max` and the buoyant production B.
        closure: The model constants.
        roughness: The roughness length z0, in m.
        reference_height: The height above the ground at which the wind is 1 m/s along x, in m.
        edges: The cell faces in m above z0, shape `(cells + 1,)`. By default 120 thin cells.
        drag: The canopy's `c_d a`, if there are trees.

    Returns:
        The profiles of wind, k and epsilon.
    """
    if edges is None:
        edges = np.append(0, np.geomspace(max(0.25, 2 * roughness), TOP, 120))
    while edges[-1] < TOP:
        edges = np.append(edges, edges[-1] + 1.3 * (edges[-1] - edges[-2]))
    cells = _ColumnSolver(layer, closure, edges + roughness, drag)
    if not any(cells.advance() < COLUMN_TOLERANCE for _ in range(COLUMN_ITERATIONS)):
        raise RunError(
            'No steady inflow was found for this atmosphere. Use milder values under [atmosphere], or profile = "log" under [wind].'
        )
    state = cells.wind, cells.tke, cells.dissipation
    found = Column(layer, roughness, cells.heights, *state, 1, cells.friction_velocity)
    scale = 1 / complex(found.wind_at(reference_height))
    size = abs(scale)
    scaled = cells.wind * scale, cells.tke * size**2, cells.dissipation * size**3
    return Column(layer, roughness, cells.heights, *scaled, scale, cells.friction_velocity * size)


class _ColumnSolver:
    """Iterates the column's equations for G = 1 m/s.

    The finite differences are those of `rans`, so that the profile is steady there too.
    """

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
        self.tke = self._ambient[0] + guess**2 / math.sqrt(closure.c_mu) * fade
        length = 1 / (1 / (KAPPA * z) + 1 / layer.max_length)
        self.dissipation = closure.c_mu**0.75 * self.tke**1.5 / length
        self._strain = np.zeros(len(z))

    def advance(self) -> float:
        """Take one step of all three equations, and return the largest relative change."""
        before = self.wind, self.tke, self.dissipation
        viscosity = self._viscosity()
        at_faces = viscosity[:-1] + self._share * np.diff(viscosity)
        wall_friction = self._closure.c_mu**0.25 * math.sqrt(self.tke[0])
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
        self._advance_tke(at_faces, production + buoyancy)
        return max(
            np.abs(self.wind - before[0]).max(),
            np.abs(self.tke / before[1] - 1).max(),
            np.abs(self.dissipation / before[2] - 1).max(),
        )

    def _viscosity(self) -> Array:
        closure, time = self._closure, self.tke / self.dissipation
        viscosity = closure.c_mu * self.tke * time
        if closure.rotta:
            largest, ratio = closure.rotta / (closure.rotta - 1), closure.c_mu * time**2
            root = np.sqrt(1 + 4 * largest * (largest - 1) * ratio * self._strain)
            viscosity[1:] *= 2 * largest / (1 + root[1:])
        return viscosity

    def _advance_wind(self, viscosity: Array, wall_drag: float) -> None:
        forcing, friction = self._layer.forcing, self._drag * np.abs(self.wind)
        friction[0] += wall_drag / self._thickness[0]
        steady = self._solve_diffusion(viscosity / self._gap, forcing + friction, forcing)
        self.wind = (self.wind + steady) / 2
        self.friction_velocity = math.sqrt(abs(np.sum(friction * self.wind * self._thickness)))

    def _advance_dissipation(
        self, viscosity: Array, production: Array, buoyancy: Array, at_wall: float
    ) -> None:
        closure, old, rate = self._closure, self.dissipation, self.dissipation / self.tke
        ratio = closure.c_mu**0.75 * self.tke**1.5 / old / self._layer.max_length
        of_shear = closure.c_1 * self._epsilon_cells + (closure.c_2 - closure.c_1) * ratio
        of_heat = closure.c_3[0] + closure.c_3[1] * ratio
        gain = (of_shear * production + of_heat * buoyancy) * rate
        gain += closure.c_canopy * self._drag * np.abs(self.wind) * old
        tke, dissipation = self._ambient
        gain += closure.c_2 * dissipation**2 / tke
        loss = closure.c_2 * self._epsilon_cells * rate
        implicit = loss + gain / old
        sink, source = loss + implicit, gain + implicit * old
        sink[0] *= 1e12
        source[0] = sink[0] * at_wall
        links = viscosity / closure.sigma_epsilon / self._epsilon_gap
        self.dissipation = self._solve_diffusion(links, sink, source)

    def _advance_tke(self, viscosity: Array, production: Array) -> None:
        gain, loss = production + self._ambient[1], self.dissipation / self.tke
        implicit = loss + gain / self.tke
        links = viscosity / self._closure.sigma_k / self._gap
        self.tke = self._solve_diffusion(links, loss + implicit, gain + implicit * self.tke)

    def _solve_diffusion(self, links: Array, sink: Array, source: Array | complex) -> Array:
        """Solve `sink x - d/dz(diffusivity dx/dz) = source`, with no flux through the ends."""
        diagonal = sink * self._thickness
        diagonal[1:] += links
        diagonal[:-1] += links
        solve = get_lapack_funcs("gtsv", (diagonal,))
        return solve(-links, diagonal, -links, source * self._thickness)[3]


def with_bounded_shear(speed: Array) -> Array:
    """Cap the shear exponent of speeds at `HEIGHTS` at its value atop the surface layer."""
    rises, top = np.diff(np.log(speed)), np.searchsorted(HEIGHTS, SURFACE_LAYER - 1e-6)
    rises[top:] = np.minimum(rises[top:], rises[top - 1 : top + 1].mean())
    return speed[0] * np.exp(np.append(0, np.cumsum(rises)))


def annual_air(roughness: float) -> StabilityClass:
    """Return the stability whose profile stands for a year over ground of this roughness in m.

    Nights add more shear over land than days take away. The sea mostly heats its air.
    """
    sea_and_land = np.log([WATER_ROUGHNESS, SMOOTHEST_LAND])
    inverse = np.interp(math.log(roughness), sea_and_land, [1 / SEA_LENGTH, 1 / LAND_LENGTH])
    return StabilityClass("annual", float(1 / inverse) if inverse else None)


class HeightFactors(NamedTuple):
    """What a flow's speed and its turbulence intensity are multiplied by, at rising heights."""

    heights: Array
    speed: Array
    intensity: Array

    @classmethod
    def of_classes(
        cls, heights: Array, mean: Array, classes: Array, shares: Array, height: float
    ) -> Sequence[HeightFactors]:
        """Return the factors of each stability class.

        `mean` is the year's speed, and `classes` is `[class, speed or intensity, height]`, both
        over neutral air's. The classes are scaled together until their `shares` give that mean.
        Each keeps the speed at the climate's `height`.
        """
        speeds, intensities = classes.swapaxes(0, 1)
        together = speeds * mean / (shares @ speeds)
        return [
            cls(heights, speed / np.interp(math.log(height), np.log(heights), speed), intensity)
            for speed, intensity in zip(together, intensities, strict=True)
        ]

    def at(self, height: Array) -> tuple[Array, Array]:
        """Interpolate the factors of speed and intensity in log height."""
        level, levels = np.log(np.maximum(height, self.heights[0])), np.log(self.heights)
        return np.interp(level, levels, self.speed), np.interp(level, levels, self.intensity)
