"""The pipeline from a case's inputs to its results."""

from __future__ import annotations

import time
from collections.abc import Mapping
from functools import cached_property, partial
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from terrainwind._arrays import Array
from terrainwind._workers import Workers
from terrainwind.case import results
from terrainwind.case.check import check
from terrainwind.case.flow_stage import FlowStage
from terrainwind.case.footprint import require_memory
from terrainwind.case.ground import outline
from terrainwind.case.inputs import Inputs
from terrainwind.case.search_stage import SearchStage
from terrainwind.case.store import Store
from terrainwind.energy.assessment import Assessment
from terrainwind.errors import InputError
from terrainwind.flow.field import BackgroundField, Wind
from terrainwind.formats.layouts import layout_from_columns
from terrainwind.optimize.audit import violations
from terrainwind.optimize.methods import Outcome
from terrainwind.turbine.types import Layout
from terrainwind.wakes.model import Surroundings
from terrainwind.wakes.settings import WakeSettings
from terrainwind.wind.air import air_density

FARTHEST_WAKE = 50_000.0
FASTEST_WIND = 60.0
NOTABLE_DENSITY_CHANGE = 0.03
MOST_VIOLATIONS_SHOWN = 3


class Study:
    def __init__(self, inputs: Inputs, warnings: list[str], workers: Workers) -> None:
        self._inputs, self._warnings, self._progress = inputs, warnings, inputs.progress
        self._workers, self.store = workers, Store(inputs.source.results, inputs.progress)
        self.flow = FlowStage(inputs, self.store, workers)

    @cached_property
    def field(self) -> BackgroundField:
        return self.flow.field()

    def assessment(self, field: BackgroundField, *points: Array) -> Assessment:
        """For turbines and targets on the site, or at any of the further `points`."""
        inputs, keys = self._inputs, self._inputs.keys
        around = Surroundings(
            field.continued(),
            inputs.types,
            outline(inputs.boundary, np.column_stack(inputs.built[:2]), *points),
            WakeSettings(**keys.wake.model_dump(exclude={"direction_step"})),
            self._workers,
        )
        seed = keys.optimize.seed if keys.optimize else 0
        density = inputs.air.density if keys.wind.air_density else None
        return Assessment(around, inputs.climate, keys.wake.direction_step, density, seed)

    def probe(
        self,
        x: Array,
        y: Array,
        height: Array,
        direction: float | None,
        speed: float | None,
        layout: Any,
    ) -> Wind:
        direction, speed = self._one_wind(direction, speed)
        turbines = None if layout is None else self._layout(layout)
        field = self.flow.field([direction])
        wind = field(x, y, height, direction, speed)
        if turbines is None:
            return wind
        turbines = self._with_built(turbines, field)
        if not self._near_site(x, y).all():
            raise InputError(
                f"A point is over {FARTHEST_WAKE / 1000:g} km from the site. Use the coordinates "
                "of [site]."
            )
        assessment = self.assessment(
            field, np.column_stack([x.ravel(), y.ravel()]), np.column_stack(turbines[:2])
        )
        kept = assessment.in_one_wind(turbines, direction, speed).speed_kept_at(
            x.ravel(), y.ravel(), height.ravel()
        )
        return wind._replace(speed=wind.speed * kept.reshape(x.shape))

    def evaluate(self, layout: Any) -> dict[str, Any]:
        new, rules = self._layout(layout), self._inputs.constraints
        require_memory(self._inputs, self._workers, new.size + rules.built.size)
        whole = self._with_built(new, self.field)
        assessment = self.assessment(self.field, np.column_stack(whole[:2]))
        new = whole.take(slice(0, whole.size - rules.built.size))
        broken = violations(new, rules, assessment.site_conditions(new))
        if broken:
            hidden = len(broken) - MOST_VIOLATIONS_SHOWN
            more = f"; and {hidden} more" if hidden > 0 else ""
            self._progress.warn(
                f"The layout breaks constraints: {'; '.join(broken[:MOST_VIOLATIONS_SHOWN])}{more}."
            )
        return self._summary(assessment, whole, {"violations": broken})

    def layout_to_show(self, given: Any) -> Layout:
        """The user's, or else the stored one if it is still valid. No search is started for it."""
        inputs = self._inputs
        if given is not None:
            return self._with_built(self._layout(given), self.field)
        if inputs.keys.optimize is None:
            return inputs.built
        if outcome := self.search_stage().stored():
            return outcome.layout.joined(inputs.built)
        self._progress.note(
            "No layout is stored for these inputs. To see one, run the case or give --layout."
        )
        return inputs.built

    def search_stage(self) -> SearchStage:
        inputs = self._inputs
        self.require_searchable()
        beyond = [] if inputs.start is None else [np.column_stack(inputs.start[:2])]
        return SearchStage(inputs, self.assessment(self.field, *beyond))

    def require_searchable(self) -> None:
        _ = self._inputs.optimize, check(self._inputs, self._workers)

    def run(self, pictures: bool) -> dict[str, Any]:
        inputs, started = self._inputs, time.perf_counter()
        self.require_searchable()
        with self.store.locked():
            outcome, summary = self._optimize()
            folder = results.folder_for(inputs.source.results, outcome.interrupted)
            draw = partial(self._draw, outcome, summary) if pictures else None
            results.publish(folder, summary, draw)
        self._progress.note(f"Results are in {folder} ({time.perf_counter() - started:.0f} s).")
        return summary

    def _optimize(self) -> tuple[Outcome, dict[str, Any]]:
        inputs, stage = self._inputs, self.search_stage()
        outcome, assessment = stage.outcome(), stage.problem.assessment
        layout = outcome.layout.joined(inputs.built)
        summary = self._summary(assessment, layout, {"optimizer": stage.effort(outcome)})
        if inputs.start is not None:
            before = results.figures(inputs, assessment, inputs.start.joined(inputs.built))
            summary["start"] = results.gain(before, summary)
        return outcome, summary

    def _draw(self, outcome: Outcome, summary: dict[str, Any], folder: Path) -> None:
        inputs = self._inputs
        with self._progress.task("Pictures and report") as advance:
            from terrainwind.case.provenance import provenance
            from terrainwind.case.scenery import Scenery
            from terrainwind.view.content import Content
            from terrainwind.view.options import Options
            from terrainwind.view.pictures import draw_pictures
            from terrainwind.view.report.page import Run

            scenery = Scenery(inputs, self, outcome.layout.joined(inputs.built))
            run = Run(summary, self.flow.records, outcome.history, provenance(inputs.source))
            draw_pictures(
                folder, Content(scenery.site_for, Options()), run, self._progress, advance
            )

    def _summary(
        self, assessment: Assessment, layout: Layout, extras: dict[str, Any]
    ) -> dict[str, Any]:
        self._warn_of_thin_air(layout)
        with self._progress.task("Energy"):
            figures = results.figures(self._inputs, assessment, layout)
        return {**figures, **extras, "flow": self.flow.summary(), "warnings": list(self._warnings)}

    def _layout(self, given: Any) -> Layout:
        if isinstance(given, str | PathLike):
            return self._inputs.layout(Path(given))
        columns: Mapping[str, Any] = given
        return layout_from_columns(columns, self._inputs.types)

    def _with_built(self, layout: Layout, field: BackgroundField) -> Layout:
        whole = self._inputs.without_built(layout).joined(self._inputs.built)
        covered = field.covers(*whole[:3]) & self._near_site(whole.x, whole.y)
        if not covered.all():
            first = int(covered.argmin())
            raise InputError(
                f"Turbine {first + 1} of the layout, at x = {whole.x[first]:.0f}, y = "
                f"{whole.y[first]:.0f}, is outside "
                f"the solved flow. Use the coordinates of [site] in {self._inputs.source.path}: "
                f"{self._inputs.whereabouts}."
            )
        return whole

    def _near_site(self, x: Array, y: Array) -> Array:
        """Flat ground has no edge, but wakes are not followed to another part of the map."""
        return self._inputs.boundary.distance(shapely.points(x, y)) <= FARTHEST_WAKE

    def _one_wind(self, direction: float | None, speed: float | None) -> tuple[float, float]:
        climate = self._inputs.climate
        if direction is not None and not 0 <= direction <= 360:
            raise InputError(f"The direction {direction} is not from 0 to 360 degrees.")
        if speed is not None and not 0 < speed <= FASTEST_WIND:
            raise InputError(f"The speed {speed} is not above 0 and at most {FASTEST_WIND:g} m/s.")
        if direction is None:
            direction, own_speed = climate.prevailing
        else:
            own_speed = climate.mean_speed_from(direction)
        if len(climate.direction) > 1 or climate.weibull:
            self._progress.note(
                f"Probing wind from {direction:g} degrees at {speed or own_speed:.3g} m/s."
            )
        return direction, speed or own_speed

    def _warn_of_thin_air(self, layout: Layout) -> None:
        inputs = self._inputs
        if inputs.keys.wind.air_density is None and inputs.keys.terrain.file:
            usual = float(
                air_density(inputs.terrain.ground(layout.x, layout.y) + layout.hub_height).mean()
            )
            if abs(usual / inputs.types[0].air_density - 1) > NOTABLE_DENSITY_CHANGE:
                self._progress.warn(
                    f"Air at this elevation is about {usual:.2f} kg/m3, but the power curve is "
                    "used as it is. "
                    'Set air_density = "elevation" under [wind].'
                )
