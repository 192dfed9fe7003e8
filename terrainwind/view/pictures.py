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
from terrainwind.view.plots.siting import siting_maps
from terrainwind.view.report import page
from terrainwind.view.report.record import RunRecord
from terrainwind.view.scene.layers import SceneLayers
from terrainwind.view.scene.saving import save_scene
from terrainwind.view.site import SiteView


def draw_pictures(
    folder: Path,
    site_for: Callable[[float | None], SiteView],
    run: RunRecord,
    progress: Progress,
    advance: Advance,
) -> None:
    scene = SceneLayers(site_for, SceneOptions())
    site, farm = scene.site, scene.site.sited
    # Drawing holds the GIL, and leaves a core for what the maps will show.
    with ThreadPoolExecutor(min(cores(), 3)) as pool:
        resource = pool.submit(maps.resource_of, site)
        # The farm keeps these two, and `siting_maps` finds them there.
        pool.submit(lambda: farm and (farm.noise_map, farm.flicker_map))
        can_render = pool.submit(graphics.can_render)
        charts = page.chart_pictures(run, site)
    advance(0.3)
    drawn = {
        "layout": png(maps.layout_map(site, resource.result())),
        "wakes": png(maps.wake_map(scene.flow_case)),
        "resource": png(maps.resource_maps(site, resource.result())),
        **{name: png(figure) for name, figure in siting_maps(site).items()},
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
