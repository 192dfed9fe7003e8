"""The yearly files of NASA POWER, as one series."""

import re
from collections.abc import Sequence
from datetime import date, timedelta
from pathlib import Path

YEARS = 15
LAG = timedelta(days=120)
"""MERRA-2 comes some months late. Until then the service gives another model."""
_COLUMNS = "YEAR,MO,DY,HR,WS50M,WD50M,T2M"


def last_years(today: date) -> range:
    end = (today - LAG).year
    return range(end - YEARS, end)


def _parts(path: Path) -> tuple[str, list[str]]:
    header, _, rows = path.read_text("utf-8", "replace").partition(_COLUMNS)
    return header, rows.split()


def is_whole_year(path: Path) -> bool:
    rows = _parts(path)[1]
    return len(rows) >= 8760 and bool(re.fullmatch(r"\d{4},12,31,23(,[-\d.]+){3}", rows[-1]))


def joined_years(paths: Sequence[Path], years: range) -> str:
    """Keep the service's header, which tells the reader the source and the units."""
    header = _parts(paths[0])[0].replace(f"12/31/{years[0]}", f"12/31/{years[-1]}")
    return "\n".join([header + _COLUMNS, *(row for path in paths for row in _parts(path)[1]), ""])
