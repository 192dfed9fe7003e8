"""Access roads, routed over a grid of the ground.

Dijkstra's algorithm is written out, since SciPy's can neither charge for a bend nor go on from
earlier costs. The grade belongs to a step between nodes, and not to a cell.
"""

import copy
import heapq
import math
from typing import NamedTuple

import numpy as np
import shapely

from terrainwind._arrays import Array
from terrainwind._jit import kernel, signed
from terrainwind.siting.ground import above_ground
from terrainwind.siting.plan import RoadPlan, RoadRules, RoutingArea
from terrainwind.terrain.surface import WATER_ROUGHNESS, Terrain

START = -1
"""The arrival of a node at which a path begins."""

MOVES = np.array([(i, j) for i in range(-3, 4) for j in range(-3, 4) if math.gcd(i, j) == 1])
"""32 headings, as fewer cannot follow a contour on a steep side. `MOVES[-1 - n]` is `-MOVES[n]`."""
_MOVE_LENGTHS = np.hypot(*MOVES.T)
_SPUR_NODES = np.array([(i, j) for i in range(-1, 3) for j in range(-1, 3)])
SPUR_PIECES = 3
SHARP_BEND = math.radians(60)
INSET = 0.05
"""Metres into a barrier, so that a turbine on its edge can be reached."""
POSITIONS_AT_ONCE = 10_000


def length_of(line: Array) -> float:
    """Return the length in metres of a line in rows of x, y and elevation."""
    return float(np.linalg.norm(np.diff(line, axis=0), axis=1).sum())


class Road(NamedTuple):
    """A new road, from the roads built before it to one turbine."""

    turbine: int
    line: Array
    """Rows of x, y and elevation."""
    cost: float
    sharp_bends: int

    @property
    def length(self) -> float:
        return length_of(self.line)

    @property
    def steepest_grade(self) -> float:
        east, north, up = np.diff(self.line, axis=0).T
        return float((np.abs(up) / np.maximum(np.hypot(east, north), 1e-9)).max(initial=0))


class RoadModel:
    """Routes new roads from a site's existing roads and entry points."""

    def __init__(self, terrain: Terrain, plan: RoadPlan) -> None:
        self.grid = grid = RouteGrid(terrain, plan.land, plan.rules)
        beside = plan.access.buffer(2 * grid.cell)
        nodes = np.flatnonzero(shapely.intersects_xy(beside, *grid.places.T))
        lines = shapely.shortest_line(plan.access, shapely.points(grid.places[nodes]))
        points = shapely.get_coordinates(lines)[::2]
        self._junctions = dict(zip(nodes.tolist(), points, strict=True))
        """For each node beside an existing road or entry, the nearest point on that."""
        self.access = grid.paths_from(nodes, grid.costs(nodes, points))

    def reaches(self, places: Array) -> Array:
        """Return whether a road can reach each row of x and y."""
        nodes, spurs = self.grid.spurs(places)
        return np.asarray(np.isfinite(self.access.cost[nodes] + spurs).any(axis=1))

    def network(self, places: Array) -> list[Road]:
        """Return the roads to turbines, in the order of their building.

        The cheapest turbine is joined, and its road then counts as existing.

        Args:
            places: The turbines' x and y in metres, `[turbine, 2]`. One out of reach gets no road.
        """
        grid, junctions, roads = self.grid, dict(self._junctions), []
        paths = ShortestPaths(*(part.copy() for part in self.access))
        nodes, spurs = grid.spurs(places)
        while np.isfinite(total := paths.cost[nodes] + spurs).any():
            turbine, corner = divmod(int(total.argmin()), total.shape[1])
            path = grid.path(paths, nodes[turbine, corner])
            headings = paths.arrival[path]
            bends = grid.bends[headings[:-1], headings[1:]]
            cost = paths.cost[path[0]] + grid.steps[path[:-1], headings[1:]] @ bends
            line = grid.line(junctions.get(path[0], grid.places[path[0]]), path, places[turbine])
            roads.append(
                Road(turbine, line, float(cost + spurs[turbine, corner]), int((bends > 1).sum()))
            )
            spurs[turbine] = np.inf
            for node in path.tolist():
                junctions.pop(node, None)
            grid.add_sources(paths, path, 0.0)
        return roads


class ShortestPaths(NamedTuple):
    """The least cost of reaching each node, and the heading of the last step to it."""

    cost: Array
    arrival: Array


class RouteGrid:
    """A square grid of nodes, with the cost of a step from each in 32 headings."""

    def __init__(self, terrain: Terrain, land: RoutingArea, rules: RoadRules) -> None:
        self.terrain, self.rules, self.cell = terrain, rules, land.cell
        west, south, east, north = land.bounds
        self.corner = np.array([west, south])
        self.shape = int((east - west) / land.cell) + 1, int((north - south) / land.cell) + 1
        self.places = self.corner + land.cell * np.indices(self.shape).reshape(2, -1).T
        self._barriers = land.barriers.buffer(-INSET)
        around = self._barriers.buffer(4 * land.cell, 2)
        self._is_near_barrier = shapely.intersects_xy(around, *self.places.T)
        ground = terrain.ground(*self.places.T).reshape(self.shape)
        self._gradient = np.reshape(np.gradient(ground, land.cell), (2, -1)).T
        self.offsets = MOVES @ np.array([self.shape[1], 1])
        self.steps = self._steps()
        """`[node, heading]`: the cost, which is infinite where there is no way."""
        headings = MOVES @ np.array([1, 1j])
        turn = np.abs(np.angle(headings[:, None] / headings))
        arcs = rules.bend_radius * turn * (turn > SHARP_BEND) / (land.cell * _MOVE_LENGTHS)
        self.bends = 1 + np.pad(arcs, ((0, 1), (0, 0)))
        """A sharp bend costs as much as an arc of the least radius."""

    def _steps(self) -> Array:
        steps = np.full((len(self.places), len(MOVES)), np.inf, np.float32)
        index = np.indices(self.shape).reshape(2, -1).T
        for heading, move in enumerate(MOVES[: len(MOVES) // 2]):
            start = np.flatnonzero(((index + move >= 0) & (index + move < self.shape)).all(axis=1))
            end = start + self.offsets[heading]
            cost = self.costs(start, self.places[end], math.ceil(_MOVE_LENGTHS[heading]))
            steps[start, heading] = steps[end, -1 - heading] = cost
        return steps

    def costs(self, nodes: Array, ends: Array, pieces: int = SPUR_PIECES) -> Array:
        """Return the costs of straight stretches of road from nodes to points.

        Widening a road into a hillside takes earthworks::

            cost = cost_per_metre * length * (1 + earthworks * side slope)

        Args:
            nodes: The numbers of the nodes at which they start, `[stretch]`.
            ends: Their ends' x and y in metres, `[stretch, 2]`.
            pieces: The number of equal pieces, each of which must keep to `max_grade`.

        Returns:
            `[stretch]`. The cost is infinite if it is too steep, or meets water or a barrier.
        """
        starts, rules = self.places[nodes], self.rules
        run = ends - starts
        length = np.hypot(*run.T)
        x, y = starts.T[..., None] + run.T[..., None] * np.linspace(0, 1, pieces + 1)
        rise, piece = np.abs(np.diff(self.terrain.ground(x, y))), length[:, None] / pieces
        is_open = (rise <= rules.max_grade * piece + 1e-12).all(axis=1)
        if not self.terrain.log_roughness.is_uniform:
            is_open &= (self.terrain.roughness(x, y) > 1.01 * WATER_ROUGHNESS).all(axis=1)
        doubtful = np.flatnonzero(is_open & self._is_near_barrier[nodes])
        is_open[doubtful] = ~self.crosses(starts[doubtful], ends[doubtful])
        east, north = self._gradient[nodes].T
        side = np.abs(east * run[:, 1] - north * run[:, 0]) / np.maximum(length, 1e-9)
        cost = np.hypot(piece, rise).sum(axis=1) * (1 + rules.earthworks * side)
        return np.where(is_open, rules.cost_per_metre * cost, np.inf)

    def crosses(self, starts: Array, ends: Array) -> Array:
        """Return whether each straight line meets a barrier."""
        if self._barriers.is_empty or not len(starts):
            return np.zeros(len(starts), bool)
        # A prepared geometry is not safe across threads.
        barriers = copy.copy(self._barriers)
        shapely.prepare(barriers)
        lines = shapely.linestrings(np.stack([starts, ends], axis=1))
        return np.asarray(shapely.intersects(barriers, lines))

    def spurs(self, points: Array) -> tuple[Array, Array]:
        """Return the nodes around points and the costs of spurs from them, both `[point, 16]`."""
        index = np.floor((points - self.corner) / self.cell).astype(int)[:, None] + _SPUR_NODES
        is_inside = ((index >= 0) & (index < self.shape)).all(axis=2)
        nodes = np.where(is_inside, index @ np.array([self.shape[1], 1]), 0)
        costs = np.full(nodes.shape, np.inf)
        for first in range(0, len(points), POSITIONS_AT_ONCE):
            point, corner = np.nonzero(is_inside[first : first + POSITIONS_AT_ONCE])
            point += first
            costs[point, corner] = self.costs(nodes[point, corner], points[point])
        return nodes, costs

    def paths_from(self, nodes: Array, costs: Array) -> ShortestPaths:
        """Return the cheapest paths from nodes that have these costs to begin with."""
        count = len(self.places)
        paths = ShortestPaths(np.full(count, np.inf), np.full(count, START, np.int8))
        self.add_sources(paths, nodes[np.isfinite(costs)], costs[np.isfinite(costs)])
        return paths

    def add_sources(self, paths: ShortestPaths, nodes: Array, costs: Array | float) -> None:
        paths.cost[nodes], paths.arrival[nodes] = costs, START
        if len(nodes):
            _dijkstra(self.steps, self.offsets, self.bends, *paths, nodes)

    def path(self, paths: ShortestPaths, node: int) -> Array:
        """Return the nodes from the network to this one."""
        nodes = [node]
        while (heading := paths.arrival[nodes[-1]]) != START:
            nodes.append(nodes[-1] - self.offsets[heading])
        return np.array(nodes[::-1])

    def line(self, start: Array, nodes: Array, end: Array) -> Array:
        """Return a path as rows of x, y and elevation, at every point where the grade was taken."""
        corners = np.vstack([start, self.places[nodes], end])
        lengths = np.hypot(*np.diff(corners, axis=0).T)
        pieces = np.ceil(lengths / self.cell - 1e-6).astype(int)
        pieces[[0, -1]] = SPUR_PIECES * (lengths[[0, -1]] > 1e-6)
        plan = [
            np.linspace(first, second, count, endpoint=False)
            for first, second, count in zip(corners, corners[1:], pieces, strict=False)
        ]
        return above_ground(self.terrain, *np.vstack([*plan, end]).T)


@kernel
def _dijkstra(
    steps: Array, offsets: Array, bends: Array, cost: Array, arrival: Array, sources: Array
) -> None:
    """Lower each node's `cost` to that from the `sources`, and note its step of `arrival`.

    `steps` are `[node, heading]`, and `bends[before, after]` multiply them. A node keeps only its
    cheapest arrival, so that with bends a path is nearly, and not surely, the cheapest.
    """
    queue = [(cost[node], signed(node)) for node in sources]
    heapq.heapify(queue)
    while queue:
        so_far, node = heapq.heappop(queue)
        if so_far > cost[node]:
            continue
        for heading in range(len(offsets)):
            # The last row of the bends is that of a start.
            reached = so_far + steps[node, heading] * bends[arrival[node], heading]
            if reached < 1e30 and reached < cost[node + offsets[heading]]:
                following = node + offsets[heading]
                cost[following], arrival[following] = reached, heading
                heapq.heappush(queue, (reached, following))
