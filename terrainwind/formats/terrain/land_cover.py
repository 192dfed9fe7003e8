"""Roughness lengths in metres by land-cover class, as DTU's WindKit has them. Water is 0."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np

from terrainwind.formats.tables.reader import read_table
from terrainwind.formats.units import LENGTH

MAX_ROUGHNESS = 5.0

# fmt: off
_CORINE = {
    111: 1.0, 112: 0.8, 121: 0.7, 122: 0.1, 123: 0.5, 124: 0.01, 131: 0.3, 132: 0.3, 133: 0.3,
    141: 0.8, 142: 0.2,
    211: 0.05, 212: 0.03, 213: 0.03, 221: 0.3, 222: 0.4, 223: 0.4, 231: 0.03, 241: 0.1, 242: 0.15,
    243: 0.2, 244: 0.5,
    311: 1.0, 312: 1.2, 313: 1.1, 321: 0.03, 322: 0.05, 323: 0.07, 324: 0.4, 331: 0.003, 332: 0.05,
    333: 0.03, 334: 0.2, 335: 0.005,
    411: 0.05, 412: 0.03, 421: 0.02, 422: 0.005, 423: 0.0,
    511: 0.0, 512: 0.0, 521: 0.0, 522: 0.0, 523: 0.0,
}
_WORLDCOVER = {
    10: 1.5, 20: 0.3, 30: 0.03, 40: 0.1, 50: 0.5, 60: 0.005, 70: 0.003, 80: 0.0, 90: 0.1, 95: 0.7,
    100: 0.01,
}
# fmt: on
TABLES: Mapping[str, Mapping[int, float]] = {
    # Its rasters number the codes from 1 to 44. Both forms have marks for what is unclassified.
    "corine": {
        **_CORINE,
        **dict(enumerate(_CORINE.values(), 1)),
        **dict.fromkeys((-128, 0, 48, 49, 128, 255, 990, 999), np.nan),
        **dict.fromkeys((50, 995), 0.0),
    },
    "worldcover": {**_WORLDCOVER, 0: np.nan},
}
"""NaN is a gap."""
CORINE_NUMBERS = {code: number for number, code in enumerate(_CORINE, 1)}
TREE_CLASSES = {"corine": (311, 312, 313, 23, 24, 25), "worldcover": (10, 95)}
_COLUMNS = {"class": "code id value class_id land_cover", "z0": "roughness roughness_length length"}


def read_class_table(path: Path) -> dict[int, float]:
    table = read_table(path, _COLUMNS)
    classes, lengths = table.numbers("class"), table.in_base_unit("z0", LENGTH)
    first = np.isin(np.arange(len(classes)), np.unique(classes, return_index=True)[1])
    table.require("class", first & (classes % 1 == 0), "must be a whole number, in one row only")
    holds = (lengths >= 0) & (lengths <= MAX_ROUGHNESS)
    table.require("z0", holds, f"must be from 0 to {MAX_ROUGHNESS:g} m")
    return dict(zip(map(int, classes), lengths.tolist(), strict=True))
