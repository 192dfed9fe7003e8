"""Paths of air through the flow: streamlines, and particles that gusts scatter."""

import math
from typing import NamedTuple

import numpy as np

from terrainwind._arrays import Array
from terrainwind.flow.field import LATERAL_PER_STREAMWISE, UPWARD_PER_STREAMWISE
from terrainwind.flow.mesh import downwind
from terrainwind.view.site import FlowCase, SiteView
from terrainwind.wakes.cloud import GUST_MEMORY

LOWEST = 3.0
"""Metres above ground. The mesh's floor is smoother than the DEM, so paths are held above it."""
STREAMLINES = 28
STEPS_ACROSS = 90
"""The time steps in which the undisturbed wind crosses the picture."""
MAX_WAKE_PARTICLES = 6000
WAKE_PARTICLES_PER_TURBINE = 150
WAKE_LENGTH = 14.0
"""Rotor diameters."""


class Paths(NamedTuple):
    """The positions of particles at equal steps of time, each `[step, path]`."""

    x: Array
    y: Array
    height: Array
    shown: Array
    """False once a path has left the picture."""


def trace(
    flow_case: FlowCase,
    start: Array,
    length: float,
    steps: int,
    random: np.random.Generator | None = None,
) -> Paths:
    """Follow the flow from rows of x, y and height, while the typical wind goes `length` metres.

    With `random`, each path carries a gust that it slowly forgets, as in the particle wakes.
    """
    site, count = flow_case.site, len(start)
    seconds = length / flow_case.typical_speed / steps
    east, north = downwind(flow_case.frame.direction)
    crosswind = np.array([[-north, east, 0], [0, 0, 1]])
    crosswind *= [[LATERAL_PER_STREAMWISE], [UPWARD_PER_STREAMWISE]]
    gust = random.standard_normal((count, 2)) if random else np.zeros((count, 2))

    points, ground, before = [start], site.ground(*start[:, :2].T), None
    for _ in range(steps):
        velocity = flow_case.velocity(*points[-1].T)
        mean = velocity[:, :3]
        # Adams-Bashforth: second order for one look-up per step.
        ahead, before = mean if before is None else 1.5 * mean - 0.5 * before, mean
        step = seconds * (ahead + velocity[:, 3:] * (gust @ crosswind))
        x, y, elevation = (points[-1] + step).T
        elevation, ground = elevation + ground, site.ground(x, y)
        points.append(np.column_stack([x, y, np.maximum(elevation - ground, LOWEST)]))
        if random:
            correlation = np.exp(-seconds * velocity[:, 3:] / (GUST_MEMORY * site.hub_height))
            fresh = random.standard_normal(gust.shape)
            gust = correlation * gust + np.sqrt(1 - correlation**2) * fresh
    x, y, height = np.moveaxis(np.array(points), -1, 0)
    return Paths(x, y, height, np.logical_and.accumulate(site.shows(x, y)))


def streamlines(flow_case: FlowCase, height: float) -> Paths:
    """Trace streamlines that enter the picture at one height, evenly spread across the wind."""
    site, frame = flow_case.site, flow_case.frame
    _, across = frame.from_map(*site.corners.T)
    offsets = np.linspace(across.min(), across.max(), STREAMLINES + 2)[1:-1]
    entry, _ = chord(flow_case, frame.direction, offsets)
    x, y = frame.to_map(entry + 0.01, offsets)
    start = np.column_stack([x, y, np.full(len(x), height)])
    slowness = flow_case.typical_speed / max(float(flow_case.wind(x, y, height).speed.mean()), 1e-6)
    length = 1.5 * slowness * math.hypot(*site.extent)
    return trace(flow_case, start, length, round(1.5 * STEPS_ACROSS))


def chord(flow_case: FlowCase, direction: float, offsets: Array) -> tuple[Array, Array]:
    """Return where lines along a wind, `offsets` left of the middle, enter and leave the view."""
    east, north = downwind(direction)
    course, half = np.array([east, north]), flow_case.site.extent / 2
    course = np.where(np.abs(course) < 1e-12, 1e-12, course)
    nearest = offsets[:, None] * np.array([-north, east])
    edges = np.array([(-half - nearest) / course, (half - nearest) / course])
    return edges.min(axis=0).max(axis=1), edges.max(axis=0).min(axis=1)


def _drift_length(site: SiteView) -> float:
    """Return one length for all particles, so that they keep one clock in an animation."""
    return WAKE_LENGTH * site.diameters.mean() if site.layout.size else site.extent.max() / 4


def ambient_particles(flow_case: FlowCase, height: float, count: int, steps: int) -> Paths:
    """Trace particles from all over the picture, so that the lee of a hill has its share."""
    site, random = flow_case.site, np.random.default_rng(0)
    places = site.corners[0] + site.extent * random.random((count, 2))
    start = np.column_stack([places, np.full(count, height)])
    return trace(flow_case, start, _drift_length(site), steps)


def wake_particles(flow_case: FlowCase, steps: int) -> Paths:
    """Trace particles that start evenly over each rotor's disc."""
    site, random = flow_case.site, np.random.default_rng(0)
    each = int(np.clip(MAX_WAKE_PARTICLES // site.layout.size, 4, WAKE_PARTICLES_PER_TURBINE))
    x, y, hub, diameter = (np.repeat(part, each) for part in (*site.layout.hubs, site.diameters))
    radius = diameter / 2 * np.sqrt(random.random(len(x)))
    angle = random.uniform(0, 2 * np.pi, len(x))
    east, north = downwind(flow_case.frame.direction)
    left, up = radius * np.cos(angle), radius * np.sin(angle)
    start = np.column_stack([x - left * north, y + left * east, hub + up])
    return trace(flow_case, start, _drift_length(site), steps, random)
