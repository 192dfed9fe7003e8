"""How unsure the wind is at each position, and so the energy of a farm."""

import math
from dataclasses import asdict
from functools import cached_property
from typing import NamedTuple

import numpy as np

from terrainwind._arrays import Array
from terrainwind.energy.assessment import Assessment
from terrainwind.energy.farm import EnergyModel
from terrainwind.energy.losses import Losses
from terrainwind.energy.masts.cross_prediction import between_masts, cross_predictions
from terrainwind.energy.masts.profile import profile_of
from terrainwind.energy.masts.transfer import place_of
from terrainwind.energy.production.calibration import Calibration
from terrainwind.energy.sweep import LocalWind
from terrainwind.energy.uncertainty import (
    DEFAULT_HORIZONTAL,
    DEFAULT_VERTICAL,
    Assumptions,
    Uncertainty,
    over_rose,
)
from terrainwind.flow.field import horizontal_speed
from terrainwind.flow.region import Region
from terrainwind.turbine.types import Layout
from terrainwind.wind.campaign import SHEAR, Campaign, Level, Station

MIN_MASTS_TO_LOWER = 3
"""Masts. Two that agree may do so by chance, but two that do not are a warning."""
PRIOR_PAIRS = 2.0
"""The assumed model of the horizontal error counts for so many independent pairs of masts."""
SLOPE_SPAN = 200.0
"""Metres over which the slopes of the region are taken."""
_WORKED_OUT = {
    "horizontal": ("distance", "distance_scale", "speed_difference"),
    "vertical": ("shear", "shear_model", "sensor"),
}
_OF_MASTS = "shear_model", "sensor"
_LOG_STEP, _SLOPE_STEPS = 0.02, 2
_SPEED_UPS = np.exp(np.arange(-4, 3, _LOG_STEP))


class PositionRisks(NamedTuple):
    """By position, without wakes."""

    power: Array
    slope: Array
    """Both in kW: the mean power, and its change with the logarithm of the speed."""
    of_speed: dict[str, Array]
    layout: Layout


class RiskModel:
    """The uncertainty of the wind at any position, from its masts, its flow and its years."""

    def __init__(
        self,
        assessment: Assessment,
        campaign: Campaign,
        assumed: Assumptions,
        losses: Losses,
        is_own_flow: bool,
        calibration: Calibration | None = None,
    ) -> None:
        """`is_own_flow` is whether the flow is solved here, and not imported."""
        self._assessment, self._campaign, self._is_own_flow = assessment, campaign, is_own_flow
        self.assumed, self.losses, self._field = assumed, losses, assessment.setup.field
        self._calibration = calibration

    @cached_property
    def horizontal_scale(self) -> float:
        """What the cross-prediction makes of the assumed horizontal error."""
        if self._calibration and self.assumed.horizontal is None:
            return self._calibration.scale
        stations, field = self._campaign.stations, self._field
        if len(stations) < 2 or self.assumed.horizontal is not None:
            return 1.0
        pairs, expected = between_masts(cross_predictions(field, stations)), []
        bins = self._assessment.climate.bins(10.0, 1.0)
        blend = field.blend(bins.directions)
        for pair in pairs:
            source, target = stations[pair.source], stations[pair.target]
            x, y = np.array([(source.x, target.x), (source.y, target.y)])
            places = x, y, np.full(2, pair.target_level.height)
            speeds = horizontal_speed(field.sample(*places, blend)).T
            errors = self.assumed.of_place(math.hypot(np.ptp(x), np.ptp(y)), *speeds)
            expected.append(over_rose(errors, bins.probability.sum(axis=1), bins.directions))
        if not np.any(expected):
            return 1.0
        # A pair tells of the flow only as far as that errs more than its two anemometers do.
        model, sensors = np.square(expected), 2 * self.assumed.measurement**2 + 1e-12
        trust, found = model / (model + sensors) ** 2, np.square([each.error for each in pairs])
        # Predictions there and back are one sample, and a ring of them sums to nothing.
        samples = len({each.target for each in pairs}) - 1
        evidence = max(samples * np.mean(trust * (found - sensors)), 0)
        scale = math.sqrt(
            (PRIOR_PAIRS + evidence) / (PRIOR_PAIRS + samples * np.mean(trust * model))
        )
        return scale if samples + 1 >= MIN_MASTS_TO_LOWER else max(scale, 1.0)

    @property
    def evidence(self) -> list[object]:
        """What the masts add to the assumptions, for a stored search to be matched by."""
        years = [self._years(each) or 0 for each in self._campaign.levels]
        found = [*years, *self._shear_errors, self.horizontal_scale, self.losses.factor]
        found += [own.error, own.history, own.share] if (own := self._calibration) else []
        return [np.round(found, 9), np.round(self._source_errors, 9)]

    def of_masts(self) -> Array:
        """Return `[mast, 4]`: the place of its top, and the error of its long-term speed."""
        rows = [
            (
                *place_of(station, level),
                math.hypot(error, self.assumed.of_history(self._years(level))),
            )
            for (station, level), error in zip(
                self._campaign.blended, self._source_errors, strict=False
            )
            if level is station.top
        ]
        return np.reshape(rows, (-1, 4))

    def _years(self, level: Level) -> float | None:
        """Records without dates are worth no more than as many hours, unless the case knows."""
        if level.years or not level.measured or "climate_years" in self.assumed.given:
            return level.years
        return min(level.measured.years, self.assumed.climate_years)

    @cached_property
    def _source_errors(self) -> Array:
        """By level. A weather model errs more where it cannot see the hills."""
        x, y, weight = Region.around(self._assessment.setup.outline, 0).points()
        ground, half = self._field.terrain.ground, SLOPE_SPAN / 2
        rises = ground(x + half, y) - ground(x - half, y), ground(x, y + half) - ground(x, y - half)
        slope = math.sqrt(np.average(np.hypot(*rises) ** 2, weights=weight)) / SLOPE_SPAN
        return np.array(
            [self.assumed.of_source(each.model, slope) for each in self._campaign.levels]
        )

    @property
    def settings(self) -> dict[str, float]:
        """The assumptions that are in use, as they were resolved."""
        errors = zip(self._campaign.levels, self._source_errors, strict=True)
        modelled = max((round(float(error), 4) for each, error in errors if each.model), default=0)
        values, used = asdict(self.assumed) | {"modelled_wind": modelled}, self._settings_in_use()
        return {name: value for name, value in values.items() if name in used}

    @property
    def _is_horizontal_worked_out(self) -> bool:
        return "distance" in self._settings_in_use()

    def _settings_in_use(self) -> set[str]:
        assumed, campaign = self.assumed, self._campaign
        is_worked_out = bool(campaign.blended) or self._is_own_flow
        used = {"years", "yearly_variability", "future", *assumed.of_energy}
        used |= {"modelled_wind" if each.model else "measurement" for each in campaign.levels}
        if assumed.historical is not None:
            used.add("historical")
        elif any(each.years is None for each in campaign.levels):
            used.add("climate_years")
        for part, settings in _WORKED_OUT.items():
            if getattr(assumed, part) is not None:
                used.add(part)
            elif is_worked_out:
                used.update(settings)
        if self._calibration:
            used -= {*_WORKED_OUT["horizontal"]}
            used -= set() if campaign.blended else {"modelled_wind", "measurement", *_OF_MASTS}
            used |= {"shear"} if assumed.vertical is None else set()
        return used

    def at(self, model: EnergyModel, layout: Layout, local_wind: LocalWind) -> PositionRisks:
        """Return each position's uncertainties of speed, with its power and sensitivity.

        A mast's own error reaches all directions alike, while the flow's partly cancels.
        """
        assumed, campaign, ones = self.assumed, self._campaign, np.ones(layout.size)
        power, slope = self._gross(local_wind)
        if campaign.blended:
            weights = campaign.anemometers.weights(*layout.hubs)
            rises = np.abs(np.log(layout.hub_height[:, None] / campaign.anemometers.places[:, 2]))
            vertical = (weights * self._least_on_each_mast(rises)) @ self._shear_errors
        else:
            weights, vertical = ones[:, None], self._vertical_without_mast(layout)
        horizontal = ones * (
            DEFAULT_HORIZONTAL if assumed.horizontal is None else assumed.horizontal
        )
        if self._is_horizontal_worked_out:
            errors = (
                self._from_masts(model, layout, local_wind.speed_up, weights)
                if campaign.blended
                else self._from_afar(model, layout)
            )
            emphasis = np.maximum(slope, 0) + 1e-12 * model.bins.probability.sum(axis=1)[:, None]
            horizontal = over_rose(errors, emphasis, model.bins.directions)
        of_speed = {
            "measurement": weights @ self._source_errors,
            "historical": weights
            @ [assumed.of_history(self._years(each)) for each in campaign.levels],
            "future": ones * assumed.future,
            "horizontal": horizontal,
            "vertical": vertical if assumed.vertical is None else ones * assumed.vertical,
        }
        if self._calibration:
            of_speed |= self._with_production(self._calibration, layout, of_speed)
        return PositionRisks(power.sum(axis=0), slope.sum(axis=0), of_speed, layout)

    def _with_production(
        self, calibration: Calibration, layout: Layout, of_masts: dict[str, Array]
    ) -> dict[str, Array]:
        """Turbines and masts count by their shares of the wind. A stated uncertainty stays."""
        share, rest = calibration.share, 1 - calibration.share
        rises = np.abs(np.log(layout.hub_height[:, None] / calibration.heights)).min(axis=1)
        shear = min(self._shear_errors, default=self.assumed.shear)
        parts = {
            "measurement": np.hypot(share * calibration.error, rest * of_masts["measurement"]),
            "historical": share * calibration.history + rest * of_masts["historical"],
            "horizontal": calibration.horizontal(layout),
            "vertical": share * shear * rises + rest * of_masts["vertical"],
        }
        return {n: x for n, x in parts.items() if n == "measurement" or n not in self.assumed.given}

    def of_farm(self, risks: PositionRisks, power: Array, slope: Array, own: slice) -> Uncertainty:
        """Return the uncertainty of the `own` turbines, whose net power and slope are given."""
        weights, total = np.maximum(slope[own], 0) + 1e-12, power[own].sum()
        of_speed = {
            name: float(np.average(each[own], None, weights))
            for name, each in risks.of_speed.items()
        }
        if self._is_horizontal_worked_out:
            of_speed["horizontal"] = self.assumed.of_places(
                risks.of_speed["horizontal"][own], weights, risks.layout.xy[own]
            )
        elif self._calibration and self.assumed.horizontal is None:
            of_speed["horizontal"] = self._calibration.of_places(risks.layout.take(own), weights)
        return Uncertainty(
            float(slope[own].sum() / total) if total > 0 else 0.0,
            of_speed,
            self.assumed.of_energy,
            self.assumed.yearly_variability,
        )

    def deviations(self, risks: PositionRisks) -> Array:
        """`[part, position]` in kW. A farm's is the norm of their sums over its turbines."""
        assumed = self.assumed
        yearly = assumed.yearly_variability / math.sqrt(assumed.years)
        of_speed = (risks.slope * each for each in (*risks.of_speed.values(), yearly))
        return np.array([*of_speed, math.hypot(*assumed.of_energy.values()) * risks.power])

    def _from_masts(self, model: EnergyModel, layout: Layout, own: Array, weights: Array) -> Array:
        """Return the horizontal uncertainty by `[direction, position]`."""
        heights, height = np.unique(layout.hub_height, return_inverse=True)
        errors, ones = np.zeros(own.shape), np.ones(len(heights))
        stations = [station for station, _ in self._campaign.blended]
        for station in dict.fromkeys(stations):
            flow = self._field.sample(station.x * ones, station.y * ones, heights, model.blend)
            distance = np.hypot(layout.x - station.x, layout.y - station.y)
            share = weights @ [each is station for each in stations]
            errors += share * self.assumed.of_place(
                distance, own, horizontal_speed(flow)[:, height]
            )
        return self.horizontal_scale * errors

    def _from_afar(self, model: EnergyModel, layout: Layout) -> Array:
        """Like `_from_masts`. A climate without a mast counts as that of one far away."""
        height = np.full(layout.size, self._campaign.datum.height)
        own = horizontal_speed(self._field.sample(layout.x, layout.y, height, model.blend))
        return self.assumed.of_place(np.inf, own, 1.0)

    def _vertical_without_mast(self, layout: Layout) -> Array:
        if not self._is_own_flow:
            return np.full(layout.size, DEFAULT_VERTICAL)
        datum = self._campaign.unplaced
        error = self.assumed.shear
        if datum and SHEAR in datum.corrects:
            error = self.assumed.of_measured_shear(min(datum.profile), max(datum.profile), 0.0)
        return error * np.abs(np.log(layout.hub_height / self._campaign.datum.height))

    def _least_on_each_mast(self, rises: Array) -> Array:
        masts = self._campaign.anemometers.masts
        return np.column_stack([rises[:, masts == mast].min(axis=1) for mast in masts])

    @cached_property
    def _shear_errors(self) -> Array:
        """By anemometer."""
        stations = [station for station, _ in self._campaign.blended]
        errors = {station: self._shear_error(station) for station in dict.fromkeys(stations)}
        return np.array([errors[station] for station in stations])

    def _shear_error(self, station: Station) -> float:
        if len(station.profile) < 2 and len(station.levels) < 2:
            return self.assumed.shear
        profile = profile_of(self._field, station)
        if math.isnan(miss := profile.shear.measured[-1] - profile.shear.flow[-1]):
            return self.assumed.shear
        miss = 0.0 if SHEAR in station.corrects else miss
        return self.assumed.of_measured_shear(min(profile.speeds), max(profile.speeds), miss)

    @cached_property
    def _tables(self) -> Array:
        """`[power or slope, type, direction, speed-up]`."""
        power = self._assessment.power_table(_SPEED_UPS)
        padded = np.pad(power, ((0, 0), (0, 0), (_SLOPE_STEPS, _SLOPE_STEPS)), "edge")
        change = padded[..., 2 * _SLOPE_STEPS :] - padded[..., : -2 * _SLOPE_STEPS]
        return np.array([power, change / (2 * _SLOPE_STEPS * _LOG_STEP)])

    def _gross(self, local_wind: LocalWind) -> Array:
        """`[power or slope, direction, position]`, from tables, as a search asks for many."""
        ratio = np.maximum(local_wind.speed_up * local_wind.speed_factor / _SPEED_UPS[0], 1)
        place = np.minimum(np.log(ratio) / _LOG_STEP, len(_SPEED_UPS) - 1.001)
        low, rows = place.astype(int), np.arange(len(place))[:, None]
        below, above = (self._tables[:, local_wind.kind, rows, step] for step in (low, low + 1))
        return below + (place - low) * (above - below)
