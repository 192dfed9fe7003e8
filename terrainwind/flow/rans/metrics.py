"""The mesh's geometry, in the form that the kernels read.

A *node* is a cell centre or the centre of a boundary face, so node arrays have one more entry
on each side: cell `i` is node `i + 1`, and face `i` lies between nodes `i` and `i + 1`.
"""

import itertools
import math
import threading
import weakref
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import DTypeLike

from terrainwind._arrays import Array
from terrainwind.flow.mesh import Mesh, midpoints

_PAGE = 4096
_BLOCK = 32 * 2**20
_SHARED_SIZES = range(2**18, 2**22)
"""Bytes. From 4 MB NumPy asks Linux for huge pages, on which the kernels run faster."""
_offsets = itertools.count(0, 7 * 64)

# Kernels work on differences between neighbours, which single precision carries to about 1e-6.
# Its type is left open, since kernels take its scalars as floats.
REAL: Any = np.float32
ZERO, HALF, ONE, TWO = REAL(0), REAL(0.5), REAL(1), REAL(2)


class _Blocks(threading.local):
    """A pool of memory for each thread, so that a block is freed with the solve that uses it."""

    def __init__(self) -> None:
        self._block: weakref.ref[Array] | None = None
        self._used = 0

    def take(self, size: int) -> Array:
        block = self._block() if self._block else None
        if block is None or self._used + size > _BLOCK:
            block = np.empty(_BLOCK, np.uint8)
            self._block, self._used = weakref.ref(block), 0
        self._used += size
        return block[self._used - size : self._used]


_blocks = _Blocks()


def zeroed_bytes(size: int) -> Array:
    """Allocate zeros that start on a cache line of their own within the page.

    Large arrays otherwise all start at the same place in a page, and a kernel that streams a
    dozen of them keeps evicting its own cache lines.
    """
    room = size + _PAGE
    memory = _blocks.take(room) if room in _SHARED_SIZES else np.empty(room, np.uint8)
    start = (next(_offsets) - memory.ctypes.data) % _PAGE
    memory[...] = 0
    return memory[start : start + size]


class Faces(NamedTuple):
    """One value on every face, by the axis that the face is crossed along."""

    x: Array
    y: Array
    z: Array


class Axis(NamedTuple):
    """Weights along one grid axis. Vertical lengths are shares of the local depth."""

    share: Array
    """Per face: the weight of the higher node in the face's value."""
    gap: Array
    """Per face: what the difference of its two nodes is divided by to give the derivative."""
    behind: Array
    ahead: Array
    """Per cell: the weights of the differences to its two neighbours in its derivative."""
    reach: Array
    """Per node: the distance to its faces."""


class Metrics(NamedTuple):
    x: Axis
    y: Axis
    z: Axis
    """Linear in height, and one-sided at the floor and the lid."""
    log_z: Axis
    """Exact for a logarithmic profile, and second order for any other."""
    depth: Array  # at the nodes (i, j)
    volume: Array
    area: Faces
    """For sloping faces, the area seen from above."""
    shape_factor: Faces
    """`|S|^2 / (S . d)`: a face's conductance per unit of diffusivity. Zero on the boundary."""
    rise_x: Array
    rise_y: Array
    """Per upright face: how much higher the next node is."""
    slope_x: Array
    slope_y: Array
    """Per cell: the slope of its layer."""
    tilt_x: Array
    tilt_y: Array
    """Per sloping face: its slope."""


def zeros(shape: tuple[int, ...], dtype: DTypeLike = REAL) -> Array:
    return zeroed_bytes(math.prod(shape) * np.dtype(dtype).itemsize).view(dtype).reshape(shape)


def real(values: Array) -> Array:
    """Return a contiguous copy in the kernels' precision."""
    out = zeros(np.shape(values))
    out[...] = values
    return out


def solver_order(values: Array) -> Array:
    """Swap between `[i, j, k]` and the solver's `[i, k, j]`."""
    return np.swapaxes(values, 1, 2)


def nodes(edges: Array) -> Array:
    return np.concatenate([edges[:1], midpoints(edges), edges[-1:]])


def _linear_axis(edges: Array, one_sided: bool = False) -> Axis:
    position, width = nodes(edges), np.diff(edges)
    gap = np.diff(position)
    share = (edges - position[:-1]) / gap
    behind, ahead = (1 - share[:-1]) / width, share[1:] / width
    if one_sided:
        behind[0], ahead[0], behind[-1], ahead[-1] = 0, 1 / gap[1], 1 / gap[-2], 0
    return Axis(*map(real, (share, gap, behind, ahead, np.pad(width / 2, 1))))


def _log_axis(edges: Array, offset: float) -> Axis:
    position = nodes(edges) + offset
    step = np.diff(np.log(position))
    share = np.log((edges + offset) / position[:-1]) / step
    span = (step[:-1] + step[1:]) * position[1:-1]
    behind, ahead = step[1:] / step[:-1] / span, step[:-1] / step[1:] / span
    gap = step * (edges + offset)
    return Axis(*map(real, (share, gap, behind, ahead, np.pad(np.diff(edges) / 2, 1))))


def compute_metrics(mesh: Mesh) -> Metrics:
    """Compute the finite-volume geometry in m, m2 and m3, in the order `[i, k, j]`."""
    x, y = _linear_axis(mesh.along), _linear_axis(mesh.across)
    z, log_z = _linear_axis(mesh.sigma, one_sided=True), _log_axis(mesh.sigma, mesh.sigma_offset)
    dx, dy = np.diff(mesh.along)[:, None, None], np.diff(mesh.across)
    edges = mesh.sigma[:, None]
    thickness = np.diff(edges, axis=0)
    floor, vertex_depth = mesh.floor[:, None], mesh.vertex_depth[:, None]
    depth = mesh.depth[:, None]

    # Face areas come from the vertices, so that every cell closes exactly.
    area_x = real(dy * thickness * midpoints(vertex_depth, 2))
    area_y = real(dx * thickness * midpoints(vertex_depth, 0))
    area_z = real(dx * dy)
    levels = floor + edges * vertex_depth
    tilt_x = real(np.diff(midpoints(levels, 2), axis=0) / dx)
    tilt_y = real(np.diff(midpoints(levels, 0), axis=2) / dy)

    # Slopes use the stencil of the derivatives, so that a linear field's gradient is exact.
    centres = midpoints(midpoints(floor, 0), 2) + midpoints(edges) * depth
    rise_x = real(np.diff(centres, axis=0, prepend=centres[:1], append=centres[-1:]))
    rise_y = real(np.diff(centres, axis=2, prepend=centres[..., :1], append=centres[..., -1:]))
    slope_x = x.behind[:, None, None] * rise_x[:-1] + x.ahead[:, None, None] * rise_x[1:]
    slope_y = y.behind * rise_y[..., :-1] + y.ahead * rise_y[..., 1:]

    factor = Faces(
        real(area_x / x.gap[:, None, None]),
        real(area_y / y.gap),
        real(area_z * (1 + tilt_x**2 + tilt_y**2) / (log_z.gap[:, None] * real(depth))),
    )
    factor.x[[0, -1]] = factor.y[..., [0, -1]] = factor.z[:, [0, -1]] = 0
    return Metrics(
        x,
        y,
        z,
        log_z,
        real(np.pad(mesh.depth, 1, mode="edge")),
        real(dx * dy * thickness * depth),
        Faces(area_x, area_y, area_z),
        factor,
        rise_x,
        rise_y,
        real(slope_x),
        real(slope_y),
        tilt_x,
        tilt_y,
    )


def face_count(shape: tuple[int, ...]) -> int:
    return sum(math.prod(shape) // cells * (cells + 1) for cells in shape)


def as_faces(values: Array, shape: tuple[int, ...]) -> Faces:
    """Split a value per face into views by axis. FiPy lists those across `i`, `k` and then `j`."""
    ni, nk, nj = shape
    first_z = (ni + 1) * nk * nj
    first_y = first_z + ni * (nk + 1) * nj
    return Faces(
        x=values[:first_z].reshape(ni + 1, nk, nj),
        y=values[first_y:].reshape(ni, nk, nj + 1),
        z=values[first_z:first_y].reshape(ni, nk + 1, nj),
    )
