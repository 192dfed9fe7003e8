"""compare.csv: one row for each method."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TypedDict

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
