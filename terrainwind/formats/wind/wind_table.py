"""Wind from a table: of sectors, or a mast's time series (plain, Campbell or Windographer)."""

from __future__ import annotations

import re
import warnings
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from terrainwind._arrays import Array
from terrainwind.errors import InputError
from terrainwind.formats.table import Table, find_headings, read_table
from terrainwind.formats.wind.wind_file import WindFile, fitted
from terrainwind.wind.weibull import Weibull

SECTORS = 12
CALM = 0.3
"""m/s. Below it a vane's reading means nothing."""
FASTEST = 75.0
FEWEST_RECORDS = 100
MOST_REPEATED = 0.2

_SECTOR_COLUMNS = {
    "direction": ("wd", "dir", "wind_direction", "sector_centre", "sector_center"),
    "frequency": ("f", "freq", "probability", "weight"),
}
_SECTOR_SPEEDS = {
    "weibull_a": ("a", "scale"),
    "weibull_k": ("k", "shape"),
    "speed": ("ws", "wind_speed"),
}
_SPEED = re.compile(r"(ws|spd|speed|wind.?speed|vel|u$)", re.IGNORECASE)
_DIRECTION = re.compile(r"(wd|dir|wind.?dir)", re.IGNORECASE)
_STATISTIC = re.compile(r"std|sd$|dev|max|min|gust|flag", re.IGNORECASE)
_TIME = ("timestamp", "date/time", "datetime", "date_time", "tmstamp")
_METRES_PER_SECOND = {
    "": 1,
    "m/s": 1,
    "m s-1": 1,
    "metres/second": 1,
    "meters/second": 1,
    "km/h": 1 / 3.6,
    "kt": 0.514444,
    "kn": 0.514444,
    "knots": 0.514444,
    "mph": 0.44704,
}


@dataclass(frozen=True)
class ChosenColumns:
    speed: str | None = None
    direction: str | None = None
    flag: str | None = None


def read_wind_table(path: Path, chosen: ChosenColumns) -> WindFile:
    if chosen == ChosenColumns() and find_headings(path, _SECTOR_COLUMNS):
        return _sectors(read_table(path, _SECTOR_COLUMNS, _SECTOR_SPEEDS))
    speed = chosen.speed or _only_column(path, _SPEED, "speed_column")
    direction = chosen.direction or _only_column(path, _DIRECTION, "direction_column")
    required = {speed: (), direction: (), **({chosen.flag: ()} if chosen.flag else {})}
    return _series(
        read_table(path, required, {"time": _TIME, "date": ()}), speed, direction, chosen.flag
    )


def _sectors(table: Table) -> WindFile:
    direction, frequency = table.numbers("direction"), table.numbers("frequency")
    table.require(
        "direction", (direction >= 0) & (direction <= 360), "must be from 0 to 360 degrees"
    )
    table.require(
        "frequency",
        (frequency >= 0) & (frequency.sum() > 0),
        "must not be negative, nor all be zero",
    )
    values = {}
    for column in (
        ("weibull_a", "weibull_k") if "weibull_a" in table and "weibull_k" in table else ("speed",)
    ):
        if column not in table:
            raise InputError(f"{table.path} needs the columns weibull_a and weibull_k, or speed.")
        values[column] = table.numbers(column) * (
            1 if column == "weibull_k" else _metres_per_second(table, column)
        )
        low, high = (1, 10) if column == "weibull_k" else (0.1, 60)
        table.require(
            column,
            (values[column] >= low) & (values[column] <= high),
            f"must be from {low} to {high}",
        )
    parameters = (
        Weibull(values["weibull_a"], values["weibull_k"]) if "weibull_a" in values else None
    )
    return WindFile(direction, frequency, values.get("speed"), parameters)


def _only_column(path: Path, pattern: re.Pattern[str], key: str) -> str:
    headings = find_headings(
        path, {}, lambda names: any(map(_SPEED.match, names)) and any(map(_DIRECTION.match, names))
    )
    found = [name for name in headings or () if pattern.match(name) and not _STATISTIC.search(name)]
    if len(found) != 1:
        problem = (
            f"several columns could be meant: {', '.join(found)}"
            if found
            else "no column was recognised"
        )
        raise InputError(f"{path}: {problem}. Set {key} under [wind].")
    return found[0]


def _metres_per_second(table: Table, column: str) -> float:
    unit = table.unit(column).lower()
    if unit not in _METRES_PER_SECOND:
        raise InputError(
            f"{table.path}: the column {table.heading(column)!r} is in {unit!r}. Convert it to m/s."
        )
    return _METRES_PER_SECOND[unit]


def _series(
    table: Table, speed_column: str, direction_column: str, flag_column: str | None
) -> WindFile:
    speed = table.numbers(speed_column, gaps=True) * _metres_per_second(table, speed_column)
    direction = table.numbers(direction_column, gaps=True)
    flags = table.texts(flag_column) if flag_column else [""] * len(speed)
    stamps = [
        " ".join(parts)
        for parts in zip(
            *(table.texts(name) for name in ("date", "time") if name in table), strict=True
        )
    ]
    first = np.unique(stamps, return_index=True)[1] if any(stamps) else np.arange(len(speed))
    if len(first) < (1 - MOST_REPEATED) * len(speed):
        # Only part of each time, such as its day, is in a column that is known. Whole rows decide.
        stamps, first = [], np.unique(["\t".join(row) for row in table.rows], return_index=True)[1]
    reasons = {
        "repeated times": ~np.isin(np.arange(len(speed)), first),
        "flagged": ~np.isin([flag.lower() for flag in flags], ["", "0", "0.0", "false", "ok"]),
        "without a valid speed": ~((speed >= 0) & (speed <= FASTEST)),
        "without a valid direction": ~((direction >= 0) & (direction <= 360)) & (speed >= CALM),
    }
    used, counts = np.ones(len(speed), bool), []
    for reason, applies in reasons.items():
        if count := int((used & applies).sum()):
            counts.append(f"{count} {reason}")
        used &= ~applies
    windy = used & (speed >= CALM)
    if windy.sum() < FEWEST_RECORDS:
        raise InputError(
            f"{table.path} has only {windy.sum()} usable records, and {FEWEST_RECORDS} are the fewest. Check the columns."
        )
    weights = (
        (direction[windy] * SECTORS / 360 + 0.5).astype(int) % SECTORS
        == np.arange(SECTORS)[:, None]
    ).astype(float)
    frequency, calms = weights.mean(axis=1), int((used & ~windy).sum())
    parameters = fitted(
        np.append(speed[windy], speed[used & ~windy].sum() / max(calms, 1)),
        np.column_stack([weights, calms * frequency]),
    )
    missing = _missing_steps(stamps)
    note = f"{table.path.name}: {used.sum()} of {len(speed)} records are used, with {calms} calms shared among the sectors"
    note += f"; left out: {', '.join(counts)}" * bool(
        counts
    ) + f"; {missing} time steps are missing" * bool(missing)
    return WindFile(
        np.arange(SECTORS) * 360 / SECTORS, frequency, None, parameters, notes=[f"{note}."]
    )


def _missing_steps(stamps: list[str]) -> int:
    """Day or month first, whichever reading leaves fewer gaps. Dates serve only for this count."""
    import pandas as pd  # noqa: PLC0415

    counts = []
    for day_first in (False, True):
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            times = pd.to_datetime(
                pd.Series(stamps, dtype=str), dayfirst=day_first, errors="coerce", utc=True
            )
        steps: Array = (
            times.dropna().drop_duplicates().sort_values().diff().dt.total_seconds().to_numpy()[1:]
        )
        if len(steps) and times.notna().mean() > 0.99:
            counts.append(int(np.maximum(np.rint(steps / np.median(steps)) - 1, 0).sum()))
    return min(counts, default=0)
