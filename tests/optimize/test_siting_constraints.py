"""Suitability, noise, flicker and access, as constraints on every method."""

from dataclasses import replace

import numpy as np
import pytest
import shapely

from terrainwind.errors import RunError
from terrainwind.optimize import driver
from terrainwind.optimize.budget import Budget
from terrainwind.optimize.catalogue import METHODS
from terrainwind.optimize.compliance import FarmCompliance
from terrainwind.optimize.constraints import Constraints, Limits, Spacing
from terrainwind.optimize.driver import NoRoomError, optimize
from terrainwind.optimize.objective import LevelizedCost, Objective
from terrainwind.optimize.problem import Problem
from terrainwind.optimize.repair import repaired
from terrainwind.siting.loads.suitability import all_pass
from terrainwind.siting.plan import (
    CablePlan,
    CableRules,
    Criteria,
    RoadPlan,
    RoadRules,
    SiteLocation,
    SitingPlan,
)
from terrainwind.siting.sited_farm import Siting
from terrainwind.turbine.types import Layout
from tests.helpers import ROSE, assessment, flat_field, terrain_of
from tests.siting.helpers import CLASSED, NOBODY, land, receptors

CALM_ROSE = replace(ROSE, weibull=ROSE.weibull._replace(scale=np.full(12, 7.0)))
SMALLER = replace(CLASSED, name="smaller", diameter=80, hub_heights=(70.0, 90.0))
GLOBE = SiteLocation(55.0, 10.0, 0.0)
RIVER = shapely.box(350, -900, 380, 900)
BEYOND_THE_RIVER = RoadPlan(shapely.Point(-700, 0), land(800, 50.0, RIVER), RoadRules())


def posed(turbines=5, types=(CLASSED,), built=NOBODY, lcoe=False, intensity=0.1, **plan):
    study = assessment(
        flat_field(),
        CALM_ROSE,
        types,
        700,
        direction_step=10,
        model="jensen",
        turbulence_intensity=intensity,
    )
    fewest, most = np.broadcast_to(turbines, 2).tolist()
    rules = Constraints(
        types, shapely.box(-700, -700, 700, 700), Spacing(2.0, 2.0), fewest, most, built=built
    )
    plan.setdefault("criteria", Criteria(turbulence_spread=0.224))
    siting = Siting(SitingPlan(location=GLOBE, **plan), study)
    objective = Objective(LevelizedCost(siting, rules, 0.95) if lcoe else None)
    return Problem(study, rules, objective, (10, 10), siting=siting)


def found(problem, method="anneal", evaluations=None):
    budget = Budget(evaluations or (15_000 if method == "anneal" else 40))
    return problem.sited(optimize(problem, method, budget).layout)


# Hypothesis would draw seeds from whichever modules are loaded, and some leave no room at all.
@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("method", METHODS)
def test_no_method_breaks_a_constraint(method, seed):
    """Without the driver's audit, and so by the full calculations here alone."""
    random = np.random.default_rng(seed)
    angle = random.uniform(0, 2 * np.pi, 3)
    houses = receptors(
        1100 * np.sin(angle), 1100 * np.cos(angle), random.uniform(40, 44, 3), 25, 45
    )
    problem = posed(
        (3, 4 + seed % 3),
        (CLASSED, SMALLER)[: 1 + seed % 2],
        Layout.of(*random.uniform(-300, 300, 2), 100) if random.random() < 0.5 else NOBODY,
        lcoe=random.random() < 0.3,
        requires_suitability=True,
        receptors=houses,
        roads=BEYOND_THE_RIVER,
    )
    problem = replace(problem, on_grid=seed % 4 == 1)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("terrainwind.optimize.problem.siting_violations", lambda *_, **__: [])
        farm = found(problem, method)
    before = problem.sited(NOBODY).flicker
    assert all_pass(farm.checks).all() and (farm.new.x < 350.1).all()
    assert (farm.noise.total <= houses.max_noise).all()
    assert (farm.flicker.hours <= np.maximum(25, before.hours)).all()
    assert (farm.flicker.worst_minutes <= np.maximum(45, before.worst_minutes)).all()


def test_each_constraint_of_that_test_would_otherwise_be_broken():
    houses = receptors([1100, -1100], 0, 41, 25, 45)
    problem = posed(12, requires_suitability=True, receptors=houses, roads=BEYOND_THE_RIVER)
    farm = found(problem.without(*problem.constraint_names))
    assert not all_pass(farm.checks).all() and farm.unreached
    assert farm.noise.total.max() > 41 and farm.flicker.hours.max() > 25


@pytest.mark.parametrize(
    ("plan", "message"),
    [
        ({"requires_suitability": True}, "fails its class in effective turbulence"),
        ({"receptors": receptors(900, 0, noise=40)}, "'R1' has .* dB"),
        ({"receptors": receptors(900, 0, hours=10)}, "hours of flicker"),
        ({"receptors": receptors(900, 0, minutes=10)}, "minutes of flicker"),
        ({"roads": BEYOND_THE_RIVER}, "no road reaches turbine 2"),
    ],
)
def test_the_audit_stops_a_method_that_cheats(monkeypatch, plan, message):
    def cheat(search):
        search.best = Layout.of([300, 520], 0, 100)

    monkeypatch.setattr(driver, "function_of", lambda _: cheat)
    with pytest.raises(RunError, match=message):
        found(posed(2, **plan))


@pytest.mark.parametrize("side", [1, -1])
def test_the_turbine_that_is_just_overloaded_is_the_one_that_is_nudged(side):
    problem = posed(2, requires_suitability=True)
    pairs = (Layout.of(side * gap / 2 * np.array([1, -1]), 0, 100) for gap in range(900, 200, -5))
    pair = next(each for each in pairs if not problem.complies(each))
    overloaded = FarmCompliance(problem.compliance, pair).overloaded()
    assert overloaded.tolist() == (~all_pass(problem.sited(pair).checks)).tolist()
    assert overloaded.sum() == 1
    mended = repaired(problem, pair)
    assert problem.complies(mended) and mended.x[0] == pair.x[~overloaded]
    assert 0 < np.hypot(*(mended.xy[1] - pair.xy[overloaded][0])) < 20


def test_the_search_uses_up_a_limit_that_binds():
    farm = found(posed(8, receptors=receptors([0, 0], [1000, -1000], noise=41)), evaluations=60_000)
    assert 40.85 < farm.noise.total.max() <= 41


@pytest.mark.parametrize("method", ["lazy-greedy", "greedy", "bionic"])
def test_a_greedy_start_does_not_leave_the_rest_without_room(method):
    """Its first turbine stands in the north-west corner, and would take all of the allowance."""
    house = receptors(-900, 900, noise=[60])
    first = posed(1, receptors=house).sited(Layout.of(-630, 630, 100)).noise.total.max()
    farm = found(
        posed(5, receptors=house._replace(max_noise=np.full((1, 1, 1), first + 0.01))), method
    )
    assert farm.new.size == 5


def test_a_search_does_not_stand_on_the_edge_of_the_valley_correction():
    """The nearer a turbine is to the house, the shallower the valley between them."""
    problem = posed(1, receptors=receptors(1000, 0, noise=31.5))
    ground = terrain_of(
        lambda x, y: -36 * np.sin(np.pi * np.clip(x + 700, 0, 1700) / 1700), half=1200
    )
    problem.assessment.setup.field.terrain = ground
    line = Layout.of(np.arange(-700.0, 700), 0, 100)
    allowed = line.take(np.flatnonzero(problem.allows(line)))
    nudged = [
        problem.siting.noise.levels(Layout.of(x + step, 0, 100), *np.array([[1000.0], [0], [4]]))
        for x in allowed.x
        for step in (-5, 0)
    ]
    assert 0 < allowed.size < line.size and np.max(nudged) <= 31.5
    barely = [
        x for x in range(-700, 0, 10) if problem.sited(Layout.of(x, 0, 100)).is_noise_marginal[0]
    ]
    assert barely and not np.isin(barely, allowed.x).any()


def test_built_turbines_that_use_up_a_limit_are_named():
    with pytest.raises(
        NoRoomError, match="'R1', which the built turbines alone put over its limit"
    ):
        found(posed(2, built=Layout.of(650, 0, 100), receptors=receptors(950, 0, noise=33)))


def test_a_built_turbine_is_protected_unless_it_fails_already():
    pair = Layout.of([-600, -450, 200], [-600, -600, 200], 100)
    farm = found(posed(6, built=pair, requires_suitability=True))
    assert all_pass(farm.checks).tolist() == [True] * 6 + [False, False, True]


@pytest.mark.parametrize(
    ("turbines", "plan", "message"),
    [
        (
            25,
            {"requires_suitability": True},
            "binds is suitability, by the turbulence in the wakes: without it, 25 fit",
        ),
        (
            2,
            {"requires_suitability": True, "criteria": Criteria(shear=(0.2, 0.3))},
            "binds is suitability, whose check of shear fails on 100%",
        ),
        (
            8,
            {"receptors": receptors([5000, 900], 0, noise=35), "roads": BEYOND_THE_RIVER},
            "binds is noise, at the receptor 'R2'",
        ),
        (
            3,
            {
                "roads": BEYOND_THE_RIVER._replace(
                    land=land(800, 50.0, shapely.box(-680, -900, -650, 900))
                )
            },
            "binds is roads",
        ),
        (
            3,
            {
                "receptors": receptors(900, 0, noise=20),
                "requires_suitability": True,
                "criteria": Criteria(shear=(0.2, 0.3)),
            },
            "Several constraints bind together",
        ),
    ],
)
def test_a_search_without_a_layout_names_what_binds(turbines, plan, message):
    with pytest.raises(NoRoomError, match=message):
        found(posed(turbines, **plan), "lazy-greedy")


def test_it_names_an_older_limit_too_and_nothing_if_the_site_is_full():
    problem = posed(3, roads=BEYOND_THE_RIVER)
    with pytest.raises(NoRoomError, match=r"binds is shear.*Raise max_shear"):
        found(replace(problem, constraints=replace(problem.constraints, limits=Limits(shear=0.01))))
    with pytest.raises(NoRoomError, match=r"enlarge the site\.$"):
        found(posed(60, receptors=receptors(5000, 0, noise=60)), "lazy-greedy")


@pytest.mark.parametrize("method", ["anneal", "lazy-greedy", "deem"])
def test_the_lcoe_pulls_turbines_towards_the_road_and_the_substation(method):
    works = {
        "roads": RoadPlan(
            shapely.Point(-700, -700), land(800, 50.0), RoadRules(cost_per_metre=1500)
        ),
        "cables": CablePlan((-700.0, -700.0), land(800, 50.0), CableRules()),
    }
    lcoes = []
    for lcoe in (False, True):
        problem = posed(4, lcoe=lcoe, **works)
        farm = found(problem, method, 30_000 if method == "anneal" else 600)
        energy = 8.76 * 0.95 * problem.assessment.score(farm.layout).waked.sum()
        lcoes.append(farm.plan.finance.yearly(sum(farm.capital.values()), 12_000) / energy)
    assert lcoes[1] < 0.99 * lcoes[0]
    fitness = problem.objective.fitness_of(
        farm.layout, energy / 8.76 / 0.95, problem.objective.links(farm.new)
    )
    networks = 0.065 * (farm.capital["roads"] + farm.capital["cables"]) / energy
    assert problem.objective.value(fitness) == pytest.approx(lcoes[1], abs=0.15 * networks)
