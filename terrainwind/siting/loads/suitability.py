"""The site suitability checks of IEC 61400-1, each with its value and its limit."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache, cached_property
from typing import NamedTuple

import numpy as np

from terrainwind._arrays import Array
from terrainwind.energy.assessment import Assessment
from terrainwind.energy.conditions import SiteConditions
from terrainwind.energy.curtailment import Schedule
from terrainwind.energy.farm import Density
from terrainwind.siting.ground import above_ground
from terrainwind.siting.loads.complexity import Complexity, complexity
from terrainwind.siting.loads.curtailed import CurtailedFatigue
from terrainwind.siting.loads.effective import FatigueWind, WakeTurbulence, effective_sigma
from terrainwind.siting.loads.hub_wind import (
    DEFAULT_SPREAD,
    Ambient,
    DirectionBins,
    HubWind,
    MastTurbulence,
)
from terrainwind.siting.plan import COMPLEXITIES, Criteria
from terrainwind.turbine.types import Layout, normal_turbulence
from terrainwind.wind.campaign import Campaign, Level
from terrainwind.wind.series import SECONDS_PER_YEAR, WindSeries
from terrainwind.wind.weibull import Weibull

MIN_SHAPE = 1.4
"""The least Weibull k for which the rule on k and the mean speed holds."""
_SHAPES, _RATIOS = np.geomspace(0.5, 50, 300), np.linspace(0.05, 1.2, 461)

RETURN_YEARS = 50
GUST_FACTOR = 1.4
"""The extreme gust Ve50 over V50."""
MIN_YEARS, MIN_COVERAGE = 5, 0.9
"""V50 needs so many years of records, each at least so full."""
LONGEST_STEP = 600.0
"""The longest averaging time in seconds, as longer means have lower maxima."""

FATIGUE_SPEEDS, AMBIENT_SPEEDS = 11, 6
"""The numbers of speeds at which the effective and the ambient turbulence are checked."""
ROUNDING = 1e-9
LACKS_DENSITY = "It needs a DEM, a measured temperature, or a number as air_density under [wind]."
LACKS_EXTREME = (
    f"It needs {MIN_YEARS} years of ten-minute records, or extreme_wind under [suitability]."
)


class Check(NamedTuple):
    """The result of one check at each position. It is NaN where it cannot be assessed."""

    value: Array
    limit: Array
    margin: Array
    """In the value's unit. Negative if the check fails."""
    speed: Array | None = None
    """The hub speed at which the margin is least."""
    lacks: str | None = None
    """Why it cannot be assessed."""

    @classmethod
    def at_most(cls, value: Array, limit: Array | float, lacks: str | None = None) -> Check:
        value, limit = np.broadcast_arrays(value * (np.nan if lacks else 1), limit)
        return cls(value, limit, limit - value, lacks=lacks)

    @classmethod
    def of_turbulence(cls, sigma: Array, limit: Array, speed: Array) -> Check:
        """Check sigma `[position, speed]` as an intensity, at the speed nearest to its limit."""
        worst = np.arange(len(speed)), np.nan_to_num(sigma / limit).argmax(axis=1)
        value, limit = (sigma / speed)[worst], (limit / speed)[worst]
        return cls(value, limit, limit - value, speed[worst])

    @property
    def fails(self) -> Array:
        return self.margin < -ROUNDING


def all_pass(checks: Mapping[str, Check]) -> Array:
    """Return whether each position fails none of the checks."""
    return ~np.any([each.fails for each in checks.values()], axis=0)


@dataclass(frozen=True, eq=False)
class SuitabilityModel:
    """The climate, the masts and the criteria that the checks of all positions share."""

    assessment: Assessment
    criteria: Criteria
    campaign: Campaign | None = None
    density: Density | None = None
    """None if the air density is not known."""

    @cached_property
    def rows(self) -> DirectionBins:
        return DirectionBins(self.assessment)

    @cached_property
    def masts(self) -> MastTurbulence | None:
        return MastTurbulence.of(self.rows, self.campaign)

    @cached_property
    def maxima(self) -> Array | None:
        """The yearly maxima of the first mast with enough, carried to where the climate holds."""
        if self.campaign is None or self.criteria.extreme_wind:
            return None
        places: list[tuple[Level, Layout | None]] = [
            (level, Layout.of(each.x, each.y, level.height))
            for each, level in self.campaign.blended
        ]
        for level, place in places or [(self.campaign.datum, None)]:
            if not level.model and (own := yearly_maxima(level.measured)) is not None:
                return own / HubWind(self.rows, place).storm_speed_up if place else own
        return None

    @property
    def extreme_wind(self) -> float | None:
        """V50 where the climate holds."""
        return self.criteria.extreme_wind if self.maxima is None else fifty_year_wind(self.maxima)

    @cached_property
    def classes(self) -> Array:
        """Vref, Vave and Iref of each type's design class, `[3, type]`."""
        own = (kind.design_class for kind in self.assessment.setup.types)
        return np.array([each[1:] if each else [np.nan] * 3 for each in own]).T

    @cached_property
    def wake_loads(self) -> WakeTurbulence:
        shares = np.linspace(*self.criteria.fatigue_speeds, FATIGUE_SPEEDS)
        speed = np.nan_to_num(self.classes[1], nan=1.0)[:, None] * shares
        return WakeTurbulence.of(self.assessment.setup.types, speed, self.criteria, self.rows.width)

    def at(self, positions: Layout, schedule: Schedule | None = None) -> PositionSuitability:
        return PositionSuitability(self, positions, schedule)


class PositionSuitability:
    """The wind conditions and checks at positions. A type without a class has limits of NaN."""

    def __init__(
        self, model: SuitabilityModel, positions: Layout, schedule: Schedule | None
    ) -> None:
        self._model, self._positions, self._criteria = model, positions, model.criteria
        self._schedule = schedule
        self._types = model.assessment.setup.types
        self.wind = HubWind(model.rows, positions)
        self._reference, self._average, self._intensity = model.classes[:, positions.kind]

    @cached_property
    def complexity(self) -> Complexity:
        field = self._model.rows.field
        return complexity(field.terrain, self._positions, self.wind.energy_by_sector, field.north)

    @property
    def complexity_factor(self) -> Array:
        return np.array([1, *self._criteria.complexity_factors])[self.complexity.rank]

    @property
    def air_density(self) -> Array:
        positions, density = self._positions, self._model.density
        elevation = above_ground(self._model.rows.field.terrain, *positions.hubs)[:, 2]
        return density(elevation) if density else np.full(positions.size, np.nan)

    @property
    def extreme_wind(self) -> Array:
        """V50 at each hub in m/s, or NaN if it is not known."""
        return (self._model.extreme_wind or np.nan) * self.wind.storm_speed_up

    def ambient(self, speed: Array) -> Ambient:
        """Return the turbulence at `[position, speed]`. What the case states overrules masts."""
        model, stated = self._model, self._criteria.turbulence_spread
        ratio, spread = np.ones(1), np.full((1, 1, 1), DEFAULT_SPREAD)
        if model.masts:
            ratio, spread = model.masts.at(self._positions, speed)
        mean = self.wind.intensity[..., None] * (ratio * speed[:, None])
        if (fixed := model.assessment.setup.settings.turbulence_intensity) is not None:
            mean = np.broadcast_to(fixed * speed[:, None], mean.shape)
        return Ambient(mean, spread if stated is None else np.full((1, 1, 1), stated))

    @cached_property
    def exposure(self) -> FatigueWind:
        speed = self._model.wake_loads.speed[self._positions.kind]
        ambient = self.ambient(speed)
        if spacings := self._criteria.farm_spacing:
            thrusts = np.array([kind.curve.thrust(speed) for kind in self._types])
            thrust = thrusts[self._positions.kind, np.arange(len(speed))]
            ambient = ambient.in_large_farm(speed, thrust, spacings)
        limit = normal_turbulence(self._intensity[:, None], speed)
        sigma = ambient.representative(self.complexity_factor)
        return FatigueWind(speed, limit, self.wind.bearing, self.wind.rose_at(speed), sigma)

    def alone(self, conditions: SiteConditions) -> dict[str, Check]:
        """Check a turbine at each position, with no other near."""
        return self._checks(effective_sigma(self._model.wake_loads, self.exposure), conditions)

    def together(self, conditions: SiteConditions) -> dict[str, Check]:
        """Check a farm on all the positions."""
        return self._checks(self.effective, conditions)

    @cached_property
    def effective(self) -> Array:
        """The effective sigma of a farm on all the positions, `[turbine, speed]`."""
        if self._schedule and any(self._schedule.rules):
            return self.fatigue.effective_sigma(self._schedule)
        return effective_sigma(self._model.wake_loads, self.exposure, self._positions)

    @property
    def fatigue(self) -> CurtailedFatigue:
        loads, north = self._model.wake_loads, self._model.rows.field.north
        return CurtailedFatigue(loads, self.exposure, self._positions, self._types, north)

    def _checks(self, effective: Array, conditions: SiteConditions) -> dict[str, Check]:
        criteria, mean, density = self._criteria, self.wind.mean_speed, self.air_density
        exposure, shear, (lower, upper) = self.exposure, conditions.shear, criteria.shear
        bound = np.where(shear < (lower + upper) / 2, lower, upper)
        # Thinner air bears a faster wind, and a slower wind bears denser air.
        density_ratio = np.fmax(criteria.air_density / density, 1)
        speed_ratio = np.maximum(self._average / np.maximum(mean, 1e-3), 1)
        return {
            "effective_turbulence": Check.of_turbulence(effective, exposure.limit, exposure.speed),
            "ambient_turbulence": self._ambient_check(),
            "terrain_complexity": Check.at_most(
                self.complexity.rank.astype(float), COMPLEXITIES.index(criteria.max_complexity)
            ),
            "inflow_angle": Check.at_most(conditions.inflow_angle, criteria.max_inflow_angle),
            "shear": Check(shear, bound, np.minimum(shear - lower, upper - shear)),
            "air_density": Check.at_most(
                density,
                criteria.air_density * speed_ratio**2,
                None if self._model.density else LACKS_DENSITY,
            ),
            "wind_distribution": Check.at_most(
                mean,
                self._average * highest_mean(self.wind.weibull.shape),
                None if self._model.rows.is_distributed else "The climate has too few speeds.",
            ),
            "extreme_wind": Check.at_most(
                self.extreme_wind,
                self._reference * np.sqrt(density_ratio),
                None if self._model.extreme_wind else LACKS_EXTREME,
            ),
        }

    def _ambient_check(self) -> Check:
        rated = np.array([kind.curve.rated_speed for kind in self._types])[self._positions.kind]
        speed = rated[:, None] * np.linspace(*self._criteria.ambient_speeds, AMBIENT_SPEEDS)
        sigma = self.ambient(speed).representative(self.complexity_factor)
        mean = (self.wind.rose_at(speed) * sigma).sum(axis=1)
        return Check.of_turbulence(mean, normal_turbulence(self._intensity[:, None], speed), speed)


def highest_mean(shape: Array) -> Array:
    """Return the highest mean speed at which a site's Weibull distribution suits a class.

    With `r` the mean speed over the class's Vave, it passes by either of two rules of IEC 61400-1::

        6.5 r - 4.5 <= k <= 8 - 6 r, if k >= 1.4
        pdf(V) <= the class's Rayleigh pdf(V), from Vave to 2 Vave

    Args:
        shape: The site's Weibull `k`, `[position]`.

    Returns:
        The highest `r`, `[position]`.
    """
    by_rule = np.minimum((shape + 4.5) / 6.5, (8 - shape) / 6) * (shape >= MIN_SHAPE)
    return np.maximum(by_rule, np.interp(shape, _SHAPES, _highest_by_density()))


@cache
def _highest_by_density() -> Array:
    """Return the highest `r` that passes the second rule, for each of the `_SHAPES`."""
    speed = np.linspace(1, 2, 21)
    scale, shape = Weibull.from_mean(_RATIOS[:, None, None], _SHAPES[:, None])
    reduced = np.minimum((speed / scale) ** shape, 700)
    rayleigh = np.pi / 2 * speed * np.exp(-np.pi / 4 * speed**2)
    exceeds = (shape / speed * reduced * np.exp(-reduced) > rayleigh).any(axis=2)
    return _RATIOS[np.maximum(exceeds.argmax(axis=0) - 1, 0)]


def fifty_year_wind(maxima: Array) -> float:
    """Return the extreme wind V50 from yearly maxima.

    A Gumbel distribution is fitted to them by probability-weighted moments::

        V50 = mode - scale ln(-ln(1 - 1 / 50))

    Args:
        maxima: Each year's highest ten-minute mean speed in m/s, `[year]`.

    Returns:
        The ten-minute mean in m/s that is exceeded once in 50 years.
    """
    scale, mode = gumbel(maxima)
    return mode - scale * math.log(-math.log(1 - 1 / RETURN_YEARS))


def gumbel(maxima: Array) -> tuple[float, float]:
    """Return the scale and mode of a Gumbel distribution, by probability-weighted moments."""
    ordered, mean = np.sort(maxima), float(np.mean(maxima))
    weighted = float(np.mean(ordered * np.arange(len(ordered)) / (len(ordered) - 1)))
    scale = (2 * weighted - mean) / math.log(2)
    return scale, mean - np.euler_gamma * scale


def yearly_maxima(series: WindSeries | None) -> Array | None:
    """Return the highest speed of each whole year, counted from the first record.

    It is None without enough years of ten-minute records.
    """
    if series is None or not series.is_dated or series.step > LONGEST_STEP:
        return None
    year = ((series.seconds - series.seconds[0]) // SECONDS_PER_YEAR).astype(int)
    whole = np.flatnonzero(np.bincount(year, series.durations) >= MIN_COVERAGE * SECONDS_PER_YEAR)
    if len(whole) < MIN_YEARS:
        return None
    return np.array([series.speed[year == each].max() for each in whole])
