"""The integer programme that the planners share."""

import numpy as np
import scipy

from terrainwind._arrays import Array
from terrainwind.errors import RunError

GAP, MAX_NODES = 1e-3, 300
"""The solver stops within this share of the least loss, or else after so many branches.

A limit on its time would make the plan depend on the machine.
"""
SAFETY = 1e-5
"""A share of each limit, which is ten times the solver's tolerance."""


def cheapest(cost: Array, burden: Array) -> Array:
    """Choose one option of each item, so that the burdens add up to at most 1 in each limit.

    Args:
        cost: `[item, option]`. Of options that cost the same, the earliest is taken.
        burden: `[item, option, limit]`. Some choice must keep all limits.

    Returns:
        Each item's option.
    """
    items, options = cost.shape
    cost = np.maximum(cost, 0) / max(cost.max(), 1e-300) + 1e-7 * np.arange(options)
    burden = burden[..., burden.max(axis=1).sum(axis=0) > 1 - SAFETY]
    one_each = scipy.sparse.kron(scipy.sparse.eye(items), np.ones((1, options)))
    found = scipy.optimize.milp(
        1e3 * cost.ravel(),
        integrality=1,
        bounds=scipy.optimize.Bounds(0, (burden <= 1).all(axis=2).ravel()),
        constraints=[
            (one_each, 1, 1),
            (np.minimum(burden, 2).reshape(cost.size, -1).T, -np.inf, 1 - SAFETY),
        ],
        options={"mip_rel_gap": GAP, "node_limit": MAX_NODES},
    )
    if found.x is None:
        raise RunError(f"No curtailment plan was found ({found.message}). Please report this.")
    chosen = found.x.reshape(items, options).argmax(axis=1)
    # Within its gap, the solver may leave curtailment that nothing needs.
    used = burden[np.arange(items), chosen].sum(axis=0)
    for n in range(items):
        used = used - burden[n, chosen[n]]
        fits = (used + burden[n] <= 1 - SAFETY).all(axis=1) | (np.arange(options) == chosen[n])
        chosen[n] = np.where(fits, cost[n], np.inf).argmin()
        used = used + burden[n, chosen[n]]
    return np.asarray(chosen)
