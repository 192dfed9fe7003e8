"""Jensen and Gaussian wakes, which run straight downwind at their hub's height above ground."""

import math
from abc import abstractmethod
from functools import partial
from typing import NamedTuple

import numpy as np

from terrainwind._arrays import Array
from terrainwind._jit import Share, kernel, parallel_kernel
from terrainwind.turbine.types import Layout, Rotors
from terrainwind.wakes import laws
from terrainwind.wakes.laws import Law, expanded_radius, top_hat
from terrainwind.wakes.model import ABREAST, Pairs, WakeModel, collect_pairs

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


class WakeWidths(NamedTuple):
    """Each source's wake width at its rotor in m, and the width's growth per metre downwind."""

    start: Array
    growth: Array


class StraightWakes(WakeModel):
    """A model whose wakes run straight downwind and widen linearly."""

    @abstractmethod
    def wake_widths(self, sources: Layout) -> WakeWidths:
        """Return each source's initial width and expansion rate."""

    def pairs(self, sources: Layout, targets: Layout) -> Pairs:
        self.runs += sources.size * len(self.east)
        turbines = self.rotors(sources), self.wake_widths(sources), self.rotors(targets)
        search = partial(_search, self.law, self.east, self.north, *turbines)
        return collect_pairs(len(self.east), search)


class JensenWakes(StraightWakes):
    """Jensen's top-hat wake, in the variants of `JENSEN_VARIANTS`.

    At a distance x behind a hub of height h over a roughness length z0, all in m::

        deficit = (1 - sqrt(1 - CT)) r_0^2 / (r_0 + alpha x)^2
        alpha   = 0.5 / ln(h / z0)

    `r_0` is the rotor's radius, or `laws.expanded_radius`. `laws.top_hat` averages the deficit over
    the target's rotor. Wakes add as the root of the sum of squares.
    """

    def __post_init__(self) -> None:
        super().__post_init__()
        self.law = JENSEN_VARIANTS[self.setup.settings.model]
        expands = self.law.form == laws.EXPANDED_JENSEN
        thrusts = [kind.curve.largest_thrust if expands else 0.0 for kind in self.setup.types]
        self._widest = np.array([expanded_radius(0.5, thrust) for thrust in thrusts])

    def wake_widths(self, sources: Layout) -> WakeWidths:
        roughness = self.setup.field.terrain.overall_roughness(sources.x, sources.y)
        growth = 0.5 / np.log(sources.hub_height / roughness)
        if self.setup.settings.expansion is not None:
            growth[:] = self.setup.settings.expansion
        return WakeWidths(self._widest[sources.kind] * self.rotors(sources).diameter, growth)


class GaussianWakes(StraightWakes):
    """The simplified Gaussian wake of the IEA Wind Task 37 case studies, taken at the hub.

    At a distance x behind a rotor of diameter D, and r off its axis, all in m::

        deficit = (1 - sqrt(1 - CT D^2 / (8 sigma^2))) exp(-r^2 / (2 sigma^2))
        sigma   = 0.0324555 x + D / sqrt(8)

    Wakes add as the root of the sum of squares.
    """

    law = Law(laws.GAUSSIAN, laws.SQUARES)

    def wake_widths(self, sources: Layout) -> WakeWidths:
        growth = np.full(sources.size, self.setup.settings.expansion or IEA37_EXPANSION)
        return WakeWidths(self.rotors(sources).diameter / math.sqrt(8), growth)


@parallel_kernel
def _search(
    share: Share,
    law: Law,
    east: Array,
    north: Array,
    sources: Rotors,
    widths: WakeWidths,
    targets: Rotors,
    cursor: Array,
    out: Pairs,
    write: bool,
) -> None:
    for d in range(share.first, len(east), share.stride):
        cursor[d] = _search_direction(
            law, east[d], north[d], sources, widths, targets, d, cursor[d], out, write
        )


@kernel
def _search_direction(
    law: Law,
    east: float,
    north: float,
    sources: Rotors,
    widths: WakeWidths,
    targets: Rotors,
    d: int,
    pair: int,
    out: Pairs,
    write: bool,
) -> int:
    along, across = targets.x * east + targets.y * north, targets.y * east - targets.x * north
    reached = np.empty(len(along), np.int64)
    sigmas, radii = (GAUSSIAN_REACH, 0.0) if law.form == laws.GAUSSIAN else (1.0, 0.5)
    for s in range(len(sources.x)):
        own_along = sources.x[s] * east + sources.y[s] * north
        own_across = sources.y[s] * east - sources.x[s] * north
        count = 0
        # Few targets are reached, so all are first tested in a loop without branches.
        for t in range(len(along)):
            distance = along[t] - own_along
            up = targets.hub_height[t] - sources.hub_height[s]
            squared = (across[t] - own_across) ** 2 + up**2
            width = widths.start[s] + widths.growth[s] * distance
            reach = sigmas * width + radii * targets.diameter[t]
            reached[t] = (distance > ABREAST) & (squared < reach * reach)
            count += reached[t]
        if not write:
            pair += count
            continue
        for t in range(len(along)):
            if not reached[t]:
                continue
            up = targets.hub_height[t] - sources.hub_height[s]
            offset = math.hypot(across[t] - own_across, up)
            growth = widths.growth[s] * (along[t] - own_along)
            first, second = growth, offset
            if law.form == laws.GAUSSIAN:
                first = widths.start[s] + growth
                second = math.exp(-0.5 * (offset / first) ** 2)
            elif law.form == laws.WEIGHTED:
                radius = targets.diameter[t] / 2
                first = top_hat(widths.start[s], growth, offset, radius, law.overlap)
            out.direction[pair], out.source[pair], out.target[pair] = d, s, t
            out.geometry[pair, 0], out.geometry[pair, 1] = first, second
            pair += 1
    return pair
