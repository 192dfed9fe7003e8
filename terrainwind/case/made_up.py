"""Which of a case's inputs were invented, so that no result passes for a real project's."""

import tomllib
from string import Template

from terrainwind.case.packaged import TEMPLATE
from terrainwind.case.schema.section import as_list
from terrainwind.case.source import Source

_TEMPLATE_KEYS = {
    "wind": ("frequency", "weibull_a"),
    "turbine": ("diameter", "rated_power", "rated_speed"),
}
"""While these keys are as `init` wrote them, the table has not been replaced."""


def made_up_inputs(source: Source) -> list[str]:
    """List what the case calls made up, generated terrain, and what is left of the template."""
    blanks = {"terrain": "", "bounds": 0, "crs": "", "turbines": 0}
    template = tomllib.loads(Template(TEMPLATE.read_text("utf-8")).substitute(blanks))
    keys = source.keys
    left = [
        name
        for name, tables in (("wind", [keys.wind]), ("turbine", keys.turbine or ()))
        if any(
            all(
                as_list(getattr(own, key)) == as_list(template[name][key])
                for key in _TEMPLATE_KEYS[name]
            )
            for own in tables
        )
    ]
    if left:
        tables = " and ".join(f"[{name}]" for name in left)
        source.warn(
            f"These results rest on the made-up {' and '.join(left)} that `terrainwind init` wrote, and say nothing of a real project. Put your own under {tables}."
        )
    generated = ["terrain"] * bool(keys.terrain.generator)
    return list(dict.fromkeys([*(keys.made_up or ()), *generated, *left]))
