"""A series' columns as sensors: calibrated, and less what is flagged, logged or invalid."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cache, cached_property
from itertools import chain
from pathlib import Path

import numpy as np

from terrainwind._arrays import Array
from terrainwind.formats.reading import Reading, counted, listed
from terrainwind.formats.tables.times import Times
from terrainwind.formats.units import SPEED
from terrainwind.formats.wind.columns import sensors
from terrainwind.formats.wind.columns.channels import Channel, Role, deviation_column
from terrainwind.formats.wind.columns.flags import flags_of
from terrainwind.formats.wind.mast_log import Period, read_calibrations, read_cleaning_log
from terrainwind.formats.wind.wind_file import WindRequest
from terrainwind.wind.mast.screening import MAX_VALID_SPEED, is_stuck
from terrainwind.wind.mast.sensor import Sensor, Status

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
