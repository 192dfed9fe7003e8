"""Song's check of the property that lazy greedy rests on."""

from terrainwind.energy.farm import EnergyModel
from terrainwind.turbine.types import Layout


def gains_before_and_after(
    model: EnergyModel, farm: Layout, added: Layout, other: Layout
) -> tuple[float, float]:
    """What `added` brings to `farm` in kW, without and with `other` in it.

    The problem is submodular where the first is never less than the second.
    """

    def gain(base: Layout) -> float:
        return float(model.farm(base.joined(added)).power.sum() - model.farm(base).power.sum())

    return gain(farm), gain(farm.joined(other))
