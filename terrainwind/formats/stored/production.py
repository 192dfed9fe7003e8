"""The figures of the operating turbines, in summary.json. docs/production.md explains them."""

from typing import TypedDict


class OperatingFigures(TypedDict):
    name: str
    x: float
    y: float
    removed: bool
    p50_mwh: float
    availability: float | None
    curtailment: float | None
    icing: float | None
    frozen: float | None
    kept: float | None
    vane_offset: float | None
    vane_drift: float | None
    measured_mwh: float
    uncalibrated_mwh: float
    calibrated_mwh: float
    left_out_mwh: float | None
    left_out_error: float | None
    used: bool


class PeriodFigures(TypedDict):
    start: str
    mwh: float
    lost_mwh: float
    normal: float
    stopped: float
    curtailed: float
    iced: float
    frozen: float
    missing: float


class DirectionFigures(TypedDict):
    name: str
    direction: float
    measured_mwh: float
    uncalibrated_mwh: float
    left_out_mwh: float | None


class ProductionFigures(TypedDict):
    p50_mwh: float
    p90_mwh: float
    uncertainty: float
    years: float
    availability: float | None
    curtailment: float | None
    icing: float | None
    is_long_term: bool
    correlation: float | None
    clock_offset: float | None
    north: str | None
    speed_ratio: float
    share: float
    scaled_error: float | None
    left_out_error: float | None
    edge_error: float | None
    turbines: list[OperatingFigures]
    periods: list[PeriodFigures]
    sectors: list[DirectionFigures]
