"""Which further directions are worth solving, and what leaving them out may cost."""

from typing import NamedTuple

import numpy as np
import shapely

from terrainwind._arrays import Array
from terrainwind.flow.field import WIDEST_GAP, BackgroundField, Blend
from terrainwind.wind.climate import Bins

FINEST_STEP = 5.0
"""Degrees. The wind wanders by as much within ten minutes, so nothing finer is real."""
ERROR_PER_RESIDUAL = 0.35
"""A gap's mean error over the residual at its ends is 1/6 for a smooth flow, and 0.7 for noise."""
ENERGY_EXPONENT = 2.0
"""A turbine's annual energy goes with about this power of the mean speed."""
SHARE_PER_ROUND = 0.8
"""The share of the error's variance in the gaps that are split in one round."""
_POINTS_ACROSS = 24


class Refinement(NamedTuple):
    """When to stop adding directions."""

    most: int
    tolerance: float
    """The RMS error that may be left in the energy of the site's windier half."""
    height: float
    """Metres above the ground, at which that is judged."""


def gaps(field: BackgroundField) -> Array:
    """Return the angle in degrees from each solved direction to the next."""
    return (np.roll(field.solved, -1) - field.solved - 1e-9) % 360 + 1e-9


def gap_errors(field: BackgroundField, values: Array) -> Array:
    """Estimate the error `[gap, point]` of interpolating `values[flow, point]` across each gap.

    The estimate comes from the leave-one-out residuals of the flows at the gap's two ends.
    """
    after = gaps(field)[:, None]
    before = np.roll(after, 1, axis=0)
    predicted = (after * np.roll(values, 1, 0) + before * np.roll(values, -1, 0)) / (before + after)
    is_assessed = np.maximum(before, after) <= WIDEST_GAP + 1e-6
    residual = is_assessed * (values - predicted) ** 2
    # A narrow gap beside a wide one has little part in their common residual.
    at_start = residual * np.minimum(after / before, 1)
    at_end = np.roll(residual * np.minimum(before / after, 1), -1, axis=0)
    return ERROR_PER_RESIDUAL * np.sqrt((at_start + at_end) / 2)


def is_between(blend: Blend) -> Array:
    """Tell whether each direction is interpolated, and not a solved one."""
    return (blend.share > 1e-3) & (blend.share < 1 - 1e-3)


def further_directions(
    field: BackgroundField,
    bins: Bins,
    outline: Array,
    candidates: Array,
    refinement: Refinement,
) -> Array:
    """Choose which `candidates` to solve next, the most needed first. They are against grid north.

    They split the gaps that put the most error into the energy within the points `outline`.
    """
    blend, count = field.blend(bins.directions), len(field.flows)
    weight = (bins.probability * bins.speeds**ENERGY_EXPONENT).sum(axis=1)
    x, y = _points_within(outline)
    energy = field.solved_speeds(x, y, np.full(len(x), refinement.height)) ** ENERGY_EXPONENT
    total = weight @ blend.matrix(count) @ energy
    windier = total >= np.median(total)
    within = np.bincount(blend.low, weight * is_between(blend), count)
    errors = within[:, None] * gap_errors(field, energy)[:, windier] / total[windier]
    variance, widths = np.mean(errors**2, axis=1), gaps(field)

    past = (candidates - field.solved[:, None]) % 360
    off_middle = np.abs(past / widths[:, None] - 0.5)
    is_inside = (past > 1) & (past < widths[:, None] - 1)
    variance *= is_inside.any(axis=1)
    if not variance.sum() > refinement.tolerance**2:
        return np.zeros(0)
    worst_first = np.argsort(-variance, kind="stable")[: np.count_nonzero(variance)]
    needed = 1 + np.searchsorted(variance[worst_first].cumsum(), SHARE_PER_ROUND * variance.sum())
    # An even number, so that a second core does not wait.
    chosen = worst_first[: needed + needed % 2]
    return candidates[np.where(is_inside, off_middle, 1).round(6).argmin(axis=1)[chosen]]


def steps_between(directions: Array) -> Array:
    """Divide each gap between sorted `directions` evenly, into steps of about `FINEST_STEP`."""
    ends = np.append(directions[1:], directions[0] + 360)
    parts = (
        np.linspace(start, end, max(round((end - start) / FINEST_STEP), 1), endpoint=False)
        for start, end in zip(directions, ends, strict=True)
    )
    return np.concatenate(list(parts)) % 360


def _points_within(outline: Array) -> tuple[Array, Array]:
    """Return a grid over the convex hull, along its own axes as a long and narrow site needs."""
    hull = shapely.MultiPoint(outline).convex_hull
    corner, first, _, second, _ = shapely.get_coordinates(shapely.oriented_envelope(hull))
    steps = (np.arange(_POINTS_ACROSS) + 0.5) / _POINTS_ACROSS
    grid = corner + steps[:, None, None] * (first - corner) + steps[:, None] * (second - corner)
    x, y = grid.reshape(-1, 2).T
    inside = shapely.intersects_xy(hull, x, y)
    return x[inside], y[inside]
