"""The defaults that have changed between releases. A stored study keeps those that made it."""

from collections.abc import Mapping
from typing import NamedTuple

from terrainwind.flow.mesh import CellCounts


class Defaults(NamedTuple):
    edition: int
    datum: str
    preset_cells: Mapping[str, CellCounts]
    """Of the presets that went by count, and now go by size."""
    resolves_sectors: bool
    """Whether directions are added, and site conditions and exports are means over each sector."""
    profile: str
    has_first_wakes: bool = False
    """Whether `particle` is a Gaussian that knows nothing of the terrain's pressure."""
    fits_weibulls: bool = False
    """Whether histograms and series become Weibull sectors."""


_BY_COUNT = {
    "coarse": CellCounts(56, 56, 20),
    "standard": CellCounts(112, 112, 26),
    "fine": CellCounts(192, 192, 30),
}
EDITIONS = {
    1: Defaults(1, "inflow", _BY_COUNT, False, "log", True, True),
    2: Defaults(2, "region", {}, True, "boundary-layer"),
}
"""Never change a released one."""
CURRENT = EDITIONS[max(EDITIONS)]
