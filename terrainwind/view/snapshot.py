"""The flow and the wakes of a site in one wind."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from terrainwind._arrays import Array
from terrainwind._progress import Advance
from terrainwind._workers import HERE, Shared
from terrainwind.energy.masts.correction import plain_flow
from terrainwind.energy.operation import WakedFarm, WakedWind, WakeEffect
from terrainwind.flow.field import Blend, Wind, streamwise_deviation
from terrainwind.flow.frame import WindFrame, downwind
from terrainwind.flow.mesh import Mesh
from terrainwind.flow.solution import MeshFlow
from terrainwind.view.site import PicturedSite
from terrainwind.wind.stability import NEUTRAL

PAIRS_AT_ONCE = 6_000_000
"""The pairs of points and turbines in one batch.

Those in a wake then take about 100 MB on each thread.
"""


def _wakes_at(farm: WakedFarm, points: Array, advance: Advance) -> Array:
    return np.reshape(farm.wakes_at(*points), (2, -1))


@dataclass(frozen=True, eq=False)
class Snapshot:
    site: PicturedSite
    direction: float
    speed: float
    stability: int = 0
    """The number of the climate's class."""

    @property
    def in_air(self) -> str:
        """What follows the wind in a title, if its class is worth naming."""
        classes = self.site.climate.classes
        return "" if classes == (NEUTRAL,) else f" in {classes[self.stability].name} air"

    @cached_property
    def frame(self) -> WindFrame:
        """Turned into the inflow, about the middle of the picture."""
        x, y = self.site.centre
        return WindFrame(x, y, float(self._blend.heading[0]))

    @property
    def line_of_sight(self) -> tuple[Array, Array]:
        """East and north: nearly along an axis of the map, with the wind blowing to the right."""
        return downwind(90 * round(self.frame.direction / 90) - 80)

    @property
    def mesh(self) -> Mesh | None:
        """The mesh of the nearest solved direction. Flat ground and imported flows have none."""
        return self._nearest.mesh if self._nearest else None

    @cached_property
    def typical_speed(self) -> float:
        return max(float(self.wind(*self.site.grid(20), self.site.hub_height).speed.mean()), 1e-6)

    def wind(self, x: Array, y: Array, height: Array | float) -> Wind:
        """Without wakes."""
        return self.site.field.classes[self.stability](x, y, height, self.direction, self.speed)

    def velocity(self, x: Array, y: Array, height: Array) -> Array:
        """One row per point, in m/s: east, north, up, and the streamwise deviation."""
        flow = self.site.field.sample(x, y, height, self._blend)[0]
        east, north = WindFrame(0, 0, self.frame.direction).to_map(flow[:, 0], flow[:, 1])
        return self.speed * np.column_stack([east, north, flow[:, 2], streamwise_deviation(flow)])

    def undisturbed_speed(self, height: Array) -> Array:
        """The inflow's or the region's. For an imported flow, the mean over the picture."""
        if self._nearest:
            profile = self._nearest.inlet_speed(height)
            return self.speed * (self._blend.scale[0] if self.site.field.mast else 1) * profile
        levels, place = np.unique(height, return_inverse=True)
        x, y = (part.reshape(-1, 1) for part in self.site.grid(20))
        return self.wind(x, y, levels).speed.mean(axis=0)[place].reshape(height.shape)

    def deficit(self, x: Array, y: Array, height: Array | float) -> Array:
        """The share of the speed that wakes take away."""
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
        farm.operation()  # settled before threads read it
        return farm
