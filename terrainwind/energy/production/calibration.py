"""Corrects the flow until it gives the turbines' energy, and tests that on those left out."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import NamedTuple, cast

import numpy as np

from terrainwind._arrays import Array
from terrainwind.energy.assessment import Assessment
from terrainwind.energy.farm import Farm
from terrainwind.energy.production.kriging import Fit, Kriging, Places
from terrainwind.errors import SettingError
from terrainwind.flow.calibrated import SpeedMap
from terrainwind.flow.field import horizontal_speed
from terrainwind.terrain.raster import Raster, grid_over
from terrainwind.turbine.types import Layout
from terrainwind.wind.series import SECTORS, sector_of

MARGIN, MAX_CELLS, LEAST_CELL = 1000.0, 140, 30.0
"""Of the map: the metres beyond the site, its cells along a side, and their least size."""
RISES = np.array([1.0, 1.3, 1.7, 2.2, 3.0, 5.0])
"""Times the lowest hub's height."""
LEAST_RELIEF = 0.005
"""The flow's spread of speeds, under which it says nothing of how they fade with height."""
MAX_FACTOR = 2.0
EDGES, EDGE_SHARE, MIN_FOR_EDGES = 8, 0.25, 4
PRIOR_MISSES = 4.0
"""The model's own uncertainty counts for so many predictions of what was left out."""


class Surroundings(NamedTuple):
    """What tells like places from unlike ones."""

    ground: Raster
    speed_up: Raster
    heights: Array
    fades: Array

    @classmethod
    def of(cls, assessment: Assessment, turbines: Layout) -> Surroundings:
        """A local error fades with height as the flow's own differences of speed do."""
        field, outline = assessment.setup.field, assessment.setup.outline
        corner, extent = outline.min(axis=0) - MARGIN, np.ptp(outline, axis=0) + 2 * MARGIN
        cell = max(extent.max() / MAX_CELLS, LEAST_CELL)
        (x, y), heights = grid_over(corner, extent, cell), RISES * turbines.hub_height.min()
        bins = assessment.climate.bins(10.0, 1.0)
        energy, blend = (
            (bins.probability * bins.speeds**2).sum(axis=1),
            field.blend(bins.directions),
        )

        def logs(height: float, step: int) -> Array:
            east, north = x[::step, ::step].ravel(), y[::step, ::step].ravel()
            found = np.log(
                energy @ horizontal_speed(field.sample(east, north, 0 * east + height, blend))
            )
            return np.asarray(found - found.mean())

        lowest, *higher = (logs(each, 4) for each in heights)
        fades = (
            np.array([lowest, *higher]) @ lowest / (lowest @ lowest)
            if lowest.std() > LEAST_RELIEF
            else RISES**0
        )
        speed_up = Raster(logs(heights[0], 1).reshape(x.shape), corner[0], corner[1], cell, cell)
        speed_up = replace(
            speed_up, values=speed_up.values - speed_up.at(turbines.x, turbines.y).mean()
        )
        return cls(
            field.terrain.elevation, speed_up, heights, np.minimum.accumulate(fades).clip(0.1, 1)
        )

    def at(self, x: Array, y: Array, height: Array) -> Places:
        fade = np.interp(height, self.heights, self.fades)
        return Places(x, y, self.ground.at(x, y), self.speed_up.at(x, y), fade)

    def mapped(self, fit: Fit) -> SpeedMap:
        grid = self.speed_up
        x, y = (grid.cell_x * np.indices(grid.values.shape) + [[[grid.x0]], [[grid.y0]]]).reshape(
            2, -1
        )
        local = fit.local(self.at(x, y, 0 * x)).T.reshape(-1, *grid.values.shape)
        return SpeedMap(
            float(fit.level[0]), local, grid.x0, grid.y0, grid.cell_x, self.heights, self.fades
        )


class Evidence(NamedTuple):
    """What the turbines and the masts say. Each error is the standard one of a speed's logarithm.

    Attributes:
        turbines: Each one's index in the farm.
        power: Their mean kW after wakes, before blockage and any other loss.
        anomalies: `[turbine, sector]`, as `ScadaFindings` has them, or NaN.
        is_excluded: Those that the case says are not typical of their place.
        energy_error: The relative error of the energy that all turbines share.
        history: That of the long-term wind that was found for them.
        masts: `[mast, 4]`: x, y, the height and the error.
    """

    turbines: Array
    power: Array
    anomalies: Array
    is_excluded: Array
    energy_error: float
    history: float
    masts: Array


class Check(NamedTuple):
    """Mean kW of each turbine, as the flow gives them and as the other turbines do."""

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
    places = around.at(*np.hstack([turbines.hubs, masts.T[:3]]))
    is_turbine = np.arange(len(places.x)) < count

    def kriging(errors: Array) -> Kriging:
        padded = np.pad(errors.reshape(count, -1), ((0, len(masts)), (0, 0)))
        exact = Kriging(places, padded, is_turbine, np.zeros((len(padded),) * 2))
        return exact.doubting(np.flatnonzero(evidence.is_excluded))

    energies = plain = _Energies(assessment, farm, evidence.turbines)
    power, by_sector = evidence.power / (1 - plain.blockage), np.zeros((1, 1, 1))
    misses = np.full((count, SECTORS), np.nan)
    if (has_sectors := np.isfinite(evidence.anomalies).all(axis=1)).sum() > 1:
        anomalies = kriging(np.nan_to_num(evidence.anomalies)).doubting(
            np.flatnonzero(~has_sectors)
        )
        misses = (
            np.vstack([anomalies.left_out(np.array([n]))[0] for n in range(count)])
            - evidence.anomalies
        )
        speeds = _without_mean(around.mapped(anomalies.fit), assessment)
        setup = replace(assessment.setup, field=speeds.of(assessment.setup.field))
        energies, by_sector = (
            _Energies(replace(assessment, setup=setup), farm, evidence.turbines),
            speeds.local,
        )
    logs = energies.logs_for(power)
    if abs(np.median(logs)) > np.log(MAX_FACTOR):
        raise SettingError(
            "production",
            "file",
            f"its energy calls for {np.exp(np.median(logs)):.2g} times the speeds of the case's wind. Check the units of both, and the turbines' types.",
        )
    exact = kriging(logs)
    outliers = np.setdiff1d(exact.outliers(), np.flatnonzero(evidence.is_excluded))
    exact = exact.doubting(outliers)
    error = evidence.energy_error / plain.sensitivity
    shared, of_masts = error**2 + evidence.history**2, masts[:, 3] ** 2
    own = shared * np.outer(is_turbine, is_turbine) + np.diag(np.append(np.zeros(count), of_masts))
    whole = replace(exact, known=exact.known + own)
    speeds = around.mapped(whole.fit)
    speeds = speeds._replace(local=(speeds.local + by_sector).round(5))
    is_typical = ~evidence.is_excluded & ~np.isin(np.arange(count), outliers)
    left_out, edges, scale = _cross_validated(whole, energies, power, turbines, is_typical)
    fitted = whole.fit.level + (places.fade[:, None] * whole.fit.local(places))[:count]
    kept = 1 - plain.blockage
    check = Check(
        kept * plain.uncorrected,
        kept * plain.at(plain.logs_for(power, as_one=True)),
        kept * energies.at(fitted[:, 0]),
        None if left_out is None else kept * left_out,
        edges,
        np.isin(np.arange(count), outliers),
        misses + (0 if left_out is None else np.log(left_out / power)[:, None] / plain.sensitivity),
    )
    share = 1 / (1 + shared * np.sum(1 / np.maximum(of_masts, 1e-8)))
    found = error, evidence.history, float(share), np.unique(turbines.hub_height)
    return Calibration(speeds, around, exact.fit, scale, *found, plain.sensitivity, check)


def _without_mean(speeds: SpeedMap, assessment: Assessment) -> SpeedMap:
    """Leave only the differences between the sectors, so that they move little energy."""
    bins = assessment.climate.bins(3.0, 1.0)
    energy = np.bincount(
        sector_of(bins.directions, SECTORS), (bins.probability * bins.speeds).sum(axis=1), SECTORS
    )
    return speeds._replace(level=0.0, local=speeds.local - np.average(speeds.local, 0, energy))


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
