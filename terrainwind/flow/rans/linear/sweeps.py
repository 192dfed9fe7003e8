"""Line Gauss-Seidel on a transport equation, whose matrix is made plane by plane in the cache."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from terrainwind._arrays import Array
from terrainwind._jit import kernel, plane_kernel, signed
from terrainwind.flow.rans.discrete.metrics import REAL, Faces, zeros
from terrainwind.flow.rans.linear.stencil import (
    Stencil,
    assemble_plane,
    empty_stencil,
    factorize_plane,
    padded_plane,
    plane_product,
    plane_residual,
    solve_lines,
)

MOST_TOGETHER = 3


class Transport(NamedTuple):
    """What a stencil is assembled from."""

    flux: Faces
    conductance: Faces
    sink: Array


class Sweeps:
    """A plane's lines are solved side by side, and then `spread` times more."""

    def __init__(self, shape: tuple[int, ...], spread: int) -> None:
        self.shape, self._spread, plane = shape, spread, shape[1:]
        self._plane, self._changes = empty_stencil((1, *plane)), zeros((MOST_TOGETHER, 2, *plane))

    def relax(
        self,
        transport: Transport,
        systems: Sequence[tuple[Array, Array]],
        count: int,
        relative: bool,
    ) -> float:
        """Downwind and upwind in turn, for the values and right sides of equations of one matrix.

        Returns the largest `scaled_residual` that they had before.
        """
        # Filled up, so that the kernel is compiled for one length alone.
        values, sources = zip(*systems, *[systems[0]] * (MOST_TOGETHER - len(systems)), strict=True)
        residuals, room = np.zeros(len(systems)), (self._plane, self._changes)
        for sweep in range(count):
            _sweep(*transport, values, sources, sweep, self._spread, relative, *room, residuals)
        return float(residuals.max() / transport.sink.size)


@kernel
def _sweep(
    flux: Faces,
    conductance: Faces,
    sink: Array,
    values: tuple[Array, ...],
    sources: tuple[Array, ...],
    sweep: int,
    spread: int,
    relative: bool,
    a: Stencil,
    changes: Array,
    residuals: Array,
) -> None:
    """The first sweep also sums the `residuals`."""
    (ni, nk, nj), at = sink.shape, signed(0)
    padded, carried, leak = padded_plane(sink), np.zeros(nj, REAL), np.zeros(nj, REAL)
    west, down, up, pivot = a.west[at], a.down[at], a.up[at], a.pivot[at]
    south, north, parts = a.south[at], a.north[at], np.zeros((2, nk, nj + 2), REAL)
    for step in range(ni):
        i = ni - 1 - step if sweep & 1 else step
        assemble_plane(flux, conductance, sink, i, a, at)
        factorize_plane(a, at, 0.0, leak)
        for n in range(len(residuals)):
            x, rhs, product = values[n][i], sources[n][i], changes[n, i & 1]
            plane_product(a, at, values[n], i, padded, product)
            if sweep == 0:
                upwind = changes[n, (i + 1) & 1]
                residuals[n] += plane_residual(west, pivot, x, rhs, product, upwind, relative)
            solve_lines(down, up, pivot, rhs, product, carried, x)
            if spread:
                _copy_inside(product, parts[0])
            for turn in range(spread):
                last, new = parts[turn & 1], parts[1 - (turn & 1)]
                _spread_across(south, north, down, up, pivot, last, new, carried, product, x)


@plane_kernel
def _copy_inside(plane: Array, out: Array) -> None:
    nk, nj = plane.shape
    for k in range(nk):
        for j in range(nj):
            out[k, j + 1] = plane[k, j]


@plane_kernel
def _spread_across(
    south: Array,
    north: Array,
    down: Array,
    up: Array,
    pivot: Array,
    last: Array,
    new: Array,
    carried: Array,
    change: Array,
    x: Array,
) -> None:
    """Each line answers the `last` changes of the two beside it, which takes them a cell across.

    Until it does, its crosswind links hold it back as a short time step would.
    `last` and `new` have a column of zeros on each side.
    """
    nk, nj = x.shape
    for k in range(nk):
        for j in range(nj):
            beside = south[k, j] * last[k, j] + north[k, j] * last[k, j + 2]
            carried[j] = new[k, j + 1] = (beside + down[k, j] * carried[j]) * pivot[k, j]
    for step in range(nk):
        k = nk - 1 - step
        for j in range(nj):
            carried[j] = new[k, j + 1] = new[k, j + 1] + up[k, j] * pivot[k, j] * carried[j]
            change[k, j] += carried[j]
            x[k, j] += carried[j]
