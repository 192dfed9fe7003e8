"""The seven-point matrix of a transport equation, and line Gauss-Seidel on it."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from terrainwind._arrays import Array
from terrainwind._jit import kernel, plane_kernel, signed
from terrainwind.flow.rans.metrics import ONE, REAL, ZERO, Faces, zeros

MAX_TOGETHER = 3


class Stencil(NamedTuple):
    """A seven-point matrix, whose row `P` reads `sink x_P + sum(link (x_P - x_neighbour))`.

    With the diagonal left implicit, no digits are lost to cancellation in thin cells.
    """

    west: Array
    east: Array
    south: Array
    north: Array
    down: Array
    up: Array
    sink: Array
    pivot: Array
    """Reciprocal pivots of each vertical line, from `factorize`."""


def empty_stencil(shape: tuple[int, ...]) -> Stencil:
    return Stencil(*(zeros(shape) for _ in Stencil._fields))


@plane_kernel
def assemble_plane(
    flux: Faces, conductance: Faces, sink: Array, i: int, out: Stencil, at: int
) -> None:
    """Write upwind convection and central diffusion over interior faces to `out`'s plane `at`."""
    ni, nk, nj = sink.shape
    inlet, outlet = REAL(i > 0), REAL(i + 1 < ni)
    for k in range(nk):
        # Two loops: reading a face at both j and j + 1 in one keeps it from being vectorised.
        for j in range(nj):
            out.west[at, k, j] = inlet * (conductance.x[i, k, j] + max(flux.x[i, k, j], ZERO))
            out.south[at, k, j] = conductance.y[i, k, j] + max(flux.y[i, k, j], ZERO)
            out.down[at, k, j] = conductance.z[i, k, j] + max(flux.z[i, k, j], ZERO)
            out.sink[at, k, j] = sink[i, k, j]
        for j in range(nj):
            east = conductance.x[i + 1, k, j] - min(flux.x[i + 1, k, j], ZERO)
            out.east[at, k, j] = outlet * east
            out.north[at, k, j] = conductance.y[i, k, j + 1] - min(flux.y[i, k, j + 1], ZERO)
            out.up[at, k, j] = conductance.z[i, k + 1, j] - min(flux.z[i, k + 1, j], ZERO)
        out.south[at, k, 0] = out.north[at, k, nj - 1] = ZERO


@kernel
def assemble(flux: Faces, conductance: Faces, sink: Array, out: Stencil) -> None:
    for i in range(len(sink)):
        assemble_plane(flux, conductance, sink, i, out, i)


@plane_kernel
def factorize_plane(a: Stencil, i: int, damping: float, leak: Array) -> None:
    _, nk, nj = a.sink.shape
    crosswind = REAL(1 + damping)
    for k in range(nk):
        for j in range(nj):
            diagonal = a.sink[i, k, j] + a.west[i, k, j] + a.east[i, k, j]
            diagonal += crosswind * (a.south[i, k, j] + a.north[i, k, j])
            diagonal += a.down[i, k, j] * leak[j]
            pivot = ONE / (diagonal + a.up[i, k, j])
            a.pivot[i, k, j] = pivot
            leak[j] = diagonal * pivot


@kernel
def factorize(a: Stencil, damping: float) -> None:
    """Factorize the vertical lines, with `damping` times the crosswind links added to them."""
    leak = np.zeros(a.sink.shape[2], REAL)
    for i in range(len(a.sink)):
        factorize_plane(a, i, damping, leak)


@kernel
def plane_product(a: Stencil, at: int, x: Array, i: int, padded: Array, out: Array) -> None:
    """Write plane `i` of `a x`, by `a`'s plane `at`. Boundary links are zero, so rows may wrap."""
    ni, nk, nj = x.shape
    here, product = x[i].ravel(), out.ravel()
    middle = padded[nj:]
    for n in range(nk * nj):
        middle[n] = here[n]
    west, east = x[max(i - 1, 0)].ravel(), x[min(i + 1, ni - 1)].ravel()
    south, north, up = padded[nj - 1 :], padded[nj + 1 :], padded[2 * nj :]
    to_west, to_east = a.west[at].ravel(), a.east[at].ravel()
    to_south, to_north = a.south[at].ravel(), a.north[at].ravel()
    to_down, to_up, sink = a.down[at].ravel(), a.up[at].ravel(), a.sink[at].ravel()
    for n in range(nk * nj):
        value = here[n]
        product[n] = (
            sink[n] * value
            + to_west[n] * (value - west[n])
            + to_east[n] * (value - east[n])
            + to_south[n] * (value - south[n])
            + to_north[n] * (value - north[n])
            + to_down[n] * (value - padded[n])
            + to_up[n] * (value - up[n])
        )


@kernel
def padded_plane(x: Array) -> Array:
    return np.zeros((x.shape[1] + 2) * x.shape[2], REAL)


@kernel
def multiply(a: Stencil, x: Array, out: Array) -> None:
    padded = padded_plane(x)
    for i in range(len(x)):
        plane_product(a, i, x, i, padded, out[i])


@plane_kernel
def solve_lines(
    down: Array, up: Array, pivot: Array, rhs: Array, product: Array, carried: Array, x: Array
) -> None:
    """Add to a plane the change that cancels its residual along each vertical line.

    That change is left in `product`.
    """
    nk, nj = x.shape
    for k in range(nk):
        for j in range(nj):
            value = (rhs[k, j] - product[k, j] + down[k, j] * carried[j]) * pivot[k, j]
            carried[j] = product[k, j] = value
    for step in range(nk):
        k = nk - 1 - step
        for j in range(nj):
            carried[j] = product[k, j] = product[k, j] + up[k, j] * pivot[k, j] * carried[j]
            x[k, j] += carried[j]


@kernel
def relax_plane(
    a: Stencil, x: Array, rhs: Array, i: int, padded: Array, product: Array, carried: Array
) -> None:
    """Solve all vertical lines of one crosswind plane. The last three are work arrays."""
    plane_product(a, i, x, i, padded, product)
    solve_lines(a.down[i], a.up[i], a.pivot[i], rhs[i], product, carried, x[i])


@kernel
def relax(a: Stencil, x: Array, rhs: Array, downwind: bool) -> None:
    """Make one Gauss-Seidel pass over the crosswind planes."""
    ni, nk, nj = x.shape
    padded, product, carried = padded_plane(x), np.empty((nk, nj), REAL), np.zeros(nj, REAL)
    for step in range(ni):
        relax_plane(a, x, rhs, step if downwind else ni - 1 - step, padded, product, carried)


@kernel
def scaled_residual(a: Stencil, x: Array, rhs: Array, relative: bool) -> float:
    """Return the mean change that would balance each cell, as a share of `x` if `relative`."""
    ni, nk, nj = x.shape
    padded, product, unchanged = padded_plane(x), np.empty((nk, nj), REAL), np.zeros((nk, nj), REAL)
    total = 0.0
    for i in range(ni):
        plane_product(a, i, x, i, padded, product)
        total += plane_residual(a.west[i], a.pivot[i], x[i], rhs[i], product, unchanged, relative)
    return total / x.size


@kernel
def plane_residual(
    west: Array, pivot: Array, x: Array, rhs: Array, product: Array, change: Array, relative: bool
) -> float:
    """Sum the scaled residual over a plane, as it was before the plane upwind took its `change`."""
    links, scale, values, source = west.ravel(), pivot.ravel(), x.ravel(), rhs.ravel()
    balanced, upwind, total = product.ravel(), change.ravel(), ZERO
    for n in range(len(values)):
        step = (source[n] - balanced[n] - links[n] * upwind[n]) * scale[n]
        total += abs(step / values[n]) if relative else abs(step)
    return total


class Transport(NamedTuple):
    """What a stencil is assembled from."""

    flux: Faces
    conductance: Faces
    sink: Array


class Sweeps:
    """Line Gauss-Seidel that assembles each plane as it reaches it, and never the whole matrix.

    A plane's lines are solved side by side, and then `spread` times more.
    """

    def __init__(self, shape: tuple[int, ...], spread: int) -> None:
        self.shape, self._spread, plane = shape, spread, shape[1:]
        self._plane, self._changes = empty_stencil((1, *plane)), zeros((MAX_TOGETHER, 2, *plane))

    def relax(
        self,
        transport: Transport,
        systems: Sequence[tuple[Array, Array]],
        count: int,
        relative: bool,
    ) -> float:
        """Sweep downwind and upwind in turn, for the values and right sides of one matrix.

        Returns the largest `scaled_residual` that they had before.
        """
        # Filled up, so that the kernel is compiled for one length alone.
        values, sources = zip(*systems, *[systems[0]] * (MAX_TOGETHER - len(systems)), strict=True)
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
    """Make one sweep. The first also sums the `residuals`."""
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
    """Relax each line for the `last` changes of its two neighbours, which carries them across.

    Until then, its crosswind links hold it back as a short time step would.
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
