"""What a heading of a production table says: its turbine, its signal and its unit."""

import re
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from terrainwind.formats.tables.headings import Heading, slug
from terrainwind.turbine.names import Names, name_parts
from terrainwind.turbine.production import (
    AVAILABILITY,
    CURTAILMENT,
    DIRECTION,
    PITCH,
    POWER,
    SPEED,
    TEMPERATURE,
)

NAME, LENGTH, OTHER, ENERGY = "name", "length", "other", "energy"
UNITS = {"W": 1e-3, "kW": 1.0, "MW": 1e3, "Wh": 1e-3, "kWh": 1.0, "MWh": 1e3, "GWh": 1e6}
"""In kW, or in kWh."""
_UNIT = "|".join(sorted(map(str.lower, UNITS), key=len, reverse=True))
PERCENT, HOURS = "%", "h"
_FILLER = r"ø|avg|ave|average|mean|wtc|wtg|wec|turbine|of|in|min|minute|pct|percent|deg(rees?)?"
_YEARLY = "peryear|perannum|year|yr|annual|yearly|pa|a|y"
_ENERGY = "energy|production|generation|yield|aep|ertrag|erzeugung|energie|producci[oó]n"
_POWER = "power|pwr|leistung|puissance|potencia"
_SIGNALS = [
    (POWER, "(net)?(act|active|real)(power|pwr)|wirkleistung|puissanceactive"),
    (POWER, f"(net|electrical|gri?d(prod(uction)?)?)?({_POWER})(output)?|output"),
    (POWER, f"(net|monthly|actual)*({_ENERGY})(export(ed)?|produced|generated)?|net|actual"),
    (POWER, f"p|pac|patv|e|gross(power|{_ENERGY})|"),
    (
        SPEED,
        "(nacelle|ac|amb(ient)?)?(wind)?(speed|spd?|geschwindigkeit)|(nacelle)?ws(pd)?|wind|vitesse.*",
    ),
    (
        DIRECTION,
        "(abs(olute)?|amb(ient)?)?(wind)?(direction|dir|richtung)(abs(olute)?)?|wd(ir)?|wa",
    ),
    (
        DIRECTION,
        "(sc)?yaw(angle|pos(ition)?|direction)?|ya|ndir|(nacelle|gondel)(pos.*|dir.*|angle)?",
    ),
    (PITCH, "(blade|blds)?(pitch|angle)+(pos(ition)?)?a?|ba|pab|pitcpos.*"),
    (TEMPERATURE, "(nacelle(?=amb))?(amb(ie(nt)?)?|out(door|side)|air|ext)?te?mp.*|ot|etmp"),
    (AVAILABILITY, "(?!data).*avail(ability)?(loss(es)?)?|verf(ü|ue)gbarkeit|disponibilit.*"),
    (CURTAILMENT, "(?!.*(setpoint|limit|reason)).*curtail.*"),
    (
        AVAILABILITY,
        f"(lost({_ENERGY})(to)?)?downtime(loss(es)?)?|lost({_ENERGY})|({_ENERGY})?loss(es)?",
    ),
    (NAME, "(wind|station|asset|unit|device|plant|turb)?(name|id|no|nr|number|label)|wind"),
    (NAME, "turbines|station|asset|unit|device|wea|anlage|[ée]olienne"),
    (LENGTH, "years|hours"),
    (OTHER, ".*(total|farm|park|sum|meter|plant|site|all$|share|count|note|comment|status).*"),
]
"""By the heading's words, joined and without the turbine and the unit. The earlier is preferred."""
_OTHER_UNITS = "(ms|mps|kmh|knots|mph|rad|c|degc|k|f)?"


class Column(NamedTuple):
    turbine: int | None
    signal: str | None
    """None if it is not known."""
    rank: int
    """Of two columns of one signal, that of the lower rank is taken."""
    unit: str
    """One of `UNITS`, `PERCENT` or `HOURS`, or empty."""
    is_yearly: bool
    """Whether an energy is that of a year."""
    quantity: str
    """What the words say that it is: power, energy, or neither."""


def column_of(heading: Heading, names: Names, chosen: Mapping[str, str]) -> Column:
    """Interpret a heading. `chosen` has the user's headings, by signal."""
    turbine, tokens = names.within(heading.text)
    words = [each for each in tokens if each.isalpha()]
    joined = "".join(each for each in words if not re.fullmatch(_FILLER, each))
    stated = slug(heading.stated_unit)
    unit = re.search(f"({_UNIT})({_YEARLY}|permonth)?$", stated) or re.search(
        f"(^| |(?=[kmg]w))({_UNIT})(?= |$|per)", " ".join(words)
    )
    spelt = unit and next(each for each in UNITS if each.lower() in unit.groups())
    is_yearly = bool(re.search(f"wh({_YEARLY})|annual|yearly|aep|peryear", f"{joined} {stated}"))
    quantity = POWER if re.search(_POWER, joined) else ENERGY * bool(re.search(_ENERGY, joined))
    if not spelt and re.search("%|pct|percent", heading.text.lower() + heading.stated_unit):
        spelt = PERCENT
    elif not spelt and re.search("(avail|downtime).*(hours|hrs|(?<!w)h)$", joined):
        spelt, joined = HOURS, re.sub("(hours|hrs|h)$", "", joined)

    def found(signal: str | None, rank: int = 0) -> Column:
        return Column(turbine, signal, rank, spelt or "", is_yearly, quantity)

    for signal, text in chosen.items():
        if slug(text) in (slug("".join(tokens)), "".join(words), *heading.names):
            return found(signal, -1)
    if heading.is_statistic and tokens and not re.fullmatch("device.*", joined):
        return found(OTHER)
    if not joined and turbine is None and not spelt:
        return found(NAME if re.fullmatch("wtg|wec|turbine", "".join(tokens)) else None)
    for rank, (signal, pattern) in enumerate(_SIGNALS):
        form = f"({pattern}){_OTHER_UNITS}"
        if signal in (POWER, AVAILABILITY):
            form = f"(annual|yearly)?({_UNIT})?({pattern})({_UNIT}|[kmg]wh({_YEARLY}|permonth)|peryear)?"
        # A name such as E7 or P3 is no signal.
        is_name = turbine is None and len(joined) < 3 and len(words) < len(tokens)
        if re.fullmatch(form, joined) and not (is_name and signal == POWER):
            return found(OTHER if signal in chosen else signal, rank)
    return found(None)


def is_turbine_like(
    heading: Heading, column: Column, others: Sequence[Heading], names: Names
) -> bool:
    """Tell whether a heading is worded as those of `others` are, but with an unknown name."""
    if (
        column.turbine is not None
        or column.signal not in (None, POWER, OTHER)
        or heading.is_statistic
    ):
        return False
    own, longest = set(name_parts(heading.text)), max(len(name_parts(each)) for each in names.all)
    forms = {frozenset(names.within(each.text)[1]) for each in others}
    return any(
        (column.signal is None or not "".join(own - form).isalpha()) and len(own - form) <= longest
        for form in forms
        if form < own
    )
