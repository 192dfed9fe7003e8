"""WAsP .tab files: a histogram of speed for each sector."""

from pathlib import Path

import numpy as np

from terrainwind.formats.records import Records
from terrainwind.formats.wind.wind_file import WindFile, fitted


def read_tab(path: Path) -> WindFile:
    records = Records(path, title_lines=1)
    _, _, height = records.numbers("latitude, longitude and height", 3)
    settings = records.numbers("the number of sectors, the speed factor and the direction offset")
    if (
        len(settings) not in (3, 4)
        or settings[0] % 1
        or not 1 <= settings[0] <= 360
        or settings[1] <= 0
    ):
        raise records.error(
            "expected the number of sectors, the speed factor and the direction offset"
        )
    count, factor, offset = int(settings[0]), settings[1], settings[2]
    # A fourth number of 1 marks a table of plain counts, which has no row of frequencies.
    frequency = (
        None if settings[3:] == [1] else np.array(records.numbers("each sector's frequency", count))
    )
    edges, rows = [0.0], list[list[float]]()
    while records or not rows:
        top, *row = records.numbers("a speed and its share in each sector", count + 1)
        if top * factor <= edges[-1] or min(row) < 0:
            raise records.error("speeds must rise from above zero, and no share may be negative")
        edges.append(top * factor)
        rows.append(row)
    weights, widths = np.transpose(rows), np.diff(edges)
    totals = weights.sum(axis=1)
    frequency = totals if frequency is None else frequency
    if frequency.min() < 0 or frequency.sum() == 0 or np.any((totals == 0) & (frequency > 0)):
        raise records.error(
            "a sector has a frequency but no speeds, or the frequencies are not positive"
        )
    if settings[3:] != [1] and 990 < totals.max() < 1010 and totals[frequency > 0].min() < 980:
        raise records.error(
            "a sector's shares add up to under 980 per mille, as if rows were missing"
        )
    directions = (offset + np.arange(count) * 360 / count) % 360
    return WindFile(
        directions,
        frequency / frequency.sum(),
        None,
        fitted(edges[1:] - widths / 2, weights, widths),
        height or None,
    )
