"""A mesh that resolves a farm's rotors and wakes in one wind."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from terrainwind._arrays import Array
from terrainwind.flow.atmosphere import KAPPA
from terrainwind.flow.field import STREAMWISE_PER_FRICTION
from terrainwind.flow.inflow import Inflow
from terrainwind.flow.mesh import CellCounts, Mesh, WindFrame
from terrainwind.flow.meshing import MeshSettings, build_mesh, grid_lines, usual_first_cell
from terrainwind.flow.sizing import MeshResolution, choose_sizes
from terrainwind.terrain.forest import MIN_TREE_HEIGHT
from terrainwind.terrain.raster import Raster
from terrainwind.terrain.surface import Terrain
from terrainwind.turbine.types import Rotors

# In rotor diameters: how far the even cells reach beyond the hubs.
BEFORE, BEHIND, BESIDE, ABOVE = 2.0, 8.0, 1.5, 1.0
LAYER_GROWTH = 1.25
OUTER_GROWTH = 0.2
"""What each cell gains on the one before. It is gentle, as the wakes run on through them."""
OPEN_ROTORS, OPEN_FARMS = 25.0, 3.0
"""Over flat ground the walls are so many diameters and farm widths away, and squeeze nothing."""
DEEPEST = 5000.0
TREE_FETCH = 10.0
"""Diameters across the ground whose trees make the turbulence at a rotor."""


def roughness_for(intensity: float, height: float) -> float:
    """Return the z0 whose log profile has that turbulence intensity, at a height in metres."""
    return height * math.exp(-KAPPA * STREAMWISE_PER_FRICTION / intensity)


@dataclass(frozen=True, eq=False)
class DiscDomain:
    """The terrain, the inflow and the resolution that meshes for actuator discs are built from."""

    terrain: Terrain
    inflow: Inflow
    cells_per_diameter: float
    mesh_resolution: MeshResolution  # of the cells around the farm
    own: Mapping[str, Any]
    """The case's own `MeshSettings`, but for the cells. They hold where the ground is not flat."""
    behind: float = BEHIND

    def cell(self, rotors: Rotors) -> float:
        return float(rotors.diameter.min() / self.cells_per_diameter)

    def mesh(self, rotors: Rotors, heading: float) -> Mesh:
        """Build the mesh for an inflow from `heading`, against grid north."""
        outline, settings = self._outline_and_settings(rotors, heading)
        mesh = build_mesh(self.terrain, outline, heading, settings)
        along, across = mesh.frame.from_map(rotors.x, rotors.y)
        under = np.searchsorted(mesh.along, along), np.searchsorted(mesh.across, across)
        first = mesh.sigma[1] * mesh.vertex_depth[0].mean()
        return replace(mesh, sigma=self._layers(rotors, first, mesh.vertex_depth[under]))

    def lone_rotor(self, rotors: Rotors, hub_height: float, cell: float) -> tuple[Mesh, Rotors]:
        """Return a mesh and one such rotor, on flat ground with their mean roughness and trees."""
        terrain, (x, y, _, diameter) = self.terrain, rotors
        ground = Terrain.flat(float(np.exp(np.log(terrain.roughness(x, y)).mean())))
        if forest := terrain.forest:
            trees = float(forest.heights.averaged(x, y, TREE_FETCH * diameter).mean())
            if trees >= MIN_TREE_HEIGHT:
                ground = replace(ground, forest=replace(forest, heights=Raster.constant(trees)))
        rotor = Rotors(*np.array([[0, 0, hub_height, diameter[0]]]).T)
        flat = replace(self, terrain=ground, cells_per_diameter=diameter[0] / cell, behind=BEFORE)
        return flat.mesh(rotor, 270), rotor

    def shape(self, rotors: Rotors, heading: float) -> CellCounts:
        """Estimate the shape of that mesh without building it."""
        outline, settings = self._outline_and_settings(rotors, heading)
        cells = settings.cells
        assert not isinstance(cells, CellCounts)
        _, along, across = grid_lines(outline, heading, cells, settings.margin)
        depth = np.array([settings.height or cells.depth])
        layers = self._layers(rotors, usual_first_cell(cells.site), depth)
        return CellCounts(len(along) - 1, len(across) - 1, len(layers) - 1)

    def _outline_and_settings(self, rotors: Rotors, heading: float) -> tuple[Array, MeshSettings]:
        frame, diameter = WindFrame(0, 0, heading), float(rotors.diameter.max())
        along, across = frame.from_map(rotors.x, rotors.y)
        corners = np.meshgrid(
            [along.min() - BEFORE * diameter, along.max() + self.behind * diameter],
            [across.min() - BESIDE * diameter, across.max() + BESIDE * diameter],
        )
        outline = np.column_stack(frame.to_map(*map(np.ravel, corners)))
        cell, is_layer = self.cell(rotors), bool(self.inflow.layer)
        sizes = choose_sizes(
            self.terrain,
            outline,
            diameter,
            self.mesh_resolution,
            cell,
            is_layer,
            self.own.get("inversion", True),
        )._replace(growth=OUTER_GROWTH)
        if not self.terrain.is_uniform:
            return outline, MeshSettings(sizes, **self.own)
        room = OPEN_ROTORS * diameter + OPEN_FARMS * math.hypot(np.ptp(along), np.ptp(across))
        depth = max(min(room, DEEPEST), 5 * float((rotors.hub_height + rotors.diameter).max()))
        sizes = sizes._replace(core=room / 5, surround=room, fetch=room, depth=depth)
        return outline, MeshSettings(sizes, height=depth)

    def _layers(self, rotors: Rotors, first: float, depths: Array) -> Array:
        """Return layer edges as shares of the depth: stretched, but even across the rotors."""
        deepest, cell = depths.max(), self.cell(rotors)
        top = (rotors.hub_height + ABOVE * rotors.diameter).max() * deepest / depths.min()
        edges, thickness = [0.0], min(first, cell)
        while edges[-1] + 1.5 * thickness < deepest:
            edges.append(edges[-1] + thickness)
            thickness = min(thickness * LAYER_GROWTH, cell if edges[-1] < top else np.inf)
        return np.array([*edges, deepest]) / deepest
