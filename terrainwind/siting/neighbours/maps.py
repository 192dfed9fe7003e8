"""Noise and flicker over the land around a farm, and their contours."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from contourpy import contour_generator

from terrainwind._arrays import Array
from terrainwind.siting.neighbours.flicker import FlickerModel
from terrainwind.siting.neighbours.noise import NoiseModel
from terrainwind.terrain.raster import grid_over
from terrainwind.terrain.receptors import Receptors
from terrainwind.turbine.types import Layout

NOISE_LEVELS, FLICKER_LEVELS = (35.0, 40.0, 45.0, 50.0), (8.0, 30.0, 100.0)
"""dB(A), and hours a year."""
NOISE_REACH = 2000.0
"""Metres around the turbines."""
POINTS, MAX_PAIRS = (4000, 25_000), 1e6
"""The range of a map's points. Within it, points times turbines are held to `MAX_PAIRS`."""
HORIZON_BEARINGS = 90


class Contour(NamedTuple):
    level: float
    lines: list[Array]
    """Each in rows of x and y."""


class LevelMap(NamedTuple):
    """Values on a grid, and those of their contours that have any lines."""

    x: Array
    y: Array
    values: Array
    contours: list[Contour]


def noise_map(
    model: NoiseModel, layout: Layout, receptors: Receptors, emitted: Array, limits: Array
) -> LevelMap:
    """Map the dB(A) at the receptors' commonest height, for sound energies `[turbine, octave]`."""
    x, y = _grid(layout, NOISE_REACH)
    heights = np.full(x.size, receptors.usual_height)
    levels = model.levels(layout, x.ravel(), y.ravel(), heights, emitted)
    return _contoured(x, y, levels.reshape(x.shape), NOISE_LEVELS, limits.round(1))


def flicker_map(
    model: FlickerModel, layout: Layout, receptors: Receptors, stops: Iterable[Array]
) -> LevelMap:
    """Map the hours of shadow flicker in a year."""
    x, y = _grid(layout, 1.05 * model.reach)
    minutes = model.daily_minutes(
        layout, model.windows(x.ravel(), y.ravel(), HORIZON_BEARINGS), stops
    )
    hours = minutes.sum(axis=1).reshape(x.shape) / 60
    return _contoured(x, y, hours, FLICKER_LEVELS, receptors.max_flicker_hours)


def _grid(layout: Layout, reach: float) -> tuple[Array, Array]:
    corner = layout.xy.min(axis=0) - reach
    extent = layout.xy.max(axis=0) + reach - corner
    count = np.clip(MAX_PAIRS / layout.size, *POINTS)
    return grid_over(corner, extent, float(np.sqrt(extent.prod() / count)))


def _contoured(
    x: Array, y: Array, values: Array, usual: Iterable[float], limits: Array
) -> LevelMap:
    """Trace contours at the `usual` levels, and at the commonest of the receptors' limits."""
    own, counts = np.unique(limits[np.isfinite(limits) & (limits > 0)], return_counts=True)
    levels = sorted({*usual, *own[np.argsort(-counts, kind="stable")[:1]].tolist()})
    tracer = contour_generator(x, y, values, line_type="Separate")
    contours = (Contour(each, list(map(np.asarray, tracer.lines(each)))) for each in levels)
    return LevelMap(x, y, values, [each for each in contours if each.lines])
