"""Every field case with one set of keys, beside a simple baseline and PyWake."""

from __future__ import annotations

import argparse
import logging
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from benchmarks import field_cases as land
from benchmarks import wake_accuracy as wakes
from benchmarks.comparison import Comparison
from benchmarks.reference import Keys, add_folder_option, add_keys_option, working_folder


class Measure(NamedTuple):
    site: str
    name: str
    aim: float
    """About the RMS error of a good model. A fit counts this measure's errors in such units."""
    of_flow: Callable[[Keys, Path | None], Comparison] | None = None
    of_wakes: Callable[..., Comparison] | None = None

    def __str__(self) -> str:
        return f"{self.site}, {self.name}"

    def compared(self, keys: Keys, kept: Path | None, alone: bool = True) -> Comparison:
        """The keys are those of the flow's cases. `alone` leaves out the other wake models."""
        if self.of_flow:
            return self.of_flow(keys, kept)
        assert self.of_wakes
        return self.of_wakes(alone=alone)


def _of_wakes(
    site: str, name: str, aim: float, compare: Callable[..., Comparison], *which: str
) -> Measure:
    return Measure(site, name, aim, of_wakes=lambda alone: compare(*which, alone=alone))


MEASURES = [
    Measure("Hill of Towie", "shares of energy", 0.06, land.hill_of_towie),
    Measure("La Haute Borne", "shares of energy", 0.06, land.la_haute_borne),
    Measure("Askervein", "40 masts", 0.06, land.askervein_masts),
    Measure("Askervein", "eight runs", 0.07, land.askervein_runs),
    Measure("Bolund", "speed-up", 0.09, land.bolund),
    Measure("Perdigão", "speed", 0.08, land.perdigao_speed),
    Measure("Perdigão", "turbulence", 0.2, land.perdigao_turbulence),
    Measure("Big Southern Butte", "speed", 3.0, land.butte),
    Measure("Cabauw", "energy aloft", 0.06, land.cabauw),
    *(_of_wakes(each, "single wake", 0.08, wakes.measured_wake, each) for each in wakes.MEASURED),
    _of_wakes("Horns Rev", "row", 0.02, wakes.farm_rows, "Horns Rev"),
    _of_wakes("Lillgrund", "two rows", 0.04, wakes.farm_rows, "Lillgrund"),
    _of_wakes("Lillgrund", "rose", 0.03, wakes.lillgrund_rose),
    _of_wakes("La Haute Borne", "wakes", 0.08, wakes.haute_borne_wakes),
]
"""The three single wakes have a loose aim, so that together they count as one site."""


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sites", nargs="*", help="parts of their names. By default all")
    add_keys_option(parser)
    add_folder_option(parser)
    asked = parser.parse_args()
    logging.disable(logging.WARNING)
    with working_folder(asked.keep) as folder:
        for measure in MEASURES:
            if not asked.sites or any(each.lower() in measure.site.lower() for each in asked.sites):
                found = measure.compared(dict(asked.set), folder, alone=False)
                print(
                    f"{measure}: error {found.error:.4f}, bias {found.errors.mean():+.4f};",
                    f"baseline {found.error_of(found.baseline):.4f},",
                    f"PyWake {found.error_of(found.peer):.4f}",
                    flush=True,
                )


if __name__ == "__main__":
    main()
