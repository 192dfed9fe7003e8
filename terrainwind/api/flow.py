"""The `Flow` class: what users may rely on of a background field."""

from numpy.typing import ArrayLike

from terrainwind._arrays import Array
from terrainwind.flow.field import BackgroundField, Wind
from terrainwind.wind.climate import Climate


class Flow:
    """The wind without turbines, as a vectorised function. `Case.flow` makes one."""

    def __init__(self, field: BackgroundField, climate: Climate) -> None:
        self._field, self._climate = field, climate

    @property
    def stability(self) -> dict[str, float]:
        """The climate's classes with their shares of the time. The first has the most energy."""
        return self._climate.class_frequencies

    def __call__(
        self,
        x: ArrayLike,
        y: ArrayLike,
        height: ArrayLike,
        direction: ArrayLike,
        speed: ArrayLike = 1.0,
        *,
        stability: str | None = None,
    ) -> Wind:
        """Return the wind at points. The first five arguments broadcast to the result's shape.

        Direction and speed are those of the case's climate: at the mast if it has one, and
        otherwise as `datum` under `[wind]` says.

        Args:
            x: Eastings in metres, in the case's CRS.
            y: Northings in metres.
            height: Metres above the ground.
            direction: Where the wind comes from, in degrees clockwise from north.
            speed: In m/s. With 1, the result's speed is the speed-up.
            stability: The name of a class of stability, by default the first.
        """
        return self._field.classes[self._climate.class_number(stability)](
            x, y, height, direction, speed
        )

    def ground(self, x: ArrayLike, y: ArrayLike) -> Array:
        """Return the ground's elevation in metres, at `x` and `y` in metres."""
        return self._field.terrain.ground(x, y)
