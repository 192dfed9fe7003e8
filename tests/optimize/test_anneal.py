import threading
from dataclasses import replace

import numba
import numpy as np
import pytest
import shapely

from terrainwind import Case
from terrainwind._workers import Workers
from terrainwind.optimize.audit import violations
from terrainwind.optimize.budget import Budget
from terrainwind.optimize.constraints import Constraints, Spacing
from terrainwind.optimize.driver import optimize
from terrainwind.optimize.methods.anneal import cooling
from terrainwind.optimize.methods.anneal import method as default_method
from terrainwind.optimize.methods.anneal.method import polish
from terrainwind.optimize.objective import Objective
from terrainwind.optimize.problem import Problem
from terrainwind.optimize.proxy import tables
from terrainwind.optimize.proxy.model import Proxy
from terrainwind.optimize.proxy.region import outline_of
from terrainwind.optimize.search import Search
from terrainwind.wakes.catalogue import WAKE_MODELS
from terrainwind.wakes.straight import JensenWakes
from tests.helpers import ROSE, SMALL, assessment, ridge_field
from tests.optimize.helpers import budget, crowded


@pytest.mark.parametrize("model", WAKE_MODELS)
def test_the_default_beats_lazy_greedy_with_every_wake_model(model):
    problem = crowded(model, 8, ridge_field())
    problem = replace(problem, assessment=replace(problem.assessment, direction_step=30))
    lazy, default = (
        problem.assessment.score(optimize(problem, method, budget(method)).layout).waked.sum()
        for method in ("lazy-greedy", "anneal")
    )
    assert default > lazy


@pytest.mark.parametrize(
    ("model", "tolerance"),
    [("jensen", 1e-3), ("jensen-mosetti", 1e-3), ("gaussian", 1e-3), ("particle", 0.2)],
)
def test_the_proxy_gives_the_wake_loss_of_the_energy_model(model, tolerance):
    problem = crowded(model)
    layout = problem.candidates.take(np.random.default_rng(1).permutation(64)[:10])
    _, fitness = Proxy(Search(problem, Budget(), lambda share: None), layout).farm(layout)
    score = problem.assessment.score(layout)
    assert score.waked.sum() < 0.98 * score.gross.sum()
    loss = score.gross.sum() - score.waked.sum()
    assert score.gross.sum() - np.exp(fitness) == pytest.approx(loss, rel=tolerance)


def test_the_default_gives_the_same_layout_however_many_chains_run_at_once(monkeypatch):
    cool = cooling.cool

    def run(threads):
        together = threading.Barrier(threads, timeout=120)

        def in_step(*arguments):
            """It waits until so many chains are running, so that they truly overlap."""
            together.wait()
            return cool(*arguments)

        monkeypatch.setattr(cooling, "cool", in_step)
        numba.set_num_threads(min(threads, numba.config.NUMBA_NUM_THREADS))
        problem = crowded()
        setup = replace(problem.assessment.setup, workers=Workers(threads))
        problem = replace(problem, assessment=replace(problem.assessment, setup=setup))
        return optimize(problem, "anneal", budget("anneal"))

    alone, side_by_side = run(1), run(4)
    assert np.array_equal(alone.layout, side_by_side.layout)
    assert alone.evaluations == side_by_side.evaluations


def test_ctrl_c_keeps_the_best_layout_so_far():
    calls = iter(range(40))

    def report(share):
        if next(calls, None) is None:
            raise KeyboardInterrupt

    outcome = optimize(crowded(), "anneal", Budget(seconds=1000), report)
    assert (outcome.interrupted, outcome.layout.size) == (True, 10)


def test_the_default_packs_a_site_that_greedy_cannot(case_folder):
    keys = {"turbines": 12, "spacing": 8, "grid": [25, 25], "evaluations": 20_000}
    rose = {"direction": list(range(0, 360, 30))}
    assert (
        len(
            Case(case_folder(wind=rose, optimize=keys | {"method": "anneal"})).optimize()[
                "turbines"
            ]
        )
        == 12
    )


def test_a_large_farm_is_polished_in_groups_and_needs_no_table_of_candidates(monkeypatch):
    monkeypatch.setattr(tables, "NEIGHBOURS", 30)
    monkeypatch.setattr(default_method, "MAX_GREEDY_PAIRS", 0)
    largest, pairs = [0], JensenWakes.pairs

    def counted(self, sources, targets):
        largest[0] = max(largest[0], sources.size * targets.size)
        return pairs(self, sources, targets)

    monkeypatch.setattr(JensenWakes, "pairs", counted)
    scoring = assessment(ridge_field(), ROSE, half=800, direction_step=30, model="jensen")
    rules = Constraints([SMALL], shapely.box(-800, -800, 800, 800), Spacing(2.0, 2.0), 90, 90)
    search = Search(
        Problem(scoring, rules, Objective(None), (40, 40)), Budget(), lambda share: None
    )
    search.evaluate(search.problem.candidates.take(rules.first_fit(search.problem.candidates, 90)))
    before = search.best_fitness
    polish(search, outline_of(rules.region))
    assert search.best_fitness > 1.03 * before
    assert search.best_fitness == pytest.approx(search.model.farm(search.best).power.sum())
    assert violations(search.best, rules, scoring.site_conditions(search.best)) == []

    found = optimize(search.problem, "anneal", Budget(evaluations=20_000))
    assert found.merit > search.best_fitness
    assert largest[0] < 90 * 1600 / 5
