"""Noise and flicker over the land around a farm, and their contours."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from contourpy import contour_generator

from terrainwind._arrays import Array
from terrainwind.siting.neighbours.flicker import FlickerModel
from terrainwind.siting.neighbours.noise import NoiseModel
from terrainwind.terrain.raster import Bounds, grid_over
from terrainwind.turbine.types import Layout

NOISE_LEVELS, FLICKER_LEVELS = (35.0, 40.0, 45.0, 50.0), (8.0, 30.0, 100.0)
"""dB(A), and hours a year."""
NOISE_REACH = 2000.0
"""Metres around the turbines."""
POINTS = (4000, 25_000)
MOST_PAIRS = 1e6
SKYLINE_BEARINGS = 90


class Contour(NamedTuple):
    level: float
    lines: list[Array]
    """Each in rows of x and y."""


class LevelMap(NamedTuple):
    x: Array
    y: Array
    values: Array

    def contours(self, levels: Iterable[float]) -> list[Contour]:
        tracer = contour_generator(*self, line_type="Separate")
        found = (
            Contour(each, [np.asarray(line) for line in tracer.lines(each)]) for each in levels
        )
        return [each for each in found if each.lines]


def with_limits(levels: Iterable[float], limits: Array) -> list[float]:
    """The usual levels, and the commonest of the receptors' limits."""
    own, counts = np.unique(limits[np.isfinite(limits) & (limits > 0)], return_counts=True)
    return sorted({*levels, *own[np.argsort(-counts, kind="stable")[:1]].tolist()})


def around(layout: Layout, reach: float) -> Bounds:
    return Bounds(*layout.xy.min(axis=0) - reach, *layout.xy.max(axis=0) + reach)


def _grid(layout: Layout, reach: float) -> tuple[Array, Array]:
    west, south, east, north = around(layout, reach)
    extent, count = (
        np.array([east - west, north - south]),
        np.clip(MOST_PAIRS / layout.size, *POINTS),
    )
    return grid_over((west, south), extent, float(np.sqrt(extent.prod() / count)))


def noise_map(model: NoiseModel, layout: Layout, height: float) -> LevelMap:
    x, y = _grid(layout, NOISE_REACH)
    levels = model.levels(layout, x.ravel(), y.ravel(), np.full(x.size, height))
    return LevelMap(x, y, levels.reshape(x.shape))


def flicker_map(model: FlickerModel, layout: Layout) -> LevelMap:
    x, y = _grid(layout, 1.05 * model.reach)
    minutes = model.daily_minutes(layout, model.windows(x.ravel(), y.ravel(), SKYLINE_BEARINGS))
    return LevelMap(x, y, minutes.sum(axis=1).reshape(x.shape) / 60)
