"""A farm's power in each record of the masts' series."""

from collections.abc import Iterator

from terrainwind._arrays import Array
from terrainwind.energy.assessment import Yield
from terrainwind.energy.curtailment import ExportLimit
from terrainwind.energy.farm import Farm
from terrainwind.energy.in_time import CurtailedFarm, free_running
from terrainwind.energy.records import WindRecords
from terrainwind.siting.sited_farm import SitedFarm
from terrainwind.wind.campaign import Campaign
from terrainwind.wind.series import WindSeries


def power_in_time(
    farm: SitedFarm, scored: Yield, campaign: Campaign
) -> tuple[WindSeries, Iterator[Array]]:
    """Return the timeline, and kW by `[time, turbine]` for one stretch of it after another.

    That is after wakes and curtailment. No other loss is taken off, so none eases the export limit.
    """
    schedule, operation = farm.schedule, farm.plan.operation
    records, limit = (
        WindRecords.of_series(campaign, scored.model, scored.layout),
        operation.export_limit,
    )
    if not ((schedule.causes or limit) and isinstance(scored.wakes, Farm)):
        return records.timeline, free_running(scored.model, scored.wakes, records)
    seconds = records.timeline.seconds + 3600 * operation.series_shift
    run = CurtailedFarm(scored.wakes, farm.own, records, seconds)
    return records.timeline, run.power(schedule, limit and ExportLimit(limit.kw, limit.is_shared))
