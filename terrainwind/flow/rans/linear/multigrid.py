"""Conjugate gradients for the pressure, preconditioned by a horizontal V-cycle."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from terrainwind._arrays import Array
from terrainwind._jit import kernel
from terrainwind.flow.rans.discrete.metrics import REAL, ZERO, zeros
from terrainwind.flow.rans.linear.stencil import Stencil, empty_stencil, factorize, multiply, relax

# Lines in a plane are relaxed together, so the crosswind zigzag needs damping.
CROSSWIND_DAMPING = 0.3


@dataclass(frozen=True)
class _Merge:
    """How the cells of one axis join into coarser ones."""

    parent: Array
    width: Array
    behind: Array
    ahead: Array
    """Per fine cell: the share of its link that the coarse cell keeps."""


def _merge(width: Array, limit: float) -> _Merge:
    """Pair only cells that stay under `limit`, so that long cells wait for the short ones."""
    parent = np.zeros(len(width), np.uint32)
    paired = False
    for cell in range(1, len(width)):
        paired = not paired and width[cell - 1] + width[cell] <= limit
        parent[cell] = parent[cell - 1] + (not paired)
    coarse = np.bincount(parent, width)
    crossing = parent[1:] != parent[:-1]
    kept = crossing * (width[1:] + width[:-1]) / (coarse[parent[1:]] + coarse[parent[:-1]])
    return _Merge(parent, coarse, np.append(0, kept).astype(REAL), np.append(kept, 0).astype(REAL))


def _link_shares(x: _Merge, y: _Merge) -> list[tuple[Array, Array]]:
    """For each link of a stencil and for its sink: what a coarse cell keeps, by row and column."""
    whole_x, whole_y = np.ones_like(x.ahead), np.ones_like(y.ahead)
    sideways = [(x.behind, whole_y), (x.ahead, whole_y), (whole_x, y.behind), (whole_x, y.ahead)]
    return sideways + [(whole_x, whole_y)] * 3


class Multigrid:
    """Vertical lines are solved exactly, so only the horizontal axes are coarsened."""

    def __init__(self, width_x: Array, layers: int, width_y: Array) -> None:
        self._merges: list[tuple[_Merge, _Merge]] = []
        shapes = [(len(width_x), layers, len(width_y))]
        limit = 1.5 * min(width_x.min(), width_y.min())
        while len(width_x) * len(width_y) > 1:
            limit *= 2
            x, y = _merge(width_x, limit), _merge(width_y, limit)
            if len(x.width) * len(y.width) < len(width_x) * len(width_y):
                self._merges.append((x, y))
                width_x, width_y = x.width, y.width
                shapes.append((len(width_x), layers, len(width_y)))
        self._shares = [_link_shares(x, y) for x, y in self._merges]
        self._coarse = [empty_stencil(shape) for shape in shapes[1:]]
        self._work = [[zeros(shape) for _ in range(3)] for shape in shapes]
        self._search = zeros(shapes[0])

    def solve(self, a: Stencil, x: Array, rhs: Array, reduction: float, iterations: int) -> None:
        """Solve from a zero start, until the residual has fallen to `reduction` of itself."""
        levels = self._prepare(a)
        guess, residual, product = self._work[0]
        search = self._search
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
        levels = [finest, *self._coarse]
        for fine, coarse, (x, y), shares in zip(
            levels, self._coarse, self._merges, self._shares, strict=False
        ):
            for links, merged, (share_x, share_y) in zip(fine, coarse, shares, strict=False):
                _gather(links, x.parent, y.parent, share_x, share_y, merged)
        for level in levels:
            factorize(level, CROSSWIND_DAMPING)
        return levels

    def _cycle(self, levels: list[Stencil], depth: int) -> None:
        a, (guess, rhs, product) = levels[depth], self._work[depth]
        guess[...] = 0
        relax(a, guess, rhs, True)
        if depth == len(self._merges):
            return
        x, y = self._merges[depth]
        coarse_guess, coarse_rhs, _ = self._work[depth + 1]
        multiply(a, guess, product)
        _restrict(rhs, product, x.parent, y.parent, coarse_rhs)
        self._cycle(levels, depth + 1)
        _prolong(coarse_guess, x.parent, y.parent, guess)
        relax(a, guess, rhs, False)


@kernel
def _gather(
    fine: Array, parent_x: Array, parent_y: Array, share_x: Array, share_y: Array, out: Array
) -> None:
    out[:] = 0
    for i in range(fine.shape[0]):
        if share_x[i] > 0:
            for k in range(fine.shape[1]):
                for j in range(fine.shape[2]):
                    out[parent_x[i], k, parent_y[j]] += share_x[i] * share_y[j] * fine[i, k, j]


@kernel
def _restrict(rhs: Array, product: Array, parent_x: Array, parent_y: Array, out: Array) -> None:
    out[:] = 0
    for i in range(rhs.shape[0]):
        for k in range(rhs.shape[1]):
            for j in range(rhs.shape[2]):
                out[parent_x[i], k, parent_y[j]] += rhs[i, k, j] - product[i, k, j]


@kernel
def _prolong(coarse: Array, parent_x: Array, parent_y: Array, out: Array) -> None:
    for i in range(out.shape[0]):
        for k in range(out.shape[1]):
            for j in range(out.shape[2]):
                out[i, k, j] += coarse[parent_x[i], k, parent_y[j]]


@kernel
def _dot(a: Array, b: Array) -> float:
    first, second = a.ravel(), b.ravel()
    total = 0.0
    for cell in range(a.size):
        total += first[cell] * second[cell]
    return total


@kernel
def _scaled_norm(a: Stencil, residual: Array) -> float:
    """Weighted so that the large cells aloft do not drown out those near the ground."""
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
