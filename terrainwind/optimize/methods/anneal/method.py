"""The stages of the default method, and their shares of the budget."""

from __future__ import annotations

from terrainwind.optimize.methods.anneal.annealer import Annealer
from terrainwind.optimize.methods.anneal.polish import polish
from terrainwind.optimize.methods.anneal.rounds import Rounds
from terrainwind.optimize.methods.anneal.splicing import Splicing
from terrainwind.optimize.methods.greedy import lazy_greedy
from terrainwind.optimize.proxy.region import FINE_INSET, outline_of
from terrainwind.optimize.repair import packed, repaired
from terrainwind.optimize.search import Search
from terrainwind.turbine.types import Layout
from terrainwind.wakes.straight import StraightWakes

EVALUATIONS_PER_TURBINE = 60_000
"""The budget when the case sets none."""
FEWEST_PER_TURBINE = 16_000
"""Over terrain, where the chains of a large farm end nearer each other than the proxy can tell."""
PROXY_SHARE = 0.5
FEWEST_ROUNDS = 4
"""On flat ground."""
MOST_SPLICED = 50
"""Turbines. With so many, splicing finds no more than annealing alone."""
MOST_GREEDY_PAIRS = 2e7
"""Turbines times candidates times directions."""


def anneal(search: Search) -> None:
    flat = search.model.field.is_uniform
    start = _first_layout(search, flat)
    if not start.size:
        return
    annealer = Annealer(search, start)
    if greedy := annealer.greedy():
        search.evaluate(repaired(search.problem, greedy))
    start = search.best or start
    count = max(start.size, search.rules.fewest)
    usual = EVALUATIONS_PER_TURBINE * (count if flat else min(count, MOST_SPLICED))
    search.limit(max(usual, FEWEST_PER_TURBINE * count))
    # Where the proxy is nearly exact, little is left for the real model to do.
    last = 0.97 if flat and isinstance(search.model.wakes, StraightWakes) else PROXY_SHARE
    outline = outline_of(search.rules.region, FINE_INSET)
    splices = not flat and count <= MOST_SPLICED
    rounds = Splicing(annealer, start) if splices else Rounds(annealer, start, outline)
    share = (last - search.spent) / (FEWEST_ROUNDS if flat else 1)
    while search.goes_on() and (spent := search.spent) < last:
        for _, layout in rounds.next(min(spent + share, last)):
            search.evaluate(repaired(search.problem, layout))
    for _, layout in rounds.top():
        search.evaluate(repaired(search.problem, layout))
    polish(search, outline)


def _first_layout(search: Search, flat: bool) -> Layout:
    """The best of the user's layout, rows packed closely and, over terrain, true lazy greedy.

    On flat ground all candidates start out equal, which leaves lazy greedy nothing to skip. For a
    large farm its table of turbines by candidates would outweigh the whole rest of the search.
    """
    problem = search.problem
    if problem.start is not None:
        search.evaluate(repaired(problem, problem.start))
    rows = packed(problem)
    search.evaluate(rows)
    pairs = (
        search.rules.most_with_room * problem.candidates.size * len(search.model.bins.directions)
    )
    if not flat and pairs <= MOST_GREEDY_PAIRS:
        lazy_greedy(search)
    return search.best or rows
