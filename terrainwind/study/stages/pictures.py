"""The pictures stage: gives the views a site, with a flow for whichever direction they turn to."""

from collections.abc import Sequence

import numpy as np

from terrainwind._workers import Workers
from terrainwind.case.values import EnergyPlan, PicturePlan
from terrainwind.energy.disc_farm import DiscSolver
from terrainwind.flow.field import BackgroundField
from terrainwind.siting.sited_farm import SitedFarm
from terrainwind.study.stages.energy import assess
from terrainwind.study.stages.flow import Flows
from terrainwind.turbine.types import Layout
from terrainwind.view.site import SiteView, picture_corners


def caveat(is_converged: bool, made_up: Sequence[str], is_quick: bool) -> str:
    """What every picture must say."""
    unconverged = ["UNCONVERGED: this flow did not converge."] * (not is_converged)
    marks = [f"MADE-UP INPUT: {', '.join(made_up)}."] * bool(made_up)
    return " ".join(unconverged + marks + ["FIRST LOOK: not for final figures."] * is_quick)


class SiteByDirection:
    """Call it with a direction. It solves that one first, if the field does not serve it."""

    def __init__(
        self,
        picture_plan: PicturePlan,
        flows: Flows,
        layout: Layout,
        energy: EnergyPlan | None,
        workers: Workers,
        disc_solver: DiscSolver | None = None,
        sited: SitedFarm | None = None,
    ) -> None:
        """The layout includes the built turbines. Only an empty one needs no `energy`."""
        self._plan, self._flows, self._layout = picture_plan, flows, layout
        self._energy, self._workers, self._disc_solver = energy, workers, disc_solver
        self._sited = sited
        self._further: list[float] = []
        self._site = self._site_with(flows.field())

    def __call__(self, direction: float | None = None) -> SiteView:
        if direction is not None and len(self._site.field.unsolved(np.array([direction]))):
            self._site = self._site_with(self._flows.field([*self._further, direction]))
            self._further.append(direction)
        return self._site

    def _site_with(self, field: BackgroundField) -> SiteView:
        picture_plan, layout, energy = self._plan, self._layout, self._energy
        diameters = np.array(
            [energy.types[kind].diameter for kind in layout.kind] if energy else []
        )
        diameter = diameters.max(initial=0)
        corners = picture_corners(
            picture_plan.site.outline(picture_plan.focus, layout.xy), diameter
        )
        if bounds := picture_plan.flow_bounds:
            corners = np.clip(corners, [bounds.west, bounds.south], [bounds.east, bounds.north])
        trusted = all(record.is_trusted for record in self._flows.records.values())
        return SiteView(
            picture_plan.name,
            field.extrapolated(),
            picture_plan.climate,
            picture_plan.region,
            corners,
            layout,
            diameters,
            assess(field, energy, self._workers, corners, disc_solver=self._disc_solver)
            if energy
            else None,
            caveat(trusted, picture_plan.made_up, picture_plan.is_quick),
            picture_plan.stations,
            self._sited,
        )
