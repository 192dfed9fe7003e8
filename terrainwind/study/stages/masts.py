"""The masts stage: gives the flow the shear and the turbulence that masts have measured."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import cached_property

from terrainwind.energy.masts.correction import ProfileCorrection
from terrainwind.energy.masts.profile import profile_correction
from terrainwind.flow.field import BackgroundField
from terrainwind.flow.solution import Convergence, FlowKey
from terrainwind.formats.stored.summary import MeshFigures
from terrainwind.study.stages.flow import Flows
from terrainwind.wind.survey import Survey


class CorrectedFlows:
    """Each field has the shear and the turbulence of the masts that ask for it."""

    def __init__(self, flows: Flows, survey: Survey) -> None:
        self._flows, self._survey = flows, survey

    @property
    def records(self) -> Mapping[FlowKey, Convergence]:
        return self._flows.records

    @property
    def attempts(self) -> Mapping[FlowKey, Convergence]:
        return self._flows.attempts

    @property
    def mesh(self) -> MeshFigures | None:
        return self._flows.mesh

    def field(self, also: Sequence[float] = ()) -> BackgroundField:
        return self._correction.of(self._flows.field(also))

    def all_around(self) -> BackgroundField:
        return self._correction.of(self._flows.all_around())

    def coarser(self) -> BackgroundField | None:
        field = self._flows.coarser()
        return field and self._correction.of(field)

    @cached_property
    def _correction(self) -> ProfileCorrection:
        return profile_correction(self._flows.field(), self._survey)
