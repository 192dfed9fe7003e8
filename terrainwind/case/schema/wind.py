"""The keys of the climate, the masts, the long-term reference, the atmosphere and the solver."""

import re
from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from terrainwind.case.schema.section import (
    MAX_NAME_LENGTH,
    Coordinate,
    Direction,
    Height,
    OneOrMore,
    Pair,
    Section,
    Share,
    Speed,
    TurbineNames,
    as_list,
    is_name,
)
from terrainwind.flow.atmosphere import DEFAULT_GEOSTROPHIC_SPEED, MIN_LATITUDE, SHORTEST_OBUKHOV
from terrainwind.formats.archive import MAX_MEMBERS
from terrainwind.wind.blend import DEFAULT_DISTANCE_POWER

MAX_MASTS = 20
SpeedUnit = Literal["m/s", "km/h", "knots", "mph", "ft/s", "cm/s", "0.1 m/s"]
DirectionUnit = Literal["degrees", "radians", "tens of degrees"]
COLUMN_KEYS = (
    "speed_column",
    "direction_column",
    "flag_column",
    "flag_keep",
    "speed_unit",
    "direction_unit",
    "cleaning",
    "calibration",
    "declination",
    "icing",
    "fill_gaps",
)
Files = Annotated[OneOrMore[str], Field(max_length=MAX_MEMBERS)]
SourceKind = Literal["measured", "modelled"]
Corrections = Annotated[list[Literal["shear", "turbulence"]], BeforeValidator(as_list)]
FlagValue = Annotated[float, Field(ge=-1e9, le=1e9)]


class SeriesSection(Section):
    """The keys that say how a file's records are to be read and prepared."""

    flag_keep: Annotated[OneOrMore[str | FlagValue], Field(max_length=100)] | None = None
    speed_unit: SpeedUnit | None = None
    direction_unit: DirectionUnit | None = None
    cleaning: str | None = None
    calibration: str | None = None
    declination: Annotated[float, Field(ge=-180, le=180)] | None = None
    icing: bool = True
    fill_gaps: bool = True

    @model_validator(mode="after")
    def _names_its_flag(self) -> Self:
        self._needs("flag_keep", "flag_column")
        return self


class FileSection(SeriesSection):
    """With those that choose among its contents."""

    speed_column: str | None = None
    direction_column: str | None = None
    flag_column: str | Literal[False] | None = None
    height: Height | None = None


class WindSection(FileSection):
    file: Files | None = None
    direction: OneOrMore[Direction] | None = None
    frequency: OneOrMore[Annotated[float, Field(ge=0, le=1e12)]] | None = None
    speed: OneOrMore[Speed] | None = None
    weibull_a: OneOrMore[Annotated[float, Field(ge=0.5, le=30)]] | None = None
    weibull_k: OneOrMore[Annotated[float, Field(ge=1, le=10)]] | None = None
    sector_width: Annotated[float, Field(ge=0, le=360)] | None = None
    source: SourceKind | None = None
    position: Pair[Coordinate] | None = None
    datum: Literal["region", "inflow"] | None = None
    north: Literal["true", "grid"] = "true"
    profile: Literal["boundary-layer", "log", "power"] | None = None
    exponent: Annotated[float, Field(ge=0, le=0.6)] = 0.14
    air_density: Annotated[float, Field(ge=0.6, le=1.6)] | Literal["elevation", "curve"] | None = (
        None
    )
    temperature: Annotated[float, Field(ge=-50, le=50)] | None = None
    balance_months: bool = True
    correct: Corrections | None = None
    distance_power: Annotated[float, Field(ge=0.5, le=8)] = DEFAULT_DISTANCE_POWER

    @property
    def climate_keys(self) -> list[str]:
        """The keys that are given, and that masts leave no use for."""
        return self._given("file", "direction", "position", "height", "datum")

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        self._one_of("file", "direction", required=False)
        self._one_of("speed", "weibull_a", required=bool(self.direction))
        for key in COLUMN_KEYS:
            self._needs(key, "file")
        if self._given("correct") and not self.file:
            raise ValueError(
                "correct is for a measured series. Move it to each [[mast]], or remove it"
            )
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
        if self._given("temperature") and self.air_density not in (None, "elevation"):
            raise ValueError("temperature has no use beside this air_density. Remove one of them")
        return self


class MastSection(SeriesSection):
    name: str | None = None
    file: Files
    description: str | None = None
    source: SourceKind | None = None
    position: Pair[Coordinate] | None = None
    height: OneOrMore[Height] | None = None
    speed_column: OneOrMore[str] | None = None
    direction_column: OneOrMore[str] | None = None
    flag_column: Literal[False] | OneOrMore[str] | None = None
    blend: bool = True
    correct: Corrections | None = None

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.name is not None and not is_name(self.name):
            raise ValueError(f"name must be from 1 to {MAX_NAME_LENGTH} characters, on one line")
        return self


class ReferenceSection(FileSection):
    file: Files
    method: Literal["least-squares", "variance-ratio"] = "least-squares"
    sectors: Annotated[int, Field(ge=1, le=36)] = 12
    cut_at_steps: bool = True
    time_shift: Annotated[float, Field(ge=-24, le=24)] | None = None


class ProductionSection(Section):
    file: Files
    unit: Literal["W", "kW", "MW", "Wh", "kWh", "MWh", "GWh"] | None = None
    power_column: str | None = None
    speed_column: str | None = None
    direction_column: str | None = None
    at_meter: bool = False
    exclude: TurbineNames | None = None


class MeshSection(Section):
    quick: bool = False
    preset: str = "standard"
    cells: (
        Annotated[list[Annotated[int, Field(ge=8, le=1024)]], Field(min_length=3, max_length=3)]
        | None
    ) = None
    cell_size: Annotated[float, Field(ge=0.25, le=2000)] | None = None
    first_cell: Annotated[float, Field(ge=0.05, le=50)] | None = None
    margin: Annotated[float, Field(ge=500, le=15000)] | None = None
    height: Annotated[float, Field(ge=500, le=30000)] | None = None
    inversion: bool | None = None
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
    tolerance: Annotated[float, Field(ge=1e-5, le=0.02)] | None = None
    max_iterations: Annotated[int, Field(ge=5, le=100_000)] = 1500
    allow_unconverged: bool = False


class AtmosphereSection(Section):
    geostrophic_speed: Annotated[float, Field(ge=5, le=50)] = DEFAULT_GEOSTROPHIC_SPEED
    latitude: Annotated[float, Field(ge=-90, le=90)] | None = None
    veer: bool | None = None
    length_scale: Annotated[float, Field(ge=5, le=500)] | None = None
    stability: str | Annotated[dict[str, OneOrMore[Share]], Field(min_length=1)] | None = None
    obukhov_length: dict[str, float] = Field(default_factory=dict)

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.latitude is not None and abs(self.latitude) < MIN_LATITUDE:
            raise ValueError(
                f"within {MIN_LATITUDE:g} degrees of the equator the wind is not geostrophic. Remove latitude"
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
