"""The datasets of a scene, each worked out when it is first asked for and kept until it changes."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
import pyvista as pv

from terrainwind.view import datasets
from terrainwind.view.options import Options
from terrainwind.view.site import Site
from terrainwind.view.snapshot import Snapshot
from terrainwind.view.turbines import turbines

TELLING_RELIEF = 0.1
"""Of the picture's size. Gentler ground is stretched towards it, by a factor of two at most."""


class Content:
    def __init__(self, site_for: Callable[[float | None], Site], options: Options) -> None:
        """`site_for` gives the site with a flow that serves a direction, solving it if need be."""
        self._site_for = site_for
        self._kept: dict[str, tuple[tuple[Any, ...], Any]] = {}
        self._choose(options)

    def change(self, **choices: Any) -> None:
        """If the choices are refused, or their flow fails, the content stays as it was."""
        self._choose(replace(self.options, **choices))

    def _choose(self, options: Options) -> None:
        site = self._site_for(options.direction)
        direction = site.climate.prevailing[0] if options.direction is None else options.direction
        speed = options.speed or site.climate.mean_speed_from(direction)
        site.field.blend(direction)
        self.options, self.site = options, site
        self.shot: Snapshot = self._keep("wind", Snapshot, site, direction, speed)
        self.height = options.height or site.hub_height
        gentle = 1 < site.relief < TELLING_RELIEF * site.extent.max() / 1.5
        self.exaggeration = options.exaggeration or (2.0 if gentle else 1.0)

    def dataset(self, layer: str) -> Any:
        """The very same object for as long as nothing that it depends on has changed."""
        site, shot, options = self.site, self.shot, self.options
        if layer in ("wakes", "particles", "turbines") and not site.layout.size:
            return self._keep("nothing", pv.PolyData)
        recipes: dict[str, tuple[Any, ...]] = {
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
            "mesh": (datasets.mesh_lines, site, shot.mesh),
        }
        return self._keep(layer, *recipes[layer])

    def _keep(self, name: str, make: Callable[..., Any], *arguments: Any) -> Any:
        if name not in self._kept or self._kept[name][0] != arguments:
            self._kept[name] = arguments, make(*arguments)
        return self._kept[name][1]

    def _drape(self, shot: Snapshot, quantity: str, height: float) -> Any:
        """The surface's colours on the ground, where they hide neither towers nor wakes."""
        drape = self.dataset("surface").copy()
        drape.points = drape.points - np.array([0, 0, height])
        return drape


def _streamlines(shot: Snapshot, height: float) -> Any:
    return datasets.lines(datasets.streamline_points(shot, height))


def _boundary(site: Site) -> Any:
    return datasets.lines(datasets.boundary_points(site))
