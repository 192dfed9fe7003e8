"""Terrain, streamlines, wakes and turbines as PyVista datasets, in the case's coordinates."""

from __future__ import annotations

from typing import Any

import numpy as np
import pyvista as pv

from terrainwind._arrays import Array
from terrainwind.flow.frame import WindFrame, downwind
from terrainwind.flow.gridded import WindGrid
from terrainwind.view.snapshot import Snapshot

SPEED = "speed"
DEFICIT = "wake deficit"


def terrain(shot: Snapshot, cells: int = 300) -> Any:
    """The ground, carrying the wind speed at hub height above it."""
    x, y = shot.grid(cells)
    surface = pv.StructuredGrid(x, y, shot.ground(x, y))
    surface[SPEED] = shot.wind(x, y, shot.hub_height).speed.ravel("F")
    return surface


def wakes(shot: Snapshot, cells: int = 150, levels: int = 20) -> Any:
    """A terrain-following volume of the wake deficit."""
    x, y = (part[..., None] for part in shot.grid(cells))
    ground = shot.ground(x, y)
    # Behind a ridge a wake stays aloft while the ground falls away.
    top = (shot.layout.hub_height + shot.diameters).max() + min(np.ptp(ground) / 3, 200)
    x, y, height = (part.copy() for part in np.broadcast_arrays(x, y, np.linspace(2, top, levels)))
    volume = pv.StructuredGrid(x, y, ground + height)
    volume[DEFICIT] = shot.deficit(x, y, height).ravel("F")
    return volume


def streamlines(shot: Snapshot, count: int = 26, steps: int = 260) -> Any:
    """Lines that enter the picture at hub height."""
    edge_x, edge_y = shot.grid(1)
    low, high = np.array([edge_x.min(), edge_y.min()]), np.array([edge_x.max(), edge_y.max()])
    north = shot.assessment.around.field.north
    reach = float(np.hypot(*(high - low))) / 2
    frame = WindFrame((low[0] + high[0]) / 2, (low[1] + high[1]) / 2, shot.direction + north)
    x, y = frame.to_map(np.full(count, -reach), np.linspace(-reach, reach, count))
    height, step = np.full(count, shot.hub_height), 2.2 * reach / steps
    paths: list[list[Array]] = [[] for _ in range(count)]
    for _ in range(steps):
        inside = (x >= low[0]) & (x <= high[0]) & (y >= low[1]) & (y <= high[1])
        x_in, y_in = np.clip(x, low[0], high[0]), np.clip(y, low[1], high[1])
        ground, wind = shot.ground(x_in, y_in), shot.wind(x_in, y_in, height)
        for line in inside.nonzero()[0]:
            paths[line].append(np.array([x[line], y[line], ground[line] + height[line]]))
        east, towards_north = downwind(np.where(inside, wind.direction + north, frame.direction))
        climb = np.radians(wind.inflow_angle)
        x, y = x + step * np.cos(climb) * east, y + step * np.cos(climb) * towards_north
        moved = ground + height + step * np.sin(climb) - shot.ground(x, y)
        height = np.where(inside, np.clip(moved, 3, 400), height)
    return pv.merge([pv.lines_from_points(np.array(path)) for path in paths if len(path) > 1])


def turbines(shot: Snapshot) -> Any:
    """To scale, each facing its own wind."""
    layout = shot.layout
    facing = shot.wind(*layout[:3]).direction + shot.assessment.around.field.north
    parts = []
    for x, y, hub, ground, size, direction in zip(
        *layout[:3], shot.ground(layout.x, layout.y), shot.diameters, facing, strict=True
    ):
        axis = np.array([*downwind(direction), 0.0])
        top, sideways = np.array([x, y, ground + hub]), np.cross(axis, [0, 0, 1])
        parts.append(
            pv.Cylinder(
                center=top - [0, 0, hub / 2],
                direction=(0, 0, 1),
                radius=0.025 * size,
                height=hub,
                resolution=12,
            )
        )
        parts.append(
            pv.Cylinder(
                center=top, direction=axis, radius=0.03 * size, height=0.16 * size, resolution=12
            )
        )
        for angle in np.radians([90, 210, 330]):
            blade = np.cos(angle) * sideways + np.array([0, 0, np.sin(angle)])
            centre = top - 0.07 * size * axis + blade * size / 4
            parts.append(
                pv.Cone(
                    center=centre,
                    direction=blade,
                    height=size / 2,
                    radius=0.03 * size,
                    resolution=8,
                )
            )
    return pv.merge(parts, merge_points=False)


def flow_volume(grid: WindGrid, speed: float, shot: Snapshot | None, crs: str | None) -> Any:
    """The grid's first direction at a reference speed, with the wakes of `shot` if there is one."""
    x, y, height = np.meshgrid(grid.x, grid.y, grid.heights, indexing="ij")
    volume: Any = pv.StructuredGrid(x, y, grid.elevation[..., None] + height)
    horizontal, climb = speed * grid.speed_up[..., 0], grid.inflow_angle[..., 0]
    course = *downwind(grid.directions[0] + grid.turning[..., 0]), np.tan(np.radians(climb))
    volume["velocity"] = np.column_stack([(horizontal * part).ravel("F") for part in course])
    scalars = {
        SPEED: horizontal,
        "inflow angle": climb,
        "turbulence intensity": grid.turbulence_intensity[..., 0],
        "height": height,
    }
    for name, values in (scalars | ({DEFICIT: shot.deficit(x, y, height)} if shot else {})).items():
        volume[name] = values.ravel("F")
    volume.field_data.update(
        {"grid direction": grid.directions[:1], "reference speed": [speed], "crs": [crs or "none"]}
    )
    return volume
