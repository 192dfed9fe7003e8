"""Weighs good places that need curtailment against poorer ones that need none.

A method knows only hard limits and a weight on each position's power. So it is run several times:
once with free-running turbines, and then with more or less `Leeway`, at the price of that. Each
layout then gets its real plan, and the best one is kept.
"""

from dataclasses import replace

import numpy as np

from terrainwind._progress import Advance, ignore
from terrainwind.energy.curtailment import FLICKER, NOISE, SUITABILITY
from terrainwind.optimize.budget import Budget, Outcome
from terrainwind.optimize.compliance import FarmCompliance, Leeway
from terrainwind.optimize.driver import MIN_GAIN, NoRoomError, final_fitness, optimize
from terrainwind.optimize.problem import Problem
from terrainwind.optimize.search import Search
from terrainwind.siting.curtailment.planning import kept_energy
from terrainwind.turbine.types import Layout

LARGEST_CAP, CAP_RATIO = 0.7, 2.0
MAX_CAPS = 3
DAMAGES = 1.0, 2.0, 5.0, 1e9
"""Times its class's fatigue damage, which a turbine may have before its sectors are managed."""
SLACK = 0.5
"""A layout that uses less of every allowance is not bound by them."""


def optimize_curtailed(
    problem: Problem, method: str, budget: Budget, report: Advance = ignore, restart: int = 0
) -> Outcome:
    """Do what `optimize` does, and trade curtailment if the case allows any.

    The searches share a stated budget. Without one, each has the method's own.
    """
    if not problem.curtailable:
        return optimize(problem, method, budget, report, restart)
    caps, damages = _caps(problem), DAMAGES if SUITABILITY in problem.curtailable else DAMAGES[:1]
    trials = _Trials(problem, method, budget, 1 + len(damages) + len(caps), report, restart)
    try:
        trials.run(None)
        if trials.is_bound:
            best = damages[0]
            for damage in damages:
                if trials.run(Leeway(None, damage)):
                    best = damage
                elif trials.found and damage > damages[0]:
                    break
            for cap in caps:
                trials.run(Leeway(cap, best))
    except KeyboardInterrupt:
        if not trials.found:
            raise
        return replace(trials.outcome(), interrupted=True)
    return trials.outcome()


class _Trials:
    """At most so many searches of one problem, each with its own leeway."""

    def __init__(
        self,
        problem: Problem,
        method: str,
        budget: Budget,
        most: int,
        report: Advance,
        restart: int,
    ) -> None:
        self._problem, self._unbound = problem, problem.without(*problem.curtailable)
        self._method, self._restart, self._report = method, restart, report
        self._budget = replace(
            budget, evaluations=budget.evaluations / most, seconds=budget.seconds / most
        )
        self._most, self._done = most, 0
        self._shortages: list[NoRoomError] = []
        self.found: list[Outcome] = []

    def run(self, leeway: Leeway | None) -> bool:
        """Search, and tell whether that has found the best layout so far."""
        first, self._done = self._done, self._done + 1

        def advance(share: float) -> None:
            self._report((first + share) / self._most)

        problem = replace(self._problem, leeway=leeway)
        try:
            outcome = optimize(problem, self._method, self._budget, advance, self._restart)
        except NoRoomError as error:
            self._shortages.append(error)
            return False
        self.found.append(replace(outcome, merit=self._merit(problem, outcome.layout)))
        if outcome.interrupted:
            raise KeyboardInterrupt
        return all(self.found[-1].merit > each.merit for each in self.found[:-1])

    @property
    def is_bound(self) -> bool:
        """Whether the limits may have held back the first search."""
        problem = self._problem
        if not (self.found and problem.compliance):
            return True
        is_barred = problem.candidates.size < self._unbound.candidates.size
        return (
            is_barred or FarmCompliance(problem.compliance, self.found[0].layout).most_used > SLACK
        )

    def outcome(self) -> Outcome:
        """Return the best, or the user's own layout if none gains on it, with the effort of all."""
        if not (found := self.found):
            raise self._shortages[-1]
        best, start = max(found, key=lambda each: each.merit), self._unbound.feasible_start
        if start is not None and not self._problem.violations(start):
            own = replace(best, layout=start, merit=self._merit(self._problem, start))
            best = own if own.merit * (1 + MIN_GAIN) > best.merit else best
        return replace(
            best,
            evaluations=sum(each.evaluations for each in found),
            wake_runs=sum(each.wake_runs for each in found),
            seconds=sum(each.seconds for each in found),
        )

    def _merit(self, problem: Problem, new: Layout) -> float:
        """Return a layout's fitness by the final wakes, under its own plan."""
        farm, assessment = problem.for_farm(new).sited(new), problem.assessment
        power = assessment.score(farm.layout)
        kept = kept_energy(farm, power, assessment, farm.plan.campaign).share
        fitness = Search(self._unbound, Budget(), ignore).evaluate(new)
        return final_fitness(self._unbound, new, fitness, power.waked * kept)


def _caps(problem: Problem) -> list[float]:
    """Under the smallest, all turbines may stand anywhere. Only noise is shared out among them."""
    least = 0.97 / problem.constraints.most_with_room
    if NOISE not in problem.curtailable:
        return [LARGEST_CAP] * (FLICKER in problem.curtailable)
    if least > LARGEST_CAP / CAP_RATIO**0.5:
        return [least]
    count = min(1 + round(np.log(LARGEST_CAP / least) / np.log(CAP_RATIO)), MAX_CAPS)
    return list(np.geomspace(LARGEST_CAP, least, max(count, 2)).tolist())
