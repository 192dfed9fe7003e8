"""The suitability, roads, cables and prices of a case, from its keys and files."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from terrainwind._arrays import Array
from terrainwind.case.ground.load import Ground
from terrainwind.case.receptors import location_of, require_assessable
from terrainwind.case.restrictions import Restrictions
from terrainwind.case.schema.section import values_for
from terrainwind.case.source import Source
from terrainwind.energy.curtailment import OperationPlan
from terrainwind.formats.reading import listed
from terrainwind.formats.shapes.features import single_parts
from terrainwind.formats.shapes.geometries import read_roads
from terrainwind.siting.finance import Finance, charge_rate, ratings
from terrainwind.siting.plan import (
    DEFAULT_CABLES,
    DEFAULT_CELL,
    DEFAULT_NODES,
    MAX_NODES,
    CablePlan,
    CableRules,
    CableType,
    Criteria,
    FlickerSettings,
    NoiseSettings,
    RoadPlan,
    RoadRules,
    RoutingArea,
    Setting,
    SitingPlan,
    VisibilitySettings,
)
from terrainwind.terrain.raster import Bounds
from terrainwind.terrain.receptors import Receptors
from terrainwind.turbine.types import Layout, TurbineType, on_offer
from terrainwind.wind.air import Air
from terrainwind.wind.campaign import Campaign

MAX_DISTANCE = 20_000.0
"""Metres from the site."""
MIN_DROP = 1.0
"""Volts per km at a cable's full current. Real ones have 20 or more."""


class BalanceOfPlantReader:
    def __init__(self, source: Source, ground: Ground, restrictions: Restrictions) -> None:
        self._source, self._site = source, ground.site
        elevation, receptors = ground.terrain.elevation, restrictions.receptors
        self._mapped = None if elevation.is_uniform else shapely.box(*elevation.bounds)
        shapes = (
            single_parts(zone.shape) for zone in restrictions.exclusions if not zone.is_crossable
        )
        self._barriers = shapely.union_all([part for each in shapes for part in each if part.area])
        self._homes = shapely.points(receptors.x, receptors.y) if receptors else np.empty(0, object)

    def roads(self) -> RoadPlan | None:
        if (keys := self._source.keys.roads) is None:
            return None
        entries = np.reshape(keys.entry or [], (-1, 2))
        for point in entries:
            self._require_open(point, "roads", "entry")
        access: BaseGeometry = shapely.MultiPoint(entries)
        if keys.file:
            path = self._source.file("roads", "file", keys.file, part=True)
            existing, reading = read_roads(path, self._site.crs)
            near = self._on_map(existing).intersection(self._site.boundary.buffer(MAX_DISTANCE))
            if near.is_empty:
                complaint = f"{keys.file} has no road on the terrain within {MAX_DISTANCE / 1000:g} km of the site. Use the coordinates of [site]: {self._site.whereabouts}."
                raise self._source.error("roads", "file", complaint)
            line = shapely.shortest_line(near, self._site.boundary)
            reading.facts["Nearest"] = (
                f"{line.length:,.0f} m from the site" if line.length else "on the site"
            )
            self._source.log.add("roads", path, reading)
            entries = np.vstack([entries, line.coords[0]])
            access = shapely.union_all([access, near])
        land = self._land(entries, keys.margin, keys.cell_size)
        access = access.intersection(shapely.box(*land.bounds).buffer(land.cell))
        # A road that turbines keep their distance from is no barrier to itself.
        roadways = shapely.union_all([part for part in single_parts(access) if part.area])
        land = land._replace(barriers=land.barriers.difference(roadways))
        return RoadPlan(access, land, RoadRules(**values_for(RoadRules, keys)))

    def cables(self, types: Sequence[TurbineType]) -> CablePlan | None:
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
        if odd := [each.name for each in own if 0 < each.current * each.resistance < MIN_DROP]:
            self._source.warn(
                f"These cables have too little resistance for their current: {listed(odd)}. Give it in ohm per km."
            )
        rules = CableRules(
            keys.voltage, keys.power_factor, keys.laying_per_metre, own or DEFAULT_CABLES
        )
        if (
            rating := max(kind.curve.rated_power for kind in on_offer(types))
        ) > rules.capacities.max():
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
        if point.distance(self._site.boundary) > MAX_DISTANCE or self._on_map(point).is_empty:
            complaint = f"{named} is off the terrain, or over {MAX_DISTANCE / 1000:g} km from the site. Use the coordinates of [site]{unit}: {self._site.whereabouts}."
            raise self._source.error(section, key, complaint)
        if self._barriers.contains(point):
            complaint = (
                f"{named} is in an exclusion. Move it, or give that exclusion crossable = true."
            )
            raise self._source.error(section, key, complaint)

    def _land(self, points: Array, margin: float, cell: float | None = None) -> RoutingArea:
        corners = self._site.outline(points)
        room = max(margin, 2 * (cell or DEFAULT_CELL))
        area = self._on_map(shapely.box(*corners.min(axis=0) - room, *corners.max(axis=0) + room))
        if cell and area.area / cell**2 > MAX_NODES:
            least = math.ceil(math.sqrt(area.area / MAX_NODES))
            complaint = f"it gives {area.area / cell**2:,.0f} nodes, and {MAX_NODES:,} is the limit. Set {least} or more."
            raise self._source.error("roads", "cell_size", complaint)
        cell = cell or max(DEFAULT_CELL, math.sqrt(area.area / DEFAULT_NODES))
        barriers = self._barriers.union(self._around_homes(points, cell))
        return RoutingArea(
            Bounds(*area.bounds), float(cell), barriers.intersection(area.buffer(cell))
        )

    def _around_homes(self, starts: Array, cell: float) -> BaseGeometry:
        """An entry or a substation beside a home keeps a way out."""
        keys = self._source.keys.receptors
        room = shapely.distance(self._homes, shapely.multipoints(starts)) - 2 * cell
        radius = np.minimum(keys.road_setback if keys else 0.0, room)
        # A buffer's chords cut inside its arcs.
        return shapely.union_all(shapely.buffer(self._homes, 1.02 * radius, quad_segs=4))


_PRICES = {
    "costs": (
        "turbine",
        "tower",
        "foundation",
        "erection",
        "other",
        "civil",
        "electrical",
        "running",
    ),
    "roads": ("cost_per_metre",),
    "cables": ("laying_per_metre", "types"),
}
PLAUSIBLE = (0.1, 10.0)
"""Times the other capital costs, for a turbine with its tower."""


def unused_costs(source: Source) -> set[str]:
    """Return the keys of [costs] that other keys take the place of."""
    keys = source.keys
    replaced = {
        "civil": keys.roads,
        "electrical": keys.cables,
        "charge_rate": keys.costs.discount_rate is not None,
        **dict.fromkeys(("turbine", "tower", "tower_exponent"), keys.costs.base_cost_unit),
    }
    return {name for name, by in replaced.items() if by}


def load_finance(source: Source, types: Sequence[TurbineType]) -> Finance:
    keys, search = source.keys.costs, source.keys.optimize
    values = values_for(Finance, keys)
    values["years"] = keys.years or Finance.years
    if keys.discount_rate is not None and keys.years:
        values["charge_rate"] = charge_rate(keys.discount_rate, keys.years)
    finance = Finance(**values)
    if keys.price and keys.price * 8.76 < finance.running:
        complaint = "even at full power all year, it would not pay the running costs. Give the price for a MWh."
        raise source.error("costs", "price", complaint)
    if keys.base_cost_unit:
        if not all(kind.base_cost for kind in on_offer(types)):
            raise source.error(
                "costs", "base_cost_unit", "it needs base_cost for every type on offer. Add that."
            )
    elif search and search.objective == "lcoe" and any(kind.base_cost for kind in types):
        source.warn(
            "The LCOE takes its prices from [costs], and not from base_cost, whose unit it does not know. To use that, set base_cost_unit under [costs], such as 1000 for thousands."
        )
    if keys.base_cost_unit or "turbine" in keys.model_fields_set:
        _warn_of_odd_unit(finance, on_offer(types), source)
    if keys.currency != Finance.currency and (left := _left_in_dollars(source)):
        source.warn(
            f"The currency is {keys.currency}, but these prices are the defaults, in dollars, and are not converted: {', '.join(left)}. Give your own."
        )
    return finance


def _left_in_dollars(source: Source) -> list[str]:
    unused = unused_costs(source)
    return [
        f"{table}.{name}"
        for table, names in _PRICES.items()
        if (keys := getattr(source.keys, table))
        for name in names
        if name not in keys.model_fields_set and name not in unused
    ]


def _warn_of_odd_unit(finance: Finance, types: Sequence[TurbineType], source: Source) -> None:
    one = Layout.of(0, 0, types[0].hub_heights[0])
    parts = {name: float(each[0]) for name, each in finance.of_turbines(one, types).items()}
    own = parts.pop("turbines") + parts.pop("towers")
    if (rest := sum(parts.values())) and not PLAUSIBLE[0] <= own / rest <= PLAUSIBLE[1]:
        kw, key = ratings(one, types)[0], "base_cost_unit" if finance.base_cost_unit else "turbine"
        source.warn(
            f"With {key} under [costs], a turbine costs {own / kw:,.4g} {finance.currency} per kW, beside {rest / kw:,.4g} for its foundation, erection and the rest. Check that unit."
        )


def load_siting(
    source: Source,
    ground: Ground,
    restrictions: Restrictions,
    types: Sequence[TurbineType],
    campaign: Campaign,
    air: Air | None,
    operation: OperationPlan,
) -> SitingPlan:
    keys, held, receptors = source.keys, restrictions.settings, restrictions.receptors
    reader = BalanceOfPlantReader(source, ground, restrictions)
    unclassed = [n for n, kind in enumerate(types) if kind.is_on_offer and not kind.design_class]
    has_class, search = any(kind.design_class for kind in types), keys.optimize
    if search and search.suitability and "suitability" in search.model_fields_set and unclassed:
        complaint = 'suitability = true needs it for every type on offer. Add it, such as "IIA".'
        raise source.error("turbine", "iec_class", complaint, unclassed[0])
    location = location_of(source, ground.site) if receptors else None
    height = receptors.wind_height if receptors else None
    if receptors:
        require_assessable(source, receptors, types, location)
    return SitingPlan(
        Criteria(**values_for(Criteria, keys.suitability)),
        bool(search and search.suitability and has_class),
        campaign,
        air or (Air() if keys.terrain.file else None),
        receptors,
        replace(NoiseSettings(**values_for(NoiseSettings, keys.receptors)), wind_height=height),
        FlickerSettings(**values_for(FlickerSettings, keys.receptors)),
        location,
        reader.roads(),
        reader.cables(types),
        load_finance(source, types),
        [
            *held,
            *_settings(source, has_class, receptors),
            *_clock_settings(source, operation, campaign),
        ],
        VisibilitySettings(**values_for(VisibilitySettings, keys.visibility))
        if keys.visibility
        else None,
        operation,
    )


def _clock_settings(source: Source, plan: OperationPlan, campaign: Campaign) -> list[Setting]:
    given, series = source.keys.operation.model_fields_set, campaign.datum.series
    values: dict[str, object] = {"utc_offset": plan.utc_offset}
    if series and series.is_dated:
        values["series_clock"] = "UTC" if plan.series_in_utc else "local standard time"
    is_used = plan.planned or any(rule.hours or rule.months for rule, _ in plan.given)
    return [Setting("operation", n, x, n not in given) for n, x in values.items() if is_used]


def _settings(source: Source, has_class: bool, receptors: Receptors | None) -> list[Setting]:
    """List the settings of the tables that are in use, but for their files and places."""
    tables = [*["suitability"] * has_class, "receptors", "visibility", "roads", "cables", "costs"]
    skipped = {"file", "setback", "entry", "substation", "types", "currency", *unused_costs(source)}
    if not (source.keys.site and source.keys.site.built):
        skipped.add("cumulative_margin")
    skipped |= {"noise_limits", "background", "wind_height"}
    if (own := source.keys.receptors) and receptors:
        limits, is_stated = receptors.max_noise, "max_noise" in own.model_fields_set
        is_used = {
            "max_noise": is_stated or limits.shape[2] == 1,
            "night": (limits[:, 0] != limits[:, 1]).any(),
            "background_margin": own.background,
        }
        skipped |= {name for name, holds in is_used.items() if not holds}
    return [
        Setting(table, name, value, name not in keys.model_fields_set)
        for table in tables
        if (keys := getattr(source.keys, table))
        for name, value in keys.model_dump(exclude=skipped, exclude_none=True).items()
    ]
