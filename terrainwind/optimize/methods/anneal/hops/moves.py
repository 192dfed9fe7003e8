"""Kernels of one chain of hops.

A turbine and its images under the chain's symmetry are an *orbit*, and hop together.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from terrainwind._arrays import Array
from terrainwind._jit import inline, lean_kernel
from terrainwind.optimize.methods.anneal.hops.descent import Landscape
from terrainwind.optimize.proxy.farm import ProxyFarm, ProxyProblem, fits
from terrainwind.optimize.proxy.power import add_turbine, added_power
from terrainwind.optimize.proxy.region import on_edge

OFFERS_PER_TURBINE = 2
ON_EDGE, OTHER_OPTION = 0.3, 0.25
"""Shares of the offers."""
LEAST_HOP = 1.0
"""Rotor diameters. From nearer, a turbine would only slide back."""


class Hop(NamedTuple):
    xy: Array
    option: Array
    """Both are changed in place."""
    orbits: Array
    """`[orbit, 2]`: the first row and the count of each that is lifted."""
    price: float
    """The kW that a share of the cost is worth."""


@inline
def _turned(landscape: Landscape, x: float, y: float, turns: float) -> tuple[float, float]:
    cos, sin = math.cos(2 * math.pi * turns), math.sin(2 * math.pi * turns)
    x, y = x - landscape.centre[0], y - landscape.centre[1]
    return landscape.centre[0] + cos * x - sin * y, landscape.centre[1] + sin * x + cos * y


@inline
def _anywhere(
    problem: ProxyProblem, landscape: Landscape, random: np.random.Generator
) -> tuple[float, float]:
    if random.random() < ON_EDGE:
        return on_edge(problem.outline, random.random())
    n = int(random.random() * len(problem.rules.candidates))
    x = problem.rules.candidates[n, 0] + landscape.diameter * (random.random() - 0.5)
    y = problem.rules.candidates[n, 1] + landscape.diameter * (random.random() - 0.5)
    return x, y


@lean_kernel
def put_elsewhere(
    problem: ProxyProblem,
    landscape: Landscape,
    farm: ProxyFarm,
    random: np.random.Generator,
    hop: Hop,
) -> int:
    """Lift the orbits, and give each in turn the best of some places. Returns the evaluations."""
    xy, option, evaluations = hop.xy, hop.option, len(hop.xy)
    farm.used[0] = 0
    for row in range(len(xy)):
        stays = True
        for n in range(len(hop.orbits)):
            stays &= not 0 <= row - hop.orbits[n, 0] < hop.orbits[n, 1]
        if stays:
            add_turbine(problem, farm, xy[row, 0], xy[row, 1], option[row])
    for n in range(len(hop.orbits)):
        first, folds = hop.orbits[n, 0], hop.orbits[n, 1]
        best, old_x, old_y, old_option = -math.inf, xy[first, 0], xy[first, 1], option[first]
        for _ in range(OFFERS_PER_TURBINE * len(xy) // folds):
            (x, y), own = _anywhere(problem, landscape, random), old_option
            if random.random() < OTHER_OPTION:
                own = int(random.random() * problem.options.choosable)
            if not fits(problem, farm, x, y, own):
                continue
            gain, evaluations = 0.0, evaluations + folds
            for fold in range(folds):
                image_x, image_y = _turned(landscape, x, y, fold / folds)
                gain += added_power(problem, farm, image_x, image_y, own, -math.inf)
                gain -= hop.price * problem.options.share[own]
                if math.hypot(image_x - old_x, image_y - old_y) < LEAST_HOP * landscape.diameter:
                    gain = -math.inf
            for fold in range(folds if gain > best else 0):
                xy[first + fold, 0], xy[first + fold, 1] = _turned(landscape, x, y, fold / folds)
                option[first + fold] = own
            best = max(best, gain)
        for row in range(first, first + folds):
            add_turbine(problem, farm, xy[row, 0], xy[row, 1], option[row])
    return evaluations
