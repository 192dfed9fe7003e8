"""A case with its results folder, its workers and its flows: what every command works with."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from typing import cast

import numpy as np

from terrainwind._arrays import Array
from terrainwind._progress import Journal, LayoutJournal
from terrainwind._workers import Workers
from terrainwind.case.loaded import LoadedCase
from terrainwind.case.search import search_keys
from terrainwind.energy.assessment import Assessment, WakeSolution
from terrainwind.energy.farm import EnergyModel
from terrainwind.energy.production.operating import OperatingYield
from terrainwind.energy.sampling import Sampled
from terrainwind.errors import SettingError
from terrainwind.formats.stored.masts_json import CampaignFigures
from terrainwind.formats.stored.production import ProductionFigures
from terrainwind.formats.stored.summary import (
    FarmFigures,
    FlowFigures,
    InputFigures,
    MeshFigures,
    SearchFigures,
    Summary,
)
from terrainwind.optimize.problem import Problem
from terrainwind.siting.sited_farm import SitedFarm
from terrainwind.study import memory
from terrainwind.study.check import check
from terrainwind.study.figures.binding import binding_constraints
from terrainwind.study.figures.farm import farm_figures
from terrainwind.study.stages.discs import DiscFlows
from terrainwind.study.stages.energy import CorrectedFlows, assess, site_farm
from terrainwind.study.stages.flow import GivenFlows, solved_flows
from terrainwind.study.stages.flow_jobs import convergence_figures, mesh_figures
from terrainwind.study.stages.search import pose_problem, require_possible
from terrainwind.study.store import Store
from terrainwind.turbine.types import Layout, Option
from terrainwind.wakes.catalogue import ACTUATOR_DISC


class Study:
    def __init__(self, case: LoadedCase, store: Store, workers: Workers, journal: Journal) -> None:
        self.case, self.store, self.workers, self.journal = case, store, workers, journal
        self._assessment: Assessment | None = None
        self._model: EnergyModel | None = None
        self.production: ProductionFigures | None = None
        self.operating: Sequence[OperatingYield] = ()
        """Both are known once the study is `calibrated`."""

    @cached_property
    def flows(self) -> CorrectedFlows:
        """The wind without turbines. Each direction is solved or reloaded when first needed."""
        resource = self.case.resource
        if resource.flow is None:
            return CorrectedFlows(GivenFlows(resource.given_field), resource.profile)
        solved = solved_flows(resource.flow, self.store, self.workers, self.journal)
        return CorrectedFlows(solved, resource.profile)

    @property
    def convergence(self) -> list[FlowFigures]:
        """How each flow so far has converged."""
        attempts = self.flows.attempts if "flows" in vars(self) else {}
        return [
            convergence_figures(key.direction, key.stability, attempts[key]) for key in attempts
        ]

    @cached_property
    def disc_solver(self) -> DiscFlows | None:
        plan = self.case.discs
        return DiscFlows(plan, self.store, self.workers, self.journal) if plan else None

    @cached_property
    def _mesh(self) -> MeshFigures | None:
        plan = self.case.resource.flow
        return mesh_figures(plan) if plan else None

    def of_option(self, option: Option) -> Study:
        """Return the study of one type at one height, which shares this one's flows."""
        other = Study(self.case.of_option(option), self.store, self.workers, self.journal)
        other.flows, other.production, other.operating = self.flows, self.production, self.operating
        vars(other).update(disc_solver=self.disc_solver, _mesh=self._mesh)
        return other

    def of_layout(self, layout: Layout) -> Study:
        """Return the study whose setbacks suit a layout. Without a mix, each option has its own."""
        new = layout.without(self.case.turbines.built)
        options = set(map(Option, new.hub_height.tolist(), new.kind.tolist()))
        return self.of_option(options.pop()) if self.case.options and len(options) == 1 else self

    def problem(self) -> Problem:
        """Pose the layout problem, once all that can be refused without a flow has been."""
        self.require_possible()
        case, field = self.case, self.flows.field()
        return pose_problem(field, case.energy, case.constraints, case.search, self.workers)

    def assessment_of(self, layout: Layout) -> Assessment:
        """Return what scores a layout. Those on the site share one, and so its sampled flows."""
        field, energy, kept = self.flows.field(), self.case.energy, self._assessment
        outline = energy.site.outline(energy.built.xy, layout.xy)
        if kept is None or not np.array_equal(kept.setup.outline, outline):
            kept = assess(field, energy, self.workers, layout.xy)
            self._assessment, self._model = kept, None
        return kept

    def waked_power(self, layout: Layout) -> Array:
        """Return each turbine's mean kW. A wake is tracked only from a place that is new."""
        assessment = self.assessment_of(layout)
        model = self._model = self._model or assessment.final_model()
        farm = model.farm(layout)
        wakes = WakeSolution(model, farm, Sampled(farm.power, 0.0))
        return assessment.mean_power(layout, wakes).waked.sum(axis=0)

    def sited(self, layout: Layout) -> SitedFarm:
        """Return the loads, neighbours, roads and cables of a layout with its existing turbines."""
        energy = self.case.energy
        new = layout.without(energy.built)
        self.case.require_named(new)
        return site_farm(new, self.assessment_of(layout), energy)

    def figures(self, problem: Problem, new: Layout) -> FarmFigures:
        """Score the new turbines that a search has found."""
        case, farm = self.case, problem.sited(new)
        return farm_figures(farm, problem.assessment, case.energy, case.costing, case.name)

    def summary(
        self,
        farm: FarmFigures,
        masts: CampaignFigures,
        inputs: list[InputFigures],
        journal: LayoutJournal,
        **found: SearchFigures | list[str],
    ) -> Summary:
        """Put a summary together. `found` is a search's `optimizer`, or a layout's `violations`."""
        solved = {"quick": self.case.keys.mesh.quick, "mesh": self._mesh, "flow": self.convergence}
        record = {
            "binding": binding_constraints(farm, self.case.constraints),
            "production": self.production,
            "report": self.case.keys.report.model_dump(mode="json"),
            **solved,
            "inputs": inputs,
            "warnings": journal.relevant,
        }
        return cast(Summary, {**farm, **masts, **found, **record})

    def require_searchable(self) -> None:
        search_keys(self.case.source)
        check(self.case, self.store, self.workers, self.journal)

    def require_possible(self) -> None:
        """Refuse a search that can be seen to fail, before its flow is solved."""
        self.require_searchable()
        if (case := self.case).resource.flow:
            require_possible(case.ground.terrain, case.energy, case.constraints, case.search)

    def require_memory(self, directions: int, turbines: int) -> None:
        """Refuse a farm whose wakes in so many directions would not fit in memory."""
        flow = self.case.resource.flow
        needs = memory.farm_needs(flow, self.case.energy, directions, turbines)
        memory.require_memory(flow, self.store, self.workers, needs)

    def refuse_discs(self) -> None:
        if self.case.keys.wake.model == ACTUATOR_DISC:
            complaint = f'{ACTUATOR_DISC} solves the flow anew for every layout and wind, and cannot search. Search with "particle", and then check results/layout.csv with evaluate, probe or view.'
            raise SettingError("wake", "model", complaint)
