"""Reads columns as a time series: sorts it, screens it and reports on it."""

import math
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from terrainwind._arrays import Array
from terrainwind.errors import InputError
from terrainwind.formats import _pandas as pd
from terrainwind.formats.reading import Reading, counted
from terrainwind.formats.tables.times import Times
from terrainwind.formats.wind.columns import sensors
from terrainwind.formats.wind.columns.channels import Channel, Role, with_role
from terrainwind.formats.wind.columns.clock import read_times
from terrainwind.formats.wind.columns.logger import Logger
from terrainwind.formats.wind.columns.mast import (
    MIN_RECORDS,
    PreparedMast,
    measured_weather,
    prepare_mast,
)
from terrainwind.formats.wind.wind_file import WindFile, WindRequest
from terrainwind.wind.air import Weather
from terrainwind.wind.mast.sensor import CUP_AT_REST, Calendar, Recovery, Status
from terrainwind.wind.series import CALM, SECTORS, WindSeries, sector_centres, steps_of
from terrainwind.wind.stability import MIN_PROFILE_SPEED

MAX_MEAN_SPEED = 20.0
"""m/s. The windiest coast of Antarctica has about this."""
MAX_RECORDS = 5_000_000
MAX_REPEATED = 0.2
MIN_DAYS = 330
"""Days."""
DEFAULT_STEP = 3600.0
"""Seconds, for a series without dates."""
MAX_SECTOR_SHARE = 0.8
MAX_SHEAR = 1.5
WARN_MISSING, MAX_MISSING = 0.01, 0.5
_LEFT_OUT = {
    Status.FLAGGED: "flagged",
    Status.LOGGED: "in the cleaning log",
    Status.MISSING: "without a valid speed",
    Status.ICED: "iced",
    Status.STUCK: "from a stuck anemometer",
}


def series_climate(
    path: Path,
    channels: Sequence[Channel],
    is_measured: bool,
    request: WindRequest,
    reading: Reading,
) -> tuple[WindFile, set[str]]:
    """Read a time series, and return the names of the channels that were used too."""
    clocks = with_role(channels, Role.TIME)
    chosen = sensors.choose_sensors(path, channels, request)
    height = sensors.height_of(path, chosen.speed[0], request, reading)
    logged, unit = sensors.speeds_of(path, chosen.speed, request, reading)
    if (count := len(logged)) > MAX_RECORDS:
        raise too_many_records_error(path, count)
    _require_plausible(path, chosen.speed[0], logged, unit, request)
    key = "times", path, reading.facts.get("Levels")
    times = request.cached(key, lambda: read_times(path, clocks))
    order, dropped = _in_order(path, channels, times, logged)
    if order is not None:
        ordered = {each: each.take(order) for each in channels}
        channels = list(ordered.values())
        times = times and times._replace(seconds=times.seconds[order])
        chosen = sensors.Sensors(*(tuple(map(ordered.__getitem__, each)) for each in chosen))
    seconds = times.seconds if times else DEFAULT_STEP * np.arange(count)
    step, steps = steps_of(seconds) if len(seconds) > 1 else (DEFAULT_STEP, None)
    usual = step if steps is None else float(np.median(steps))
    wind_columns = *chosen.speed, *chosen.direction
    channels = [each for each in channels if each.role != Role.TIME or each in wind_columns]
    logger = Logger(path, channels, times, seconds, usual, request)
    mast = prepare_mast(logger, chosen, height, is_measured, reading)
    logger.report(reading)

    speed, used = mast.speed.readings, mast.speed.is_used
    direction = np.where(speed >= CALM, mast.direction.values, np.nan)
    if (directed := (used & np.isfinite(direction)).sum()) < MIN_RECORDS:
        mean = f", at a mean speed of {speed[used].mean():.3g} m/s" if used.any() else ""
        raise InputError(
            f"{path} has only {directed} usable records with wind and a direction among its {count}{mean}, in the columns {', '.join(dict.fromkeys(each.name for each in wind_columns))}. {MIN_RECORDS} are the fewest. Check the columns and their flags, or use a longer series."
        )
    sectors = len(sensors.compass_points(chosen.direction[0])) or SECTORS if chosen.direction else 1
    zone = times.zone if times else None
    whole = WindSeries(
        speed, direction, seconds, step, bool(times), sectors, record_steps=steps, zone=zone
    )
    _report_records(mast, whole, count, dropped, reading)
    weather, taken = Weather(), {each.name for each in (*clocks, *logger.used)}
    if request.with_profile:
        whole = _with_profile(whole, mast, reading)
        # The air counts by the energy that its wind gives.
        weather, air = measured_weather(logger.air, np.where(used, speed, 0) ** 2, reading)
        taken |= {each.name for each in air}
    series = whole if used.all() else whole.take(used)
    _report_period(whole, series, bool(clocks), request, reading)
    frequency, weibull = series.sector_weibulls()
    if frequency.max() > MAX_SECTOR_SHARE and chosen.direction:
        reading.warn(
            f"{frequency.max():.0%} of its wind is in one sector. Check that {chosen.direction[0].name!r} is against north, and not against a nacelle."
        )
    wind = WindFile(sector_centres(sectors), frequency, None, weibull, height)
    return replace(
        wind,
        series=series,
        weather=weather,
        about=chosen.speed[0].name,
        is_against_grid=any(each.heading.has("grid") for each in chosen.direction),
        recovery=_recovery(mast, whole) if times else (),
    ), taken


def too_many_records_error(path: Path, count: int) -> InputError:
    return InputError(
        f"{path} has {count:,} records, and {MAX_RECORDS:,} is the limit. Average them over ten minutes or an hour."
    )


def _require_plausible(
    path: Path, channel: Channel, speed: Array, unit: str, request: WindRequest
) -> None:
    if len(np.unique(speed[(speed < -CUP_AT_REST) & (speed > -900)])) > 20:
        raise InputError(
            f"{path}: the column {channel.name!r} is often negative, as one component of the wind is. Name the other one beside it, as u and v, or set speed_column under [wind]."
        )
    # The median decides, as marks of missing data may be among the values.
    is_known = (speed >= 0) & (speed < 900)
    if not request.speed_unit and (is_known & (speed > MAX_MEAN_SPEED)).sum() > is_known.sum() / 2:
        raise InputError(
            f'{path}: read in {unit or "m/s"}, the column {channel.name!r} has a mean speed of {speed[is_known].mean():.2f} m/s, which no site has. Set speed_unit under [wind] to its unit, such as "km/h", "knots" or "mph", or to "m/s" if it is so.'
        )


def _in_order(
    path: Path, channels: Sequence[Channel], times: Times | None, speed: Array
) -> tuple[Array | None, dict[str, int]]:
    """Return the first record of each time, or None if all are in order, and the dropped counts."""
    if times is None or np.all(np.diff(times.seconds) > 0):
        return None, {}
    timed = np.flatnonzero(np.isfinite(times.seconds))
    order = timed[np.unique(times.seconds[timed], return_index=True)[1]]
    records = pd.DataFrame({"time": times.seconds, "speed": speed}).dropna().drop_duplicates()
    if (clashes := records.time.duplicated()).mean() > MAX_REPEATED:
        for channel in with_role(channels, Role.AUXILIARY, Role.UNKNOWN, Role.LEVEL):
            places, parts = channel.distinct
            apart = records.assign(speed=places[records.index])
            if 1 < len(parts) <= len(speed) / 20 and apart.duplicated().mean() < 0.01:
                raise InputError(
                    f"{path} holds {len(parts)} series for the same times, told apart by the column {channel.name!r}. Keep the rows of one. If that column holds heights in metres, name it height."
                )
        raise InputError(
            f"{path}, {channels[0].place_of(int(clashes.idxmax()))} has the time of an earlier record but another speed, as {clashes.sum()} records have. Keep the rows of one mast and height, and give each its hour and minute."
        )
    return order, {
        "without a valid time": len(speed) - len(timed),
        "repeated times": len(timed) - len(order),
    }


def _with_profile(series: WindSeries, mast: PreparedMast, reading: Reading) -> WindSeries:
    """Add the shear to a second height and the turbulence, where those were measured."""
    is_measured, said = mast.speed.state == Status.KEPT, []
    is_windy = is_measured & (series.speed >= MIN_PROFILE_SPEED)

    def screened(values: Array, name: str) -> Array | None:
        """Keep the values of measured records, or return None if most are missing."""
        lacking, count = int((np.isnan(values) & is_windy).sum()), int(is_windy.sum())
        is_useless = lacking > MAX_MISSING * count
        if lacking > WARN_MISSING * count:
            outcome = "It is not used" if is_useless else "The others stand for them"
            reading.warn(
                f"{name} is missing, flagged, stuck or impossible in {lacking} of the {count} records of {MIN_PROFILE_SPEED:g} m/s or more. {outcome}."
            )
        said.extend([name] * (not is_useless))
        return None if is_useless else np.where(is_measured, values, np.nan)

    if (other := mast.other) and other.height and mast.speed.height:
        with np.errstate(divide="ignore", invalid="ignore"):
            shear = np.log(other.values / series.speed) / math.log(other.height / mast.speed.height)
        shear[~(np.abs(shear) <= MAX_SHEAR)] = np.nan
        name = f"the shear to {other.name} at {other.height:g} m"
        series = replace(series, shear=screened(shear, name), other_height=other.height)
    if mast.speed.intensity is not None:
        name = f"the turbulence in {mast.speed.intensity_name}"
        series = replace(series, intensity=screened(mast.speed.intensity, name))
    if said:
        reading.facts["Profile"] = f"from {' and '.join(said)}"
    return series


def _recovery(mast: PreparedMast, whole: WindSeries) -> list[Recovery]:
    """Return the recovery of each sensor, and of the speed and the direction made from several."""
    calendar = Calendar.of(whole.seconds, whole.durations)
    reported = list(mast.sensors)
    for each in mast.speed, mast.direction:
        is_filled = (each.state == Status.FILLED).any()
        if each.name not in [own.name for own in mast.sensors] or is_filled:
            name = "Direction used" if each.is_vane else "Speed used"
            name += f" at {each.height:g} m" if each.height else ""
            reported.append(replace(each, name=name))
    return [each.recovery(calendar) for each in reported]


def _report_records(
    mast: PreparedMast, whole: WindSeries, count: int, dropped: dict[str, int], reading: Reading
) -> None:
    speed, used, vane = whole.speed, mast.speed.is_used, mast.direction
    counts = np.bincount(mast.speed.state[~used], minlength=len(Status))
    reasons = dropped | {said: counts[state] for state, said in _LEFT_OUT.items()}
    calms = counted(int((used & (speed < CALM)).sum()), "calm")
    parts = [f"{used.sum()} of {count} records are used, with {calms} shared among the sectors"]
    if left := [f"{number} {reason}" for reason, number in reasons.items() if number]:
        parts.append(f"left out: {', '.join(left)}")
        if (np.isfinite(speed) & ~used).any():
            before, after = np.nanmean(speed), speed[used].mean()
            parts[-1] += f", which moves the mean speed from {before:.2f} to {after:.2f} m/s"
    for each, what in ((mast.speed, "speed"), (vane, "direction")):
        if filled := int((used & (each.state == Status.FILLED)).sum()):
            parts.append(f"{filled} have their {what} from other heights")
    is_stuck = vane.state == Status.STUCK
    for reason, applies in (
        ("without a valid direction", ~vane.is_used & ~is_stuck),
        ("from a stuck vane", is_stuck),
    ):
        if (shared := applies & used & (speed >= CALM)).any():
            parts.append(
                f"{shared.sum()} {reason}, at a mean of {speed[shared].mean():.2f} m/s, are shared among the sectors like others of their speed"
            )
    if missing := _missing_steps(whole):
        parts.append(f"{missing} time steps are missing")
    reading.facts["Records"] = "; ".join(parts)
    if len(parts) > 1:
        reading.warn(f"{'; '.join(parts)}.")


def _missing_steps(series: WindSeries) -> int:
    """Count the missing time steps, but for 29 February, which files often leave out."""
    steps, seconds = series.durations[:-1], series.seconds
    after = np.flatnonzero(np.diff(seconds) > 1.5 * steps)
    gaps = seconds[after + 1] - seconds[after] - steps[after]
    days = np.datetime_as_string((seconds[after] + steps[after]).astype("datetime64[s]"), "D")
    is_leap_day = (gaps == 86400) & np.char.endswith(days, "-02-29")
    return int(np.rint(gaps / steps[after])[~is_leap_day].sum())


def _report_period(
    whole: WindSeries, series: WindSeries, has_clock: bool, request: WindRequest, reading: Reading
) -> None:
    count = len(series.speed)
    if not series.is_dated:
        reading.facts["Period"] = "unknown, as it has no dates"
        if has_clock and count * DEFAULT_STEP < MIN_DAYS * 86400:
            reading.warn(f"its {count} records have no dates, and are too few for a year of hours.")
        return
    own = whole.record_steps
    steps = [whole.step] if own is None else pd.Series(own).value_counts().index[:2]
    every = " or ".join(f"{step / 60:g}" for step in steps)
    reading.facts["Period"] = "{} to {}, every {} minutes".format(*whole.period, every)
    days = (whole.seconds[-1] - whole.seconds[0] + whole.step) / 86400
    months = np.count_nonzero(np.bincount(series.months))
    if (days < MIN_DAYS or months < 12) and not request.has_reference:
        span = f"{days:.3g} days" if days < MIN_DAYS else f"{months} of the 12 months"
        reading.warn(
            f"its {count} records cover only {span}, and stand for a whole year with no correction for the season."
        )
