"""The keys of how the turbines are run: curtailment, the plan that is found, and the grid."""

import re
from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from terrainwind.case.schema.section import (
    Direction,
    Hours,
    Name,
    OneOrMore,
    Pair,
    Section,
    among,
    as_list,
    hint,
)
from terrainwind.siting.plan import CURTAILABLE
from terrainwind.turbine.types import MAX_TURBINES
from terrainwind.wind.limits import MAX_WIND_SPEED

MAX_RULES = 5000
_MONTHS = "january february march april may june july august september october november december"


def _month(value: object) -> int:
    text = str(value).strip().lower()
    for number, name in enumerate(_MONTHS.split(), 1):
        if text.lstrip("0") == str(number) or (len(text) > 2 and name.startswith(text)):
            return number
    raise ValueError(f'{value!r} is no month. Give numbers from 1 to 12, or a range as "4-10"')


def _months(value: object) -> list[int]:
    """Spell out names, and ranges such as "4-10". A pair of months may be meant as one."""
    items, found = as_list(value), list[int]()
    for item in items:
        ends = (
            re.split(r" to |[-\N{EN DASH}]", item, maxsplit=1) if isinstance(item, str) else [item]
        )
        first, last = _month(ends[0]), _month(ends[-1])
        found += [(first + n - 1) % 12 + 1 for n in range((last - first) % 12 + 1)]
    if len(items) == len(found) == 2 and (found[1] - found[0]) % 12 > 1:
        raise ValueError(
            f'{value} may be two months, or all from one to the other. Write "{found[0]}-{found[1]}" for those, or a table for each of the two'
        )
    return found


def _is_not_pair(value: object) -> bool:
    return not (isinstance(value, list) and len(value) == 2)


class CurtailmentSection(Section):
    turbines: Annotated[OneOrMore[str | int], Field(max_length=MAX_TURBINES)] | None = None
    sector: (
        Annotated[Pair[Direction], hint(_is_not_pair, "Give [from, to] in degrees, clockwise")]
        | None
    ) = None
    speed: (
        Annotated[
            Pair[Annotated[float, Field(ge=0, le=MAX_WIND_SPEED)]],
            hint(_is_not_pair, "Give [from, to] in m/s at the hub"),
        ]
        | None
    ) = None
    hours: Hours | None = None
    months: Annotated[list[int], BeforeValidator(_months), Field(min_length=1)] | None = None
    mode: Name

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.speed and self.speed[0] >= self.speed[1]:
            raise ValueError("speed must rise, as [from, to]. Put the lower one first")
        if self.sector and (self.sector[1] - self.sector[0]) in (0, -360):
            raise ValueError("sector has no width. Give [from, to], or leave it out for all")
        return self


class OperationSection(Section):
    plan: bool | OneOrMore[Annotated[str, among(CURTAILABLE)]] | None = None
    utc_offset: Annotated[float, Field(ge=-12, le=14)] | None = None
    series_clock: Literal["local", "utc"] | None = None


class GridSection(Section):
    export_limit: Annotated[float, Field(gt=0, le=1e9)]
    shared: bool = False
