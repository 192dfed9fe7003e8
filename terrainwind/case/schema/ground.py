"""The keys of the terrain, its trees and the site."""

import re
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from terrainwind.case.schema.section import (
    Coordinate,
    OneOrMore,
    Roughness,
    Section,
    Setback,
    TreeHeight,
    TurbineNames,
)
from terrainwind.terrain.forest import Foliage


class TerrainSection(Section):
    file: OneOrMore[str] | None = None
    crs: str | None = None
    elevation_unit: Literal["m", "ft"] | None = None
    nodata: float | None = None
    fill: Annotated[float, Field(ge=-450, le=9000)] | None = None
    generator: Literal["diamond-square"] | None = None
    size: Annotated[float, Field(ge=100, le=1e5)] = 2000
    relief: Annotated[float, Field(ge=0, le=5000)] = 100
    seed: Annotated[int, Field(ge=0)] = 0
    persistence: Annotated[float, Field(gt=0, le=0.8)] = 0.45
    roughness: Annotated[float, Field(ge=1e-5, le=3)] | str = 0.03
    roughness_fill: Roughness | Literal["nearest"] | None = None
    roughness_field: str | None = None
    land_cover: str | dict[str, Roughness] | None = None
    canopy: bool = True

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        self._one_of("file", "generator", required=False)
        self._needs("elevation_unit", "file")
        self._needs("nodata", "file")
        self._needs("fill", "file")
        if not isinstance(self.roughness, str) and (
            given := self._given("land_cover", "roughness_fill", "roughness_field")
        ):
            raise ValueError(f"{given[0]} needs a file as roughness. Name one")
        if isinstance(self.land_cover, dict) and not all(
            re.fullmatch(r"-?\d+", name) for name in self.land_cover
        ):
            raise ValueError("land_cover must give lengths by whole numbers, as in {12 = 0.05}")
        self._needs("canopy", "land_cover")
        for key in ("size", "relief", "seed", "persistence"):
            self._needs(key, "generator")
        return self


class ForestSection(Section):
    file: str | None = None
    height: TreeHeight | None = None
    height_field: str | None = None
    classes: Annotated[dict[str, TreeHeight], Field(min_length=1)] | None = None
    leaf_area_index: Annotated[float, Field(ge=0.2, le=12)] = Foliage().leaf_area_index
    drag_coefficient: Annotated[float, Field(ge=0.05, le=0.5)] = Foliage().drag_coefficient
    crown: Annotated[float, Field(ge=0.1, le=0.9)] = Foliage().crown
    floor_roughness: Annotated[float, Field(ge=0.001, le=0.3)] = 0.03

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        self._one_of("height", "classes", required=False)
        self._needs("height_field", "file")
        if not self._given("file", "height", "classes"):
            raise ValueError("one of file, height, classes is needed. Add it")
        if not all(re.fullmatch(r"-?\d+", name) for name in self.classes or ()):
            raise ValueError("classes must give heights by whole numbers, as in {312 = 20}")
        return self


class ExclusionSection(Section):
    file: str
    setback: Setback | None = None
    shape: Literal["area", "line", "points"] | None = None
    setback_field: str | Literal[False] | None = None
    crossable: bool = False


def _are_ordered(west: float, south: float, east: float, north: float) -> bool:
    return west < east and south < north


class SiteSection(Section):
    bounds: Annotated[list[Coordinate], Field(min_length=4, max_length=4)] | None = None
    circle: Annotated[list[Coordinate], Field(min_length=3, max_length=3)] | None = None
    boundary: str | None = None
    exclusions: list[ExclusionSection] = Field(default_factory=list)
    setback: Setback | None = None
    mast_setback: Setback | None = None
    built: str | None = None
    removed: bool | TurbineNames = False
    max_tip_height: Annotated[float, Field(ge=5, le=600)] | None = None

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        self._one_of("bounds", "circle", "boundary")
        self._needs("removed", "built")
        if self.bounds and not _are_ordered(*self.bounds):
            raise ValueError(
                "bounds must be [west, south, east, north], with west < east and south < north"
            )
        if self.circle and self.circle[2] <= 0:
            raise ValueError("circle must be [x, y, radius], with a radius above zero")
        return self
