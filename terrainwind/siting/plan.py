"""A case's settings of loads, neighbours, roads, cables and costs. It does not import numba."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from terrainwind.siting.balance_of_plant.plans import CablePlan, RoadPlan
from terrainwind.siting.finance import Finance
from terrainwind.siting.loads.criteria import Criteria
from terrainwind.siting.neighbours.settings import FlickerSettings, NoiseSettings, SiteLocation
from terrainwind.terrain.receptors import Receptors
from terrainwind.wind.air import Air
from terrainwind.wind.campaign import Campaign

SUITABILITY, NOISE, FLICKER, ROADS = "suitability", "noise", "flicker", "roads"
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
