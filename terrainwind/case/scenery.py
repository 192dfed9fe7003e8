"""Gives pictures a case's site, with a flow for whichever direction they turn to."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from terrainwind.case.ground import outline
from terrainwind.case.inputs import Inputs
from terrainwind.flow.field import BackgroundField
from terrainwind.optimize.constraints import allowed_region
from terrainwind.turbine.types import Layout
from terrainwind.view.site import Site, picture_corners

if TYPE_CHECKING:
    from terrainwind.case.study import Study


class Scenery:
    def __init__(self, inputs: Inputs, study: Study, layout: Layout) -> None:
        """The layout includes the built turbines."""
        self._inputs, self._study, self._layout = inputs, study, layout
        self._further: list[float] = []
        self._site = self._site_with(study.field)

    def site_for(self, direction: float | None = None) -> Site:
        if direction is not None and len(self._site.field.unsolved(np.array([direction]))):
            self._site = self._site_with(self._study.flow.field([*self._further, direction]))
            self._further.append(direction)
        return self._site

    def _site_with(self, field: BackgroundField) -> Site:
        inputs, layout = self._inputs, self._layout
        diameter = max((inputs.types[kind].diameter for kind in set(layout.kind)), default=0)
        shown = outline(inputs.boundary, inputs.focus, np.column_stack(layout[:2]))
        corners = picture_corners(shown, diameter)
        if inputs.imported:
            x, y = inputs.imported.grid.x, inputs.imported.grid.y
            corners = np.clip(corners, [x[0], y[0]], [x[-1], y[-1]])
        trusted = all(record.is_trusted for record in self._study.flow.records.values())
        return Site(
            inputs.name,
            field.continued(),
            inputs.inflow,
            inputs.climate,
            allowed_region(inputs.boundary, inputs.exclusions),
            corners,
            layout,
            self._study.assessment(field, corners) if layout.size else None,
            "" if trusted else "UNCONVERGED: this flow did not converge.",
        )
