"""The siting of a case, and the further searches that it asks for."""

from __future__ import annotations

from collections.abc import Sequence

from terrainwind.case.input_log import InputLog
from terrainwind.case.schema.section import values_for
from terrainwind.case.siting.balance_of_plant import BalanceOfPlantReader
from terrainwind.case.siting.costs import load_finance, unused_costs
from terrainwind.case.siting.neighbours import locate, require_assessable
from terrainwind.case.source import Source
from terrainwind.case.values import Site, Tradeoffs
from terrainwind.optimize.constraints import Exclusion
from terrainwind.siting.loads.criteria import Criteria
from terrainwind.siting.neighbours.settings import Acoustics, Shading
from terrainwind.siting.plan import Setting, SitingPlan
from terrainwind.terrain.receptors import Receptors
from terrainwind.terrain.surface import Terrain
from terrainwind.turbine.types import TurbineType
from terrainwind.wind.air import Air
from terrainwind.wind.campaign import Campaign


def load_siting(
    source: Source,
    site: Site,
    terrain: Terrain,
    exclusions: Sequence[Exclusion],
    types: Sequence[TurbineType],
    campaign: Campaign,
    air: Air | None,
    receptors: Receptors | None,
    held: Sequence[Setting],
    log: InputLog,
) -> SitingPlan:
    keys, reader = source.keys, BalanceOfPlantReader(source, site, terrain, exclusions, receptors)
    unclassed = [number for number, kind in enumerate(types) if not kind.design_class]
    has_class, search = len(unclassed) < len(types), keys.optimize
    if search and search.suitability and "suitability" in search.model_fields_set and unclassed:
        complaint = 'suitability = true needs it for every type. Add it, such as "IIA".'
        raise source.error("turbine", "iec_class", complaint, unclassed[0])
    globe = locate(source, site) if receptors else None
    if receptors:
        require_assessable(source, receptors, types, globe, log)
    return SitingPlan(
        Criteria(**values_for(Criteria, keys.suitability)),
        bool(search and search.suitability and has_class),
        campaign,
        air or (Air() if keys.terrain.file else None),
        receptors,
        Acoustics(**values_for(Acoustics, keys.receptors)),
        Shading(**values_for(Shading, keys.receptors)),
        globe,
        reader.roads(log),
        reader.cables(types, log),
        load_finance(source, types, log),
        [*held, *_settings(source, has_class)],
    )


def _settings(source: Source, has_class: bool) -> list[Setting]:
    """List the settings of the tables that are in use, but for their files and places."""
    tables = [*["suitability"] * has_class, "receptors", "roads", "cables", "costs"]
    skipped = {"file", "setback", "entry", "substation", "types", "currency", *unused_costs(source)}
    return [
        Setting(table, name, value, name not in keys.model_fields_set)
        for table in tables
        if (keys := getattr(source.keys, table))
        for name, value in keys.model_dump(exclude=skipped, exclude_none=True).items()
    ]


def load_tradeoffs(source: Source, constraints: Sequence[str]) -> Tradeoffs:
    keys = source.keys.tradeoffs
    names = keys.without if isinstance(keys.without, list) else constraints if keys.without else ()
    if unknown := [name for name in names if name not in constraints]:
        cure = f"Use any of {', '.join(constraints)}" if constraints else "Remove this key"
        raise source.error(
            "tradeoffs", "without", f"the case has no constraint {unknown[0]!r}. {cure}."
        )
    return Tradeoffs(tuple(dict.fromkeys(names)), tuple(sorted(set(keys.turbines or ()))))
