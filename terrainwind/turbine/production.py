"""What operating turbines have produced: SCADA records, or the energy of months or years."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from terrainwind._arrays import Array

POWER, SPEED, DIRECTION, PITCH = "power", "speed", "direction", "pitch"
TEMPERATURE, AVAILABILITY, CURTAILMENT = "temperature", "availability", "curtailment"
HOUR, DAY = 3600.0, 86400.0
MONTH, YEAR = 365.25 * DAY / 12, 365.25 * DAY


@dataclass(frozen=True, eq=False)
class Production:
    """The records of some turbines on one timeline. SCADA's is even, and starts on the hour.

    Attributes:
        turbines: Each one's index among the existing turbines.
        names: Their names.
        seconds: The start of each record, since 1970. NaN for an energy without a date.
        durations: The length of each record in seconds. NaN if it is not known.
        signals: Each `[turbine, record]`, with NaN for gaps. They are the mean power in kW, and if
            known the nacelle's speed in m/s, the direction and the pitch in degrees, the air's
            temperature in degrees Celsius, and the availability and the curtailment as fractions.
    """

    turbines: Array
    names: Sequence[str]
    seconds: Array
    durations: Array
    signals: Mapping[str, Array]

    @property
    def power(self) -> Array:
        return self.signals[POWER]

    @property
    def step(self) -> float:
        return float(self.durations[0])

    @property
    def is_dated(self) -> bool:
        return bool(np.isfinite(self.seconds[0]))

    @property
    def is_scada(self) -> bool:
        return self.is_dated and self.step <= HOUR

    @property
    def years(self) -> float:
        """The time in which any turbine has a record."""
        return float(self.durations @ np.isfinite(self.power).any(axis=0)) / YEAR

    @property
    def months(self) -> Array:
        """The month in which each record starts."""
        return self.seconds.astype("datetime64[s]").astype("datetime64[M]")

    @property
    def period(self) -> tuple[str, str]:
        """The first and the last day."""
        ends = np.array([self.seconds[0], self.seconds[-1] + self.durations[-1] - 1])
        first, last = np.datetime_as_string(ends.astype("datetime64[s]"), "D")
        return str(first), str(last)

    def signal(self, name: str, turbine: int) -> Array:
        """Return one turbine's signal, which is all NaN if the file lacks it."""
        if name in self.signals:
            return self.signals[name][turbine]
        return np.full(len(self.seconds), np.nan, np.float32)
