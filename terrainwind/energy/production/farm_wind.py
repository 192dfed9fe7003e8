"""The wind in each hour, for which flow and wakes give what the turbines made."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy.special import ndtr, ndtri

from terrainwind._arrays import Array
from terrainwind.energy.masts.transfer import quotient
from terrainwind.energy.production import cleaning
from terrainwind.energy.production.hourly import RUNNING, Hours
from terrainwind.energy.production.response import SECTOR_OF_ROW, Response
from terrainwind.wind.long_term import MIN_CONCURRENT
from terrainwind.wind.series import SECTORS, golden_sequence

PART_LOAD = RUNNING, 0.9
"""Of the rating. Between them, power tells the wind's speed."""
ROUNDS = 3
TRUSTED_HOURS = 30
"""A sector with so many hours of part load keeps half of its own ratio."""
STORM_MARGIN = 1.5
"""m/s. An hour's mean is so far under the cut-out if the turbines have run throughout."""


def _load(power: Array, rated: Array) -> tuple[Array, Array]:
    """Return the ratings where the power is known, and the farm's share of them."""
    known = np.where(np.isfinite(power), rated[:, None], np.nan)
    return known, quotient(np.nansum(power, axis=0), np.nansum(known, axis=0))


def with_factors(hours: Hours, response: Response, row: Array) -> Response:
    """Find each turbine's speed over the flow's, by sector, in turns with each hour's wind."""
    load = _load(hours.normal_power, hours.rated)[1]
    is_telling = (load > PART_LOAD[0]) & (load < PART_LOAD[1])
    power, row = hours.normal_power[:, is_telling], row[is_telling]
    for _ in range(ROUNDS):
        speed, logs = response.speed_for_power(row, power), np.log(response.factors)
        misses = power - response.power(row, speed)
        slopes = np.where(np.isfinite(power), response.slope(row, speed), np.nan)
        for n, own in enumerate(zip(misses, slopes, strict=True)):
            miss, slope = (
                np.bincount(SECTOR_OF_ROW[row], np.nan_to_num(each), SECTORS + 1) for each in own
            )
            # What each sector's ratio would be by itself, times what that counts for.
            wanted, prior = miss + slope * logs[n], TRUSTED_HOURS * np.nanmean(slopes[n])
            whole = wanted.sum() / slope.sum()
            logs[n] = np.append(((wanted + prior * whole) / (slope + prior))[:-1], whole)
        response = replace(response, factors=np.exp(np.clip(logs - logs[:, -1].mean(), -0.7, 0.7)))
    return response


def hourly_speeds(hours: Hours, response: Response, row: Array) -> Array:
    """Return the climate's speed in each hour, or NaN.

    A calm, full load and curtailment only bound it. Between those bounds it goes by the nacelles'
    anemometers, or else by the reference, or else by a Rayleigh distribution.
    """
    rated, load = _load(hours.normal_power, hours.rated)
    is_telling = (load > PART_LOAD[0]) & (load < PART_LOAD[1])
    speed = response.speed_for_power(row, rated * load.clip(*PART_LOAD))
    is_limited = np.isfinite(hours.curtailed_power).mean(axis=0) >= 0.5
    curtailed = np.where(is_limited, response.speed_for_power(row, hours.curtailed_power), 0)
    lowest = np.where(np.isnan(load), curtailed, np.where(load > PART_LOAD[0], speed, 0))
    storm = np.array([[each.cut_out - STORM_MARGIN] for each in hours.curves])
    stormy = response.speed_for_hubs(row, np.broadcast_to(storm, rated.shape))
    highest = np.where(
        load < PART_LOAD[1], speed, np.where(lowest > 0, np.maximum(stormy, lowest), np.inf)
    )
    nacelles = hours.nacelle_speeds()
    gains = quotient(
        nacelles[:, is_telling], response.hub_speed(row[is_telling], speed[is_telling])
    )
    by_nacelles = response.speed_for_hubs(row, nacelles / cleaning.median_of_rows(gains.T)[:, None])
    is_open = ~is_telling
    for witness in (by_nacelles, hours.reference_speed):
        if np.count_nonzero(is_telling & np.isfinite(witness)) >= MIN_CONCURRENT:
            used = (is_telling | is_open) & np.isfinite(witness)
            speed[used] = _within(witness[used], lowest[used], highest[used])
            is_open &= ~used
    above = is_open & (lowest > 0)
    speed[above] = lowest[above]
    mean_square = np.nansum(speed**2) / np.sum(np.isfinite(speed) & ~above)
    drawn = np.sqrt(lowest[above] ** 2 - mean_square * np.log1p(-golden_sequence(int(above.sum()))))
    speed[above] = np.minimum(drawn, highest[above])
    return speed


def _within(witness: Array, lowest: Array, highest: Array) -> Array:
    """Draw speeds between their bounds, from their censored regression on another wind."""
    speed, is_open = np.clip(witness, lowest, highest), lowest < highest
    chance = golden_sequence(int(is_open.sum()))
    for step in range(6):
        used = ~is_open | (step > 0)
        line = np.polynomial.Polynomial.fit(witness[used], speed[used], 1)
        scatter, mean = np.std((speed - line(witness))[used]) + 1e-3, line(witness[is_open])
        low, high = (ndtr((each[is_open] - mean) / scatter) for each in (lowest, highest))
        drawn = mean + scatter * ndtri(np.clip(low + chance * (high - low), 1e-9, 1 - 1e-9))
        speed[is_open] = np.clip(drawn, lowest[is_open], highest[is_open])
    return speed
