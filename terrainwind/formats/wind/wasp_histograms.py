"""WAsP's observed climates, as text (.tab) and as XML (.omwc): a histogram for each sector."""

from pathlib import Path

import numpy as np

from terrainwind.errors import InputError
from terrainwind.formats.kinds import KINDS
from terrainwind.formats.reading import Reading
from terrainwind.formats.records import Records
from terrainwind.formats.wind.wind_file import WindFile, WindRequest, fitted
from terrainwind.formats.xml_file import XmlPart
from terrainwind.wind.histogram import FASTEST_BIN, Histogram
from terrainwind.wind.weibull import Weibull

LARGEST_HISTOGRAM = 5_000_000
"""Bytes."""


def read_tab(path: Path, _: WindRequest | None = None) -> WindFile:
    records = Records(path, titled=True, largest=LARGEST_HISTOGRAM)
    latitude, longitude, height = records.leading("latitude, longitude and height", 3)
    settings = records.leading("the number of sectors, the speed factor and the direction offset")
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
        None if settings[3:] == [1] else np.array(records.leading("each sector's frequency", count))
    )
    edges, rows = [0.0], list[list[float]]()
    while records or not rows:
        top, *row = records.leading("a speed and its share in each sector", count + 1)
        if top * factor <= edges[-1] or min(row) < 0:
            raise records.error("speeds must rise from above zero, and no share may be negative")
        if top * factor > FASTEST_BIN and any(row):
            raise records.error(f"no wind is over {FASTEST_BIN:g} m/s: check the speed factor")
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
    return WindFile(
        (offset + np.arange(count) * 360 / count) % 360,
        frequency / frequency.sum(),
        None,
        fitted(edges[1:] - widths / 2, weights, widths),
        height or None,
        reading=Reading(KINDS[".tab"].name, {"Speed": _bins(len(rows), edges[-1])}),
        degrees=(longitude, latitude),
        about=records.title,
        histogram=Histogram.of_bins([(np.array(edges), each) for each in weights]),
    )


def read_omwc(path: Path, _: WindRequest | None = None) -> WindFile:
    climates = list(XmlPart.of(path).all("RveaObservedWindClimate"))
    sectors = list(climates[0].all("ObservedWind")) if len(climates) == 1 else []
    if not 1 <= len(sectors) <= 360:
        raise InputError(
            f"{path} must hold one observed climate of 1 to 360 sectors. Export it again."
        )
    site, fits = climates[0].first("RveaAnemometerSiteDetails"), list[Weibull]()
    frequency = np.array([sector.number("SectorFrequency") for sector in sectors])
    binned = []
    for sector, share in zip(sectors, frequency, strict=True):
        bins = [
            (each.number("UpperSpeedBound"), each.number("Frequency"))
            for each in sector.all("SpeedBin")
        ]
        tops, weights = np.reshape(bins, (-1, 2)).T
        widths = np.diff(tops, prepend=0)
        if (
            not bins
            or widths.min() <= 0
            or min(*weights, share) < 0
            or (share and not weights.any())
            or weights[tops > FASTEST_BIN].any()
        ):
            raise InputError(
                f"{path}, sector {len(fits) + 1} needs bins of rising speeds up to {FASTEST_BIN:g} m/s, with frequencies that are not negative. Export it again."
            )
        fits.append(fitted(tops - widths / 2, weights[None], widths))
        binned.append((np.append(0, tops), weights))
    if not frequency.any():
        raise InputError(f"{path} has no sector with wind. Export it again.")
    has_place = site.text("LongitudeDegrees") and site.text("LatitudeDegrees")
    return WindFile(
        np.array([sector.number("CentreAngleDegrees") for sector in sectors]) % 360,
        frequency,
        None,
        Weibull(*np.hstack(fits)),
        site.number("HeightAGL") or None,
        reading=Reading(KINDS[".omwc"].name, {"Speed": _bins(len(tops), tops[-1])}),
        degrees=(site.number("LongitudeDegrees"), site.number("LatitudeDegrees"))
        if has_place
        else None,
        histogram=Histogram.of_bins(binned),
    )


def _bins(count: int, top: float) -> str:
    return f"{count} bins up to {top:g} m/s, each named by its upper edge"
