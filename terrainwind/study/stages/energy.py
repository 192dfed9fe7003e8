"""The energy stage: joins the flow, the climate and the turbines, so that layouts can be scored."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from terrainwind._arrays import Array
from terrainwind._workers import Workers
from terrainwind.case.values import EnergyPlan, ProfilePlan
from terrainwind.energy.assessment import Assessment
from terrainwind.energy.disc_farm import DiscSolver
from terrainwind.energy.masts.profile import ProfileCorrection, profile_correction
from terrainwind.energy.masts.transfer import carry_climates
from terrainwind.energy.risk import RiskModel
from terrainwind.errors import InputError
from terrainwind.flow.atmosphere import BoundaryLayer
from terrainwind.flow.calibrated import SpeedMap
from terrainwind.flow.field import BackgroundField
from terrainwind.flow.solution import Convergence, FlowKey
from terrainwind.siting.curtailment.planning import with_plan
from terrainwind.siting.sited_farm import SitedFarm, Siting
from terrainwind.study.stages.flow import Flows
from terrainwind.turbine.names import labels, turbine_names
from terrainwind.turbine.types import Layout
from terrainwind.wakes.model import WakeSetup
from terrainwind.wind.climate import Climate, SteadyWind

MAX_WAKE_DISTANCE = 50_000.0
"""Metres from the site. Flat ground has no edge, but wakes are not followed across the map."""


class CorrectedFlows:
    """Flows with their year's profile, and with the shear and turbulence that masts measured."""

    def __init__(self, flows: Flows, plan: ProfilePlan) -> None:
        self._flows, self._plan = flows, plan

    @property
    def records(self) -> Mapping[FlowKey, Convergence]:
        return self._flows.records

    @property
    def attempts(self) -> Mapping[FlowKey, Convergence]:
        return self._flows.attempts

    def calibrated(self, speeds: SpeedMap) -> "CorrectedFlows":
        other = CorrectedFlows(self._flows, self._plan)
        other.correction = self.correction._replace(speeds=speeds)
        return other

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
        own = ProfileCorrection(plan.factors, scalar_mean=plan.is_solved)
        level = plan.level_field and ProfileCorrection(plan.factors).of(plan.level_field)
        modelled = level or own.of(self._flows.field())
        measured = profile_correction(modelled, campaign.measuring, campaign.distance_power)
        return own._replace(shear=measured.shear, turbulence=measured.turbulence)


def assess(
    field: BackgroundField,
    plan: EnergyPlan,
    workers: Workers,
    *points: Array,
    disc_solver: DiscSolver | None = None,
) -> Assessment:
    """Make the `Assessment` that scores layouts on the site, or at any of the further `points`."""
    outline = plan.site.outline(plan.built.xy, *points)
    layers = (plan.inflow and plan.inflow.in_air(air).layer for air in plan.climate.classes)
    # The real air's eddies are limited, even where the case's profile has no top.
    eddies = [(layer or BoundaryLayer()).max_length for layer in layers]
    setup = WakeSetup(field.extrapolated(), plan.types, outline, plan.wakes, workers, eddies)
    density = plan.air.density if plan.air else None
    conditions_step = plan.direction_step if plan.resolves_sectors else 360.0
    steps = plan.direction_step, density, plan.seed, conditions_step
    climate = plan.climate
    if plan.campaign:
        climate = carry_climates(plan.campaign, field, plan.direction_step)
    return Assessment(setup, climate, *steps, disc_solver)


def site_farm(new: Layout, assessment: Assessment, plan: EnergyPlan) -> SitedFarm:
    siting = Siting(plan.siting, assessment).for_farm(new.joined(plan.built))
    return with_plan(SitedFarm(siting, new, plan.built))


def risk_model(assessment: Assessment, plan: EnergyPlan) -> RiskModel | None:
    """Return the model of uncertainty. A single wind has none."""
    if plan.campaign is None:
        return None
    assumed = plan.assumptions, plan.losses, plan.inflow is not None
    return RiskModel(assessment, plan.campaign, *assumed, plan.calibration)


def one_wind_plan(plan: EnergyPlan, wind: SteadyWind, stability: int) -> EnergyPlan:
    """Return the plan for one wind that blows all year."""
    direction, speed = np.array(wind, float)[:, None]
    climate = Climate(direction, np.ones(1), speed, classes=(plan.climate.classes[stability],))
    return replace(plan, climate=climate, resolves_sectors=False, campaign=None)


def with_built(layout: Layout, field: BackgroundField, plan: EnergyPlan) -> Layout:
    """Join a user's layout and the existing turbines, which count once even if it lists them."""
    whole, site = layout.without(plan.built).joined(plan.built), plan.site
    covered = field.covers(*whole.hubs) & (site.distance(whole.x, whole.y) <= MAX_WAKE_DISTANCE)
    if not covered.all():
        first = int(covered.argmin())
        x, y = whole.xy[first]
        label = labels(turbine_names(layout.without(plan.built), plan.built))[first]
        raise InputError(
            f"Turbine {label} of the layout, at x = {x:.0f}, y = {y:.0f}, is outside the solved flow. Use the coordinates of [site] in {site.case_file}: {site.whereabouts}."
        )
    return whole
