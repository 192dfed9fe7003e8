"""Every field case with one set of keys, beside two guesses that need no flow model."""

from __future__ import annotations

import argparse
import time

import numpy as np

from benchmarks.field_cases import CASES
from benchmarks.reference import add_keys_option
from terrainwind import RunError


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", default=list(CASES), help=", ".join(CASES))
    add_keys_option(parser)
    arguments = parser.parse_args()
    keys = dict(arguments.set)
    for name in arguments.cases:
        started = time.perf_counter()
        try:
            found = CASES[name](keys)
        except RunError as error:
            print(f"{name}: {error}", flush=True)
            continue
        print(
            f"{name}: error {found.error:.4f}, bias {np.mean(found.predicted - found.measured):+.3f}, "
            f"spread {found.predicted.std():.3f} for {found.measured.std():.3f} measured; "
            f"a uniform wind {found.uniform_error:.3f}, a line on elevation "
            f"{found.elevation_error:.3f} ({time.perf_counter() - started:.0f} s)",
            flush=True,
        )


if __name__ == "__main__":
    main()
