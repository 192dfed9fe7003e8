"""The figures of a farm's curtailment: its rules, its stops for flicker, and what they cost."""

import re
from collections.abc import Iterator, Sequence
from datetime import date, timedelta

import numpy as np

from terrainwind._arrays import Array
from terrainwind.energy.curtailment import CAUSES, FLICKER, GIVEN, GRID, NOISE, SUITABILITY, Rule
from terrainwind.energy.losses import CURTAILED
from terrainwind.formats.stored.curtailment import (
    CurtailmentFigures,
    RuleFigures,
    StopFigures,
    clock,
)
from terrainwind.formats.stored.summary import LossFigures
from terrainwind.siting.neighbours.flicker import MINUTES_PER_DAY, YEAR
from terrainwind.siting.sited_farm import SitedFarm
from terrainwind.wind.series import runs_between

NOTABLE_LOSS = 0.1
_NAMESAKES = {NOISE: "noise", SUITABILITY: "sector|wsm", FLICKER: "flicker|shadow", GRID: "export"}


def curtailment_figures(farm: SitedFarm, aep: Array, kept: Array) -> CurtailmentFigures | None:
    """`aep` is each turbine's MWh after wakes, and `kept` the share that curtailment leaves it."""
    operation, schedule = farm.plan.operation, farm.schedule
    if not (schedule.causes or operation.export_limit):
        return None
    names = dict[Rule, list[str]]()
    for name, rules in zip(farm.names, schedule.rules, strict=True):
        for rule in dict.fromkeys(rules):
            names.setdefault(rule, []).append(name)
    free, left = float(aep[farm.own].sum()), float((aep * kept)[farm.own].sum())
    stops = zip(farm.names, schedule.flicker_stops, strict=True)
    return {
        "aep_mwh": left,
        "loss_mwh": free - left,
        "loss": 1 - left / free if free > 0 else 0.0,
        "export_limit": operation.export_limit.kw if operation.export_limit else None,
        "utc_offset": float(operation.utc_offset),
        "rules": [_rule(n, names[n]) for n in sorted(names, key=lambda n: CAUSES.index(n.cause))],
        "flicker_stops": [stop for name, own in stops if len(own) for stop in _stops(name, own)],
    }


def _rule(rule: Rule, names: list[str]) -> RuleFigures:
    return {
        "turbines": names,
        "mode": rule.mode,
        "sector": [*rule.sector] if rule.sector else None,
        "speed": [*rule.speed] if rule.speed else None,
        "hours": [*rule.hours] if rule.hours else None,
        "months": [*rule.months] if rule.months else None,
        "cause": rule.cause,
    }


def _stops(name: str, minutes: Array) -> Iterator[StopFigures]:
    changes = (np.diff(minutes) != 1) | (minutes[1:] % MINUTES_PER_DAY == 0)
    for first, length in zip(*runs_between(changes), strict=True):
        day, start = divmod(int(minutes[first]), MINUTES_PER_DAY)
        when = date(YEAR, 1, 1) + timedelta(day)
        yield StopFigures(
            turbine=name, month=when.month, day=when.day, start=clock(start), minutes=int(length)
        )


def curtailment_warnings(losses: Sequence[LossFigures]) -> Iterator[str]:
    shares = {each["name"]: each["loss"] for each in losses}
    for cause, key in CURTAILED.items():
        if key not in shares or cause == GIVEN:
            continue
        share, name = shares[key], "the " * (cause == GRID) + key
        if share > NOTABLE_LOSS:
            yield f"{share:.0%} of the energy is lost to {name}. Check the limits behind that, or try another layout."
        for stated in (each for each in shares if each not in CURTAILED.values()):
            if shares[stated] and re.search(_NAMESAKES[cause], stated, re.IGNORECASE):
                yield f"The loss to {name} is worked out, and {stated} under [losses] is taken off too. If that is the same loss, remove it."
