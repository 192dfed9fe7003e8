"""Wind farm layout on hilly ground: RANS flow, particle wakes and optimizers.

The names in `__all__` are the public API. Every submodule is private.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from terrainwind._version import __version__ as __version__
from terrainwind.errors import InputError, RunError

if TYPE_CHECKING:
    from terrainwind.api.case import Case
    from terrainwind.api.flow import Flow
    from terrainwind.api.results import Results, open_results
    from terrainwind.api.scaffold import init_case
    from terrainwind.api.scene import Scene
    from terrainwind.api.summary import Summary
    from terrainwind.flow.field import Wind

__all__ = [
    "Case",
    "Flow",
    "InputError",
    "Results",
    "RunError",
    "Scene",
    "Summary",
    "Wind",
    "init_case",
    "open_results",
]

# Imported on first use, so that the command starts quickly.
_HOMES = {
    "Case": "api.case",
    "Flow": "api.flow",
    "Results": "api.results",
    "Scene": "api.scene",
    "Summary": "api.summary",
    "Wind": "flow.field",
    "init_case": "api.scaffold",
    "open_results": "api.results",
}


def __getattr__(name: str) -> object:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
