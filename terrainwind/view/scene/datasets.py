"""The layers of a scene as PyVista datasets, in the case's coordinates and in double precision."""

import errno
import math
import os
import warnings
from collections.abc import Iterable, Sequence
from functools import cache
from pathlib import Path

import numpy as np
import pyvista as pv
import shapely
from shapely.geometry.base import BaseGeometry

from terrainwind._arrays import Array
from terrainwind.flow.mesh import Mesh, WindFrame, downwind
from terrainwind.view.options import CABLE_COLOUR, RECEPTOR_COLOUR, ROAD_COLOUR
from terrainwind.view.quantities import DEFICIT, sample
from terrainwind.view.scene import tracers
from terrainwind.view.site import FlowCase, SiteView
from terrainwind.wind.grid import WindGrid

CELLS = 200
"""Along the longer side of the picture."""
WAKE_LEVELS = (5.0, 15.0)
"""Per cent of the speed, lost within the outer and the inner surface of a wake."""
WAKE_CELLS_PER_DIAMETER, WAKE_CELLS = 3, (150, 260)
WAKE_LAYERS = 18
PARTICLE_STEPS = 48
FAINTEST_PARTICLE = 1.0
"""Per cent of deficit, below which a wake's particle is left out."""

LINE_COLOURS = {
    "Roads": ROAD_COLOUR,
    "Cables": CABLE_COLOUR,
    "Receptors": RECEPTOR_COLOUR,
    "Noise contours": "#80d0ff",
    "Flicker contours": "#f0f0c0",
}
SITING_LAYERS = {
    "works": ("Roads", "Cables"),
    "receptors": ("Receptors",),
    "contours": ("Noise contours", "Flicker contours"),
}
_HOUSE = np.array([[-1, 0], [1, 0], [1, 1.2], [0, 2], [-1, 1.2], [-1, 0]])
"""The outline of a receptor, across and up in the picture's cells."""


def terrain(site: SiteView) -> pv.StructuredGrid:
    x, y = site.grid(CELLS)
    ground = pv.StructuredGrid(x, y, site.ground(x, y))
    ground["elevation"] = ground.points[:, 2]
    return ground


def _coloured(
    flow_case: FlowCase, quantity: str, x: Array, y: Array, height: Array | float
) -> pv.StructuredGrid:
    x, y, height = (np.array(part, float) for part in np.broadcast_arrays(x, y, height))
    grid = pv.StructuredGrid(x, y, flow_case.site.ground(x, y) + height)
    grid["height"] = height.ravel("F")
    grid[quantity] = sample(flow_case, quantity, x, y, height).ravel("F")
    grid.set_active_scalars(quantity)
    return grid


def surface(flow_case: FlowCase, quantity: str, height: float) -> pv.StructuredGrid:
    """Return a quantity on a sheet at one height above the ground."""
    return _coloured(flow_case, quantity, *flow_case.site.grid(CELLS), height)


def vertical_slice(
    flow_case: FlowCase, quantity: str, offset: float, angle: float
) -> pv.StructuredGrid:
    """Return a quantity on a vertical plane, turned `angle` degrees clockwise from the wind.

    `offset` is -1 at the right edge of the picture, and 1 at the left.
    """
    site = flow_case.site
    frame = WindFrame(
        flow_case.frame.origin_x, flow_case.frame.origin_y, flow_case.frame.direction + angle
    )
    _, corners_across = frame.from_map(*site.corners.T)
    across = np.array([0.98 * offset * corners_across.max()])
    (first,), (last,) = tracers.chord(flow_case, frame.direction, across)
    x, y = frame.to_map(np.linspace(first, last, 2 * CELLS), across)
    heights = tracers.LOWEST + site.ceiling * np.linspace(0, 1, 60) ** 1.5
    return _coloured(flow_case, quantity, x[:, None], y[:, None], heights)


def wakes(flow_case: FlowCase) -> pv.PolyData:
    """Return the surfaces at which the deficit is one of the `WAKE_LEVELS`."""
    site = flow_case.site
    cells = math.ceil(WAKE_CELLS_PER_DIAMETER * site.extent.max() / site.diameters.min())
    x, y = site.grid(int(np.clip(cells, *WAKE_CELLS)))
    # Behind a ridge a wake stays aloft while the ground falls away.
    top = site.highest_tip + site.diameters.max() + min(site.relief / 2, 250)
    heights = 1 + top * np.linspace(0, 1, WAKE_LAYERS) ** 1.3
    volume = _coloured(flow_case, DEFICIT, x[..., None], y[..., None], heights)
    if not (surfaces := volume.contour(list(WAKE_LEVELS), DEFICIT)).n_points:
        return surfaces
    # Smoothed without shrinking, as the sharp edge of a Jensen wake would show the grid.
    return surfaces.smooth_taubin(n_iter=12, pass_band=0.05, normalize_coordinates=True)


def lines(pieces: Sequence[Array]) -> pv.PolyData:
    """Return one polyline through each array of points."""
    pieces = [piece for piece in pieces if len(piece) > 1]
    if not pieces:
        return pv.PolyData()
    offsets = np.cumsum([0, *map(len, pieces)])
    cells = pv.CellArray.from_arrays(offsets, np.arange(offsets[-1]), deep=True)
    return pv.PolyData(np.concatenate(pieces), lines=cells)


def streamline_points(flow_case: FlowCase, height: float) -> list[Array]:
    paths = tracers.streamlines(flow_case, height)
    points = flow_case.site.points(paths.x, paths.y, paths.height)
    return [points[shown, number] for number, shown in enumerate(paths.shown.T)]


def wake_paths(flow_case: FlowCase) -> tuple[tracers.Paths, Array]:
    """Return particles that show while the wake model has a deficit, and that deficit in %."""
    paths = tracers.wake_particles(flow_case, PARTICLE_STEPS)
    deficit = np.zeros(paths.x.shape)
    deficit[paths.shown] = 100 * flow_case.deficit(
        *(part[paths.shown] for part in (paths.x, paths.y, paths.height))
    )
    return paths._replace(shown=deficit > FAINTEST_PARTICLE), deficit


def particles(flow_case: FlowCase) -> pv.PolyData:
    paths, deficit = wake_paths(flow_case)
    # A few steps of each path, or the dots would join up into lines.
    shown = paths.shown & (np.random.default_rng(0).random(deficit.shape) < 0.12)
    if not shown.any():
        return pv.PolyData()
    cloud = pv.PolyData(flow_case.site.points(paths.x, paths.y, paths.height)[shown])
    cloud[DEFICIT] = deficit[shown]
    return cloud


def boundary_points(site: SiteView) -> list[Array]:
    """Return the edges of the allowed region, laid on the ground."""
    return _draped(site, shapely.get_rings(shapely.get_parts(site.region)))


def _draped(site: SiteView, lines: Iterable[BaseGeometry]) -> list[Array]:
    """Lay lines just above the ground, with a point in each cell of the picture."""
    step = site.extent.max() / CELLS
    plans = (shapely.get_coordinates(line.segmentize(step)) for line in lines)
    return [site.points(x, y, step / 4) for x, y in map(np.transpose, plans)]


def mesh_lines(site: SiteView, mesh: Mesh | None) -> pv.PolyData:
    """Return the solver's cells in the picture: on the ground, and on a plane along the wind."""
    if mesh is None:
        return pv.PolyData()
    points = mesh.vertices()
    x, y = mesh.frame.to_map(points[..., 0], points[..., 1])
    above = points[..., 2] - points[..., :1, 2]
    # On the DEM, which would otherwise hide the smoother floor wherever it is the higher.
    points = np.stack([x, y, site.ground(x, y) + above + site.extent.max() / CELLS / 4], axis=-1)
    middle, low = mesh.shape.across // 2, above.mean(axis=(0, 1)) < 1.5 * site.ceiling
    floor, plane = points[:, :, 0], points[:, middle][:, low]
    rows = *floor, *floor.swapaxes(0, 1), *plane, *plane.swapaxes(0, 1)
    return lines([row[site.shows(row[:, 0], row[:, 1])] for row in rows])


@cache
def _unit_turbine() -> tuple[pv.PolyData, pv.PolyData]:
    """Return the triangles of a tower of height 1 and a rotor of diameter 1, in a wind along +x."""
    tower = pv.Cylinder(center=(0, 0, 0.5), direction=(0, 0, 1), radius=0.025, resolution=10)
    head = [pv.Cylinder(direction=(1, 0, 0), radius=0.03, height=0.16, resolution=8)]
    for angle in np.radians([90, 210, 330]):
        blade = np.array([0, np.cos(angle), np.sin(angle)])
        centre = blade / 4 - [0.06, 0, 0]
        head.append(pv.Cone(center=centre, direction=blade, height=0.5, radius=0.032, resolution=6))
    return tower.triangulate(), pv.merge(head, merge_points=False).triangulate()


def turbines(flow_case: FlowCase) -> pv.PolyData:
    """Return the turbines' surfaces. The point data `turbine` numbers them from 1."""
    site, (tower, head) = flow_case.site, _unit_turbine()
    x, y, hub, diameter = (part[:, None] for part in (*site.layout.hubs, site.diameters))
    east, north = downwind(flow_case.wind(x, y, hub).direction + site.field.north)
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


def siting_lines(site: SiteView, name: str) -> list[Array]:
    """Return the lines of one of the `LINE_COLOURS`, in rows of x, y and elevation."""
    if (farm := site.sited) is None:
        return []
    if name == "Receptors":
        return _houses(site, at.x, at.y) if (at := farm.plan.receptors) else []
    if name in ("Roads", "Cables"):
        whole = [each.line[:, :2] for each in (farm.roads if name == "Roads" else farm.cables)]
    else:
        contours = farm.noise_contours if name == "Noise contours" else farm.flicker_contours
        whole = [line for each in contours for line in each.lines]
    strings = [shapely.LineString(each) for each in whole if len(each) > 1]
    parts = shapely.get_parts(shapely.clip_by_rect(strings, *site.corners[[0, -1]].ravel()))
    return _draped(site, (part for part in parts if part.length))


def siting_layer(site: SiteView, layer: str) -> pv.PolyData:
    """Return the lines of one of the `SITING_LAYERS`, with their colours as point data."""
    named = {name: siting_lines(site, name) for name in SITING_LAYERS[layer]}
    data = lines([line for each in named.values() for line in each])
    if data.n_points:
        colours = [pv.Color(LINE_COLOURS[name]).int_rgb for name in named]
        counts = [sum(map(len, each)) for each in named.values()]
        data.point_data["colour"] = np.repeat(np.array(colours, np.uint8), counts, axis=0)
    return data


def _houses(site: SiteView, x: Array, y: Array) -> list[Array]:
    """Return two crossed gables for each receptor, so that one is seen from any side."""
    (across, up), shown = _HOUSE.T * site.extent.max() / CELLS, site.shows(x, y)
    gables = np.column_stack([across, 0 * up, up]), np.column_stack([0 * up, across, up])
    return [base + gable for base in site.points(x, y)[shown] for gable in gables]


def flow_volume(grid: WindGrid, flow_case: FlowCase) -> pv.StructuredGrid:
    """Return the flow of the grid's first direction at the snapshot's speed, with any wakes."""
    x, y, height = np.meshgrid(grid.x, grid.y, grid.heights, indexing="ij")
    volume = pv.StructuredGrid(x, y, grid.elevation[..., None] + height)
    horizontal, climb = flow_case.speed * grid.speed_up[..., 0], grid.inflow_angle[..., 0]
    course = *downwind(grid.directions[0] + grid.turning[..., 0]), np.tan(np.radians(climb))
    volume["velocity"] = np.column_stack([(horizontal * part).ravel("F") for part in course])
    scalars = {
        "speed": horizontal,
        "inflow angle": climb,
        "turbulence intensity": grid.turbulence_intensity[..., 0],
        "height": height,
    }
    if flow_case.site.layout.size:
        scalars["wake deficit"] = flow_case.deficit(x, y, height)
    for name, values in scalars.items():
        volume[name] = values.ravel("F")
    volume.field_data["grid direction"] = grid.directions[:1]
    volume.field_data["reference speed"] = [flow_case.speed]
    volume.field_data["crs"] = [
        (flow_case.site.field.terrain.crs or "none").encode("ascii", "replace").decode()
    ]
    return volume


def save_volume(volume: pv.StructuredGrid, path: Path) -> None:
    """Write a VTK file and read it back, as VTK only logs a failed write."""
    with pv.vtk_verbosity("off"), warnings.catch_warnings(action="ignore"):
        volume.save(path)
        if path.stat().st_size == 0 or pv.read(path).point_data.keys() != volume.point_data.keys():
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
