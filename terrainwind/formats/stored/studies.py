"""compare.csv and converge.json: the tables of the two studies beside a run."""

import json
from collections.abc import Sequence
from pathlib import Path
from typing import TypedDict, cast

from terrainwind.formats.stored.integrity import digest
from terrainwind.formats.tables.safe_csv import format_table


class MethodFigures(TypedDict):
    method: str
    objective: float | None
    aep_mwh: float
    wake_loss: float
    turbines: int
    evaluations: int
    wake_runs: int
    seconds: float


def format_comparison(rows: Sequence[MethodFigures]) -> str:
    cells = [
        [f"{cell:.8g}" if isinstance(cell, float) else cell for cell in row.values()]
        for row in rows
    ]
    return format_table(list(MethodFigures.__annotations__), cells)


FORMAT_VERSION = 1


class VariantFigures(TypedDict):
    setting: str
    value: float
    is_usual: bool
    gross_aep_mwh: float
    farm_change: float
    turbine_rms_change: float
    largest_change: float
    turbine_changes: list[float]


class ConvergenceStudy(TypedDict):
    main_sectors: int | None
    hubs: list[list[float]]
    """x, y and hub height of each turbine."""
    gross_aep_mwh: float
    """With the case's own settings, in all sectors."""
    variants: list[VariantFigures]


def format_variants(rows: Sequence[VariantFigures]) -> str:
    """As CSV, without the list of each turbine's change."""
    names = [name for name in VariantFigures.__annotations__ if name != "turbine_changes"]
    cells = [[dict(row)[name] for name in names] for row in rows]
    return format_table(names, cells)


def write_study(path: Path, study: ConvergenceStudy) -> None:
    content = {"format_version": FORMAT_VERSION, "checksum": digest(study), **study}
    path.write_text(json.dumps(content, indent=2) + "\n", "utf-8")


def read_study(path: Path) -> ConvergenceStudy | None:
    """None if it is missing, damaged or of another version."""
    try:
        content = json.loads(path.read_bytes())
        study = {key: content[key] for key in ConvergenceStudy.__annotations__}
        is_whole = (content["format_version"], content["checksum"]) == (
            FORMAT_VERSION,
            digest(study),
        )
        return cast(ConvergenceStudy, study) if is_whole else None
    except (OSError, ValueError, KeyError, TypeError):
        return None
