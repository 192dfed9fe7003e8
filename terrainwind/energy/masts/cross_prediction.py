"""Each mast predicted from each other one: how far the flow can be trusted on this site."""

import itertools
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from terrainwind._arrays import Array
from terrainwind.energy.masts.transfer import (
    Transfer,
    WindRecords,
    means_by_sector,
    place_of,
    sums_by_sector,
)
from terrainwind.flow.field import BackgroundField
from terrainwind.wind.campaign import Level, Station
from terrainwind.wind.long_term import MIN_CONCURRENT
from terrainwind.wind.series import CALM, concurrent

MAX_SHARE_IN_EDDIES = 0.05
"""A share of a mast's time. With more it predicts nothing."""
NOTABLE_ERROR = 0.03
"""A share of the mean speed. It is about twice what two good anemometers differ by."""
CONCURRENT, LONG_TERM, WHOLE_CLIMATES = "concurrent records", "long-term climates", "whole climates"


class Prediction(NamedTuple):
    """The arrays hold the target's twelve sectors and then all. NaN marks what is not known."""

    source: int
    target: int
    source_level: Level
    target_level: Level
    basis: str
    records: int | None
    frequency: Array
    measured: Array
    predicted: Array
    """Mean speeds in m/s."""
    turn: float
    """Degrees by which the predicted direction lies clockwise of the measured one."""

    @property
    def error(self) -> float:
        return float(self.predicted[-1] / self.measured[-1] - 1)


def cross_predictions(field: BackgroundField, stations: Sequence[Station]) -> list[Prediction]:
    """Predict each mast from each other one, and from itself, which must give no error."""
    found = []
    for source, origin in enumerate(stations):
        pairs = [_nearest_levels(origin, each) for each in stations]
        places = [place_of(each, pair[1]) for each, pair in zip(stations, pairs, strict=True)]
        used = dict.fromkeys(level for level, _ in pairs)
        transfers = {level: Transfer(field, place_of(origin, level), places) for level in used}
        found += [
            _predict(transfers[levels[0]], source, target, *levels)
            for target, levels in enumerate(pairs)
        ]
    return found


def _nearest_levels(source: Station, target: Station) -> tuple[Level, Level]:
    """Choose the closest heights of two masts, so that little of the error is the shear's."""
    return min(
        itertools.product(source.levels, target.levels),
        key=lambda pair: round(abs(math.log(pair[0].height / pair[1].height)), 6),
    )


def _predict(
    transfer: Transfer, source: int, target: int, given: Level, other: Level
) -> Prediction:
    dated = [each.measured for each in (given, other) if each.measured and each.measured.is_dated]
    shared = concurrent(*dated) if len(dated) == 2 else []
    if shared and (shared[0].has_direction & shared[1].has_direction).sum() >= MIN_CONCURRENT:
        # A wind without a direction cannot be carried anywhere, unless it is a calm.
        is_known = [each.has_direction | (each.speed < CALM) for each in shared]
        shared = [each.take(is_known[0] & is_known[1]) for each in shared]
        basis, records = CONCURRENT, len(shared[0].speed)
        winds = WindRecords.of_records(shared[0], given.climate)
        true = WindRecords.of_records(shared[1], other.climate)
    else:
        basis, records = LONG_TERM if given.fit and other.fit else WHOLE_CLIMATES, None
        winds, true = WindRecords.of_climate(given.climate), WindRecords.of_climate(other.climate)
    direction, speed, _ = transfer(winds, target)
    known, turn = np.isfinite(speed), math.nan
    weight = winds.weight * known * (winds.weight @ ~known <= MAX_SHARE_IN_EDDIES)
    direction, speed, time = np.nan_to_num(direction), np.nan_to_num(speed), true.weight
    if records and weight.any():
        has_vanes = shared[0].has_direction & shared[1].has_direction
        turns = np.exp(1j * np.radians(direction - true.direction))
        turn = float(np.angle((weight * speed * has_vanes) @ turns, deg=True))
        direction, time = true.direction, weight
    return Prediction(
        source,
        target,
        given,
        other,
        basis,
        records,
        sums_by_sector(true.direction, time / time.sum()),
        means_by_sector(true.direction, true.speed, time),
        means_by_sector(direction, speed, weight),
        turn,
    )


def between_masts(predictions: Sequence[Prediction]) -> list[Prediction]:
    return [each for each in predictions if each.source != each.target and each.error > -1]


def rms_error(predictions: Sequence[Prediction]) -> float:
    errors = [each.error for each in between_masts(predictions)]
    return math.sqrt(np.mean(np.square(errors))) if errors else math.nan


def biases(predictions: Sequence[Prediction], count: int) -> Array:
    """The share by which each mast reads high, against the flow and the median mast.

    A prediction's error is its source's bias less its target's. Two masts cannot tell whose it is.
    """
    pairs, found = between_masts(predictions), np.full(count, np.nan)
    signs = np.zeros((len(pairs), count))
    for row, each in zip(signs, pairs, strict=True):
        row[[each.source, each.target]] = 1, -1
    if (known := signs.any(axis=0)).sum() >= 3:
        fitted = np.linalg.lstsq(signs[:, known], np.log1p([each.error for each in pairs]))[0]
        found[known] = np.expm1(fitted - np.median(fitted))
    return found


def odd_mast(predictions: Sequence[Prediction], count: int) -> int | None:
    """Find the mast with a notable bias, without which the others agree well."""
    sizes = np.nan_to_num(np.abs(biases(predictions, count)))
    worst = int(sizes.argmax())
    others = [each for each in predictions if worst not in (each.source, each.target)]
    stands_out = sizes[worst] > NOTABLE_ERROR and rms_error(others) < min(
        sizes[worst] / 2, NOTABLE_ERROR
    )
    return worst if stands_out else None
