"""The order in which a search's turbines are numbered."""

import numpy as np
import scipy

from terrainwind._arrays import Array
from terrainwind.turbine.names import given_names, named
from terrainwind.turbine.types import Layout


def in_order(found: Layout, start: Layout | None) -> Layout:
    """Give a search's turbines the order and the names of the nearest in the `start` layout.

    The others follow along a short path over the map, so that neighbours get successive numbers.
    """
    start = found.take([]) if start is None else start
    squares = (start.x[:, None] - found.x) ** 2 + (start.y[:, None] - found.y) ** 2
    rows, moved = scipy.optimize.linear_sum_assignment(squares)
    rest = np.setdiff1d(np.arange(found.size), moved)
    order = np.append(moved, rest[_short_path(found.xy[rest])])
    return named(found.take(order), [*given_names(start)[rows], *[""] * len(rest)])


def _short_path(xy: Array) -> Array:
    """Order points by 2-opt, with both ends free. The path begins at its north-western end."""
    north_west = xy[:, 0] - xy[:, 1]
    # A further point at no distance from any makes a tour of the path.
    distance = np.pad(np.linalg.norm(xy[:, None] - xy, axis=2), (0, 1))
    tour = np.array([len(xy), *np.argsort(north_west, kind="stable"), len(xy)])
    is_shorter = True
    while is_shorter:
        is_shorter = False
        for first in range(1, len(xy)):
            before, last, after = tour[first - 1], tour[first:-1], tour[first + 1 :]
            now = distance[before, tour[first]] + distance[last, after]
            gain = now - distance[before, last] - distance[tour[first], after]
            if gain.max() > 1e-6:
                part, is_shorter = slice(first, first + int(gain.argmax()) + 1), True
                tour[part] = tour[part][::-1]
    path = tour[1:-1]
    return path[::-1] if len(path) and north_west[path[0]] > north_west[path[-1]] else path
