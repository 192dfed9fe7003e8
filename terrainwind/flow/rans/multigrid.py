"""Conjugate gradients for the pressure, preconditioned by a horizontal V-cycle."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from terrainwind._arrays import Array
from terrainwind._jit import kernel
from terrainwind.flow.rans.metrics import REAL, ZERO, zeros
from terrainwind.flow.rans.stencil import (
    Stencil,
    empty_stencil,
    factorize,
    multiply,
    padded_plane,
    relax,
    relax_plane,
    solve_lines,
)

# Lines in a plane are relaxed together, so the crosswind zigzag needs damping.
CROSSWIND_DAMPING = 0.3
SOLVES_PER_COARSENING = 5
"""The coarse levels only precondition, so those of a slightly older matrix serve as well."""


class _Coarsening(NamedTuple):
    """How the cells of one axis join into coarser ones."""

    parent: Array
    first: Array
    last: Array
    """Per coarse cell: its one or two fine cells."""
    width: Array
    behind: Array
    ahead: Array
    """Per fine cell: the share of its link that the coarse cell keeps."""


def _coarsen(width: Array, limit: float) -> _Coarsening:
    """Pair only cells that stay under `limit` together, so that the narrowest coarsen first."""
    parent = np.zeros(len(width), np.uint32)
    paired = False
    for cell in range(1, len(width)):
        paired = not paired and width[cell - 1] + width[cell] <= limit
        parent[cell] = parent[cell - 1] + (not paired)
    coarse = np.bincount(parent, width)
    crossing = parent[1:] != parent[:-1]
    kept = crossing * (width[1:] + width[:-1]) / (coarse[parent[1:]] + coarse[parent[:-1]])
    first, last = (
        np.flatnonzero(ends).astype(np.uint32) for ends in ([1, *crossing], [*crossing, 1])
    )
    behind, ahead = np.append(0, kept).astype(REAL), np.append(kept, 0).astype(REAL)
    return _Coarsening(parent, first, last, coarse, behind, ahead)


def _link_shares(x: _Coarsening, y: _Coarsening) -> list[tuple[Array, Array]]:
    """Return what a coarse cell keeps of each link of a stencil and its sink, by row and column."""
    whole_x, whole_y = np.ones_like(x.ahead), np.ones_like(y.ahead)
    sideways = [(x.behind, whole_y), (x.ahead, whole_y), (whole_x, y.behind), (whole_x, y.ahead)]
    return sideways + [(whole_x, whole_y)] * 3


@dataclass
class _CoarseLevels:
    stencils: list[Stencil]
    scale: float = np.inf
    """The sum of the outlet's links, which goes with the time step as the whole matrix does."""
    solves: int = 0

    def suit(self, scale: float) -> bool:
        return abs(scale - self.scale) < 0.1 * scale


class Multigrid:
    """A semi-coarsening multigrid: vertical lines are solved exactly, and so are not coarsened."""

    def __init__(self, width_x: Array, layers: int, width_y: Array) -> None:
        self._coarsenings: list[tuple[_Coarsening, _Coarsening]] = []
        shapes = [(len(width_x), layers, len(width_y))]
        limit = 1.5 * min(width_x.min(), width_y.min())
        while len(width_x) * len(width_y) > 1:
            limit *= 2
            x, y = _coarsen(width_x, limit), _coarsen(width_y, limit)
            if len(x.width) * len(y.width) < len(width_x) * len(width_y):
                self._coarsenings.append((x, y))
                width_x, width_y = x.width, y.width
                shapes.append((len(width_x), layers, len(width_y)))
        self._shares = [_link_shares(x, y) for x, y in self._coarsenings]
        # Long and short time steps alternate, and each keeps its own.
        self._coarse = [_CoarseLevels(list(map(empty_stencil, shapes[1:]))) for _ in range(2)]
        self._work = [(zeros(shape), zeros(shape)) for shape in shapes]
        self._search, self._product = zeros(shapes[0]), zeros(shapes[0])

    def solve(self, a: Stencil, x: Array, rhs: Array, reduction: float, iterations: int) -> None:
        """Solve from a zero start, until the residual has fallen to `reduction` of itself."""
        levels = self._prepare(a)
        guess, residual = self._work[0]
        search, product = self._search, self._product
        x[...] = search[...] = 0
        residual[...] = rhs
        target, previous = reduction * _scaled_norm(a, residual), 1.0
        for _ in range(iterations):
            self._cycle(levels, 0)
            alignment = _dot(residual, guess)
            if not alignment > 0:
                return
            _scale_and_add(search, alignment / previous, guess)
            multiply(a, search, product)
            _advance(x, residual, alignment / _dot(search, product), search, product)
            previous = alignment
            if _scaled_norm(a, residual) <= target:
                return

    def _prepare(self, finest: Stencil) -> list[Stencil]:
        scale = float(finest.sink[-1].sum())
        if not self._coarse[0].suit(scale):
            self._coarse.reverse()
        kept = self._coarse[0]
        levels = [finest, *kept.stencils]
        kept.solves += 1
        if kept.solves < SOLVES_PER_COARSENING and kept.suit(scale):
            factorize(finest, CROSSWIND_DAMPING)
            return levels
        kept.solves, kept.scale = 0, scale
        for fine, coarse, (x, y), shares in zip(
            levels, kept.stencils, self._coarsenings, self._shares, strict=False
        ):
            for links, merged, (share_x, share_y) in zip(fine, coarse, shares, strict=False):
                _restrict(links, x, y, share_x, share_y, merged)
        for level in levels:
            factorize(level, CROSSWIND_DAMPING)
        return levels

    def _cycle(self, levels: list[Stencil], depth: int) -> None:
        a, (guess, rhs) = levels[depth], self._work[depth]
        if depth == len(self._coarsenings):
            guess[...] = 0
            relax(a, guess, rhs, True)
            return
        x, y = self._coarsenings[depth]
        coarse_guess, coarse_rhs = self._work[depth + 1]
        _relax_and_restrict(a, guess, rhs, x, y, coarse_rhs)
        self._cycle(levels, depth + 1)
        _prolong_and_relax(coarse_guess, x, y, a, guess, rhs)


@kernel
def _restrict(
    fine: Array, x: _Coarsening, y: _Coarsening, share_x: Array, share_y: Array, out: Array
) -> None:
    ni, nk, nj = fine.shape
    plane = np.zeros((nk, nj), REAL)
    for i in range(ni):
        if share_x[i] > 0:
            for k in range(nk):
                for j in range(nj):
                    plane[k, j] += share_x[i] * share_y[j] * fine[i, k, j]
        if i == x.last[x.parent[i]]:
            _flush_plane(plane, y.first, y.last, out[x.parent[i]])


@kernel
def _flush_plane(plane: Array, first: Array, last: Array, coarse: Array) -> None:
    """Move a plane's values to the coarse cells, each of which sums its one or two fine ones."""
    for k in range(len(coarse)):
        for j in range(coarse.shape[1]):
            low = plane[k, first[j]]
            coarse[k, j] = low + plane[k, last[j]] if last[j] > first[j] else low
    values = plane.ravel()
    for n in range(len(values)):
        values[n] = 0


@kernel
def _relax_and_restrict(
    a: Stencil, guess: Array, rhs: Array, x: _Coarsening, y: _Coarsening, out: Array
) -> None:
    """Sweep downwind from zero, and restrict the residual that is left to the coarse cells.

    A line was solved with its damping, and with zero for the neighbours beside it and downwind.
    So just those terms are left over.
    """
    ni, nk, nj = guess.shape
    carried, size = np.zeros(nj, REAL), nk * nj
    product, left = np.empty((nk, nj), REAL), np.zeros((nk, nj), REAL)
    inflow, residual, padded = product.ravel(), left.ravel(), np.zeros(size + 2, REAL)
    before, beyond = padded[1:], padded[2:]
    for i in range(ni):
        here, west = guess[i].ravel(), a.west[i].ravel()
        for n in range(size):
            here[n] = 0
            inflow[n] = -west[n] * before[n]
        solve_lines(a.down[i], a.up[i], a.pivot[i], rhs[i], product, carried, guess[i])
        if i > 0:
            east = a.east[i - 1].ravel()
            for n in range(size):
                residual[n] += east[n] * here[n]
            if i == x.first[x.parent[i]]:
                _flush_plane(left, y.first, y.last, out[x.parent[i - 1]])
        for n in range(size):
            before[n] = here[n]
        south, north = a.south[i].ravel(), a.north[i].ravel()
        for n in range(size):
            damped = REAL(CROSSWIND_DAMPING) * here[n]
            residual[n] += south[n] * (padded[n] + damped) + north[n] * (beyond[n] + damped)
    _flush_plane(left, y.first, y.last, out[-1])


@kernel
def _prolong_and_relax(
    coarse: Array, x: _Coarsening, y: _Coarsening, a: Stencil, guess: Array, rhs: Array
) -> None:
    """Add the coarse correction and sweep upwind, one plane behind it."""
    ni, nk, nj = guess.shape
    padded, product, carried = padded_plane(guess), np.empty((nk, nj), REAL), np.zeros(nj, REAL)
    correction = np.empty((nk, nj), REAL)
    for i in range(ni - 1, -2, -1):
        if i >= 0:
            if i == x.last[x.parent[i]]:
                source = coarse[x.parent[i]]
                for k in range(nk):
                    for j in range(nj):
                        correction[k, j] = source[k, y.parent[j]]
            values, added = guess[i].ravel(), correction.ravel()
            for n in range(nk * nj):
                values[n] += added[n]
        if i + 1 < ni:
            relax_plane(a, guess, rhs, i + 1, padded, product, carried)


@kernel
def _dot(a: Array, b: Array) -> float:
    first, second = a.ravel(), b.ravel()
    total = 0.0
    for cell in range(a.size):
        total += first[cell] * second[cell]
    return total


@kernel
def _scaled_norm(a: Stencil, residual: Array) -> float:
    """Sum the residual, weighted so that large cells aloft do not drown out those at the ground."""
    total = 0.0
    for i in range(residual.shape[0]):
        plane = ZERO
        for k in range(residual.shape[1]):
            for j in range(residual.shape[2]):
                plane += abs(residual[i, k, j]) / (a.west[i, k, j] + a.east[i, k, j])
        total += plane
    return total


@kernel
def _scale_and_add(search: Array, factor: float, guess: Array) -> None:
    out, added = search.ravel(), guess.ravel()
    for cell in range(search.size):
        out[cell] = added[cell] + REAL(factor) * out[cell]


@kernel
def _advance(x: Array, residual: Array, step: float, search: Array, product: Array) -> None:
    solution, remainder = x.ravel(), residual.ravel()
    direction, response = search.ravel(), product.ravel()
    for cell in range(x.size):
        solution[cell] += REAL(step) * direction[cell]
        remainder[cell] -= REAL(step) * response[cell]
