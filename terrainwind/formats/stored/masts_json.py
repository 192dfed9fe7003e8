"""masts.json, and the same figures in the summary. docs/masts.md says what each means."""

import json
from pathlib import Path
from typing import TypedDict

FORMAT_VERSION = 1


class HeightFigures(TypedDict):
    height: float
    mean_speed: float | None
    flow_mean_speed: float | None
    turbulence_intensity: float | None
    flow_turbulence_intensity: float | None


class ProfileFigures(TypedDict):
    shear: float | None
    flow_shear: float | None
    turbulence_intensity: float | None
    flow_turbulence_intensity: float | None


class ProfileSector(ProfileFigures):
    direction: float


class MastFigures(ProfileFigures):
    name: str
    x: float
    y: float
    height: float
    mean_speed: float
    period: list[str] | None
    blend: bool
    correct: list[str]
    bias: float | None
    odd: bool
    heights: list[HeightFigures]
    sectors: list[ProfileSector]


class SpeedsCompared(TypedDict):
    measured: float | None
    predicted: float | None
    error: float | None


class PairSector(SpeedsCompared):
    direction: float
    frequency: float | None


class PairFigures(SpeedsCompared):
    source: str
    target: str
    source_height: float
    target_height: float
    distance: float
    basis: str
    records: int | None
    direction_error: float | None
    sectors: list[PairSector]


class LineFigures(TypedDict):
    direction: float
    records: int
    slope: float
    offset: float
    correlation: float


class LongTermFigures(TypedDict):
    name: str
    height: float
    method: str
    measured_speed: float
    long_term_speed: float
    shared_years: float
    reference_years: float
    equivalent_years: float
    time_shift: float
    correlation: float
    daily_correlation: float
    held_out_error: float
    sectors: list[LineFigures]


class SensorFigures(TypedDict):
    mast: str
    name: str
    height: float | None
    kind: str
    mean_speed: float | None
    recovery: float
    records: dict[str, int]
    first_month: str
    by_month: dict[str, list[float]]


class CampaignFigures(TypedDict):
    masts: list[MastFigures]
    cross_prediction: list[PairFigures]
    cross_prediction_rms: float | None
    long_term: list[LongTermFigures]
    sensors: list[SensorFigures]


def write_campaign(path: Path, figures: CampaignFigures) -> None:
    content = {"format_version": FORMAT_VERSION, **figures}
    path.write_text(json.dumps(content, indent=2) + "\n", "utf-8")
