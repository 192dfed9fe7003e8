"""The compiled term as a FiPy term: beside FiPy's own, and added to them."""

import gc
import weakref

import fipy
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from terrainwind.flow.mesh import CellCounts, midpoints
from terrainwind.flow.meshing import MeshSettings, build_mesh
from terrainwind.flow.rans import multigrid, solvers, stencil
from terrainwind.flow.rans.fields import CellValues, FaceValues, TerrainGrid
from terrainwind.flow.rans.solve import solve
from terrainwind.flow.rans.solvers import LineSolver
from terrainwind.flow.rans.terms import FastAssembly, StockAssembly, TransportTerm, share_a_matrix
from terrainwind.flow.settings import SolverSettings
from terrainwind.flow.solution import PRESSURE, VELOCITY, K
from terrainwind.terrain.surface import Terrain
from tests.helpers import INFLOW, hill, square, terrain_of

MESH = build_mesh(terrain_of(hill), square(800), 250, MeshSettings(CellCounts(14, 10, 8)))
FAST, STOCK = FastAssembly(MESH), StockAssembly(MESH)


class System:
    """Random coefficients on a small grid of unequal cells, with nothing on its outer faces."""

    def __init__(self, seed=0, shape=(5, 4, 3)):
        random = self.random = np.random.default_rng(seed)
        grid = self.grid = TerrainGrid(random.uniform(1, 3, shape))
        self.flux, self.conductance = FaceValues(grid, "flux"), FaceValues(grid, "conductance")
        inner = np.asarray(grid.interiorFaces)
        self.flux.value = random.uniform(-1, 1, inner.size) * inner
        self.conductance.value = random.uniform(0.1, 1, inner.size) * inner
        self.sink, self.source, self.x = (self.cells(name) for name in ("sink", "source", "x"))

    def cells(self, name=""):
        values = CellValues(self.grid, name)
        values.value = self.random.uniform(1, 2, self.grid.numberOfCells)
        return values

    def equation(self, terms):
        left = terms.convection(self.flux) - terms.diffusion(self.conductance)
        return left + terms.sink(self.sink) == terms.source(self.source)

    def solved(self, equation, solver=None):
        x = fipy.CellVariable(self.grid, value=self.x.value.astype(float))
        equation.solve(x, solver or fipy.LinearLUSolver(tolerance=1e-10))
        return x.value


ADDED = {
    "nothing": lambda system: 0,
    "implicit source": lambda system: fipy.ImplicitSourceTerm(system.cells()),
    "lagged source": lambda system: fipy.ImplicitSourceTerm(-0.1),
    "explicit source": lambda system: system.cells(),
    "diffusion": lambda system: -fipy.DiffusionTerm(0.7),
    "convection": lambda system: fipy.UpwindConvectionTerm((0.2, 0.0, -0.1)),
}


@pytest.mark.parametrize("added", ADDED)
@settings(max_examples=3)
@given(st.integers(0, 999), st.tuples(*[st.integers(2, 5)] * 3))
def test_with_any_stock_term_and_either_solver_it_gives_fipys_answer(added, seed, shape):
    def solved(terms, solver=None):
        system = System(seed, shape)
        return system.solved(system.equation(terms) + ADDED[added](system), solver)

    expected = solved(STOCK)
    assert solved(FAST) == pytest.approx(expected, abs=1e-5)
    assert solved(FAST, LineSolver(300)) == pytest.approx(expected, abs=1e-5)
    assert solved(STOCK, LineSolver(300)) == pytest.approx(expected, abs=1e-5)


def test_stock_source_terms_are_per_unit_of_true_volume():
    system = System()
    volume = system.grid.cellVolumes
    assert np.ptp(volume) > 1
    x = system.solved(fipy.ImplicitSourceTerm(2.0) == FAST.source(system.source))
    assert 2 * x * volume == pytest.approx(system.source.value)


def test_terms_can_be_scaled_negated_and_added_more_than_once():
    system = System()
    expected, once = system.solved(system.equation(STOCK)), system.equation(FAST)
    assert isinstance(once, TransportTerm)
    for equation in (3 * once, -once, once / 2, once + once, once.copy()):
        assert system.solved(equation, LineSolver(300)) == pytest.approx(expected, abs=1e-5)
    more = system.cells()
    assert system.solved(once + FAST.sink(more), LineSolver(300)) == pytest.approx(
        system.solved(system.equation(STOCK) + STOCK.sink(more)), abs=1e-5
    )


def test_it_assembles_again_just_when_a_coefficient_has_changed(monkeypatch):
    system, calls, assemble = System(), [], solvers.assemble
    monkeypatch.setattr(solvers, "assemble", lambda *parts: calls.append(assemble(*parts)))
    equation = system.equation(FAST)
    for change, assemblies in (
        (lambda: None, 1),
        (lambda: system.source.cells.fill(3), 1),
        (lambda: system.sink.cells.fill(5), 2),
        (lambda: system.flux.faces.x.fill(0), 3),
        (lambda: system.conductance.setValue(2 * system.conductance.value), 4),
    ):
        change()
        assert system.solved(equation) == pytest.approx(
            system.solved(system.equation(STOCK)), abs=1e-5
        )
        assert len(calls) == assemblies


def test_a_coefficient_may_be_an_expression_of_other_variables():
    system = System()
    equation = FAST.sink(system.sink**2) == FAST.source(system.source)
    for value in (2, 3):
        system.sink.cells[...] = value
        assert system.solved(equation) == pytest.approx(system.source.value / value**2)


def test_sweeping_with_under_relaxation_equals_fipys_and_spares_the_coefficients():
    def swept(terms, solver):
        system = System()
        source = system.source.value.copy()
        residual = system.equation(terms).sweep(system.x, solver, underRelaxation=0.6)
        assert np.array_equal(system.source.value, source)
        return [residual, *system.x.value]

    expected = swept(STOCK, fipy.LinearLUSolver())
    assert swept(FAST, LineSolver(300)) == pytest.approx(expected, rel=1e-4)
    assert swept(FAST, fipy.LinearLUSolver()) == pytest.approx(expected, rel=1e-4)


def test_a_cached_matrix_outlives_the_next_assembly():
    system = System()
    equation = system.equation(FAST)
    equation.cacheMatrix()
    system.solved(equation, LineSolver(1))
    before = equation.matrix.takeDiagonal()
    system.solved(FAST.sink(system.cells()), LineSolver(1))
    assert np.array_equal(equation.matrix.takeDiagonal(), before)


def test_a_term_that_reaches_past_the_neighbours_is_refused():
    system = System()
    with pytest.raises(ValueError, match="six neighbours"):
        system.solved(system.equation(FAST) + fipy.DiffusionTerm((1.0, 1.0)), LineSolver(1))


def test_a_grids_stencil_is_freed_with_it():
    system = System()
    system.solved(system.equation(FAST), LineSolver(1))
    grid = weakref.ref(system.grid)
    del system
    gc.collect()
    assert grid() is None


def forest(flow, height):
    speed = (flow.u**2 + flow.v**2 + flow.w**2) ** 0.5
    drag = 0.002 * (height < 30) * speed
    return {name: fipy.ImplicitSourceTerm(drag) for name in "uvw"}


def test_a_stock_source_in_the_fast_momentum_equation_gives_the_stock_answer(monkeypatch):
    open_land, fast = (
        solve(MESH, INFLOW, SolverSettings(tolerance=3e-5), physics=physics)
        for physics in (None, forest)
    )
    kernels = (solvers, "assemble"), (stencil, "_sweep"), (solvers, "relax"), (multigrid, "relax")
    for module, kernel in kernels:
        monkeypatch.setattr(
            module, kernel, lambda *_: pytest.fail("The stock assembly used a kernel")
        )
    stock = solve(MESH, INFLOW, SolverSettings(assembly="stock", tolerance=3e-5), physics=forest)
    assert (fast.convergence.status, stock.convergence.status) == ("converged", "converged")
    assert np.abs(fast.state - open_land.state)[VELOCITY].max() > 0.2
    assert np.abs(fast.state - stock.state)[VELOCITY].max() < 3e-4
    assert fast.state[K:] == pytest.approx(stock.state[K:], rel=3e-3)


def test_an_even_force_is_balanced_by_the_pressure_alone():
    """It is the gradient of a potential, so it must leave the wind as it is."""
    force, layers = 1e-5, CellCounts(16, 8, 12)
    mesh = build_mesh(Terrain.flat(0.03), square(800), 270, MeshSettings(layers))
    free, held = (
        solve(mesh, INFLOW, SolverSettings(tolerance=1e-5), physics=physics).state
        for physics in (None, lambda flow, height: {"u": force})
    )
    # Away from the inlet and the outlet, whose pressure conditions know nothing of the force.
    pressure = (held - free)[PRESSURE, 4:-4].mean(axis=(1, 2))
    slope, _ = np.polyfit(midpoints(mesh.along)[4:-4], pressure, 1)
    assert slope == pytest.approx(-force, rel=0.01)
    assert np.abs(held - free)[VELOCITY, 4:-4].max() < 0.005


@pytest.mark.parametrize("name", ["k", "epsilon"])
def test_terms_reach_the_turbulence_equations_too(name):
    plain, drained = (
        solve(MESH, INFLOW, SolverSettings(), physics=physics)
        for physics in (None, lambda flow, height: {name: fipy.ImplicitSourceTerm(5e-4)})
    )
    ratio = drained.state[K].mean() / plain.state[K].mean()
    # Less dissipation leaves more energy.
    assert ratio < 0.9 if name == "k" else ratio > 1.1


def test_terms_for_no_equation_are_refused():
    with pytest.raises(ValueError, match="No equation takes terms for 'pressure'"):
        solve(MESH, INFLOW, SolverSettings(), physics=lambda flow, height: {"pressure": 0})


@pytest.mark.parametrize("where", [lambda grid: grid.facesTop, lambda grid: grid.x < 2])
def test_a_constraint_is_refused_and_not_ignored(where):
    def physics(flow, height):
        flow.k.constrain(0.02, where=where(flow.k.mesh))
        return {}

    with pytest.raises(ValueError, match="would not see a constraint on k"):
        solve(MESH, INFLOW, SolverSettings(), physics=physics)


def test_the_compiled_solver_writes_back_to_a_constrained_variable():
    system = System()
    first = np.arange(system.grid.numberOfCells) == 0
    system.x.constrain(5.0, where=first)
    (fipy.ImplicitSourceTerm(1.0) == 2.0).solve(system.x, LineSolver(1))
    assert system.x.value == pytest.approx(np.where(first, 5, 2))


@pytest.mark.parametrize("relative", [False, True])
@settings(max_examples=5)
@given(st.integers(0, 999), st.tuples(*[st.integers(2, 5)] * 3))
def test_the_residual_found_while_relaxing_is_that_from_before(relative, seed, shape):
    system = System(seed, shape)
    equation, before = system.equation(FAST), system.x.value.copy()
    equation.cacheMatrix()
    equation.cacheRHSvector()
    residual = FAST.transport(equation, system.x, relative)
    assert not np.allclose(system.x.value, before)
    expected = equation.matrix.scaled_residual(before, equation.RHSvector, relative)
    assert residual == pytest.approx(expected, rel=1e-4)


@pytest.mark.parametrize("shared", [True, False])
@settings(max_examples=5)
@given(st.integers(0, 999), st.tuples(*[st.integers(2, 5)] * 3))
def test_equations_relax_together_as_they_do_apart(shared, seed, shape):
    def relaxed(solve):
        system = System(seed, shape)
        values = [system.cells() for _ in range(3)]
        equations = [
            system.equation(FAST) - FAST.source(system.cells()) + (0 if shared else FAST.sink(x**0))
            for x in values
        ]
        assert share_a_matrix(equations) == shared
        return solve(equations, values), *(each for x in values for each in x.value)

    def alone(equation, x):
        return FAST.transport_together([equation], [x])

    apart = relaxed(lambda *pairs: max(map(alone, *pairs)))
    assert relaxed(FAST.transport_together) == pytest.approx(apart, rel=1e-6)


@settings(max_examples=5)
@given(st.integers(0, 999), st.tuples(*[st.integers(2, 5)] * 3))
def test_one_sweep_that_spreads_far_solves_all_that_does_not_act_upwind(seed, shape):
    system = System(seed, shape)
    system.flux.faces.x[...] = np.abs(system.flux.faces.x)
    system.conductance.faces.x[...] = 0
    expected = system.solved(system.equation(STOCK))
    solver = LineSolver(1, spread=60)
    assert system.solved(system.equation(FAST), solver) == pytest.approx(expected, abs=1e-5)
    plain = LineSolver(1)
    assert system.solved(system.equation(FAST), plain) != pytest.approx(expected, abs=1e-3)
    assert solver.first_residual == pytest.approx(plain.first_residual, rel=1e-4)
