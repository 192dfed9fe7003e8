"""Runs the layout search of a case, or reloads its stored outcome."""

from __future__ import annotations

import copy
from collections.abc import Generator, Sequence
from contextlib import closing
from dataclasses import replace
from functools import cached_property
from typing import Any

from terrainwind._progress import Advance
from terrainwind._workers import Shared
from terrainwind.case.footprint import search_bytes
from terrainwind.case.inputs import Inputs
from terrainwind.case.search_record import fingerprint, read_outcomes, write_outcomes
from terrainwind.energy.assessment import Assessment
from terrainwind.errors import InputError
from terrainwind.formats.stored import DamagedError
from terrainwind.optimize.methods import NoRoomError, Outcome, optimize
from terrainwind.optimize.objective import Objective
from terrainwind.optimize.problem import Problem
from terrainwind.optimize.search import Budget

Common = tuple[Problem, str, Budget]


def _search(common: Common, restart: int, advance: Advance) -> Outcome | str:
    """One restart may find no room where another does. It then returns its complaint."""
    problem, method, budget = common
    # Restarts on one worker would share its prepared geometry, which is not safe across threads.
    problem = replace(problem, constraints=copy.deepcopy(problem.constraints))
    try:
        return optimize(problem, method, budget, advance, restart)
    except NoRoomError as error:
        return str(error)


def _in_turn(
    common: Common, restarts: Sequence[int], advance: Advance
) -> Generator[tuple[int, Outcome | str], None, None]:
    def own_advance(share: float) -> None:
        advance((place + share) / len(restarts))

    for place, restart in enumerate(restarts):
        yield place, _search(common, restart, own_advance)


class SearchStage:
    def __init__(self, inputs: Inputs, assessment: Assessment) -> None:
        self._inputs, self._keys, self._progress = inputs, inputs.optimize, inputs.progress
        objective = Objective(inputs.cost if self._keys.objective == "cost" else None)
        self.problem = Problem(
            assessment,
            inputs.constraints,
            objective,
            inputs.grid,
            inputs.start,
            self._keys.positions == "grid",
            self._keys.continuous_heights,
        )
        self.budget = Budget.of(self._keys.evaluations, self._keys.seconds)
        self._path = inputs.source.results / "search.json"
        self._shortage = ""

    def stored(self) -> Outcome | None:
        """The best of the finished restarts, if the inputs are still theirs."""
        finished = self._read()
        wanted = [finished[n] for n in range(self._keys.restarts) if n in finished]
        return _best(wanted) if wanted else None

    def outcome(self) -> Outcome:
        finished, count = self._read(), self._keys.restarts
        missing = [restart for restart in range(count) if restart not in finished]
        if len(missing) < count:
            part = f"s of {count - len(missing)} of {count} restarts" if missing else ""
            self._progress.note(f"Reusing the stored layout{part}.")
        partial, interrupted = [], False
        try:
            with closing(self._restarts(self._keys.method, self.budget, missing)) as restarts:
                for restart, outcome in restarts:
                    if outcome.interrupted:
                        partial.append(outcome)
                        raise KeyboardInterrupt
                    finished[restart] = outcome
                    write_outcomes(self._path, finished, self._fingerprint)
        except KeyboardInterrupt:
            interrupted = True
        outcomes = [finished[n] for n in range(count) if n in finished] + partial
        if interrupted and not outcomes:
            raise KeyboardInterrupt
        if interrupted:
            self._progress.warn("The search was interrupted. Its best layout so far is used.")
        if not outcomes:
            raise self._no_room(self._keys.method)
        return replace(_best(outcomes), interrupted=interrupted)

    def search(self, method: str, budget: Budget) -> Outcome:
        """One search, which is not stored."""
        outcomes = dict(self._restarts(method, budget, [0]))
        if not outcomes:
            raise self._no_room(method)
        return outcomes[0]

    def effort(self, outcome: Outcome) -> dict[str, Any]:
        return {
            "method": outcome.method,
            "seed": self._keys.seed,
            "restarts": self._keys.restarts,
            "candidates": self.problem.candidates.size,
            "evaluations": outcome.evaluations,
            "wake_runs": outcome.wake_runs,
            "seconds": round(outcome.seconds, 2),
        }

    def _restarts(
        self, method: str, budget: Budget, numbers: Sequence[int]
    ) -> Generator[tuple[int, Outcome], None, None]:
        """On a cluster, several go to a core each. Here they take turns, each on all cores."""
        if not numbers:
            return
        workers, common = self.problem.assessment.around.workers, (self.problem, method, budget)
        with self._progress.task(f"Layout ({method})") as advance:
            if workers.is_local or len(numbers) == 1:
                results = _in_turn(common, numbers, advance)
            else:
                needed = search_bytes(self._inputs)
                results = workers.each(_search, Shared(common), numbers, advance, needed)
            for place, result in results:
                if isinstance(result, str):
                    self._shortage = result
                else:
                    yield numbers[place], result

    def _no_room(self, method: str) -> InputError:
        return self._inputs.source.error("optimize", "turbines", f"with {method}, {self._shortage}")

    def _read(self) -> dict[int, Outcome]:
        try:
            return read_outcomes(self._path, self._fingerprint)
        except DamagedError as error:
            self._progress.note(str(error))
            return {}

    @cached_property
    def _fingerprint(self) -> str:
        return fingerprint(self._inputs, self.problem.assessment.around.field)


def _best(outcomes: Sequence[Outcome]) -> Outcome:
    """With the effort of them all. Of equals, the first."""
    return replace(
        max(outcomes, key=lambda outcome: outcome.merit),
        evaluations=sum(outcome.evaluations for outcome in outcomes),
        wake_runs=sum(outcome.wake_runs for outcome in outcomes),
        seconds=max(outcome.seconds for outcome in outcomes),
    )
