"""What a wind file's climate amounts to, and whether a site can have it."""

from __future__ import annotations

import numpy as np
from pyproj import Geod

from terrainwind.formats.reading import counted
from terrainwind.formats.wind.wind_file import WindFile, WindRequest

USUAL_MEAN_SPEEDS = (2.0, 13.0)
"""m/s. Few places where one would measure lie outside."""
USUAL_SHEAR = 1 / 7
FARTHEST_SOURCE = 50_000.0


def account_for_wind(wind: WindFile, request: WindRequest) -> None:
    reading, share = wind.reading, wind.frequency / wind.frequency.sum()
    directions, sector = np.unique(wind.direction % 360, return_inverse=True)
    shares, mean = np.bincount(sector, share), float(share @ wind.mean_speeds)
    kind = counted(len(directions), "sector" if wind.weibull else "direction")
    height = f" at {wind.height:g} m" if wind.height else ""
    reading.facts["Wind"] = (
        f"a mean of {mean:.2f} m/s{height}, most often from {directions[shares.argmax()]:g} degrees ({shares.max():.0%}), in {kind}"
    )
    low, high = USUAL_MEAN_SPEEDS
    if wind.has_columns and wind.height:
        # Weather stations often leave km/h or mph unsaid, and 11 m/s is rare at their 10 m.
        high *= min(wind.height / 100, 1) ** USUAL_SHEAR
    if not low <= mean <= high and not request.speed_unit:
        cure = ", and set speed_unit under [wind] to it" * wind.has_columns
        reading.warn(
            f"its mean speed of {mean:.2f} m/s is very {'low' if mean < low else 'high'}. Check its unit{cure}."
        )
    keys = "speed_column", "direction_column", "flag_column", "speed_unit", "direction_unit"
    if not wind.has_columns and (given := [key for key in keys if getattr(request, key)]):
        reading.warn(f"it has no columns to choose from, so {given[0]} is not used.")
    # Writers that do not know the place put zeros.
    if wind.degrees and any(wind.degrees) and abs(wind.degrees[1]) <= 90:
        reading.facts["Place"] = "longitude {:.3f}, latitude {:.3f}".format(*wind.degrees)
        if request.degrees:
            distance = Geod(ellps="WGS84").inv(*wind.degrees, *request.degrees)[2]
            if distance > FARTHEST_SOURCE:
                reading.warn(
                    f"it is for {reading.facts['Place']}, {distance / 1000:,.0f} km from the site."
                )
