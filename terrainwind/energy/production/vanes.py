"""Finds true north for the nacelles' vanes, from each other, the reference and the wakes."""

from typing import NamedTuple

import numpy as np

from terrainwind._arrays import Array
from terrainwind.energy.production.cleaning import median_of_rows
from terrainwind.energy.production.response import ROWS, Response, blur, row_of
from terrainwind.flow.mesh import signed_angle

MIN_HOURS = 24
MIN_AGREEMENT = 0.5
"""The mean cosine of a vane's error. One with less is stuck, or reads against the nacelle."""
COMMON_DRIFT = 12.0
"""Degrees. A smaller change of all vanes in a month is more likely the reference's own error."""
BLURS = 0.0, 2.0, 4.0, 7.0, 11.0, 16.0, 24.0
MIN_LIKENESS = 0.5
"""The correlation of the measured wakes with the modelled ones, from which they show north."""
MAX_TURN = 45.0


class Vanes(NamedTuple):
    direction: Array
    """The farm's direction in each hour, or NaN."""
    offsets: Array
    """`[turbine, month]`: the degrees that each vane reads too high, or NaN."""


def _unit(degrees: Array) -> Array:
    return np.exp(1j * np.radians(degrees))


def circular_median(degrees: Array, least: int = 1) -> float:
    """Return the median of the known angles. It is NaN if they are too few or too scattered."""
    known = degrees[np.isfinite(degrees)]
    if len(known) < least or abs(mean := _unit(known).mean()) < MIN_AGREEMENT:
        return np.nan
    centre = np.angle(mean, deg=True)
    return float(signed_angle(centre + np.median(signed_angle(known - centre))))


def _consensus(directions: Array) -> Array:
    centre = np.angle(np.nansum(_unit(directions), axis=0), deg=True)
    return (centre + median_of_rows(signed_angle(directions - centre))) % 360


def _follows(vane: Array, reference: Array, months: list[Array]) -> bool:
    """Tell whether a vane is nearer to the reference than one that is stuck would be."""
    errors, stuck = _unit(vane - reference), _unit(reference + 0 * vane)
    own, other = (sum(abs(np.nansum(each[n])) for n in months) for each in (errors, stuck))
    return bool(own > 1.02 * other)


def aligned(readings: Array, month: Array, reference: Array) -> Vanes:
    """Align the vanes month by month, as they drift and are reset.

    Args:
        readings: `[turbine, hour]` in degrees, less the flow's turning, or NaN.
        month: Each hour's month, from zero and rising.
        reference: Each hour's direction, or NaN. Without any, the vanes are right on average.
    """
    months = np.split(np.arange(len(month)), np.flatnonzero(np.diff(month)) + 1)

    def against(direction: Array) -> Array:
        return np.array(
            [
                [circular_median(own[n] - direction[n], MIN_HOURS) for n in months]
                for own in readings
            ]
        )

    has_reference = np.isfinite(reference).any()
    if has_reference:
        readings = np.array(
            [own if _follows(own, reference, months) else np.nan * own for own in readings]
        )
    offsets = against(reference if has_reference else _consensus(readings))
    # The vanes agree far better with each other than with the reference.
    offsets = against(_consensus(readings - offsets[:, month]))
    usual = np.array([circular_median(each) for each in offsets])
    common = np.nan_to_num(median_of_rows(signed_angle(offsets - usual[:, None])))
    offsets -= common * ((np.abs(common) < COMMON_DRIFT) | ~has_reference)
    return Vanes(_consensus(readings - offsets[:, month]), signed_angle(offsets))


class WakeFit(NamedTuple):
    turn: float
    """Degrees that the directions read too high."""
    blur: float
    """The standard deviation of their error."""


def fit_to_wakes(response: Response, direction: Array, speeds: Array) -> WakeFit | None:
    """Turn and blur the modelled ratios of the turbines' speeds until they are the measured ones.

    `speeds` are `[turbine, hour]`, from the power in part load. None if no wakes show.
    """
    is_known = np.isfinite(speeds)
    is_used = np.isfinite(direction) & (is_known.sum(axis=0) >= max(2, 0.5 * len(speeds)))
    row, logs = row_of(direction[is_used]), np.log(speeds[:, is_used])
    logs -= median_of_rows(logs)
    counts = np.array([np.bincount(row, np.isfinite(each), ROWS) for each in logs])
    sums = np.array([np.bincount(row, np.nan_to_num(each), ROWS) for each in logs])
    if np.count_nonzero(counts.sum(axis=0)) < ROWS / 4:
        return None
    weight, model = counts / (counts + 10), response.in_part_load()

    def wakes(values: Array) -> Array:
        """Hills and a turbine's own quality change slowly with the direction."""
        return (values - blur(values * weight, 20) / (blur(weight, 20) + 1e-9)) * np.sqrt(weight)

    measured, step = wakes(sums / np.maximum(counts, 1)), 360 / ROWS
    turns = np.arange(-MAX_TURN, MAX_TURN + 1, step)
    likeness = np.zeros((len(BLURS), len(turns)))
    for b, t in np.ndindex(likeness.shape):
        own = wakes(np.roll(blur(model, BLURS[b]), int(turns[t] / step), axis=1))
        norm = np.linalg.norm(own) * np.linalg.norm(measured)
        likeness[b, t] = np.sum(own * measured) / (norm + 1e-9)
    b, t = np.unravel_index(likeness.argmax(), likeness.shape)
    if likeness[b, t] < MIN_LIKENESS or t in (0, len(turns) - 1):
        return None
    before, peak, after = likeness[b, t - 1 : t + 2]
    return WakeFit(
        turns[t] + step * (after - before) / (4 * peak - 2 * before - 2 * after), BLURS[b]
    )
