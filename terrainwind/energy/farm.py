"""The power of a layout, in full and turbine by turbine as it grows."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from terrainwind._arrays import Array
from terrainwind.energy import sweep
from terrainwind.energy.operation import Operation, WakeEffect
from terrainwind.energy.sweep import LinkTable
from terrainwind.flow.field import horizontal_speed
from terrainwind.turbine.lookup import CurveTable, curve_table
from terrainwind.turbine.types import Layout
from terrainwind.wakes.model import POINT, WakeModel
from terrainwind.wind.climate import Bins
from terrainwind.wind.grid import LocalBins

Density = Callable[[Array], Array]
"""kg/m3 from elevation."""
PowerWeight = Callable[["EnergyModel", Layout, sweep.LocalWind], Array]
"""What each position's power counts for in a search."""
MIN_SPEEDS_TO_INTERPOLATE = 12


class EnergyModel:
    """A climate's bins and a wake model for their directions. Power is the mean, in kW."""

    def __init__(
        self,
        wakes: WakeModel,
        bins: Bins,
        density: Density | None = None,
        power_weight: PowerWeight | None = None,
    ) -> None:
        """Without a `density`, each turbine's curve is used as it is."""
        self.wakes = wakes
        self.bins = bins
        self._density = density
        self._power_weight = power_weight
        self.types, self.field = wakes.setup.types, wakes.setup.field
        curves = curve_table([kind.curve for kind in self.types])
        tables = (np.ascontiguousarray(part, float) for part in (bins.speeds, bins.probability))
        self.conditions = sweep.Conditions(wakes.law, curves, *tables)
        # A resource grid's speeds are already the means over whole sectors.
        grid = bins.local if isinstance(bins.local, LocalBins) else None
        self.blend = self.field.blend(grid.centres) if grid else wakes.blend
        """The flows that make the free wind."""

    @property
    def has_power_factors(self) -> bool:
        """Whether a position's power depends on more than its speed-up and its curve."""
        stalls = any(kind.is_stall_regulated for kind in self.types)
        return bool(self.bins.local or self._power_weight or stalls)

    def local_wind(self, layout: Layout) -> sweep.LocalWind:
        speed_up = np.empty((len(self.bins.directions), layout.size))
        for part in self.blend.chunks(layout.size):
            flow = self.field.sample(*layout.take(part).hubs, self.blend)
            speed_up[:, part] = horizontal_speed(flow)
        return self.local_wind_with(layout, speed_up)

    def local_wind_with(self, layout: Layout, speed_up: Array) -> sweep.LocalWind:
        """Return the local wind for `speed_up[direction, position]`, with the air at each hub.

        With `r` the air's density over the power curve's, a pitched rotor reads its curve at
        `u r^(1/3)`, and a stall-regulated one gives `r` times the curve's power.
        """
        ratio, local = np.ones(layout.size), self.bins.local
        if self._density:
            elevation = self.field.terrain.ground(layout.x, layout.y) + layout.hub_height
            nominal = np.array([kind.air_density for kind in self.types])[layout.kind]
            ratio = self._density(elevation) / nominal
        stalls = np.array([kind.is_stall_regulated for kind in self.types])[layout.kind]
        diameter = self.wakes.rotors(layout).diameter
        factors = np.where(stalls, 1.0, np.cbrt(ratio)), np.where(stalls, ratio, 1.0)
        local_wind = sweep.LocalWind.of_one_climate(speed_up, diameter, layout.kind, *factors)
        if local:
            rows, frequency = local.at(*layout.hubs)
            local_wind = local_wind._replace(
                local_row=rows, local_frequency=frequency, local_table=local.table
            )
        if self._power_weight:
            local_wind = local_wind._replace(
                power_factor=factors[1] * self._power_weight(self, layout, local_wind)
            )
        return local_wind

    def probability_at(self, local_wind: sweep.LocalWind) -> Array:
        """Return each bin's probability, as what broadcasts to `[direction, position, speed]`."""
        if self.bins.local is None:
            return self.bins.probability[:, None]
        terms = zip(local_wind.local_frequency.T, local_wind.local_row.T, strict=True)
        return np.asarray(
            sum(share.T[..., None] * local_wind.local_table[row.T] for share, row in terms)
        )

    def free_speeds(self, local_wind: sweep.LocalWind) -> Array:
        """Return each hub's speed without wakes, by `[direction, position, speed]` in m/s."""
        return local_wind.speed_up[..., None] * self.bins.speeds[:, None]

    def waked_power(self, local_wind: sweep.LocalWind, speed_ratio: Array) -> Array:
        """Return kW by `[direction, position, speed]` at those speed ratios, times probability."""
        out = np.empty(speed_ratio.shape)
        _, curves, speeds, probability = self.conditions
        sweep.waked_power(
            curves, speeds, probability, local_wind, np.ascontiguousarray(speed_ratio), out
        )
        return out

    def free_power(self, local_wind: sweep.LocalWind) -> Array:
        """Return gross kW by `[direction, position]`, times probability and summed over speed."""
        out = np.empty(local_wind.speed_up.shape)
        _, curves, speeds, probability = self.conditions
        sweep.free_power(curves, speeds, probability, local_wind, out)
        return out

    def farm(self, layout: Layout) -> Farm:
        farm = Farm(self, layout)
        farm.add(np.arange(layout.size))
        return farm


class Farm:
    """Turbines on some of a fixed set of positions. Wakes that were worked out once are kept."""

    def __init__(self, model: EnergyModel, candidates: Layout) -> None:
        self.model, self.candidates = model, candidates
        self.local_wind, self._conditions = model.local_wind(candidates), model.conditions
        self.placed = np.zeros(0, np.int64)
        """The candidates that have a turbine, in the order in which they got it."""
        self._directions = len(model.bins.directions)
        self._incoming = LinkTable(self._directions, candidates.size)
        self._outgoing = LinkTable(self._directions, candidates.size)
        # A candidate keeps its slot, and with it its wakes, when its turbine is removed.
        self._slotted = np.zeros(0, np.int64)
        self._slot = np.full(candidates.size, -1)
        # Per candidate: on how many of the slots its wake is known.
        self._known = np.zeros(candidates.size, np.int64)
        self._cached_state: tuple[sweep.State, Array] | None = None

    @property
    def layout(self) -> Layout:
        return self.candidates.take(self.placed)

    @property
    def power(self) -> Array:
        """`[direction, turbine]`: net kW, weighted by probability."""
        return self._state.power[:, self._slot[self.placed]]

    @property
    def waked_speed(self) -> Array:
        """`[direction, turbine, speed]` in m/s."""
        free = self.local_wind.speed_up[:, self.placed, None] * self.model.bins.speeds[:, None]
        return free * self._state.speed_ratio[:, self._slot[self.placed]]

    @property
    def wake_links(self) -> tuple[sweep.Links, Array]:
        """The wakes on each candidate, and the slots from upwind to downwind in each direction."""
        return self._incoming.links, self._state.order

    def operation(self) -> Operation:
        slots = self._slot[self.placed]
        return Operation(self._state.speed_ratio.take(slots, 1), self._state.thrust.take(slots, 1))

    def power_in_wind_times(self, factor: float) -> Array:
        """A climate of many speeds holds the wakes of those between them too."""
        if self.model.bins.speeds.shape[1] < MIN_SPEEDS_TO_INTERPOLATE:
            return self.power_with(factor)
        faster = self.local_wind._replace(speed_up=factor * self.local_wind.speed_up)
        out = np.empty(self._state.power.shape)
        sweep.interpolated_power(self._conditions, faster, self._state, factor, out)
        return out[:, self._slot[self.placed]].sum(axis=0)

    def power_with(self, factors: Array | float) -> Array:
        """Return each turbine's kW, if each candidate's free wind is faster by its own factor."""
        faster = self.local_wind._replace(speed_up=factors * self.local_wind.speed_up)
        return self._propagate(faster)[0].power[:, self._slot[self.placed]].sum(axis=0)

    def added_turbulence(self) -> Array:
        return self._swept[1].take(self._slot[self.placed], 1)

    def add(self, chosen: Array) -> None:
        new, first = chosen[self._slot[chosen] < 0], len(self._slotted)
        if len(new):
            pairs = self.model.wakes.pairs(self.candidates.take(new), self.candidates)
            self._incoming.add(pairs.direction, pairs.target, pairs.source + first, pairs.geometry)
            self._slot[new] = first + np.arange(len(new))
            self._slotted = np.append(self._slotted, new)
        self.placed, self._cached_state = np.append(self.placed, chosen), None

    def use_curves(self, curves: CurveTable, rows: Array) -> None:
        """Give each candidate one of these curves, in place of its type's."""
        self.local_wind, self._cached_state = self.local_wind._replace(kind=rows), None
        self._conditions = self._conditions._replace(curves=curves)

    def remove(self, candidate: int) -> None:
        self.placed, self._cached_state = self.placed[self.placed != candidate], None

    def gains(self, trials: Array, negligible: float = 0.0) -> Array:
        """What one more turbine would add to the farm's power, at each of the trial candidates.

        A `negligible` change of a turbine's speed ratio is not passed on to those behind it.
        """
        for known in np.unique(self._known[trials]):
            if known < len(self._slotted):
                group = trials[self._known[trials] == known]
                pairs = self.model.wakes.pairs(
                    self.candidates.take(group), self.candidates.take(self._slotted[known:])
                )
                self._outgoing.add(
                    pairs.direction, group[pairs.source], pairs.target + known, pairs.geometry
                )
                self._known[group] = len(self._slotted)
        return self._try(trials, self._outgoing, negligible)

    def own_power(self, trials: Array) -> Array:
        """What a turbine at each trial would itself produce, whatever it cost the others."""
        return self._try(trials, LinkTable(self._directions, self.candidates.size))

    def wakes_at(self, x: Array, y: Array, height: Array, kind: int = POINT) -> WakeEffect:
        """At points or over rotors, whose heights are in metres above the ground."""
        targets = Layout.of(x, y, height, kind)
        pairs = self.model.wakes.pairs(self.candidates.take(self._slotted), targets)
        table = LinkTable(self._directions, len(x))
        table.add(pairs.direction, pairs.target, pairs.source, pairs.geometry)
        radii = self.model.wakes.rotors(targets).diameter / 2
        shape = self._directions, len(x), self.model.bins.speeds.shape[1]
        out, law = WakeEffect(np.empty(shape), np.empty(shape)), self.model.wakes.law
        sweep.wakes_at(law, self.local_wind, table.links, self._state, radii, *out)
        return out

    def speed_ratio_at(self, x: Array, y: Array, height: Array, kind: int = POINT) -> Array:
        return self.wakes_at(x, y, height, kind).speed_ratio

    def _try(self, trials: Array, outgoing: LinkTable, negligible: float = 0.0) -> Array:
        out = np.empty((self._directions, len(trials)))
        links = self._incoming.links, outgoing.links
        sweep.trial_gains(
            self._conditions, self.local_wind, *links, self._state, trials, negligible, out
        )
        return out.sum(axis=0)

    @property
    def _state(self) -> sweep.State:
        return self._swept[0]

    @property
    def _swept(self) -> tuple[sweep.State, Array]:
        if self._cached_state is None:
            self._cached_state = self._propagate(self.local_wind)
        return self._cached_state

    def _propagate(self, local_wind: sweep.LocalWind) -> tuple[sweep.State, Array]:
        """Return the state, and the added turbulence by `[direction, slot, speed]`."""
        wakes, layout = self.model.wakes, self.layout
        along = np.outer(wakes.east, layout.x) + np.outer(wakes.north, layout.y)
        order = self._slot[self.placed][np.argsort(along, axis=1, kind="stable")]
        shape = self._directions, len(self._slotted) + 1, self.model.bins.speeds.shape[1]
        positions, ratio, thrust = np.append(self._slotted, 0), np.zeros(shape), np.zeros(shape)
        state = sweep.State(positions, order, ratio, thrust, np.zeros(shape[:2]))
        added, conditions = np.empty(shape), self._conditions
        sweep.propagate_downwind(conditions, local_wind, self._incoming.links, state, added)
        return state, added
