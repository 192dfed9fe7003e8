"""Finds out whether this machine can render with OpenGL, and whether on a screen."""

import subprocess
import sys
from functools import cache

from terrainwind.errors import RunError

INSTALL_HINT = "On Debian or Ubuntu: apt install libegl1 libgl1 libgl1-mesa-dri"
_TRIAL = """
import pyvista
plotter = pyvista.Plotter(off_screen=True, window_size=[32, 32])
plotter.add_mesh(pyvista.Sphere())
if plotter.screenshot().std() > 0:
    print(plotter.render_window.GetClassName())
"""
_SCREENLESS = ("EGL", "OSOpenGL")


@cache
def _render_window() -> str:
    """Return VTK's class of window, or "". Another process tries, as VTK crashes without GL."""
    try:
        trial = subprocess.run(
            [sys.executable, "-P", "-c", _TRIAL], capture_output=True, timeout=120, check=False
        )
    except (OSError, subprocess.TimeoutExpired):
        return ""
    return trial.stdout.decode(errors="replace").strip() if trial.returncode == 0 else ""


def can_render() -> bool:
    return bool(_render_window())


def require_opengl() -> None:
    if not can_render():
        raise RunError(f"Nothing can be drawn in 3D, as OpenGL is missing. {INSTALL_HINT}")


def require_screen() -> None:
    require_opengl()
    if any(kind in _render_window() for kind in _SCREENLESS):
        raise RunError(
            "There is no screen to open a window on. Write a picture with --out scene.png, or open the 3D view in results/report.html."
        )
