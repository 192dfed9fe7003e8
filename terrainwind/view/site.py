"""The inputs of every picture: a site, and its flow and wakes in one wind."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from shapely.geometry.base import BaseGeometry

from terrainwind._arrays import Array
from terrainwind._progress import Advance
from terrainwind._workers import HERE, Shared
from terrainwind.energy.assessment import Assessment
from terrainwind.energy.fleet import follow_rules
from terrainwind.energy.masts.profile import plain_flow
from terrainwind.energy.operation import WakedFarm, WakedWind, WakeEffect
from terrainwind.flow.field import BackgroundField, Blend, Wind, streamwise_deviation
from terrainwind.flow.mesh import Mesh, WindFrame, downwind
from terrainwind.flow.solution import MeshFlow
from terrainwind.siting.sited_farm import SitedFarm
from terrainwind.turbine.types import Layout
from terrainwind.wind.campaign import Station
from terrainwind.wind.climate import Climate
from terrainwind.wind.stability import NEUTRAL

MARGIN = 0.06
"""A share of the site's size, on every side."""
WAKE_ROOM = 4.0
"""Rotor diameters that are added to the margin, for the wakes of turbines on the edge."""
WIDEST_MARGIN = 1000.0
DEFAULT_HEIGHT = 100.0

PAIRS_AT_ONCE = 6_000_000
"""The pairs of points and turbines in one batch. Their wakes take about 100 MB on each thread."""


def picture_corners(outline: Array, diameter: float) -> Array:
    """Return the corners of the area that pictures show, from south-west to north-east."""
    margin = min(MARGIN * np.ptp(outline, axis=0).max() + WAKE_ROOM * diameter, WIDEST_MARGIN)
    (west, south), (east, north) = outline.min(axis=0) - margin, outline.max(axis=0) + margin
    return np.array([[west, south], [east, south], [west, north], [east, north]])


@dataclass(frozen=True, eq=False)
class SiteView:
    """A site's flow, climate and turbines, within the `corners` that its pictures show."""

    name: str
    field: BackgroundField
    climate: Climate
    region: BaseGeometry
    """Where turbines may stand."""
    corners: Array
    layout: Layout
    diameters: Array
    assessment: Assessment | None = None
    """None if there are no wakes to show."""
    caveat: str = ""
    """What every picture must say, if the flow cannot be trusted or an input is made up."""
    stations: Sequence[Station] = ()
    sited: SitedFarm | None = None

    @property
    def whole_climate(self) -> Climate:
        """The climate blended from all masts, whereas `climate` is the first mast's."""
        return self.assessment.climate if self.assessment else self.climate

    def titled(self, title: str) -> str:
        """Return a map's title with the caveat, in which a $ must not begin mathematics."""
        return "\n".join(filter(None, [title, self.caveat.replace("$", r"\$")]))

    @property
    def labels(self) -> Sequence[str]:
        return self.sited.labels if self.sited else [str(n + 1) for n in range(self.layout.size)]

    @property
    def is_existing(self) -> Array:
        """Whether each turbine stands already, beside the project."""
        own = self.sited.new if self.sited and self.sited.existing else self.layout
        return np.arange(self.layout.size) >= own.size

    @property
    def has_discs(self) -> bool:
        """Whether the wakes are actuator discs, so that each wind needs a solve."""
        return bool(self.assessment and self.assessment.disc_solver)

    @cached_property
    def hub_height(self) -> float:
        """The project's commonest hub height, in metres."""
        heights, counts = np.unique(self.layout.hub_height[~self.is_existing], return_counts=True)
        return float(heights[counts.argmax()]) if len(heights) else DEFAULT_HEIGHT

    @property
    def highest_tip(self) -> float:
        tips = self.layout.hub_height + self.diameters / 2
        return float(tips.max()) if len(tips) else 1.5 * DEFAULT_HEIGHT

    @property
    def centre(self) -> Array:
        return self.corners.mean(axis=0)

    @property
    def extent(self) -> Array:
        return np.ptp(self.corners, axis=0)

    @cached_property
    def relief(self) -> float:
        return float(np.ptp(self.ground(*self.grid(100))))

    @property
    def ceiling(self) -> float:
        """The height above ground up to which slices reach."""
        return 2 * self.highest_tip + min(self.relief / 2, 300)

    def grid(self, cells: int) -> tuple[Array, Array]:
        """Return x and y over the picture, with `cells` along its longer side."""
        counts = np.ceil(cells * self.extent / self.extent.max()).astype(int) + 1
        x, y = np.meshgrid(*map(np.linspace, *self.corners[[0, -1]], counts), indexing="ij")
        return x, y

    def shows(self, x: Array, y: Array) -> Array:
        (west, south), (east, north) = self.corners[[0, -1]]
        return (x >= west) & (x <= east) & (y >= south) & (y <= north)

    def ground(self, x: Array, y: Array) -> Array:
        """Return the elevation. Beyond the DEM its edge fades, as under the solver's mesh."""
        elevation, (x, y) = self.field.terrain.elevation, np.broadcast_arrays(x, y)
        ground, (west, south, east, north) = elevation.at(x, y), elevation.bounds
        beyond = (x < west) | (x > east) | (y < south) | (y > north)
        if beyond.any():
            ground[beyond] = elevation.averaged(x[beyond], y[beyond], 0)
        return ground

    def points(self, x: Array, y: Array, height: Array | float = 0.0) -> Array:
        """Return x, y and elevation on a last axis, for points at heights above the ground."""
        return np.stack([x, y, self.ground(x, y) + height], axis=-1)


@dataclass(frozen=True, eq=False)
class FlowCase:
    """The flow and the wakes of a site for one wind direction, speed and stability."""

    site: SiteView
    direction: float
    speed: float
    stability: int = 0
    """The number of the climate's class."""

    @property
    def in_air(self) -> str:
        """Words for a title, such as " in stable air". A climate of neutral air has none."""
        classes = self.site.climate.classes
        return "" if classes == (NEUTRAL,) else f" in {classes[self.stability].name} air"

    @cached_property
    def frame(self) -> WindFrame:
        """The axes along and across the inflow, about the middle of the picture."""
        x, y = self.site.centre
        return WindFrame(x, y, float(self._blend.heading[0]))

    @property
    def line_of_sight(self) -> tuple[Array, Array]:
        """The camera's east and north: nearly along a map axis, with the wind to the right."""
        return downwind(90 * round(self.frame.direction / 90) - 80)

    @property
    def mesh(self) -> Mesh | None:
        """The mesh of the nearest solved direction. Flat ground and imported flows have none."""
        return self._nearest.mesh if self._nearest else None

    @cached_property
    def typical_speed(self) -> float:
        return max(float(self.wind(*self.site.grid(20), self.site.hub_height).speed.mean()), 1e-6)

    def wind(self, x: Array, y: Array, height: Array | float) -> Wind:
        """Return the wind without wakes, at heights above the ground."""
        return self.site.field.classes[self.stability](x, y, height, self.direction, self.speed)

    def velocity(self, x: Array, y: Array, height: Array) -> Array:
        """Return rows of east, north, up and the streamwise standard deviation, in m/s."""
        flow = self.site.field.sample(x, y, height, self._blend)[0]
        east, north = WindFrame(0, 0, self.frame.direction).to_map(flow[:, 0], flow[:, 1])
        return self.speed * np.column_stack([east, north, flow[:, 2], streamwise_deviation(flow)])

    def undisturbed_speed(self, height: Array) -> Array:
        """Return the speed that speed-ups refer to. For an imported flow it is the mean."""
        if self._nearest:
            profile = self._nearest.inlet_speed(height)
            return self.speed * (self._blend.scale[0] if self.site.field.mast else 1) * profile
        levels, place = np.unique(height, return_inverse=True)
        x, y = (part.reshape(-1, 1) for part in self.site.grid(20))
        return self.wind(x, y, levels).speed.mean(axis=0)[place].reshape(height.shape)

    def deficit(self, x: Array, y: Array, height: Array | float) -> Array:
        """Return the share of the speed that wakes take away."""
        return 1 - self._wakes(x, y, height).speed_ratio

    def waked_wind(self, x: Array, y: Array, height: Array | float) -> WakedWind:
        return WakedWind.of(self.wind(x, y, height), self._wakes(x, y, height))

    def _wakes(self, x: Array, y: Array, height: Array | float) -> WakeEffect:
        x, y, height = points = np.broadcast_arrays(x, y, height)
        if self.farm is None or not x.size:
            return WakeEffect(np.ones(x.shape), np.zeros(x.shape))
        # The kernels share out directions, and here there is only one: so threads share out points.
        count = max(HERE.slots, x.size * self.site.layout.size // PAIRS_AT_ONCE)
        parts = np.array_split(np.reshape(points, (3, -1)), min(count, x.size), axis=1)
        found = HERE.gather(_wakes_at, Shared(self.farm), parts)
        return WakeEffect(*np.concatenate(found, axis=1).reshape(2, *x.shape))

    @cached_property
    def _blend(self) -> Blend:
        return self.site.field.blend(self.direction, self.stability)

    @cached_property
    def _nearest(self) -> MeshFlow | None:
        blend = self._blend
        nearest = (blend.high if blend.share[0] > 0.5 else blend.low)[0]
        flow = plain_flow(self.site.field.flows[nearest])
        return flow if isinstance(flow, MeshFlow) else None

    @cached_property
    def farm(self) -> WakedFarm | None:
        site = self.site
        if site.assessment is None:
            return None
        farm = site.assessment.in_one_wind(
            site.layout, self.direction, self.speed, rough=True, stability=self.stability
        )
        if site.sited:
            follow_rules(farm, site.sited.schedule)
        farm.operation()  # settled before threads read it
        return farm


def _wakes_at(farm: WakedFarm, points: Array, advance: Advance) -> Array:
    return np.reshape(farm.wakes_at(*points), (2, -1))
