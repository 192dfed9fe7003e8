"""A time series, screened and accounted for."""

from __future__ import annotations

import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from terrainwind._arrays import Array
from terrainwind.errors import InputError
from terrainwind.formats.headings import plain
from terrainwind.formats.reading import Reading, counted
from terrainwind.formats.wind.columns import sensors
from terrainwind.formats.wind.columns.channels import Channel, Role, having
from terrainwind.formats.wind.columns.profile_signs import Anemometer, profile_signs
from terrainwind.formats.wind.columns.screening import (
    AT_REST,
    FASTEST,
    is_dead_anemometer,
    is_stuck,
)
from terrainwind.formats.wind.columns.times import Times, parsed_times, stamps_of
from terrainwind.formats.wind.columns.weather import measured_weather
from terrainwind.formats.wind.wind_file import WindFile, WindRequest, fitted
from terrainwind.wind.air import Weather
from terrainwind.wind.series import CALM, SECTORS, WindSeries, like_speed_classes, sector_of

HIGHEST_MEAN = 20.0
"""m/s. The windiest coast of Antarctica has about this."""
FEWEST_RECORDS = 100
MOST_RECORDS = 5_000_000
MOST_REPEATED = 0.2
SHORTEST_YEAR = 330
"""Days."""
USUAL_STEP = 3600.0
"""Seconds, for screening a series without times."""
"""Seconds. Reanalyses have single moments that far apart."""
MOST_IN_A_SECTOR = 0.8
LEAST_AVAILABILITY = 0.8
"""Of a lidar's samples within a record."""
_SOUND = ("", "0", "0.0", "false", "ok")


def series_climate(
    path: Path,
    channels: Sequence[Channel],
    clocks: Sequence[Channel],
    request: WindRequest,
    reading: Reading,
) -> tuple[WindFile, list[Channel]]:
    """Also the channels that were used."""
    chosen = sensors.choose_sensors(path, channels, request)
    height = sensors.height_of(path, chosen.speed[0], request, reading)
    speed, unit = sensors.speeds_of(path, chosen.speed, request, reading)
    direction = sensors.directions_of(path, chosen.direction, request, reading)
    if len(speed) > MOST_RECORDS:
        raise too_many_records(path, len(speed))
    _require_plausible(path, chosen.speed[0], speed, unit, request)
    flags, vane_flags = (_flags(path, channels, each[0], request) for each in chosen)
    times = parsed_times(clocks)
    measured = (speed >= 0) & (speed <= FASTEST)
    faults = {
        "repeated times": _is_repeated(path, channels, clocks, chosen, reading),
        "flagged": _is_flagged(flags, len(speed)),
        "without a valid speed": ~measured,
    }
    sound = ~np.any(list(faults.values()), axis=0)
    has_direction = (direction >= 0) & (direction <= 360) & ~_is_flagged(vane_flags, len(speed))
    faults["from a stuck anemometer"], stuck_vane = _stuck_sensors(
        speed, np.where(has_direction, direction, np.nan), sound, times, reading
    )
    used = sound & ~faults["from a stuck anemometer"]
    windy = used & (speed >= CALM)
    directed = windy & has_direction & ~stuck_vane
    if directed.sum() < FEWEST_RECORDS:
        mean = f", at a mean speed of {speed[used].mean():.3g} m/s" if used.any() else ""
        raise InputError(
            f"{path} has only {directed.sum()} usable records with wind and a direction among its {len(speed)}{mean}, in the columns {', '.join(dict.fromkeys(each.name for each in (*chosen.speed, *chosen.direction)))}. {FEWEST_RECORDS} are the fewest. Check the columns, or use a longer series."
        )
    count = len(sensors.compass_points(chosen.direction[0])) or SECTORS
    weights = _sector_shares(speed[windy], direction[windy], directed[windy], count)
    frequency, calms = weights.mean(axis=1), int((used & ~windy).sum())
    parameters = fitted(
        np.append(speed[windy], speed[used & ~windy].sum() / max(calms, 1)),
        np.column_stack([weights, calms * frequency]),
    )
    shared = {
        "without a valid direction": windy & ~has_direction,
        "from a stuck vane": windy & stuck_vane,
    }
    _account(speed, measured, used, faults, shared, times, reading)
    _account_for_period(times, bool(clocks), used, request, reading)
    if frequency.max() > MOST_IN_A_SECTOR:
        reading.warn(
            f"{frequency.max():.0%} of its wind is in one sector. Check that {chosen.direction[0].name!r} is against north, and not against a nacelle."
        )
    taken = [*chosen.speed, *chosen.direction, *flags, *vane_flags]
    series = WindSeries(
        speed,
        np.where(directed, direction % 360, np.nan),
        times.seconds if times else USUAL_STEP * np.arange(len(speed)),
        times.step if times else USUAL_STEP,
        times is not None,
        count,
    )
    weather = Weather()
    if request.with_profile:
        main = Anemometer(chosen.speed[0], speed, height, *_in_time(windy, times))
        signs = profile_signs(
            path,
            channels,
            main,
            lambda sensor: _is_flagged(_flags(path, channels, sensor, request), len(speed)),
            request,
            reading,
        )
        # The air counts by the energy that its wind gives.
        weather, air = measured_weather(channels, np.where(used, speed, 0) ** 2, reading)
        series, taken = signs.added_to(series), [*taken, *signs.channels, *air]
    sectors = np.arange(count) * 360 / count, frequency, None, parameters
    series = series.take(_in_time(used, times)[0])
    return WindFile(*sectors, height, series=series, weather=weather), taken


def too_many_records(path: Path, count: int) -> InputError:
    return InputError(
        f"{path} has {count:,} records, and {MOST_RECORDS:,} is the limit. Average them over ten minutes or an hour."
    )


def _require_plausible(
    path: Path, channel: Channel, speed: Array, unit: str, request: WindRequest
) -> None:
    known = speed[np.isfinite(speed) & (np.abs(speed) < 900)]
    if len(np.unique(known[known < -AT_REST])) > 20:
        raise InputError(
            f"{path}: the column {channel.name!r} is often negative, as one component of the wind is. Name the other one beside it, as u and v, or set speed_column under [wind]."
        )
    # The median decides, as marks of missing data may be among the values.
    known = known[known >= 0]
    if not request.speed_unit and len(known) and np.median(known) > HIGHEST_MEAN:
        raise InputError(
            f'{path}: read in {unit or "m/s"}, the column {channel.name!r} has a mean speed of {known.mean():.2f} m/s, which no site has. Set speed_unit under [wind] to its unit, such as "km/h", "knots" or "mph", or to "m/s" if it is so.'
        )


def _flags(
    path: Path, channels: Sequence[Channel], sensor: Channel, request: WindRequest
) -> list[Channel]:
    """The column that the case names, and those in which windPRO marks this sensor's records."""
    flags = []
    if request.flag_column:
        flags = sensors.named(path, channels, request.flag_column, "flag_column")
    own = plain(f"DataStatus {sensor.name.partition('|')[0]}")
    sample = re.sub(r"^datastatus[a-z]*uid", "samplestatus", own)
    names = {own, sample, "disabled"}
    return flags + [each for each in having(channels, Role.FLAG) if plain(each.name) in names]


def _is_flagged(flags: Sequence[Channel], count: int) -> Array:
    flagged = np.zeros(count, bool)
    for flag in flags:
        if flag.heading.has("avail.*"):
            share = np.nan_to_num(flag.numbers())
            flagged |= share < LEAST_AVAILABILITY * (100 if share.max() > 1 else 1)
        else:
            flagged |= ~np.isin([text.lower() for text in flag.texts()], _SOUND)
    return flagged


def _is_later(texts: Sequence[str]) -> Array:
    later = np.ones(len(texts), bool)
    later[np.unique(texts, return_index=True)[1]] = False
    return later


def _is_repeated(
    path: Path,
    channels: Sequence[Channel],
    clocks: Sequence[Channel],
    chosen: sensors.Sensors,
    reading: Reading,
) -> Array:
    """Of the records of one time, the first is kept."""
    stamps = stamps_of(clocks)
    if not any(stamps):
        return np.zeros(len(chosen.speed[0].numbers()), bool)
    repeated = _is_later(stamps) & (np.array(stamps) != "")
    if repeated.mean() <= MOST_REPEATED:
        return repeated
    copies = _is_later(stamps_of(channels))
    if (repeated & ~copies).mean() <= MOST_REPEATED:
        return repeated
    has_hours = any(":" in each.texts()[0] or each.heading.has("hour|hr|hhmm") for each in clocks)
    for channel in having(channels, Role.HARMLESS, Role.UNKNOWN, Role.LEVEL) if has_hours else ():
        parts = set(channel.texts())
        is_label = 1 < len(parts) <= len(stamps) / 20 and not channel.heading.has(
            "min|sec|mi|mm|ss"
        )
        if is_label and _is_later(stamps_of([*clocks, channel]))[~copies].mean() < 0.01:
            raise InputError(
                f"{path} holds {len(parts)} series for the same times, told apart by the column {channel.name!r}. Keep the rows of one. If that column holds heights in metres, name it height."
            )
    reading.warn(
        f"{(repeated & ~copies).sum()} records share their time with another but differ from it, and all count alike. If they are of several heights or masts, keep the rows of one."
    )
    return copies


def _in_time(chosen: Array, times: Times | None) -> tuple[Array, float]:
    """The chosen records in the order of their times, and the seconds between records."""
    order = np.flatnonzero(chosen)
    if times is None:
        return order, USUAL_STEP
    return order[np.argsort(times.seconds[order], kind="stable")], times.step


def _stuck_sensors(
    speed: Array, direction: Array, sound: Array, times: Times | None, reading: Reading
) -> tuple[Array, Array]:
    """Whether the anemometer, and the vane, was stuck in each record."""
    order, step = _in_time(sound, times)
    stuck, vane = is_dead_anemometer(speed, order, step), np.zeros(len(speed), bool)
    turning = order[(speed[order] >= AT_REST) & ~stuck[order] & np.isfinite(direction[order])]
    vane[turning] = is_stuck(direction[turning], step)
    if vane.any():
        # Light winds cannot show that a vane is stuck, but share its fate.
        rank = np.empty(len(speed), int)
        rank[order] = np.arange(len(order))
        before = turning[np.maximum(np.searchsorted(rank[turning], rank[order], "right") - 1, 0)]
        vane[order] = vane[before] & (direction[order] == direction[before])
    for name, found in (("speed", stuck), ("direction", vane)):
        if found.any() and (sound & ~stuck & ~found).sum() < FEWEST_RECORDS:
            reading.warn(
                f"its {name} hardly ever changes, as if the sensor were stuck. It is used as it is."
            )
            found[:] = False
    return stuck, vane


def _sector_shares(speed: Array, direction: Array, directed: Array, count: int) -> Array:
    """`[sector, record]`. One without a direction is shared as those of like speed are."""
    sector = sector_of(np.where(directed, direction, 0), count)
    weights = (sector == np.arange(count)[:, None]).astype(float)
    if not directed.all():
        classes, tops = like_speed_classes(speed, directed)
        roses = np.column_stack([weights[:, each].mean(axis=1) for each in classes])
        weights[:, ~directed] = roses[:, np.searchsorted(tops, speed[~directed])]
    return weights


def _account(
    speed: Array,
    measured: Array,
    used: Array,
    faults: dict[str, Array],
    shared: dict[str, Array],
    times: Times | None,
    reading: Reading,
) -> None:
    left, remaining = [], np.ones(len(speed), bool)
    for reason, applies in faults.items():
        if count := int((remaining & applies).sum()):
            left.append(f"{count} {reason}")
        remaining &= ~applies
    calms = counted(int((used & (speed < CALM)).sum()), "calm")
    parts = [
        f"{used.sum()} of {len(speed)} records are used, with {calms} shared among the sectors"
    ]
    if left:
        parts.append(f"left out: {', '.join(left)}")
        if (measured & ~used).any():
            before, after = speed[measured].mean(), speed[used].mean()
            parts[-1] += f", which moves the mean speed from {before:.2f} to {after:.2f} m/s"
    for reason, applies in shared.items():
        if applies.any():
            parts.append(
                f"{applies.sum()} {reason}, at a mean of {speed[applies].mean():.2f} m/s, are shared among the sectors like others of their speed"
            )
    if times and times.missing:
        parts.append(f"{times.missing} time steps are missing")
    reading.facts["Records"] = "; ".join(parts)
    if len(parts) > 1:
        reading.warn(f"{'; '.join(parts)}.")


def _account_for_period(
    times: Times | None, has_clock: bool, used: Array, request: WindRequest, reading: Reading
) -> None:
    if times is None:
        reading.facts["Period"] = "unknown, as it has no dates that can be read"
        if has_clock and used.sum() * USUAL_STEP < SHORTEST_YEAR * 86400:
            reading.warn(
                f"its {used.sum()} records have no dates that can be read, and are too few for a year of hours."
            )
        return
    reading.facts["Period"] = times.period
    is_short = times.days < SHORTEST_YEAR
    if (is_short or times.months(used) < 12) and not request.has_reference:
        span = f"{times.days:.3g} days" if is_short else f"{times.months(used)} of the 12 months"
        reading.warn(
            f"its {used.sum()} records cover only {span}, and stand for a whole year with no correction for the season."
        )
