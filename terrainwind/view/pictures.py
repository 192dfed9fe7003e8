"""The pictures and the report that a run leaves."""

from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from pathlib import Path
from typing import Any

from terrainwind._machine import cores
from terrainwind._progress import Advance, Progress
from terrainwind.view import graphics
from terrainwind.view.options import SceneOptions
from terrainwind.view.plots import maps
from terrainwind.view.plots.charts import png
from terrainwind.view.plots.siting import siting_maps
from terrainwind.view.report import page
from terrainwind.view.report.comparison import moves
from terrainwind.view.report.record import RunRecord
from terrainwind.view.report.workbook import write_workbook
from terrainwind.view.scene.layers import SceneLayers
from terrainwind.view.scene.saving import save_scene
from terrainwind.view.site import FlowCase, SiteView


def draw_pictures(
    folder: Path,
    site_for: Callable[[float | None], SiteView],
    run: RunRecord,
    progress: Progress,
    advance: Advance,
) -> None:
    scene = SceneLayers(site_for, SceneOptions())
    site, farm, _ = scene.site, scene.site.sited, scene.flow_case.farm
    # matplotlib holds the GIL, and leaves a core for the scene and for what the maps will show.
    with ThreadPoolExecutor(3 if cores() > 1 else 1) as pool:
        resource = pool.submit(maps.resource_of, site)
        levels = pool.submit(lambda: farm and (farm.noise_map, farm.flicker_map))
        flat = pool.submit(_flat_pictures, folder, run, scene.flow_case, resource, levels)
        # The farm keeps its noise and flicker, where the scene and the maps find them.
        scene.dataset("wakes"), scene.dataset("drape"), levels.result()
        advance(0.4)
        if graphics.can_render():
            save_scene(scene, folder / "scene.png")
        else:
            progress.note(f"scene.png was not drawn, as OpenGL is missing. {graphics.INSTALL_HINT}")
        advance(0.7)
        model = page.model_of(scene)
    text = page.render(run, scene, model, flat.result())
    (folder / "report.html").write_text(text, "utf-8")
    write_workbook(text, folder / "report.xlsx")


def _flat_pictures(
    folder: Path,
    run: RunRecord,
    flow_case: FlowCase,
    resource: Future[maps.ResourceMaps],
    levels: Future[Any],
) -> dict[str, bytes]:
    """Draw the charts and then the maps, whose figures take longer. Only the maps are files."""
    site = flow_case.site
    charts = page.chart_pictures(run, site)
    drawn = {
        "layout": png(maps.layout_map(site, resource.result())),
        "wakes": png(maps.wake_map(flow_case)),
        "resource": png(maps.resource_maps(site, resource.result())),
    }
    if others := {each.name: moves(run.layouts[0], each) for each in run.layouts[1:]}:
        drawn["changes"] = png(maps.changes_map(site, resource.result(), others))
    levels.result()
    drawn |= {name: png(figure) for name, figure in siting_maps(site).items()}
    for name, data in drawn.items():
        (folder / f"{name}.png").write_bytes(data)
    return drawn | charts
