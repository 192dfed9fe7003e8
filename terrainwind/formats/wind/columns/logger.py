"""A series' columns as sensors: calibrated, and less what is flagged, logged or invalid."""

import re
from collections.abc import Sequence
from dataclasses import replace
from functools import cache, cached_property
from itertools import chain, filterfalse
from pathlib import Path

import numpy as np

from terrainwind._arrays import Array
from terrainwind.errors import InputError
from terrainwind.formats.reading import Reading, counted, listed
from terrainwind.formats.tables.header import is_number
from terrainwind.formats.tables.headings import slug
from terrainwind.formats.tables.times import Times
from terrainwind.formats.units import SPEED
from terrainwind.formats.wind.columns import sensors
from terrainwind.formats.wind.columns.channels import (
    FLAG_WORD,
    Channel,
    Role,
    deviation_column,
    role_of,
    with_role,
)
from terrainwind.formats.wind.columns.sensors import named
from terrainwind.formats.wind.mast_log import Period, read_calibrations, read_cleaning_log
from terrainwind.formats.wind.wind_file import WindRequest
from terrainwind.wind.mast.sensor import MAX_VALID_SPEED, Sensor, Status, is_stuck

MIN_AVAILABILITY = 0.8
"""A share of a lidar's samples within a record."""
_NO, _YES = {"0", "false", "no", "n", "nein"}, {"1", "true", "yes", "y", "x", "ja"}
_VALID = re.compile(
    r"|-+|ok(ay)?|good|valid|pass(ed)?|normal|none|clean|accepted|unflagged|no ?(flag|error|ice|icing)s?"
)
_FAILED = re.compile(
    r"(?!.*\b(not?|none|free|without)\b).*\b(ic(ed?|ing)\b|froz|invalid|bad|suspect|fail|fault|err|missing|reject|exclu|maint|stuck|broken|low quality|tower sha)"
)
_MEANS_VALID = "(is)?(valid(ity)?|ok|good|usable)"
_MEANS_FAILED = "(is)?(invalid|ic(ed?|ing)|bad|suspect|flagged|disabled|exclude?d?|reject(ed)?|missing)|datastatus|samplestatus"
"""The last two are windPRO's."""
_GENERIC_WORDS = re.compile(
    r"|is|data|record|sample|wind|code|control|check|index|percent|pct|of|at|m|station|height"
)


def flags_of(
    path: Path, channels: Sequence[Channel], sensor: Channel, request: WindRequest
) -> dict[Channel, Array]:
    """Return the flag columns that apply to a sensor, each with the records that it rejects."""
    if request.flag_column is False:
        return {}
    height = sensor.height or request.height
    asked = named(path, channels, request.flag_column, "flag_column") if request.flag_column else []
    flags = {each: _flagged(path, each, request) for each in asked if each.is_at(sensor.height)}
    for flag in with_role(channels, Role.FLAG):
        is_own = flag.is_at(height) and _applies_to(flag, sensor, channels)
        if flag in asked or is_own is False:
            continue
        try:
            flagged = _flagged(path, flag, WindRequest())
            if is_own is None and flagged.any():
                raise ambiguous_flag_error(path, flag)
            flags[flag] = flagged
        except InputError:
            # The case has chosen among the flags.
            if not asked:
                raise
    return flags


def mark_flag_columns(channels: Sequence[Channel]) -> list[Channel]:
    """Mark a column as a flag, whatever its heading, if it has words such as `icing`."""

    def is_flag(channel: Channel) -> bool:
        is_open = channel.role == Role.UNKNOWN or channel.heading.has("state|notes?|comments?")
        texts = channel.distinct[1] if is_open and channel.has_words else []
        return len(texts) > 1 and any(_FAILED.match(each.lower()) for each in texts)

    return [
        replace(each, heading=each.heading.interpreted_as("flag")) if is_flag(each) else each
        for each in channels
    ]


def is_yes_or_no(channel: Channel) -> bool:
    texts = set(_words(channel)) - {""}
    return texts <= _NO | _YES and bool(texts & _YES) and len(set(_words(channel))) > 1


def ambiguous_flag_error(path: Path, flag: Channel) -> InputError:
    values = sorted(set(_words(flag)))
    return InputError(
        f'{path}: the column {flag.name!r} may mark bad records, and holds {listed(map(repr, values))}. If it does, set flag_column = "{flag.name}" under [wind], and flag_keep to the values of the sound records. If not, set flag_column = false.'
    )


def _applies_to(flag: Channel, sensor: Channel, channels: Sequence[Channel]) -> bool | None:
    """Tell from a flag's heading whether it applies to a sensor, or None if that is unclear."""
    names = [slug(each.name.partition("|")[0]) for each in channels if each.role != Role.FLAG]
    if owners := [name for name in names if len(name) > 4 and name in slug(flag.name)]:
        return max(owners, key=len) == slug(sensor.name.partition("|")[0])
    words = (re.sub(FLAG_WORD, "", word) for word in flag.heading.words)
    rest = flag.heading.interpreted_as(" ".join(filterfalse(_GENERIC_WORDS.fullmatch, words)))
    if not rest.words:
        return True
    booms = [{word for word in each.words if len(word) == 1} for each in (rest, sensor.heading)]
    if role_of(rest) == Role.UNKNOWN:
        return set(rest.words) <= set(sensor.heading.words) or None
    return role_of(rest) == sensor.role and booms[0] <= booms[1]


def _words(channel: Channel) -> list[str]:
    return [_word(text) for text in channel.distinct[1]]


def _word(text: object) -> str:
    text = str(text).strip().lower()
    return f"{float(text.replace(',', '.')):g}" if is_number(text) else text.replace("nan", "")


def _flagged(path: Path, flag: Channel, request: WindRequest) -> Array:
    """Return the records that a flag rejects. A flag whose meaning is not plain is refused."""
    places, words = flag.distinct[0], _words(flag)
    if request.flag_keep is not None:
        if not (is_kept := np.isin(words, [_word(each) for each in request.flag_keep])).any():
            raise InputError(
                f"{path}: no record has {listed(request.flag_keep)} in {flag.name!r}. Set flag_keep under [wind] to some of {listed(map(repr, sorted(set(words))))}."
            )
        return ~is_kept[places]
    numbers = [float(word) for word in words if is_number(word)]
    is_share = len(words) > 10 or max(numbers, default=0) > 10
    is_share &= len(numbers) == sum(map(bool, words)) and flag.heading.has("quality|missing")
    if is_share or flag.heading.has(".*avail.*|recovery|coverage"):
        if {"true", "yes"} & set(words):
            share = np.isin(words, list(_YES))[places] * 1.0
        else:
            share = np.nan_to_num(flag.numbers())
        share = share / (100 if share.max() > 1 else 1)
        share = 1 - share if flag.heading.has("missing") else share
        return (share < MIN_AVAILABILITY) & share.any()
    is_valid = np.array([bool(_VALID.fullmatch(word)) for word in words])
    is_failed = np.array([bool(_FAILED.match(word)) for word in words])
    is_no, is_yes = np.isin(words, list(_NO)), np.isin(words, list(_YES))
    if flag.heading.has("not?|non|free") and len(words) > 1:
        raise ambiguous_flag_error(path, flag)
    if flag.heading.has(_MEANS_VALID):
        is_valid, is_failed = is_valid | is_yes, is_failed | is_no
    elif flag.heading.has(_MEANS_FAILED):
        is_valid, is_failed = is_valid | is_no, ~(is_valid | is_no)
    elif len(words) == 1:
        is_valid = ~is_failed
    else:
        # A code of 1 marks a failure only if most records have none.
        is_valid |= is_no
        if is_valid[places].mean() > 0.5:
            is_failed |= ~is_valid if request.flag_column else is_yes
    if not np.all(is_valid | is_failed):
        raise ambiguous_flag_error(path, flag)
    return is_failed[places]


MAX_INTENSITY = 1.0


class Logger:
    """A logger's channels, whose records are in the order of their times."""

    def __init__(
        self,
        path: Path,
        channels: Sequence[Channel],
        times: Times | None,
        seconds: Array,
        step: float,
        request: WindRequest,
    ) -> None:
        self.path, self.channels, self.request = path, channels, request
        self.seconds, self.step = seconds, step
        self.used = set[Channel]()
        names, zone = [each.name for each in channels], (times and times.zone) or 0
        log = request.cleaning
        self._cleaning = read_cleaning_log(log, names, times) if log else []
        own = read_calibrations(request.calibration, names, times) if request.calibration else []
        described = request.description
        self._booms, first = (
            [each._replace(start=each.start - zone, end=each.end - zone) for each in periods]
            for periods in ((described.booms, described.calibrations) if described else ([], []))
        )
        self._calibrations = first, own

    def report(self, reading: Reading) -> None:
        """Report which sensors were cleaned and calibrated."""
        calibrations = [*chain(*self._calibrations)]
        used = [each for each in self.channels if each in self.used]
        for subject, periods in ("Cleaned", self._cleaning), ("Calibrated", calibrations):
            if names := [each.name for each in used if _periods_of(each, periods)]:
                reading.facts[subject] = f"{listed(names)}, by {counted(len(periods), 'period')}"

    @cached_property
    def air(self) -> list[Channel]:
        """The channels with their calibrations, and with NaN in the periods of the cleaning log."""

        def cleaned(channel: Channel) -> Channel:
            def numbers() -> Array:
                values = self._calibrated(channel, channel.numbers())
                is_logged = self._is_logged(channel)
                return np.where(is_logged, np.nan, values) if is_logged.any() else values

            return replace(channel, numbers=cache(numbers))

        return [cleaned(each) for each in self.channels]

    def anemometer(
        self, columns: Sequence[Channel], height: float | None, with_intensity: bool
    ) -> Sensor:
        speed, unit = sensors.speeds_of(self.path, columns, self.request, Reading())
        if (is_invalid := (speed < 0) | (speed > MAX_VALID_SPEED)).any():
            speed = np.where(is_invalid, np.nan, speed)
        readings = self._calibrated(columns[0], speed)
        readings = readings if readings is speed else np.maximum(readings, 0)
        boom = None
        for period in _periods_of(columns[0], self._booms):
            boom = np.full(len(speed), np.nan) if boom is None else boom
            boom[period.records(self.seconds)] = period.offset
        sensor = replace(self._screened(columns, height, readings), boom=boom)
        if with_intensity and (column := self.deviation(columns[0], Role.SPEED, height)):
            intensity = self._intensity(column, columns[0], sensor, unit)
            sensor = replace(sensor, intensity=intensity, intensity_name=column.name)
        return sensor

    def vane(self, columns: Sequence[Channel], reading: Reading) -> Sensor:
        direction = sensors.directions_of(self.path, columns, self.request, reading)
        direction = np.where((direction >= 0) & (direction <= 360), direction, np.nan)
        direction = self._calibrated(columns[0], direction)
        np.remainder(direction, 360, out=direction, where=(direction < 0) | (direction >= 360))
        return replace(self._screened(columns, columns[0].height, direction), is_vane=True)

    def deviation(self, sensor: Channel, role: Role, height: float | None) -> Channel | None:
        column = deviation_column(self.channels, sensor, role, height)
        self.used |= {column} if column else set()
        return column

    def _screened(
        self, columns: Sequence[Channel], height: float | None, readings: Array
    ) -> Sensor:
        name = sensors.joined_names(columns)
        sensor = Sensor(name, height, readings, np.zeros(len(readings), np.int8))
        self.used |= set(columns)
        for column in columns:
            sensor = sensor.without(self._is_flagged(column), Status.FLAGGED)
            sensor = sensor.without(self._is_logged(column), Status.LOGGED)
        return sensor.without(np.isnan(readings), Status.MISSING)

    def _intensity(self, column: Channel, cup: Channel, sensor: Sensor, unit: str) -> Array:
        values = np.where(column.numbers() > 0, column.numbers(), np.nan)
        turning = sensor.values > 1
        values[turning] = np.where(is_stuck(values[turning], self.step), np.nan, values[turning])
        if column.role != Role.TURBULENCE:
            own = self.request.speed_unit or column.heading.unit(SPEED)
            values *= SPEED.factor(own if SPEED.knows(own) else unit) or 1
            values = self._calibrated(cup, values, with_offset=False)
            values /= np.where(sensor.readings > 0, sensor.readings, np.nan)
        if (values > MAX_INTENSITY).sum() > (values <= MAX_INTENSITY).sum():
            values /= 100
        is_rejected = self._is_flagged(column) | self._is_logged(column)
        values[is_rejected | (values > MAX_INTENSITY)] = np.nan
        return values

    def _is_flagged(self, column: Channel) -> Array:
        flags = flags_of(self.path, self.channels, column, self.request)
        self.used |= set(flags)
        return np.logical_or.reduce([np.zeros(len(self.seconds), bool), *flags.values()])

    def _is_logged(self, column: Channel) -> Array:
        is_logged = np.zeros(len(self.seconds), bool)
        for period in _periods_of(column, self._cleaning):
            is_logged[period.records(self.seconds)] = True
        return is_logged

    def _calibrated(self, column: Channel, values: Array, with_offset: bool = True) -> Array:
        """Apply the description's calibrations, then the table's. The last of overlaps holds."""
        for periods in filter(None, (_periods_of(column, each) for each in self._calibrations)):
            logged, values = values, values.copy()
            for each in periods:
                records = each.records(self.seconds)
                values[records] = each.slope * logged[records] + each.offset * with_offset
        return values


def _periods_of(column: Channel, periods: Sequence[Period]) -> list[Period]:
    return [each for each in periods if column.name in each.columns]
