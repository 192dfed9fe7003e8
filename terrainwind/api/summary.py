"""The `Summary` class: a layout's figures as a dictionary, as attributes and as tables."""

from __future__ import annotations

import base64
import html
from typing import TYPE_CHECKING, Any, cast

from terrainwind.formats import _pandas as pd
from terrainwind.formats.stored import summary as stored

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_HEADLINES = {
    "gross_aep_mwh": "Gross AEP: {:,.0f} MWh",
    "wake_loss": "Wake loss: {:.2%}",
    "p50_mwh": "P50: {:,.0f} MWh",
    "p90_mwh": "P90: {:,.0f} MWh",
    "lcoe": "LCOE: {:,.2f} per MWh",
}
_LISTS_OF_TEXTS = "made_up", "warnings", "violations"


class Figures(dict[str, Any]):
    """A dictionary whose keys are attributes too, which give rows as a pandas table."""

    def __getattr__(self, name: str) -> Any:
        if name not in self:
            raise AttributeError(f"There is no figure {name!r}.")
        value = self[name]
        if (
            isinstance(value, list)
            and name not in _LISTS_OF_TEXTS
            and all(isinstance(each, dict) for each in value)
        ):
            return pd.DataFrame(value)
        return Figures(value) if isinstance(value, dict) else value

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *self]


class Summary(Figures):
    """The figures of a layout, with the keys of `summary.json`.

    `summary["turbines"]` is the list as it is stored, and `summary.turbines` a pandas table. So
    are `sectors`, `losses` and the other lists of rows. A notebook shows its main figures and map.
    """

    def plot(self, axes: Axes | None = None) -> Axes:
        """Draw a map of the turbines, coloured by their energy, by default in a new figure."""
        from terrainwind.view.plots.farm import draw_farm  # noqa: PLC0415

        if axes is None:
            from matplotlib import pyplot as plt  # noqa: PLC0415

            axes = plt.subplots(layout="constrained")[1]
        draw_farm(axes, cast(stored.Summary, self))
        return axes

    def _repr_html_(self) -> str:
        from terrainwind.view.plots.charts import png, subplots  # noqa: PLC0415

        figure, axes = subplots((6, 5))
        self.plot(axes)
        lines = [
            form.format(self[key]) for key, form in _HEADLINES.items() if self.get(key) is not None
        ]
        lines += [f"Warning: {each}" for each in self["warnings"]]
        items = "".join(f"<li>{html.escape(each)}</li>" for each in lines)
        picture = base64.b64encode(png(figure)).decode()
        return f'<ul>{items}</ul><img width="540" alt="A map of the turbines" src="data:image/png;base64,{picture}">'
