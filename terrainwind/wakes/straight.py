"""Jensen and Gaussian wakes, which run straight downwind at their hub's height above ground."""

import math
from abc import abstractmethod
from typing import NamedTuple

import numpy as np

from terrainwind._arrays import Array
from terrainwind._jit import Share, kernel, parallel_kernel
from terrainwind.flow.field import Blend
from terrainwind.turbine.types import Layout, Rotors
from terrainwind.wakes import laws
from terrainwind.wakes.laws import Law, expanded_radius, top_hat
from terrainwind.wakes.model import ABREAST, Pairs, Sampling, WakeModel, WakeSetup, collect_pairs

JENSEN_VARIANTS = {
    "jensen": Law(laws.WEIGHTED, laws.SQUARES, laws.BY_AREA),
    "jensen-sun": Law(laws.WEIGHTED, laws.SQUARES, laws.BY_AREA),
    "jensen-mosetti": Law(laws.EXPANDED_JENSEN, laws.SQUARES, laws.BY_HUB),
    "jensen-chen": Law(laws.EXPANDED_JENSEN, laws.SQUARES, laws.BY_AREA),
    "jensen-wang": Law(laws.EXPANDED_JENSEN, laws.SQUARES, laws.BY_ROOT_OF_AREA),
}
IEA37_EXPANSION = 0.0324555
GAUSSIAN_REACH = 6.0
"""Standard deviations, beyond which the profile is under 2e-8."""


class Cones(NamedTuple):
    """Per source: its wake's width at the rotor, and the growth of that per metre."""

    start: Array
    growth: Array


class StraightWakes(WakeModel):
    @abstractmethod
    def cones(self, sources: Layout) -> Cones:
        """Widths are in metres."""

    def pairs(self, sources: Layout, targets: Layout) -> Pairs:
        self.runs += sources.size * len(self.east)
        fixed = (
            self.law,
            self.east,
            self.north,
            self.rotors(sources),
            self.cones(sources),
            self.rotors(targets),
        )
        return collect_pairs(len(self.east), lambda *out: _search(*fixed, *out))


class JensenWakes(StraightWakes):
    def __init__(
        self, setup: WakeSetup, blend: Blend, sampling: Sampling, stability: Array
    ) -> None:
        super().__init__(setup, blend, sampling, stability)
        self.law = JENSEN_VARIANTS[setup.settings.model]
        thrusts = [
            0.0 if self.law.form == laws.WEIGHTED else kind.curve.largest_thrust
            for kind in setup.types
        ]
        self._widest = np.array([expanded_radius(0.5, thrust) for thrust in thrusts])

    def cones(self, sources: Layout) -> Cones:
        """The radius, which grows by `0.5 / ln(h / z0)` for a hub `h` metres above the ground."""
        roughness = self.setup.field.terrain.overall_roughness(sources.x, sources.y)
        growth = 0.5 / np.log(sources.hub_height / roughness)
        if self.setup.settings.expansion is not None:
            growth[:] = self.setup.settings.expansion
        return Cones(self._widest[sources.kind] * self.rotors(sources).diameter, growth)


class GaussianWakes(StraightWakes):
    """The simplified Gaussian of the IEA Wind Task 37 case studies, taken at the hub."""

    law = Law(laws.GAUSSIAN, laws.SQUARES)

    def cones(self, sources: Layout) -> Cones:
        """The standard deviation `D / sqrt(8) + 0.0324555 x`, in metres."""
        growth = np.full(sources.size, self.setup.settings.expansion or IEA37_EXPANSION)
        return Cones(self.rotors(sources).diameter / math.sqrt(8), growth)


@parallel_kernel
def _search(
    share: Share,
    law: Law,
    east: Array,
    north: Array,
    sources: Rotors,
    cones: Cones,
    targets: Rotors,
    cursor: Array,
    out: Pairs,
    write: bool,
) -> None:
    for d in range(share.first, len(east), share.stride):
        cursor[d] = _search_direction(
            law, east[d], north[d], sources, cones, targets, d, cursor[d], out, write
        )


@kernel
def _search_direction(
    law: Law,
    east: float,
    north: float,
    sources: Rotors,
    cones: Cones,
    targets: Rotors,
    d: int,
    pair: int,
    out: Pairs,
    write: bool,
) -> int:
    along, across = targets.x * east + targets.y * north, targets.y * east - targets.x * north
    reached = np.empty(len(along), np.int64)
    widths, radii = (GAUSSIAN_REACH, 0.0) if law.form == laws.GAUSSIAN else (1.0, 0.5)
    for s in range(len(sources.x)):
        own_along, own_across = (
            sources.x[s] * east + sources.y[s] * north,
            sources.y[s] * east - sources.x[s] * north,
        )
        count = 0
        # Few targets are reached, so all are first tested in a loop without branches.
        for t in range(len(along)):
            distance = along[t] - own_along
            squared = (across[t] - own_across) ** 2 + (
                targets.hub_height[t] - sources.hub_height[s]
            ) ** 2
            reach = (
                widths * (cones.start[s] + cones.growth[s] * distance) + radii * targets.diameter[t]
            )
            reached[t] = (distance > ABREAST) & (squared < reach * reach)
            count += reached[t]
        if not write:
            pair += count
            continue
        for t in range(len(along)):
            if not reached[t]:
                continue
            offset = math.hypot(
                across[t] - own_across, targets.hub_height[t] - sources.hub_height[s]
            )
            growth = cones.growth[s] * (along[t] - own_along)
            first, second = growth, offset
            if law.form == laws.GAUSSIAN:
                first = cones.start[s] + growth
                second = math.exp(-0.5 * (offset / first) ** 2)
            elif law.form == laws.WEIGHTED:
                first = top_hat(
                    cones.start[s], growth, offset, targets.diameter[t] / 2, law.overlap
                )
            out.direction[pair], out.source[pair], out.target[pair] = d, s, t
            out.geometry[pair, 0], out.geometry[pair, 1] = first, second
            pair += 1
    return pair
