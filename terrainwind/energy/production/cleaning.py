"""Sorts SCADA records into normal operation, stops, curtailment, icing and faults of the data."""

from collections.abc import Iterable, Sequence
from enum import IntEnum
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from terrainwind._arrays import Array
from terrainwind.turbine import production as signals
from terrainwind.turbine.curves import Curve
from terrainwind.turbine.production import HOUR, Production
from terrainwind.wind.series import runs_between

IDLE, MARGIN = 0.005, 0.03
"""Shares of the top power: up to which a rotor stands, and by which it may miss its curve."""
SCATTERS = 3.5
"""Standard deviations of the speed, by which a normal record may lie beside the curve."""
LEAST_SCATTER = 0.2
SPEED_BIN = 0.5
"""Both in m/s."""
REFERENCE_MISS = 0.6
"""The least share of a reference's speed that the farm has."""
PLATEAU, FLATNESS = (0.08, 0.92), 0.02
"""Of the top power, and of its own level. The wind alone does not hold a power so steady."""
FEATHERED = 4.0
"""Degrees over the usual pitch of part load."""
ICING_TEMPERATURE, SHORTEST_ICING = 3.0, HOUR / 2
"""In degrees Celsius, and in seconds under the power curve."""
LONGEST_CALM, LONGEST_SILENCE, FROZEN_VANE = 48 * HOUR, 14 * 24 * HOUR, 12 * HOUR
LONGEST_WAKE = 6 * HOUR
MIN_RECORDS = 100


class State(IntEnum):
    NORMAL = 0
    STOPPED = 1
    CURTAILED = 2
    ICED = 3
    FROZEN = 4
    MISSING = 5


LOSSES = State.STOPPED, State.CURTAILED, State.ICED


class PowerCurve(NamedTuple):
    """A turbine's median power by some measure of the wind, and the scatter of that measure."""

    speed: Array
    power: Array
    scatter: float

    @classmethod
    def fitted(cls, speed: Array, power: Array, top: float) -> "PowerCurve | None":
        """Fit it twice, the second time without the records that lie far under the first."""
        is_used, curve = np.isfinite(speed) & (power > IDLE * top), None
        for quantile in (0.7, 0.5):
            if np.count_nonzero(is_used) < MIN_RECORDS:
                break
            wind, made = speed[is_used], power[is_used]
            bins = np.rint(wind / SPEED_BIN).astype(np.int16)
            order, counts = np.argsort(bins, kind="stable"), np.bincount(bins)
            groups = [own for own in np.split(order, np.cumsum(counts)) if len(own) >= 5]
            if len(groups) < 3:
                break
            speeds = np.array([np.median(wind[own]) for own in groups])
            powers = np.maximum.accumulate([np.quantile(made[own], quantile) for own in groups])
            is_steep = (made > 0.1 * top) & (made < 0.8 * top)
            beside = wind[is_steep] - np.interp(made[is_steep], powers, speeds)
            # Faults lie on one side only, so the other shows the scatter.
            scatter = np.ptp(np.quantile(beside, [0.16, 0.5])) if len(beside) else 0.0
            curve = cls(speeds, powers, max(float(scatter), LEAST_SCATTER))
            is_used &= ~(power < curve.least(speed) - MARGIN * top)
        return curve

    def least(self, speed: Array, share: Array | float = 1.0) -> Array:
        """Return the least power that is normal, if the rotor has at least that share of it."""
        slower = np.minimum(speed - SCATTERS * self.scatter, share * speed)
        return np.interp(slower, self.speed, self.power, left=0)


def equivalent_speed(power: Array, curve: Curve) -> Array:
    """Return the speed at which a curve gives each power, and NaN where the rotor stands."""
    speeds = np.linspace(curve.knots[0], curve.rated_speed, 200)
    found = np.interp(power, np.maximum.accumulate(curve.power(speeds)), speeds)
    return np.where(power > IDLE * curve.rated_power, found, np.nan).astype(np.float32)


def median_of_rows(values: Array) -> Array:
    """Return the median of what is known in each column, far quicker than `np.nanmedian`."""
    rising, count = np.sort(values, axis=0), np.isfinite(values).sum(axis=0)
    middle = np.take_along_axis(rising, np.array([np.maximum(count - 1, 0) // 2, count // 2]), 0)
    return middle.mean(axis=0)


def repeated(values: Array, count: float) -> Array:
    """Mark the records in runs of at least so many equal values."""
    _, lengths = runs_between(values[1:] != values[:-1])
    return np.repeat(lengths >= count, lengths)


def _runs_with(runs: Array, marks: Array) -> Array:
    """Mark each run of True that holds a mark."""
    labels, count = ndimage.label(runs)
    return (np.bincount(labels, marks & runs, count + 1) > 0)[labels]


def _steady(production: Production) -> int:
    """So many records of one value are no chance."""
    return max(round(HOUR / production.step), 4)


def live_speed(production: Production, turbine: int) -> Array:
    speed = production.signal(signals.SPEED, turbine)
    is_frozen = repeated(speed, _steady(production))
    return np.where(is_frozen, np.nan, speed)


def live_direction(production: Production, turbine: int) -> Array:
    direction = production.signal(signals.DIRECTION, turbine)
    return np.where(repeated(direction, FROZEN_VANE / production.step), np.nan, direction)


def frozen_share(production: Production, turbine: int) -> float:
    """Return the share of the records with power in which the anemometer or the vane is frozen."""
    live = {signals.SPEED: live_speed, signals.DIRECTION: live_direction}
    is_frozen = np.any(
        [
            np.isnan(of(production, turbine)) != np.isnan(production.signal(name, turbine))
            for name, of in live.items()
        ],
        axis=0,
    )
    return float(np.mean(is_frozen[production.power[turbine] > 0]))


def top_power(power: Array, curve: Curve) -> float:
    """Return a turbine's real rating, which may be some percent off its curve's."""
    found = float(np.nanquantile(power, 0.995))
    return found if found > 0.9 * curve.rated_power else curve.rated_power


def farm_speed(production: Production, curves: Sequence[Curve]) -> Array:
    """Return the median of the speeds that the running turbines' powers show."""
    pairs = zip(production.power, curves, strict=True)
    return median_of_rows(np.array([equivalent_speed(*each) for each in pairs]))


def states_of(
    production: Production, curves: Sequence[Curve], reference: Array, shares: Iterable[Array]
) -> Array:
    """Return the `State` of each record, as `[turbine, record]`.

    A record is judged by the turbine's own anemometer, or else by the other turbines' power, or
    else by the `reference`, which is a speed for each record, or NaN. `shares` are the least part
    of the farm's speed that wakes may leave each turbine in each record.
    """
    farm = farm_speed(production, curves)
    running = sum(
        power > IDLE * n.rated_power for power, n in zip(production.power, curves, strict=True)
    )
    quorum = np.maximum(np.isfinite(production.power).sum(axis=0) / 3, 1)
    total = np.nansum(production.power, axis=0) / sum(each.rated_power for each in curves)
    # An export limit may hold the farm's power, and still let each turbine's vary.
    is_capped, states = (
        _at_setpoint(total, _steady(production)),
        np.empty(production.power.shape, np.int8),
    )
    for n, (power, curve, waked) in enumerate(zip(production.power, curves, shares, strict=True)):
        top = top_power(power, curve)
        # One turbine that runs among many that stand may be the frozen one.
        others = np.where(running - (power > IDLE * curve.rated_power) >= quorum, farm, np.nan)
        least, expected = np.full((2, len(power)), np.nan)
        for wind, share in (
            (live_speed(production, n), 1.0),
            (others, waked),
            (reference, REFERENCE_MISS * waked),
        ):
            is_open = np.isnan(least) & np.isfinite(wind) & np.isfinite(power)
            if is_open.any() and (own := PowerCurve.fitted(wind, power, top)):
                least[is_open], expected[is_open] = (
                    own.least(wind, n)[is_open] for n in (share, 1)
                )
        is_idle: Array = power <= IDLE * top
        # A deep wake can leave a rotor far behind the others, but not for long.
        is_due = power + MARGIN * top < expected
        is_low = (power + MARGIN * top < least) | (
            is_due & repeated(is_due, LONGEST_WAKE / production.step)
        )
        states[n] = _sorted(production, n, top, is_idle, is_low)
        states[n, is_capped & (states[n] == State.NORMAL) & (power < PLATEAU[1] * top)] = (
            State.CURTAILED
        )
    return states


def _sorted(
    production: Production, turbine: int, top: float, is_idle: Array, is_low: Array
) -> Array:
    power, step, steady = production.power[turbine], production.step, _steady(production)
    speed, pitch, temperature, availability = (
        production.signal(name, turbine)
        for name in (signals.SPEED, signals.PITCH, signals.TEMPERATURE, signals.AVAILABILITY)
    )
    # A turbine without power sends no data, so that a gap beside a stop is part of it.
    is_silent = np.isnan(power) & ~repeated(np.isnan(power), LONGEST_SILENCE / step)
    is_marked = is_idle & (is_low | repeated(is_idle, LONGEST_CALM / step))
    is_down = _runs_with(is_idle | is_silent, is_marked)
    is_held = _at_setpoint(np.nan_to_num(power) / top, steady)
    # A stop begins and ends within a record.
    is_stopped = (ndimage.binary_dilation(is_down) & ~is_held) | (availability < 0.99)
    if (in_part_load := (power > 0.15 * top) & (power < 0.7 * top) & np.isfinite(pitch)).any():
        is_held |= in_part_load & (pitch > np.quantile(pitch[in_part_load], 0.3) + FEATHERED)
    is_held |= (production.signal(signals.CURTAILMENT, turbine) > 0.01) & ~is_stopped
    is_weak = is_low & ~is_idle & ~is_held
    is_lasting, is_cold = is_weak & repeated(is_weak, 3), temperature < ICING_TEMPERATURE
    is_icing = is_weak & ~is_stopped & repeated(is_weak, SHORTEST_ICING / step)
    is_brief = is_weak & ~is_lasting & ~_runs_with(is_weak | is_held, is_held)
    conditions = {
        State.MISSING: np.isnan(power) & ~is_down,
        State.FROZEN: np.where(
            np.isnan(speed),
            _held_once(power, steady) & ~is_idle,
            repeated(speed, steady) & repeated(power, steady) & (speed > 0.5),
        ),
        State.ICED: _runs_with((is_weak | is_stopped) & is_cold, is_icing),
        State.STOPPED: is_stopped | is_brief,
        State.CURTAILED: is_held | is_low,
    }
    return np.select(list(conditions.values()), list(conditions), State.NORMAL)


def _held_once(power: Array, steady: int) -> Array:
    """Mark the runs of a value that never comes again, as a setpoint or the rating would."""
    starts, lengths = runs_between(power[1:] != power[:-1])
    values, counts = np.unique(power[starts[lengths > 1]], return_counts=True)
    return np.repeat((lengths >= steady) & np.isin(power[starts], values[counts == 1]), lengths)


def _at_setpoint(load: Array, steady: int) -> Array:
    """Mark the plateaus in the share of the top power, and single records at their levels."""
    lowest, highest = ndimage.minimum_filter1d(load, steady), ndimage.maximum_filter1d(load, steady)
    is_flat = (
        (highest - lowest < FLATNESS * lowest) & (lowest > PLATEAU[0]) & (highest < PLATEAU[1])
    )
    is_flat = ndimage.binary_dilation(is_flat, np.ones(steady))
    level = np.rint(load.clip(0) / FLATNESS).astype(np.int16)
    is_usual = np.bincount(level, is_flat) > np.bincount(level) / 3
    return np.asarray(is_flat | is_usual[level])
