"""The long reference series of a case, and the correction of its masts to those years."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from terrainwind.case.input_log import InputLog
from terrainwind.case.schema.wind import ReferenceSection
from terrainwind.case.source import Source
from terrainwind.case.values import Site
from terrainwind.case.wind.files import WindTable, called, site_request
from terrainwind.terrain.surface import Terrain
from terrainwind.wind.long_term import (
    FEWEST_SHARED,
    LongTermFit,
    best_shift,
    largest_step,
    long_term,
)
from terrainwind.wind.series import WindSeries

POOR_CORRELATION = 0.7
WHOLE_YEAR = 0.9
SHORT_REFERENCE = 5.0
"""Both in years."""
LEAST_COVERED = 0.9
LONGEST_STEP = 86400.0


@dataclass(frozen=True, eq=False)
class Reference:
    table: WindTable
    keys: ReferenceSection
    series: WindSeries
    log: InputLog
    _fits: list[str] = field(default_factory=list)

    def correct(self, name: str, level: str, mast: WindSeries) -> tuple[WindSeries, LongTermFit]:
        """`name` and `level` are for messages. A warning holds for all of a mast's heights."""
        keys, hours = self.keys, self.keys.time_shift
        shift = best_shift(mast, self.series) if hours is None else 3600 * hours
        even = self._without_steps(mast) if keys.cut_at_steps else self.series
        found = long_term(mast, even, keys.method, keys.sectors if even.sectors > 1 else 1, shift)
        if found is None:
            raise self.table.error(
                "file",
                "{} runs from {} to {}, and {} from {} to {}, so they share no period of {} records. Use a reference that covers the measurements.".format(
                    called(keys.file), *self.series.period, name, *mast.period, FEWEST_SHARED
                ),
            )
        series, fit = found
        self._warn(name, mast, fit)
        self._fits.append(
            f"{name}{level} from {mast.mean_speed:.2f} to {series.mean_speed:.2f} m/s, with a correlation of {fit.correlation:.2f}"
        )
        self.log.add_fact("reference", "Corrects", "; ".join(self._fits))
        return found

    def _without_steps(self, mast: WindSeries) -> WindSeries:
        """The stretch of the reference between its steps that holds the most of the mast's time."""
        series = self.series
        while step := largest_step(series):
            is_later = bool(np.nanmedian(mast.seconds) >= step.seconds)
            series = series.take((series.seconds >= step.seconds) == is_later)
            self.log.warn(
                f"{Path(self.keys.file[0]).name} steps by {step.size:+.0%} in {step.month}, so only its years {'since' if is_later else 'before'} are used. If the climate itself has changed, set cut_at_steps = false under [reference]."
            )
        return series

    def _warn(self, name: str, mast: WindSeries, fit: LongTermFit) -> None:
        warn, file = self.log.warn, Path(self.keys.file[0]).name
        if fit.shift and self.keys.time_shift is None:
            warn(
                f"{file} fits best with {fit.shift / 3600:+g} hours added to its times, and is used so. To settle that, set time_shift under [reference]."
            )
        if fit.correlation < POOR_CORRELATION:
            warn(
                f"{file} follows {name} poorly, with a correlation of {fit.correlation:.2f}, and so says little of its long term. Try another reference."
            )
        if fit.shared_years < WHOLE_YEAR:
            warn(
                f"{file} shares only {fit.shared_years * 365.25:.0f} days with {name}. Their relation may be another in the other seasons."
            )
        if not fit.has_veer:
            warn(
                f"No vane of {name} worked while {file} ran, so its directions are taken as they are."
            )
        if fit.shared_years < LEAST_COVERED * mast.years:
            warn(
                f"{file} covers only {fit.shared_years / mast.years:.0%} of the records of {name}, and the others are not used. Use a reference that covers them all."
            )


def load_reference(source: Source, terrain: Terrain, site: Site, log: InputLog) -> Reference | None:
    if (keys := source.keys.reference) is None:
        return None
    table = WindTable(source, "reference")
    request = replace(
        table.request(keys, site_request(terrain, site)), is_reference=True, has_reference=False
    )
    wind = table.read(keys.file, request)
    if wind.series is None or not wind.series.is_dated or wind.series.step > LONGEST_STEP:
        raise table.error(
            "file",
            f"{called(keys.file)} is no time series with dates, at most a day apart. Name one, such as ERA5's hours.",
        )
    if wind.series.years < SHORT_REFERENCE:
        wind.reading.warn(
            f"its {wind.series.years:.1f} years are short for a long-term reference. Ten to twenty are usual."
        )
    log.add("reference", table.path(keys.file[0]), wind.reading)
    return Reference(table, keys, wind.series, log)
