import csv
import io
import json
from dataclasses import replace
from typing import get_args

import numba
import numpy as np
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st

from benchmarks.examples import CHEN_TABLE_3, GRID_TARGETS, chen_entry, example, grid_study
from terrainwind import Case
from terrainwind.case.schema import Method
from terrainwind.energy.cost import CostModel
from terrainwind.optimize import genetic, methods
from terrainwind.optimize.anneal import method as default_method
from terrainwind.optimize.anneal import proxy
from terrainwind.optimize.anneal.annealer import Annealer
from terrainwind.optimize.anneal.polish import polish
from terrainwind.optimize.anneal.region import outline_of
from terrainwind.optimize.audit import violations
from terrainwind.optimize.constraints import Constraints, Exclusion, Limits
from terrainwind.optimize.methods import METHODS, NoRoomError, optimize
from terrainwind.optimize.objective import Objective
from terrainwind.optimize.problem import Problem
from terrainwind.optimize.search import Budget, Search
from terrainwind.optimize.spacing import Spacing
from terrainwind.optimize.submodularity import gains_before_and_after
from terrainwind.turbine.types import Layout
from terrainwind.wakes.settings import WakeName
from terrainwind.wakes.straight import JensenWakes
from tests.helpers import LARGE, ROSE, SMALL, assessment, flat_field, ridge_field

TYPES = (
    replace(SMALL, base_cost=500, cost_per_metre=2),
    replace(LARGE, base_cost=1900, cost_per_metre=3),
)
SPACINGS = [
    Spacing(3.0, 3.0),
    Spacing.ellipse(5.0, 2.0, 250),
    Spacing(2.5, 2.5, vertical=True),
    Spacing(1.0, 1.0, safe_distance=1.1),
]


@pytest.fixture(autouse=True)
def small_populations(monkeypatch):
    """So that a short budget reaches the breeding."""
    monkeypatch.setattr(genetic, "SUN_POPULATION", 20)
    monkeypatch.setattr(genetic, "WANG_POPULATION", 20)


def budget(method):
    return Budget(evaluations=20_000 if method == "anneal" else 120)


@st.composite
def problems(draw):
    """Two parts, one with a hole, on a ridge, with every kind of constraint now and then."""
    types = draw(st.sampled_from([TYPES[:1], TYPES[1:], TYPES]))
    hole = shapely.Point(draw(st.floats(-400, -200)), draw(st.floats(-200, 200))).buffer(120)
    boundary = shapely.box(-600, -500, 0, 500).difference(hole) | shapely.Polygon(
        [(100, -500), (600, -300), (500, 550)]
    )
    road = Exclusion(
        shapely.LineString([(-600, draw(st.floats(-500, 500))), (600, 0)]), draw(st.floats(5, 60))
    )
    fewest = draw(st.integers(1, 4))
    built = draw(st.sampled_from([Layout.of([], [], []), Layout.of([-500, 50], [400, 0], 77)]))
    limits = draw(
        st.sampled_from(
            [
                Limits(),
                Limits(slope=7),
                Limits(inflow_angle=3, shear=0.16, turbulence_intensity=0.12),
            ]
        )
    )
    capacity = draw(
        st.sampled_from([np.inf, (fewest + built.size + 0.5) * types[0].curve.rated_power])
    )
    rules = Constraints(
        types,
        boundary,
        draw(st.sampled_from(SPACINGS)),
        fewest,
        fewest + draw(st.sampled_from([0, 4])),
        [road],
        built,
        capacity,
        limits,
    )
    study = assessment(
        ridge_field(),
        ROSE,
        types,
        600,
        draw(st.integers(0, 99)),
        30,
        model=draw(st.sampled_from(["particle", "jensen-wang", "gaussian"])),
    )
    objective = Objective(
        draw(
            st.sampled_from(
                [None, *(CostModel.of(name, types) for name in ("chen", "mosetti", "wang"))]
            )
        )
    )
    return Problem(
        study, rules, objective, (12, 10), None, draw(st.booleans()), draw(st.booleans())
    )


def test_the_schema_and_the_methods_agree():
    assert get_args(Method) == tuple(METHODS)


@pytest.mark.parametrize("method", METHODS)
@settings(max_examples=10)
@given(problems())
def test_no_method_breaks_a_constraint(method, problem):
    """`optimize` audits the layout itself. The plainer rules are checked again here."""
    rules = problem.constraints
    try:
        layout = optimize(problem, method, budget(method)).layout
    except NoRoomError:
        assert len(rules.first_fit(problem.candidates, 2 * rules.fewest)) < 2 * rules.fewest
        return
    points = shapely.points(layout.x, layout.y)
    assert rules.fewest <= layout.size <= rules.most
    assert rules.boundary.distance(points).max() < 1e-3
    assert rules.exclusions[0].shape.distance(points).min() > rules.exclusions[0].setback - 1e-3
    assert rules.ratings[layout.joined(rules.built).kind].sum() <= rules.capacity
    for height, kind in zip(layout.hub_height, layout.kind, strict=True):
        listed = rules.types[kind].hub_heights
        assert (
            min(listed) <= height <= max(listed) if problem.continuous_heights else height in listed
        )
    if problem.on_grid:
        assert np.isin(
            layout.x + 1j * layout.y, problem.candidates.x + 1j * problem.candidates.y
        ).all()


def crowded(model="jensen", turbines=10, field=None, climate=ROSE, **keys):
    study = assessment(field or flat_field(), climate, half=400, direction_step=10, model=model)
    rules = Constraints(
        (SMALL,), shapely.box(-400, -400, 400, 400), Spacing(2.0, 2.0), turbines, turbines
    )
    return Problem(study, rules, Objective(), (8, 8), **keys)


@pytest.mark.parametrize("method", METHODS)
def test_every_method_is_seeded_and_beats_random_layouts(method):
    problem, random = crowded(), np.random.default_rng(0)
    first, again = (
        optimize(problem, method, Budget(evaluations=20_000 if method == "anneal" else 1200))
        for _ in range(2)
    )
    assert np.array_equal(first.layout, again.layout)
    model = problem.assessment.search_model()
    by_chance = [
        model.farm(problem.candidates.take(random.permutation(64)[:10])).power.sum()
        for _ in range(200)
    ]
    assert model.farm(first.layout).power.sum() > max(by_chance)


@pytest.mark.parametrize("model", get_args(WakeName))
def test_the_default_beats_lazy_greedy_with_every_wake_model(model):
    problem = crowded(model, 8, ridge_field())
    problem = replace(problem, assessment=replace(problem.assessment, direction_step=30))
    lazy, default = (
        problem.assessment.score(optimize(problem, method, budget(method)).layout).net.sum()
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
    _, merit = Annealer(Search(problem, Budget(), lambda share: None), layout).park(layout)
    score = problem.assessment.score(layout)
    assert score.net.sum() < 0.98 * score.gross.sum()
    loss = score.gross.sum() - score.net.sum()
    assert score.gross.sum() - np.exp(merit) == pytest.approx(loss, rel=tolerance)


def test_the_default_gives_the_same_layout_on_any_number_of_threads():
    def run(threads):
        numba.set_num_threads(threads)
        return optimize(crowded(), "anneal", budget("anneal")).layout

    assert np.array_equal(run(1), run(numba.config.NUMBA_NUM_THREADS))


def test_ctrl_c_keeps_the_best_layout_so_far():
    calls = iter(range(40))

    def report(share):
        if next(calls, None) is None:
            raise KeyboardInterrupt

    outcome = optimize(crowded(), "anneal", Budget(seconds=1000), report)
    assert (outcome.interrupted, outcome.layout.size) == (True, 10)


def test_the_audit_stops_a_faulty_method(monkeypatch):
    monkeypatch.setitem(
        methods.METHODS, "greedy", lambda search: search.evaluate(Layout.of([0, 50], 0, 60))
    )
    with pytest.raises(RuntimeError, match=r"turbines 1 and 2 are 50\.0 m apart"):
        optimize(crowded(turbines=2), "greedy", Budget())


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


def test_a_users_layout_is_improved_and_the_gain_reported(case_folder):
    folder = case_folder(optimize={"method": "anneal", "start": "mine.csv", "evaluations": 20_000})
    (folder / "mine.csv").write_text("x,y\n100,500\n300,500\n500,500\n1050,500\n")
    mine, summary = Case(folder).evaluate(folder / "mine.csv"), Case(folder).optimize()
    assert summary["start"]["aep_mwh"] == pytest.approx(mine["aep_mwh"])
    assert summary["start"]["gain"] == pytest.approx(summary["aep_mwh"] / mine["aep_mwh"] - 1)
    assert summary["wake_loss"] < 0.001 < 0.2 < mine["wake_loss"]


def test_built_turbines_stay_and_count_once(case_folder):
    folder = case_folder(site={"built": "old.csv"})
    (folder / "old.csv").write_text("x,y,hub_height\n-150,62.5,55\n")
    summary = Case(folder).optimize()
    assert [(each["x"], each["built"]) for each in summary["turbines"]][4:] == [(-150, True)]
    assert min(abs(each["y"] - 62.5) for each in summary["turbines"][:4]) > 100
    assert Case(folder).evaluate(folder / "results/layout.csv")["turbines"] == summary["turbines"]


@pytest.mark.parametrize("method", ["anneal", "greedy"])
@pytest.mark.parametrize(("price", "winner"), [(1500, "big"), (4000, "small")])
def test_types_compete_on_cost(case_folder, method, price, winner):
    common = {"hub_heights": [60], "rated_speed": 12.8, "thrust_coefficient": 0.8}
    types = [
        common | {"name": "small", "diameter": 40, "rated_power": 600, "base_cost": 600},
        common | {"name": "big", "diameter": 80, "rated_power": 2400, "base_cost": price},
    ]
    summary = Case(
        case_folder(
            turbine=types,
            optimize={"objective": "cost", "turbines": 2, "method": method, "evaluations": 9000},
        )
    ).optimize()
    assert {each["type"] for each in summary["turbines"]} == {winner}


def test_a_free_count_fills_the_capacity_and_keeps_off_an_exclusion(case_folder):
    keys = {"turbines": "auto", "capacity": 4000, "method": "anneal", "evaluations": 9000}
    folder = case_folder(
        optimize=keys, site={"exclusions": [{"file": "house.geojson", "setback": 450}]}
    )
    (folder / "house.geojson").write_text(json.dumps({"type": "Point", "coordinates": [500, 500]}))
    turbines = Case(folder).optimize()["turbines"]
    assert len(turbines) == 6
    assert min(np.hypot(each["x"] - 500, each["y"] - 500) for each in turbines) >= 450


def test_compare_ranks_methods_under_one_budget(command, case_folder):
    folder = case_folder(
        wind={"direction": [0, 45, 90]}, wake={"model": "gaussian"}, optimize={"turbines": 12}
    )
    status, out, _ = command(
        "compare", folder, "--methods", "deem,anneal,sun-ga", "--evaluations", 1500
    )
    rows = list(csv.DictReader(io.StringIO(out)))
    assert status == 0
    assert [float(row["objective"]) for row in rows] == sorted(
        (float(row["aep_mwh"]) for row in rows), reverse=True
    )
    assert all(int(row["evaluations"]) < 1800 for row in rows)
    assert (folder / "results/compare.csv").read_text() == out
    assert (folder / "results/compare.png").stat().st_size > 10_000
    assert command("compare", folder, "--methods", "magic")[0] == 2


def test_submodularity_holds_for_one_wake_and_can_fail_for_two():
    model = assessment(flat_field(), model="particle-published").final_model()
    first, added = Layout.of(100, 0, 60), Layout.of(-100, -30, 60)
    far, between, beside = (
        np.diff(gains_before_and_after(model, first, added, Layout.of(-50, y, 60)))[0]
        for y in (200, -30, 30)
    )
    assert far == pytest.approx(0, abs=1e-9)
    assert between < 0 < beside


@pytest.mark.parametrize(("entry", "published"), CHEN_TABLE_3.items())
def test_chens_table_3(entry, published):
    assert chen_entry(*entry) == pytest.approx(published, rel=0.003)


@pytest.mark.parametrize(("study", "target"), GRID_TARGETS.items())
def test_the_default_reaches_the_best_known_costs_on_the_grids(study, target):
    assert grid_study(*study)["objective"] <= target


def test_the_default_beats_the_iea37_study_with_16_turbines():
    assert example("iea37").optimize()["aep_mwh"] > 418_925


def test_a_large_farm_is_polished_in_groups_and_needs_no_table_of_candidates(monkeypatch):
    monkeypatch.setattr(proxy, "NEIGHBOURS", 30)
    monkeypatch.setattr(default_method, "MOST_GREEDY_PAIRS", 0)
    largest, pairs = [0], JensenWakes.pairs

    def counted(self, sources, targets):
        largest[0] = max(largest[0], sources.size * targets.size)
        return pairs(self, sources, targets)

    monkeypatch.setattr(JensenWakes, "pairs", counted)
    judge = assessment(ridge_field(), ROSE, half=800, direction_step=30, model="jensen")
    rules = Constraints([SMALL], shapely.box(-800, -800, 800, 800), Spacing(2.0, 2.0), 90, 90)
    search = Search(Problem(judge, rules, Objective(None), (40, 40)), Budget(), lambda share: None)
    search.evaluate(search.problem.candidates.take(rules.first_fit(search.problem.candidates, 90)))
    before = search.best_merit
    polish(search, outline_of(rules.region))
    assert search.best_merit > 1.03 * before
    assert search.best_merit == pytest.approx(search.model.farm(search.best).power.sum())
    assert violations(search.best, rules, judge.site_conditions(search.best)) == []

    found = optimize(search.problem, "anneal", Budget(evaluations=20_000))
    assert found.merit > search.best_merit
    assert largest[0] < 90 * 1600 / 5
