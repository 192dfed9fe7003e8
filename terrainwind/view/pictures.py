"""The pictures and the report that a run leaves."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from terrainwind._machine import cores
from terrainwind._progress import Advance, Progress
from terrainwind.view import graphics
from terrainwind.view.options import SceneOptions
from terrainwind.view.plots import maps
from terrainwind.view.plots.charts import png
from terrainwind.view.plots.maps import resource_of
from terrainwind.view.plots.siting import level_maps, siting_maps
from terrainwind.view.report import page
from terrainwind.view.report.record import RunRecord
from terrainwind.view.scene.layers import SceneLayers
from terrainwind.view.scene.saving import save_scene
from terrainwind.view.site import PicturedSite


def draw_pictures(
    folder: Path,
    site_for: Callable[[float | None], PicturedSite],
    run: RunRecord,
    progress: Progress,
    advance: Advance,
) -> None:
    scene = SceneLayers(site_for, SceneOptions())
    # Drawing holds the GIL, and leaves a core for what the maps will show.
    with ThreadPoolExecutor(min(cores(), 3)) as pool:
        mapped = pool.submit(resource_of, scene.site)
        levels = pool.submit(level_maps, scene.site)
        can_render = pool.submit(graphics.can_render)
        charts = page.chart_pictures(run, scene.site)
    advance(0.3)
    resource, _ = mapped.result(), levels.result()
    drawn = {
        "layout": png(maps.layout_map(scene.site, resource)),
        "wakes": png(maps.wake_map(scene.shot)),
        "resource": png(maps.resource_maps(scene.site, resource)),
        **{name: png(figure) for name, figure in siting_maps(scene.site).items()},
    }
    for name, data in drawn.items():
        (folder / f"{name}.png").write_bytes(data)
    advance(0.6)
    (folder / "report.html").write_text(page.render(run, scene, drawn | charts), "utf-8")
    advance(0.8)
    if can_render.result():
        save_scene(scene, folder / "scene.png")
    else:
        progress.note(f"scene.png was not drawn, as OpenGL is missing. {graphics.INSTALL_HINT}")
