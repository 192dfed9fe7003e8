"""Runs several methods on one case under equal budgets."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, get_args

from terrainwind._files import replacing_together
from terrainwind.case.inputs import Inputs
from terrainwind.case.schema import Method
from terrainwind.case.store import Store
from terrainwind.errors import InputError
from terrainwind.formats.table import format_table

if TYPE_CHECKING:
    from terrainwind.case.search_stage import SearchStage

USUAL_SECONDS = 30.0
COLUMNS = (
    "method",
    "objective",
    "aep_mwh",
    "wake_loss",
    "turbines",
    "evaluations",
    "wake_runs",
    "seconds",
)


def validate(
    methods: Sequence[str] | None, seconds: float | None, evaluations: int | None
) -> list[str]:
    known = get_args(Method)
    for method in methods or ():
        if method not in known:
            raise InputError(f"There is no method {method!r}. Use any of {', '.join(known)}.")
    if any(limit is not None and not 0 < limit < math.inf for limit in (seconds, evaluations)):
        raise InputError("A budget of seconds or evaluations must be a number above zero.")
    return list(dict.fromkeys(methods or known))


def compare(
    inputs: Inputs,
    stage: SearchStage,
    store: Store,
    methods: list[str],
    seconds: float | None,
    evaluations: int | None,
) -> list[dict[str, Any]]:
    """One row per method, scored afresh, the best first. Writes the table and the curves."""
    from terrainwind.case import results
    from terrainwind.optimize.search import Budget
    from terrainwind.view.charts import search_curves

    budget = Budget.of(evaluations, seconds) if seconds or evaluations else stage.budget
    if budget == Budget():
        budget = Budget(seconds=USUAL_SECONDS)
    rows, outcomes = [], {}
    for method in methods:
        try:
            outcome = stage.search(method, budget)
        except InputError as error:
            inputs.progress.warn(str(error))
            continue
        if outcome.interrupted:
            raise KeyboardInterrupt
        outcomes[method] = outcome
        figures = results.figures(
            inputs, stage.problem.assessment, outcome.layout.joined(inputs.built)
        )
        row = figures | stage.effort(outcome) | {"turbines": len(figures["turbines"])}
        rows.append({name: row[name] for name in COLUMNS})
    if not rows:
        raise inputs.source.error(
            "optimize", "turbines", "no method could fit them all. Ask for fewer."
        )
    by_cost = stage.problem.objective.cost is not None
    rows.sort(key=lambda row: (row["objective"] or math.inf) if by_cost else -row["objective"])
    histories = {method: outcome.history for method, outcome in outcomes.items()}
    times = {method: outcome.seconds for method, outcome in outcomes.items()}
    with store.locked(), replacing_together(store.folder) as scratch:
        (scratch / "compare.csv").write_text(as_csv(rows))
        search_curves(histories, times, by_cost).savefig(scratch / "compare.png")
    return rows


def as_csv(rows: list[dict[str, Any]]) -> str:
    cells = [
        [f"{cell:.8g}" if isinstance(cell, float) else cell for cell in row.values()]
        for row in rows
    ]
    return format_table(COLUMNS, cells)
