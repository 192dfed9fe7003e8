from dataclasses import replace

import numpy as np
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st

from benchmarks.papers import gain_change
from terrainwind.energy.cost import CostModel
from terrainwind.optimize.budget import Budget
from terrainwind.optimize.catalogue import METHODS
from terrainwind.optimize.constraints import Constraints, Exclusion, Limits, Spacing
from terrainwind.optimize.driver import NoRoomError, optimize
from terrainwind.optimize.methods import genetic, greedy
from terrainwind.optimize.methods.anneal import hopping
from terrainwind.optimize.objective import Objective
from terrainwind.optimize.problem import Problem
from terrainwind.turbine.types import Layout
from tests.helpers import LARGE, ROSE, SMALL, assessment, flat_field, ridge_field
from tests.optimize.helpers import budget, crowded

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
    """So that a short budget reaches the breeding, and the hops."""
    monkeypatch.setattr(hopping, "MIN_BUDGET", 0)
    monkeypatch.setattr(genetic, "SUN_POPULATION", 20)
    monkeypatch.setattr(genetic, "WANG_POPULATION", 20)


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


def test_the_audit_stops_a_faulty_method(monkeypatch):
    monkeypatch.setattr(greedy, "greedy", lambda search: search.evaluate(Layout.of([0, 50], 0, 60)))
    with pytest.raises(RuntimeError, match=r"turbines 1 and 2 are 50\.0 m apart"):
        optimize(crowded(turbines=2), "greedy", Budget())


def test_submodularity_holds_for_one_wake_and_can_fail_for_two():
    model = assessment(flat_field(), model="particle-published").final_model()
    first, added = Layout.of(100, 0, 60), Layout.of(-100, -30, 60)
    far, between, beside = (
        gain_change(model, first, added, Layout.of(-50, y, 60)) for y in (200, -30, 30)
    )
    assert far == pytest.approx(0, abs=1e-9)
    assert between < 0 < beside
