"""The wind resource over a site's picture: means over the whole climate, without wakes."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from terrainwind._arrays import Array
from terrainwind.energy.conditions import SiteConditions, site_conditions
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
    (x, y), climate = site.grid(CELLS), site.climate
    spots = Layout.of(x.ravel(), y.ravel(), site.hub_height)
    speeds, cubes = climate.moments_at(*spots.hubs)
    windy = speeds.any(axis=1)
    blend = site.field.blend(climate.directions[windy])
    speed_up = np.hstack(
        [
            horizontal_speed(site.field.sample(*spots.take(part).hubs, blend))
            for part in blend.portions(spots.size)
        ]
    )
    density = site.assessment and site.assessment.density
    air = density(site.ground(x, y) + site.hub_height) if density else SEA_LEVEL_DENSITY
    diameter = site.diameters[site.layout.hub_height == site.hub_height].max()
    conditions = site_conditions(site.field, climate, spots, np.full(spots.size, diameter))
    return ResourceMaps(
        (speeds[windy] * speed_up).sum(axis=0).reshape(x.shape),
        air / 2 * (cubes[windy] * speed_up**3).sum(axis=0).reshape(x.shape),
        SiteConditions(*(part.reshape(x.shape) for part in conditions)),
    )
