"""Corrects the flow until it gives the turbines' energy, and tests that on those left out."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import NamedTuple, cast

import numpy as np

from terrainwind._arrays import Array
from terrainwind.energy.assessment import Assessment
from terrainwind.energy.farm import Farm
from terrainwind.energy.production.kriging import Fit, Kriging
from terrainwind.energy.production.surroundings import Surroundings
from terrainwind.errors import SettingError
from terrainwind.flow.calibrated import SpeedMap
from terrainwind.turbine.types import Layout
from terrainwind.wind.series import SECTORS, sector_of

MAX_FACTOR = 2.0
EDGES, EDGE_SHARE, MIN_FOR_EDGES = 8, 0.25, 4
PRIOR_MISSES = 4.0
"""The model's own uncertainty counts for so many predictions of what was left out."""


class Evidence(NamedTuple):
    """What the turbines and the masts say. Each error is the standard one of a speed's logarithm.

    Attributes:
        turbines: Each one's index in the farm.
        power: Their mean kW after wakes, before blockage and any other loss.
        anomalies: `[turbine, sector]`, as `ScadaFindings` has them, or NaN.
        is_excluded: Those that the case says are not typical of their place.
        energy_error: The relative error of the energy that all turbines share.
        history: That of the long-term wind that was found for them.
        shear: That of the flow's shear exponent.
        masts: `[mast, 4]`: x, y, the height and the error.
    """

    turbines: Array
    power: Array
    anomalies: Array
    is_excluded: Array
    energy_error: float
    history: float
    shear: float
    masts: Array


class Check(NamedTuple):
    """Mean kW of each turbine, from its production, from the flow and from the others."""

    measured: Array
    uncalibrated: Array
    scaled: Array
    """With one factor on all speeds, which gives the farm its energy."""
    fitted: Array
    left_out: Array | None
    edge_errors: Array
    """The relative error of each group's energy, with that group left out."""
    is_outlier: Array
    sector_misses: Array
    """`[turbine, sector]`: the logarithm of the speed that the others give, over its own."""


@dataclass(frozen=True, eq=False)
class Calibration:
    """The correction of the flow, and the uncertainty that it leaves.

    Attributes:
        fit: Of the errors by place, as if production and masts were exact.
        scale: What the turbines that were left out make of its uncertainty.
        error: The relative error of the speed that production gives.
        history: That of its long term.
        share: How much of the wind's level is from production, and not from masts.
        heights: Of the turbines' hubs.
        sensitivity: Their `(dE / E) / (dU / U)`.
    """

    speeds: SpeedMap
    surroundings: Surroundings
    fit: Fit
    scale: float
    error: float
    history: float
    share: float
    heights: Array
    sensitivity: float
    check: Check

    def horizontal(self, layout: Layout) -> Array:
        return self.scale * np.sqrt(self.fit.variance(self.surroundings.at(*layout.hubs)))

    def of_places(self, layout: Layout, weights: Array) -> float:
        """Return the horizontal uncertainty of a farm, whose turbines count by those weights."""
        covariance = self.fit.covariance(self.surroundings.at(*layout.hubs))
        return float(self.scale * np.sqrt(weights @ covariance @ weights) / weights.sum())


class _Energies:
    """The turbines' mean kW, with each one's free wind changed by a factor."""

    def __init__(self, assessment: Assessment, farm: Layout, turbines: Array) -> None:
        whole = assessment.score(farm)
        self._farm, self._turbines = cast(Farm, whole.wakes), turbines
        self.uncorrected = whole.waked.sum(axis=0)[turbines]
        self.blockage = (whole.blockage() or 0) / whole.waked.sum()
        self.sensitivity = float(whole.waked_slopes()[turbines].sum() / self.uncorrected.sum())
        self._exact = self.uncorrected / np.maximum(self._stepped(np.zeros(len(turbines))), 1e-9)

    def _stepped(self, logs: Array) -> Array:
        factors = np.full(self._farm.layout.size, np.exp(logs.mean()))
        factors[self._turbines] = np.exp(logs)
        return self._farm.power_with(factors)[self._turbines]

    def at(self, logs: Array) -> Array:
        return self._exact * self._stepped(logs)

    def logs_for(self, power: Array, as_one: bool = False) -> Array:
        """Return the logarithms of the factors that give those powers, or only their sum."""
        logs = np.zeros(len(power))
        for _ in range(7):
            wanted, now, faster = (
                np.log(np.maximum(each.sum() if as_one else each, 1e-9))
                for each in (power, self.at(logs), self.at(logs + 0.02))
            )
            logs = logs + ((wanted - now) / np.maximum((faster - now) / 0.02, 0.3)).clip(-0.3, 0.3)
        return logs


def calibrate(assessment: Assessment, farm: Layout, evidence: Evidence) -> Calibration:
    """Fit the map of speeds. `farm` has all turbines that cast a wake while they produced."""
    turbines, masts = farm.take(evidence.turbines), evidence.masts
    around, count = Surroundings.of(assessment, turbines), turbines.size
    x, y, height = np.hstack([turbines.hubs, masts.T[:3]])
    is_turbine, is_excluded = np.arange(len(x)) < count, evidence.is_excluded
    blank = Kriging(
        around.at(x, y, height), np.zeros((len(x), 1)), is_turbine, np.zeros((len(x),) * 2)
    )
    blank = blank.doubting(np.flatnonzero(is_excluded))

    energies = plain = _Energies(assessment, farm, evidence.turbines)
    by_sector, misses = _by_sector(blank, evidence.anomalies, around, assessment)
    if by_sector:
        setup = replace(assessment.setup, field=by_sector.of(assessment.setup.field))
        energies = _Energies(replace(assessment, setup=setup), farm, evidence.turbines)
    kept = 1 - plain.blockage
    logs = energies.logs_for(power := evidence.power / kept)
    if abs(np.median(logs)) > np.log(MAX_FACTOR):
        complaint = f"its energy calls for {np.exp(np.median(logs)):.2g} times the speeds of the case's wind. Check the units of both, and the turbines' types."
        raise SettingError("production", "file", complaint)

    # Hubs at several heights also show the error of the shear.
    rises = evidence.shear * np.log(
        height.clip(around.heights[0], turbines.hub_height.max()) / around.heights[0]
    )
    exact = blank.with_errors(logs[:, None]).sharing(np.outer(rises, rises))
    is_outlier = np.isin(np.arange(count), exact.outliers()) & ~is_excluded
    exact = exact.doubting(np.flatnonzero(is_outlier))
    error = evidence.energy_error / plain.sensitivity
    shared, of_masts = error**2 + evidence.history**2, masts[:, 3] ** 2
    whole = exact.sharing(
        shared * np.outer(is_turbine, is_turbine) + np.diag([*[0] * count, *of_masts])
    )
    speeds = around.mapped(whole.fit, evidence.shear * rises @ whole.fit.weights[:, 0])
    fitted = speeds.logarithm(speeds.in_wind(0), *turbines.hubs)
    speeds = speeds._replace(local=(speeds.local + (by_sector.local if by_sector else 0)).round(5))

    left_out, edges, scale = _cross_validated(
        whole, energies, power, turbines, ~is_excluded & ~is_outlier
    )
    check = Check(
        evidence.power,
        kept * plain.uncorrected,
        kept * plain.at(plain.logs_for(power, as_one=True)),
        kept * energies.at(fitted),
        None if left_out is None else kept * left_out,
        edges,
        is_outlier,
        misses + (0 if left_out is None else np.log(left_out / power)[:, None] / plain.sensitivity),
    )
    share = 1 / (1 + shared * np.sum(1 / np.maximum(of_masts, 1e-8)))
    found = error, evidence.history, float(share), np.unique(turbines.hub_height)
    return Calibration(speeds, around, exact.fit, scale, *found, plain.sensitivity, check)


def _by_sector(
    blank: Kriging, anomalies: Array, around: Surroundings, assessment: Assessment
) -> tuple[SpeedMap | None, Array]:
    """Map how the sectors differ, and give its misses at each turbine that is left out."""
    if (is_known := np.isfinite(anomalies).all(axis=1)).sum() < 2:
        return None, np.nan * anomalies
    kriging = blank.with_errors(np.nan_to_num(anomalies)).doubting(np.flatnonzero(~is_known))
    predicted = np.vstack([kriging.left_out(np.array([n]))[0] for n in range(len(anomalies))])
    speeds, bins = around.mapped(kriging.fit), assessment.climate.bins(3.0, 1.0)
    moved = (bins.probability * bins.speeds).sum(axis=1)
    mean = np.average(
        speeds.local, 0, np.bincount(sector_of(bins.directions, SECTORS), moved, SECTORS)
    )
    return speeds._replace(
        local=speeds.local - mean, levels=0 * speeds.levels
    ), predicted - anomalies


def _cross_validated(
    kriging: Kriging, energies: _Energies, power: Array, turbines: Layout, is_typical: Array
) -> tuple[Array | None, Array, float]:
    """Predict each turbine from the rest, and the outermost quarter on each of eight sides.

    Returns the turbines' predicted kW, the groups' relative errors, and the factor on the
    uncertainty for which these misses are as large as they are said to be.
    """
    if is_typical.sum() < 2:
        return None, np.zeros(0), 1.0
    logs, typical = kriging.errors[: turbines.size, 0], np.flatnonzero(is_typical)
    found = [kriging.left_out(np.array([n])) for n in range(turbines.size)]
    predicted, variance = np.array([[each.item() for each in own] for own in found]).T
    angles = np.arange(EDGES * (len(typical) >= MIN_FOR_EDGES)) * 2 * np.pi / EDGES
    outermost = np.argsort(
        np.column_stack([np.sin(angles), np.cos(angles)]) @ turbines.xy[typical].T
    )
    groups = np.unique(
        np.sort(typical[outermost[:, : max(round(EDGE_SHARE * len(typical)), 2)]]), axis=0
    )
    edges, of_edges = [], []
    for group in groups:
        own, (values, covariance) = logs.copy(), kriging.left_out(group)
        own[group] = values[:, 0]
        edges.append(energies.at(own)[group].sum() / power[group].sum() - 1)
        of_edges.append(np.mean(own[group] - logs[group]) ** 2 / covariance.mean())
    # Groups on neighbouring sides overlap, so each counts for a half.
    misses = np.sum(((predicted - logs) ** 2 / variance)[typical]) + sum(of_edges) / 2
    scale = np.sqrt((PRIOR_MISSES + misses) / (PRIOR_MISSES + len(typical) + len(edges) / 2))
    return energies.at(predicted), np.array(edges), float(scale)
