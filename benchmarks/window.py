"""How long the window takes to answer a change on cases/cumberland, beside a plain redraw.

It needs a screen, or `xvfb-run -s "-screen 0 1400x800x24 -noreset"`,
and leaves results in that case.
"""

from __future__ import annotations

import statistics
import time
from collections.abc import Callable
from functools import partial

from terrainwind import Case
from terrainwind.case.packaged import packaged
from terrainwind.view.scene.window import Window


def seconds(action: Callable[[], None]) -> float:
    started = time.perf_counter()
    action()
    return time.perf_counter() - started


if __name__ == "__main__":
    case = Case(packaged("cases") / "cumberland")
    case.run()
    print(f"report.html: {(case.results / 'report.html').stat().st_size / 1e6:.1f} MB")
    window = Window(case.scene()._layers)
    window._plotter.show(interactive=False, auto_close=False)
    redraw = statistics.median(seconds(window._plotter.render) for _ in range(9))
    print(f"Redraw: {redraw:.2f} s")
    changes = {
        "Direction, at a solved one": [{"direction": turn} for turn in range(0, 360, 60)],
        "Direction, between two": [{"direction": turn} for turn in range(15, 360, 30)],
        "Height": [{"height": height} for height in range(40, 200, 20)],
        "Slice": [{"slice_offset": n / 10, "layers": ["terrain", "slice"]} for n in range(8)],
    }
    for name, choices in changes.items():
        times = [seconds(partial(window.change, **choice)) for choice in choices]
        usual = statistics.median(times)
        print(f"{name}: {usual:.2f} s, or {usual / redraw:.1f} redraws; at most {max(times):.2f} s")
