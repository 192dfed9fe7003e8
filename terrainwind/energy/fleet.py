"""A farm's modes as the kernels read them, and the farm in those modes in one steady wind."""

import numpy as np

from terrainwind.energy.curtailed_sweep import Fleet, modes_in
from terrainwind.energy.curtailment import GIVEN, STOPPED, Schedule
from terrainwind.energy.farm import Farm
from terrainwind.energy.operation import WakedFarm
from terrainwind.flow.field import turning
from terrainwind.turbine.curves import Curve
from terrainwind.turbine.lookup import curve_table
from terrainwind.turbine.types import ALL

_STOP = Curve.tabulated(np.arange(2.0), np.zeros(2), np.zeros(2))


def fleet_of(farm: Farm, own: slice) -> Fleet:
    """The last of its curves is that of a stop."""
    model, layout = farm.model, farm.layout
    counts, is_own = (
        np.array([len(kind.modes) for kind in model.types]),
        np.zeros(layout.size, bool),
    )
    is_own[own], flow = True, model.field.sample(*layout.hubs, model.blend)
    return Fleet(
        curve_table([*(mode.curve for kind in model.types for mode in kind.modes), _STOP]),
        (np.cumsum(counts) - counts)[layout.kind],
        counts[layout.kind],
        np.asarray(model.wakes.blend.heading[:, None] + turning(flow) - model.field.north),
        is_own,
    )


def follow_rules(farm: WakedFarm, schedule: Schedule) -> None:
    """Put a farm in one wind into the modes of the case's own rules that hold at all times."""
    rules = [tuple(n for n in own if n.cause == GIVEN and n.times.all()) for own in schedule.rules]
    if not (any(rules) and isinstance(farm, Farm)):
        return
    table, fleet = Schedule.of(rules).table(farm.model.types, farm.layout.kind), fleet_of(farm, ALL)
    # A turbine's mode may hang on the wakes of those before it, which each round settles further.
    before = None
    for _ in rules:
        winds = zip(fleet.direction.T.copy(), farm.waked_speed[0].copy(), strict=True)
        modes = [modes_in(table, n, *own, np.zeros(1, int)).item() for n, own in enumerate(winds)]
        if modes == before:
            break
        stop, before = len(fleet.curves.knots) - 1, modes
        farm.use_curves(
            fleet.curves, np.where(np.equal(modes, STOPPED), stop, fleet.first_curve + modes)
        )
