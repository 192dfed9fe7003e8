"""The settings of the roads and the cables. Prices are in the case's currency."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from shapely.geometry.base import BaseGeometry

from terrainwind._arrays import Array
from terrainwind.terrain.raster import Bounds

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
