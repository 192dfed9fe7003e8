"""The pictures that a run leaves."""

from pathlib import Path

from terrainwind._files import replacing
from terrainwind._progress import Advance, Progress
from terrainwind.energy.assessment import Assessment
from terrainwind.optimize.constraints import Constraints
from terrainwind.turbine.types import Layout
from terrainwind.view import graphics, maps
from terrainwind.view.snapshot import Snapshot


def draw_pictures(
    folder: Path,
    assessment: Assessment,
    rules: Constraints,
    layout: Layout,
    progress: Progress,
    advance: Advance,
) -> None:
    shot = Snapshot(assessment, layout, *assessment.climate.prevailing)
    for name, draw in (("layout.png", maps.layout_map), ("wakes.png", maps.wake_map)):
        with replacing(folder / name) as scratch:
            draw(shot, rules.region).savefig(scratch, bbox_inches="tight")
    advance(0.3)
    if not graphics.can_render():
        # An older run's picture would show another layout.
        (folder / "scene.png").unlink(missing_ok=True)
        progress.note(graphics.INSTALL_HINT)
        return
    from terrainwind.view.scene import render_scene

    with replacing(folder / "scene.png") as scratch:
        render_scene(shot, scratch)
