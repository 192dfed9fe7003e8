"""The background flow on a plain grid over the site, for the particle kernels to look up."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic, overload

from terrainwind._arrays import Array
from terrainwind._jit import inline
from terrainwind._progress import Advance
from terrainwind._workers import Shared
from terrainwind.flow.field import Blend, DirectionalFlow, streamwise_deviation
from terrainwind.terrain.raster import grid_over
from terrainwind.wakes.model import WakeSetup

RUN = 8  # values that follow each other in memory

MAX_CELLS = 192
LEVELS = 32
"""Evenly spaced in the square root of height, which is far cheaper to invert than a logarithm."""
MARGIN = 3.0  # rotor diameters around the site
TOP = 600.0  # metres above the highest blade tip
SECONDS_PER_STEP = 7e-8
"""The rough time of one particle's step. It only decides what is worth sending to a cluster."""


def weighted_runs(array: Array, starts: Sequence[int], weights: Sequence[float]) -> Sequence[float]:
    """Return the weighted sum of the runs that begin at `starts` in a flattened float32 array."""
    return tuple(np.asarray(weights) @ array.ravel()[np.add.outer(starts, np.arange(RUN))])


@overload(weighted_runs, jit_options={"forceinline": True})
def _in_a_kernel(array: Array, starts: Sequence[int], weights: Sequence[float]) -> Any:
    def summed(array: Array, starts: Sequence[int], weights: Sequence[float]) -> Any:
        return _vector_sum(array, starts, weights)

    return summed


def _sum_of_runs(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    array, starts, weights = arguments
    data = context.make_array(signature.args[0])(context, builder, array).data
    singles, doubles = (ir.VectorType(each, RUN) for each in (ir.FloatType(), ir.DoubleType()))
    total, lanes = doubles(None), [ir.IntType(32)(lane) for lane in range(RUN)]
    for n in range(len(signature.args[1])):
        start = builder.gep(data, [builder.extract_value(starts, n)])
        run = builder.load(builder.bitcast(start, singles.as_pointer()), align=4)
        weight = doubles(None)
        for lane in lanes:
            weight = builder.insert_element(weight, builder.extract_value(weights, n), lane)
        term = builder.fmul(weight, builder.fpext(run, doubles), flags=["contract"])
        total = builder.fadd(total, term, flags=["contract"])
    sums = [builder.extract_element(total, lane) for lane in lanes]
    return context.make_tuple(builder, signature.return_type, sums)


def _typed_sum(context: Any, array: Any, starts: Any, weights: Any) -> Any:
    if array.dtype != types.float32 or array.layout != "C" or len(starts) != len(weights):
        return None
    tuples = (types.UniTuple(each, len(starts)) for each in (types.intp, types.float64))
    return types.UniTuple(types.float64, RUN)(array, *tuples), _sum_of_runs


_vector_sum: Any = intrinsic(_typed_sum)


class TrackingGrid(NamedTuple):
    flow: Array
    """`[solved direction, i, j, level, 4]`: along, left, up, and the streamwise deviation."""
    ground: Array
    x0: float
    y0: float
    per_metre: float
    per_root_height: float


class WindDirection(NamedTuple):
    """One wind direction: its unit vector downwind, and the two solved flows that make it."""

    east: float
    north: float
    low: int
    high: int
    share: float


class _Sampler:
    """Samples each solved flow only when it is first needed, as a whole rose takes seconds."""

    def __init__(self, setup: WakeSetup) -> None:
        field = setup.field
        margin = MARGIN * max(kind.diameter for kind in setup.types)
        corner = setup.outline.min(axis=0) - margin
        extent = np.ptp(setup.outline, axis=0) + 2 * margin
        resolution = min(flow.resolution for flow in field.flows)
        cell = float(np.clip(0.75 * resolution, extent.max() / MAX_CELLS, extent.max()))
        x, y = grid_over(corner, extent, cell)
        top = TOP + max(max(kind.hub_heights) + kind.diameter / 2 for kind in setup.types)
        heights = top * np.linspace(0, 1, LEVELS) ** 2
        # Slow, not still, at the ground: a particle must be able to leave it.
        heights[0] = heights[1] / 2
        self._points = np.broadcast_arrays(x[..., None], y[..., None], heights)
        self._unsampled = set(range(len(field.flows)))
        self._shared = Shared(
            TrackingGrid(
                np.zeros((len(field.flows), *x.shape, LEVELS, 4), np.float32),
                field.terrain.elevation.averaged(x, y, min(resolution, cell)),
                float(corner[0]),
                float(corner[1]),
                1 / cell,
                (LEVELS - 1) / math.sqrt(top),
            )
        )

    def serving(self, setup: WakeSetup, blend: Blend) -> Shared[TrackingGrid]:
        if numbers := sorted(self._unsampled & set(blend.used.tolist())):
            grid, flows = self._shared.value, [setup.field.flows[number] for number in numbers]
            points = Shared([part.ravel() for part in self._points])
            for place, values in setup.workers.nearby.each(_sample, points, flows):
                grid.flow[numbers[place]] = values.reshape(grid.flow.shape[1:])
            self._unsampled -= set(numbers)
            # A cluster's copy lacks these flows.
            self._shared = Shared(grid)
        return self._shared


def _sample(points: list[Array], flow: DirectionalFlow, advance: Advance) -> Array:
    sampled = flow.sample(*points)
    sampled[:, 3] = streamwise_deviation(sampled)
    return sampled.astype(np.float32)


_samplers: WeakKeyDictionary[WakeSetup, _Sampler] = WeakKeyDictionary()


def tracking_grid(setup: WakeSetup, blend: Blend) -> Shared[TrackingGrid]:
    """Return a grid that holds the directions of `blend`. It is cached while the setup lives."""
    if setup not in _samplers:
        _samplers[setup] = _Sampler(setup)
    return _samplers[setup].serving(setup, blend)


@inline
def locate(grid: TrackingGrid, x: float, y: float) -> tuple[int, int, float, float]:
    """Return the cell under a point, and the point's place in it. Beyond the grid, its edge."""
    column = min(max((x - grid.x0) * grid.per_metre, 0.0), grid.ground.shape[0] - 1.000001)
    row = min(max((y - grid.y0) * grid.per_metre, 0.0), grid.ground.shape[1] - 1.000001)
    i, j = int(column), int(row)
    return i, j, column - i, row - j


@inline
def ground_at(grid: TrackingGrid, place: tuple[int, int, float, float]) -> float:
    """Interpolate the ground's elevation, in m."""
    i, j, s, t = place
    g = grid.ground
    west = g[i, j] + t * (g[i, j + 1] - g[i, j])
    east = g[i + 1, j] + t * (g[i + 1, j + 1] - g[i + 1, j])
    return float(west + s * (east - west))


@inline
def flow_at(
    grid: TrackingGrid, wind: WindDirection, place: tuple[int, int, float, float], height: float
) -> tuple[float, float, float, float]:
    """Interpolate the wind along, left and up, and `sigma_u`, per m/s of the inflow.

    The height is in metres above the ground, and not negative.
    """
    i, j, s, t = place
    level = min(math.sqrt(height) * grid.per_root_height, LEVELS - 1.000001)
    k, (_, columns, rows, _, _) = int(level), grid.flow.shape
    north, east = 4 * LEVELS, 4 * LEVELS * rows
    low = (wind.low * columns + i) * east + j * north + 4 * k
    high = low + (wind.high - wind.low) * columns * east
    sw, nw, se, ne = (1 - s) * (1 - t), (1 - s) * t, s * (1 - t), s * t
    late, early = wind.share, 1 - wind.share
    low_corners = low, low + north, low + east, low + east + north
    high_corners = high, high + north, high + east, high + east + north
    low_weights = early * sw, early * nw, early * se, early * ne
    high_weights = late * sw, late * nw, late * se, late * ne
    sums = weighted_runs(grid.flow, low_corners + high_corners, low_weights + high_weights)
    r = level - k
    return (
        sums[0] + r * (sums[4] - sums[0]),
        sums[1] + r * (sums[5] - sums[1]),
        sums[2] + r * (sums[6] - sums[2]),
        sums[3] + r * (sums[7] - sums[3]),
    )
