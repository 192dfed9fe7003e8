"""Dijkstra's search on a grid.

SciPy's can neither charge for a bend nor go on from earlier costs, as a growing network needs.
"""

from __future__ import annotations

import heapq

from terrainwind._arrays import Array
from terrainwind._jit import kernel, signed

START = -1


@kernel
def spread(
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
