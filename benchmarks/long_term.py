"""The long-term correction beside brightwind's, on the mast and the MERRA-2 series that it ships.

Each is fitted on a stretch of the mast's two years, and predicts the rest.
"""

from __future__ import annotations

import contextlib
import io
from pathlib import Path

import numpy as np
import pandas as pd

from terrainwind.formats.wind.catalogue import read_wind
from terrainwind.formats.wind.wind_file import WindRequest
from terrainwind.wind.long_term import LEAST_SQUARES, VARIANCE_RATIO, long_term
from terrainwind.wind.series import SECONDS_PER_DAY, WindSeries

MONTH = 30.4 * SECONDS_PER_DAY
MONTHS = (3, 6, 12)


def power(speed: np.ndarray) -> np.ndarray:
    """Cubic from 3 to 11 m/s, and level to 25."""
    return np.clip((speed**3 - 27) / (11**3 - 27), 0, 1) * (speed < 25)


def column(series: WindSeries, values: np.ndarray) -> pd.Series:
    return pd.Series(values, pd.DatetimeIndex(series.times).as_unit("ns"), name="wind")


def by_brightwind(mast: WindSeries, reference: WindSeries, sectors: bool) -> pd.Series:
    import brightwind

    # It fits nothing without a direction for each record.
    vane = (
        {"ref_dir": column(reference, reference.filled_directions).rename("vane")}
        if sectors
        else {}
    )
    speeds = column(reference, reference.speed), column(mast, mast.speed).rename("mast")
    with contextlib.redirect_stdout(io.StringIO()):
        fit = brightwind.Correl.OrdinaryLeastSquares(*speeds, "1h", **vane)
        fit.run(show_params=False)
        return fit.synthesize().iloc[:, 0]


def predictions(mast: WindSeries, reference: WindSeries) -> dict[str, pd.Series]:
    ours = {name: long_term(mast, reference, name)[0] for name in (LEAST_SQUARES, VARIANCE_RATIO)}
    return {
        **{name: column(each, each.speed) for name, each in ours.items()},
        "brightwind, 12 sectors": by_brightwind(mast, reference, True),
        "brightwind, one line": by_brightwind(mast, reference, False),
    }


def main() -> None:
    import brightwind

    folder = Path(brightwind.__file__).parent / "demo_datasets"
    mast = read_wind(folder / "demo_data.csv", WindRequest("Spd80mN", "Dir38mS")).series
    rows = []
    for path in sorted(folder.glob("MERRA-2*.csv")):
        reference = read_wind(path, WindRequest()).series
        own = mast.take(mast.seconds <= reference.seconds[-1])
        reference = reference.take(reference.seconds >= own.seconds[0] - 3600)
        hours = column(own, own.speed).index.floor("h")
        for months in MONTHS:
            for start in np.arange(own.seconds[0], own.seconds[-1] - months * MONTH, MONTH):
                fitted = (own.seconds >= start) & (own.seconds < start + months * MONTH)
                found = predictions(own.take(fitted), reference)
                speeds = {
                    name: each.reindex(hours[~fitted]).dropna().to_numpy()
                    for name, each in found.items()
                }
                true = own.speed[~fitted]
                for name, speed in (speeds | {"no correction": own.speed[fitted]}).items():
                    errors = (
                        speed.mean() / true.mean() - 1,
                        power(speed).mean() / power(true).mean() - 1,
                    )
                    rows.append((months, name, *errors))
    table = pd.DataFrame(rows, columns=["months", "method", "speed", "energy"])
    errors = table.groupby(["months", "method"], sort=False).agg(
        ["count", "mean", lambda each: np.sqrt((each**2).mean())]
    )
    print(errors.rename(columns={"<lambda_0>": "RMS"}).to_string(float_format="{:.2%}".format))


if __name__ == "__main__":
    main()
