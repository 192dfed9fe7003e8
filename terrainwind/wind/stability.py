"""Classes of the air's stability, and how a mast's records are sorted into them."""

from typing import NamedTuple

import numpy as np

from terrainwind._arrays import Array

MIN_PROFILE_SPEED = 3.0
"""The speed in m/s below which shear and turbulence say more of the cups than of the air."""
NEUTRAL_SHARE = 0.2
"""The share of a sector's records, the fastest, that is taken to be neutral."""
MIN_PER_SECTOR = 100
MIN_SCATTER = 0.01
SPEED_BANDS = 20
_SPEED_GROUPS = 10


class StabilityClass(NamedTuple):
    """A class of atmospheric stability, given by its Obukhov length."""

    name: str
    obukhov_length: float | None = None
    """L in metres: positive in stable air, negative in unstable air, and None in neutral air."""

    @property
    def inverse_length(self) -> float:
        return 1 / self.obukhov_length if self.obukhov_length else 0.0


NEUTRAL = StabilityClass("neutral")
# Where Gryning et al. 2007 part the nearly neutral classes from the others.
DEFAULT_CLASSES = (StabilityClass("stable", 200.0), NEUTRAL, StabilityClass("unstable", -200.0))


def class_shares(
    speed: Array, sector: Array, indicators: Array, expected: Array
) -> tuple[Array, Array]:
    """Sort a mast's records into stability classes by their shear and turbulence.

    The fastest fifth of each sector's records is taken to be neutral. A record's indicators `s` are
    compared with their medians in those, so that the hill, the roughness and the tower's shadow
    cancel. The record gets the class that minimizes::

        sum(((s - s_neutral - expected) / scatter)^2)

    where `scatter` is the median of `|s - s_neutral|` in the neutral records. A record below 3 m/s,
    or with a gap, is shared among the classes as those of like speed are.

    Args:
        speed: The wind speed in m/s, `[record]`.
        sector: The sector's index, `[record]`.
        indicators: Signs of stability, such as the shear, `[indicator, record]`.
        expected: Each class's departure from neutral air, `[indicator, class]`.

    Returns:
        The shares `[class, record]`, and whether each record was classed by its own indicators.
        All are zero if fewer than 100 records can be classed.
    """
    valid = (speed >= MIN_PROFILE_SPEED) & np.isfinite(indicators).all(axis=0)
    shares = np.zeros((expected.shape[1], len(speed)))
    if valid.sum() < MIN_PER_SECTOR:
        return shares, np.zeros(len(speed), bool)
    departure, scatter = _departure_from_neutral(speed[valid], sector[valid], indicators[:, valid])
    errors = (departure[:, None] - expected[..., None]) / scatter[:, None, None]
    shares[np.sum(errors**2, axis=0).argmin(axis=0), np.flatnonzero(valid)] = 1
    # The others are shared as those of like speed are.
    groups = np.array_split(np.flatnonzero(valid)[np.argsort(speed[valid])], _SPEED_GROUPS)
    usual = np.column_stack([shares[:, group].mean(axis=1) for group in groups])
    tops = [speed[group[-1]] for group in groups[:-1]]
    shares[:, ~valid] = usual[:, np.searchsorted(tops, speed[~valid])]
    return shares, valid


def shares_by_band(speed: Array, sector: Array, sectors: int, shares: Array) -> Array:
    """Average `shares[class, record]` in equally filled bands of each sector's speeds.

    The result is `[class, sector, band]`. A sector without records gets the shares of all.
    """
    order, by_band = np.argsort(speed, kind="stable"), np.zeros((len(shares), sectors, SPEED_BANDS))
    for number in range(sectors):
        own = order[sector[order] == number] if number in sector else order
        slower = np.pad(shares[:, own].cumsum(axis=1), ((0, 0), (1, 0))) / len(own)
        edges, ranks = np.linspace(0, len(own), SPEED_BANDS + 1), np.arange(len(own) + 1)
        by_band[:, number] = SPEED_BANDS * np.diff([np.interp(edges, ranks, one) for one in slower])
    return by_band


def _departure_from_neutral(speed: Array, sector: Array, indicators: Array) -> tuple[Array, Array]:
    """Return the indicators less their medians in strong winds, and their scatter in those."""
    departure, is_strong = np.empty(indicators.shape), np.zeros(len(speed), bool)
    for number in np.unique(sector):
        own = sector == number
        among = own if own.sum() >= MIN_PER_SECTOR else np.ones(len(speed), bool)
        strong = among & (speed >= np.quantile(speed[among], 1 - NEUTRAL_SHARE))
        neutral = np.median(indicators[:, strong], axis=1, keepdims=True)
        departure[:, own] = indicators[:, own] - neutral
        is_strong |= strong & own
    return departure, np.maximum(np.median(np.abs(departure[:, is_strong]), axis=1), MIN_SCATTER)
