"""Turbines as a surface, to scale, each facing its own wind."""

from __future__ import annotations

from functools import cache

import numpy as np
import pyvista as pv

from terrainwind.flow.frame import downwind
from terrainwind.view.snapshot import Snapshot


@cache
def _parts() -> tuple[pv.PolyData, pv.PolyData]:
    """A tower of height 1 and a head of diameter 1, with the wind along +x. Both are triangles."""
    tower = pv.Cylinder(center=(0, 0, 0.5), direction=(0, 0, 1), radius=0.025, resolution=10)
    head = [pv.Cylinder(direction=(1, 0, 0), radius=0.03, height=0.16, resolution=8)]
    for angle in np.radians([90, 210, 330]):
        blade = np.array([0, np.cos(angle), np.sin(angle)])
        centre = blade / 4 - [0.06, 0, 0]
        head.append(pv.Cone(center=centre, direction=blade, height=0.5, radius=0.032, resolution=6))
    return tower.triangulate(), pv.merge(head, merge_points=False).triangulate()


def turbines(shot: Snapshot) -> pv.PolyData:
    """Return the turbines' surfaces.

    The point data `turbine` numbers them from 1, in the layout's order.
    """
    site, (tower, head) = shot.site, _parts()
    x, y, hub, diameter = (part[:, None] for part in (*site.layout.hubs, site.diameters))
    east, north = downwind(shot.wind(x, y, hub).direction + site.field.north)
    along, left, _ = np.concatenate([tower.points, head.points]).T[:, None] * diameter
    up = np.hstack([hub * tower.points[:, 2], hub + diameter * head.points[:, 2]])
    points = np.stack(
        [x + along * east - left * north, y + along * north + left * east, site.ground(x, y) + up],
        axis=-1,
    )
    tower_faces, head_faces = (np.array(part.regular_faces, np.int64) for part in (tower, head))
    faces = np.concatenate([tower_faces, head_faces + tower.n_points])
    first = np.arange(len(x))[:, None, None] * up.shape[1]
    surface = pv.PolyData.from_regular_faces(points.reshape(-1, 3), (faces + first).reshape(-1, 3))
    surface["turbine"] = np.repeat(np.arange(1, len(x) + 1), up.shape[1])
    return surface
