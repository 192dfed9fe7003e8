"""The datasets of a scene, each worked out when it is first asked for and kept until it changes."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np
import pyvista as pv

from terrainwind.view.options import SceneOptions
from terrainwind.view.scene import datasets
from terrainwind.view.site import FlowCase, SiteView

GENTLE_RELIEF = 1 / 15
"""A share of the picture's size. Ground with less relief is shown twice as high."""
Value = TypeVar("Value")


class SceneLayers:
    """A scene's options and datasets.

    `site_for` gives the site with a flow that serves a direction, solving it if need be.
    """

    def __init__(self, site_for: Callable[[float | None], SiteView], options: SceneOptions) -> None:
        self._site_for = site_for
        self._cache: dict[str, tuple[tuple[object, ...], Any]] = {}
        self._choose(options)

    def change(self, **choices: Any) -> None:
        """Change some `SceneOptions`. If they are refused or their flow fails, nothing changes."""
        self._choose(replace(self.options, **choices))

    def _choose(self, options: SceneOptions) -> None:
        site = self._site_for(options.direction)
        direction = (
            site.climate.prevailing.direction if options.direction is None else options.direction
        )
        speed = options.speed or site.climate.mean_speed_from(direction)
        stability = site.climate.class_number(options.stability)
        site.field.blend(direction, stability)  # which refuses a direction that it cannot serve
        flow_case = self._cached("wind", FlowCase, site, direction, speed, stability)
        if site.has_discs:
            _ = flow_case.farm  # which may fail too
        self.options, self.site, self.flow_case = options, site, flow_case
        self.height = options.height or site.hub_height
        gentle = 1 < site.relief < GENTLE_RELIEF * site.extent.max()
        self.exaggeration = options.exaggeration or (2.0 if gentle else 1.0)

    def dataset(self, layer: str) -> pv.DataSet:
        """Return a layer. It is the same object until something that it depends on changes."""
        site, flow_case, quantity = self.site, self.flow_case, self.options.quantity
        offset, angle = self.options.slice_offset, self.options.slice_angle
        has_no_wakes = layer in ("wakes", "particles") and site.assessment is None
        if has_no_wakes or (layer == "turbines" and not site.layout.size):
            return self._cached("nothing", pv.PolyData)
        recipes: dict[str, tuple[Callable[..., pv.DataSet], *tuple[object, ...]]] = {
            "terrain": (datasets.terrain, site),
            "drape": (self._drape, flow_case, quantity, self.height),
            "surface": (datasets.surface, flow_case, quantity, self.height),
            "slice": (datasets.vertical_slice, flow_case, quantity, offset, angle),
            "streamlines": (_streamlines, flow_case, self.height),
            "wakes": (datasets.wakes, flow_case),
            "particles": (datasets.particles, flow_case),
            "turbines": (datasets.turbines, flow_case),
            "boundary": (_boundary, site),
            **{name: (datasets.siting_layer, site, name) for name in datasets.SITING_LAYERS},
            "mesh": (datasets.mesh_lines, site, flow_case.mesh),
        }
        return self._cached(layer, *recipes[layer])

    def _cached(self, name: str, make: Callable[..., Value], *arguments: object) -> Value:
        """Return `make(*arguments)`, which is only called again for other arguments."""
        if name not in self._cache or self._cache[name][0] != arguments:
            self._cache[name] = arguments, make(*arguments)
        return self._cache[name][1]

    def _drape(self, flow_case: FlowCase, quantity: str, height: float) -> pv.DataSet:
        """Return the surface's colours on the ground, where they hide neither towers nor wakes."""
        drape = self.dataset("surface").copy()
        drape.points = drape.points - np.array([0, 0, height])
        return drape


def _streamlines(flow_case: FlowCase, height: float) -> pv.PolyData:
    return datasets.lines(datasets.streamline_points(flow_case, height))


def _boundary(site: SiteView) -> pv.PolyData:
    return datasets.lines(datasets.boundary_points(site))
