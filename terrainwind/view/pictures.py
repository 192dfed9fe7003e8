"""The pictures and the report that a run leaves."""

from pathlib import Path

from terrainwind._progress import Advance, Progress
from terrainwind.view import graphics, maps
from terrainwind.view.content import Content
from terrainwind.view.report import page
from terrainwind.view.resource import resource_of


def draw_pictures(
    folder: Path, content: Content, run: page.Run, progress: Progress, advance: Advance
) -> None:
    resource = resource_of(content.site)
    drawn = {
        "layout": page.png(maps.layout_map(content.site, resource)),
        "wakes": page.png(maps.wake_map(content.shot)),
        "resource": page.png(maps.resource_maps(content.site, resource)),
    }
    for name, data in drawn.items():
        (folder / f"{name}.png").write_bytes(data)
    advance(0.4)
    (folder / "report.html").write_text(page.render(run, content, drawn), "utf-8")
    advance(0.7)
    if graphics.can_render():
        from terrainwind.view.scene import Scene

        Scene(content).save(folder / "scene.png")
    else:
        progress.note(f"scene.png was not drawn, as OpenGL is missing. {graphics.INSTALL_HINT}")
