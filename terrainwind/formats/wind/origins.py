"""The loggers, models and programs that write wind files, and how each is recognized."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Literal

from terrainwind.formats.tables.headings import Heading
from terrainwind.wind.campaign import WindModel


@dataclass(frozen=True, eq=False)
class Origin:
    name: str
    source: WindModel | Literal["measured"] | None
    """None for a program that exports any wind."""
    signature: str = ""
    """A pattern that only its files have, in their titles, their header or their attributes."""
    names: str = ""
    """What users call it, in a file's name, in a title or in the heading of the speed."""
    columns: Mapping[str, str] = field(default_factory=dict)
    """Plain words for those of its headings whose words, joined, would be misunderstood."""

    def translated(self, heading: Heading) -> Heading:
        """Translate a heading that this origin abbreviates into plain words."""
        words = self.columns.get(" ".join(heading.words))
        if not words:
            return heading
        # A number in such a heading is no height. DWD's FF_10 is a mean over ten minutes.
        height = None if heading.height_is_guess else heading.height
        return replace(heading.interpreted_as(words), height=height)


# All of these state their units in their headings or titles, or use m/s and degrees. A model that
# names the reanalysis that drives it comes before that.
ORIGINS = (
    Origin(
        "a Vortex series",
        "mesoscale",
        signature=r"vortexfdc|YYYYMMDD\s+HHMM\s+M\w*\(m/s\)",
        names="vortex",
        columns={
            "m": "speed",
            "d": "direction",
            "dsd": "direction std",
            "de": "density",
            "pre": "pressure",
        },
    ),
    Origin("the WIND Toolkit", "mesoscale", signature=r"WIND Toolkit|\ASiteID,\d", names="wtk"),
    Origin(
        "a mesoscale model",
        "mesoscale",
        names=r"wrf|newa|conwx|hrrr|meso(scale)?|virtual[ _-]?(met[ _-]?)?(mast|tower)",
    ),
    Origin(
        "Open-Meteo",
        "reanalysis",
        signature=r"utc_offset_seconds|wind_?speed_\d+m \(km/h\)",
        names="open[ _-]?meteo",
    ),
    Origin("NASA POWER", "reanalysis", signature="NASA/POWER", names="power_point"),
    Origin("Renewables.ninja", "reanalysis", signature=r"Renewables\.ninja", names="ninja"),
    Origin(
        "ERA5",
        "reanalysis",
        signature=r"ECMWF|GRIB_|grib_to_netcdf|\bu100\b.*\bv100\b|valid_time.*\bu10\b|u.component.of.wind",
        names="era[ _-]?5t?|era[ _-]?interim",
    ),
    Origin("MERRA-2", "reanalysis", signature=r"\bU50M\b.*\bV50M\b", names="merra"),
    Origin(
        "a weather model",
        "reanalysis",
        names="re-?analysis|cerra|cfsr|ncep|modell?ed|hindcast|forecast",
    ),
    Origin("a Campbell TOA5 file", "measured", signature=r"\A\W*TOA5"),
    Origin("an NRG export", "measured", signature=r"\bNRG\b|Symphonie|_Anem_"),
    Origin(
        "a WindCube's statistics",
        "measured",
        signature=r"ID System=WLS|Wind Speed Dispersion",
        names="windcube",
    ),
    Origin(
        "a ZX lidar's file",
        "measured",
        signature="Packets in Average at",
        names="zephir|zx300",
        # They are of the device. It writes 9998 or 9999 for a record that it rejects.
        columns={"info flags": "notes", "status flags": "notes"},
    ),
    Origin(
        "a DWD station's file",
        "measured",
        signature=r"STATIONS_ID;\s*MESS_DATUM",
        columns={"f": "speed", "ff": "speed", "d": "direction", "dd": "direction", "qn": "notes"},
    ),
    Origin(
        "a KNMI station's file",
        "measured",
        signature=r"STN,YYYYMMDD,\s*HH",
        columns={"fh": "speed", "dd": "direction"},
    ),
    Origin(
        "a mast or a lidar",
        "measured",
        names=r"(?<!virtual.)(?<!virtual.met.)(met)?mast|lidar|sodar|anemometer|logger|observed|measured",
    ),
    Origin("a windPRO export", None, signature="MeanWindSpeedUID"),
    Origin("a Windographer export", None, signature="by Windographer"),
    Origin(
        "a WindSim .tws series",
        None,
        signature=r"rec[ _]nr:",
        columns={"sdspeed": "speed std"},
    ),
)


def detect_origin(text: str) -> Origin | None:
    found = (each for each in ORIGINS if each.signature and re.search(each.signature, text, re.I))
    return next(found, None)


def named_origins(text: str) -> list[Origin]:
    return [
        each
        for each in ORIGINS
        if each.names and re.search(rf"(?<![a-z])({each.names})(?![a-z])", text, re.IGNORECASE)
    ]
