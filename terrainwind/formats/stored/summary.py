"""summary.json and layout.csv. docs/results.md says what each figure means."""

import json
import math
from collections.abc import Sequence
from pathlib import Path
from typing import NotRequired, TypedDict

import numpy as np

from terrainwind.errors import InputError
from terrainwind.formats.stored.curtailment import PLAN, CurtailmentFigures, format_plan
from terrainwind.formats.stored.integrity import newer_file
from terrainwind.formats.stored.masts_json import CampaignFigures
from terrainwind.formats.stored.production import ProductionFigures
from terrainwind.formats.tables.safe_csv import format_table
from terrainwind.turbine.names import named
from terrainwind.turbine.types import Layout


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
    existing_noise_dba: float | None
    project_noise_dba: float | None
    max_project_noise: float | None
    existing_flicker_hours: float | None
    visible_turbines: int | None
    noise_period: str | None
    noise_speed: float | None
    uncurtailed_noise_dba: float | None
    uncurtailed_flicker_hours: float | None
    existing_over_limits: bool | None


class NoiseFigures(TypedDict):
    receptor: str
    period: str
    speed: float | None
    noise_dba: float | None
    uncurtailed_noise_dba: float | None
    existing_noise_dba: float | None
    max_noise: float | None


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


class ReturnFigures(TypedDict):
    name: str
    mwh: float
    price: float
    years: int
    discount_rate: float | None
    cash_flow: float
    npv: float
    irr: float | None
    payback_years: float | None


class StatedFigures(TypedDict):
    table: str
    name: str
    value: object
    assumed: bool


class SitingFigures(TypedDict):
    suitability: list[SuitabilityFigures]
    receptors: list[ReceptorFigures]
    noise: list[NoiseFigures]
    road_km: float | None
    roads: list[RoadFigures]
    cable_km: float | None
    cables: list[CableFigures]
    lcoe: float | None
    currency: str
    capital: float
    costs: list[CostFigures]
    returns: list[ReturnFigures]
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


class OptionFigures(TradeFigures):
    """The best layout of one type at one height."""

    type: str
    hub_height: float
    chosen: bool
    x: list[float]
    y: list[float]


class BindingFigures(TypedDict):
    constraint: str
    at: list[str]


FORMAT_VERSION = 1


class EnergyFigures(TypedDict):
    power_kw: float
    aep_mwh: float
    gross_aep_mwh: float
    wake_loss: float
    efficiency: float
    capacity_factor: float


class TurbineYield(TypedDict):
    p50_mwh: float
    p90_mwh: float | None
    uncertainty: float | None
    mast_distance: float | None


class TurbineFigures(EnergyFigures, TurbineYield):
    x: float
    y: float
    ground: float | None
    hub_height: float
    free_speed: float | None
    waked_speed: float | None
    slope: float | None
    inflow_angle: float | None
    shear: float | None
    turbulence_intensity: float | None
    type: str
    built: bool
    separation: float | None
    separated: bool
    numerical_error_mwh: float | None
    added_turbulence_intensity: float | None
    waked_turbulence_intensity: float | None
    suitable: bool | None
    reachable: bool | None
    aep_before_mwh: float | None
    name: str
    curtailed_mwh: float


class ExistingFigures(TypedDict):
    turbines: int
    aep_before_mwh: float
    aep_after_mwh: float
    loss_mwh: float
    loss: float


class SectorFigures(EnergyFigures):
    direction: float
    frequency: float


class ClassFigures(EnergyFigures):
    name: str
    obukhov_length: float | None
    length_scale: float | None
    frequency: float
    mean_speed: float


class AtmosphereFigures(TypedDict):
    profile: str
    geostrophic_speed: float | None
    coriolis: float | None
    veer: bool
    obukhov_length: NotRequired[float | None]
    mean_profile: str
    forest: bool


class FlowFigures(TypedDict):
    direction: float
    stability: str
    status: str
    iterations: int
    error: float | None
    remedies: list[str]


class DiscFigures(FlowFigures):
    speed: float
    cells: list[int]
    cell_size: float


class WindFigures(TypedDict):
    direction: float
    speed: float
    stability: str


class MeshFigures(TypedDict):
    cells: list[int]
    cell_size: float
    margin: float
    depth: float


class ErrorFigures(TypedDict):
    cells_mwh: float
    directions_mwh: float


class SearchFigures(TypedDict):
    method: str
    seed: int
    restarts: int
    candidates: int
    evaluations: int
    wake_runs: int
    seconds: float


class StartFigures(TypedDict):
    aep_mwh: float
    objective: float | None
    gain: float | None


class InputFigures(TypedDict):
    role: str
    file: str
    format: str
    facts: dict[str, str]


class LossFigures(TypedDict):
    name: str
    loss: float
    mwh: float
    assumed: bool


class PartFigures(TypedDict):
    name: str
    speed: float | None
    energy: float


class ExceedanceFigures(TypedDict):
    years: int
    uncertainty: float
    p50_mwh: float
    p75_mwh: float
    p90_mwh: float
    p99_mwh: float


class SettingFigures(TypedDict):
    name: str
    value: float
    assumed: bool


class UncertaintyFigures(TypedDict):
    years: int
    total: float
    sensitivity: float
    horizontal_scale: float
    parts: list[PartFigures]
    exceedance: list[ExceedanceFigures]
    settings: list[SettingFigures]


class PeriodFigures(TypedDict):
    records: int
    power_kw: float
    mwh: float


class MonthFigures(PeriodFigures):
    month: int


class HourFigures(PeriodFigures):
    hour: int


class YieldFigures(TypedDict):
    p50_mwh: float
    p90_mwh: float | None
    losses: list[LossFigures]
    uncertainty: UncertaintyFigures | None
    months: list[MonthFigures]
    hours: list[HourFigures]


class FarmFigures(EnergyFigures, YieldFigures, SitingFigures):
    """All that follows from scoring a layout."""

    format_version: int
    terrainwind: str
    name: str
    made_up: list[str]
    crs: str | None
    wake_model: str
    datum: str
    atmosphere: AtmosphereFigures | None
    air_density: float | None
    blockage_loss: float | None
    blockage_mwh: float | None
    sampling_error_mwh: float
    numerical_error_mwh: float | None
    numerical_error_parts: ErrorFigures | None
    capacity_kw: float
    cost: float | None
    cost_per_kw: float | None
    objective: float | None
    objective_name: str
    existing: ExistingFigures | None
    curtailment: CurtailmentFigures | None
    turbines: list[TurbineFigures]
    sectors: list[SectorFigures]
    stability: list[ClassFigures]


class Summary(FarmFigures, CampaignFigures):
    """A search's has `optimizer`, and that of a user's layout has `violations`."""

    optimizer: NotRequired[SearchFigures]
    violations: NotRequired[list[str]]
    binding: list[BindingFigures]
    production: ProductionFigures | None
    report: dict[str, str | int | None]
    quick: bool
    mesh: MeshFigures | None
    flow: list[FlowFigures]
    inputs: list[InputFigures]
    warnings: list[str]
    start: NotRequired[StartFigures]
    constraint_costs: NotRequired[list[ConstraintCostFigures]]
    count_curve: NotRequired[list[TradeFigures]]
    options: NotRequired[list[OptionFigures]]
    wind: NotRequired[WindFigures]
    discs: NotRequired[list[DiscFigures]]


def rounded(value: float, digits: int = 4) -> float | None:
    """JSON has no NaN."""
    return round(float(value), digits) + 0.0 if math.isfinite(value) else None


def own_rows(farm: FarmFigures) -> list[TurbineFigures]:
    """Return the turbines that the farm's figures are of."""
    return [each for each in farm["turbines"] if not each["built"]] or farm["turbines"]


def layout_of(turbines: Sequence[TurbineFigures], type_names: Sequence[str]) -> Layout:
    x, y, height = np.reshape([(n["x"], n["y"], n["hub_height"]) for n in turbines], (-1, 3)).T
    layout = Layout.of(x, y, height, [type_names.index(each["type"]) for each in turbines])
    return named(layout, [each.get("name", f"T{n}") for n, each in enumerate(turbines, 1)])


def marked(name: str, made_up: Sequence[str], is_quick: bool) -> str:
    """The name under which a study is handed on."""
    marks = [f"made-up {', '.join(made_up)}"] * bool(made_up) + ["first look"] * is_quick
    return f"{name} ({'; '.join(marks)})" if marks else name


def holds_full_run(folder: Path) -> bool:
    """Whether there is a summary that may be of more than a first look."""
    try:
        return not read_summary(folder).get("quick")
    except InputError:
        return (folder / "summary.json").exists()


def format_layout(summary: Summary) -> str:
    turbines = summary["turbines"]
    return format_table(list(turbines[0]), [list(row.values()) for row in turbines])


def read_summary(folder: Path) -> Summary:
    """As it was stored. An earlier release's lacks the keys that have been added since."""
    path = folder / "summary.json"
    try:
        summary: Summary = json.loads(path.read_bytes())
        if summary["format_version"] <= FORMAT_VERSION and summary["turbines"]:
            return summary
    except FileNotFoundError:
        raise InputError(
            f"{folder} has no summary.json. Name a case's results folder, or run the case first."
        ) from None
    except (ValueError, KeyError, TypeError) as error:
        raise InputError(
            f"{path} is damaged. Restore it from a backup, or run the case."
        ) from error
    raise newer_file(path)


def has_edited_layout(folder: Path) -> bool:
    """Whether layout.csv is no longer as it was written from the summary."""
    try:
        as_written = format_layout(read_summary(folder)).encode()
        return (folder / "layout.csv").read_bytes().splitlines() != as_written.splitlines()
    except (InputError, FileNotFoundError):
        return False


def write_summary(folder: Path, summary: Summary) -> None:
    (folder / "layout.csv").write_text(format_layout(summary), "utf-8")
    write_plan(folder, summary)
    (folder / "summary.json").write_text(json.dumps(summary, indent=2) + "\n", "utf-8")


def write_plan(folder: Path, summary: Summary) -> None:
    if (found := summary["curtailment"]) and (found["rules"] or found["flicker_stops"]):
        (folder / PLAN).write_text(format_plan(found), "utf-8")


def holds_same_farm(folder: Path, summary: Summary) -> bool:
    """Whether the summary stored there is of this farm, so that its pictures are still true."""
    try:
        earlier = json.loads((folder / "summary.json").read_bytes())
        keys = "name", "cost", "turbines", "receptors", "costs", "returns", "report", "curtailment"
        return all(earlier[key] == summary.get(key) for key in (*keys, "production"))
    except (OSError, ValueError, KeyError, TypeError):
        return False
