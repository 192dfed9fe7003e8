"""Finds out whether this machine can render with OpenGL."""

import subprocess
import sys
from functools import cache

INSTALL_HINT = (
    "No 3D picture was drawn, as OpenGL is missing; the maps were. "
    "On Debian or Ubuntu: apt install libegl1 libgl1 libgl1-mesa-dri"
)
_TRIAL = """
import pyvista
plotter = pyvista.Plotter(off_screen=True, window_size=[32, 32])
plotter.add_mesh(pyvista.Sphere())
raise SystemExit(0 if plotter.screenshot().std() > 0 else 1)
"""


@cache
def can_render() -> bool:
    """Without GL libraries VTK crashes the process, so the trial runs in another one."""
    try:
        return (
            subprocess.run(
                [sys.executable, "-P", "-c", _TRIAL], capture_output=True, timeout=120, check=False
            ).returncode
            == 0
        )
    except (OSError, subprocess.TimeoutExpired):
        return False
