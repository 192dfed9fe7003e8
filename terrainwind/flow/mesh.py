"""A terrain-following mesh with vertical grid lines, turned into the wind."""

from __future__ import annotations

from dataclasses import astuple, dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from terrainwind._arrays import Array
from terrainwind.terrain.forest import Canopy

COARSEST = 14  # cells across the coarsest mesh, at least


def downwind(direction: ArrayLike) -> tuple[Array, Array]:
    """Return the east and north parts of the unit vector along a wind from `direction`."""
    angle = np.radians(direction)
    return -np.sin(angle), -np.cos(angle)


def signed_angle(degrees: ArrayLike) -> Array:
    """Wrap an angle to between -180 and 180 degrees."""
    return np.asarray((np.asarray(degrees, float) + 180) % 360 - 180)


def evenly_around(first: float, count: int) -> Array:
    """Return evenly spaced directions in degrees, sorted, of which one is `first`."""
    return np.sort((first + np.arange(count) * 360 / count) % 360)


@dataclass(frozen=True)
class WindFrame:
    """Axes in which `along` points downwind and `across` to its left.

    `direction` is where the wind comes from, in degrees from grid north.
    """

    origin_x: float
    origin_y: float
    direction: float

    def from_map(self, x: Array, y: Array) -> tuple[Array, Array]:
        """Convert map coordinates to metres along and across the wind."""
        east, north = downwind(self.direction)
        x, y = x - self.origin_x, y - self.origin_y
        return x * east + y * north, y * east - x * north

    def to_map(self, along: Array, across: Array) -> tuple[Array, Array]:
        """Convert metres along and across the wind to map coordinates."""
        east, north = downwind(self.direction)
        return (
            self.origin_x + along * east - across * north,
            self.origin_y + along * north + across * east,
        )


class CellCounts(NamedTuple):
    along: int
    across: int
    up: int

    @property
    def can_be_halved(self) -> bool:
        return min(self.along, self.across) >= 2 * COARSEST


def midpoints(edges: Array, axis: int = 0) -> Array:
    rows = np.moveaxis(edges, axis, 0)
    return np.moveaxis((rows[:-1] + rows[1:]) / 2, 0, axis)


def middle_of(points: Array) -> Array:
    """Return the centre of the bounding box of points `[n, 2]`."""
    return (points.min(axis=0) + points.max(axis=0)) / 2


def cell_slopes(elevation: Array, along: Array, across: Array) -> Array:
    """Return the rise over run in each cell, from the elevations of the vertices `(i, j)`."""
    return np.hypot(
        midpoints(np.diff(elevation, axis=0), 1) / np.diff(along)[:, None],
        midpoints(np.diff(elevation, axis=1), 0) / np.diff(across),
    )


@dataclass(frozen=True, eq=False)
class Mesh:
    """Vertex `(i, j, k)` lies at `along[i]`, `across[j]` and `sigma[k]` of the way to the lid.

    The floor is the level at which the log law gives no wind: one roughness length above ground.
    """

    frame: WindFrame
    along: Array
    across: Array
    sigma: Array
    floor: Array  # elevation at the vertices (i, j)
    lid: Array  # elevation at the vertices i
    roughness: Array  # roughness length under the cells (i, j)
    canopy: Canopy | None = None

    @property
    def shape(self) -> CellCounts:
        return CellCounts(len(self.along) - 1, len(self.across) - 1, len(self.sigma) - 1)

    @property
    def vertex_depth(self) -> Array:
        """Metres from floor to lid, at the vertices `(i, j)`."""
        return self.lid[:, None] - self.floor

    @property
    def depth(self) -> Array:
        """Metres from floor to lid, over the cells `(i, j)`."""
        return midpoints(midpoints(self.vertex_depth), 1)

    @property
    def heights(self) -> Array:
        """The heights of the cell centres `(i, j, k)`, in metres above the floor."""
        return self.depth[..., None] * midpoints(self.sigma)

    @property
    def inlet_roughness(self) -> float:
        """The one roughness length that the inflow is in balance with."""
        return float(np.exp(np.average(np.log(self.roughness[0]), weights=np.diff(self.across))))

    def inlet_drag(self, edges: Array) -> Array:
        """Return the mean `c_d a` along the inlet in 1/m, between `edges` above the floor."""
        assert self.canopy
        return np.average(self.canopy[0].drag(edges), 0, np.diff(self.across))

    @property
    def sigma_offset(self) -> float:
        """A typical roughness length as a share of the depth: `ln(sigma + this)` is log height."""
        return float(np.exp(np.log(self.roughness / self.depth).mean()))

    @property
    def finest_cell(self) -> float:
        """The horizontal cell size over the site."""
        return float(max(np.diff(lines)[1:-1].min() for lines in (self.along, self.across)))

    @property
    def steepest_slope(self) -> float:
        """The largest rise over run of the floor."""
        return float(cell_slopes(self.floor, self.along, self.across).max())

    @property
    def parts(self) -> tuple[Array, ...]:
        """All the numbers that define it."""
        frame = np.array(astuple(self.frame), float)
        bare = frame, self.along, self.across, self.sigma, self.floor, self.lid, self.roughness
        if not (canopy := self.canopy):
            return bare
        return *bare, canopy.height, canopy.drag_area, np.array(canopy.crown)

    def matches(self, other: Mesh) -> bool:
        """Tell whether two meshes are equal but for rounding, as between two machines."""
        return len(self.parts) == len(other.parts) and all(
            own.shape == theirs.shape and np.allclose(own, theirs, rtol=1e-10, atol=1e-8)
            for own, theirs in zip(self.parts, other.parts, strict=True)
        )

    def floor_at(self, along: Array, across: Array) -> Array:
        """Return the floor's elevation at points in the wind's frame."""
        rows = np.array([np.interp(across, self.across, row) for row in self.floor])
        return np.array(
            [np.interp(x, self.along, row) for x, row in zip(along, rows.T, strict=True)]
        )

    def vertices(self) -> Array:
        """Return the coordinates `(i, j, k, 3)` in the wind's frame."""
        elevation = self.floor[..., None] + self.vertex_depth[..., None] * self.sigma
        parts = np.broadcast_arrays(self.along[:, None, None], self.across[:, None], elevation)
        return np.stack(parts, axis=-1)

    def layers_below(self, height: float) -> int:
        """Count the layers whose middles lie, on average, under so many metres above the ground."""
        return int(np.searchsorted(midpoints(self.sigma) * self.depth.mean(), height))

    def coarsened(self) -> Mesh:
        """Return the mesh with every second horizontal grid line, and the same layers."""
        i, j = (np.unique([*range(0, count, 2), count]) for count in self.shape[:2])
        cells = np.ix_(i[:-1], j[:-1])
        return replace(
            self,
            along=self.along[i],
            across=self.across[j],
            floor=self.floor[np.ix_(i, j)],
            lid=self.lid[i],
            roughness=self.roughness[cells],
            canopy=self.canopy and self.canopy[cells],
        )
