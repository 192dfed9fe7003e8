"""A case's own curtailment, what a plan is found for, its export limit and its clock."""

import difflib
import math
import re
from collections.abc import Sequence

from terrainwind.case.source import Source
from terrainwind.case.turbines import Turbines
from terrainwind.case.values import Site
from terrainwind.energy.curtailment import ExportLimit, OperationPlan, Rule, mode_numbers
from terrainwind.energy.losses import ELECTRICAL, Losses
from terrainwind.errors import InputError
from terrainwind.formats.reading import listed
from terrainwind.siting.plan import CURTAILABLE
from terrainwind.turbine.types import NORMAL, TurbineType, on_offer
from terrainwind.wind.campaign import Campaign

TURBINES_SHARE = 0.65
"""Of the loss of availability. The rest stops the whole farm at once, by NREL's default parts."""
LEAST_EXPORT = 0.1
"""Of one turbine's rating. A lower limit is in MW."""


def load_operation(
    source: Source, site: Site, turbines: Turbines, campaign: Campaign, losses: Losses
) -> OperationPlan:
    keys, types = source.keys.operation, turbines.types
    plan = any(kind.other_modes for kind in on_offer(types)) if keys.plan is None else keys.plan
    planned = plan if isinstance(plan, list) else CURTAILABLE * plan
    series, longitude = campaign.datum.measured, (site.degrees or (0, 0))[0]
    zone = series.zone if series else None
    usual = zone / 3600 if zone else round(longitude / 15) if math.isfinite(longitude) else 0
    is_utc = zone is not None or campaign.datum.model == "reanalysis"
    return OperationPlan(
        [_rule(source, number, types) for number in range(len(source.keys.curtailment or ()))],
        tuple(each for each in CURTAILABLE if each in planned),
        _export_limit(source, turbines, losses),
        usual if keys.utc_offset is None else keys.utc_offset,
        keys.series_clock == "utc" if keys.series_clock else is_utc,
    )


def _rule(
    source: Source, number: int, types: Sequence[TurbineType]
) -> tuple[Rule, frozenset[str] | None]:
    keys = (source.keys.curtailment or [])[number]
    known = {name: None for kind in types for name in mode_numbers(kind) if name != NORMAL}
    mode = next((each for each in known if each.casefold() == keys.mode.strip().casefold()), None)
    if mode is None:
        complaint = f"there is no mode {keys.mode!r}. Use {' or '.join(known)}, or add it as a [[turbine.mode]]."
        raise source.error("curtailment", "mode", complaint, number)
    sector, speed, hours = (
        each and (each[0], each[1]) for each in (keys.sector, keys.speed, keys.hours)
    )
    months = tuple(sorted(set(keys.months))) if keys.months else None
    names = keys.turbines and frozenset(str(each).strip().casefold() for each in keys.turbines)
    return Rule(mode, sector or None, speed or None, hours or None, months), names or None


def require_known_turbines(
    source: Source, names: Sequence[str], kinds: Sequence[Sequence[TurbineType]], project: int
) -> None:
    """Refuse a rule for a turbine that the farm lacks, or for a mode that its type lacks.

    Args:
        source: The case.
        names: The turbines, with the `project`'s so many first.
        kinds: The types that each may have.
        project: See `names`.
    """
    places = {name.casefold(): n for n, name in enumerate(names)}
    for number, keys in enumerate(source.keys.curtailment or ()):
        chosen = [str(each).strip() for each in keys.turbines or names[:project]]
        for name in chosen:
            if name.casefold() not in places:
                raise _unknown_turbine(source, number, name, names)
            for kind in kinds[places[name.casefold()]]:
                if keys.mode.strip().casefold() not in map(str.casefold, mode_numbers(kind)):
                    complaint = f"turbine {name} is of the type {kind.name!r}, which has no mode {keys.mode!r}. Add it there, or list other turbines."
                    raise source.error("curtailment", "mode", complaint, number)


def _unknown_turbine(source: Source, number: int, name: str, names: Sequence[str]) -> InputError:
    digits = re.sub(r"^\D*0*", "", name)
    close = [each for each in names if digits and re.sub(r"^\D*0*", "", each) == digits]
    close = close or difflib.get_close_matches(name, names, 1)
    cure = f"Did you mean {close[0]!r}?" if close else f"Use the layout's names: {listed(names)}."
    complaint = f"the layout has no turbine {name!r}. {cure}"
    return source.error("curtailment", "turbines", complaint, number)


def _export_limit(source: Source, turbines: Turbines, losses: Losses) -> ExportLimit | None:
    if (keys := source.keys.grid) is None:
        return None
    if keys.export_limit < LEAST_EXPORT * (
        kw := min(k.curve.rated_power for k in on_offer(turbines.types))
    ):
        complaint = f"{keys.export_limit:g} kW is far less than one turbine's {kw:,.0f}. Give it in kW, as 40000 for 40 MW."
        raise source.error("grid", "export_limit", complaint)
    if keys.shared and not turbines.built.size:
        complaint = "there are no existing turbines to share it with. Add built under [site], or remove this."
        raise source.error("grid", "shared", complaint)
    shares = {name.lower(): share for name, share in losses.shares.items()}
    own = (1 - x for name, x in shares.items() if re.match(r"availability\..*(turbine|wtg)", name))
    running = math.prod(own, start=1 - TURBINES_SHARE * shares.get("availability", 0))
    return ExportLimit(keys.export_limit, keys.shared, 1 - losses.of(ELECTRICAL), running)
