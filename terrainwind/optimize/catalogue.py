"""The optimizers, by the name that a case gives them. docs/extending.md says how to add one."""

from collections.abc import Callable
from pkgutil import resolve_name
from typing import NamedTuple


class MethodEntry(NamedTuple):
    function: str
    """`module:name` within `optimize.methods`. As text, so that a case is read without numba."""
    is_random: bool = True
    """Whether restarts can find different layouts."""
    takes_start: bool = False
    """Whether it can begin from the user's layout."""
    wake_tables: int = 0
    """How many tables of turbines by candidates it keeps in memory."""


METHODS = {
    "anneal": MethodEntry("anneal.method:anneal", takes_start=True),
    "lazy-greedy": MethodEntry("greedy:lazy_greedy", is_random=False, wake_tables=1),
    "greedy": MethodEntry("greedy:greedy", is_random=False, wake_tables=2),
    "bionic": MethodEntry("bionic:bionic", is_random=False, wake_tables=1),
    "sun-ga": MethodEntry("genetic:sun_genetic"),
    "wang-grid-ga": MethodEntry("genetic:wang_grid"),
    "wang-coordinate-ga": MethodEntry("genetic:wang_coordinates"),
    "deem": MethodEntry("differential:deem", takes_start=True),
    "degm": MethodEntry("differential:degm", takes_start=True),
}


def function_of(method: str) -> Callable[..., None]:
    """Import a method's function, which takes a `Search`."""
    return resolve_name(f"terrainwind.optimize.methods.{METHODS[method].function}")
