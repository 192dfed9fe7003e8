"""Fills the report's template."""

from __future__ import annotations

import base64
import io
from collections.abc import Mapping
from pathlib import Path

import jinja2
from markupsafe import Markup
from matplotlib.figure import Figure
from plotly.offline import get_plotlyjs

from terrainwind.formats.crs import crs_name
from terrainwind.view.plots import charts
from terrainwind.view.plots.variants import variant_curves
from terrainwind.view.report.model import figure_of
from terrainwind.view.report.record import RunRecord
from terrainwind.view.scene.layers import SceneLayers


def png(figure: Figure) -> bytes:
    out = io.BytesIO()
    figure.savefig(out, format="png", bbox_inches="tight")
    return out.getvalue()


def render(run: RunRecord, scene: SceneLayers, maps: Mapping[str, bytes]) -> str:
    summary, search = run.summary, run.summary["optimizer"]
    by_cost, method = summary["objective_name"] != "aep_mwh", search["method"]
    figures = {
        "roses": charts.wind_roses(scene.site.climate, summary["sectors"]),
        "search": charts.search_curves({method: run.history}, {method: search["seconds"]}, by_cost),
    }
    if run.flows:
        figures["residuals"] = charts.residual_curves(run.flows)
    if run.variants:
        figures["variants"] = variant_curves(run.variants)
    pictures = {**maps, **{name: png(figure) for name, figure in figures.items()}}
    templates = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    templates.filters["figure"] = lambda value, form: (
        "n/a" if value is None else format(value, form)
    )
    return templates.get_template("report.html").render(
        summary=summary,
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
