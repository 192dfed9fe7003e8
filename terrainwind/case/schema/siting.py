"""The keys of the turbines' suitability, the receptors, the roads, the cables and the costs."""

from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from terrainwind.case.schema.section import (
    Coordinate,
    Count,
    Diameters,
    Hours,
    Name,
    OneOrMore,
    Pair,
    Section,
    Setback,
    among,
    hint,
    in_unit,
)
from terrainwind.siting.finance import Finance
from terrainwind.siting.plan import (
    COMPLEXITIES,
    DEFAULT_MARGIN,
    CableRules,
    Criteria,
    FlickerSettings,
    NoiseSettings,
    RoadRules,
    VisibilitySettings,
)
from terrainwind.terrain.receptors import (
    DEFAULT_FLICKER,
    DEFAULT_HEIGHT,
    DEFAULT_NOISE,
    DEFAULT_ROAD_SETBACK,
    LIMITS,
)

MAX_COUNTS = 12
Price = Annotated[float, Field(ge=0, le=1e12)]
Multiple = Annotated[float, Field(ge=0.1, le=5)]
Factor = Annotated[float, Field(ge=1, le=2)]


class SuitabilitySection(Section):
    woehler_exponent: Annotated[float, Field(ge=2, le=16)] = Criteria.woehler_exponent
    fatigue_speeds: Pair[Multiple] = Field(default=list(Criteria.fatigue_speeds))
    ambient_speeds: Pair[Multiple] = Field(default=list(Criteria.ambient_speeds))
    wake_reach: Annotated[float, Field(ge=1, le=30)] = Criteria.wake_reach
    turbulence_spread: Annotated[float, Field(ge=0, le=2)] | None = None
    farm_spacing: Pair[Diameters] | Literal[False] | None = None
    max_inflow_angle: Annotated[float, Field(gt=0, le=90)] = Criteria.max_inflow_angle
    shear: Pair[Annotated[float, Field(ge=-1, le=2)]] = Field(default=list(Criteria.shear))
    air_density: Annotated[float, Field(ge=0.6, le=1.6)] = Criteria.air_density
    extreme_wind: Annotated[float, Field(ge=10, le=120)] | None = None
    complexity_factors: Annotated[list[Factor], Field(min_length=3, max_length=3)] = Field(
        default=list(Criteria.complexity_factors)
    )
    max_complexity: Annotated[str, among(COMPLEXITIES)] = Criteria.max_complexity

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        for key in ("fatigue_speeds", "ambient_speeds", "shear", "complexity_factors"):
            if (values := getattr(self, key)) != sorted(values):
                raise ValueError(f"{key} must rise. Put the lowest first")
        return self


def _within(name: str) -> object:
    low, high = LIMITS[name]
    return Field(ge=low, le=high)


# pydantic would take a limit of zero for false, which is no limit at all.
NoLimit = Annotated[Literal[False], BeforeValidator(lambda value: value is not False)]
NoiseLimit = Annotated[float, _within("max_noise")] | NoLimit


class ReceptorsSection(Section):
    file: str
    height: Annotated[float, _within("height")] = DEFAULT_HEIGHT
    max_noise: NoiseLimit = DEFAULT_NOISE
    max_noise_night: NoiseLimit | None = None
    night: Hours = Field(default=list(NoiseSettings.night))
    noise_limits: str | None = None
    background: str | None = None
    background_margin: Annotated[float, Field(ge=-10, le=20)] = 5.0
    wind_height: Annotated[float, Field(ge=10, le=400)] | Literal["hub"] | None = None
    max_flicker_hours: Annotated[float, _within("max_flicker_hours")] | NoLimit = DEFAULT_FLICKER
    max_flicker_minutes: Annotated[float, _within("max_flicker_minutes")] | NoLimit = (
        DEFAULT_FLICKER
    )
    setback: Setback | None = None
    road_setback: Annotated[float, Field(ge=0, le=1000)] = DEFAULT_ROAD_SETBACK
    ground: Annotated[float, Field(ge=0, le=1)] = NoiseSettings.ground
    temperature: Annotated[float, Field(ge=-30, le=50)] = NoiseSettings.temperature
    humidity: Annotated[float, in_unit(5, 100, "in per cent")] = NoiseSettings.humidity
    noise_margin: Annotated[float, Field(ge=-10, le=10)] = NoiseSettings.noise_margin
    max_screening: Annotated[float, Field(ge=0, le=20)] = NoiseSettings.max_screening
    cumulative_margin: Annotated[float, Field(ge=0, le=30)] = NoiseSettings.cumulative_margin
    valley_correction: bool = NoiseSettings.valley_correction
    latitude: Annotated[float, Field(ge=-90, le=90)] | None = None
    window_height: Annotated[float, _within("height")] = FlickerSettings.window_height
    lowest_sun: Annotated[float, Field(ge=0, le=30)] = FlickerSettings.lowest_sun
    flicker_range: Diameters | None = None
    flicker_rotor: Literal["sphere", "disc"] = "sphere"

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        self._one_of("noise_limits", "background", required=False)
        self._needs("background_margin", "background")
        if self.wind_height and not (self.noise_limits or self.background):
            raise ValueError("wind_height is that of noise_limits or background. Add one of them")
        if self.night == [0, 24]:
            raise ValueError("night leaves no day. Give its limit as max_noise, and remove night")
        return self


class VisibilitySection(Section):
    radius: Annotated[float, in_unit(500, 30_000, "in metres")] = VisibilitySettings.radius
    eye_height: Annotated[float, _within("height")] = VisibilitySettings.eye_height


class RoadsSection(Section):
    file: str | None = None
    entry: (
        Pair[Coordinate] | Annotated[OneOrMore[Pair[Coordinate]], Field(max_length=100)] | None
    ) = None
    max_grade: Annotated[float, Field(ge=0.01, le=100)] = RoadRules.max_grade
    cost_per_metre: Annotated[float, Field(ge=1e-6, le=1e12)] = RoadRules.cost_per_metre
    earthworks: Annotated[float, Field(ge=0, le=100)] = RoadRules.earthworks
    bend_radius: Annotated[float, Field(ge=0, le=500)] = RoadRules.bend_radius
    cell_size: Annotated[float, Field(ge=2, le=200)] | None = None
    margin: Annotated[float, Field(ge=0, le=1e4)] = DEFAULT_MARGIN

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if not (self.file or self.entry):
            raise ValueError("one of file, entry is needed. Add it")
        if self.max_grade > 0.5:
            raise ValueError("max_grade is the rise over the run, up to 0.5. For 10%, write 0.1")
        return self


class CableTypeSection(Section):
    name: Name | None = None
    current: Annotated[float, Field(ge=1, le=1e4)]
    resistance: Annotated[float, Field(ge=0, le=10)]
    cost_per_metre: Annotated[float, Field(ge=1e-6, le=1e12)]


def _is_nested(value: object) -> bool:
    return isinstance(value, list) and any(isinstance(each, list) for each in value)


class CablesSection(Section):
    substation: Annotated[Pair[Coordinate], hint(_is_nested, "Give one substation, as [x, y]")]
    voltage: Annotated[float, in_unit(0.4, 150, "in kV")] = CableRules.voltage
    power_factor: Annotated[float, Field(ge=0.5, le=1)] = CableRules.power_factor
    laying_per_metre: Price = CableRules.laying_per_metre
    margin: Annotated[float, Field(ge=0, le=1e4)] = DEFAULT_MARGIN
    types: Annotated[OneOrMore[CableTypeSection], Field(max_length=20)] | None = None


class CostsSection(Section):
    currency: Name = Finance.currency
    turbine: Annotated[float, Field(ge=1e-6, le=1e12)] = Finance.turbine
    tower: Price = Finance.tower
    tower_exponent: Annotated[float, Field(ge=0, le=5)] = Finance.tower_exponent
    foundation: Price = Finance.foundation
    erection: Price = Finance.erection
    other: Price = Finance.other
    civil: Price = Finance.civil
    electrical: Price = Finance.electrical
    fixed: Price = Finance.fixed
    running: Price = Finance.running
    charge_rate: Annotated[float, in_unit(0.001, 1, "as a fraction")] = Finance.charge_rate
    discount_rate: Annotated[float, in_unit(0, 0.5, "as a fraction")] | None = None
    years: Annotated[int, Field(ge=1, le=100)] | None = None
    price: Annotated[float, Field(gt=0, le=1e9)] | None = None
    base_cost_unit: Annotated[float, Field(ge=1e-9, le=1e12)] | None = None

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        self._one_of("charge_rate", "discount_rate", required=False)
        self._needs("discount_rate", "years")
        if self.price is None:
            self._needs("years", "discount_rate")
        elif self.discount_rate is None and self.charge_rate * (self.years or Finance.years) < 1:
            raise ValueError(
                "charge_rate does not repay the capital within those years. Give discount_rate and years"
            )
        for key in ("turbine", "tower", "tower_exponent"):
            self._one_of("base_cost_unit", key, required=False)
        return self


class TradeoffsSection(Section):
    without: bool | OneOrMore[str] = False
    turbines: Annotated[OneOrMore[Count], Field(max_length=MAX_COUNTS)] | None = None
