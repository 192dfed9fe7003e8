"""The defaults that have changed between releases. A stored study keeps those that made it."""

from typing import NamedTuple


class Defaults(NamedTuple):
    edition: int
    datum: str


EDITIONS = {1: Defaults(1, "inflow"), 2: Defaults(2, "region")}
"""Never change a released one."""
CURRENT = EDITIONS[max(EDITIONS)]
