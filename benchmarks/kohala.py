"""The cross-prediction of the Kohala project's two masts, from its own files."""

from __future__ import annotations

import argparse
import shutil

from benchmarks.reference import IMAGES, add_keys_option, site
from terrainwind.cli.masts import describe_survey


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--plot", action="store_true", help="redraw the manual's picture")
    add_keys_option(parser)
    arguments = parser.parse_args()
    with site("kohala", dict(arguments.set)) as case:
        print(describe_survey(case.masts()))
        if arguments.plot:
            shutil.copyfile(case.results / "masts.png", IMAGES / "kohala.png")


if __name__ == "__main__":
    main()
