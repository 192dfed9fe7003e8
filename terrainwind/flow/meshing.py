"""Derives the domain and its mesh from the site and the ground around it."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from terrainwind._arrays import Array
from terrainwind.flow.mesh import CellCounts, Mesh, WindFrame, cell_slopes, middle_of, midpoints
from terrainwind.terrain.forest import Canopy
from terrainwind.terrain.surface import Terrain

# Cells by count. A small site gets a larger core, or its few outer cells would be huge.
MIN_CORE = 1000.0
STRETCH_PER_CORE = 0.08
# Cells by size: what each gains on the one before. The wind carries what lies upwind to the site,
# and feels the rest by pressure alone.
UPWIND_GROWTH, OTHER_GROWTH = 0.1, 0.4
MIN_CELLS_OUTWARDS = 4
# Above the rotors the flow is smooth, and acts by pressure alone. From that height in metres, the
# layers' growth takes an exponent that rises with the height, up to the second figure.
ALOFT, MAX_GROWTH_EXPONENT = 250.0, 2.5

MIN_MARGIN = 2500.0
MAX_MARGIN = 15000.0
# Margin and depth per metre of relief: room for a lee eddy to close, and little blockage.
MARGIN_PER_RELIEF = 8.0
DEPTH_PER_RELIEF = 5.0
DEPTH_PER_FAR_RELIEF = 3.0
# The usual depth of a neutral boundary layer, and the share of it by which its capping inversion
# may hold the flow down: the customary limit on blockage.
BOUNDARY_LAYER_DEPTH = 1000.0
MAX_BLOCKAGE = 0.05
# The outer share of the margin, upwind and downwind, in which the ground is levelled.
BLEND_SHARE = 0.5
# Of a second difference: 1/12 for the straight lines between vertices, and the rest for the average
# that each vertex takes.
CREST_SHARE = 0.1
# A larger change of slope is an edge, and ground beyond this slope a cliff. Either would ring.
SHARPEST_CREST, CLIFF_SLOPE = 0.4, 1.0
# The logarithm of a cell's size over its neighbour's, from which crests are kept less and less.
FAST_GROWTH = 0.15
# Metres. Smoothing that moves the ground by less has done what it can.
SMOOTHING_TOLERANCE = 1e-6
# Metres. With a lowest layer of 4 m, the turbulence over trees is up to a quarter too high, and
# the energy on summits depends more on the cells.
THICKEST_FIRST_CELL = 1.4


class CellSizes(NamedTuple):
    """A mesh that is given by the sizes of its cells, and not their count. Lengths are in m."""

    site: float
    core: float
    """The size within `radius` of the site's middle, which is no less than that over the site."""
    radius: float
    surround: float
    """How far the domain reaches beyond the core and the site, unless a margin is given."""
    fetch: float
    """How far it reaches upwind, which is no less."""
    depth: float
    """The least depth of the domain for the land's relief."""
    up: int  # the number of layers
    growth: float = OTHER_GROWTH
    """What each cell gains on the one before, downwind and to the sides."""


@dataclass(frozen=True)
class MeshSettings:
    """The settings of a mesh. Lengths are in metres, and are derived where left out."""

    cells: CellCounts | CellSizes
    first_cell: float | None = None
    margin: float | None = None
    height: float | None = None
    inversion: bool = True
    """Whether the boundary layer is capped, or the air above is free to rise."""
    max_slope: float = 60.0
    """Ground steeper than so many degrees is smoothed: vertical grid lines cannot follow a wall."""
    is_quick: bool = False
    """Whether only every second grid line is kept, as in the mesh that a full solve starts on."""


def grid_lines(
    outline: Array, direction: float, cells: CellCounts | CellSizes, margin: float | None
) -> tuple[WindFrame, Array, Array]:
    """Return a frame amid the points `outline`, and the grid lines along and across the wind.

    Cells by count need a `margin`.
    """
    centre = middle_of(outline)
    frame = WindFrame(float(centre[0]), float(centre[1]), direction)
    along, across = frame.from_map(outline[:, 0], outline[:, 1])
    if isinstance(cells, CellCounts):
        assert margin
        return frame, _by_count(along, margin, cells.along), _by_count(across, margin, cells.across)
    upwind = _outwards(-along.min(), margin, cells, cells.fetch, UPWIND_GROWTH)
    downwind, right, left = (
        _outwards(end, margin, cells, cells.surround, cells.growth)
        for end in (along.max(), -across.min(), across.max())
    )
    return frame, np.append(-upwind[:0:-1], downwind), np.append(-right[:0:-1], left)


def _by_count(site: Array, margin: float, cells: int) -> Array:
    half = max(1.04 * np.ptp(site), MIN_CORE) / 2
    stretch = STRETCH_PER_CORE * 2 * half
    even = np.linspace(-1, 1, cells + 1) * (half + stretch * np.log1p(margin / stretch))
    beyond = np.maximum(np.abs(even) - half, 0)
    lines = np.clip(even, -half, half) + np.sign(even) * stretch * np.expm1(beyond / stretch)
    return lines + (site.min() + site.max()) / 2


def _outwards(
    site_end: float, margin: float | None, cells: CellSizes, beyond: float, growth: float
) -> Array:
    """Return grid lines from the frame's origin, so that a site that grows or turns keeps them.

    Only the last cell is cut to fit the domain's end.
    """
    core_end, lines = max(site_end, cells.radius), [0.0]
    end = site_end + margin if margin else core_end + beyond
    end = max(end, MIN_CELLS_OUTWARDS * cells.core)
    while True:
        from_site = cells.site + growth * max(lines[-1] - site_end, 0)
        from_core = cells.core + growth * max(lines[-1] - core_end, 0)
        size = min(from_site, from_core)
        if lines[-1] + 1.5 * size > end:
            return np.array([*lines, end])
        lines.append(lines[-1] + size)


def layer_edges(first: float, count: int) -> Array:
    """Return geometrically stretched edges from 0 to 1, with a lowest layer `first` thick."""
    if first * count >= 1:
        return np.linspace(0, 1, count + 1)
    roots = np.roots([*[first] * (count - 1), first - 1])
    growth, powers = roots[np.isreal(roots)].real.max(), np.arange(count)
    edges = np.concatenate([[0], np.cumsum(growth**powers)])
    return edges / edges[-1]


def layer_tops(first: float, growth: Array | float) -> Iterator[Array]:
    """Yield the heights in m of the layers' tops without end, for a lowest layer `first` thick."""
    top = thickness = np.full(np.shape(growth), first)
    while True:
        yield top
        thickness = thickness * growth ** np.clip(top / ALOFT, 1, MAX_GROWTH_EXPONENT)
        top = top + thickness


def _edges_stretched_aloft(first: float, count: int, depth: float) -> Array:
    """Return the edges from 0 to 1 of `layer_tops`, with the growth that fills the depth."""
    growths = np.linspace(1, 3, 2001)
    *_, depths = islice(layer_tops(first, growths), count)
    growth = np.interp(math.log(depth), np.log(depths), growths)
    edges = np.array([0, *islice(layer_tops(first, growth), count)])
    return edges / edges[-1]


def build_mesh(terrain: Terrain, outline: Array, direction: float, settings: MeshSettings) -> Mesh:
    """Build a mesh that is fine over the points `outline`, for wind from a grid `direction`."""
    cells, margin = settings.cells, margin_of(terrain, outline, settings)
    is_sized = isinstance(cells, CellSizes)
    frame, along, across = _lines(terrain, outline, direction, settings)
    vertices = _footprints(frame, along, across)
    ground = terrain.elevation.averaged(*vertices, cubic=is_sized)
    if is_sized:
        ground = _keep_crests(ground, along, across)
    fetch = cells.fetch if isinstance(cells, CellSizes) and not settings.margin else margin
    ground = _level_ends(ground, along, across, (BLEND_SHARE * fetch, BLEND_SHARE * margin))
    ground = _smooth_cliffs(ground, along, across, np.tan(np.radians(settings.max_slope)))
    footprints = _footprints(frame, midpoints(along), midpoints(across))
    roughness = np.exp(terrain.log_roughness.averaged(*footprints))

    if isinstance(cells, CellSizes):
        room = max(cells.depth, DEPTH_PER_FAR_RELIEF * np.ptp(ground))
        lowest = usual_first_cell(cells.site)
    else:
        least = BOUNDARY_LAYER_DEPTH if settings.inversion else np.ptp(across) / 2
        room = max(least, DEPTH_PER_RELIEF * np.ptp(ground))
        lowest = np.clip(max(np.diff(along).min(), np.diff(across).min()) / 25, 1.0, 4.0)
    depth = settings.height or room
    first_cell = settings.first_cell or max(lowest, 2 * roughness.max())
    if is_sized:
        sigma = _edges_stretched_aloft(first_cell, cells.up, depth)
    else:
        sigma = layer_edges(first_cell / depth, cells.up)
    stiffness = MAX_BLOCKAGE * BOUNDARY_LAYER_DEPTH if settings.inversion else 0.0
    lid = _lid(ground, along, across, depth, stiffness)
    canopy = Canopy.of(terrain.forest, *footprints) if terrain.forest else None
    mesh = Mesh(frame, along, across, sigma, ground, lid, roughness, canopy)
    return mesh.coarsened() if settings.is_quick and mesh.shape.can_be_halved else mesh


def _lines(
    terrain: Terrain, outline: Array, direction: float, settings: MeshSettings
) -> tuple[WindFrame, Array, Array]:
    is_sized = isinstance(settings.cells, CellSizes)
    margin = settings.margin if is_sized else margin_of(terrain, outline, settings)
    return grid_lines(outline, direction, settings.cells, margin)


def inlet_roughness(
    terrain: Terrain, outline: Array, direction: float, settings: MeshSettings
) -> float:
    """Return the geometric mean roughness length in m along that mesh's inlet, with its trees."""
    frame, along, across = _lines(terrain, outline, direction, settings)
    x, y = frame.to_map(midpoints(along)[0], np.linspace(across[0], across[-1], 1000))
    return float(np.exp(np.log(terrain.overall_roughness(x, y)).mean()))


def usual_first_cell(cell: float) -> float:
    """Return the thickness of the lowest layer in m, under cells that are `cell` metres wide."""
    return min(max(cell / 25, min(cell / 10, 1.0)), THICKEST_FIRST_CELL)


def reach_of(terrain: Terrain, outline: Array, settings: MeshSettings) -> float:
    """Return the least distance in m from the site to the domain's end, as `margin` counts it."""
    if settings.margin or isinstance(settings.cells, CellCounts):
        return margin_of(terrain, outline, settings)
    rest_of_core = settings.cells.radius - np.hypot(*(outline - middle_of(outline)).T).max()
    return settings.cells.surround + max(float(rest_of_core), 0)


def margin_of(terrain: Terrain, outline: Array, settings: MeshSettings) -> float:
    """Return how far in m the domain reaches beyond the site, or beyond a derived core."""
    if settings.margin:
        return settings.margin
    if isinstance(settings.cells, CellSizes):
        return settings.cells.surround
    centre, span = middle_of(outline), np.ptp(outline, axis=0).max()
    near = relief(terrain, centre, span / 2 + MIN_MARGIN)
    return float(min(max(MIN_MARGIN, span / 2, MARGIN_PER_RELIEF * near), MAX_MARGIN))


def largest_shape(outline: Array, settings: MeshSettings) -> CellCounts:
    """Return the shape of the mesh that has the most cells as the wind turns."""
    cells = settings.cells
    if isinstance(cells, CellSizes):
        turned = (grid_lines(outline, turn, cells, settings.margin) for turn in range(0, 360, 15))
        counts = ((len(along) - 1, len(across) - 1) for _, along, across in turned)
        cells = CellCounts(*max(counts, key=math.prod), cells.up)
    if settings.is_quick and cells.can_be_halved:
        return CellCounts(math.ceil(cells.along / 2), math.ceil(cells.across / 2), cells.up)
    return cells


def relief(terrain: Terrain, centre: Array, reach: Array | float) -> float:
    """Return the range of elevation in m, within `reach` of the centre along both axes."""
    x, y = (centre + np.linspace(-1, 1, 101)[:, None] * reach).T
    return float(np.ptp(terrain.ground(x[:, None], y)))


def _footprints(frame: WindFrame, along: Array, across: Array) -> tuple[Array, Array, Array]:
    """Return the map positions of a grid's points, and the width of ground that each averages."""
    x, y = frame.to_map(along[:, None], across[None, :])
    # Half the spacing: cell faces average their corners, which supplies the other half.
    return x, y, np.sqrt(np.outer(np.gradient(along), np.gradient(across))) / 2


def _keep_crests(ground: Array, along: Array, across: Array) -> Array:
    """Move the vertices so that each cell has the mean elevation of the land under it.

    Straight lines between points on the land would cut off every crest and fill every valley.
    """
    for lines in (along, across):
        gaps = np.diff(lines)[:, None]
        slopes = np.diff(ground, axis=0) / gaps
        steeper = np.maximum(np.abs(slopes[:-1]), np.abs(slopes[1:]))
        bend = np.diff(slopes, axis=0).clip(-SHARPEST_CREST, SHARPEST_CREST)
        bend *= 1 - _smoothstep(2 * (steeper / CLIFF_SLOPE - 1))
        # Fast-growing cells average ever more of the land, which would pass for a bend.
        bend *= 1 - _smoothstep(np.abs(np.diff(np.log(gaps), axis=0)) / FAST_GROWTH - 1)
        ground = (ground - CREST_SHARE * np.pad(bend * midpoints(gaps), ((1, 1), (0, 0)))).T
    return ground


def _smoothstep(share: Array) -> Array:
    share = np.clip(share, 0, 1)
    return share**2 * (3 - 2 * share)


def _level_ends(ground: Array, along: Array, across: Array, lengths: tuple[float, float]) -> Array:
    """Blend each end into ground that does not change downwind, at that end's own elevation.

    One level for both ends would put a false ramp before a plateau or behind a plain.
    """
    for distance, length in zip((along - along[0], along[-1] - along), lengths, strict=True):
        kernel = np.exp(-0.5 * ((across[:, None] - across) / length) ** 2) * np.gradient(across)
        weight = 1 - _smoothstep(distance / length)
        section = np.average(ground, axis=0, weights=weight * np.gradient(along))
        ground = ground + weight[:, None] * (kernel @ section / kernel.sum(axis=1) - ground)
    return ground


def _smooth_cliffs(ground: Array, along: Array, across: Array, limit: float) -> Array:
    """Smooth the ground just where it is steeper than `limit`, until it no longer is.

    A patch can become a ramp that is still too steep. It then takes in the ground around it.
    """
    around = 0
    for _ in range(100 * ground.size):
        slope = cell_slopes(ground, along, across)
        if slope.max() <= limit:
            break
        steep = np.pad(slope > limit, 1)
        corners = steep[:-1, :-1] | steep[1:, :-1] | steep[:-1, 1:] | steep[1:, 1:]
        patch = ndimage.maximum_filter(corners, 1 + 2 * around) if around else corners
        smooth = ndimage.uniform_filter(ground, 3, mode="nearest")
        around += np.abs(smooth - ground)[patch].max() < SMOOTHING_TOLERANCE
        ground = np.where(patch, (ground + smooth) / 2, ground)
    return ground


def _lid(ground: Array, along: Array, across: Array, depth: float, stiffness: float) -> Array:
    """Return the lid's elevations, which stay within `stiffness` metres of a potential flow's.

    Within that the lid is level. By linear theory, a step `s` in the ground lifts the streamline at
    a height `H` by `(s / pi) atan(x / H)`. A rigid lid would squeeze the wind on a plateau, and
    slow it behind one.
    """
    section = np.average(midpoints(ground, 1), axis=1, weights=np.diff(across))
    response = np.arctan((along[:, None] - midpoints(along)) / depth) / np.pi
    lift = (response - response[0]) @ np.diff(section)
    lid = section[0] + depth + lift - np.clip(lift, -stiffness, stiffness)
    return lid + max(0.0, depth / 2 - (lid[:, None] - ground).min())
