"""Runs several methods on one problem under equal budgets."""

import math
from collections.abc import Sequence

from terrainwind.errors import InputError, SettingError
from terrainwind.formats.stored.studies import MethodFigures, format_comparison
from terrainwind.formats.stored.summary import FarmFigures
from terrainwind.optimize.budget import Budget, Outcome
from terrainwind.optimize.catalogue import METHODS
from terrainwind.study.stages.search import search_once
from terrainwind.study.study import Study
from terrainwind.view.plots.charts import search_curves

DEFAULT_SECONDS = 30.0


def compare(
    study: Study, methods: Sequence[str] | None, seconds: float | None, evaluations: int | None
) -> list[MethodFigures]:
    """Return a row for each method, scored afresh, the best first. Writes the table and curves."""
    study.refuse_discs()
    if len(study.case.options) > 1:
        complaint = "compare runs one search with each method. Remove this key, or offer one type at one height."
        raise SettingError("optimize", "mix", complaint)
    for method in methods or ():
        if method not in METHODS:
            raise InputError(f"There is no method {method!r}. Use any of {', '.join(METHODS)}.")
    own, progress, source = study.case.search.budget, study.journal, study.case.source
    if any(limit is not None and not 0 < limit < math.inf for limit in (seconds, evaluations)):
        raise InputError("A budget of seconds or evaluations must be a number above zero.")
    budget = Budget.of(evaluations, seconds) if seconds or evaluations else own
    budget = Budget(seconds=DEFAULT_SECONDS) if budget.is_open else budget
    problem = study.problem()
    outcomes = []
    for method in dict.fromkeys(methods or METHODS):
        try:
            outcomes.append(search_once(problem, method, budget, progress))
        except InputError as error:
            progress.warn(str(source.located(error) if isinstance(error, SettingError) else error))
            continue
        if outcomes[-1].interrupted:
            raise KeyboardInterrupt
    if not outcomes:
        raise SettingError("optimize", "turbines", "no method could fit them all. Ask for fewer.")
    by_cost = problem.objective.cost is not None
    figures = [study.figures(problem, outcome.layout) for outcome in outcomes]
    rows = list(map(_row, outcomes, figures))
    rows.sort(
        key=lambda row: (row["objective"] or math.inf) if by_cost else -(row["objective"] or 0)
    )
    histories = {outcome.method: outcome.history for outcome in outcomes}
    times = {outcome.method: outcome.seconds for outcome in outcomes}
    with study.store.publishing() as scratch:
        (scratch / "compare.csv").write_text(format_comparison(rows))
        chart = search_curves(histories, times, figures[0]["objective_name"])
        chart.savefig(scratch / "compare.png")
    return rows


def _row(outcome: Outcome, figures: FarmFigures) -> MethodFigures:
    return {
        "method": outcome.method,
        "objective": figures["objective"],
        "aep_mwh": figures["aep_mwh"],
        "wake_loss": figures["wake_loss"],
        "turbines": outcome.layout.size,
        "evaluations": outcome.evaluations,
        "wake_runs": outcome.wake_runs,
        "seconds": round(outcome.seconds, 2),
    }
