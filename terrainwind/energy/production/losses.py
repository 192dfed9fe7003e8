"""Which losses production has shown, and which are already in the wind that it gives."""

from collections.abc import Sequence

import numpy as np

from terrainwind._arrays import Array
from terrainwind.energy.losses import Losses
from terrainwind.energy.production.operating import CURTAILMENT, ICING, STOPS, OperatingYield

PERFORMANCE = "performance"
WHOLE_YEAR = 0.9


def farm_loss(yields: Sequence[OperatingYield], name: str) -> float | None:
    """Return the share of the energy that was lost so, over the records that show it."""
    if not (known := [each for each in yields if name in each.losses]):
        return None
    weights = np.concatenate(
        [each.power * np.nan_to_num(each.production.years, nan=1) for each in known]
    )
    return float(np.average(np.concatenate([each.losses[name] for each in known]), weights=weights))


def learnt_losses(losses: Losses, yields: Sequence[OperatingYield]) -> Losses:
    """Replace the assumed losses. A stated one stays.

    The wind that gives the production is net of what the records cannot show, such as a poor power
    curve. To assume such a loss again would count it twice.
    """
    stops = farm_loss([each for each in yields if each.is_availability_known], STOPS)
    learnt = {PERFORMANCE: 0.0, ICING: farm_loss(yields, ICING) or 0.0}
    learnt |= {} if stops is None else {STOPS: stops}
    learnt |= {} if any(CURTAILMENT in each.losses for each in yields) else {CURTAILMENT: 0.0}
    # Less than a year says little of its stops and its ice.
    trust = min(max(np.nan_to_num(each.production.years, nan=1) for each in yields) / WHOLE_YEAR, 1)
    for name in (each for each in learnt if each in losses.assumed):
        rest = (1 - trust) * (losses.shares[name] - learnt[name]) * (name in (STOPS, ICING))
        losses = losses.with_loss(name, round(float(learnt[name] + rest), 5))
    return losses


def before_losses(found: OperatingYield, losses: Losses) -> Array:
    """Return the turbines' mean kW without the project's `losses` that are hidden in theirs."""
    hidden = [PERFORMANCE, ICING, *[STOPS] * (not found.is_availability_known)]
    kept = [(1 - losses.of(name)) / (1 - (farm_loss([found], name) or 0)) for name in hidden]
    return np.asarray(found.power / np.prod(np.clip(kept, 0.1, 1)))
