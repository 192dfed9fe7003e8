"""A case with its store, its workers and its flows. Each command hands the stages their values."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

from terrainwind._arrays import Array
from terrainwind._progress import Journal
from terrainwind._workers import Workers
from terrainwind.case.loaded import LoadedCase
from terrainwind.case.search import search_keys
from terrainwind.case.turbines import LayoutLike
from terrainwind.case.values import MOST_DISC_WINDS
from terrainwind.energy.operation import WakedWind
from terrainwind.errors import InputError, SettingError
from terrainwind.flow.field import Wind
from terrainwind.formats.stored.masts_json import CampaignFigures
from terrainwind.formats.stored.studies import MethodFigures, VariantFigures
from terrainwind.formats.stored.summary import FarmFigures, FlowFigures, Summary, marked
from terrainwind.optimize.problem import Problem
from terrainwind.siting.sited_farm import SitedFarm
from terrainwind.study import memory, pipeline
from terrainwind.study.check import check
from terrainwind.study.export.flow_files import FlowExport
from terrainwind.study.export.grid import GridOptions
from terrainwind.study.export.layout_files import (
    MAP_WRITERS,
    layout_of,
    surroundings,
    write_volume,
    write_wind_farm,
)
from terrainwind.study.export.output import Output, require_free_neighbours
from terrainwind.study.export.request import SITE_CONDITIONS, require_exportable
from terrainwind.study.export.site_conditions import write_site_conditions
from terrainwind.study.figures import farm as figures
from terrainwind.study.figures.masts import (
    campaign_figures,
    publish_campaign,
    publish_recovery,
)
from terrainwind.study.figures.yields import (
    power_table,
    require_series,
    warn_of_untimed_masts,
)
from terrainwind.study.record.make import edited_layout, layout_of_another_release
from terrainwind.study.rerun import LastRun
from terrainwind.study.stages import comparison, variants
from terrainwind.study.stages.discs import DiscFlows
from terrainwind.study.stages.energy import (
    CorrectedFlows,
    assess,
    in_one_wind,
    site_farm,
    with_built,
)
from terrainwind.study.stages.flow import GivenFlows, solved_flows
from terrainwind.study.stages.pictures import SiteByDirection
from terrainwind.study.stages.probe import choose_wind, wakes_at
from terrainwind.study.stages.search import pose_problem, stored_layout
from terrainwind.study.store import Store
from terrainwind.turbine.types import Layout
from terrainwind.wakes.catalogue import ACTUATOR_DISC
from terrainwind.wind.climate import SteadyWind

if TYPE_CHECKING:
    import pandas as pd


class Study:
    def __init__(self, case: LoadedCase, store: Store, workers: Workers, journal: Journal) -> None:
        self._case, self._store, self._workers, self._journal = case, store, workers, journal
        self._flows: CorrectedFlows | None = None

    @property
    def flows(self) -> CorrectedFlows:
        if self._flows is None:
            plan = self._case.flow
            plain = (
                solved_flows(plan, self._store, self._workers, self._journal)
                if plan
                else GivenFlows(self._case.given_field)
            )
            self._flows = CorrectedFlows(plain, self._case.profile)
        return self._flows

    @property
    def convergence(self) -> list[FlowFigures]:
        return figures.flow_figures(self._flows.attempts) if self._flows else []

    @cached_property
    def _disc_solver(self) -> DiscFlows | None:
        plan = self._case.discs
        return DiscFlows(plan, self._store, self._workers, self._journal) if plan else None

    def run(self, pictures: bool, last: LastRun | None = None) -> Summary:
        self._refuse_discs()
        return self._run(pictures, last)

    def _run(self, pictures: bool, last: LastRun | None = None) -> Summary:
        """With the default wakes, where the case names actuator discs."""
        self._require_searchable()
        return pipeline.run(
            self._case, self.flows, self._store, self._workers, self._journal, pictures, last
        )

    def problem(self) -> Problem:
        self._require_searchable()
        case = self._case
        return pose_problem(self.flows.field(), case.energy, case.rules, case.search, self._workers)

    def evaluate(
        self,
        given: LayoutLike,
        direction: float | None = None,
        speed: float | None = None,
        stability: str | None = None,
    ) -> Summary:
        """Over the climate, or in one wind if any of the last three is given."""
        case, disc_solver, chosen = self._case, self._disc_solver, None
        layout, _ = case.layout(given), case.rules
        if (direction, speed, stability) != (None, None, None):
            number = case.climate.class_number(stability)
            chosen = (
                choose_wind(case.climate, direction, speed, "Evaluating", self._journal),
                number,
            )
        elif disc_solver and case.energy.disc_winds is None:
            raise SettingError(
                "wake",
                "model",
                f"{ACTUATOR_DISC} solves each wind apart, and this climate has more than {MOST_DISC_WINDS}. Choose one with --direction and --speed, or list a few under [wind].",
            )
        summary = self._summary(layout, chosen, disc_solver)
        if chosen:
            (direction, speed), air = chosen[0], case.climate.classes[chosen[1]].name
            summary["wind"] = {
                "direction": float(direction),
                "speed": float(speed),
                "stability": air,
            }
        if disc_solver:
            summary["discs"] = disc_solver.figures
        return summary

    def _summary(
        self,
        layout: Layout,
        chosen: tuple[SteadyWind, int] | None = None,
        disc_solver: DiscFlows | None = None,
    ) -> Summary:
        """Over the climate, or in a `chosen` wind and class of stability."""
        case, journal, energy = self._case, self._journal, self._case.energy
        count = layout.size + case.built.size
        needs = memory.farm_needs(case.flow, energy, 1 if chosen else case.wake_directions, count)
        memory.require_memory(case.flow, self._store, self._workers, needs)
        field, new, coarser = self.flows.field(), layout.without(case.built), self.flows.coarser()
        places = with_built(new, field, energy).xy
        assessment = assess(field, energy, self._workers, places, disc_solver=disc_solver)
        sited = site_farm(new, assessment, energy)
        broken = figures.broken_rules(sited, case.rules, journal)
        if chosen:
            (wind, number), coarser = chosen, None
            field = self.flows.field([wind.direction]).classes[number]
            energy = in_one_wind(energy, wind, number)
            assessment = assess(field, energy, self._workers, places, disc_solver=disc_solver)
        farm = figures.score(sited, assessment, energy, case.costing, case.name, journal, coarser)
        inputs = case.log.records + case.log.given_layout
        masts = campaign_figures(self.flows.field(), case.campaign, journal)
        found = farm, masts, self.flows, inputs, journal.warnings
        return figures.summarize(*found, violations=broken)

    def masts(self) -> CampaignFigures:
        campaign = self._case.campaign
        if not (campaign.stations or campaign.datum.fit or campaign.datum.recovery):
            raise InputError(
                f"{self._case.source.path} has no mast. Add a [[mast]] table for each, with its name, file, position and height."
            )
        publish_recovery(campaign, self._store)
        found = campaign_figures(self.flows.field(), campaign, self._journal)
        publish_campaign(found, campaign, self._store)
        return found

    def power(self, given: LayoutLike | None) -> pd.DataFrame:
        self._refuse_discs()
        case, energy = self._case, self._case.energy
        require_series(case.campaign, 1)
        layout = self._whole_layout(given)
        require_series(case.campaign, layout.size)
        needs = memory.farm_needs(case.flow, energy, case.wake_directions, layout.size)
        memory.require_memory(case.flow, self._store, self._workers, needs)
        warn_of_untimed_masts(case.campaign, self._journal)
        with self._journal.task("Power in time"):
            assessment = assess(self.flows.field(), energy, self._workers, layout.xy)
            return power_table(case.campaign, layout, assessment.score(layout))

    def probe(
        self,
        x: Array,
        y: Array,
        height: Array,
        direction: float | None,
        speed: float | None,
        given: LayoutLike | None,
        stability: str | None,
    ) -> Wind:
        case = self._case
        number = case.climate.class_number(stability)
        if stability is None and len(case.climate.classes) > 1:
            self._journal.note(
                f"Probing {case.climate.classes[0].name} air, which has the most energy."
            )
        wind = choose_wind(case.climate, direction, speed, "Probing", self._journal)
        layout = None if given is None else case.layout(given)
        field = self.flows.field([wind.direction])
        free = field.classes[number](x, y, height, wind.direction, wind.speed)
        if layout is None:
            return free
        farm = layout, field, case.energy, self._workers, number, self._disc_solver
        return WakedWind.of(free, wakes_at(x, y, height, wind, *farm))

    def compare(
        self, methods: Sequence[str] | None, seconds: float | None, evaluations: int | None
    ) -> list[MethodFigures]:
        self._refuse_discs()
        case, chosen = self._case, comparison.chosen_methods(methods)
        budget = comparison.chosen_budget(seconds, evaluations, case.search.budget)
        problem = self.problem()

        def figures_of(new: Layout) -> FarmFigures:
            return figures.farm_figures(
                problem.sited(new), problem.assessment, case.energy, case.costing, case.name
            )

        return comparison.compare(
            problem, chosen, budget, figures_of, case.source.located, self._store, self._journal
        )

    def converge(self, given: LayoutLike | None, main: int | None) -> list[VariantFigures]:
        case, plan = self._case, self._case.flow
        variants.require_sectors(main)
        if plan is None:
            raise InputError(
                f"{case.source.path} has no flow to solve: it is imported, or the ground is flat. There is nothing to converge."
            )
        layout, services = self._whole_layout(given), (self._store, self._workers, self._journal)
        return variants.study_convergence(plan, case.energy, self.flows, layout, main, *services)

    def sites_to_show(self, given: LayoutLike | None) -> SiteByDirection:
        """With the user's layout, or else the stored one if it is still valid. None is searched."""
        case = self._case
        if given is not None:
            return self._sites(with_built(case.layout(given), self.flows.field(), case.energy))
        if case.has_search:
            if new := self._stored_layout():
                return self._sites(new.joined(case.built))
            self._journal.note(
                "No layout is stored for these inputs. To see one, run the case or give --layout."
            )
        return self._sites(case.built)

    def flow_export(self, options: GridOptions) -> FlowExport:
        return FlowExport(self.flows, self._case.export, options, self._journal)

    def export(
        self, name: str, path: Path, options: GridOptions, given: LayoutLike | None
    ) -> list[Path]:
        """Returns every file written."""
        case = self._case
        require_exportable(name, path, options, case.site.crs)
        case.source.refuse_input(path, given)
        has_farm = given is not None or case.has_search
        require_free_neighbours(name, path, None if options.origin else case.site.crs, has_farm)
        output = Output(lambda each: case.source.refuse_input(each, given), self._journal.warn)
        if write_map := MAP_WRITERS.get(name):
            farm = self._farm(given)
            around = (
                surroundings(self._sited(layout_of(farm["turbines"], case.types)), farm)
                if farm
                else []
            )
            turbines = farm["turbines"] if farm else []
            output.text(
                path,
                write_map(
                    marked(case.name, case.made_up), case.region, turbines, case.site.crs, around
                ),
            )
        elif name == SITE_CONDITIONS:
            self._require_turbines(given)
            farm = self._farm(given)
            layout = layout_of(farm["turbines"], case.types) if farm else case.built
            write_site_conditions(
                path, self._sited(layout), case.export.name, case.site.crs, output
            )
        elif name == "vtk":
            farm = self._farm(given)
            sites = self._sites(layout_of(farm["turbines"], case.types) if farm else case.built)
            write_volume(path, sites(), case.export, options, output)
        else:
            self.flow_export(options).write(name, path, output)
            if name == "windio" and (farm := self._farm(given)):
                write_wind_farm(
                    path, farm["turbines"], case.types, case.export, options.origin, output
                )
        return output.written

    def _farm(self, given: LayoutLike | None) -> FarmFigures | None:
        """The user's layout, or else the optimized one, if the case has a search."""
        if given is not None:
            return self._summary(self._case.layout(given))
        if not self._case.has_search:
            return None
        stored = self._stored_layout()
        return self._summary(stored) if stored else self._run_first()

    def _sited(self, whole: Layout) -> SitedFarm:
        case = self._case
        assessment = assess(self.flows.field(), case.energy, self._workers, whole.xy)
        return site_farm(whole.without(case.built), assessment, case.energy)

    def _require_turbines(self, given: LayoutLike | None) -> None:
        case = self._case
        if given is None and not (case.has_search or case.built.size):
            raise InputError(
                f"{case.source.path} has no turbines to study. Give --layout, or add [optimize]."
            )

    def _whole_layout(self, given: LayoutLike | None) -> Layout:
        """The user's, or else the optimized one, with the built turbines."""
        case = self._case
        if given is not None:
            return with_built(case.layout(given), self.flows.field(), case.energy)
        self._require_turbines(None)
        return self._searched_layout() if case.has_search else case.built

    def _searched_layout(self) -> Layout:
        if new := self._stored_layout():
            return new.joined(self._case.built)
        return layout_of(self._run_first()["turbines"], self._case.types)

    def _run_first(self) -> Summary:
        """A report that has to go is replaced by a new one."""
        self._journal.note("No layout is stored for these inputs, so the case is run first.")
        return self._run(pictures=(self._store.folder / "report.html").exists())

    def _stored_layout(self) -> Layout | None:
        """The new turbines: as the user has edited them, or else as a search of this case found."""
        case, stored = self._case, (self._case, self._store, self._journal)
        return (
            edited_layout(*stored)
            or layout_of_another_release(*stored)
            or stored_layout(self.problem(), case.search, self._store, self._journal)
        )

    def _sites(self, layout: Layout) -> SiteByDirection:
        energy = self._case.energy if layout.size else None
        farm = layout, energy, self._workers, self._disc_solver if energy else None
        sited = self._sited(layout) if energy else None
        return SiteByDirection(self._case.picture_plan, self.flows, *farm, sited)

    def _refuse_discs(self) -> None:
        if self._case.source.keys.wake.model == ACTUATOR_DISC:
            raise SettingError(
                "wake",
                "model",
                f'{ACTUATOR_DISC} solves the flow anew for every layout and wind, and cannot search. Search with "particle", and then check results/layout.csv with evaluate, probe or view.',
            )

    def _require_searchable(self) -> None:
        """Before the results folder is made, or any flow solved."""
        search_keys(self._case.source)
        check(self._case, self._store, self._workers, self._journal)
