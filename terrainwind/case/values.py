"""The frozen values that a case hands to the stages. Heights are in metres above the ground."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Literal

import numpy as np
import pyproj
import shapely
from shapely.geometry.base import BaseGeometry

from terrainwind._arrays import Array
from terrainwind.energy.cost import CostModel
from terrainwind.energy.losses import Losses
from terrainwind.energy.production.operating import LongReference
from terrainwind.energy.uncertainty import Assumptions
from terrainwind.flow.atmosphere import HeightFactors
from terrainwind.flow.directions import Refinement, steps_between
from terrainwind.flow.field import WIDEST_GAP, BackgroundField, Mast
from terrainwind.flow.inflow import Inflow
from terrainwind.flow.mesh import CellCounts
from terrainwind.flow.meshing import MeshSettings, largest_shape
from terrainwind.flow.region import Region
from terrainwind.flow.settings import SolverSettings
from terrainwind.formats.crs import crs_name
from terrainwind.optimize.budget import Budget
from terrainwind.siting.plan import SitingPlan
from terrainwind.terrain.projection import to_degrees
from terrainwind.terrain.raster import Bounds
from terrainwind.terrain.surface import Terrain
from terrainwind.turbine.production import Production
from terrainwind.turbine.types import Layout, TurbineType
from terrainwind.wakes.catalogue import WakeSettings
from terrainwind.wakes.disc.domain import DiscDomain
from terrainwind.wind.air import Air
from terrainwind.wind.campaign import Campaign, Station
from terrainwind.wind.climate import Bins, Climate
from terrainwind.wind.stability import NEUTRAL, StabilityClass

if TYPE_CHECKING:
    from terrainwind.energy.production.calibration import Calibration

MAX_DISC_WINDS = 36
ObjectiveName = Literal["aep_mwh", "p90_mwh", "cost_per_kw", "lcoe"]


@dataclass(frozen=True, eq=False)
class Site:
    """The land of a project, in the case's CRS."""

    boundary: BaseGeometry
    crs: str | None
    case_file: Path
    """For messages."""

    @property
    def centre(self) -> tuple[float, float]:
        centroid = self.boundary.centroid
        return centroid.x, centroid.y

    @property
    def degrees(self) -> tuple[float, float] | None:
        """The centre's longitude and latitude. None unless the CRS is a map projection."""
        is_projected = self.crs and pyproj.CRS(self.crs).is_projected
        return to_degrees(str(self.crs), *self.centre) if is_projected else None

    @property
    def whereabouts(self) -> str:
        """For messages about coordinates that do not fit the site."""
        west, south, east, north = self.boundary.bounds
        crs = f", in {crs_name(self.crs)}" if self.crs else ""
        return f"it has x from {west:.0f} to {east:.0f} and y from {south:.0f} to {north:.0f}{crs}"

    def may_be_degrees(self, coordinates: Array) -> bool:
        return bool(self.crs) and bool((np.abs(coordinates) <= 180).all())

    def distance(self, x: Array, y: Array) -> Array:
        """Metres outside the boundary, and zero within it."""
        return np.asarray(shapely.distance(self.boundary, shapely.points(x, y)))

    def outline(self, *points: Array) -> Array:
        """The corners of the convex hull of the boundary and of further points `(n, 2)`."""
        corners = np.concatenate([shapely.get_coordinates(self.boundary), *points])
        return shapely.get_coordinates(shapely.MultiPoint(corners).convex_hull)


@dataclass(frozen=True, eq=False)
class FlowPlan:
    """What is to be solved. Directions are in degrees against the case's north."""

    terrain: Terrain
    focus: Array
    """The outline of what the mesh must resolve."""
    mesh: MeshSettings
    inflow: Inflow
    solver: SolverSettings
    north: float
    """The grid bearing of the case's north."""
    mast: Mast | None
    region: Region | None
    """Whose mean wind the climate is. With neither, it is the inflow."""
    directions: Array
    """The inflows that are solved first. A mast may call for more."""
    winds: Bins
    """The climate's directions that the field must serve, with their speeds."""
    refinement: Refinement | None
    """None if no more are added where the flow changes quickly."""
    allow_unconverged: bool
    further: Array = field(default_factory=lambda: np.zeros(0))
    """Inflows that are used too if they converge, where there is no refinement to choose them."""
    classes: tuple[StabilityClass, ...] = (NEUTRAL,)
    """Each has its own flows. `inflow` is that of the first."""

    @property
    def served(self) -> Array:
        return self.winds.directions

    @cached_property
    def candidates(self) -> Array:
        """The inflows that may be added: the winds themselves, if they are few."""
        if self.refinement is None:
            return np.zeros(0)
        first = np.sort(self.directions)
        steps = steps_between(first)
        return steps if self.mast or len(self.served) > len(steps) else self.served

    @cached_property
    def most_directions(self) -> int:
        """How many directions may be solved, but for those that bracket a mast's direction."""
        count, inflows = len(self.directions), (self.directions, self.further, self.candidates)
        possible = len(np.unique(np.concatenate(inflows).round(2)))
        if self.refinement is None:
            return possible
        return (
            count if count < 360 / WIDEST_GAP else max(count, min(self.refinement.most, possible))
        )

    @property
    def most_flows(self) -> int:
        return self.most_directions * len(self.classes)

    @cached_property
    def shape(self) -> CellCounts:
        """The numbers of cells of the largest mesh."""
        return largest_shape(self.focus, self.mesh)


@dataclass(frozen=True, eq=False)
class ProfilePlan:
    """What is done to the flow once it is solved."""

    factors: Sequence[HeightFactors]
    """For each class of the climate. Empty if the flow holds as it is."""
    campaign: Campaign
    level_field: BackgroundField | None
    """What a series without a position is compared with, where the ground is not level."""
    is_solved: bool


@dataclass(frozen=True, eq=False)
class ProductionPlan:
    """What the existing turbines have produced."""

    farm: Layout
    """All that stood, with those that the project removes."""
    names: Sequence[str]
    timelines: Sequence[Production]
    """The one with the shortest records comes first."""
    references: Sequence[LongReference | None]
    excluded: Sequence[int]
    lack: str | None
    """Why the records are too few, if they are."""


@dataclass(frozen=True, eq=False, kw_only=True)
class EnergyPlan:
    """What the energy of a layout depends on, beside the flow."""

    site: Site
    types: Sequence[TurbineType]
    built: Layout
    climate: Climate
    wakes: WakeSettings
    direction_step: float
    air: Air | None
    """None if the power curves are used as they are."""
    seed: int
    resolves_sectors: bool
    """Whether site conditions are means over each sector, or those of its middle."""
    inflow: Inflow | None
    """None if the flow is imported."""
    campaign: Campaign | None
    """None if `climate` is only a part of the case's, and so no mast's."""
    losses: Losses
    assumptions: Assumptions
    siting: SitingPlan
    profile_basis: str
    """Where the mean wind's change with height comes from."""
    made_up: Sequence[str]
    """The inputs that are not a real project's."""
    calibration: "Calibration | None" = None

    @property
    def disc_winds(self) -> int | None:
        """How many winds the climate has, if they are few enough to be solved one by one."""
        if self.climate.speed is None or (self.campaign and len(self.campaign.levels) > 1):
            return None
        bins = self.climate.bins(self.direction_step, 1.0, by_class=True)
        count = np.count_nonzero(bins.probability * bins.speeds)
        return int(count) if count <= MAX_DISC_WINDS else None


@dataclass(frozen=True, eq=False)
class DiscPlan:
    """How a farm's flow is solved with actuator discs."""

    domain: DiscDomain
    solver: SolverSettings
    allow_unconverged: bool


@dataclass(frozen=True, eq=False)
class Costing:
    model: CostModel | None
    """None if the case gives no costs."""
    objective: ObjectiveName


@dataclass(frozen=True)
class Tradeoffs:
    """Further searches."""

    without: Sequence[str] = ()
    """Constraints, each left out in turn."""
    turbines: Sequence[int] = ()


@dataclass(frozen=True, eq=False)
class SearchPlan:
    method: str
    budget: Budget
    restarts: int
    cost: CostModel | None
    """None if the objective is energy."""
    grid: tuple[int, int]
    start: Layout | None
    """The new turbines of the user's own layout."""
    on_grid: bool
    continuous_heights: bool
    stated: tuple[object, ...]
    """The keys that a stored search depends on, as JSON values."""
    objective: ObjectiveName = "aep_mwh"
    tradeoffs: Tradeoffs = field(default_factory=Tradeoffs)


@dataclass(frozen=True, eq=False)
class PicturePlan:
    """What pictures show of a case, whatever the wind and the layout."""

    name: str
    site: Site
    focus: Array
    region: BaseGeometry
    """Where turbines may stand."""
    climate: Climate
    flow_bounds: Bounds | None
    """The extent of an imported flow."""
    stations: Sequence[Station]
    made_up: Sequence[str]
    is_quick: bool


@dataclass(frozen=True, eq=False)
class ExportPlan:
    """What a grid for another tool must cover and hold."""

    name: str
    site: Site
    focus: Array
    climate: Climate
    hub_heights: Sequence[float]
    diameter: float | None
    """The largest rotor's diameter. A case without a turbine has none, and no hub heights."""
    built: Layout
    turbulence_intensity: float | None
    """If the case fixes it."""
    has_sector_means: bool
    """Whether each exported sector holds the mean over its width, or the flow of its middle."""
    campaign: Campaign | None
    """None if `climate` holds all masts already."""
    has_speeds: bool = True
    """False if only the climate's directions are known."""
