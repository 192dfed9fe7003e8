"""A climate's classes of stability: as the case gives them, or as a mast's records show them."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from terrainwind._arrays import Array
from terrainwind.case.source import Source
from terrainwind.errors import InputError
from terrainwind.flow.inflow import Inflow
from terrainwind.flow.settings import CLOSURES
from terrainwind.formats.reading import listed
from terrainwind.wind.campaign import Level
from terrainwind.wind.climate import Climate
from terrainwind.wind.series import WindSeries, golden_sequence, sector_of
from terrainwind.wind.stability import (
    DEFAULT_CLASSES,
    MIN_PER_SECTOR,
    MIN_PROFILE_SPEED,
    StabilityClass,
    class_shares,
    shares_by_band,
)

FROM_MAST = "mast"
MAX_CLASSES = 7
SUM_TOLERANCE = 0.02

MAX_SORTED = 110_000
"""Records, as of two years. More of them no longer move the classes' shares."""


class ClassShares(NamedTuple):
    """The datum's shares of the classes of stability, which all other masts and heights take on."""

    classes: Sequence[StabilityClass]
    shares: Array
    """As `Climate.by_class` takes them, for the entries of `first`."""
    first: Climate

    def of(self, climate: Climate) -> Climate:
        order = self.first.class_order(self.shares)
        if climate is self.first:
            return climate.by_class(self.classes, self.shares, order)
        entries = np.unique(self.first.sectors, return_index=True)[1]
        nearest = entries[self.first.nearest_sectors((own := climate.as_histogram()).direction)]
        shares = np.zeros(self.shares.shape)
        # A class that the datum never has is not solved.
        shares[order] = self.shares[order] + 1e-12
        return own.by_class(self.classes, (shares / shares.sum(axis=0))[:, nearest], order)


def class_shares_of(
    level: Level, inflow: Inflow, roughness: float, source: Source
) -> ClassShares | None:
    """Return the classes' shares that the case gives, or else any that the records show.

    `inflow` is the neutral one, and `roughness` that of the land around the site, in metres.
    """
    keys, known, climate = source.keys.atmosphere, _known_classes(source), level.climate
    given = keys.stability or ("neutral" if keys.obukhov_length else FROM_MAST)
    if given == FROM_MAST:
        classes = _within_limit(source, list(known.values()))
        shares = _of_mast(level.measured, classes, inflow, roughness, source)
        if shares is None and keys.stability:
            raise _too_few_signs(level.measured, source)
        return None if shares is None else ClassShares(classes, shares, climate)
    table = {given: [1.0]} if isinstance(given, str) else given
    if unknown := [name for name in table if name not in known]:
        raise source.error(
            "atmosphere",
            "stability",
            f'there is no class {unknown[0]!r}. Use {listed(known)} or "{FROM_MAST}", or give its obukhov_length.',
        )
    if unused := set(source.keys.atmosphere.obukhov_length) - set(table):
        raise source.error(
            "atmosphere",
            "obukhov_length",
            f"the class {min(unused)!r} is not in stability. Give it a frequency there, or remove it.",
        )
    classes = _within_limit(source, [known[name] for name in table])
    return ClassShares(classes, _shares_by_entry(climate, list(table.values()), source), climate)


def _known_classes(source: Source) -> dict[str, StabilityClass]:
    own = source.keys.atmosphere.obukhov_length
    usual = {each.name: each for each in DEFAULT_CLASSES}
    return usual | {name: StabilityClass(name, float(length)) for name, length in own.items()}


def _within_limit(source: Source, classes: list[StabilityClass]) -> list[StabilityClass]:
    if len(classes) > MAX_CLASSES:
        raise source.error(
            "atmosphere",
            "stability",
            f"there are {len(classes)} classes, and {MAX_CLASSES} is the limit. Join some.",
        )
    if len({each.obukhov_length for each in classes}) < len(classes):
        raise source.error(
            "atmosphere", "obukhov_length", "two classes have the same length. Join them."
        )
    return classes


def _shares_by_entry(climate: Climate, rows: Sequence[Sequence[float]], source: Source) -> Array:
    """`[class, entry]`. Lists follow the case's own directions, or a file's in rising order."""
    is_inline = bool(source.keys.wind.direction)
    directions = climate.direction if is_inline else climate.directions
    if wrong := [len(row) for row in rows if len(row) not in (1, len(directions))]:
        raise source.error(
            "atmosphere",
            "stability",
            f"a class has {wrong[0]} values for {len(directions)} directions. Give one, or one for each of {listed(directions.tolist())}.",
        )
    shares = np.array([np.broadcast_to(row, len(directions)) for row in rows], float)
    total = shares.sum(axis=0)
    whole = 100 if np.median(total) > 10 else 1
    if (off := np.abs(total / whole - 1) > SUM_TOLERANCE).any():
        raise source.error(
            "atmosphere",
            "stability",
            f"from {directions[off][0]:g} degrees the classes add up to {total[off][0]:g}. Make that {whole} in every direction.",
        )
    return (shares / total)[:, slice(None) if is_inline else climate.sectors]


def _too_few_signs(records: WindSeries | None, source: Source) -> InputError:
    complaint = f"the series has under {MIN_PER_SECTOR} records of {MIN_PROFILE_SPEED:g} m/s or more with their shear and turbulence. Use a longer series, or give the classes' frequencies."
    if records is None or records.shear is records.intensity is None:
        complaint = "this needs a time series under [wind] or the first [[mast]], with the speed's standard deviation or a speed at a second height, from a working sensor in a column of its own. Name such a file, or give the classes' frequencies."
    return source.error("atmosphere", "stability", complaint)


def _of_mast(
    records: WindSeries | None,
    classes: Sequence[StabilityClass],
    inflow: Inflow,
    roughness: float,
    source: Source,
) -> Array | None:
    """The classes share each sector's distribution by speed, since stable air is slow."""
    if records is None or records.shear is records.intensity is None:
        return None
    if (count := len(records.speed)) > MAX_SORTED:
        records = records.take(np.sort((golden_sequence(MAX_SORTED) * count).astype(int)))
    signs = [records.shear, None if records.intensity is None else np.log(records.intensity)]
    measured = [number for number, sign in enumerate(signs) if sign is not None]
    neutral, *others = (
        _signs_over_flat_ground(each, records, roughness, source)
        for each in (inflow, *map(inflow.in_air, classes))
    )
    sector = sector_of(records.filled_directions, records.sectors)
    shares, tells = class_shares(
        records.speed,
        sector,
        np.array([signs[number] for number in measured]),
        (np.array(others) - neutral).T[measured],
    )
    return shares_by_band(records.speed, sector, records.sectors, shares) if tells.any() else None


def _signs_over_flat_ground(
    inflow: Inflow, records: WindSeries, roughness: float, source: Source
) -> Array:
    """The shear exponent between the mast's heights, and the logarithm of its turbulence."""
    column = inflow.column(roughness, CLOSURES[source.keys.flow.closure])
    other = records.other_height or 2 * inflow.height
    shear = math.log(abs(column.wind_at(other))) / math.log(other / inflow.height)
    return np.array([shear, math.log(column.tke_at(inflow.height)) / 2])
