"""Reports on the masts of a case: their recovery, cross-prediction and long-term fits."""

from terrainwind.errors import InputError
from terrainwind.formats.stored.masts_json import CampaignFigures, write_campaign
from terrainwind.study.figures.masts import campaign_figures, sensor_figures
from terrainwind.study.study import Study
from terrainwind.view.plots.charts import png
from terrainwind.view.plots.masts import campaign_chart, recovery_chart


def masts(study: Study) -> CampaignFigures:
    campaign, store = study.case.resource.campaign, study.store
    if not (campaign.stations or campaign.datum.fit or campaign.datum.recovery):
        raise InputError(
            f"{study.case.source.path} has no mast. Add a [[mast]] table for each, with its name, file, position and height."
        )
    # It needs no flow, so it is there to be looked at while that is solved.
    with store.publishing(["recovery.png"]) as scratch:
        if chart := recovery_chart(sensor_figures(campaign)):
            (scratch / "recovery.png").write_bytes(png(chart))
    figures = campaign_figures(study.flows.field(), campaign, study.journal)
    with store.publishing(["masts.png"]) as scratch:
        write_campaign(scratch / "masts.json", figures)
        if chart := campaign_chart(figures, campaign):
            (scratch / "masts.png").write_bytes(png(chart))
    return figures
