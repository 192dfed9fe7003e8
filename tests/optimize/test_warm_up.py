"""A budget of seconds is spent on searching, and none of it on compiling."""

import multiprocessing
from concurrent.futures import ProcessPoolExecutor

import numba
import pytest
from numba.core.dispatcher import Dispatcher

from terrainwind.optimize import driver
from terrainwind.optimize.budget import Budget
from terrainwind.siting.plan import CablePlan, CableRules
from tests.optimize.test_siting_constraints import BEYOND_THE_RIVER, posed
from tests.siting.helpers import land, receptors


def kernels_first_needed(method):
    """Before the clock starts, and after. Each is compiled then, or read from the cache."""
    needed, before, compile_kernel, search = [], [], Dispatcher.compile, driver.Search

    def noted(dispatcher, signature):
        needed.append(dispatcher.py_func.__name__)
        return compile_kernel(dispatcher, signature)

    def timed(*given):
        before.extend(needed)
        needed.clear()
        return search(*given)

    problem = posed(
        lcoe=True,
        requires_suitability=True,
        receptors=receptors([1100, -1100], 0, 44, 25, 45),
        roads=BEYOND_THE_RIVER,
        cables=CablePlan((-700, 0), land(800, 50.0), CableRules()),
    )
    Dispatcher.compile, driver.Search = noted, timed
    driver.optimize(problem, method, Budget(15_000 if method == "anneal" else 300, seconds=1e4))
    return before, needed


@pytest.mark.skipif(numba.config.DISABLE_JIT, reason="Nothing is compiled.")
@pytest.mark.parametrize("method", ["anneal", "lazy-greedy"])
def test_a_timed_search_with_siting_finds_its_kernels_ready(method):
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as fresh:
        before, after = fresh.submit(kernels_first_needed, method).result()
    assert before and not after
