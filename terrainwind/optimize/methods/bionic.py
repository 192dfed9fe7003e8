"""The bionic method (Song et al. 2013, as Song et al. 2015 describe it).

Each turbine goes where it would itself produce most, whatever it costs the others. An adding
stage places them one by one, and an adjusting stage moves the weakest.
"""

from collections.abc import Collection

import numpy as np

from terrainwind.energy.farm import Farm
from terrainwind.optimize.methods.greedy import Growth
from terrainwind.optimize.search import Search

MOVES_PER_TURBINE = 4.5
"""The paper's 180 steps for 20 turbines are 90 removals and 90 additions, by its count of wakes."""


def next_to_move(farm: Farm, staying: Collection[int]) -> int:
    """The weakest. Moved in turn, the turbines of a good position would only leapfrog upwind."""
    ranked = farm.placed[np.argsort(farm.power.sum(axis=0), kind="stable")]
    return next(position for position in ranked.tolist() if position not in staying)


def bionic(search: Search) -> None:
    growth = Growth(search)
    farm, rules, built = growth.farm, search.rules, search.rules.built.size

    def choose(growth: Growth) -> int:
        search.evaluations += 1
        trials = np.flatnonzero(growth.open)
        growth.gains[trials] = farm.own_power(trials)
        return growth.most_promising()

    growth.grow(choose)
    if search.best is None:
        return
    for position in farm.placed[built + search.best.size :]:
        farm.remove(position)
    staying = set(range(built))
    for _ in range(round(MOVES_PER_TURBINE * search.best.size)):
        if len(staying) == len(farm.placed) or not search.goes_on():
            return
        farm.remove(left := next_to_move(farm, staying))
        free = (
            ~rules.clashes(growth.positions, growth.layout).any(axis=1)
            & rules.affordable(growth.layout)[growth.positions.kind]
        )
        growth.open = free & (np.arange(growth.positions.size) >= built)
        growth.take_stock()
        chosen = choose(growth) if growth.has_room() else left
        staying = staying | {left} if chosen == left else set(range(built))
        farm.add(np.array([chosen]))
        search.offer(growth.layout, float(farm.power.sum()))
