"""Fills the report's template."""

from __future__ import annotations

import base64
import json
from collections.abc import Mapping
from pathlib import Path

import jinja2
from markupsafe import Markup
from matplotlib.figure import Figure
from plotly.offline import get_plotlyjs

from terrainwind.formats.crs import crs_name
from terrainwind.view.plots import charts, masts, siting, yields
from terrainwind.view.plots.png import png
from terrainwind.view.plots.recovery import recovery_chart
from terrainwind.view.plots.variants import variant_curves
from terrainwind.view.report.model import figure_of
from terrainwind.view.report.record import RunRecord
from terrainwind.view.scene.layers import SceneLayers
from terrainwind.view.site import PicturedSite


def _charts(run: RunRecord, site: PicturedSite) -> dict[str, Figure | None]:
    summary, search, unsure = run.summary, run.summary["optimizer"], run.summary["uncertainty"]
    history, seconds = {search["method"]: run.history}, {search["method"]: search["seconds"]}
    classed, counts = summary["suitability"], summary.get("count_curve")
    return {
        "roses": charts.wind_roses(site.whole_climate, summary["sectors"]),
        "search": charts.search_curves(history, seconds, summary["objective_name"]),
        "residuals": charts.residual_curves(run.flows) if run.flows else None,
        "variants": variant_curves(run.variants) if run.variants else None,
        "cross_prediction": masts.chart_of(masts.error_panels(summary)),
        "profiles": masts.chart_of(masts.profile_panels(summary)),
        "long_term": masts.chart_of(masts.fit_panels(summary, run.campaign)),
        "recovery": recovery_chart(summary["sensors"]),
        "waterfall": yields.waterfall(summary),
        "uncertainty": yields.uncertainty_chart(unsure) if unsure else None,
        "by_time": yields.power_by_time(summary) if summary["months"] else None,
        "turbulence": siting.turbulence_chart(site.sited, classed)
        if site.sited and classed
        else None,
        "counts": siting.count_chart(counts, summary["currency"]) if counts else None,
    }


def _figure(value: object, form: str) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    return "n/a" if value is None else format(value, form)


def chart_pictures(run: RunRecord, site: PicturedSite) -> dict[str, bytes]:
    return {name: png(figure) for name, figure in _charts(run, site).items() if figure}


def render(run: RunRecord, scene: SceneLayers, pictures: Mapping[str, bytes]) -> str:
    summary = run.summary
    templates = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    templates.filters.update(
        figure=_figure, setting=lambda value: json.dumps(value, ensure_ascii=False)
    )
    return templates.get_template("report.html").render(
        summary=summary,
        pairs=[each for each in summary["cross_prediction"] if each["source"] != each["target"]],
        is_blended=len(run.campaign.levels) > 1,
        study=run.variants,
        crs=summary["crs"] and crs_name(summary["crs"]),
        provenance=run.provenance,
        scene=scene,
        pictures={
            name: f"data:image/png;base64,{base64.b64encode(data).decode()}"
            for name, data in pictures.items()
        },
        plotly=Markup(get_plotlyjs()),
        model=figure_of(scene).to_json(),
    )
