"""The flows of all of a climate's classes of stability, as one field."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from terrainwind._progress import Progress
from terrainwind._workers import Workers
from terrainwind.case.values import FlowPlan
from terrainwind.flow.classes import joined
from terrainwind.flow.field import BackgroundField
from terrainwind.flow.solution import Convergence, FlowKey
from terrainwind.formats.stored.summary import MeshFigures
from terrainwind.study.stages.flow import Flows, SolvedFlows
from terrainwind.study.store import Cache


def solved_flows(plan: FlowPlan, store: Cache, workers: Workers, progress: Progress) -> Flows:
    kind = FlowsByClass if len(plan.classes) > 1 else SolvedFlows
    return kind(plan, store, workers, progress)


class FlowsByClass:
    """The first class chooses the further directions, and the others follow it."""

    def __init__(self, plan: FlowPlan, store: Cache, workers: Workers, progress: Progress) -> None:
        self._plan, self._services = plan, (store, workers, progress)
        self._begun = [SolvedFlows(plan, *self._services)]

    @property
    def records(self) -> Mapping[FlowKey, Convergence]:
        return {key: record for each in self._begun for key, record in each.records.items()}

    @property
    def attempts(self) -> Mapping[FlowKey, Convergence]:
        return {key: record for each in self._begun for key, record in each.attempts.items()}

    @property
    def mesh(self) -> MeshFigures:
        return self._begun[0].mesh

    def field(self, also: Sequence[float] = ()) -> BackgroundField:
        return joined([each.field(also) for each in self._classes])

    def all_around(self) -> BackgroundField:
        return joined([each.all_around() for each in self._classes])

    def coarser(self) -> BackgroundField | None:
        known = [field for each in self._classes if (field := each.coarser())]
        return joined(known) if len(known) == len(self._classes) else None

    @cached_property
    def _classes(self) -> list[SolvedFlows]:
        plan, first = self._plan, self._begun[0]
        first.field()
        further = np.array([key.direction for key in first.records])
        for air in plan.classes[1:]:
            own = replace(plan, inflow=plan.inflow.in_air(air), classes=(air,))
            following = replace(own, refinement=None, further=further)
            self._begun.append(SolvedFlows(following, *self._services))
        return self._begun
