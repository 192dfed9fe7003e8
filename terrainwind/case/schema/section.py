"""What all tables of case.toml have in common."""

import reprlib
from collections.abc import Callable, Collection
from dataclasses import fields
from typing import Annotated, Any, TypeVar

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field

from terrainwind.terrain.forest import MAX_TREE_HEIGHT, MIN_TREE_HEIGHT
from terrainwind.turbine.types import MAX_TURBINES
from terrainwind.wind.limits import MAX_WIND_SPEED

Item = TypeVar("Item")
MAX_NAME_LENGTH = 60


def as_list(value: object) -> list[object]:
    return value if isinstance(value, list) else [value]


def is_name(text: str) -> bool:
    return bool(text.strip()) and len(text) <= MAX_NAME_LENGTH and text.isprintable()


def among(names: Collection[str]) -> AfterValidator:
    def check(name: str) -> str:
        if name not in names:
            raise ValueError(f"{name!r} is not allowed. Use one of {', '.join(names)}")
        return name

    return AfterValidator(check)


def hint(is_mistaken: Callable[[Any], bool], cure: str) -> BeforeValidator:
    """For a likely mistake, of which a key's range would say too little."""

    def check(value: object) -> object:
        if is_mistaken(value):
            raise ValueError(f"{reprlib.repr(value)} is not allowed. {cure}")
        return value

    return BeforeValidator(check)


def in_unit(low: float, high: float, unit: str) -> BeforeValidator:
    cure = f"Give it {unit}, from {low:g} to {high:g}"
    return hint(lambda value: type(value) in (int, float) and not low <= value <= high, cure)


OneOrMore = Annotated[list[Item], BeforeValidator(as_list), Field(min_length=1)]
Pair = Annotated[list[Item], Field(min_length=2, max_length=2)]
Coordinate = Annotated[float, Field(ge=-1e8, le=1e8)]
Direction = Annotated[float, Field(ge=0, le=360)]
Speed = Annotated[float, Field(gt=0, le=MAX_WIND_SPEED)]
Height = Annotated[float, Field(gt=0, le=400)]
Count = Annotated[int, Field(ge=1, le=MAX_TURBINES)]
Roughness = Annotated[float, Field(ge=0, le=5)]
TreeHeight = Annotated[float, Field(ge=MIN_TREE_HEIGHT, le=MAX_TREE_HEIGHT)]
Share = Annotated[float, Field(ge=0, le=100)]
Setback = Annotated[float, Field(ge=0, le=1e4)]
Diameters = Annotated[float, Field(ge=1, le=100)]
Name = Annotated[str, Field(min_length=1, max_length=MAX_NAME_LENGTH)]
TurbineNames = Annotated[
    OneOrMore[Name | Annotated[int, Field(ge=0)]], Field(max_length=MAX_TURBINES)
]


def _is_no_span(value: object) -> bool:
    match value:
        case [int(first), int(end)]:
            return end - first in (0, -24)
    return True


Hours = Annotated[
    Pair[Annotated[int, Field(ge=0, le=24)]],
    hint(_is_no_span, "Give [from, to] in whole hours, such as [22, 6] for 22:00 to 06:00"),
]


def values_for(target: type, keys: BaseModel | None) -> dict[str, Any]:
    """Return the keys that are fields of a dataclass, with their values."""
    given = keys.model_dump(include={each.name for each in fields(target)}) if keys else {}
    return {name: tuple(each) if isinstance(each, list) else each for name, each in given.items()}


class Section(BaseModel):
    model_config = ConfigDict(
        extra="forbid", frozen=True, strict=True, allow_inf_nan=False, defer_build=True
    )

    def _given(self, *keys: str) -> list[str]:
        return [key for key in keys if key in self.model_fields_set]

    def _one_of(self, *keys: str, required: bool = True) -> None:
        given = self._given(*keys)
        if len(given) > 1:
            raise ValueError(f"{' and '.join(given)} exclude each other. Keep one")
        if required and not given:
            raise ValueError(f"one of {', '.join(keys)} is needed. Add it")

    def _needs(self, key: str, *others: str) -> None:
        missing = [other for other in others if other not in self.model_fields_set]
        if self._given(key) and missing:
            raise ValueError(f"{key} needs {' and '.join(missing)} beside it. Add what is missing")
