"""The roads and the cables of a case, and the land that they may cross."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from terrainwind._arrays import Array
from terrainwind.case.input_log import InputLog
from terrainwind.case.schema.section import values_for
from terrainwind.case.source import Source
from terrainwind.case.values import Site
from terrainwind.formats.reading import listed
from terrainwind.formats.shapes.features import single_parts
from terrainwind.formats.shapes.roads import read_roads
from terrainwind.optimize.constraints import Exclusion
from terrainwind.siting.balance_of_plant.plans import (
    MOST_NODES,
    USUAL_CABLES,
    USUAL_CELL,
    USUAL_NODES,
    CablePlan,
    CableRules,
    CableType,
    Land,
    RoadPlan,
    RoadRules,
)
from terrainwind.terrain.raster import Bounds
from terrainwind.terrain.receptors import Receptors
from terrainwind.terrain.surface import Terrain
from terrainwind.turbine.types import TurbineType

FARTHEST = 20_000.0
"""Metres from the site."""
LEAST_DROP = 1.0
"""Volts per km at a cable's full current. Real ones have 20 or more."""


class BalanceOfPlantReader:
    def __init__(
        self,
        source: Source,
        site: Site,
        terrain: Terrain,
        exclusions: Sequence[Exclusion],
        receptors: Receptors | None,
    ) -> None:
        self._source, self._site = source, site
        elevation = terrain.elevation
        self._mapped = None if elevation.is_uniform else shapely.box(*elevation.bounds)
        shapes = (single_parts(zone.shape) for zone in exclusions if not zone.is_crossable)
        self._barriers = shapely.union_all([part for each in shapes for part in each if part.area])
        self._homes = shapely.points(receptors.x, receptors.y) if receptors else np.empty(0, object)

    def roads(self, log: InputLog) -> RoadPlan | None:
        if (keys := self._source.keys.roads) is None:
            return None
        entries = np.reshape(keys.entry or [], (-1, 2))
        for point in entries:
            self._require_open(point, "roads", "entry")
        access: BaseGeometry = shapely.MultiPoint(entries)
        if keys.file:
            path = self._source.file("roads", "file", keys.file, part=True)
            existing, reading = read_roads(path, self._site.crs)
            near = self._on_map(existing).intersection(self._site.boundary.buffer(FARTHEST))
            if near.is_empty:
                complaint = f"{keys.file} has no road on the terrain within {FARTHEST / 1000:g} km of the site. Use the coordinates of [site]: {self._site.whereabouts}."
                raise self._source.error("roads", "file", complaint)
            line = shapely.shortest_line(near, self._site.boundary)
            reading.facts["Nearest"] = (
                f"{line.length:,.0f} m from the site" if line.length else "on the site"
            )
            log.add("roads", path, reading)
            entries, access = (
                np.vstack([entries, line.coords[0]]),
                shapely.union_all([access, near]),
            )
        land = self._land(entries, keys.margin, keys.cell_size)
        access = access.intersection(shapely.box(*land.bounds).buffer(land.cell))
        # A road that turbines keep their distance from is no barrier to itself.
        roadways = shapely.union_all([part for part in single_parts(access) if part.area])
        land = land._replace(barriers=land.barriers.difference(roadways))
        return RoadPlan(access, land, RoadRules(**values_for(RoadRules, keys)))

    def cables(self, types: Sequence[TurbineType], log: InputLog) -> CablePlan | None:
        if (keys := self._source.keys.cables) is None:
            return None
        own = [
            CableType(
                each.name or f"{each.current:g} A",
                each.current,
                each.resistance,
                each.cost_per_metre,
            )
            for each in keys.types or ()
        ]
        if odd := [each.name for each in own if 0 < each.current * each.resistance < LEAST_DROP]:
            log.warn(
                f"These cables have too little resistance for their current: {listed(odd)}. Give it in ohm per km."
            )
        rules = CableRules(
            keys.voltage, keys.power_factor, keys.laying_per_metre, own or USUAL_CABLES
        )
        if (rating := max(kind.curve.rated_power for kind in types)) > rules.capacities.max():
            complaint = f"the largest cable carries {rules.capacities.max():,.0f} kW, and one turbine gives {rating:,.0f}. Give the voltage in kV, and currents in A."
            raise self._source.error("cables", "types" if own else "voltage", complaint)
        x, y = point = np.array(keys.substation, float)
        self._require_open(point, "cables", "substation")
        return CablePlan((x, y), self._land(point[None], keys.margin), rules)

    def _on_map(self, shape: BaseGeometry) -> BaseGeometry:
        return shape.intersection(self._mapped) if self._mapped else shape

    def _require_open(self, place: Array, section: str, key: str) -> None:
        point, named = shapely.Point(place), f"x = {place[0]:.0f}, y = {place[1]:.0f}"
        unit = ", and not degrees" * self._site.may_be_degrees(place)
        if point.distance(self._site.boundary) > FARTHEST or self._on_map(point).is_empty:
            complaint = f"{named} is off the terrain, or over {FARTHEST / 1000:g} km from the site. Use the coordinates of [site]{unit}: {self._site.whereabouts}."
            raise self._source.error(section, key, complaint)
        if self._barriers.contains(point):
            complaint = (
                f"{named} is in an exclusion. Move it, or give that exclusion crossable = true."
            )
            raise self._source.error(section, key, complaint)

    def _land(self, points: Array, margin: float, cell: float | None = None) -> Land:
        corners = self._site.outline(points)
        room = max(margin, 2 * (cell or USUAL_CELL))
        area = self._on_map(shapely.box(*corners.min(axis=0) - room, *corners.max(axis=0) + room))
        if cell and area.area / cell**2 > MOST_NODES:
            least = math.ceil(math.sqrt(area.area / MOST_NODES))
            complaint = f"it gives {area.area / cell**2:,.0f} nodes, and {MOST_NODES:,} is the limit. Set {least} or more."
            raise self._source.error("roads", "cell_size", complaint)
        cell = cell or max(USUAL_CELL, math.sqrt(area.area / USUAL_NODES))
        barriers = self._barriers.union(self._around_homes(points, cell))
        return Land(Bounds(*area.bounds), float(cell), barriers.intersection(area.buffer(cell)))

    def _around_homes(self, starts: Array, cell: float) -> BaseGeometry:
        """An entry or a substation beside a home keeps a way out."""
        keys = self._source.keys.receptors
        room = shapely.distance(self._homes, shapely.multipoints(starts)) - 2 * cell
        radius = np.minimum(keys.road_setback if keys else 0.0, room)
        # A buffer's chords cut inside its arcs.
        return shapely.union_all(shapely.buffer(self._homes, 1.02 * radius, quad_segs=4))
