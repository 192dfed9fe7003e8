"""A mast's measured shear and turbulence beside the flow's, and the flow corrected to them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, NamedTuple, cast

import numpy as np

from terrainwind._arrays import Array
from terrainwind.energy.masts.transfer import (
    Transfer,
    WindRecords,
    means_by_sector,
    place_of,
    quotient,
    sums_by_sector,
)
from terrainwind.errors import SettingError
from terrainwind.flow.atmosphere import HeightFactors
from terrainwind.flow.calibrated import CalibratedFlow, SpeedMap
from terrainwind.flow.field import BackgroundField, DirectionalFlow, Mast, joined, turning
from terrainwind.flow.mesh import evenly_around
from terrainwind.flow.settings import DEFAULT_DIRECTIONS
from terrainwind.wind.blend import Anemometers
from terrainwind.wind.campaign import SHEAR, TURBULENCE_INTENSITY, Station
from terrainwind.wind.long_term import MIN_CONCURRENT
from terrainwind.wind.series import SECTORS, WindSeries, concurrent

if TYPE_CHECKING:
    from terrainwind.flow.solution import MeshFlow

CORRECTED_HEIGHTS = (10.0, 300.0)
"""Metres. Below and above, the shear is the flow's own."""


class MastChanges(NamedTuple):
    anemometers: Anemometers
    values: Array
    """`[mast, sector]`, from north; or `[mast]`, in one flow."""

    def in_flow(self, flow: DirectionalFlow, direction: float) -> MastChanges:
        """Linear between the sectors, at what each mast reads when the inflow has `direction`."""
        local = direction + turning(flow.sample(*self.anemometers.places.T))
        centres = evenly_around(0, self.values.shape[1])
        values = [np.interp(at, centres, self.values[n], period=360) for n, at in enumerate(local)]
        return self._replace(values=np.array(values))


class ProfileCorrection(NamedTuple):
    factors: Sequence[HeightFactors] = ()
    """For each class of stability. Where only one class is solved, all share its flows."""
    shear: MastChanges | None = None
    """Added to the power-law exponent, about each mast's top."""
    turbulence: MastChanges | None = None
    """Added to the logarithm of the intensity."""
    scalar_mean: bool = False
    """Whether a solved flow's speed becomes the mean that a cup reads, and not the vector's."""
    speeds: SpeedMap | None = None
    """What the production of turbines calls for, on top of the rest."""

    def of(self, field: BackgroundField) -> BackgroundField:
        if self.speeds:
            return self.speeds.of(self._replace(speeds=None).of(field))
        if not any(self):
            return field
        factors: Sequence[HeightFactors | None] = self.factors or [None] * len(field.classes)
        classes = [*field.classes] * (len(factors) // len(field.classes))
        return joined([self._of_class(*each) for each in zip(classes, factors, strict=True)])

    def _of_class(self, field: BackgroundField, factors: HeightFactors | None) -> BackgroundField:
        changes, flows = (self.shear, self.turbulence), [(f, f.direction) for f in field.flows]
        if field.is_uniform and any(changes):
            around = evenly_around(field.north, DEFAULT_DIRECTIONS).tolist()
            flows = [(field.flows[0], direction) for direction in around]
        return field.with_flows(
            [
                CorrectedFlow(
                    flow,
                    direction,
                    factors,
                    self.scalar_mean,
                    *(each and each.in_flow(flow, direction - field.north) for each in changes),
                )
                for flow, direction in flows
            ]
        )


@dataclass(frozen=True, eq=False)
class CorrectedFlow:
    plain: DirectionalFlow
    direction: float
    factors: HeightFactors | None
    scalar_mean: bool
    shear: MastChanges | None
    turbulence: MastChanges | None

    @property
    def resolution(self) -> float:
        return self.plain.resolution

    def covers(self, x: Array, y: Array, height: Array) -> Array:
        return self.plain.covers(x, y, height)

    def sample(self, x: Array, y: Array, height: Array) -> Array:
        speed, intensity = self.factors.at(height) if self.factors else np.ones((2, len(x)))
        level = np.clip(height, *CORRECTED_HEIGHTS)
        if self.shear:
            masts, exponents = self.shear
            rise = np.log(level[:, None] / np.clip(masts.places[:, 2], *CORRECTED_HEIGHTS))
            speed *= np.exp((masts.weights(x, y, level) * rise) @ exponents)
        if self.turbulence:
            masts, logarithms = self.turbulence
            intensity *= np.exp(masts.weights(x, y, level) @ logarithms)
        flow = self.plain.sample(x, y, height)
        if self.scalar_mean:
            flow[:, :3] *= cast("MeshFlow", self.plain).scalar_mean_factor(flow, height)[:, None]
        flow[:, :3] *= speed[:, None]
        flow[:, 3] *= (speed * intensity) ** 2
        return flow


def plain_flow(flow: DirectionalFlow) -> DirectionalFlow:
    return plain_flow(flow.plain) if isinstance(flow, CorrectedFlow | CalibratedFlow) else flow


def without_masts(field: BackgroundField) -> BackgroundField:
    """Return the field as if no mast had measured its shear or its turbulence."""

    def modelled(flow: DirectionalFlow) -> DirectionalFlow:
        if isinstance(flow, CorrectedFlow):
            return replace(flow, shear=None, turbulence=None)
        return flow

    return joined(
        [each.with_flows(list(map(modelled, each.flows))) for each in field.uncalibrated.classes]
    )


MIN_COUNTED_SPEED = 4.0
"""m/s. Slower wind gives little power, and much of the shear and turbulence."""
TRUSTED_SHARE = 0.02
"""A share of the time.

A sector with this much is corrected half by its own records, half by all.
"""
MAX_SECTOR_CHANGE = {SHEAR: 0.15, TURBULENCE_INTENSITY: 0.7}
"""By which its change may differ from that of all. More is likely the tower's own shadow."""


class SectorComparison(NamedTuple):
    """Each array holds twelve sectors and then all. NaN marks what is not known."""

    measured: Array
    flow: Array
    frequency: Array

    @classmethod
    def unknown(cls) -> SectorComparison:
        return cls(*np.full((3, SECTORS + 1), np.nan))


class MastProfile(NamedTuple):
    """By falling height. The flow's speeds are predicted from those of the mast's top level."""

    speeds: dict[float, SectorComparison]
    turbulence: dict[float, SectorComparison]

    @property
    def shear(self) -> SectorComparison:
        """The slope of `ln(mean speed)` over `ln(height)`."""
        if len(self.speeds) < 2:
            return SectorComparison.unknown()
        rise = np.log(list(self.speeds))
        rise -= rise.mean()
        measured, flow, frequency = np.transpose(list(self.speeds.values()), (1, 0, 2))
        own, solved = (
            rise @ np.log(np.maximum(each, 1e-9)) / (rise @ rise) for each in (measured, flow)
        )
        return SectorComparison(own, solved, frequency[0])

    @property
    def top_turbulence(self) -> SectorComparison:
        return next(iter(self.turbulence.values()), SectorComparison.unknown())

    def of(self, name: str) -> SectorComparison:
        return self.shear if name == SHEAR else self.top_turbulence

    @property
    def measures(self) -> set[str]:
        """Which of `SHEAR` and `TURBULENCE_INTENSITY` the mast has measured."""
        both = {name: self.of(name) for name in (SHEAR, TURBULENCE_INTENSITY)}
        return {name for name, each in both.items() if np.isfinite(each.measured - each.flow)[-1]}


def profile_of(field: BackgroundField, station: Station) -> MastProfile:
    """Compare a mast's shear and turbulence with the flow's, before any mast corrects that."""
    heights = sorted({*station.profile, *(each.height for each in station.levels)}, reverse=True)
    places = [Mast(station.x, station.y, height) for height in heights]
    transfer = Transfer(without_masts(field), place_of(station, station.top), places)
    speeds = _of_records(transfer, station, heights) or _of_climates(transfer, station, heights)
    turbulence = {
        level.height: found
        for level in station.levels
        if level.measured
        and (found := _turbulence(transfer, station, level.measured, heights.index(level.height)))
    }
    return MastProfile(speeds, turbulence)


def _of_records(
    transfer: Transfer, station: Station, heights: list[float]
) -> dict[float, SectorComparison]:
    series = [station.profile[height] for height in heights] if station.profile else []
    if len(series) < 2 or not station.are_simultaneous:
        return {}
    shared = concurrent(*series)
    # By the mean of the heights, as a choice by one would favour the times when that one is fast.
    is_counted = np.mean([each.speed for each in shared], axis=0) >= MIN_COUNTED_SPEED
    top = shared[heights.index(station.top.height)]
    if (is_counted := is_counted & top.has_direction).sum() < MIN_CONCURRENT:
        return {}
    winds, found = WindRecords.of_records(top.take(is_counted), station.top.climate), {}
    for number, (height, own) in enumerate(zip(heights, shared, strict=True)):
        found[height] = _compared(winds, own.speed[is_counted], transfer(winds, number).speed)
    return found


def _of_climates(
    transfer: Transfer, station: Station, heights: list[float]
) -> dict[float, SectorComparison]:
    winds, found = WindRecords.of_climate(station.top.climate), {}
    for level in station.levels:
        own = WindRecords.of_climate(level.climate)
        predicted = transfer(winds, heights.index(level.height))
        measured = means_by_sector(own.direction, own.speed, own.weight)
        found[level.height] = _compared(winds, winds.speed, predicted.speed)._replace(
            measured=measured
        )
    return found


def _turbulence(
    transfer: Transfer, station: Station, series: WindSeries, target: int
) -> SectorComparison | None:
    """The mean deviation over the mean speed."""
    if series.intensity is None:
        return None
    is_counted = (series.speed >= MIN_COUNTED_SPEED) & np.isfinite(
        series.intensity + series.direction
    )
    if is_counted.sum() < MIN_CONCURRENT:
        return None
    winds = WindRecords.of_records(series.take(is_counted), station.top.climate)
    flow = transfer(winds, target).turbulence_intensity
    return _compared(winds, series.intensity[is_counted], flow, winds.speed)


def _compared(
    winds: WindRecords, measured: Array, flow: Array, emphasis: Array | float = 1.0
) -> SectorComparison:
    time = winds.weight * np.isfinite(flow)
    return SectorComparison(
        means_by_sector(winds.direction, measured, time * emphasis),
        means_by_sector(winds.direction, np.nan_to_num(flow), time * emphasis),
        quotient(sums_by_sector(winds.direction, time), np.full(SECTORS + 1, time.sum())),
    )


def profile_correction(
    field: BackgroundField, stations: Sequence[Station], distance_power: float
) -> ProfileCorrection:
    """Correct the flow by the masts that have measured enough shear or turbulence."""
    profiles = {each: profile_of(field, each) for each in stations if each.corrects}

    def changes(name: str) -> MastChanges | None:
        known = [each for each in profiles if name in profiles[each].measures & {*each.corrects}]
        if not known:
            return None
        places = np.array([place_of(each, each.top) for each in known], float)
        values = np.array([sector_changes(profiles[each].of(name), name) for each in known])
        return MastChanges(Anemometers(places, distance_power), values)

    for station, profile in profiles.items():
        if station.must_correct and (lacking := set(station.corrects) - profile.measures):
            raise SettingError(
                "mast" if station.name else "wind",
                "correct",
                f"{station.name or 'the series'!r} has under {MIN_CONCURRENT} records of {MIN_COUNTED_SPEED:g} m/s or more with their {min(lacking)}. Remove it from correct.",
            )
    return ProfileCorrection((), changes(SHEAR), changes(TURBULENCE_INTENSITY))


def sector_changes(compared: SectorComparison, name: str) -> Array:
    """What is added in each sector to the flow's exponent, or to the logarithm of its intensity."""
    measured, flow = compared[:2] if name == SHEAR else np.log(np.maximum(compared[:2], 1e-9))
    change = measured - flow
    trust = compared.frequency / (compared.frequency + TRUSTED_SHARE)
    own = np.clip(
        np.nan_to_num(trust * (change - change[-1])), -(most := MAX_SECTOR_CHANGE[name]), most
    )
    return change[-1] + own[:-1]
