"""What each private hook into numba is worth: a small study, with one left out at a time."""

from __future__ import annotations

import argparse
import json
import os
import subprocess
import sys
import tempfile

HOOKS = {
    "all": "",
    "linking": """
def plain(function, has_distinct_arrays=False, **options):
    own = hooks.pipeline(False, has_distinct_arrays, print)
    return numba.njit(pipeline_class=own, **options)(function)
_jit._serial = plain
""",
    "noalias": """
pipeline = hooks.pipeline
hooks.pipeline = lambda is_linked, _, announce: pipeline(is_linked, False, announce)
""",
    "counts": "_jit._LEAN['_nrt'] = True",
    "vectors": """
from terrainwind.wakes import tracking_grid
@numba.njit(inline="always", fastmath=True)
def at(flat, starts, weights, lane):
    total = 0.0
    for n in range(len(starts)):
        total += weights[n] * flat[max(starts[n] + lane, 0)]
    return total
@_jit.inline
def runs(array, s, w):
    f = array.flat
    return (at(f, s, w, 0), at(f, s, w, 1), at(f, s, w, 2), at(f, s, w, 3),
            at(f, s, w, 4), at(f, s, w, 5), at(f, s, w, 6), at(f, s, w, 7))
tracking_grid.weighted_runs = runs
""",
}
"""The code that turns each off."""
_PROGRAM = """
import json, tempfile, time, numba
from terrainwind import _jit, _numba_hooks as hooks
{}
from terrainwind import Case, init_case
keys = {{"mesh.preset": "coarse", "flow.directions": 12, "optimize.evaluations": 300_000}}
def study():
    with tempfile.TemporaryDirectory() as folder:
        case, times = Case(init_case(folder, "cumberland"), keys), [time.perf_counter()]
        for stage in (case.flow, case.optimize, lambda: case.evaluate(case.results / "layout.csv")):
            stage()
            times.append(time.perf_counter())
    return [end - start for start, end in zip(times, times[1:])]
first, again = study(), study()
print(json.dumps([sum(first) - sum(again), *again]))
"""


def seconds(without: str) -> list[float]:
    """Time the compiling, the flow, the search and the scoring of its layout."""
    with tempfile.TemporaryDirectory() as cache:
        command = [sys.executable, "-c", _PROGRAM.format(HOOKS[without])]
        printed = subprocess.check_output(command, env=os.environ | {"NUMBA_CACHE_DIR": cache})
    return json.loads(printed.splitlines()[-1])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("hooks", nargs="*", help=f"Of {', '.join(list(HOOKS)[1:])}.")
    asked, usual = parser.parse_args().hooks or list(HOOKS)[1:], seconds("all")
    print("Compiling, flow, search, scoring:", *(f"{each:.1f} s" for each in usual), flush=True)
    for name in asked:
        ratios = (f"{own / each:.2f}" for own, each in zip(seconds(name), usual, strict=True))
        print(f"Without {name}, times as long:", *ratios, flush=True)


if __name__ == "__main__":
    main()
