"""From SCADA to the long term. The farm is taken as one large anemometer, and then as a mast."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.special import ndtr, ndtri

from terrainwind._arrays import Array
from terrainwind.energy.production import cleaning
from terrainwind.energy.production.hourly import RUNNING, Hours
from terrainwind.energy.production.long_term import farm_long_term
from terrainwind.energy.production.operating import (
    CURTAILMENT,
    ICING,
    STOPS,
    LongReference,
    OperatingYield,
    ScadaFindings,
    unseen_seasons,
)
from terrainwind.energy.production.response import SECTOR_OF_ROW, Response, row_of
from terrainwind.energy.production.vanes import Vanes, aligned, fit_to_wakes
from terrainwind.turbine.curves import Curve
from terrainwind.turbine.production import HOUR, Production
from terrainwind.wind.long_term import MIN_CONCURRENT, VALIDATION_BLOCKS
from terrainwind.wind.series import SECTORS, WindSeries, golden_sequence

PART_LOAD = RUNNING, 0.9
"""Of the rating. Between them, power tells the wind's speed."""
ROUNDS = 3
TRUSTED_HOURS = 30
"""A sector with so many hours of part load keeps half of its own ratio."""
WAKE_LOAD = 0.1, 0.8
UNKNOWN_BLUR = 11.0
"""Degrees by which a reference's direction errs, where no wakes show that."""


def scada_yield(
    production: Production,
    curves: Sequence[Curve],
    response: Response,
    reference: LongReference | None,
) -> OperatingYield:
    """Clean the records, find the wind that gives them, and take that to the long term."""
    hours = Hours(production, curves, reference)
    vanes, has_wake_north, response = _directions(hours, response)
    row, power = row_of(vanes.direction), hours.normal_power
    uncorrected = response.power(row, response.speed_for_power(row, power))
    response, speed = _calibrated(hours, response, row)
    modelled = response.power(row, speed)
    is_compared = np.isfinite(power + modelled)
    made, due = (np.sum(each, 1, float, where=is_compared) for each in (power, modelled))
    ratio = _quotient(made, due, 1)
    monthly, lost = hours.energies(modelled * ratio[:, None])
    possible = monthly.measured.sum(axis=1) + lost.sum(axis=0)
    losses = dict(zip((STOPS, CURTAILMENT, ICING), _quotient(lost.clip(0), possible), strict=True))
    slopes = (response.power(row, 1.02 * speed) - response.power(row, 0.98 * speed)) / 0.04
    in_sector = np.eye(SECTORS + 1, dtype=np.float32)[SECTOR_OF_ROW[row], :-1] / 1e3
    mwh = np.array([np.where(is_compared, n, 0) @ in_sector for n in (power, uncorrected, slopes)])
    anomalies = np.log(response.factors[:, :-1] / response.factors[:, -1:])
    findings = ScadaFindings(
        hours.states, hours.clock, vanes.offsets, has_wake_north, mwh[:2], mwh[2], anomalies
    )
    own = WindSeries(speed, vanes.direction, hours.seconds - (hours.clock or 0), HOUR)
    own = own.take(np.isfinite(speed))
    found = OperatingYield(
        production, ratio, losses, True, own.years, monthly=monthly, scada=findings
    )
    series = replace(own, balances_months=True)
    if reference:
        series, fit = farm_long_term(own, reference.series)
        # The blocks' errors partly cancel, and energy goes by about the square of the speed.
        error = math.hypot(
            2 * fit.held_out_error / VALIDATION_BLOCKS**0.5, unseen_seasons(own.months)
        )
        found = replace(found, years=fit.years, error=error, correlation=fit.correlation)
        found = replace(found, series=series if series.has_direction.any() else None)
    energy = response.power(row_of(series.direction), series.speed) @ series.weights
    return replace(found, power=ratio * energy)


def _quotient(above: Array, below: Array, otherwise: float = 0.0) -> Array:
    return np.divide(above, below, out=np.full(np.shape(above), float(otherwise)), where=below > 0)


def _directions(hours: Hours, response: Response) -> tuple[Vanes, bool, Response]:
    """Return the farm's direction, whether wakes gave its north, and the response that suits it."""
    readings, modelled = hours.vanes(), hours.reference_direction
    vanes = Vanes(modelled, np.full((len(readings), len(hours.months)), np.nan))
    if np.isfinite(readings).any():
        rough = (
            modelled
            if np.isfinite(modelled).any()
            else aligned(readings, hours.month, modelled).direction
        )
        vanes = aligned(readings - response.turning[:, row_of(rough)], hours.month, modelled)
    has_vanes = np.isfinite(vanes.offsets).any()
    low, high = np.multiply.outer(WAKE_LOAD, hours.rated)
    speeds = [
        np.where(
            (power > low[n]) & (power < high[n]),
            cleaning.equivalent_speed(power, hours.curves[n]),
            np.nan,
        )
        for n, power in enumerate(hours.normal_power)
    ]
    own = vanes.direction if has_vanes else modelled
    fit = fit_to_wakes(response, own, np.array(speeds))
    turn, blur = fit or (0.0, 0.0 if has_vanes else UNKNOWN_BLUR)
    direction = (np.where(np.isfinite(own), own, modelled) - turn) % 360
    if not (fit or np.isfinite(modelled).any()):
        direction[:] = np.nan  # as nothing shows where north is
    return Vanes(direction, vanes.offsets + turn), fit is not None, response.blurred(blur)


def _calibrated(hours: Hours, response: Response, row: Array) -> tuple[Response, Array]:
    """Find each hour's wind, and each turbine's speed over the flow's by sector, in turns."""
    power, sector = hours.normal_power, SECTOR_OF_ROW[row]
    rated = np.where(np.isfinite(power), hours.rated[:, None], np.nan)
    load = _quotient(np.nansum(power, axis=0), np.nansum(rated, axis=0), np.nan)
    telling = (load > PART_LOAD[0]) & (load < PART_LOAD[1])
    for _ in range(ROUNDS):
        speed = response.speed_for_power(row[telling], power[:, telling])
        slower, faster = (response.power(row[telling], speed * n) for n in (0.98, 1.02))
        logs = np.log(response.factors)
        for n, own in enumerate(power[:, telling]):
            parts = own - (faster[n] + slower[n]) / 2, (faster[n] - slower[n]) / 0.04 + 0 * own
            miss, slope = (
                np.bincount(sector[telling], np.nan_to_num(each), SECTORS + 1) for each in parts
            )
            # What each sector's ratio would be by itself, times what that counts for.
            wanted, prior = miss + slope * logs[n], TRUSTED_HOURS * np.nanmean(parts[1])
            whole = wanted.sum() / slope.sum()
            logs[n] = np.append(((wanted + prior * whole) / (slope + prior))[:-1], whole)
        response = replace(response, factors=np.exp(np.clip(logs - logs[:, -1].mean(), -0.7, 0.7)))
    speed = response.speed_for_power(row, rated * load.clip(*PART_LOAD))
    nacelles = hours.nacelle_speeds()
    gains = _quotient(
        nacelles[:, telling], response.hub_speed(row[telling], speed[telling]), np.nan
    )
    by_nacelles = response.speed_for_hubs(row, nacelles / cleaning.median_of_rows(gains.T)[:, None])
    lowest = np.where(load > PART_LOAD[0], speed, 0)
    # Turbines that run show that the wind is under their cut-out.
    stormy = response.speed_for_hubs(
        row, np.array([[n.cut_out - 1.5] for n in hours.curves]) + 0 * rated
    )
    highest = np.where(
        load < PART_LOAD[1], speed, np.nan_to_num(np.maximum(stormy, speed), nan=np.inf)
    )
    found, is_open = speed.copy(), ~telling
    for witness in (by_nacelles, hours.reference_speed):
        is_own = is_open & np.isfinite(witness)
        if np.count_nonzero(is_known := telling & np.isfinite(witness)) >= MIN_CONCURRENT:
            used = is_known | is_own
            found[used] = _within(witness[used], lowest[used], highest[used])
            is_open &= ~is_own
    return response, found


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
