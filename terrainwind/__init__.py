"""Wind farm layout on hilly ground: RANS flow, particle wakes and optimizers.

The names in `__all__` are the public API. Every submodule is private.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from terrainwind.errors import InputError, RunError

if TYPE_CHECKING:
    from terrainwind.case.api import Case
    from terrainwind.case.flow_api import Flow
    from terrainwind.case.scaffold import init_case
    from terrainwind.flow.field import Wind
    from terrainwind.view.scene import Scene

__version__ = "0.1.0"
__all__ = ["Case", "Flow", "InputError", "RunError", "Scene", "Wind", "init_case"]

# Imported on first use, so that the command starts quickly.
_HOMES = {
    "Case": "case.api",
    "Flow": "case.flow_api",
    "Scene": "view.scene",
    "Wind": "flow.field",
    "init_case": "case.scaffold",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
