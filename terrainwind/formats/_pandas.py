"""pandas, imported at its first use: it is slow to import, and many cases have no table."""

from importlib import import_module
from typing import Any


def __getattr__(name: str) -> Any:
    return getattr(import_module("pandas"), name)
