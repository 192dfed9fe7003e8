"""The masts stage: gives the flow its year's profile, and what masts have measured of it."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import cached_property

from terrainwind.case.values import ProfilePlan
from terrainwind.energy.masts.correction import ProfileCorrection
from terrainwind.energy.masts.profile import profile_correction
from terrainwind.flow.field import BackgroundField
from terrainwind.flow.solution import Convergence, FlowKey
from terrainwind.formats.stored.summary import MeshFigures
from terrainwind.study.stages.flow import Flows


class CorrectedFlows:
    def __init__(self, flows: Flows, plan: ProfilePlan) -> None:
        self._flows, self._plan = flows, plan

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
        return self.correction.of(self._flows.field(also)) if also else self._field

    def all_around(self) -> BackgroundField:
        return self.correction.of(self._flows.all_around())

    def coarser(self) -> BackgroundField | None:
        field = self._flows.coarser()
        return field and self.correction.of(field)

    @cached_property
    def _field(self) -> BackgroundField:
        return self.correction.of(self._flows.field())

    @cached_property
    def correction(self) -> ProfileCorrection:
        """A series without a position is taken to be from level ground."""
        plan, campaign = self._plan, self._plan.campaign
        modelled = ProfileCorrection(plan.factors).of(plan.level_field or self._flows.field())
        measured = profile_correction(modelled, campaign.measuring, campaign.distance_power)
        return measured._replace(factors=plan.factors)
