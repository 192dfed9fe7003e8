"""From SCADA to the long term. The farm is taken as one large anemometer, and then as a mast."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from terrainwind.energy.production import cleaning
from terrainwind.energy.production.farm_wind import hourly_speeds, with_factors
from terrainwind.energy.production.hourly import Hours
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
from terrainwind.wind.long_term import VALIDATION_BLOCKS
from terrainwind.wind.series import SECTORS, WindSeries

WAKE_LOAD = 0.1, 0.8
"""Of the rating. Between them, a wake shows best in the power."""
UNKNOWN_BLUR = 11.0
"""Degrees by which a reference's direction errs, where no wakes show that."""


def scada_yield(
    production: Production,
    curves: Sequence[Curve],
    response: Response,
    reference: LongReference | None,
) -> OperatingYield:
    """Clean the records, find the wind that gives them, and take that to the long term."""
    hours = Hours(production, curves, response, reference)
    vanes, has_wake_north, response = _directions(hours, response)
    row, power = row_of(vanes.direction), hours.normal_power
    uncorrected = response.power(row, response.speed_for_power(row, power))
    response = with_factors(hours, response, row)
    speed = hourly_speeds(hours, response, row)
    modelled = response.power(row, speed)
    is_compared = np.isfinite(power + modelled)
    made, due = (np.sum(each, 1, float, where=is_compared) for each in (power, modelled))
    ratio = made / due
    monthly, lost = hours.energies(modelled * ratio[:, None])
    possible = monthly.measured.sum(axis=1) + lost.sum(axis=0)
    losses = dict(zip((STOPS, CURTAILMENT, ICING), lost.clip(0) / possible, strict=True))
    slopes = response.slope(row, speed)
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
