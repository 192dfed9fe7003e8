"""What a user may choose of a scene, and the colours of all pictures. It imports no graphics."""

from collections.abc import Collection
from dataclasses import dataclass
from pathlib import Path

from terrainwind.errors import InputError
from terrainwind.wind.limits import MAX_WIND_SPEED

INK = "#1c2530"
ACCENT = "#2f7fc1"
WAKE_COLOUR = "#ff5a36"
ROAD_COLOUR = "#e88a2a"
CABLE_COLOUR = "#d030b0"
RECEPTOR_COLOUR = "#ffd700"


QUANTITY_NAMES = (
    "speed",
    "speed-up",
    "turbulence",
    "inflow-angle",
    "wake-deficit",
    "added-turbulence",
)
LAYERS = (
    "terrain",
    "drape",
    "surface",
    "slice",
    "streamlines",
    "wakes",
    "particles",
    "turbines",
    "boundary",
    "works",
    "receptors",
    "contours",
    "mesh",
)
DEFAULT_LAYERS = (
    "terrain",
    "drape",
    "streamlines",
    "wakes",
    "turbines",
    "boundary",
    "works",
    "receptors",
)
"""The last two are empty unless the case has them."""
ANIMATIONS = (".gif", ".webp")
RANGES = {
    "direction": (0, 360),
    "speed": (0.1, MAX_WIND_SPEED),
    "height": (2, 500),
    "exaggeration": (1, 10),
    "slice_offset": (-1, 1),
    "slice_angle": (-90, 90),
}


def require_names(kind: str, given: Collection[str], known: Collection[str]) -> None:
    for name in given:
        if name not in known:
            raise InputError(f"There is no {kind} {name!r}. Use any of {', '.join(known)}.")


@dataclass(frozen=True)
class SceneOptions:
    """The wind, the quantity and the layers of a scene. None leaves the choice to the case."""

    direction: float | None = None
    speed: float | None = None
    height: float | None = None
    quantity: str = "speed"
    layers: Collection[str] = DEFAULT_LAYERS
    exaggeration: float | None = None
    slice_offset: float = 0.0
    slice_angle: float = 0.0
    stability: str | None = None

    def __post_init__(self) -> None:
        require_names("quantity", [self.quantity], QUANTITY_NAMES)
        require_names("layer", self.layers, LAYERS)
        for name, (low, high) in RANGES.items():
            value = getattr(self, name)
            if value is not None and not low <= value <= high:
                raise InputError(f"The {name} {value} is not a number from {low} to {high}.")


def require_picture(path: Path) -> None:
    if path.suffix.lower() not in (".png", *ANIMATIONS):
        raise InputError(f"{path} must end in .png, or in .gif or .webp for an animation.")
