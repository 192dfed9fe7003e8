"""Kernels that work through a farm from upwind to downwind, for every direction and speed.

A *position* is a place, height and type that a turbine might have. A *slot* is a turbine of the
farm. A *speed ratio* is the waked speed over the free speed.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from terrainwind._arrays import Array
from terrainwind._jit import Share, inline, kernel, parallel_kernel
from terrainwind.turbine.lookup import CurveTable, power_and_thrust
from terrainwind.wakes.laws import (
    ADDED_VARIANCE,
    GEOMETRY_SIZE,
    PARTICLE,
    Law,
    deficits,
    expanded_deficit,
    summand,
    superpose,
)

END = -1
SUM, _VARIANCE, _OWN = range(3)
"""The rows in which wakes are added up. The last is room for the deficits of one."""


class Links(NamedTuple):
    head: Array
    """`[direction, owner]`: the first pair."""
    following: Array
    other: Array
    """Per pair: the next pair of its list, and the turbine at its other end."""
    geometry: Array


class LinkTable:
    def __init__(self, directions: int, owners: int) -> None:
        head, nothing = np.full((directions, owners), END, np.int32), np.zeros(0, np.int32)
        self.links = Links(head, nothing, nothing.copy(), np.zeros((0, GEOMETRY_SIZE), np.float32))
        self._used = 0

    def add(self, direction: Array, owner: Array, other: Array, geometry: Array) -> None:
        start, self._used = self._used, self._used + len(owner)
        if self._used > len(self.links.other):
            head, *per_pair = self.links
            self.links = Links(head, *(_grown(part, self._used + start // 2) for part in per_pair))
        self.links.other[start : self._used] = other
        self.links.geometry[start : self._used] = geometry
        _prepend(self.links.head, self.links.following, direction, owner.astype(np.int32), start)


def _grown(array: Array, length: int) -> Array:
    larger = np.empty((length, *array.shape[1:]), array.dtype)
    larger[: len(array)] = array
    return larger


@kernel
def _prepend(head: Array, following: Array, direction: Array, owner: Array, start: int) -> None:
    for n in range(len(owner)):
        following[start + n] = head[direction[n], owner[n]]
        head[direction[n], owner[n]] = start + n


class LocalWind(NamedTuple):
    """The free wind and the air at each position, and the rotor that stands there."""

    speed_up: Array
    """`[direction, position]`: the free speed per m/s of the climate's."""
    diameter: Array
    kind: Array
    speed_factor: Array
    """Corrects a pitched rotor's speed for the air: the cube root of density over the curve's."""
    power_factor: Array
    """Corrects a stalling rotor's power: density over the curve's. A search may weight it."""
    local_row: Array
    local_frequency: Array
    local_table: Array
    """As `Bins.local` gives them. The table has no rows if all positions share one climate."""

    @classmethod
    def of_one_climate(
        cls, speed_up: Array, diameter: Array, kind: Array, speed_factor: Array, power_factor: Array
    ) -> LocalWind:
        rows, frequency = (np.zeros((len(speed_up), 0, 0), each) for each in (np.int32, np.float32))
        return cls(
            speed_up, diameter, kind, speed_factor, power_factor, rows, frequency, np.zeros((0, 0))
        )


class Conditions(NamedTuple):
    law: Law
    curves: CurveTable
    speeds: Array
    probability: Array
    """Both `[direction, speed]`."""


class State(NamedTuple):
    """The last slot is spare, for trials. A slot that is not in `order` leaves no wake."""

    position: Array
    order: Array
    """`[direction, rank]`: the slots from upwind to downwind."""
    speed_ratio: Array
    thrust: Array
    """Both `[direction, slot, speed]`: waked over free speed, and the thrust coefficient."""
    power: Array
    """`[direction, slot]`: kW, weighted by probability."""


@inline
def add_wake(
    law: Law,
    links: Links,
    pair: int,
    source: int,
    radius: float,
    d: int,
    local_wind: LocalWind,
    state: State,
    total: Array,
) -> None:
    """Add one wake to `total[part, speed]`: its `summand`, and the variance that it brings.

    What a wake's mixing takes from the mean flow travels with it as turbulence. So each adds a
    variance that goes as its deficit, times the `2 a` that it began with.
    """
    thrust, speed_ratio = state.thrust[d, source], state.speed_ratio[d, source]
    diameter, loss = local_wind.diameter[state.position[source]], total[_OWN]
    deficits(law, links.geometry, pair, diameter, radius, thrust, speed_ratio, loss)
    for s in range(len(loss)):
        total[_VARIANCE, s] += ADDED_VARIANCE * loss[s] * expanded_deficit(thrust[s])
    for s in range(len(loss)):
        total[SUM, s] += summand(loss[s], law.exponent)


@inline
def sum_wakes(
    law: Law,
    links: Links,
    owner: int,
    radius: float,
    d: int,
    local_wind: LocalWind,
    state: State,
    total: Array,
) -> None:
    """Add up the wakes on one turbine or point."""
    total[:] = 0
    pair = links.head[d, owner]
    while pair != END:
        add_wake(law, links, pair, links.other[pair], radius, d, local_wind, state, total)
        pair = links.following[pair]


@inline
def _weight(probability: Array, local_wind: LocalWind, d: int, position: int, s: int) -> float:
    """What the curve's power counts for, at one position in one direction and speed."""
    if len(local_wind.local_table):
        own = 0.0
        for term in range(local_wind.local_row.shape[2]):
            row = local_wind.local_row[d, position, term]
            own += local_wind.local_frequency[d, position, term] * local_wind.local_table[row, s]
        return own * local_wind.power_factor[position]
    return probability[d, s] * local_wind.power_factor[position]


@inline
def _operate(
    c: Conditions, local_wind: LocalWind, state: State, d: int, slot: int, total: Array
) -> bool:
    """Set a turbine's state from its summed wakes. Returns whether its own wake has changed."""
    position = state.position[slot]
    mean, changed = 0.0, False
    for s in range(total.shape[1]):
        speed_ratio = superpose(total[SUM, s], c.law.exponent)
        speed = speed_ratio * local_wind.speed_up[d, position] * c.speeds[d, s]
        power, thrust = power_and_thrust(
            c.curves, local_wind.kind[position], speed, local_wind.speed_factor[position]
        )
        changed |= thrust != state.thrust[d, slot, s]
        state.speed_ratio[d, slot, s], state.thrust[d, slot, s] = speed_ratio, thrust
        mean += _weight(c.probability, local_wind, d, position, s) * power
    state.power[d, slot] = mean
    return changed or c.law.form >= PARTICLE


@parallel_kernel
def free_power(
    share: Share,
    curves: CurveTable,
    speeds: Array,
    probability: Array,
    local_wind: LocalWind,
    out: Array,
) -> None:
    """`out[direction, position] = sum(probability P(speed_up u))` in kW, without any wakes."""
    for d in range(share.first, len(out), share.stride):
        for position in range(out.shape[1]):
            mean = 0.0
            for s in range(speeds.shape[1]):
                speed = local_wind.speed_up[d, position] * speeds[d, s]
                power, _ = power_and_thrust(
                    curves, local_wind.kind[position], speed, local_wind.speed_factor[position]
                )
                mean += _weight(probability, local_wind, d, position, s) * power
            out[d, position] = mean


@parallel_kernel
def propagate_downwind(
    share: Share, c: Conditions, local_wind: LocalWind, incoming: Links, state: State, added: Array
) -> None:
    """Work out each turbine's waked speed, thrust and power, from upwind to downwind.

    With the superposition exponent `n`, which is 1 for a linear sum and 2 for a sum of squares::

        speed_ratio = 1 - (sum of deficit^n over the turbines upwind)^(1/n)

    Each deficit follows from its source's thrust at its own waked speed. The results are written
    into `state`, for every direction and speed of the conditions `c`. The added turbulence
    intensity is written into `added[direction, slot, speed]`.
    """
    total = np.empty((3, c.speeds.shape[1]))
    for d in range(share.first, len(state.order), share.stride):
        for slot in state.order[d]:
            position = state.position[slot]
            radius = local_wind.diameter[position] / 2
            sum_wakes(c.law, incoming, position, radius, d, local_wind, state, total)
            _operate(c, local_wind, state, d, slot, total)
            for s in range(total.shape[1]):
                added[d, slot, s] = math.sqrt(total[_VARIANCE, s])


@parallel_kernel
def waked_power(
    share: Share,
    curves: CurveTable,
    speeds: Array,
    probability: Array,
    local_wind: LocalWind,
    speed_ratio: Array,
    out: Array,
) -> None:
    """`out[direction, position, speed]` in kW at such a `speed_ratio`, weighted by probability."""
    for d in range(share.first, len(out), share.stride):
        for position in range(out.shape[1]):
            for s in range(speeds.shape[1]):
                speed = (
                    speed_ratio[d, position, s] * local_wind.speed_up[d, position] * speeds[d, s]
                )
                power, _ = power_and_thrust(
                    curves, local_wind.kind[position], speed, local_wind.speed_factor[position]
                )
                out[d, position, s] = _weight(probability, local_wind, d, position, s) * power


@parallel_kernel
def interpolated_power(
    share: Share, c: Conditions, local_wind: LocalWind, state: State, factor: float, out: Array
) -> None:
    """`out[direction, slot]` in kW, with the speed ratios of speeds `factor` times the climate's.

    The speeds rise along each row of the conditions, and may be followed by zeros.
    """
    for d in range(share.first, len(out), share.stride):
        out[d], speeds, low = 0, c.speeds[d], 0
        last = speeds.argmax()
        for s in range(len(speeds)):
            while low + 1 < last and speeds[low + 1] < factor * speeds[s]:
                low += 1
            high = min(low + 1, last)
            late = (factor * speeds[s] - speeds[low]) / max(speeds[high] - speeds[low], 1e-9)
            late = min(max(late, 0.0), 1.0)
            for slot in state.order[d]:
                position, ratios = state.position[slot], state.speed_ratio
                ratio = (1 - late) * ratios[d, slot, low] + late * ratios[d, slot, high]
                power, _ = power_and_thrust(
                    c.curves,
                    local_wind.kind[position],
                    ratio * local_wind.speed_up[d, position] * speeds[s],
                    local_wind.speed_factor[position],
                )
                out[d, slot] += _weight(c.probability, local_wind, d, position, s) * power


@kernel
def wakes_at(
    law: Law,
    local_wind: LocalWind,
    incoming: Links,
    state: State,
    radii: Array,
    speed_ratio: Array,
    added: Array,
) -> None:
    """Waked over free speed, and the added turbulence intensity, by `[direction, owner, speed]`."""
    total = np.empty((3, speed_ratio.shape[2]))
    for d in range(len(speed_ratio)):
        for n in range(len(radii)):
            sum_wakes(law, incoming, n, radii[n], d, local_wind, state, total)
            for s in range(total.shape[1]):
                speed_ratio[d, n, s] = superpose(total[SUM, s], law.exponent)
                added[d, n, s] = math.sqrt(total[_VARIANCE, s])


@parallel_kernel
def trial_gains(
    share: Share,
    c: Conditions,
    local_wind: LocalWind,
    incoming: Links,
    outgoing: Links,
    state: State,
    trials: Array,
    negligible: float,
    out: Array,
) -> None:
    """`out[direction, trial]`: what the farm gains with one more turbine at each trial position.

    A turbine whose speed ratio changes by no more than `negligible` keeps its own wake as it is.
    """
    for d in range(share.first, len(out), share.stride):
        _try_direction(c, local_wind, incoming, outgoing, state, d, trials, negligible, out[d])


@kernel
def _try_direction(
    c: Conditions,
    local_wind: LocalWind,
    incoming: Links,
    outgoing: Links,
    state: State,
    d: int,
    trials: Array,
    negligible: float,
    out: Array,
) -> None:
    """Only turbines that the new wake reaches, directly or through others, are worked out again."""
    rows = slice(d, d + 1)
    work = State(
        state.position.copy(),
        state.order,
        state.speed_ratio[rows].copy(),
        state.thrust[rows].copy(),
        state.power[rows].copy(),
    )
    here = Conditions(c.law, c.curves, c.speeds[rows], c.probability[rows])
    places = LocalWind(
        local_wind.speed_up[rows],
        local_wind.diameter,
        local_wind.kind,
        local_wind.speed_factor,
        local_wind.power_factor,
        local_wind.local_row[rows],
        local_wind.local_frequency[rows],
        local_wind.local_table,
    )
    lists = Links(incoming.head[rows], incoming.following, incoming.other, incoming.geometry)
    spare = len(work.position) - 1
    total = np.empty((3, c.speeds.shape[1]))
    direct, changed, redone = (
        np.full(spare, END),
        np.zeros(spare, np.bool_),
        np.empty(spare, np.int64),
    )
    for number, trial in enumerate(trials):
        work.position[spare] = trial
        sum_wakes(c.law, lists, trial, local_wind.diameter[trial] / 2, 0, places, work, total)
        _operate(here, places, work, 0, spare, total)
        out[number] = work.power[0, spare]
        pair = outgoing.head[d, trial]
        if pair == END:
            continue
        while pair != END:
            direct[outgoing.other[pair]] = pair
            pair = outgoing.following[pair]
        count, spreading = 0, False
        for slot in state.order[d]:
            position = work.position[slot]
            is_renewed = spreading and _any_source(lists, position, changed)
            if direct[slot] == END and not is_renewed:
                continue
            radius = local_wind.diameter[position] / 2
            if is_renewed:
                sum_wakes(c.law, lists, position, radius, 0, places, work, total)
            else:
                for s in range(total.shape[1]):
                    total[SUM, s] = summand(1 - state.speed_ratio[d, slot, s], c.law.exponent)
            if direct[slot] != END:
                add_wake(c.law, outgoing, direct[slot], spare, radius, 0, places, work, total)
            is_other, most = _operate(here, places, work, 0, slot, total), 0.0
            for s in range(total.shape[1]):
                most = max(most, abs(work.speed_ratio[0, slot, s] - state.speed_ratio[d, slot, s]))
            changed[slot] = is_other and most > negligible
            spreading |= changed[slot]
            out[number] += work.power[0, slot] - state.power[d, slot]
            redone[count] = slot
            count += 1
        for slot in redone[:count]:
            direct[slot], changed[slot] = END, False
            for s in range(total.shape[1]):
                work.speed_ratio[0, slot, s], work.thrust[0, slot, s] = (
                    state.speed_ratio[d, slot, s],
                    state.thrust[d, slot, s],
                )


@inline
def _any_source(links: Links, owner: int, marked: Array) -> bool:
    pair = links.head[0, owner]
    while pair != END and not marked[links.other[pair]]:
        pair = links.following[pair]
    return bool(pair != END)
