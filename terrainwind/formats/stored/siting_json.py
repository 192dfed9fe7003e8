"""The summary's figures of loads, neighbours, roads, cables and costs. See docs/results.md."""

from __future__ import annotations

from typing import TypedDict


class CheckFigures(TypedDict):
    name: str
    value: float | None
    limit: float | None
    margin: float | None
    passes: bool | None
    speed: float | None
    lacks: str | None


class SuitabilityFigures(TypedDict):
    turbine: int
    iec_class: str
    suitable: bool | None
    complexity: str
    slope_index: float
    variation_index: float
    complexity_factor: float
    checks: list[CheckFigures]


class ReceptorFigures(TypedDict):
    name: str
    x: float
    y: float
    ground: float
    height: float
    distance: float
    noise_dba: float | None
    max_noise: float | None
    flicker_hours: float | None
    max_flicker_hours: float | None
    flicker_minutes: int | None
    max_flicker_minutes: float | None
    flicker_days: int | None
    within_limits: bool | None


class RoadFigures(TypedDict):
    turbine: int
    km: float
    km_outside: float
    steepest_grade: float
    sharp_bends: int
    cost: float


class CableFigures(TypedDict):
    turbine: int
    to: int | None
    type: str
    km: float
    load_kw: float
    capacity_kw: float
    loss_mwh: float
    cost: float


class CostFigures(TypedDict):
    name: str
    capital: float | None
    lcoe: float | None


class StatedFigures(TypedDict):
    table: str
    name: str
    value: object
    assumed: bool


class SitingFigures(TypedDict):
    suitability: list[SuitabilityFigures]
    receptors: list[ReceptorFigures]
    road_km: float | None
    roads: list[RoadFigures]
    cable_km: float | None
    cables: list[CableFigures]
    lcoe: float | None
    currency: str
    capital: float
    costs: list[CostFigures]
    siting_settings: list[StatedFigures]


class TradeFigures(TypedDict):
    """The result of a further search. Its figures are None if it found no layout."""

    turbines: int
    aep_mwh: float | None
    p50_mwh: float | None
    objective: float | None
    lcoe: float | None
    capital: float | None
    road_km: float | None
    cable_km: float | None
    lacks: str | None


class ConstraintCostFigures(TradeFigures):
    constraint: str
    cost_mwh: float | None
    cost_share: float | None
