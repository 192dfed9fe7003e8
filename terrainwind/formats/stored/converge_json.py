"""converge.json: how a layout's gross energy moves with the flow's settings."""

from __future__ import annotations

import json
from collections.abc import Sequence
from pathlib import Path
from typing import TypedDict

from terrainwind.formats.table import format_table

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


def format_variants(rows: Sequence[VariantFigures]) -> str:
    """As CSV, without the list of each turbine's change."""
    names = [name for name in VariantFigures.__annotations__ if name != "turbine_changes"]
    cells = [[dict(row)[name] for name in names] for row in rows]
    return format_table(names, cells)


def write_variants(path: Path, rows: Sequence[VariantFigures], main: int | None) -> None:
    content = {"format_version": FORMAT_VERSION, "main_sectors": main, "variants": rows}
    path.write_text(json.dumps(content, indent=2) + "\n", "utf-8")
