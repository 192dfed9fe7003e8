"""Line Gauss-Seidel on a transport equation, whose matrix is made plane by plane in the cache."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from terrainwind._arrays import Array
from terrainwind._jit import kernel, signed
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
    def __init__(self, shape: tuple[int, ...]) -> None:
        self.shape, plane = shape, shape[1:]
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
            _sweep(*transport, values, sources, sweep, relative, *room, residuals)
        return float(residuals.max() / transport.sink.size)


@kernel
def _sweep(
    flux: Faces,
    conductance: Faces,
    sink: Array,
    values: tuple[Array, ...],
    sources: tuple[Array, ...],
    sweep: int,
    relative: bool,
    a: Stencil,
    changes: Array,
    residuals: Array,
) -> None:
    """The first sweep also sums the `residuals`."""
    (ni, _, nj), at = sink.shape, signed(0)
    padded, carried, leak = padded_plane(sink), np.zeros(nj, REAL), np.zeros(nj, REAL)
    west, down, up, pivot = a.west[at], a.down[at], a.up[at], a.pivot[at]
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
