"""The stages of the default method, and their shares of the budget.

On hills a chain seldom gets every ridge right at once, but each ridge is right in some chain.
So there layouts are cut along a line, joined to each other, and cooled again.
"""

import numpy as np

from terrainwind._arrays import Array
from terrainwind.energy.farm import Farm
from terrainwind.optimize.candidates import options
from terrainwind.optimize.methods.anneal.cooling import (
    CHAINS,
    HOT,
    HOTTEST,
    MILD,
    WARM,
    Annealer,
    Scored,
)
from terrainwind.optimize.methods.anneal.hopping import BasinHopping, can_hop
from terrainwind.optimize.methods.anneal.lattices import LatticeTrials
from terrainwind.optimize.methods.greedy import lazy_greedy
from terrainwind.optimize.proxy.evaluation import try_add
from terrainwind.optimize.proxy.region import FINE_INSET, Outline, outline_of, pulled_inside
from terrainwind.optimize.repair import packed, repaired
from terrainwind.optimize.search import Search
from terrainwind.turbine.types import Layout
from terrainwind.wakes.straight import StraightWakes

NEIGHBOURS = 12
GROUP, SURROUNDING = 20, 30
"""Turbines that are moved together, and the nearest others whose wakes they reckon with."""
PROMISING, WORTH_A_PASS = 4, 2e-4
"""In a large farm: the trials whose wakes are tracked, and the gain that earns another pass."""
NEGLIGIBLE = 0.005
"""A change of a turbine's speed whose effect on its own wake cannot decide a move."""
SHRINK = 0.65
SHORT_STEP, MIN_STEP = 0.5, 0.02  # rotor diameters
NOISE = 5e-5
"""Short steps that gain less than this share only fit the layout to the search's few particles."""


def polish(search: Search, outline: Outline) -> None:
    """Try places around each turbine of the best layout, in ever smaller circles."""
    diameter = search.rules.diameters.min()
    radius, least = 1.5 * diameter, MIN_STEP / search.effort**2 * diameter
    while search.best is not None and search.has_budget() and radius > least:
        before = search.best_fitness
        _sweep(search, search.best, outline, radius)
        gain = search.best_fitness - before
        if search.problem.on_grid and gain <= 0:
            return
        is_noise = search.model.wakes.particles and gain < NOISE * abs(before)
        if is_noise and radius < SHORT_STEP * diameter:
            return
        if _is_large(search) and gain < WORTH_A_PASS * abs(before):
            return
        radius *= SHRINK


def _is_large(search: Search) -> bool:
    """Tell whether it is a large farm over terrain, where a pass takes seconds."""
    assert search.best is not None
    return search.best.size > MAX_SPLICED and not search.model.field.is_uniform


def _sweep(search: Search, layout: Layout, outline: Outline, radius: float) -> None:
    """Move each group among its nearest turbines only, so that the cost is linear in the count.

    What is left out hardly changes over so short a move. The whole farm then judges the sweep.
    """
    built = search.rules.built
    whole, power = built.joined(layout), search.best_power
    for group in _groups(whole, built.size + np.arange(layout.size)):
        if not search.has_budget():
            break
        power += _move(search, whole, group, power, outline, radius)
    search.evaluate(whole.take(slice(built.size, None)))


def _groups(whole: Layout, members: Array) -> list[Array]:
    """Halve the members across their longer side, until the groups are small."""
    if len(members) <= GROUP:
        return [members]
    longer = max(whole.x[members], whole.y[members], key=np.ptp)
    halves = np.array_split(members[np.argsort(longer, kind="stable")], 2)
    return [group for half in halves for group in _groups(whole, half)]


def _move(
    search: Search, whole: Layout, group: Array, power: float, outline: Outline, radius: float
) -> float:
    """Put each of the group where it is best, in `whole` itself. Returns the power gained."""
    distance = np.hypot(whole.x[:, None] - whole.x[group], whole.y[:, None] - whole.y[group])
    near = np.argsort(distance.min(axis=1), kind="stable")[: len(group) + SURROUNDING]
    trials, owner = _trials(search, whole.take(group), outline, radius)
    farm = Farm(search.model, whole.take(near).joined(trials))
    with search.model.wakes.only_among(farm.candidates):
        farm.add(np.arange(len(near)))
        offers = [
            np.append(np.argmax(near == turbine), len(near) + np.flatnonzero(owner == number))
            for number, turbine in enumerate(group)
        ]
        return _choose(search, farm, whole, dict(zip(group, offers, strict=True)), power)


def _choose(
    search: Search, farm: Farm, whole: Layout, offers: dict[int, Array], power: float
) -> float:
    """Give each turbine of `whole` the best of its `offers`, and return the power gained.

    Those are indices of the `farm`'s candidates, with its own place first.
    """
    rules, positions, before = search.rules, farm.candidates, farm.power.sum()
    for turbine, tried in offers.items():
        if not search.has_budget():
            break
        home = int(tried[0])
        farm.remove(home)
        others = whole.take(np.delete(np.arange(whole.size), turbine))
        new = others.take(slice(rules.built.size, None))
        fits = rules.clear_of(positions.take(tried), others)
        fits &= rules.affordable(new)[positions.kind[tried]]
        offered = tried[fits | (tried == home)]
        search.evaluations += len(offered)
        rest = power - before + farm.power.sum()
        if _is_large(search):
            # Tracking wakes is dear, so trials that lag by their own power are dropped first.
            rivals = offered[1:]
            order = _ranking(search, others, positions.take(rivals), rest + farm.own_power(rivals))
            offered = np.append(home, rivals[order[:PROMISING]])
        powers = rest + farm.gains(offered, NEGLIGIBLE)
        ranked = offered[_ranking(search, others, positions.take(offered), powers)]
        try_add = search.problem.adder(new)
        chosen = next(each for each in ranked if each == home or try_add(positions.take([each])))
        farm.add(np.array([chosen]))
        for column, values in zip(whole, positions, strict=True):
            column[turbine] = values[chosen]
    return float(farm.power.sum() - before)


def _ranking(search: Search, others: Layout, trials: Layout, powers: Array) -> Array:
    """Order the trials for one more turbine, the best first, from the farm's power with each."""
    objective, new = search.objective, others.take(slice(search.rules.built.size, None))
    shares = objective.shares(new).sum() + objective.shares(trials)
    fitness = objective.fitness(powers, new.size + 1, shares + objective.links_with(new, trials))
    return np.argsort(-fitness, kind="stable")


def _trials(
    search: Search, layout: Layout, outline: Outline, radius: float
) -> tuple[Layout, Array]:
    """Return allowed positions near the turbines, and which turbine each is for."""
    problem, random = search.problem, search.random
    heights, kinds = options(search.rules.types)
    parts = []
    for x, y, height, kind in zip(*layout, strict=True):
        if problem.on_grid:
            distance = np.hypot(problem.candidates.x - x, problem.candidates.y - y)
            nearest = np.argsort(distance, kind="stable")[: NEIGHBOURS * len(kinds)]
            parts.append(problem.candidates.take(nearest))
            continue
        angle = 2 * np.pi * (np.arange(NEIGHBOURS) + random.random()) / NEIGHBOURS
        length = radius * random.uniform(0.2, 1, NEIGHBOURS)
        around = zip(x + length * np.cos(angle), y + length * np.sin(angle), strict=True)
        east, north = np.transpose([pulled_inside(outline, *point) for point in around])
        parts.append(Layout.of(east, north, height, kind).joined(Layout.of(x, y, heights, kinds)))
    trials = Layout(*(np.concatenate(columns) for columns in zip(*parts, strict=True)))
    owner = np.repeat(np.arange(layout.size), [part.size for part in parts])
    allowed = np.flatnonzero(problem.allows(trials))
    return trials.take(allowed), owner[allowed]


CHAIN_PER_TURBINE = 2000
"""Evaluations in the longest chain. More short chains find more than a few long ones."""
HOPPING_SHARE, LATTICE_SHARE = 0.75, 0.25
"""The shares of a round that go to basin hopping, and to trying lattices."""

FRESH_STAGES, SPLICED_STAGES = 4, 22
SPLICE_CHAIN_PER_TURBINE = 250
"""Evaluations for a spliced layout. A fresh chain has twice as many."""
AFTER_SPLICE = 0.01  # the temperature after a cut
KEPT = 6
ALIKE = 1.5
"""Rotor diameters. A layout is not kept if all its turbines are so near to a better one's."""

EVALUATIONS_PER_TURBINE = 60_000
"""The budget when the case sets none."""
MIN_PER_TURBINE = 16_000
"""Over terrain, where the chains of a large farm end nearer each other than the proxy can tell."""
PROXY_SHARE = 0.5
MIN_ROUNDS = 4  # on flat ground
MAX_SPLICED = 50
"""With more turbines than this, splicing finds no more than annealing alone."""
MAX_GREEDY_PAIRS = 2e7
"""Lazy greedy uses the real wakes up to so many turbines times candidates times directions."""


class Rounds:
    """Rounds of annealing and basin hopping, from the best layout so far and from the start."""

    def __init__(self, annealer: Annealer, start: Layout, outline: Outline) -> None:
        self._annealer, self._start, search = annealer, start, annealer.search
        self._leader, self._is_new = Scored(-np.inf, start), True
        self._length = CHAIN_PER_TURBINE * max(start.size, search.rules.fewest)
        flat = search.model.field.is_uniform
        self._suits_lattices = flat and not search.problem.on_grid
        # On hills the start has found the windy ground, which heat would make a chain lose again.
        self._temperatures = (WARM, HOT, HOTTEST) if flat else (MILD, WARM, HOT)
        self._basin_hopping = (
            BasinHopping(annealer, start, outline) if can_hop(annealer, start) else None
        )
        has_trials = self._suits_lattices and not self._basin_hopping
        self._lattices = LatticeTrials(annealer, start) if has_trials else None

    def next(self, until: float) -> list[Scored]:
        """Run until the share `until` of the budget, and return the results that beat the best."""
        search, leader = self._annealer.search, self._leader
        hopping = HOPPING_SHARE if self._basin_hopping else 0
        results = self._cooled(until - hopping * (until - search.spent))
        if self._basin_hopping:
            ranked = sorted([leader, *results], key=lambda result: -result.fitness)
            starts = [each.layout for each in ranked[: 1 if self._suits_lattices else CHAINS]]
            length = self._length * hopping / (1 - hopping)
            results += self._basin_hopping.hop(starts, CHAINS - len(starts), until, length)
        rivals = [result for result in results if result.fitness > leader.fitness]
        self._leader = max([leader, *rivals], key=lambda result: result.fitness)
        self._is_new = bool(rivals)
        if self._start.size < search.rules.fewest:
            layouts = self._start, *(each.layout for each in results)
            self._start = max(layouts, key=lambda each: each.size)
        return rivals

    def _cooled(self, until: float) -> list[Scored]:
        leader, spent = self._leader.layout, self._annealer.search.spent
        cool, middle, hot = self._temperatures
        starts = [
            (leader, cool if self._is_new else middle),
            (leader, middle),
            (self._start, middle),
            (self._start, hot),
        ]
        if self._lattices:
            fresh = self._lattices.best(CHAINS - 1, spent + LATTICE_SHARE * (until - spent))
            starts[CHAINS - len(fresh) :] = zip(fresh, (MILD, WARM, WARM), strict=False)
        return self._annealer.cool(starts, until, self._length)

    def converge(self) -> list[Scored]:
        return self._basin_hopping.converge(self._leader.layout) if self._basin_hopping else []


class Splicing:
    """Cut-and-splice crossover among the best layouts, each followed by a short anneal."""

    def __init__(self, annealer: Annealer, start: Layout) -> None:
        self._annealer, self._search, self._start = annealer, annealer.search, start
        self._length = SPLICE_CHAIN_PER_TURBINE * max(start.size, annealer.search.rules.fewest)
        self._kept: list[Scored] = []

    def next(self, until: float) -> list[Scored]:
        """Run until the share `until` of the budget, and return the best layouts that differ."""
        search, weights = self._search, [2] * FRESH_STAGES + [1] * SPLICED_STAGES
        del self._kept[1:]
        for stage, weight in enumerate(weights):
            if stage < FRESH_STAGES or not self._kept:
                starts = [(self._start, hottest) for hottest in (WARM, HOT) * (CHAINS // 2)]
            else:
                starts = [(self._spliced(), AFTER_SPLICE) for _ in range(CHAINS)]
            end = search.spent + (until - search.spent) * weight / sum(weights[stage:])
            self._keep(self._annealer.cool(starts, end, weight * self._length))
        return self._kept

    def converge(self) -> list[Scored]:
        return []

    def _keep(self, results: list[Scored]) -> None:
        ranked, self._kept = sorted(self._kept + results, key=lambda each: -each.fitness), []
        near = ALIKE * self._search.rules.diameters.min()
        for result in ranked:
            if len(self._kept) < KEPT and all(
                _distance(result.layout, each.layout) > near for each in self._kept
            ):
                self._kept.append(result)

    def _spliced(self) -> Layout:
        """Join one layout up to a random line with as much of another as fits beyond it."""
        random, proxy = self._search.random, self._annealer.proxy
        parents = random.choice(len(self._kept), 2, replace=len(self._kept) < 2)
        heading = random.normal(size=2)
        first, second = (proxy.rows(self._kept[each].layout) for each in parents)
        first, second = (rows[np.argsort(rows[:, :2] @ heading)] for rows in (first, second))
        cut = round(len(first) * random.uniform(0.2, 0.8))
        _, _, farm, _ = state = proxy.state(self._start.take([]))
        most = farm.used[0] + len(first)
        for x, y, option in np.vstack([first[:cut], second[::-1], first[cut:]]).tolist():
            if farm.used[0] < most:
                try_add(*state, x, y, int(option))
        return proxy.layout(farm.rows)


def _distance(layout: Layout, other: Layout) -> float:
    """Return the directed Hausdorff distance from one layout to another, in m."""
    distance = np.hypot(layout.x[:, None] - other.x, layout.y[:, None] - other.y)
    return float(distance.min(axis=1, initial=np.inf).max(initial=0))


def anneal(search: Search) -> None:
    """Anneal on the proxy from a greedy start, and polish the best by the real wake model."""
    flat = search.model.field.is_uniform
    start = _first_layout(search, flat)
    if not start.size:
        return
    annealer = Annealer(search, start)
    if greedy := annealer.greedy():
        search.evaluate(repaired(search.problem, greedy))
    start = search.best or start
    count = max(start.size, search.rules.fewest)
    usual = EVALUATIONS_PER_TURBINE * (count if flat else min(count, MAX_SPLICED))
    search.limit(max(usual, MIN_PER_TURBINE * count))
    # Where the proxy is nearly exact, little is left for the real model to do.
    last = 0.97 if flat and isinstance(search.model.wakes, StraightWakes) else PROXY_SHARE
    outline = outline_of(search.rules.region, FINE_INSET)
    splices = not flat and count <= MAX_SPLICED
    rounds = Splicing(annealer, start) if splices else Rounds(annealer, start, outline)
    share = (last - search.spent) / (MIN_ROUNDS if flat else 1)
    while search.has_budget() and (spent := search.spent) < last:
        for _, layout in rounds.next(min(spent + share, last)):
            search.evaluate(repaired(search.problem, layout))
    for _, layout in rounds.converge():
        search.evaluate(repaired(search.problem, layout))
    polish(search, outline)


def _first_layout(search: Search, flat: bool) -> Layout:
    """Return the best of the user's layout, closely packed rows and, over terrain, lazy greedy.

    On flat ground all candidates start out equal, which leaves lazy greedy nothing to skip. For a
    large farm its table of turbines by candidates would outweigh the whole rest of the search.
    """
    problem = search.problem
    if problem.start is not None:
        search.evaluate(repaired(problem, problem.start))
    rows = packed(problem)
    search.evaluate(rows)
    directions = len(search.model.bins.directions)
    pairs = search.rules.most_with_room * problem.candidates.size * directions
    if not flat and pairs <= MAX_GREEDY_PAIRS:
        lazy_greedy(search)
    return search.best or rows
