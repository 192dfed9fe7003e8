"""The keys of the mesh, the solver and the atmosphere."""

import re
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from terrainwind.case.schema.section import (
    OneOrMore,
    Section,
    Share,
)
from terrainwind.flow.atmosphere import (
    DEFAULT_GEOSTROPHIC_SPEED,
    MIN_LATITUDE,
    SHORTEST_OBUKHOV,
)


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


class AtmosphereSection(Section):
    geostrophic_speed: Annotated[float, Field(ge=5, le=50)] = DEFAULT_GEOSTROPHIC_SPEED
    latitude: Annotated[float, Field(ge=-90, le=90)] | None = None
    veer: bool = False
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
