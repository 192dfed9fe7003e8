"""Kernels that work through a farm in single winds, with each turbine in the mode of its rules."""

from typing import NamedTuple

import numpy as np

from terrainwind._arrays import Array
from terrainwind._jit import Share, inline, kernel, parallel_kernel
from terrainwind.energy.curtailment import STOPPED, RuleTable
from terrainwind.energy.sweep import END, SUM, Links, LocalWind, State, add_wake, sum_wakes
from terrainwind.turbine.lookup import CurveTable, power_and_thrust
from terrainwind.wakes.laws import Law, expanded_deficit, superpose

EDGE = 1e-6
"""Degrees or m/s, so that a steady wind on a rule's very edge does not hang on rounding."""


class Fleet(NamedTuple):
    """The curves of all modes, and what each turbine has of them."""

    curves: CurveTable
    first_curve: Array
    modes: Array
    direction: Array
    """`[row, turbine]`: where the hub's wind comes from, against the case's north."""
    is_own: Array


class Winds(NamedTuple):
    """Records. Those of the model's direction `d` are `order[first[d] : first[d + 1]]`."""

    first: Array
    order: Array
    speed: Array
    offset: Array
    time: Array


@inline
def mode_in(rules: RuleTable, turbine: int, direction: float, speed: float, time: int) -> int:
    mode, winds = 0, rules.winds
    for n in range(rules.first[turbine], rules.first[turbine + 1]):
        if (
            rules.times[n, time]
            and winds[n, 2] <= speed + EDGE < winds[n, 3]
            and (direction - winds[n, 0] + EDGE) % 360 <= winds[n, 1] + 2 * EDGE
        ):
            mode = max(mode, rules.mode[n])
    return mode


@kernel
def modes_in(
    rules: RuleTable, turbine: int, directions: Array, speeds: Array, times: Array
) -> Array:
    """Return a turbine's mode by `[time, direction, speed]`."""
    found = np.empty((len(times), len(directions), len(speeds)), np.int64)
    for n in range(len(times)):
        for d in range(len(directions)):
            for s in range(len(speeds)):
                found[n, d, s] = mode_in(rules, turbine, directions[d], speeds[s], times[n])
    return found


@inline
def _output(fleet: Fleet, wind: LocalWind, t: int, mode: int, speed: float) -> tuple[float, float]:
    if mode >= fleet.modes[t]:
        return 0.0, 0.0
    curve = fleet.first_curve[t] + mode
    power, thrust = power_and_thrust(fleet.curves, curve, speed, wind.speed_factor[t])
    return power * wind.power_factor[t], thrust


@parallel_kernel
def run_curtailed(
    share: Share,
    law: Law,
    wind: LocalWind,
    links: Links,
    upwind_first: Array,
    fleet: Fleet,
    rules: RuleTable,
    winds: Winds,
    power: Array,
    speed: Array,
    loss: Array,
) -> None:
    """Write the kW and the waked m/s by `[record, turbine]`, and the `loss` if it has options.

    That is what the project loses if a turbine takes each mode, or in the last place stops: its own
    kW, less what its wake takes from the others times the change of its induction.
    """
    turbines, options = power.shape[1], loss.shape[2]
    for d in range(share.first, len(upwind_first), share.stride):
        records = winds.order[winds.first[d] : winds.first[d + 1]]
        count, rows = len(records), slice(d, d + 1)
        ratio, thrust = np.zeros((1, turbines, count)), np.zeros((1, turbines, count))
        state = State(np.arange(turbines), upwind_first, ratio, thrust, np.zeros((0, 0)))
        lists = Links(links.head[rows], links.following, links.other, links.geometry)
        total, one = np.empty((3, count)), np.empty((3, count))
        modes, taken = np.empty((turbines, count), np.int64), np.zeros((turbines, count))
        for t in upwind_first[d]:
            radius, speed_up = wind.diameter[t] / 2, wind.speed_up[d, t]
            sum_wakes(law, lists, t, radius, 0, wind, state, total)
            for s, n in enumerate(records):
                ratio[0, t, s] = superpose(total[SUM, s], law.exponent)
                speed[n, t] = ratio[0, t, s] * speed_up * winds.speed[n]
                direction = fleet.direction[d, t] + winds.offset[n]
                modes[t, s] = mode_in(rules, t, direction, speed[n, t], winds.time[n])
                power[n, t], thrust[0, t, s] = _output(fleet, wind, t, modes[t, s], speed[n, t])
            pair = lists.head[0, t] if options and fleet.is_own[t] else END
            while pair != END:
                one[:] = 0
                add_wake(law, lists, pair, lists.other[pair], radius, 0, wind, state, one)
                for s, n in enumerate(records):
                    rest = superpose(max(total[SUM, s] - one[SUM, s], 0.0), law.exponent)
                    freed, _ = _output(
                        fleet, wind, t, modes[t, s], rest * speed_up * winds.speed[n]
                    )
                    taken[lists.other[pair], s] += freed - power[n, t]
                pair = lists.following[pair]
        for t in range(turbines if options else 0):
            for s, n in enumerate(records):
                induction = max(expanded_deficit(thrust[0, t, s]), 1e-12)
                for option in range(options):
                    mode = max(modes[t, s], STOPPED if option == options - 1 else option)
                    kw, coefficient = _output(fleet, wind, t, mode, speed[n, t])
                    relief = taken[t, s] * (1 - expanded_deficit(coefficient) / induction)
                    loss[n, t, option] = power[n, t] - kw - relief
