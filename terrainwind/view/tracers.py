"""Paths of air through the flow: streamlines, and particles that gusts scatter."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from terrainwind._arrays import Array
from terrainwind.flow.frame import downwind
from terrainwind.view.site import Site
from terrainwind.view.snapshot import Snapshot
from terrainwind.wakes.cloud import CROSSWIND_GUST, GUST_MEMORY

LOWEST = 3.0
"""Metres above ground. The mesh's floor is smoother than the DEM, so paths are held above it."""
STREAMLINES = 28
STEPS_ACROSS = 110
"""In which the undisturbed wind crosses the picture."""
MOST_WAKE_PARTICLES = 6000
WAKE_PARTICLES_PER_TURBINE = 150
WAKE_LENGTH = 14.0
"""Rotor diameters."""


class Paths(NamedTuple):
    """All `[step, path]`, at equal steps of time."""

    x: Array
    y: Array
    height: Array
    shown: Array
    """False once a path has left the picture."""


def trace(
    shot: Snapshot,
    start: Array,
    length: float,
    steps: int,
    random: np.random.Generator | None = None,
) -> Paths:
    """From rows of x, y and height, for as long as the typical wind takes to go `length`.

    With `random`, each path carries a gust that it slowly forgets, as in the particle wakes.
    """
    site, count = shot.site, len(start)
    seconds = length / shot.typical_speed / steps
    east, north = downwind(shot.frame.direction)
    crosswind = np.array([[-north, east, 0], [0, 0, 1]])
    gust = random.standard_normal((count, 2)) if random else np.zeros((count, 2))

    def moved(points: Array, step: Array) -> Array:
        x, y = (points[:, :2] + step[:, :2]).T
        rise = step[:, 2] + site.ground(*points[:, :2].T) - site.ground(x, y)
        return np.column_stack([x, y, np.maximum(points[:, 2] + rise, LOWEST)])

    points = [start]
    for _ in range(steps):
        halfway = moved(points[-1], seconds / 2 * shot.velocity(*points[-1].T)[:, :3])
        velocity = shot.velocity(*halfway.T)
        velocity[:, :3] += CROSSWIND_GUST * velocity[:, 3:] * (gust @ crosswind)
        points.append(moved(points[-1], seconds * velocity[:, :3]))
        if random:
            kept = np.exp(-seconds * velocity[:, 3:] / (GUST_MEMORY * site.hub_height))
            gust = kept * gust + np.sqrt(1 - kept**2) * random.standard_normal(gust.shape)
    x, y, height = np.moveaxis(np.array(points), -1, 0)
    return Paths(x, y, height, np.logical_and.accumulate(site.shows(x, y)))


def streamlines(shot: Snapshot, height: float) -> Paths:
    """Evenly spread across the wind, where it enters the picture."""
    site, frame = shot.site, shot.frame
    across = frame.from_map(*site.corners.T)[1]
    offsets = np.linspace(across.min(), across.max(), STREAMLINES + 2)[1:-1]
    x, y = frame.to_map(chord(shot, frame.direction, offsets)[0] + 0.01, offsets)
    start = np.column_stack([x, y, np.full(len(x), height)])
    slowness = shot.typical_speed / max(float(shot.wind(x, y, height).speed.mean()), 1e-6)
    length = 1.5 * slowness * math.hypot(*site.extent)
    return trace(shot, start, length, round(1.5 * STEPS_ACROSS))


def chord(shot: Snapshot, direction: float, offsets: Array) -> tuple[Array, Array]:
    """Where lines along a wind, `offsets` left of the middle, enter and leave the picture."""
    east, north = downwind(direction)
    course, half = np.array([east, north]), shot.site.extent / 2
    course = np.where(np.abs(course) < 1e-12, 1e-12, course)
    nearest = offsets[:, None] * np.array([-north, east])
    edges = np.array([(-half - nearest) / course, (half - nearest) / course])
    return edges.min(axis=0).max(axis=1), edges.max(axis=0).min(axis=1)


def _drift_length(site: Site) -> float:
    """One for all particles, so that they keep one clock in an animation."""
    return WAKE_LENGTH * site.diameters.mean() if site.layout.size else site.extent.max() / 4


def drifters(shot: Snapshot, height: float, count: int, steps: int) -> Paths:
    """From all over the picture, so that the lee of a hill has its share."""
    site, random = shot.site, np.random.default_rng(0)
    places = site.corners[0] + site.extent * random.random((count, 2))
    start = np.column_stack([places, np.full(count, height)])
    return trace(shot, start, _drift_length(site), steps)


def wake_particles(shot: Snapshot, steps: int) -> Paths:
    """Shed evenly over each rotor's disc."""
    site, random = shot.site, np.random.default_rng(0)
    each = int(np.clip(MOST_WAKE_PARTICLES // site.layout.size, 4, WAKE_PARTICLES_PER_TURBINE))
    x, y, hub, diameter = (np.repeat(part, each) for part in (*site.layout[:3], site.diameters))
    radius = diameter / 2 * np.sqrt(random.random(len(x)))
    angle = random.uniform(0, 2 * np.pi, len(x))
    east, north = downwind(shot.frame.direction)
    left, up = radius * np.cos(angle), radius * np.sin(angle)
    start = np.column_stack([x - left * north, y + left * east, hub + up])
    return trace(shot, start, _drift_length(site), steps, random)
