"""The losses between the waked power and the P50. docs/extending.md says how to add one."""

from pkgutil import resolve_name
from typing import NamedTuple

import numpy as np

from terrainwind._arrays import Array
from terrainwind.energy.assessment import Yield, annual_energy
from terrainwind.energy.in_time import Kept
from terrainwind.energy.losses import CURTAILED, Losses
from terrainwind.errors import RunError
from terrainwind.siting.sited_farm import SitedFarm

LOSS_MODELS: dict[str, str] = {
    # "name": "package.module:function",
}
"""Further losses that are worked out for each layout, beside blockage and the cables'."""


class NetEnergy(NamedTuple):
    """What the project loses after the wakes, and what is left."""

    blockage: float | None
    """In kW. None if the wakes hold it already."""
    in_cables: Array
    """Each cable's mean kW."""
    losses: Losses
    before_losses: Array
    """Each turbine's MWh a year, after wakes and blockage."""
    kept: Kept
    p50: Array


def net_energy(farm: SitedFarm, power: Yield, losses: Losses, kept: Kept) -> NetEnergy:
    """Take blockage, curtailment, the cables, the case's `losses` and `LOSS_MODELS` off."""
    total, blockage = max(float(power.waked[:, farm.own].sum()), 1e-300), power.blockage(farm.own)
    in_cables = _cable_losses(farm, power)
    if farm.cables:
        losses = losses.with_cables(float(min(in_cables.sum() / total, 1)))
    for name, model in LOSS_MODELS.items():
        if (share := resolve_name(f"terrainwind.{model}")(farm, power)) is None:
            continue
        if not 0 <= share <= 1:
            raise RunError(
                f"The loss {name!r} came to {share:g}. {model} must give a share from 0 to 1."
            )
        losses = losses.with_loss(name, float(share))
    before = annual_energy(power.waked.sum(axis=0)) * (1 - (blockage or 0) / total)
    steps = np.array([np.ones(len(before)), *kept.by_cause.values()])
    left = (steps * before)[:, farm.own].sum(axis=1)
    shares = 1 - np.divide(left[1:], left[:-1], out=np.ones(len(steps) - 1), where=left[:-1] > 0)
    curtailed = dict(zip((CURTAILED[each] for each in kept.by_cause), shares.tolist(), strict=True))
    p50 = before * kept.share * losses.factor
    return NetEnergy(blockage, in_cables, losses.after(curtailed), before, kept, p50)


def _cable_losses(farm: SitedFarm, turbines: Yield) -> Array:
    """Return each cable's mean kW, over all winds with their wakes."""
    if not (farm.cables and farm.siting.cables):
        return np.zeros(0)
    local_wind, new = turbines.wakes.local_wind, slice(farm.new.size)
    weighted = turbines.model.waked_power(local_wind, turbines.wakes.operation().speed_ratio)
    time = np.broadcast_to(turbines.model.probability_at(local_wind), weighted.shape)[:, new]
    power = np.divide(weighted[:, new], time, out=np.zeros(time.shape), where=time > 0)
    by_wind = power.swapaxes(0, 1).reshape(farm.new.size, -1)
    return farm.siting.cables.losses(farm.cables, by_wind, time.mean(axis=1).ravel())
