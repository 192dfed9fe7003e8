"""A map of a farm from its summary alone."""

from matplotlib.axes import Axes

from terrainwind.formats.stored.summary import Summary, marked, own_rows
from terrainwind.view.options import RECEPTOR_COLOUR

MAX_NAMED = 60


def draw_farm(axes: Axes, summary: Summary) -> None:
    own, turbines = own_rows(summary), summary["turbines"]
    x, y, energy = zip(*((each["x"], each["y"], each["aep_mwh"]) for each in own), strict=True)
    dots = axes.scatter(x, y, 70, energy, edgecolors="black", zorder=3)
    axes.figure.colorbar(dots, ax=axes, label="AEP after wakes (MWh a year)")
    existing = [(each["x"], each["y"]) for each in turbines[len(own) :]]
    houses = [(each["x"], each["y"]) for each in summary.get("receptors", ())]
    for places, label, colour, marker in (
        (existing, "Existing", "grey", "o"),
        (houses, "Receptor", RECEPTOR_COLOUR, "p"),
    ):
        if places:
            x, y = zip(*places, strict=True)
            axes.scatter(x, y, 30, colour, marker=marker, edgecolors="black", label=label)
            axes.legend()
    for number, each in enumerate(turbines, 1) if len(turbines) <= MAX_NAMED else ():
        name, place = each.get("name", f"T{number}"), (each["x"], each["y"])
        axes.annotate(name, place, (5, 5), textcoords="offset points", size=8, parse_math=False)
    title = marked(summary["name"], summary.get("made_up", ()), summary.get("quick", False))
    axes.set_title(title, parse_math=False)
    axes.set(xlabel="x (m)", ylabel="y (m)")
    axes.set_aspect(1, "datalim")
    axes.ticklabel_format(useOffset=False, style="plain")
    axes.locator_params("x", nbins=4)
