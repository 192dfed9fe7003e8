"""The keys of case.toml. docs/case.md describes them for users."""

from __future__ import annotations

import re
from collections.abc import Collection
from typing import Annotated, Literal, Self, TypeVar

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, model_validator

from terrainwind.flow.atmosphere.layer import (
    LEAST_LATITUDE,
    SHORTEST_OBUKHOV,
    USUAL_GEOSTROPHIC_SPEED,
)
from terrainwind.optimize.catalogue import METHODS
from terrainwind.terrain.forest import LOWEST_TREE, TALLEST_TREE, Foliage
from terrainwind.turbine.types import MOST_TURBINES
from terrainwind.wakes.catalogue import ACTUATOR_DISC, WAKE_MODELS
from terrainwind.wind.limits import FASTEST_WIND

Item = TypeVar("Item")


def _listed(value: object) -> object:
    return value if isinstance(value, list) else [value]


def _among(names: Collection[str]) -> AfterValidator:
    def check(name: str) -> str:
        if name not in names:
            raise ValueError(f"{name!r} is not allowed. Use one of {', '.join(names)}")
        return name

    return AfterValidator(check)


OneOrMore = Annotated[list[Item], BeforeValidator(_listed), Field(min_length=1)]
Pair = Annotated[list[Item], Field(min_length=2, max_length=2)]
Coordinate = Annotated[float, Field(ge=-1e8, le=1e8)]
Direction = Annotated[float, Field(ge=0, le=360)]
Speed = Annotated[float, Field(gt=0, le=FASTEST_WIND)]
Height = Annotated[float, Field(gt=0, le=400)]
Count = Annotated[int, Field(ge=1, le=MOST_TURBINES)]
Roughness = Annotated[float, Field(ge=0, le=5)]
TreeHeight = Annotated[float, Field(ge=LOWEST_TREE, le=TALLEST_TREE)]
Share = Annotated[float, Field(ge=0, le=100)]
Diameters = Annotated[float, Field(ge=1, le=100)]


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
    land_cover: str | dict[str, Roughness] | None = None

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        self._one_of("file", "generator", required=False)
        self._needs("elevation_unit", "file")
        self._needs("nodata", "file")
        self._needs("fill", "file")
        if not isinstance(self.roughness, str) and (
            given := self._given("land_cover", "roughness_fill")
        ):
            raise ValueError(f"{given[0]} needs a file as roughness. Name one")
        if isinstance(self.land_cover, dict) and not all(
            re.fullmatch(r"-?\d+", name) for name in self.land_cover
        ):
            raise ValueError("land_cover must give lengths by whole numbers, as in {12 = 0.05}")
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
    setback: Annotated[float, Field(ge=0, le=1e4)] = 0


def _are_ordered(west: float, south: float, east: float, north: float) -> bool:
    return west < east and south < north


class SiteSection(Section):
    bounds: Annotated[list[Coordinate], Field(min_length=4, max_length=4)] | None = None
    circle: Annotated[list[Coordinate], Field(min_length=3, max_length=3)] | None = None
    boundary: str | None = None
    exclusions: list[ExclusionSection] = []
    built: str | None = None

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        self._one_of("bounds", "circle", "boundary")
        if self.bounds and not _are_ordered(*self.bounds):
            raise ValueError(
                "bounds must be [west, south, east, north], with west < east and south < north"
            )
        if self.circle and self.circle[2] <= 0:
            raise ValueError("circle must be [x, y, radius], with a radius above zero")
        return self


class MeshSection(Section):
    preset: str = "standard"
    cells: (
        Annotated[list[Annotated[int, Field(ge=8, le=1024)]], Field(min_length=3, max_length=3)]
        | None
    ) = None
    cell_size: Annotated[float, Field(ge=0.25, le=2000)] | None = None
    first_cell: Annotated[float, Field(ge=0.05, le=50)] | None = None
    margin: Annotated[float, Field(ge=500, le=15000)] | None = None
    height: Annotated[float, Field(ge=500, le=30000)] | None = None
    inversion: bool = True
    max_slope: Annotated[float, Field(ge=10, le=75)] = 60

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        self._one_of("cells", "cell_size", required=False)
        return self


class FlowSection(Section):
    file: OneOrMore[str] | None = None
    directions: Annotated[int, Field(ge=8, le=72)] | None = None
    closure: Literal["k-epsilon", "k-epsilon-fp", "song-2015"] = "k-epsilon"
    assembly: Literal["fast", "stock"] = "fast"
    tolerance: Annotated[float, Field(ge=1e-5, le=0.02)] = 0.001
    max_iterations: Annotated[int, Field(ge=5, le=100_000)] = 1500
    allow_unconverged: bool = False


class WindSection(Section):
    file: str | None = None
    speed_column: str | None = None
    direction_column: str | None = None
    flag_column: str | None = None
    speed_unit: Literal["m/s", "km/h", "knots", "mph", "ft/s", "cm/s", "0.1 m/s"] | None = None
    direction_unit: Literal["degrees", "radians", "tens of degrees"] | None = None
    direction: OneOrMore[Direction] | None = None
    frequency: OneOrMore[Annotated[float, Field(ge=0, le=1e12)]] | None = None
    speed: OneOrMore[Speed] | None = None
    weibull_a: OneOrMore[Annotated[float, Field(ge=0.5, le=30)]] | None = None
    weibull_k: OneOrMore[Annotated[float, Field(ge=1, le=10)]] | None = None
    sector_width: Annotated[float, Field(ge=0, le=360)] | None = None
    height: Height | None = None
    position: Pair[Coordinate] | None = None
    datum: Literal["region", "inflow"] | None = None
    north: Literal["true", "grid"] = "true"
    profile: Literal["boundary-layer", "log", "power"] | None = None
    exponent: Annotated[float, Field(ge=0, le=0.6)] = 0.14
    air_density: Annotated[float, Field(ge=0.6, le=1.6)] | Literal["elevation"] | None = None
    temperature: Annotated[float, Field(ge=-50, le=50)] | None = None

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        self._one_of("file", "direction", required=False)
        self._one_of("speed", "weibull_a", required=bool(self.direction))
        for key in (
            "speed_column",
            "direction_column",
            "flag_column",
            "speed_unit",
            "direction_unit",
        ):
            self._needs(key, "file")
        self._needs("weibull_a", "weibull_k")
        self._needs("weibull_k", "weibull_a")
        for key in ("frequency", "speed", "weibull_a", "weibull_k"):
            values = getattr(self, key)
            self._needs(key, "direction")
            if values and self.direction and len(values) not in (1, len(self.direction)):
                raise ValueError(
                    f"{key} has {len(values)} values for {len(self.direction)} directions. Give one, or one for each"
                )
        if self.frequency and not any(self.frequency):
            raise ValueError("every frequency is zero. Give at least one that is not")
        if self._given("exponent") and self.profile != "power":
            raise ValueError('exponent needs profile = "power" beside it')
        if self._given("temperature") and self.air_density != "elevation":
            raise ValueError('temperature needs air_density = "elevation" beside it')
        return self


class AtmosphereSection(Section):
    geostrophic_speed: Annotated[float, Field(ge=5, le=50)] = USUAL_GEOSTROPHIC_SPEED
    latitude: Annotated[float, Field(ge=-90, le=90)] | None = None
    veer: bool = False
    length_scale: Annotated[float, Field(ge=5, le=500)] | None = None
    stability: str | Annotated[dict[str, OneOrMore[Share]], Field(min_length=1)] = "neutral"
    obukhov_length: dict[str, float] = {}

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.latitude is not None and abs(self.latitude) < LEAST_LATITUDE:
            raise ValueError(
                f"within {LEAST_LATITUDE:g} degrees of the equator the wind is not geostrophic. Remove latitude"
            )
        for name, length in self.obukhov_length.items():
            if name in ("neutral", "mast") or not re.fullmatch(r"\w[\w -]{0,23}", name):
                raise ValueError(
                    f"a class in obukhov_length cannot be named {name!r}. Use up to 24 letters, digits and hyphens, and neither neutral nor mast"
                )
            if not SHORTEST_OBUKHOV <= abs(length) <= 1e5:
                raise ValueError(
                    f"the obukhov_length of {name} must be from {SHORTEST_OBUKHOV:g} to 100,000 m, and negative in unstable air"
                )
            if length * {"stable": 1, "unstable": -1}.get(name, 0) < 0:
                raise ValueError(f"{name} air has the other sign of obukhov_length. Change it")
        return self


class TurbineSection(Section):
    name: str | None = None
    diameter: Annotated[float, Field(ge=1, le=400)] | None = None
    hub_heights: Annotated[OneOrMore[Height], Field(max_length=100)] | None = None
    curve: str | None = None
    rated_power: Annotated[float, Field(gt=0, le=50_000)] | None = None
    rated_speed: Speed = 12
    cut_in: Annotated[float, Field(ge=0, le=60)] = 3
    cut_out: Speed = 25
    cubic_from: Literal["zero", "cut-in"] = "zero"
    thrust_coefficient: Annotated[float, Field(ge=0, lt=1)] | None = None
    air_density: Annotated[float, Field(ge=0.6, le=1.6)] = 1.225
    regulation: Literal["pitch", "stall"] | None = None
    base_cost: Annotated[float, Field(ge=1e-9, le=1e15)] | None = None
    cost_per_metre: Annotated[float, Field(ge=0, le=1e15)] = 0

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        self._needs("cost_per_metre", "base_cost")
        for key in ("rated_speed", "cubic_from"):
            self._one_of("curve", key, required=False)
        if self.curve:
            return self
        self._one_of("curve", "rated_power")
        self._needs("rated_power", "rated_speed", "thrust_coefficient")
        if not self.cut_in < self.rated_speed < self.cut_out:
            raise ValueError("the speeds must rise from cut_in to rated_speed to cut_out")
        return self


class WakeSection(Section):
    model: Annotated[str, _among([*WAKE_MODELS, ACTUATOR_DISC])] = "particle"
    turbulence_intensity: Annotated[float, Field(ge=0, le=0.6)] | None = None
    expansion: Annotated[float, Field(gt=0, le=0.5)] | None = None
    particles: Annotated[int, Field(ge=16, le=1_000_000)] | None = None
    direction_step: Annotated[float, Field(ge=0.25, le=90)] = 3
    cells_per_diameter: Annotated[float, Field(ge=3, le=20)] = 4

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        own = "cells_per_diameter"
        if self.model != ACTUATOR_DISC:
            own = "particles" if WAKE_MODELS[self.model].tracks_particles else "expansion"
        if unused := self._given(*sorted({"cells_per_diameter", "expansion", "particles"} - {own})):
            raise ValueError(f"the model {self.model} has no use for {unused[0]}. Remove it")
        return self


class OptimizeSection(Section):
    turbines: Count | Pair[Count] | Literal["auto"]
    spacing: Diameters | Pair[Diameters] | None = None
    spacing_direction: Direction | None = None
    spacing_3d: bool = False
    safe_distance: Annotated[float, Field(gt=0, le=20)] | None = None
    capacity: Annotated[float, Field(gt=0, le=1e9)] | None = None
    max_slope: Annotated[float, Field(gt=0, le=90)] | None = None
    max_inflow_angle: Annotated[float, Field(gt=0, le=90)] | None = None
    max_shear: Annotated[float, Field(gt=0, le=2)] | None = None
    max_turbulence_intensity: Annotated[float, Field(gt=0, le=1)] | None = None
    max_separation: Annotated[float, Field(ge=0, le=1)] | None = None
    objective: Literal["energy", "cost"] = "energy"
    cost_model: Literal["chen", "mosetti", "wang"] = "chen"
    method: Annotated[str, _among(METHODS)] = "anneal"
    seconds: Annotated[float, Field(gt=0, le=1e7)] | None = None
    evaluations: Annotated[int, Field(ge=1, le=10**12)] | None = None
    start: str | None = None
    positions: Literal["free", "grid"] = "free"
    continuous_heights: bool = False
    grid: Pair[Annotated[int, Field(ge=1, le=1000)]] | None = None
    seed: Annotated[int, Field(ge=0)] = 0
    restarts: Annotated[int, Field(ge=1, le=1000)] = 1

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.restarts > 1 and not METHODS[self.method].is_random:
            raise ValueError(f"{self.method} always finds the same layout. Remove restarts")
        if isinstance(self.turbines, list) and self.turbines[0] > self.turbines[1]:
            raise ValueError("turbines must be [fewest, most]. Swap the two")
        if self._given("spacing_direction") and not isinstance(self.spacing, list):
            raise ValueError("spacing_direction needs spacing = [along, across] beside it")
        if self.start and not METHODS[self.method].takes_start:
            able = ", ".join(name for name, entry in METHODS.items() if entry.takes_start)
            raise ValueError(f"{self.method} cannot begin from a start layout. Use one of {able}")
        if self.spacing_3d and isinstance(self.spacing, list):
            raise ValueError("spacing_3d needs a single number for spacing")
        return self


class CaseFile(Section):
    name: str | None = None
    terrain: TerrainSection = Field(default_factory=TerrainSection)
    forest: ForestSection | None = None
    site: SiteSection | None = None
    mesh: MeshSection = Field(default_factory=MeshSection)
    flow: FlowSection = Field(default_factory=FlowSection)
    wind: WindSection = Field(default_factory=WindSection)
    atmosphere: AtmosphereSection = Field(default_factory=AtmosphereSection)
    turbine: Annotated[OneOrMore[TurbineSection], Field(max_length=20)] | None = None
    wake: WakeSection = Field(default_factory=WakeSection)
    optimize: OptimizeSection | None = None


SECTIONS: dict[str, type[Section]] = {
    "terrain": TerrainSection,
    "forest": ForestSection,
    "site": SiteSection,
    "exclusions": ExclusionSection,
    "mesh": MeshSection,
    "flow": FlowSection,
    "wind": WindSection,
    "atmosphere": AtmosphereSection,
    "turbine": TurbineSection,
    "wake": WakeSection,
    "optimize": OptimizeSection,
}
