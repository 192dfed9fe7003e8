"""A climate as the equal Weibull sectors that other tools take."""

from dataclasses import replace

import numpy as np

from terrainwind._arrays import Array
from terrainwind.wind.climate import Climate, part_offsets
from terrainwind.wind.histogram import Histogram
from terrainwind.wind.series import sector_centres
from terrainwind.wind.weibull import Weibull


def overlaps(directions: Array, own_width: float, centres: Array, width: float) -> Array:
    """Return the share of each range of directions in each sector, as `[sector, range]`."""
    offset = (directions - centres[:, None] + 180) % 360 - 180
    own = max(own_width, 1e-9)
    # A wide sector may reach another from either side of the circle.
    edges = offset + np.array([-360, 0, 360])[:, None, None]
    overlap = np.minimum(edges + own / 2, width / 2) - np.maximum(edges - own / 2, -width / 2)
    return overlap.clip(0).sum(axis=0) / own


def sector_shares(climate: Climate, count: int, turn: float = 0.0) -> Array:
    """Return each entry's share in equal sectors after a clockwise turn, `[sector, entry]`."""
    centres = sector_centres(count)
    shares = overlaps(climate.direction + turn, climate.sector_width, centres, 360 / count)
    return shares / shares.sum(axis=0)


def regrouped(climate: Climate, winds: Histogram, centres: Array, width: float) -> Histogram:
    """Gather `winds`, the shares of all time in a climate's entries, into other sectors."""
    parts = winds.shares.shape[1]
    offsets = part_offsets(parts, climate.sector_width)
    directions = (climate.direction[:, None] + offsets).ravel()
    shares = overlaps(directions, climate.sector_width / parts, centres, width)
    return replace(winds, shares=(shares @ winds.shares.reshape(len(directions), -1))[:, None])


def joint_histogram(climate: Climate) -> Histogram:
    """Return a climate's histogram times its frequencies, so that all entries add up to one."""
    assert climate.histogram
    shares = climate.frequency[:, None, None] * climate.histogram.shares
    return replace(climate.histogram, shares=shares)


def to_weibull_sectors(
    climate: Climate, count: int, turn: float = 0.0, keeps_mean: bool = False
) -> Climate:
    """Convert a climate to equal Weibull sectors, the first of which is centred on north.

    Each entry is shared among the sectors that it overlaps, and each sector gets the fit of
    `Weibull.from_wind_atlas_fit`, as in WAsP and WindKit.

    Args:
        climate: Any climate.
        count: The number of sectors.
        turn: Degrees by which the climate is first turned clockwise.
        keeps_mean: Whether to keep the mean speed instead, by `Weibull.from_moments`, as is
            always done for steady winds.

    Returns:
        A climate with one entry for each sector.
    """
    width, centres = 360 / count, sector_centres(count)
    if climate.histogram:
        winds = regrouped(climate, joint_histogram(climate), centres - turn, width)
        own = winds.normalized()
        mean = own.moment(1)
        if keeps_mean:
            weibull = Weibull.from_moments(mean, own.moment(3))
        else:
            weibull = Weibull.from_wind_atlas_fit(
                mean, own.mean_cube_at_centres(), own.share_above(mean)
            )
        return Climate(centres, winds.moment(0), None, weibull, width)
    weights = sector_shares(climate, count, turn) * climate.frequency
    frequency = weights.sum(axis=1)
    # An empty sector takes the whole rose's speeds, so that it is still a valid distribution.
    weights = np.where(frequency[:, None] > 0, weights, climate.frequency)
    weights /= weights.sum(axis=1, keepdims=True)
    if climate.weibull and not keeps_mean:
        return Climate(centres, frequency, None, fit_mixture(weights, climate.weibull), width)
    weibull = Weibull.from_moments(weights @ climate.mean_speeds, weights @ climate.mean_cubes)
    return Climate(centres, frequency, None, weibull, width)


def fit_mixture(weights: Array, weibull: Weibull) -> Weibull:
    """Fit one Weibull, as the Wind Atlas does, to a weighted mixture along the last axis."""
    mean, cube = ((weights * weibull.moment(order)).sum(axis=-1) for order in (1, 3))
    above = (weights * weibull.share_above(mean[..., None])).sum(axis=-1)
    return Weibull.from_wind_atlas_fit(mean, cube, above)


class BlendedSectors:
    """The blend of several masts at any point, in sectors of `width` degrees about `centres`."""

    def __init__(self, climate: Climate, centres: Array, width: float) -> None:
        assert climate.masts
        self._anemometers = climate.masts.anemometers
        everywhere = regrouped(climate, joint_histogram(climate), centres, width).normalized()
        # A trace of the common wind, so that a sector which a mast lacks is still a distribution.
        self._winds = [
            replace(each, shares=each.shares + 1e-12 * everywhere.shares)
            for each in (regrouped(climate, own, centres, width) for own in climate.masts.winds)
        ]
        self._usual_squares = everywhere.moment(2)

    def speed_ratios(self, x: Array, y: Array, height: Array) -> Array:
        """Return the local RMS speed over the climate's, as `[point, sector]`."""
        weights = self._anemometers.weights(x, y, height)
        squares = self._sum(weights, 2) / self._sum(weights, 0)
        return np.sqrt(squares / np.maximum(self._usual_squares, 1e-12))

    def at(self, x: Array, y: Array, height: Array, keeps_mean: bool) -> tuple[Array, Weibull]:
        """Return frequencies and Weibulls `[point, sector]`, fitted as by `to_weibull_sectors`."""
        weights = self._anemometers.weights(x, y, height)
        frequency = self._sum(weights, 0)
        mean = self._sum(weights, 1) / frequency
        if keeps_mean:
            return frequency, Weibull.from_moments(mean, self._sum(weights, 3) / frequency)
        cube = weights @ [each.mean_cube_at_centres() for each in self._winds] / frequency
        above = sum(
            weight[:, None] * each.share_above(mean)
            for weight, each in zip(weights.T, self._winds, strict=True)
            if weight.any()
        )
        return frequency, Weibull.from_wind_atlas_fit(mean, cube, above / frequency)

    def _sum(self, weights: Array, order: int) -> Array:
        return weights @ [each.moment(order) for each in self._winds]
