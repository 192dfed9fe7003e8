"""The keys of the losses and of the uncertainty."""

import re
from typing import Annotated, Any, Self

from pydantic import ConfigDict, Field, model_validator

from terrainwind.case.schema.section import MAX_NAME_LENGTH, Section, is_name
from terrainwind.energy.uncertainty import Assumptions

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
