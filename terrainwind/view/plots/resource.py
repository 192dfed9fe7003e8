"""The wind resource over a site's picture: means over the whole climate, without wakes."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from terrainwind._arrays import Array
from terrainwind.energy.conditions import SiteConditions, sector_blend, site_conditions
from terrainwind.flow.field import horizontal_speed
from terrainwind.turbine.types import Layout
from terrainwind.view.site import PicturedSite
from terrainwind.wind.air import SEA_LEVEL_DENSITY

CELLS = 200


class ResourceMaps(NamedTuple):
    """On the site's grid, at its commonest hub height."""

    mean_speed: Array
    power_density: Array
    """W/m2, at the case's air density."""
    conditions: SiteConditions


def resource_of(site: PicturedSite) -> ResourceMaps:
    (x, y), climate = site.grid(CELLS), site.whole_climate
    positions = Layout.of(x.ravel(), y.ravel(), site.hub_height)
    speeds, cubes = climate.moments_at(*positions.hubs)
    step = site.assessment.conditions_step if site.assessment else 360.0
    blend, groups = sector_blend(site.field, climate, np.flatnonzero(speeds.any(axis=1)), step)
    mean_speed, mean_cube = np.zeros((2, positions.size))
    for part in blend.portions(positions.size):
        speed_up = horizontal_speed(site.field.sample(*positions.take(part).hubs, blend))
        mean_speed[part] = (speeds[groups, part] * speed_up).sum(axis=0)
        mean_cube[part] = (cubes[groups, part] * speed_up**3).sum(axis=0)
    parts = climate.parts_per_sector(step)
    density = site.assessment and site.assessment.density
    air = density(site.ground(x, y) + site.hub_height) if density else SEA_LEVEL_DENSITY
    diameter = site.diameters[site.layout.hub_height == site.hub_height].max()
    conditions = site_conditions(
        site.field, climate, positions, np.full(positions.size, diameter), step
    )
    return ResourceMaps(
        mean_speed.reshape(x.shape) / parts,
        air / 2 * mean_cube.reshape(x.shape) / parts,
        SiteConditions(*(part.reshape(x.shape) for part in conditions)),
    )
