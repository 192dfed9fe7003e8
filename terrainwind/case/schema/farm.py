"""The keys of the turbines, their wakes, their losses and uncertainty, and the search."""

import re
from typing import Annotated, Any, Literal, Self

from pydantic import ConfigDict, Field, model_validator

from terrainwind.case.schema.section import (
    MAX_NAME_LENGTH,
    Count,
    Diameters,
    Direction,
    Height,
    Name,
    OneOrMore,
    Pair,
    Section,
    Speed,
    among,
    hint,
    is_name,
)
from terrainwind.energy.uncertainty import Assumptions
from terrainwind.optimize.catalogue import METHODS
from terrainwind.turbine.types import SPECIAL, DesignClass
from terrainwind.wakes.catalogue import ACTUATOR_DISC, WAKE_MODELS
from terrainwind.wind.air import SEA_LEVEL_DENSITY

Decibels = Annotated[float, Field(ge=0, le=130)]
_LEVEL_OR_OCTAVES = hint(
    lambda value: isinstance(value, list) and len(value) not in (1, 8),
    "Give one overall level in dB(A), eight A-weighted octaves from 63 Hz, or a file by wind speed",
)


Sound = str | Annotated[OneOrMore[Decibels], _LEVEL_OR_OCTAVES]
MAX_MODES = 30


class ModeSection(Section):
    name: Name
    curve: str
    sound_power: Sound | None = None


class TurbineSection(Section):
    name: str | None = None
    diameter: Annotated[float, Field(ge=1, le=400)] | None = None
    hub_heights: Annotated[OneOrMore[Height], Field(max_length=100)] | None = None
    curve: str | None = None
    model: str | None = None
    rated_power: Annotated[float, Field(gt=0, le=50_000)] | None = None
    rated_speed: Speed = 12
    cut_in: Annotated[float, Field(ge=0, le=60)] = 3
    cut_out: Speed = 25
    cubic_from: Literal["zero", "cut-in"] = "zero"
    thrust_coefficient: Annotated[float, Field(ge=0, lt=1)] | None = None
    air_density: Annotated[float, Field(ge=0.6, le=1.6)] = SEA_LEVEL_DENSITY
    regulation: Literal["pitch", "stall"] | None = None
    base_cost: Annotated[float, Field(ge=1e-9, le=1e15)] | None = None
    cost_per_metre: Annotated[float, Field(ge=0, le=1e15)] = 0
    iec_class: str | None = None
    reference_speed: Annotated[float, Field(ge=20, le=100)] | None = None
    average_speed: Annotated[float, Field(ge=3, le=20)] | None = None
    reference_intensity: Annotated[float, Field(ge=0.05, le=0.4)] | None = None
    sound_power: Sound | None = None
    blade_width: Annotated[float, Field(ge=0.05, le=10)] | None = None
    on_offer: bool | None = None
    mode: Annotated[OneOrMore[ModeSection], Field(max_length=MAX_MODES)] | None = None

    @property
    def design_class(self) -> DesignClass | None:
        """A standard one with a figure of its own is of class S."""
        own = self.model_dump(include=set(DesignClass._fields[1:]), exclude_none=True)
        standard = DesignClass.named(self.iec_class or "")
        if not own:
            return standard
        return (standard or DesignClass(SPECIAL, 0, 0, 0))._replace(name=SPECIAL, **own)

    def _require_class(self) -> None:
        figures = DesignClass._fields[1:]
        for key in figures:
            self._needs(key, "iec_class")
        if self.iec_class == SPECIAL:
            self._needs("iec_class", *figures)
        elif self.iec_class is not None and not DesignClass.named(self.iec_class):
            raise ValueError(
                f'iec_class {self.iec_class!r} is not known. Write I, II or III and then A+, A, B or C, as in "IIA", or else "S"'
            )

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        self._require_class()
        self._needs("cost_per_metre", "base_cost")
        for key in ("rated_speed", "cubic_from"):
            self._one_of("curve", "model", key, required=False)
        self._one_of("model", "rated_power", required=False)
        if self.curve or self.model:
            return self
        self._one_of("curve", "rated_power", "model")
        self._needs("rated_power", "rated_speed", "thrust_coefficient")
        if not self.cut_in < self.rated_speed < self.cut_out:
            raise ValueError("the speeds must rise from cut_in to rated_speed to cut_out")
        return self


class WakeSection(Section):
    model: Annotated[str, among([*WAKE_MODELS, ACTUATOR_DISC])] = "particle"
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
    suitability: bool = True
    objective: Literal["energy", "cost", "p90", "lcoe"] = "energy"
    cost_model: Literal["chen", "mosetti", "wang"] = "chen"
    method: Annotated[str, among(METHODS)] = "anneal"
    seconds: Annotated[float, Field(gt=0, le=1e7)] | None = None
    evaluations: Annotated[int, Field(ge=1, le=10**12)] | None = None
    start: str | None = None
    positions: Literal["free", "grid"] = "free"
    continuous_heights: bool = False
    mix: bool = True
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
        if self.continuous_heights and not self.mix:
            raise ValueError(
                "mix = false compares the listed hub heights. Remove continuous_heights"
            )
        if self.spacing_3d and isinstance(self.spacing, list):
            raise ValueError("spacing_3d needs a single number for spacing")
        return self


MAX_LOSSES = 40
MAX_LOSS = 0.3
_WORKED_OUT = re.compile(
    r"(internal[ _-]?)?(wakes?|blockage|array)([ _-]?(loss(es)?|effects?))?", re.IGNORECASE
)
Deviation = Annotated[float, Field(ge=0, le=0.5)]


class LossesSection(Section):
    model_config = ConfigDict(extra="allow")

    @property
    def shares(self) -> dict[str, Any]:
        """A table's parts are named as in `availability.grid`."""
        return {
            name + part: share
            for name, value in (self.model_extra or {}).items()
            for part, share in (
                {f".{part}": each for part, each in value.items()}
                if isinstance(value, dict)
                else {"": value}
            ).items()
        }

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        given = self.shares
        if len(given) > MAX_LOSSES:
            raise ValueError(f"there are {len(given)}, and {MAX_LOSSES} is the limit. Join some")
        for name, share in given.items():
            if not is_name(name):
                raise ValueError(f"each loss needs a name of up to {MAX_NAME_LENGTH} characters")
            if type(share) not in (int, float) or not 0 <= share < 1:
                raise ValueError(
                    f"{name} must be a fraction from 0 to below 1. For 4%, write {name} = 0.04"
                )
            if share > MAX_LOSS:
                raise ValueError(
                    f"{name} would take {share:.0%} of the energy. Give the fraction that is lost, such as 0.03 for an availability of 97%, and 0.005 for 0.5%. If over {MAX_LOSS:.0%} is lost, give it in parts"
                )
            if share and _WORKED_OUT.fullmatch(name):
                raise ValueError(
                    f"the farm's own wakes and blockage are worked out, so {name} would count twice. Remove it, or if it is another farm's, name it external_wakes"
                )
        return self


class UncertaintySection(Section):
    years: Annotated[int, Field(ge=1, le=50)] = Assumptions.years
    measurement: Deviation = Assumptions.measurement
    modelled_wind: Deviation | None = None
    historical: Deviation | None = None
    climate_years: Annotated[float, Field(ge=0.1, le=100)] = Assumptions.climate_years
    yearly_variability: Deviation = Assumptions.yearly_variability
    future: Deviation = Assumptions.future
    horizontal: Deviation | None = None
    distance: Deviation = Assumptions.distance
    distance_scale: Annotated[float, Field(ge=10, le=1e6)] = Assumptions.distance_scale
    speed_difference: Annotated[float, Field(ge=0, le=2)] = Assumptions.speed_difference
    vertical: Deviation | None = None
    shear: Deviation = Assumptions.shear
    shear_model: Deviation = Assumptions.shear_model
    sensor: Deviation = Assumptions.sensor
    wakes: Deviation = Assumptions.wakes
    availability: Deviation = Assumptions.availability
    electrical: Deviation = Assumptions.electrical
    performance: Deviation = Assumptions.performance
    environmental: Deviation = Assumptions.environmental
    curtailment: Deviation = Assumptions.curtailment

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        for key in ("distance", "distance_scale", "speed_difference"):
            self._one_of("horizontal", key, required=False)
        for key in ("shear", "shear_model", "sensor"):
            self._one_of("vertical", key, required=False)
        return self
