"""Fills the report's template."""

from __future__ import annotations

import base64
import io
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import jinja2
from markupsafe import Markup
from matplotlib.figure import Figure
from plotly.offline import get_plotlyjs

from terrainwind.flow.solution import Convergence
from terrainwind.view import charts
from terrainwind.view.content import Content
from terrainwind.view.report.model import figure_of


@dataclass(frozen=True)
class Provenance:
    """What it takes to repeat a run."""

    case_name: str
    case_text: str
    overrides: Mapping[str, Any]
    files: list[tuple[str, int, str]]
    """Name, bytes and SHA-256."""
    versions: Mapping[str, str]


@dataclass(frozen=True)
class Run:
    summary: Mapping[str, Any]
    flows: Mapping[float, Convergence]
    history: charts.History
    provenance: Provenance


def png(figure: Figure) -> bytes:
    out = io.BytesIO()
    figure.savefig(out, format="png", bbox_inches="tight")
    return out.getvalue()


def render(run: Run, content: Content, maps: Mapping[str, bytes]) -> str:
    summary, search = run.summary, run.summary["optimizer"]
    by_cost, method = summary["objective_name"] != "aep_mwh", search["method"]
    figures = {
        "roses": charts.wind_roses(content.site.climate, summary["sectors"]),
        "search": charts.search_curves({method: run.history}, {method: search["seconds"]}, by_cost),
    }
    if run.flows:
        figures["residuals"] = charts.residual_curves(run.flows)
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
        provenance=run.provenance,
        content=content,
        pictures={
            name: f"data:image/png;base64,{base64.b64encode(data).decode()}"
            for name, data in pictures.items()
        },
        plotly=Markup(get_plotlyjs()),
        model=figure_of(content).to_json(),
    )
