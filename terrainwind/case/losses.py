"""The losses and the uncertainties of a case, from its keys."""

import difflib

from terrainwind.case.source import Source
from terrainwind.energy.losses import DEFAULT_LOSSES, Losses
from terrainwind.energy.uncertainty import Assumptions


def load_losses(source: Source) -> Losses:
    """A category that the case does not name keeps its assumed value. An empty table has none."""
    if (keys := source.keys.losses) is None:
        return Losses()
    named = {name.strip().lower() for name in keys.model_extra or {}}
    assumed = {name: share for name, share in DEFAULT_LOSSES.items() if named and name not in named}
    for name in keys.model_extra or {}:
        alike = [each for each in assumed if each in name.lower()]
        for category in (alike or difflib.get_close_matches(name.lower(), assumed, 1, 0.8))[:1]:
            source.warn(
                f"{name} under [losses] is taken off beside the assumed {category} loss of {assumed[category]:.1%}. To replace that, name it {category}."
            )
    given = {
        name.lower() if name.lower() in DEFAULT_LOSSES else name: x
        for name, x in keys.shares.items()
    }
    shares = assumed | {name: float(share) for name, share in given.items()}
    order = {name: place for place, name in enumerate(DEFAULT_LOSSES)}
    names = sorted(shares, key=lambda name: order.get(name.partition(".")[0], len(order)))
    return Losses({name: shares[name] for name in names}, tuple(assumed))


def load_assumptions(source: Source) -> Assumptions:
    keys = source.keys.uncertainty
    return Assumptions(**keys.model_dump(), given=tuple(sorted(keys.model_fields_set)))
