"""Energy models for searching and for final figures, and the final scoring of a layout."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from terrainwind._arrays import Array
from terrainwind.energy.blockage import blocked_power
from terrainwind.energy.conditions import SiteConditions, site_conditions
from terrainwind.energy.disc_farm import DiscFarm, DiscSolver
from terrainwind.energy.farm import Density, EnergyModel, PowerWeight
from terrainwind.energy.operation import WakedFarm
from terrainwind.energy.sampling import Sampled, compared, directions_to_repeat, pooled
from terrainwind.energy.sweep import LocalWind, free_power
from terrainwind.flow.field import horizontal_speed
from terrainwind.turbine.lookup import curve_table
from terrainwind.turbine.types import ALL, Layout
from terrainwind.wakes.model import WakeSetup, wake_model
from terrainwind.wind.climate import Bins, Climate
from terrainwind.wind.histogram import FINE_STEP

HOURS_PER_YEAR = 8760
# In m/s at hub height.
FINAL_SPEED_STEP = 0.25
SEARCH_SPEED_STEP = 1.5
SPEED_CHANGE = 0.03
"""A relative change of the speed. It spans several steps of speed where the power curve bends."""
_SEARCH, _FINAL = 0, 1


def annual_energy(power: Array | float) -> Array:
    """The annual energy production (AEP) in MWh, from mean kW over 8,760 hours."""
    return np.asarray(power) * HOURS_PER_YEAR / 1000


class WakeSolution(NamedTuple):
    """A farm among its wakes, the model that gave them, and its power with the sampling error."""

    model: EnergyModel
    farm: WakedFarm
    sampled: Sampled


@dataclass(frozen=True, eq=False)
class Yield:
    """The mean power of a layout over the climate, before any loss but the wakes'.

    Attributes:
        waked: `[sector, turbine]`: kW with wakes, weighted by the sector's frequency.
        gross: The same without wakes.
        sampling_error: The standard error of the project's mean power, in kW.
        free_speed: `[turbine]`: the mean speed without wakes, in m/s.
        waked_speed: The same with wakes.
        by_class: `[class of stability, 2, turbine]`: the waked and the gross kW.
        layout: The turbines.
        model: The `EnergyModel`, with the climate's bins, the flow and the turbine types.
        wakes: The farm in each bin, with its `local_wind` and its rotors' `operation()`.
    """

    waked: Array
    gross: Array
    sampling_error: float
    free_speed: Array
    waked_speed: Array
    by_class: Array
    layout: Layout
    model: EnergyModel
    wakes: WakedFarm

    def added_turbulence(self) -> Array:
        """Return each turbine's RMS added turbulence intensity, weighted by its gross energy."""
        local_wind, added = self.wakes.local_wind, self.wakes.added_turbulence()
        gross = self.model.waked_power(local_wind, np.ones_like(added))
        # A turbine that never runs is weighted by the time.
        weight = gross + 1e-12 * self.model.probability_at(local_wind)
        return np.sqrt(np.einsum("dts,dts,dts->t", weight, added, added) / weight.sum(axis=(0, 2)))

    def blockage(self, own: slice = ALL) -> float | None:
        """Return the kW that those turbines lose to blockage, or None if `waked` holds that."""
        if isinstance(self.wakes, DiscFarm):
            return None
        state = self.wakes.local_wind, self.wakes.operation()
        return float(blocked_power(self.model, self.layout, *state)[own].sum())

    def waked_slopes(self) -> Array:
        """Each turbine's change of waked kW with the logarithm of the climate's speeds."""
        faster, slower = (
            self.wakes.power_in_wind_times(1 + side * SPEED_CHANGE) for side in (1, -1)
        )
        return (faster - slower) / (2 * SPEED_CHANGE)


@dataclass(frozen=True, eq=False)
class Assessment:
    """The flow, the climate, the turbine types and the wake model: what scores any layout."""

    setup: WakeSetup
    climate: Climate
    direction_step: float = 3.0
    density: Density | None = None
    seed: int = 0
    conditions_step: float = 360.0
    """Degrees between the directions of a sector that site conditions and maps are taken in."""
    disc_solver: DiscSolver | None = None
    """If given, it solves each farm's flow, and takes the wake model's place outside a search."""

    def search_model(self, power_weight: PowerWeight | None = None) -> EnergyModel:
        return self._model(self._bins(SEARCH_SPEED_STEP), _SEARCH, power_weight=power_weight)

    def final_model(self, replicate: int = 0) -> EnergyModel:
        """Return a model whose random numbers no search has seen, or adapted its layout to."""
        return self._model(self.final_bins(), _FINAL, replicate)

    def rough_model(self) -> EnergyModel:
        """Return a model in the final bins, whose wakes are as cheap as a search's."""
        return self._model(self.final_bins(), _SEARCH)

    def model_in(self, bins: Bins) -> EnergyModel:
        """Return a final model for other winds than the climate's."""
        return self._model(bins, _FINAL)

    def final_bins(self) -> Bins:
        return self._bins(FINAL_SPEED_STEP)

    def in_one_wind(
        self,
        layout: Layout,
        direction: float,
        speed: float,
        rough: bool = False,
        stability: int = 0,
    ) -> WakedFarm:
        """Solve the wakes of one wind. `rough` ones are as cheap as a search's, for a picture."""
        directions, speeds = np.array([direction], float), np.array([[speed]], float)
        bins = Bins(directions, speeds, np.ones((1, 1)), np.zeros(1, int), stability=stability)
        return self._farm(self._model(bins, _SEARCH if rough else _FINAL), layout)

    def site_conditions(self, layout: Layout) -> SiteConditions:
        diameter = np.array([kind.diameter for kind in self.setup.types])[layout.kind]
        return site_conditions(
            self.setup.field, self.climate, layout, diameter, self.conditions_step
        )

    def gross_power(self, layout: Layout) -> Array:
        """Each turbine's mean kW without wakes."""
        return self._exact_gross(self.final_model(), layout).sum(axis=0)

    def power_table(self, speed_ups: Array) -> Array:
        """`[type, direction, speed-up]`: gross kW, weighted by the climate's own probability."""
        bins, types, ones = self.final_bins(), self.setup.types, np.ones(len(speed_ups))
        rows, row = np.unique(
            np.stack([bins.speeds, bins.probability], 1), axis=0, return_inverse=True
        )
        speeds, probability = (np.ascontiguousarray(rows[:, part], float) for part in (0, 1))
        curves = curve_table([kind.curve for kind in types])
        tables = np.empty((len(types), len(rows), len(speed_ups)))
        for kind, table in enumerate(tables):
            local_wind = LocalWind.of_one_climate(
                np.tile(speed_ups, (len(rows), 1)), ones, np.full(len(ones), kind), ones, ones
            )
            free_power(curves, speeds, probability, local_wind, table)
        return tables[:, row.ravel()]

    def _exact_gross(self, model: EnergyModel, layout: Layout) -> Array:
        """`[direction, turbine]`, with a histogram's speeds as they were measured."""
        if self.climate.histogram:
            bins = self.climate.bins(self.direction_step, FINE_STEP, by_class=True)
            model = EnergyModel(model.wakes, bins, self.density)
        return model.free_power(model.local_wind(layout))

    def score(self, layout: Layout) -> Yield:
        """Return a layout's mean power with and without wakes."""
        return self.mean_power(layout, self.solve_wakes(layout))

    def solve_wakes(self, layout: Layout, own: slice = ALL) -> WakeSolution:
        """Work out each rotor's waked speed, for every direction and speed of the climate.

        A model with particles gets as many as bring the `own` turbines' sampling error down to the
        wanted one.
        """
        model = self.final_model()
        farm, sampled = self._sampled(model, layout, own)
        used, most = model.wakes.particles, model.wakes.most_particles
        if (needed := min(sampled.particles_needed(used), most)) > used:
            model = self._model(model.bins, _FINAL, particles=needed)
            farm, sampled = self._sampled(model, layout, own)
        return WakeSolution(model, farm, sampled)

    def mean_power(self, layout: Layout, wakes: WakeSolution) -> Yield:
        """Sum the turbines' power over the climate, with those wakes and without any."""
        model, farm, sampled = wakes
        local_wind, bins, operation = farm.local_wind, model.bins, farm.operation()
        climate, rows = self.climate, tuple(np.broadcast_arrays(bins.stability, bins.sector))
        waked, gross = np.zeros((2, len(climate.classes), len(climate.directions), layout.size))
        # Wakes need no steps of speed as fine as a series' own, and take the same share of those.
        stepped = model.free_power(local_wind)
        exact = self._exact_gross(model, layout) if climate.histogram else stepped
        finer = np.divide(exact, stepped, out=np.ones(exact.shape), where=stepped > 0)
        np.add.at(waked, rows, sampled.power * finer)
        np.add.at(gross, rows, exact)
        by_class = np.stack([waked.sum(axis=1), gross.sum(axis=1)], axis=1)
        speeds = model.probability_at(local_wind) * model.free_speeds(local_wind)
        return Yield(
            waked.sum(axis=0),
            gross.sum(axis=0),
            sampled.error,
            speeds.sum(axis=(0, 2)),
            np.einsum("dts,dts->t", speeds, operation.speed_ratio),
            by_class,
            layout,
            model,
            farm,
        )

    def power_without(self, whole: Yield, new: Layout) -> Array:
        """Return the mean kW of the turbines that follow the `new` ones, were those not there.

        Both farms have the same random numbers, so that their difference is not chance.
        """
        model, rest = whole.model, whole.layout.take(slice(new.size, None))
        farms = (rest, self._farm(model, rest)), (whole.layout, whole.wakes)
        before, after = (
            self.mean_power(layout, WakeSolution(model, farm, Sampled(farm.power, 0.0))).waked.sum(
                axis=0
            )[-rest.size :]
            for layout, farm in farms
        )
        return np.asarray(whole.waked.sum(axis=0)[new.size :] + (before - after))

    def _sampled(self, model: EnergyModel, layout: Layout, own: slice) -> tuple[WakedFarm, Sampled]:
        """Solve the wakes, and for particles repeat some directions to find the sampling error."""
        farm = self._farm(model, layout)
        power, particles = farm.power, model.wakes.particles
        if particles and not self.disc_solver:
            loss = (model.free_power(farm.local_wind) - power)[:, own].sum(axis=1)
            if len(rows := directions_to_repeat(loss)):
                again = self._model(model.bins.take(rows), _FINAL, 1, particles=particles)
                combined = compared if model.wakes.shares_draws else pooled
                return farm, combined(power, loss, rows, again.farm(layout).power, own)
        return farm, Sampled(power, 0.0)

    def _farm(self, model: EnergyModel, layout: Layout) -> WakedFarm:
        if self.disc_solver is None:
            return model.farm(layout)
        return DiscFarm(model, layout, self.climate.classes, self.disc_solver)

    def _model(
        self,
        bins: Bins,
        purpose: int,
        replicate: int = 0,
        power_weight: PowerWeight | None = None,
        particles: int | None = None,
    ) -> EnergyModel:
        seed, searching = (self.seed, purpose, replicate), purpose == _SEARCH
        wakes = wake_model(self.setup, bins.directions, seed, searching, bins.stability, particles)
        return EnergyModel(wakes, bins, self.density, power_weight)

    def _bins(self, hub_step: float) -> Bins:
        """The climate's speeds may be those at 10 m, so the step is scaled to the hubs."""
        field, outline = self.setup.field, self.setup.outline
        heights = np.full(
            len(outline), max(max(kind.hub_heights) for kind in self.setup.types), float
        )
        flow = field.sample(
            outline[:, 0], outline[:, 1], heights, field.blend(self.climate.prevailing.direction)
        )
        speed_up = max(float(horizontal_speed(flow).mean()), 0.1)
        return self.climate.bins(self.direction_step, hub_step / speed_up, by_class=True)
