"""A case's settings of loads, neighbours, roads, cables and costs. It does not import numba."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

import numpy as np
from shapely.geometry.base import BaseGeometry

from terrainwind._arrays import Array
from terrainwind.energy.curtailment import FLICKER, NOISE, SUITABILITY, OperationPlan
from terrainwind.siting.finance import Finance
from terrainwind.terrain.raster import Bounds
from terrainwind.terrain.receptors import Receptors
from terrainwind.turbine.types import TurbineType
from terrainwind.wind.air import SEA_LEVEL_DENSITY, Air
from terrainwind.wind.campaign import Campaign

COMPLEXITIES = ("none", "low", "medium", "high")


@dataclass(frozen=True)
class Criteria:
    woehler_exponent: float = 10.0
    fatigue_speeds: tuple[float, float] = (1.0, 2.0)
    """Times the class's average speed."""
    ambient_speeds: tuple[float, float] = (0.6, 1.6)
    """Times the rated speed."""
    wake_reach: float = 10.0
    """Diameters of the upwind rotor."""
    turbulence_spread: float | None = None
    """The standard deviation of sigma in m/s. By default a mast's, or else a usual one."""
    farm_spacing: tuple[float, float] | Literal[False] | None = None
    """Diameters in and between the rows of a large farm. By default the layout's own."""
    max_inflow_angle: float = 8.0
    shear: tuple[float, float] = (0.05, 0.25)
    air_density: float = SEA_LEVEL_DENSITY
    extreme_wind: float | None = None
    """V50 in m/s, where the climate holds."""
    complexity_factors: tuple[float, float, float] = (1.05, 1.10, 1.15)
    """C_CT of low, medium and high complexity."""
    max_complexity: str = "high"


RANGE_PER_WIDTH = 684.0
"""Out to so many times its width, a blade covers a fifth of the sun."""
DEFAULT_BLADE_WIDTH = 0.02
"""A share of the diameter."""


@dataclass(frozen=True)
class NoiseSettings:
    ground: float = 0.5
    """G, from 0 for hard to 1 for porous."""
    temperature: float = 10.0
    humidity: float = 70.0
    """In °C and in per cent."""
    noise_margin: float = 0.0
    max_screening: float = 2.0
    cumulative_margin: float = 10.0
    """All in dB. The last is that of British and German practice, and adds under 0.5 dB."""
    valley_correction: bool = True
    night: tuple[int, int] = (22, 6)
    """From which hour to which."""
    wind_height: float | None = None
    """To which the limits' wind speeds are standardized. None if they are each hub's."""


@dataclass(frozen=True)
class VisibilitySettings:
    radius: float = 15_000.0
    eye_height: float = 2.0


@dataclass(frozen=True)
class FlickerSettings:
    window_height: float = 2.0
    lowest_sun: float = 3.0
    """The least elevation of the sun that counts, in degrees."""
    flicker_range: float | None = None
    """Diameters. By default it follows from the blade's width."""
    flicker_rotor: str = "sphere"

    def reach(self, kind: TurbineType) -> float:
        """Return the distance in metres up to which a turbine's flicker counts."""
        if self.flicker_range:
            return self.flicker_range * kind.diameter
        return RANGE_PER_WIDTH * (kind.blade_width or DEFAULT_BLADE_WIDTH * kind.diameter)


class SiteLocation(NamedTuple):
    """Where on Earth a site is, in degrees."""

    latitude: float
    longitude: float
    north: float
    """The grid bearing of true north."""


DEFAULT_CELL, DEFAULT_MARGIN = 25.0, 1000.0
DEFAULT_NODES, MAX_NODES = 160_000, 1_000_000


class RoutingArea(NamedTuple):
    """The area in which roads and cables are routed, and the cell of its grid in metres."""

    bounds: Bounds
    cell: float
    barriers: BaseGeometry
    """The areas that they go around."""


@dataclass(frozen=True)
class RoadRules:
    max_grade: float = 0.10
    cost_per_metre: float = 150.0
    """On level ground."""
    earthworks: float = 6.0
    """The cost is `1 + earthworks * side slope` times that."""
    bend_radius: float = 50.0


class RoadPlan(NamedTuple):
    access: BaseGeometry
    """Existing roads and entry points."""
    land: RoutingArea
    rules: RoadRules


class CableType(NamedTuple):
    name: str
    current: float
    """The rated current in amperes."""
    resistance: float
    """Ohm per km."""
    cost_per_metre: float


# LandBOSSE's cables for 36 kV, with the prices of their material in dollars of 2017.
DEFAULT_CABLES = (
    CableType("120 mm2", 300, 0.253, 20),
    CableType("240 mm2", 440, 0.125, 30),
    CableType("500 mm2", 640, 0.0605, 43),
    CableType("800 mm2", 830, 0.0367, 52),
    CableType("1000 mm2", 935, 0.0291, 56),
)


@dataclass(frozen=True)
class CableRules:
    voltage: float = 36.0
    """kV."""
    power_factor: float = 0.95
    laying_per_metre: float = 80.0
    types: Sequence[CableType] = DEFAULT_CABLES

    @property
    def kw_per_ampere(self) -> float:
        return math.sqrt(3) * self.voltage * self.power_factor

    @property
    def capacities(self) -> Array:
        """The kW that each type of cable carries."""
        return self.kw_per_ampere * np.array([each.current for each in self.types])

    @property
    def prices(self) -> Array:
        """Each cable type's price for a metre, laid."""
        return self.laying_per_metre + np.array([each.cost_per_metre for each in self.types], float)


class CablePlan(NamedTuple):
    substation: tuple[float, float]
    land: RoutingArea
    rules: CableRules


ROADS = "roads"
CURTAILABLE = NOISE, SUITABILITY, FLICKER
"""The names of the constraints."""


class Setting(NamedTuple):
    """A key of the case file that the report lists, and whether its value is a default."""

    table: str
    name: str
    value: object
    assumed: bool


@dataclass(frozen=True, eq=False)
class SitingPlan:
    criteria: Criteria = field(default_factory=Criteria)
    requires_suitability: bool = False
    campaign: Campaign | None = None
    air: Air | None = None
    """None if the air density is not known."""
    receptors: Receptors | None = None
    acoustics: NoiseSettings = field(default_factory=NoiseSettings)
    shading: FlickerSettings = field(default_factory=FlickerSettings)
    location: SiteLocation | None = None
    roads: RoadPlan | None = None
    cables: CablePlan | None = None
    finance: Finance = field(default_factory=Finance)
    settings: Sequence[Setting] = ()
    visibility: VisibilitySettings | None = None
    operation: OperationPlan = field(default_factory=OperationPlan)

    @property
    def constraints(self) -> tuple[str, ...]:
        """The names of the constraints that are in force."""
        receptors = self.receptors
        in_force = {
            SUITABILITY: self.requires_suitability,
            NOISE: receptors is not None and receptors.limit_noise.any(),
            FLICKER: receptors is not None and receptors.limit_flicker.any(),
            ROADS: self.roads is not None,
        }
        return tuple(name for name, holds in in_force.items() if holds)
