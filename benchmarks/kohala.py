"""The cross-prediction of the Kohala project's two masts, from its own files."""

from __future__ import annotations

import argparse
import shutil

import numpy as np

from benchmarks.reference import IMAGES, add_keys_option, data_folder, site
from terrainwind import Case
from terrainwind.cli.masts import describe_campaign
from terrainwind.formats.wind.catalogue import read_wind
from terrainwind.formats.wind.wind_file import WindRequest


def compare_with_resource_file(case: Case) -> None:
    """The project's own flow model has carried M3 to its turbines, at the mast's height."""
    folder = data_folder() / "formats"
    rows = (folder / "more/M3_100m_My Turbines.rsf").read_text().splitlines()
    x, y = np.array([row.split()[1:3] for row in rows], float).T
    theirs = [
        read_wind(folder / "more/M3_100m_My Turbines.rsf", WindRequest(position=place))
        for place in zip(x, y, strict=True)
    ]
    at_mast, *at_turbines = (
        each.frequency @ each.mean_speeds / each.frequency.sum()
        for each in (read_wind(folder / "kohala/M3_100m.wrg", WindRequest()), *theirs)
    )
    rose, (m2, m3) = read_wind(folder / "tab/M2_60m.tab", WindRequest()), case.masts()["masts"]
    places = np.array([[*x, m2["x"], m2["x"], m3["x"]], [*y, m2["y"], m2["y"], m3["y"]]])
    heights = np.append(np.full(len(x), 100), [60, 100, 100])
    speeds = case.flow()(
        *places[..., None], heights[:, None], rose.direction, rose.mean_speeds
    ).speed
    *ours, low, high, _ = speeds @ rose.frequency / (speeds[-1] @ rose.frequency)
    own = np.divide(at_turbines, at_mast)
    print(f"\nOver M3's speed, the turbines have {min(ours):.3f} to {max(ours):.3f}.")
    print(
        f"The project's file has {own.min():.3f} to {own.max():.3f}, and differs by {np.sqrt(np.mean((ours - own) ** 2)):.1%} RMS."
    )
    print(f"M2's place has {high:.3f} at 100 m, and {low:.3f} at 60 m.")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--plot", action="store_true", help="redraw the manual's picture")
    add_keys_option(parser)
    arguments = parser.parse_args()
    with site("kohala", dict(arguments.set)) as case:
        print(describe_campaign(case.masts()))
        compare_with_resource_file(case)
        if arguments.plot:
            shutil.copyfile(case.results / "masts.png", IMAGES / "kohala.png")


if __name__ == "__main__":
    main()
