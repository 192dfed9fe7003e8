"""Wake models by the name that a case gives them."""

from collections.abc import Sequence

from terrainwind._arrays import Array
from terrainwind.wakes.model import Surroundings, WakeModel
from terrainwind.wakes.particle import ParticleWakes
from terrainwind.wakes.published import PublishedParticleWakes
from terrainwind.wakes.straight import JENSEN_VARIANTS, GaussianWakes, JensenWakes

_MODELS: dict[str, type[WakeModel]] = {
    "particle": ParticleWakes,
    "particle-published": PublishedParticleWakes,
    "gaussian": GaussianWakes,
    **dict.fromkeys(JENSEN_VARIANTS, JensenWakes),
}


def wake_model(
    around: Surroundings, directions: Array, seed: Sequence[int] = (0,), searching: bool = False
) -> WakeModel:
    return _MODELS[around.settings.model](around, directions, seed, searching)
