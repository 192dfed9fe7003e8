"""Kernels that work through a farm from upwind to downwind, for every direction and speed.

A *spot* is a place, height and type that a turbine might have. A *slot* is a turbine of the farm.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from terrainwind._arrays import Array
from terrainwind._jit import Share, inline, kernel, parallel_kernel
from terrainwind.energy.links import END, Links
from terrainwind.turbine.lookup import CurveTable, power_and_thrust
from terrainwind.wakes.laws import (
    ADDED_VARIANCE,
    LINEAR,
    PARTICLE,
    WEIGHTED,
    Law,
    deficit,
    expanded_deficit,
    speed_kept,
    summand,
)


class Spots(NamedTuple):
    speed_up: Array
    """`[direction, spot]`: the free speed per m/s of the climate's."""
    diameter: Array
    kind: Array
    density: Array
    """The cube root of the air's density over the curve's, for a pitched rotor."""
    power_factor: Array
    """The air's density over the curve's, for a stall-regulated one. A search may add a worth."""
    local_row: Array
    local_frequency: Array
    local_table: Array
    """As `Bins.local` gives them. The table has no rows if all spots share one climate."""

    @classmethod
    def of_one_climate(
        cls, speed_up: Array, diameter: Array, kind: Array, density: Array, power_factor: Array
    ) -> Spots:
        rows, frequency = (np.zeros((len(speed_up), 0, 0), each) for each in (np.int32, np.float32))
        return cls(
            speed_up, diameter, kind, density, power_factor, rows, frequency, np.zeros((0, 0))
        )


class Conditions(NamedTuple):
    law: Law
    curves: CurveTable
    speeds: Array
    probability: Array
    """Both `[direction, speed]`."""


class State(NamedTuple):
    """The last slot is spare, for trials. A slot that is not in `order` leaves no wake."""

    spot: Array
    order: Array
    """`[direction, rank]`: the slots from upwind to downwind."""
    kept: Array
    thrust: Array
    """Both `[direction, slot, speed]`: waked over free speed, and the thrust coefficient."""
    power: Array
    """`[direction, slot]`: kW, weighted by probability."""


@inline
def _add_wake(
    law: Law,
    links: Links,
    pair: int,
    source: int,
    radius: float,
    d: int,
    spots: Spots,
    state: State,
    total: Array,
) -> None:
    if law.form == WEIGHTED:
        # Without branches, so that it runs over all speeds at once.
        weight = links.geometry[pair, 0]
        for s in range(len(total)):
            loss = weight * expanded_deficit(state.thrust[d, source, s])
            total[s] += summand(loss, law.exponent)
        return
    diameter = spots.diameter[state.spot[source]]
    loss, last_thrust, last_kept = 0.0, 0.0, -1.0
    for s in range(len(total)):
        thrust, kept = state.thrust[d, source, s], state.kept[d, source, s]
        if thrust > 0:
            if thrust != last_thrust or (law.form >= PARTICLE and kept != last_kept):
                loss = deficit(law, links.geometry, pair, diameter, radius, thrust, kept)
                last_thrust, last_kept = thrust, kept
            total[s] += summand(loss, law.exponent)


@inline
def _sum_wakes(
    law: Law,
    links: Links,
    owner: int,
    radius: float,
    d: int,
    spots: Spots,
    state: State,
    total: Array,
) -> None:
    """`total[speed]`: the `summand` of each deficit on one turbine or point, summed."""
    total[:] = 0
    pair = links.head[d, owner]
    while pair != END:
        _add_wake(law, links, pair, links.other[pair], radius, d, spots, state, total)
        pair = links.following[pair]


@inline
def _weight(probability: Array, spots: Spots, d: int, spot: int, s: int) -> float:
    """What the curve's power counts for, at one spot in one direction and speed."""
    if len(spots.local_table):
        own = 0.0
        for term in range(spots.local_row.shape[2]):
            row = spots.local_row[d, spot, term]
            own += spots.local_frequency[d, spot, term] * spots.local_table[row, s]
        return own * spots.power_factor[spot]
    return probability[d, s] * spots.power_factor[spot]


@inline
def _operate(c: Conditions, spots: Spots, state: State, d: int, slot: int, total: Array) -> bool:
    """Set a turbine's state from its summed wakes. Returns whether its own wake has changed."""
    spot = state.spot[slot]
    mean, changed = 0.0, False
    for s in range(len(total)):
        kept = speed_kept(total[s], c.law.exponent)
        speed = kept * spots.speed_up[d, spot] * c.speeds[d, s]
        power, thrust = power_and_thrust(c.curves, spots.kind[spot], speed, spots.density[spot])
        changed |= thrust != state.thrust[d, slot, s]
        state.kept[d, slot, s], state.thrust[d, slot, s] = kept, thrust
        mean += _weight(c.probability, spots, d, spot, s) * power
    state.power[d, slot] = mean
    return changed or c.law.form >= PARTICLE


@parallel_kernel
def free_power(
    share: Share, curves: CurveTable, speeds: Array, probability: Array, spots: Spots, out: Array
) -> None:
    """`out[direction, spot] = sum(probability P(speed_up u))` in kW, without any wakes."""
    for d in range(share.first, len(out), share.stride):
        for spot in range(out.shape[1]):
            mean = 0.0
            for s in range(speeds.shape[1]):
                speed = spots.speed_up[d, spot] * speeds[d, s]
                power, _ = power_and_thrust(curves, spots.kind[spot], speed, spots.density[spot])
                mean += _weight(probability, spots, d, spot, s) * power
            out[d, spot] = mean


@parallel_kernel
def settle(share: Share, c: Conditions, spots: Spots, incoming: Links, state: State) -> None:
    """Work out the whole farm."""
    total = np.empty(c.speeds.shape[1])
    for d in range(share.first, len(state.order), share.stride):
        for slot in state.order[d]:
            spot = state.spot[slot]
            _sum_wakes(c.law, incoming, spot, spots.diameter[spot] / 2, d, spots, state, total)
            _operate(c, spots, state, d, slot, total)


@parallel_kernel
def waked_power(
    share: Share,
    curves: CurveTable,
    speeds: Array,
    probability: Array,
    spots: Spots,
    kept: Array,
    out: Array,
) -> None:
    """`out[direction, spot, speed]` in kW, weighted by probability, for `kept` of that shape."""
    for d in range(share.first, len(out), share.stride):
        for spot in range(out.shape[1]):
            for s in range(speeds.shape[1]):
                speed = kept[d, spot, s] * spots.speed_up[d, spot] * speeds[d, s]
                power, _ = power_and_thrust(curves, spots.kind[spot], speed, spots.density[spot])
                out[d, spot, s] = _weight(probability, spots, d, spot, s) * power


@kernel
def wakes_at(
    law: Law,
    spots: Spots,
    incoming: Links,
    state: State,
    owners: Array,
    radii: Array,
    kept: Array,
    added: Array,
) -> None:
    """Waked over free speed, and the added turbulence intensity, by `[direction, owner, speed]`.

    What a wake's mixing takes from the mean flow travels with it as turbulence. So each adds a
    variance that goes as its deficit, times the `2 a` that it began with.
    """
    plain = Law(law.form, LINEAR, law.overlap, law.own_mixing, law.rotor_table, law.fullness_table)
    own, total, energy = np.empty((3, kept.shape[2]))
    for d in range(len(kept)):
        for n, owner in enumerate(owners):
            total[:], energy[:] = 0, 0
            pair = incoming.head[d, owner]
            while pair != END:
                source, own[:] = incoming.other[pair], 0
                _add_wake(plain, incoming, pair, source, radii[n], d, spots, state, own)
                for s in range(len(own)):
                    total[s] += summand(own[s], law.exponent)
                    energy[s] += own[s] * expanded_deficit(state.thrust[d, source, s])
                pair = incoming.following[pair]
            for s in range(len(own)):
                kept[d, n, s] = speed_kept(total[s], law.exponent)
                added[d, n, s] = math.sqrt(ADDED_VARIANCE * energy[s])


@parallel_kernel
def trial_gains(
    share: Share,
    c: Conditions,
    spots: Spots,
    incoming: Links,
    outgoing: Links,
    state: State,
    trials: Array,
    out: Array,
) -> None:
    """`out[direction, trial]`: what the farm gains with one more turbine at each trial spot."""
    for d in range(share.first, len(out), share.stride):
        _try_direction(c, spots, incoming, outgoing, state, d, trials, out[d])


@kernel
def _try_direction(
    c: Conditions,
    spots: Spots,
    incoming: Links,
    outgoing: Links,
    state: State,
    d: int,
    trials: Array,
    out: Array,
) -> None:
    """Only turbines that the new wake reaches, directly or through others, are worked out again."""
    rows = slice(d, d + 1)
    work = State(
        state.spot.copy(),
        state.order,
        state.kept[rows].copy(),
        state.thrust[rows].copy(),
        state.power[rows].copy(),
    )
    here = Conditions(c.law, c.curves, c.speeds[rows], c.probability[rows])
    places = Spots(
        spots.speed_up[rows],
        spots.diameter,
        spots.kind,
        spots.density,
        spots.power_factor,
        spots.local_row[rows],
        spots.local_frequency[rows],
        spots.local_table,
    )
    lists = Links(incoming.head[rows], incoming.following, incoming.other, incoming.geometry)
    spare = len(work.spot) - 1
    total = np.empty(c.speeds.shape[1])
    direct, changed, redone = (
        np.full(spare, END),
        np.zeros(spare, np.bool_),
        np.empty(spare, np.int64),
    )
    for number, trial in enumerate(trials):
        work.spot[spare] = trial
        _sum_wakes(c.law, lists, trial, spots.diameter[trial] / 2, 0, places, work, total)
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
            spot = work.spot[slot]
            if direct[slot] == END and not (spreading and _any_source(lists, spot, changed)):
                continue
            radius = spots.diameter[spot] / 2
            _sum_wakes(c.law, lists, spot, radius, 0, places, work, total)
            if direct[slot] != END:
                _add_wake(c.law, outgoing, direct[slot], spare, radius, 0, places, work, total)
            changed[slot] = _operate(here, places, work, 0, slot, total)
            spreading |= changed[slot]
            out[number] += work.power[0, slot] - state.power[d, slot]
            redone[count] = slot
            count += 1
        for slot in redone[:count]:
            direct[slot], changed[slot] = END, False
            for s in range(len(total)):
                work.kept[0, slot, s], work.thrust[0, slot, s] = (
                    state.kept[d, slot, s],
                    state.thrust[d, slot, s],
                )


@inline
def _any_source(links: Links, owner: int, marked: Array) -> bool:
    pair = links.head[0, owner]
    while pair != END and not marked[links.other[pair]]:
        pair = links.following[pair]
    return bool(pair != END)
