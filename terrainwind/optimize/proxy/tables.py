"""The proxy's tables of the free wind, the power and the wakes."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from terrainwind._arrays import Array
from terrainwind.energy.farm import EnergyModel
from terrainwind.energy.sweep import LocalWind
from terrainwind.flow.field import BackgroundField, horizontal_speed
from terrainwind.flow.flat import FlatFlow
from terrainwind.flow.inflow import Inflow
from terrainwind.optimize.problem import Problem
from terrainwind.terrain.raster import grid_over
from terrainwind.terrain.surface import Terrain
from terrainwind.turbine.lookup import power_and_thrust
from terrainwind.turbine.types import Layout
from terrainwind.wakes import laws
from terrainwind.wakes.model import wake_model
from terrainwind.wakes.straight import JensenWakes, StraightWakes
from terrainwind.wind.climate import Bins

POWER_STEPS = 512  # per unit of speed-up
DISTANCE_STEPS = 2048
ANGLE_STEPS = 2048
GAUSSIAN_REACH = 4.0
MAX_RESOURCE_VALUES = 2e7
MIN_CELLS = 60
"""Across a site whose masts make its positions differ, even where the ground is flat."""
NEIGHBOURS = 200
"""In a larger farm a turbine reckons with about so many, so that a move's cost stops growing.

Far wakes add up: with 50, annealing 200 turbines on 15 km of hills ends 0.16% worse.
"""
FAINTEST_WAKE = 1e-4
NEAREST_HORIZON = 20.0  # rotor diameters
MAX_DEFLECTION = 0.5
"""Wind that is turned further is that of an eddy, which a wake bridges."""


class FreeWindGrid(NamedTuple):
    speed_up: Array
    """`[option, i, j, direction]`, with the effect of air density."""
    x0: float
    y0: float
    per_metre: float
    power: Array
    """`[type, direction, speed-up]`: mean kW, weighted by the direction's probability."""
    factor: Array
    """Like `speed_up`: the true gross power over that table's. Empty where the table is true."""
    deflection: Array
    """Like `speed_up`: metres to the left per metre downwind. Empty where wakes run straight."""


class DirectionIndex(NamedTuple):
    """The directions in the order of the angle that they blow towards."""

    east: Array
    north: Array
    first: Array
    """By step of angle over three turns: how many directions, counted on, come before it."""


class ProxyWakes(NamedTuple):
    exponent: float  # the exponent of the sum of wakes
    pressure: laws.PressureExponents
    overlap: int
    """A Jensen rule from `laws`, or -1 for a Gaussian profile."""
    cone: Array
    """`[option, 3]`, for Jensen: the deficit, the starting radius, and the growth."""
    profile: Array
    """`[source type, target type, distance, 2]`: a Gaussian's peak, and 1 / (2 variance)."""
    half_angle: Array
    """By distance: how far off the wind's axis any wake still reaches."""
    per_metre: float
    horizon: float
    """Metres, beyond which turbines ignore each other."""


def direction_index(model: EnergyModel) -> tuple[DirectionIndex, Array]:
    """Sort the directions by angle. Also returns which of the model's each of them is."""
    angle = np.arctan2(model.wakes.north, model.wakes.east) % (2 * np.pi)
    order = np.argsort(angle)
    turns = (angle[order] + 2 * np.pi * np.arange(3)[:, None]).ravel()
    first = np.searchsorted(turns, np.arange(3 * ANGLE_STEPS + 1) * 2 * np.pi / ANGLE_STEPS)
    return DirectionIndex(model.wakes.east[order], model.wakes.north[order], first), order


def free_wind_grid(
    problem: Problem, model: EnergyModel, options: Layout, order: Array
) -> FreeWindGrid:
    """Sample the free wind over the site for each option, with the directions in this `order`."""
    (west, south, _, _), extent = problem.constraints.bounds, problem.constraints.extent
    finest = min(flow.resolution for flow in model.field.flows) / 2
    if model.bins.local or problem.power_weight:
        finest = min(finest, extent.max() / MIN_CELLS)
    affordable = math.sqrt(extent.prod() * options.size * len(order) / MAX_RESOURCE_VALUES)
    cell = float(np.clip(finest, affordable, extent.max()))
    x, y = grid_over((west, south), extent, cell)
    shape = *x.shape, len(order)
    is_straight = model.field.is_uniform or isinstance(model.wakes, StraightWakes)
    speed_up = np.empty((options.size, *shape), np.float32)
    factor = np.ones((options.size if model.has_power_factors else 0, *shape), np.float32)
    deflection = np.empty((0 if is_straight else options.size, *shape), np.float32)
    for option, (height, kind) in enumerate(zip(options.hub_height, options.kind, strict=True)):
        nodes = Layout.of(x.ravel(), y.ravel(), height, kind)
        for part in model.blend.chunks(nodes.size):
            flow = model.field.sample(*nodes.take(part).hubs, model.blend)
            wind = model.local_wind_with(nodes.take(part), horizontal_speed(flow))
            speed_up[option].reshape(x.size, -1)[part] = (wind.speed_up * wind.speed_factor)[
                order
            ].T
            if model.has_power_factors:
                factor[option].reshape(x.size, -1)[part] = _power_factor(model, wind)[order].T
            if not is_straight:
                left = (flow[..., 1] / np.maximum(flow[..., 0], 1e-9)).clip(
                    -MAX_DEFLECTION, MAX_DEFLECTION
                )
                deflection[option].reshape(x.size, -1)[part] = left[order].T
    # By the final figures' fine speeds, so that no ripple from coarse ones is there to exploit.
    steps = np.arange(math.ceil(1.3 * speed_up.max() * POWER_STEPS) + 2) / POWER_STEPS
    power = np.ascontiguousarray(problem.assessment.power_table(steps)[:, order])
    return FreeWindGrid(speed_up, west, south, 1 / cell, power, factor, deflection)


def _power_factor(model: EnergyModel, wind: LocalWind) -> Array:
    """Return what its climate, weight and stall do to the power of each `[direction, position]`."""
    ones = np.ones(len(wind.kind))
    plain = LocalWind.of_one_climate(
        wind.speed_up, wind.diameter, wind.kind, wind.speed_factor, ones
    )
    own, usual = model.free_power(wind), model.free_power(plain)
    return np.divide(own, usual, out=np.ones_like(own), where=usual > 0)


def fitted_wakes(
    problem: Problem, model: EnergyModel, options: Layout, start: Layout
) -> ProxyWakes:
    """Tabulate the wakes at the thrust and the turbulence that matter most for a layout."""
    rules, heights, kinds = problem.constraints, options.hub_height, options.kind
    span = 1.01 * float(np.hypot(*np.ptp(model.wakes.setup.outline, axis=0)))
    distances = np.linspace(0, span, DISTANCE_STEPS + 1)
    speeds = [_typical_speed(model, kind, start) for kind in range(len(model.types))]
    cone = np.zeros((len(kinds), 3))
    profile = np.zeros((len(speeds), len(speeds), len(distances), 2))
    if isinstance(model.wakes, JensenWakes):
        law, overlap = model.wakes.law, model.wakes.law.overlap
        sources = Layout.of(start.x[0], start.y[0], heights, kinds)
        cone[:, 2] = model.wakes.wake_widths(sources).growth
        for option, kind in enumerate(kinds):
            _, thrust = power_and_thrust(model.conditions.curves, kind, speeds[kind], 1.0)
            radius = rules.diameters[kind] / 2
            if law.form == laws.EXPANDED_JENSEN:
                radius = laws.expanded_radius(radius, thrust)
            cone[option, :2] = laws.expanded_deficit(thrust), radius
        reach = cone[:, 1].max() + rules.diameters.max() / 2 + cone[:, 2].max() * distances
    else:
        overlap = -1
        intensity = float(problem.assessment.site_conditions(start).turbulence_intensity.mean())
        for s, t in np.ndindex(profile.shape[:2]):
            profile[s, t] = _gaussian_fit(model, intensity, s, t, speeds[s], distances)
        peak, sharpness = profile[..., 0].max(axis=(0, 1)), profile[..., 1].min(axis=(0, 1))
        decay = np.clip(np.log(peak / FAINTEST_WAKE), 1, GAUSSIAN_REACH**2 / 2)
        reach = np.sqrt(decay / sharpness)
    half_angle = np.arcsin(np.minimum(reach / np.maximum(distances, 1e-9), 1))
    horizon = span
    if (count := rules.built.size + start.size) > NEIGHBOURS:
        holding = math.sqrt(NEIGHBOURS * rules.region.area / (math.pi * count))
        horizon = max(holding, NEAREST_HORIZON * rules.diameters.max())
    pressure = laws.PressureExponents() if model.field.is_uniform else model.wakes.pressure
    law, per_metre = model.wakes.law, DISTANCE_STEPS / span
    # Squares stand for the faster mixing behind waked rotors, which the proxy has no state for.
    exponent = laws.SQUARES if law.form == laws.PARTICLE else law.exponent
    return ProxyWakes(exponent, pressure, overlap, cone, profile, half_angle, per_metre, horizon)


def _typical_speed(model: EnergyModel, kind: int, start: Layout) -> float:
    """Return the median hub speed, weighted by how much power a small deficit costs there."""
    speeds = (model.bins.speeds * model.local_wind(start).speed_up.mean(axis=1)[:, None]).ravel()
    curves, order = model.conditions.curves, np.argsort(speeds)

    def power(speed: float) -> float:
        return power_and_thrust(curves, kind, speed, 1.0)[0]

    lost = [power(speed) - power(0.9 * speed) for speed in speeds[order]]
    weight = np.cumsum((np.maximum(lost, 0) + 1e-9) * model.bins.probability.ravel()[order])
    return float(speeds[order][np.searchsorted(weight, weight[-1] / 2)])


def _gaussian_fit(
    model: EnergyModel, intensity: float, source: int, target: int, speed: float, distances: Array
) -> Array:
    """Fit a Gaussian's peak and width by distance to the real deficits on and off the axis."""
    setup, diameter = model.wakes.setup, model.types[source].diameter
    height = max(model.types[source].hub_heights)
    intensity = setup.settings.turbulence_intensity or intensity
    settings = replace(setup.settings, turbulence_intensity=intensity)
    even = BackgroundField(Terrain.flat(0.03), [FlatFlow(Inflow(height, 0.0), 0.03)])
    along = np.geomspace(diameter / 2, max(distances[-1], diameter), 160)
    outline = np.array([[0, -diameter], [along[-1], diameter]])
    flat = replace(setup, field=even, outline=outline, settings=settings)
    bins = Bins(np.array([270.0]), np.array([[speed]]), np.ones((1, 1)), np.zeros(1, int))
    turbine = Layout.of(0, 0, height, source)
    farm = EnergyModel(wake_model(flat, bins.directions), bins).farm(turbine)
    aside = np.sqrt(diameter**2 / 3 + (0.02 * along) ** 2)
    x, y = np.tile(along, 2), np.concatenate([0 * aside, aside])
    speed_ratio = farm.speed_ratio_at(x, y, np.full(len(x), height), target)
    on_axis, off_axis = np.maximum(1 - speed_ratio.reshape(2, -1), 1e-9)
    sharpness = np.maximum(np.log(on_axis / off_axis), 0.02) / aside**2
    at = np.log(np.maximum(distances, along[0]))
    logarithms = [np.interp(at, np.log(along), np.log(part)) for part in (on_axis, sharpness)]
    return np.exp(np.column_stack(logarithms))
