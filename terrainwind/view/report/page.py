"""Fills the report's template, with its charts and its rotatable 3D view."""

import base64
import html
from collections.abc import Mapping, Sequence
from datetime import date
from pathlib import Path

import jinja2
import numpy as np
import plotly.graph_objects as go
import pyvista as pv
from markupsafe import Markup
from plotly.offline import get_plotlyjs

from terrainwind._arrays import Array
from terrainwind.formats.crs import crs_name
from terrainwind.formats.reading import listed
from terrainwind.formats.stored.summary import own_rows
from terrainwind.view.options import INK, WAKE_COLOUR
from terrainwind.view.plots import charts, masts, siting, yields
from terrainwind.view.plots.production import production_charts
from terrainwind.view.quantities import DEFICIT, QUANTITIES, SPEED
from terrainwind.view.report import operation
from terrainwind.view.report.comparison import differences, side_by_side
from terrainwind.view.report.record import RunRecord
from terrainwind.view.report.wording import in_words, without_keys, words
from terrainwind.view.scene import datasets
from terrainwind.view.scene.layers import SceneLayers
from terrainwind.view.site import SiteView

CELLS = 170
MAX_WAKE_FACES = 70_000
MAX_SOLID_TURBINES = 400
"""Beyond so many, the markers at their hubs are all that could be seen."""


def render(run: RunRecord, scene: SceneLayers, model: str, pictures: Mapping[str, bytes]) -> str:
    """Return the report's HTML, which holds the `model`, the `pictures` and plotly's script."""
    summary = run.summary
    templates = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    templates.filters.update(
        figure=_formatted,
        turbine=lambda number: summary["turbines"][number - 1]["name"] if number else "Substation",
        setting=in_words,
        words=words,
        listed=listed,
        without_keys=without_keys,
        rule=operation.rule_in_words,
    )
    return templates.get_template("report.html").render(
        summary=summary,
        existing=[
            {
                **each,
                "loss_mwh": before - each["aep_mwh"],
                "loss": 1 - each["aep_mwh"] / before if before else 0.0,
            }
            for each in summary["turbines"]
            if (before := each["aep_before_mwh"]) is not None
        ],
        own=own_rows(summary),
        curtailed=operation.curtailed_turbines(summary),
        periods=operation.by_period(summary),
        causes=operation.REASONS_BY_LOSS,
        today=date.today(),
        layouts=run.layouts,
        side_by_side=side_by_side(run.layouts) if run.layouts else [],
        differences=[differences(run.layouts[0], each) for each in run.layouts[1:]],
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
        model=model,
    )


def chart_pictures(run: RunRecord, site: SiteView) -> dict[str, bytes]:
    """Draw each chart that the run has figures for, as a PNG."""
    summary, farm = run.summary, site.sited
    search, uncertainty = summary.get("optimizer"), summary["uncertainty"]
    checks, counts = summary["suitability"], summary.get("count_curve")
    figures = {
        "roses": charts.wind_roses(site.whole_climate, summary["sectors"]),
        "search": charts.search_curves(
            {search["method"]: run.history},
            {search["method"]: search["seconds"]},
            summary["objective_name"],
        )
        if search
        else None,
        "residuals": charts.residual_curves(run.flows) if run.flows else None,
        "variants": charts.variant_curves(run.variants) if run.variants else None,
        "cross_prediction": masts.chart_of(masts.error_panels(summary)),
        "profiles": masts.chart_of(masts.profile_panels(summary)),
        "long_term": masts.chart_of(masts.fit_panels(summary, run.campaign)),
        "recovery": masts.recovery_chart(summary["sensors"]),
        "waterfall": yields.waterfall(summary),
        "uncertainty": yields.uncertainty_chart(uncertainty) if uncertainty else None,
        "by_time": yields.power_by_time(summary) if summary["months"] else None,
        "turbulence": siting.turbulence_chart(farm, checks) if farm and checks else None,
        "noise_by_speed": siting.noise_chart(farm) if farm else None,
        "counts": siting.count_chart(counts, summary["currency"]) if counts else None,
    }
    if production := summary["production"]:
        figures |= production_charts(production, run.operating)
    return {name: charts.png(figure) for name, figure in figures.items() if figure}


def _formatted(value: object, form: str) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    return "n/a" if value is None else format(value, form)


def model_of(scene: SceneLayers) -> str:
    """Return the report's 3D view, as plotly's JSON."""
    site, flow_case, height = scene.site, scene.flow_case, scene.height
    # From the picture's corner, as single precision cannot resolve a blade at a UTM northing.
    origin = np.append(site.corners[0], 0)

    def columns(points: Array) -> dict[str, Array]:
        return dict(zip("xyz", (points - origin).astype(np.float32).T.copy(), strict=True))

    def curves(pieces: Sequence[Array], name: str, colour: str, width: float) -> go.Scatter3d:
        gap = np.full((1, 3), np.nan)
        points = np.concatenate([part for piece in pieces for part in (piece, gap)])
        line = {"color": colour, "width": width}
        return go.Scatter3d(**columns(points), mode="lines", line=line, name=name, hoverinfo="skip")

    def solid(surface: pv.DataSet, name: str, colour: str, opacity: float) -> go.Mesh3d:
        faces = dict(zip("ijk", surface.regular_faces.astype(np.uint32).T.copy(), strict=True))
        style = {"color": colour, "opacity": opacity, "hoverinfo": "skip", "showlegend": True}
        return go.Mesh3d(**columns(surface.points), **faces, name=name, **style)

    x, y = site.grid(CELLS)
    ground = site.ground(x, y)
    speed = flow_case.waked_wind(x, y, height).speed
    ticks = QUANTITIES[SPEED].ticks(speed)
    hubs = site.points(*site.layout.hubs)
    traces = [
        go.Surface(
            x=x[:, 0] - origin[0],
            y=y[0] - origin[1],
            z=ground.T.astype(np.float32),
            surfacecolor=speed.T.astype(np.float32),
            colorscale="Viridis",
            cmin=ticks[0],
            cmax=ticks[-1],
            colorbar={
                "title": {"text": f"Speed {height:g} m above ground (m/s)", "side": "right"},
                "len": 0.7,
                "thickness": 14,
            },
            lighting={"ambient": 0.6, "diffuse": 0.6, "specular": 0},
            contours={axis: {"highlight": False} for axis in "xyz"},
            hovertemplate="Ground at %{z:.0f} m<extra></extra>",
        ),
        curves(datasets.streamline_points(flow_case, height), "Streamlines", "white", 2),
        curves(datasets.boundary_points(site), "Boundary", INK, 3),
        go.Scatter3d(
            **columns(hubs),
            mode="markers",
            marker={"size": 2.5, "color": "white", "line": {"color": INK, "width": 1}},
            text=[f"Turbine {html.escape(label, quote=False)}" for label in site.labels],
            hoverinfo="text",
            showlegend=False,
        ),
    ]
    for name, colour in datasets.LINE_COLOURS.items():
        if pieces := datasets.siting_lines(site, name):
            traces.append(curves(pieces, name, colour, 2 if name.endswith("contours") else 5))
            traces[-1].visible = "legendonly" if name.endswith("contours") else True
    if site.layout.size <= MAX_SOLID_TURBINES:
        traces.append(solid(scene.dataset("turbines"), "Turbines", "#f4f4f4", 1))
    level = datasets.WAKE_LEVELS[0]
    if (wakes := scene.dataset("wakes")).n_points:
        outer = wakes.clip_scalar(scalars=DEFICIT, value=level + 1).triangulate()
        if outer.n_cells > MAX_WAKE_FACES:
            outer = outer.decimate(1 - MAX_WAKE_FACES / outer.n_cells)
        traces.append(solid(outer, f"Wakes, over {level:g}% of the speed", WAKE_COLOUR, 0.35))
    return str(go.Figure(traces, _plotly_layout(scene, ground)).to_json())


def _plotly_layout(scene: SceneLayers, ground: Array) -> dict[str, object]:
    site = scene.site
    low, high = ground.min() - 1, ground.max() + site.ceiling
    sizes = np.append(site.extent, scene.exaggeration * (high - low)) / site.extent.max()
    east, north = scene.flow_case.line_of_sight
    plain = {"showspikes": False, "showbackground": False, "gridcolor": "#d5dbe1", "nticks": 5}
    return {
        "template": "none",
        "margin": dict.fromkeys("lrtb", 0),
        "font": {"family": "system-ui, sans-serif", "color": INK},
        "legend": {"orientation": "h", "x": 0, "y": 1, "bgcolor": "#c3ccd5"},
        "scene": {
            "xaxis": {**plain, "title": "East (m)", "range": [0, site.extent[0]]},
            "yaxis": {**plain, "title": "North (m)", "range": [0, site.extent[1]]},
            "zaxis": {**plain, "title": "Elevation (m)", "range": [low, high], "nticks": 3},
            "aspectratio": dict(zip("xyz", 1.6 * sizes, strict=True)),
            "camera": {
                "eye": {"x": -1.95 * east, "y": -1.95 * north, "z": 1.3},
                "center": {"x": 0, "y": 0, "z": -0.3},
            },
        },
    }
