"""The site conditions that decide whether a turbine may stand at a place."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from terrainwind._arrays import Array
from terrainwind.flow.field import BackgroundField, Blend, horizontal_speed, streamwise_deviation
from terrainwind.turbine.types import Layout
from terrainwind.wind.climate import Climate

FOOTING = 15.0
"""Metres from the tower to either side, over which the ground's slope is taken."""


class SiteConditions(NamedTuple):
    """Without wakes. Wind figures are means over the directions, weighted by energy."""

    slope: Array
    inflow_angle: Array
    """Both in degrees. The inflow angle is without its sign."""
    shear: Array
    """The power-law exponent between the lowest and the highest blade tip."""
    turbulence_intensity: Array


def site_conditions(
    field: BackgroundField, climate: Climate, layout: Layout, diameter: Array
) -> SiteConditions:
    """At hub height above the ground, for rotors of `diameter` metres.

    The slope is `atan(|grad(ground)|)`, and the shear `ln(u_top / u_bottom) / ln(h_top / h_bottom)`
    between the blade tips.
    """
    x, y = layout.x, layout.y
    ground = field.terrain.ground
    rise = np.hypot(
        ground(x + FOOTING, y) - ground(x - FOOTING, y),
        ground(x, y + FOOTING) - ground(x, y - FOOTING),
    )
    weight = np.bincount(climate.sectors, climate.frequency * climate.mean_speeds**3)
    blend = field.blend(climate.directions[weight > 0])
    weights = np.broadcast_to(weight[:, None], (len(weight), layout.size))
    if climate.local:
        weights = climate.moments_at(*layout.hubs).cube
    means = [
        _wind_means(field, blend, weights[weight > 0, part], layout.take(part), diameter[part])
        for part in blend.portions(layout.size)
    ]
    return SiteConditions(np.degrees(np.arctan(rise / (2 * FOOTING))), *np.hstack(means))


def _wind_means(
    field: BackgroundField, blend: Blend, weight: Array, layout: Layout, diameter: Array
) -> Array:
    """Inflow angle, shear and turbulence intensity, weighted by `weight` times speed cubed."""
    x, y, hub = layout.hubs
    low, high = hub - diameter / 2, hub + diameter / 2
    flow = field.sample(x, y, hub, blend)
    speed, below, above = (
        np.maximum(horizontal_speed(each), 1e-9)
        for each in (flow, field.sample(x, y, low, blend), field.sample(x, y, high, blend))
    )
    energy = weight * speed**3
    by_direction = (
        np.degrees(np.abs(np.arctan2(flow[..., 2], speed))),
        np.log(above / below) / np.log(high / low),
        streamwise_deviation(flow) / speed,
    )
    return np.array([(part * energy).sum(axis=0) / energy.sum(axis=0) for part in by_direction])
