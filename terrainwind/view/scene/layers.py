"""The datasets of a scene, each worked out when it is first asked for and kept until it changes."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple, TypeVar, Unpack, cast

import numpy as np
import pyvista as pv

from terrainwind.view.options import SceneChanges, SceneOptions
from terrainwind.view.scene import datasets
from terrainwind.view.scene.datasets import COLOURS, LAYERS, surrounding_lines, turbines
from terrainwind.view.site import PicturedSite, Snapshot

GENTLE_RELIEF = 1 / 15
"""A share of the picture's size. Ground with less relief is shown twice as high."""
Made = TypeVar("Made")


class _Cached(NamedTuple):
    arguments: tuple[object, ...]
    value: object


class SceneLayers:
    def __init__(
        self, site_for: Callable[[float | None], PicturedSite], options: SceneOptions
    ) -> None:
        """`site_for` gives the site with a flow that serves a direction, solving it if need be."""
        self._site_for = site_for
        self._cache: dict[str, _Cached] = {}
        self._choose(options)

    def change(self, **choices: Unpack[SceneChanges]) -> None:
        """If the choices are refused, or their flow fails, the scene stays as it was."""
        self._choose(replace(self.options, **choices))

    def _choose(self, options: SceneOptions) -> None:
        site = self._site_for(options.direction)
        direction = (
            site.climate.prevailing.direction if options.direction is None else options.direction
        )
        speed = options.speed or site.climate.mean_speed_from(direction)
        stability = site.climate.class_number(options.stability)
        site.field.blend(direction, stability)  # which refuses a direction that it cannot serve
        shot = self._keep("wind", Snapshot, site, direction, speed, stability)
        if site.has_discs:
            _ = shot.farm  # which may fail too
        self.options, self.site, self.shot = options, site, shot
        self.height = options.height or site.hub_height
        gentle = 1 < site.relief < GENTLE_RELIEF * site.extent.max()
        self.exaggeration = options.exaggeration or (2.0 if gentle else 1.0)

    def dataset(self, layer: str) -> pv.DataSet:
        """The very same object for as long as nothing that it depends on has changed."""
        site, shot, options = self.site, self.shot, self.options
        has_no_wakes = layer in ("wakes", "particles") and site.assessment is None
        if has_no_wakes or (layer == "turbines" and not site.layout.size):
            return self._keep("nothing", pv.PolyData)
        recipes: dict[str, tuple[Callable[..., pv.DataSet], *tuple[object, ...]]] = {
            "terrain": (datasets.terrain, site),
            "drape": (self._drape, shot, options.quantity, self.height),
            "surface": (datasets.surface, shot, options.quantity, self.height),
            "slice": (
                datasets.vertical_slice,
                shot,
                options.quantity,
                options.slice_offset,
                options.slice_angle,
            ),
            "streamlines": (_streamlines, shot, self.height),
            "wakes": (datasets.wakes, shot),
            "particles": (datasets.particles, shot),
            "turbines": (turbines, shot),
            "boundary": (_boundary, site),
            **{name: (_surroundings, site, name) for name in LAYERS},
            "mesh": (datasets.mesh_lines, site, shot.mesh),
        }
        return self._keep(layer, *recipes[layer])

    def _keep(self, name: str, make: Callable[..., Made], *arguments: object) -> Made:
        if name not in self._cache or self._cache[name].arguments != arguments:
            self._cache[name] = _Cached(arguments, make(*arguments))
        return cast(Made, self._cache[name].value)

    def _drape(self, shot: Snapshot, quantity: str, height: float) -> pv.DataSet:
        """The surface's colours on the ground, where they hide neither towers nor wakes."""
        drape = self.dataset("surface").copy()
        drape.points = drape.points - np.array([0, 0, height])
        return drape


def _streamlines(shot: Snapshot, height: float) -> pv.PolyData:
    return datasets.lines(datasets.streamline_points(shot, height))


def _surroundings(site: PicturedSite, layer: str) -> pv.PolyData:
    named = {name: surrounding_lines(site, name) for name in LAYERS[layer]}
    lines = datasets.lines([line for each in named.values() for line in each])
    if lines.n_points:
        colours = [pv.Color(COLOURS[name]).int_rgb for name in named]
        counts = [sum(map(len, each)) for each in named.values()]
        lines.point_data["colour"] = np.repeat(np.array(colours, np.uint8), counts, axis=0)
    return lines


def _boundary(site: PicturedSite) -> pv.PolyData:
    return datasets.lines(datasets.boundary_points(site))
