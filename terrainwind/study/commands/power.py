"""The power of a farm in each record of the case's series."""

import numpy as np
import pandas as pd

from terrainwind.case.turbines import LayoutLike
from terrainwind.energy.records import timed_levels
from terrainwind.errors import InputError
from terrainwind.study.commands.layouts import whole_layout
from terrainwind.study.figures.yields import warn_of_untimed_masts
from terrainwind.study.stages.in_time import power_in_time
from terrainwind.study.study import Study
from terrainwind.wind.campaign import Campaign

MAX_POWERS = 100_000_000
"""Records times turbines."""
_OTHER_COLUMNS = "time", "record", "farm"


def _require_series(campaign: Campaign, turbines: int) -> None:
    if not (series := timed_levels(campaign)):
        raise InputError(
            "Power in time needs a time series, and several masts need dates. Name one as file under [wind] or [[mast]]."
        )
    if (count := turbines * max(len(each.speed) for each in series.values())) > MAX_POWERS:
        raise InputError(
            f"There would be {count:,} powers, and {MAX_POWERS:,} is the limit. Use a shorter series, or one of hours."
        )


def power(study: Study, given: LayoutLike | None) -> pd.DataFrame:
    """Return kW after wakes and curtailment, by time: the project's, and each turbine's."""
    study.refuse_discs()
    campaign = study.case.resource.campaign
    _require_series(campaign, 1)
    layout = whole_layout(study, given)
    _require_series(campaign, layout.size)
    study.require_memory(study.case.resource.wake_directions, layout.size)
    warn_of_untimed_masts(campaign, study.journal)
    with study.journal.task("Power in time"):
        farm = study.of_layout(layout).sited(layout)
        timeline, chunks = power_in_time(farm, farm.siting.assessment.score(layout), campaign)
        if farm.schedule.needs_clock and not timeline.is_dated:
            raise InputError(
                "Curtailment by the hour or the month needs a series with dates. Add a column of times to it."
            )
        names = [
            f"turbine_{each}" if each.isdecimal() or each in _OTHER_COLUMNS else each
            for each in farm.labels
        ]
        if timeline.is_dated:
            index = pd.DatetimeIndex(timeline.times, name="time")
        else:
            index = pd.Index(
                np.rint(timeline.seconds / timeline.step).astype(int) + 1, name="record"
            )
        table = pd.DataFrame(np.concatenate(list(chunks)), index, names)
    table.insert(0, "farm", table.iloc[:, farm.own].sum(axis=1))
    return table
