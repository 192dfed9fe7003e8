"""The background field: the wind without turbines at any point, height and direction."""

from __future__ import annotations

import copy
from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from terrainwind._arrays import Array
from terrainwind.errors import InputError
from terrainwind.flow.region import Region
from terrainwind.flow.settings import Closure
from terrainwind.terrain.surface import Terrain

WIDEST_GAP = 45.0
"""Degrees between two solved directions, beyond which nothing is interpolated."""
SAME_DIRECTION = 0.25
"""Degrees by which a solved flow may simply be turned."""
MIN_MAST_SPEED = 0.25
"""A mast with less than this share of the inflow's speed is in an eddy."""
SAMPLES_AT_ONCE = 500_000
STREAMWISE_PER_FRICTION = 2.4
"""`sigma_u / u*`, as neutral surface layers measure it (Panofsky and Dutton 1984)."""
STREAMWISE_PER_ROOT_K = STREAMWISE_PER_FRICTION * Closure.c_mu**0.25
"""The closure's `k = u*^2 / sqrt(C_mu)` lacks the large eddies that carry no stress."""
LATERAL_PER_STREAMWISE, UPWARD_PER_STREAMWISE = 0.8, 0.5
"""`sigma_v / sigma_u` and `sigma_w / sigma_u`, as IEC 61400-1 has them."""


class DirectionalFlow(Protocol):
    """The flow for one inflow direction against grid north, per m/s of reference speed."""

    @property
    def direction(self) -> float: ...

    @property
    def resolution(self) -> float:
        """The horizontal spacing of its data."""

    def covers(self, x: Array, y: Array, height: Array) -> Array: ...

    def sample(self, x: Array, y: Array, height: Array) -> Array:
        """Return the flow at points.

        Args:
            x, y: Map coordinates in m, shape `(points,)`.
            height: Heights above the ground in m, shape `(points,)`.

        Returns:
            Shape `(points, 4)`: m/s along the inflow, to its left and up, and k in m2/s2.
        """


class Blend(NamedTuple):
    """How each requested direction is made from two solved flows."""

    heading: Array
    """The inflow's direction against grid north."""
    low: Array
    high: Array
    share: Array  # the weight of flow high
    scale: Array
    """Inflow speed per unit of the climate's speed: one, if the climate is the inflow's."""

    @property
    def used(self) -> Array:
        """The solved flows that it reads."""
        return np.union1d(self.low, self.high[self.share > 0])

    def matrix(self, flows: int) -> Array:
        """Return the interpolation weights as a matrix `[direction, solved flow]`."""
        weights, rows = np.zeros((len(self.share), flows)), np.arange(len(self.share))
        weights[rows, self.low] = 1 - self.share
        weights[rows, self.high] += self.share
        return weights

    def chunks(self, points: int) -> list[slice]:
        """Split so many points into slices that can be sampled in all the directions at once."""
        size = max(SAMPLES_AT_ONCE // len(self.heading), 1)
        return [slice(first, first + size) for first in range(0, max(points, 1), size)]


class Mast(NamedTuple):
    """Where a climate was measured. The height is in metres above the ground."""

    x: float
    y: float
    height: float


class _Neighbours(NamedTuple):
    """The solved flows on either side of each heading."""

    low: Array
    high: Array
    share: Array  # the weight of flow high
    is_covered: Array


class Wind(NamedTuple):
    """The wind at points, as four arrays of one shape.

    Attributes:
        speed: The horizontal speed in m/s.
        direction: Where it comes from, in degrees clockwise from north.
        inflow_angle: Degrees above the horizontal.
        turbulence_intensity: The streamwise standard deviation over the speed.
    """

    speed: Array
    direction: Array
    inflow_angle: Array
    turbulence_intensity: Array


def horizontal_speed(flow: Array) -> Array:
    """Return `sqrt(u^2 + v^2)` in m/s, for rows as `DirectionalFlow.sample` gives them."""
    return np.hypot(flow[..., 0], flow[..., 1])


def turning(flow: Array) -> Array:
    """Return the wind's turning from the inflow, `-atan2(v, u)`, in degrees clockwise."""
    return -np.degrees(np.arctan2(flow[..., 1], flow[..., 0]))


def streamwise_deviation(flow: Array) -> Array:
    """Return the standard deviation of the streamwise wind speed.

    It is scaled to the `2.4 u*` of the neutral surface layer (Panofsky and Dutton 1984)::

        sigma_u = 2.4 C_mu^(1/4) sqrt(k)

    Args:
        flow: Shape `(..., 4)`, as `DirectionalFlow.sample` gives it.

    Returns:
        sigma_u in m/s, shape `(...)`.
    """
    return STREAMWISE_PER_ROOT_K * np.sqrt(flow[..., 3])


class BackgroundField:
    """The wind over the terrain without turbines, as a vectorised function.

    The directions and speeds that it is given are those of the case's climate: at the mast if there
    is one, or else the mean over the region if there is one, or else of the undisturbed inflow.
    Between two solved directions, the velocity vectors are blended in their own winds' frames.

    Args:
        terrain: The ground that the flows were solved over.
        flows: One flow for each inflow direction, per m/s of reference speed.
        north: The grid bearing of the case's north, in degrees.
        mast: Where the climate was measured.
        region: The area whose mean wind the climate describes.
    """

    def __init__(
        self,
        terrain: Terrain,
        flows: Sequence[DirectionalFlow],
        north: float = 0.0,
        mast: Mast | None = None,
        region: Region | None = None,
    ) -> None:
        self.terrain, self.north, self.mast, self.region = terrain, north, mast, region
        self.flows = sorted(flows, key=lambda flow: flow.direction % 360)
        self._checked = True
        self.solved = np.array([flow.direction % 360 for flow in self.flows])
        """The flows' directions against grid north."""

    def __call__(
        self,
        x: ArrayLike,
        y: ArrayLike,
        height: ArrayLike,
        direction: ArrayLike,
        speed: ArrayLike = 1.0,
    ) -> Wind:
        """Return the wind at points. All arguments broadcast together.

        Args:
            x, y: Map coordinates in m.
            height: Height above the ground in m.
            direction: Where the climate's wind comes from, in degrees clockwise from north.
            speed: The climate's speed in m/s.

        Returns:
            The local speed, direction, inflow angle and turbulence intensity.
        """
        arrays = np.broadcast_arrays(
            *(np.asarray(a, float) for a in (x, y, height, direction, speed))
        )
        x, y, height, direction, speed = (array.ravel() for array in arrays)
        blend = self.blend(direction)
        flow = np.zeros((len(x), 4))
        for number in blend.used:
            weight = (blend.low == number) * (1 - blend.share)
            weight += (blend.high == number) * blend.share
            used = weight > 0
            flow[used] += weight[used, None] * self._sample(number, x[used], y[used], height[used])
        horizontal = horizontal_speed(flow)
        parts = (
            horizontal * blend.scale * speed,
            (blend.heading + turning(flow) - self.north) % 360,
            np.degrees(np.arctan2(flow[:, 2], horizontal)),
            streamwise_deviation(flow) / np.maximum(horizontal, 1e-9),
        )
        return Wind(*(part.reshape(arrays[0].shape) for part in parts))

    def sample(self, x: Array, y: Array, height: Array, blend: Blend) -> Array:
        """Return `DirectionalFlow.sample` as `[direction, point, 4]`, per m/s of the climate."""
        used = blend.used
        solved = np.array([self._sample(number, x, y, height) for number in used])
        weights = sparse.csr_array(blend.matrix(len(self.flows))[:, used] * blend.scale[:, None])
        flow = (weights @ solved.reshape(len(used), -1)).reshape(len(blend.scale), len(x), 4)
        flow[..., 3] *= blend.scale[:, None]
        return flow

    def solved_speeds(self, x: Array, y: Array, height: Array) -> Array:
        """Return the horizontal speed `[solved flow, point]`, per m/s where the climate holds."""
        datum = np.ones(len(self.flows))
        if self.mast:
            datum = np.maximum(horizontal_speed(self._mast_flows), MIN_MAST_SPEED)
        elif self.region:
            datum = self._regional_speeds
        speeds = np.array([horizontal_speed(flow.sample(x, y, height)) for flow in self.flows])
        return speeds / datum[:, None]

    def extrapolated(self) -> BackgroundField:
        """Return the same field with its edge values beyond its domain, for grids that jut out."""
        field = copy.copy(self)
        field._checked = False
        return field

    def with_mast(self, mast: Mast) -> BackgroundField:
        """Return one class's flows with their directions and speeds taken at that mast."""
        return self._like(BackgroundField(self.terrain, self.flows, self.north, mast))

    @property
    def uncalibrated(self) -> BackgroundField:
        """The field before production corrected it, through which masts are compared."""
        return self

    def with_flows(self, flows: Sequence[DirectionalFlow]) -> BackgroundField:
        """Return a field like this one, of one class, with other flows."""
        return self._like(BackgroundField(self.terrain, flows, self.north, self.mast, self.region))

    def _like(self, other: BackgroundField) -> BackgroundField:
        return other if self._checked else other.extrapolated()

    @property
    def classes(self) -> Sequence[BackgroundField]:
        """The field of each class of stability."""
        return [self]

    @property
    def datum(self) -> str:
        """Where the climate holds."""
        return "mast" if self.mast else "region" if self.region else "inflow"

    @property
    def is_uniform(self) -> bool:
        """Whether one flow serves every place and direction."""
        return len(self.classes[0].flows) == 1 and self.flows[0].resolution == np.inf

    def covers(self, x: Array, y: Array, height: Array) -> Array:
        """Tell whether each point lies within the domain of every solved direction."""
        return np.asarray(np.all([flow.covers(x, y, height) for flow in self.flows], axis=0))

    def blend(self, directions: ArrayLike, stability: Array | int = 0) -> Blend:
        """Interpolate the climate's directions linearly between the two nearest solved flows.

        `directions` are in degrees, and `stability` is the index of each one's class.
        """
        directions = np.atleast_1d(np.asarray(directions, float))
        if not np.isfinite(directions).all():
            raise InputError("A wind direction is not a number. Give degrees clockwise from north.")
        heading, found = self._headings(directions)
        low, high, share, covered = neighbours = self._neighbours(heading)
        if self.mast and (covered & ~found).any():
            raise InputError(
                f"In wind from {directions[covered & ~found][0]:g} degrees, the flow at the mast (x = {self.mast.x:.0f}, y = {self.mast.y:.0f}) is reversed or almost still, so its speeds say nothing of the rest of the site. Under [wind], give the position of a mast on exposed ground, or remove position. Of several masts, set blend = false for this one."
            )
        if not covered.all():
            raise InputError(
                f"No flow was solved near {directions[~covered][0]:g} degrees. Set directions = 12 under [flow], or import a flow of eight sectors or more."
            )
        scale = np.ones(len(heading))
        if self.mast:
            scale /= horizontal_speed(self._at_mast(neighbours))
        elif self.region:
            scale /= (1 - share) * self._regional_speeds[low] + share * self._regional_speeds[high]
        return Blend(heading, low, high, share, scale)

    def serves(self, directions: Array) -> Array:
        """Tell whether `blend` takes each direction, in a field of one class."""
        heading, found = self._headings(directions)
        return found & self._neighbours(heading).is_covered

    def unsolved(self, directions: Array) -> Array:
        """Return the inflow directions, against grid north, still needed to serve `directions`."""
        heading, _ = self._headings(directions)
        return heading[~self._neighbours(heading).is_covered]

    def _sample(self, number: int, x: Array, y: Array, height: Array) -> Array:
        flow = self.flows[number]
        if self._checked:
            inside = flow.covers(x, y, height) & (height >= 0) & np.isfinite(x + y + height)
            if not inside.all():
                first = np.argmin(inside)
                raise InputError(
                    f"The point x = {x[first]:.10g}, y = {y[first]:.10g}, height = {height[first]:g} is outside the solved flow. Use the case's coordinates and a height above the ground, or widen [site]."
                )
        return flow.sample(x, y, height)

    def _neighbours(self, heading: Array) -> _Neighbours:
        count = len(self.flows)
        high = np.searchsorted(self.solved, heading, side="right") % count
        low = (high - 1) % count
        past, before = (heading - self.solved[low]) % 360, (self.solved[high] - heading) % 360
        gap = np.where(low == high, 360, past + before)
        bridged = gap <= WIDEST_GAP + 1e-6
        share = np.where(bridged, past / gap, before < past)
        covered = bridged | (np.minimum(past, before) <= SAME_DIRECTION)
        return _Neighbours(low, high, share, covered | self.is_uniform)

    def _at_mast(self, neighbours: _Neighbours) -> Array:
        (low, high, share, _), flows = neighbours, self._mast_flows
        return flows[low] + share[:, None] * (flows[high] - flows[low])

    @cached_property
    def _regional_speeds(self) -> Array:
        """Each flow's mean horizontal speed, over as much of the region as its domain holds."""
        assert self.region
        x, y, weight = self.region.points()
        height, means = np.full(len(x), self.region.height), []
        for flow in self.flows:
            within = weight * flow.covers(x, y, np.zeros(len(x)))
            means.append(np.average(horizontal_speed(flow.sample(x, y, height)), weights=within))
        return np.array(means)

    @cached_property
    def _mast_flows(self) -> Array:
        x, y, height = np.array(self.mast, float)[:, None]
        return np.concatenate([self._sample(n, x, y, height) for n in range(len(self.flows))])

    @cached_property
    def _mast_branches(self) -> list[tuple[Array, Array]]:
        """The monotonic branches of the mast's direction against the inflow's, as two arrays."""
        inflow = np.arange(-360, 720, 0.02)
        flow = self._at_mast(self._neighbours(inflow % 360))
        local = inflow + turning(flow)
        exposed = (flow[:, 0] > 0) & (horizontal_speed(flow) > MIN_MAST_SPEED)
        rising = exposed[:-1] & exposed[1:] & (np.diff(local) > 0)
        ends = np.flatnonzero(np.diff(rising, prepend=False, append=False)).reshape(-1, 2)
        return [(local[first : last + 1], inflow[first : last + 1]) for first, last in ends]

    def _headings(self, directions: Array) -> tuple[Array, Array]:
        """Return the inflow direction that gives each of the climate's, and whether one does."""
        wanted = (directions + self.north) % 360
        if not self.mast:
            return wanted, np.ones(len(wanted), bool)
        # Behind a ridge several inflows can give one direction. The least turned is taken.
        turn = np.full(len(wanted), np.inf)
        for local, inflow in self._mast_branches:
            own = np.interp(wanted, local, inflow, np.inf, np.inf) - wanted
            turn = np.where(np.abs(own) < np.abs(turn), own, turn)
        found = np.isfinite(turn)
        return (wanted + np.where(found, turn, 0)) % 360, found


class FieldByClass(BackgroundField):
    """A field whose `flows` are those of one class of stability after another.

    Unless told which, it gives the first.
    """

    def __init__(self, classes: Sequence[BackgroundField]) -> None:
        first, self._classes = classes[0], classes
        self.terrain, self.north = first.terrain, first.north
        self.mast, self.region, self._checked = first.mast, first.region, first._checked
        self.flows = [flow for each in classes for flow in each.flows]
        self.solved = np.concatenate([each.solved for each in classes])

    @property
    def classes(self) -> Sequence[BackgroundField]:
        return self._classes

    def blend(self, directions: ArrayLike, stability: Array | int = 0) -> Blend:
        """Each class has the climate's speed and direction where the climate holds."""
        directions, stability = np.broadcast_arrays(np.atleast_1d(directions), stability)
        kinds = float, np.intp, np.intp, float, float
        whole, first = Blend(*(np.zeros(len(directions), kind) for kind in kinds)), 0
        for number, field in enumerate(self._classes):
            if (own := stability == number).any():
                part = field.blend(directions[own])
                part = part._replace(low=part.low + first, high=part.high + first)
                for values, own_values in zip(whole, part, strict=True):
                    values[own] = own_values
            first += len(field.flows)
        return whole

    def solved_speeds(self, x: Array, y: Array, height: Array) -> Array:
        return np.concatenate([each.solved_speeds(x, y, height) for each in self._classes])

    def unsolved(self, directions: Array) -> Array:
        return np.concatenate([each.unsolved(directions) for each in self._classes])

    @property
    def uncalibrated(self) -> BackgroundField:
        return FieldByClass([each.uncalibrated for each in self._classes])

    def extrapolated(self) -> BackgroundField:
        return FieldByClass([each.extrapolated() for each in self._classes])


def joined(classes: Sequence[BackgroundField]) -> BackgroundField:
    """Join the fields of the stability classes, which are in the climate's order."""
    return FieldByClass(classes) if len(classes) > 1 else classes[0]
