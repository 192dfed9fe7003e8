"""When each turbine runs in another mode, or stops. It does not import numba."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from terrainwind._arrays import Array
from terrainwind.turbine.types import STOP, TurbineType
from terrainwind.wind.series import DAYS_IN_MONTHS

GIVEN, NOISE, SUITABILITY, FLICKER, GRID = "given", "noise", "suitability", "flicker", "grid"
CAUSES = GIVEN, NOISE, SUITABILITY, FLICKER, GRID
"""In the order in which they are planned and priced."""
STOPPED = 99
"""The number of a stop among a turbine's modes. Where rules overlap, the highest number holds."""
MONTHS, HOURS = 12, 24
Span = tuple[float, float]


def hours_between(span: Span | None) -> Array:
    """Tell for each hour of the day whether it is in a span, which may pass midnight."""
    first, end = span or (0, HOURS)
    return (np.arange(HOURS) - first) % HOURS < ((end - first) % HOURS or HOURS)


@lru_cache(256)
def _times(hours: Span | None, months: tuple[int, ...] | None) -> Array:
    every = np.arange(1, MONTHS + 1)
    return np.outer(np.isin(every, months or every), hours_between(hours)).ravel()


class Rule(NamedTuple):
    """A mode or a stop, for the times at which all the conditions that are set hold."""

    mode: str
    sector: Span | None = None
    """Clockwise from the first direction to the second, as the hub has the wind."""
    speed: Span | None = None
    """From the first m/s to under the second, as the hub has the wind among the wakes."""
    hours: Span | None = None
    months: tuple[int, ...] | None = None
    """Both in local standard time. January is 1."""
    cause: str = GIVEN

    @property
    def times(self) -> Array:
        """Whether it holds in each hour of the day in each month, with the months outermost."""
        return _times(self.hours, self.months)


class RuleTable(NamedTuple):
    """A farm's rules as kernels read them. Turbine `n` has those from `first[n]` to the next."""

    first: Array
    mode: Array
    winds: Array
    """Rows of a sector's start and width, and of the lowest and the highest speed."""
    times: Array


class Schedule(NamedTuple):
    """The curtailment of one farm, with an entry for each turbine."""

    rules: Sequence[tuple[Rule, ...]]
    flicker_stops: Sequence[Array]
    """The rising minutes of a year of 365 days, in local standard time."""

    @classmethod
    def of(cls, rules: Sequence[tuple[Rule, ...]]) -> Schedule:
        return cls(rules, [np.zeros(0, int)] * len(rules))

    @property
    def causes(self) -> list[str]:
        found = {rule.cause for own in self.rules for rule in own}
        found |= {FLICKER for each in self.flicker_stops if len(each)}
        return sorted(found, key=CAUSES.index)

    @property
    def needs_clock(self) -> bool:
        is_timed = (rule.hours or rule.months for own in self.rules for rule in own)
        return FLICKER in self.causes or any(is_timed)

    @property
    def idle_minutes(self) -> Iterator[Array]:
        """The minutes of the year in which each turbine is stopped whatever the wind."""
        month = np.repeat(np.arange(MONTHS), DAYS_IN_MONTHS)
        times = (HOURS * month[:, None] + np.arange(HOURS)).ravel()
        for own, minutes in zip(self.rules, self.flicker_stops, strict=True):
            sure = [r.times for r in own if r.mode == STOP and not (r.sector or r.speed)]
            by_rule = np.repeat(np.any(sure, axis=0)[times], 60) if sure else ()
            yield np.append(minutes, np.flatnonzero(by_rule))

    def take(self, turbines: slice) -> Schedule:
        return Schedule(self.rules[turbines], self.flicker_stops[turbines])

    def with_rules(self, added: Mapping[int, Sequence[Rule]]) -> Schedule:
        return self._replace(rules=[(*own, *added.get(n, ())) for n, own in enumerate(self.rules)])

    def only(self, causes: Collection[str]) -> Schedule:
        kept = [tuple(rule for rule in own if rule.cause in causes) for own in self.rules]
        return self._replace(rules=kept) if FLICKER in causes else Schedule.of(kept)

    def table(self, types: Sequence[TurbineType], kinds: Array) -> RuleTable:
        rules = [(rule, types[k]) for own, k in zip(self.rules, kinds, strict=True) for rule in own]
        winds = []
        for rule, _ in rules:
            start, end = rule.sector or (0, 360)
            winds.append([start, (end - start) % 360 or 360, *(rule.speed or (0, np.inf))])
        return RuleTable(
            np.cumsum([0, *map(len, self.rules)]),
            np.array([mode_numbers(kind)[rule.mode] for rule, kind in rules], np.int64),
            np.array(winds, float).reshape(-1, 4),
            np.array([rule.times for rule, _ in rules], bool).reshape(-1, MONTHS * HOURS),
        )


def mode_numbers(kind: TurbineType) -> dict[str, int]:
    return {mode.name: n for n, mode in enumerate(kind.modes)} | {STOP: STOPPED}


class ExportLimit(NamedTuple):
    """The most kW that a farm may feed in, and what lies between the rotors and the meter."""

    kw: float
    is_shared: bool = False
    """Whether existing turbines use the same connection, and come first."""
    efficiency: float = 1.0
    availability: float = 1.0
    """The share of the time in which each turbine runs, whatever the others do."""


@dataclass(frozen=True, eq=False)
class OperationPlan:
    """A case's own curtailment, the limits that it may be curtailed for, and its clock."""

    given: Sequence[tuple[Rule, Collection[str] | None]] = ()
    """Each rule with the names of its turbines, which by default are the project's own."""
    planned: tuple[str, ...] = ()
    export_limit: ExportLimit | None = None
    utc_offset: float = 0.0
    """The hours that local standard time is ahead of UTC."""
    series_in_utc: bool = False

    @property
    def series_shift(self) -> float:
        """The hours that turn a series' times into local standard time."""
        return self.utc_offset * self.series_in_utc

    def schedule(self, names: Sequence[str], own: slice) -> Schedule:
        """Return the case's own rules for turbines of those names."""
        project = range(len(names))[own]
        return Schedule.of(
            [
                tuple(
                    rule
                    for rule, chosen in self.given
                    if (n in project if chosen is None else name.casefold() in chosen)
                )
                for n, name in enumerate(names)
            ]
        )
