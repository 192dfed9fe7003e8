"""How the methods of a comparison improved with time."""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.figure import Figure

History = Sequence[tuple[float, int, float]]


def convergence_curves(
    histories: Mapping[str, History], seconds: Mapping[str, float], label: str
) -> Figure:
    figure = Figure(figsize=(9, 5.5), dpi=120, layout="constrained")
    axes = figure.subplots()
    for name, history in histories.items():
        times, _, values = np.array(history).T
        times, values = np.append(times, seconds[name]), np.append(values, values[-1])
        axes.step(times, values, where="post", label=name, marker="o", markevery=[-1])
    # Random first layouts are far off, and would flatten everything of interest.
    ends = np.array([history[-1][2] for history in histories.values()])
    room = max(0.6 * np.ptp(ends), 0.002 * ends.max())
    axes.set(
        xscale="log", xlabel="Time (s)", ylabel=label, ylim=(ends.min() - room, ends.max() + room)
    )
    axes.set_title("Best layout so far, by the search's own energy model")
    axes.ticklabel_format(axis="y", useOffset=False)
    axes.grid(alpha=0.3)
    figure.legend(loc="outside right upper")
    return figure
