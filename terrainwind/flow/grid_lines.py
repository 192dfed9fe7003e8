"""Where a mesh's grid lines lie: even over the site, and ever further apart around it."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from terrainwind._arrays import Array
from terrainwind.flow.frame import WindFrame
from terrainwind.flow.mesh import CellCounts

# Cells by count. A small site gets a larger core, or its few outer cells would be huge.
SMALLEST_CORE = 1000.0
STRETCH_PER_CORE = 0.08
# Cells by size: what each gains on the one before. The wind carries what lies upwind to the site,
# and feels the rest by pressure alone.
UPWIND_GROWTH, OTHER_GROWTH = 0.1, 0.2
FEWEST_CELLS_OUTWARDS = 4


class CellSizes(NamedTuple):
    """Lengths are in metres."""

    site: float
    core: float
    """The size within `radius` of the site's middle, which is no less than that over the site."""
    radius: float
    surround: float
    """How far the domain reaches beyond the core and the site, unless a margin is given."""
    fetch: float
    """The same upwind, which is no less."""
    depth: float
    """The least that the land's relief asks of the domain."""
    up: int
    """The number of layers."""


class GridLines(NamedTuple):
    """A mesh from above."""

    frame: WindFrame
    along: Array
    across: Array


def grid_lines(
    outline: Array, direction: float, cells: CellCounts | CellSizes, margin: float | None
) -> GridLines:
    """About the middle of the points `outline`. Cells by count need a `margin`."""
    centre = (outline.min(axis=0) + outline.max(axis=0)) / 2
    frame = WindFrame(float(centre[0]), float(centre[1]), direction)
    along, across = frame.from_map(outline[:, 0], outline[:, 1])
    if isinstance(cells, CellSizes):
        upwind = _outwards(-along.min(), margin, cells, cells.fetch, UPWIND_GROWTH)
        downwind, right, left = (
            _outwards(end, margin, cells, cells.surround, OTHER_GROWTH)
            for end in (along.max(), -across.min(), across.max())
        )
        return GridLines(frame, np.append(-upwind[:0:-1], downwind), np.append(-right[:0:-1], left))
    assert margin
    return GridLines(
        frame, _by_count(along, margin, cells.along), _by_count(across, margin, cells.across)
    )


def _by_count(site: Array, margin: float, cells: int) -> Array:
    half = max(1.04 * np.ptp(site), SMALLEST_CORE) / 2
    stretch = STRETCH_PER_CORE * 2 * half
    even = np.linspace(-1, 1, cells + 1) * (half + stretch * np.log1p(margin / stretch))
    beyond = np.maximum(np.abs(even) - half, 0)
    lines = np.clip(even, -half, half) + np.sign(even) * stretch * np.expm1(beyond / stretch)
    return np.asarray(lines + (site.min() + site.max()) / 2)


def _outwards(
    site_end: float, margin: float | None, cells: CellSizes, beyond: float, growth: float
) -> Array:
    """From the frame's origin, so a site that grows or turns keeps its lines.

    Only the last cell gives way to the domain's end.
    """
    core_end, lines = max(site_end, cells.radius), [0.0]
    end = site_end + margin if margin else core_end + beyond
    end = max(end, FEWEST_CELLS_OUTWARDS * cells.core)
    while True:
        from_site = cells.site + growth * max(lines[-1] - site_end, 0)
        from_core = cells.core + growth * max(lines[-1] - core_end, 0)
        size = min(from_site, from_core)
        if lines[-1] + 1.5 * size > end:
            return np.array([*lines, end])
        lines.append(lines[-1] + size)


def layer_edges(first: float, count: int) -> Array:
    """Geometric edges from 0 to 1, of which the lowest layer has thickness `first`."""
    if first * count >= 1:
        return np.linspace(0, 1, count + 1)
    roots = np.roots([*[first] * (count - 1), first - 1])
    growth, powers = roots[np.isreal(roots)].real.max(), np.arange(count)
    edges = np.concatenate([[0], np.cumsum(growth**powers)])
    return np.asarray(edges / edges[-1])
