"""The bionic method (Song et al. 2013, as Song et al. 2015 describe it).

Each turbine goes where it would itself produce most, whatever it costs the others. An adding
stage places them one by one, and an adjusting stage moves the weakest.
"""

from collections.abc import Collection

import numpy as np

from terrainwind.energy.farm import Farm
from terrainwind.optimize.methods.greedy import Placement
from terrainwind.optimize.search import Search

MOVES_PER_TURBINE = 4.5
"""The paper's 180 steps for 20 turbines are 90 removals and 90 additions, by its count of wakes."""


def next_to_move(farm: Farm, staying: Collection[int]) -> int:
    """Return the weakest turbine. Moved in turn, those in good places would only leapfrog."""
    ranked = farm.placed[np.argsort(farm.power.sum(axis=0), kind="stable")]
    return next(position for position in ranked.tolist() if position not in staying)


def bionic(search: Search) -> None:
    placement = Placement(search)
    farm, rules, built = placement.farm, search.rules, search.rules.built.size

    def choose(placement: Placement) -> int:
        search.evaluations += 1
        trials = np.flatnonzero(placement.open)
        placement.gains[trials] = farm.own_power(trials)
        return placement.most_promising()

    placement.grow(choose)
    if search.best is None:
        return
    for position in farm.placed[built + search.best.size :]:
        farm.remove(position)
    staying = set(range(built))
    for _ in range(round(MOVES_PER_TURBINE * search.best.size)):
        if len(staying) == len(farm.placed) or not search.has_budget():
            return
        farm.remove(left := next_to_move(farm, staying))
        is_clear = rules.clear_of(placement.positions, placement.layout)
        placement.open = is_clear & rules.affordable(placement.layout)[placement.positions.kind]
        placement.open[:built] = False
        placement.update()
        chosen = choose(placement) if placement.has_room() else left
        staying = staying | {left} if chosen == left else set(range(built))
        farm.add(np.array([chosen]))
        search.offer(placement.layout, float(farm.power.sum()))
