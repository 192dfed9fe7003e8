"""Converts the energies and powers of a production file to kW, and refuses a wrong unit."""

from __future__ import annotations

import re

import numpy as np

from terrainwind._arrays import Array
from terrainwind.errors import InputError
from terrainwind.formats.production.headings import ENERGY, HOURS, PERCENT, UNITS
from terrainwind.formats.production.table import ProductionFile, Stretch
from terrainwind.formats.reading import listed
from terrainwind.turbine.production import (
    AVAILABILITY,
    CURTAILMENT,
    DAY,
    HOUR,
    MONTH,
    POWER,
    YEAR,
    Production,
)

TOP_POWER = 0.6, 1.3
"""Of the rating: the range of the highest powers of a month or more."""
OWN_USE = 0.03
"""Of the rating. A power further under zero is a logger's mark for no data."""
NO_DATA = -99, -999, 9999, 32767, 65535, 99999
CAPACITY_FACTOR = 0.04, 0.75
MIN_DAYS = 30


def to_kilowatts(
    file: ProductionFile, found: Production, step: float, given: str | None, rated: Array
) -> None:
    """Convert the signals of one file in place: the power to kW, and the losses to fractions."""
    first = {str(each.column.signal): each for each in reversed(file.stretches)}
    unit, power = _unit(file, first[POWER], step, given), found.power
    is_of_year = not step or (first[POWER].column.is_yearly and step < YEAR)
    hours = np.full(len(found.durations), 8760.0) if is_of_year else found.durations / HOUR

    def factor(own: str) -> Array | float:
        return UNITS[own] / (hours if own.endswith("h") else 1)

    power[np.isin(power, NO_DATA if found.is_scada else NO_DATA[:2])] = np.nan
    power *= factor(unit)
    _require_plausible(f"{file.path}: read in {unit}, {first[POWER].heading!r}", found, rated)
    power[(power < -OWN_USE * rated[:, None]) | (power > TOP_POWER[1] * rated[:, None])] = np.nan
    file.reading.facts["Unit"] = unit + " a year" * (unit.endswith("h") and not step)
    for name in (each for each in (AVAILABILITY, CURTAILMENT) if each in found.signals):
        values, (turbine, column, heading, _, _) = found.signals[name], first[name]
        is_lost = column.unit in UNITS or re.search(
            "curtail|downtime|loss|unavail", heading, re.IGNORECASE
        )
        if column.unit in UNITS:
            values *= factor(column.unit)
            values /= np.maximum(
                values + (np.nansum(power, axis=0) if turbine is None else power), 1e-9
            )
        elif column.unit == HOURS:
            values /= hours
        elif np.nanmax(values) > 1.5 or (column.unit == PERCENT and is_lost):
            values /= 100
        values[:] = 1 - values if name == AVAILABILITY and is_lost else values
        mean = np.nanmean(values)
        if (np.nanmax(values) > 1.05 and not is_lost) or (mean < 0.5) == (name == AVAILABILITY):
            raise InputError(
                f"{file.path}: the column {heading!r} is no {name}. Give it in percent or as a fraction, or give the energy that was lost under the heading '{name} (MWh)'."
            )
        np.clip(values, 0, 1, out=values)


def _unit(file: ProductionFile, stretch: Stretch, step: float, given: str | None) -> str:
    stated = {n.column.unit for n in file.stretches if n.column.signal == POWER} & set(UNITS)
    if len(stated) > 1:
        raise InputError(
            f"{file.path} has some turbines in {min(stated)}, and some in {max(stated)}. Use one unit."
        )
    titled = set(re.findall(rf"(?<![\d.])(?<!\d )\b({'|'.join(UNITS)})\b", " ".join(file.titles)))
    if given or stated or len(titled) == 1:
        return given or (stated or titled).pop()
    if 0 < step < DAY:
        return "kWh" if stretch.column.quantity == ENERGY else "kW"
    # A month's MWh and its mean kW are too alike to be told by their size.
    if stretch.column.quantity == POWER and step == MONTH:
        raise InputError(
            f'{file.path}: {stretch.heading!r} may be each month\'s mean kW or its MWh. Set unit under [[production]] to "kW" or "MWh".'
        )
    return "MWh"


def _require_plausible(subject: str, found: Production, rated: Array) -> None:
    """Compare SCADA's highest powers with the ratings, or else the mean ones."""
    low, high = TOP_POWER if found.is_scada else CAPACITY_FACTOR
    odd, total = dict[str, float](), 0
    for name, power, kw in zip(found.names, found.power, rated, strict=True):
        if len(running := power[power > 0]):
            share, total = (
                (np.quantile(running, 0.999) if found.is_scada else running.mean()) / kw,
                total + 1,
            )
            # A few weeks may be calm.
            is_short = found.is_scada and np.isfinite(power).sum() * found.step < MIN_DAYS * DAY
            odd |= {} if (0.01 if is_short else low) <= share <= high else {name: share}
    if odd:
        gives = f"{subject} gives {'a highest' if found.is_scada else 'a mean'} power of {100 * np.median([*odd.values()]):.3g}% of the rating"
        raise InputError(
            f"{gives}, so that unit is wrong, or the turbines' type. Give each period's own figure, not a running sum. Set unit under [[production]] to one of {', '.join(UNITS)}, or power_column to another heading."
            if len(odd) == total
            else f"{gives} for {listed(odd)}. Give those their own unit or type, or remove them from the file."
        )
    if found.is_scada:
        months, first = np.unique(found.months, return_index=True)
        tops = np.fmax.reduceat(np.fmax.reduce(found.power / rated[:, None]), first)
        running = np.add.reduceat((found.power > 0).any(axis=0), first) * found.step
        if (is_odd := (running > 7 * DAY) & ((tops < 0.002) | (tops > 100))).any():
            raise InputError(f"{subject} has another unit in {months[is_odd][0]}. Use one unit.")
