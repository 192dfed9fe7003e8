"""The layers of a scene as PyVista datasets, in the case's coordinates and in double precision."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
import pyvista as pv
import shapely

from terrainwind._arrays import Array
from terrainwind.flow.frame import WindFrame
from terrainwind.flow.mesh import Mesh
from terrainwind.view.quantities import DEFICIT, QUANTITIES
from terrainwind.view.scene import tracers
from terrainwind.view.site import PicturedSite
from terrainwind.view.snapshot import Snapshot

CELLS = 200
"""Along the longer side of the picture."""
WAKE_LEVELS = (5.0, 15.0)
"""Per cent of the speed, lost within the outer and the inner surface of a wake."""
WAKE_CELLS_PER_DIAMETER, WAKE_CELLS = 3, (150, 420)
WAKE_LAYERS = 18
PARTICLE_STEPS = 48
FAINTEST_PARTICLE = 1.0
"""Per cent of deficit, below which a wake's particle is left out."""


def terrain(site: PicturedSite, cells: int = CELLS) -> pv.StructuredGrid:
    x, y = site.grid(cells)
    ground = pv.StructuredGrid(x, y, site.ground(x, y))
    ground["elevation"] = ground.points[:, 2]
    return ground


def _coloured(
    shot: Snapshot, quantity: str, x: Array, y: Array, height: Array | float
) -> pv.StructuredGrid:
    x, y, height = (np.array(part, float) for part in np.broadcast_arrays(x, y, height))
    grid = pv.StructuredGrid(x, y, shot.site.ground(x, y) + height)
    grid["height"] = height.ravel("F")
    grid[quantity] = QUANTITIES[quantity].values(shot, x, y, height).ravel("F")
    grid.set_active_scalars(quantity)
    return grid


def surface(shot: Snapshot, quantity: str, height: float, cells: int = CELLS) -> pv.StructuredGrid:
    """A sheet at one height above the ground."""
    return _coloured(shot, quantity, *shot.site.grid(cells), height)


def vertical_slice(shot: Snapshot, quantity: str, offset: float, angle: float) -> pv.StructuredGrid:
    """`angle` is clockwise from the wind. `offset` is -1 at the right edge and 1 at the left."""
    site = shot.site
    frame = WindFrame(shot.frame.origin_x, shot.frame.origin_y, shot.frame.direction + angle)
    _, corners_across = frame.from_map(*site.corners.T)
    across = np.array([0.98 * offset * corners_across.max()])
    (first,), (last,) = tracers.chord(shot, frame.direction, across)
    x, y = frame.to_map(np.linspace(first, last, 2 * CELLS), across)
    heights = tracers.LOWEST + site.ceiling * np.linspace(0, 1, 60) ** 1.5
    return _coloured(shot, quantity, x[:, None], y[:, None], heights)


def _wake_volume(shot: Snapshot) -> pv.StructuredGrid:
    site = shot.site
    cells = math.ceil(WAKE_CELLS_PER_DIAMETER * site.extent.max() / site.diameters.min())
    x, y = site.grid(int(np.clip(cells, *WAKE_CELLS)))
    # Behind a ridge a wake stays aloft while the ground falls away.
    top = site.highest_tip + site.diameters.max() + min(site.relief / 2, 250)
    heights = 1 + top * np.linspace(0, 1, WAKE_LAYERS) ** 1.3
    return _coloured(shot, DEFICIT, x[..., None], y[..., None], heights)


def wakes(shot: Snapshot) -> pv.PolyData:
    """Smoothed without shrinking, as the sharp edge of a Jensen wake would show the grid."""
    surfaces = _wake_volume(shot).contour(list(WAKE_LEVELS), DEFICIT)
    if not surfaces.n_points:
        return surfaces
    return surfaces.smooth_taubin(n_iter=12, pass_band=0.05, normalize_coordinates=True)


def lines(pieces: Sequence[Array]) -> pv.PolyData:
    """One polyline through each array of points."""
    pieces = [piece for piece in pieces if len(piece) > 1]
    if not pieces:
        return pv.PolyData()
    ends = np.cumsum([len(piece) for piece in pieces])
    cells = [
        np.append(len(piece), np.arange(end - len(piece), end))
        for piece, end in zip(pieces, ends, strict=True)
    ]
    return pv.PolyData(np.concatenate(pieces), lines=np.concatenate(cells))


def positions(site: PicturedSite, paths: tracers.Paths) -> Array:
    """`[step, path, 3]`, with elevations."""
    return np.stack([paths.x, paths.y, site.ground(paths.x, paths.y) + paths.height], axis=-1)


def streamline_points(shot: Snapshot, height: float) -> list[Array]:
    paths = tracers.streamlines(shot, height)
    points = positions(shot.site, paths)
    return [points[shown, number] for number, shown in enumerate(paths.shown.T)]


def wake_paths(shot: Snapshot) -> tuple[tracers.Paths, Array]:
    """Particles for as long as the wake model has a deficit where they are, and that deficit."""
    paths = tracers.wake_particles(shot, PARTICLE_STEPS)
    deficit = np.zeros(paths.x.shape)
    deficit[paths.shown] = 100 * shot.deficit(
        *(part[paths.shown] for part in (paths.x, paths.y, paths.height))
    )
    return paths._replace(shown=deficit > FAINTEST_PARTICLE), deficit


def particles(shot: Snapshot) -> pv.PolyData:
    paths, deficit = wake_paths(shot)
    # A few steps of each path, or the dots would join up into lines.
    shown = paths.shown & (np.random.default_rng(0).random(deficit.shape) < 0.12)
    if not shown.any():
        return pv.PolyData()
    cloud = pv.PolyData(positions(shot.site, paths)[shown])
    cloud[DEFICIT] = deficit[shown]
    return cloud


def boundary_points(site: PicturedSite) -> list[Array]:
    """The edges of the allowed region, laid on the ground."""
    rings = shapely.get_rings(shapely.get_parts(site.region))
    step = site.extent.max() / CELLS
    plans = (shapely.get_coordinates(ring) for ring in shapely.segmentize(rings, step))
    return [np.column_stack([plan, site.ground(*plan.T) + step / 4]) for plan in plans]


def mesh_lines(site: PicturedSite, mesh: Mesh | None) -> pv.PolyData:
    """Within the picture: the solver's cells on the ground, and up one plane along the wind."""
    if mesh is None:
        return pv.PolyData()
    points = mesh.vertices()
    x, y = mesh.frame.to_map(points[..., 0], points[..., 1])
    above = points[..., 2] - points[..., :1, 2]
    # On the DEM, which would otherwise hide the smoother floor wherever it is the higher.
    points = np.stack([x, y, site.ground(x, y) + above + site.extent.max() / CELLS / 4], axis=-1)
    middle, low = mesh.shape.across // 2, above.mean(axis=(0, 1)) < 1.5 * site.ceiling
    rows = [
        row
        for sheet in (points[:, :, 0], points[:, middle][:, low])
        for row in (*sheet, *sheet.swapaxes(0, 1))
    ]
    return lines([row[site.shows(row[:, 0], row[:, 1])] for row in rows])
