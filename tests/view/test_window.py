"""The real command in a real window on a virtual screen, worked by keys and mouse."""

import os
import subprocess
from subprocess import DEVNULL, PIPE

import numpy as np
import pytest
from PIL import ImageGrab

from terrainwind.view.scene import window
from tests.helpers import hill_case, need_opengl, program, running, running_terrainwind, wait_for


class Screen:
    def __init__(self, display):
        self.display, self.environment = display, os.environ | {"DISPLAY": display}
        self._xdotool = program("xdotool")

    def do(self, *words):
        command = [self._xdotool, *map(str, words)]
        return subprocess.run(command, env=self.environment, capture_output=True, text=True).stdout

    def scene(self):
        """Between the panel, the caption and the legends."""
        pixels = ImageGrab.grab(xdisplay=self.display).convert("RGB")
        return np.array(pixels, float)[70 : window.SIZE[1] - 130, window.WIDTH : window.SIZE[0]]

    def once_titled(self, words):
        """The title is set when the new scene has been drawn."""
        wait_for(lambda: words in self.do("search", "--name", "terrainwind", "getwindowname"))
        return wait_for(lambda: (scene := self.scene()).std() > 10 and [scene])[0]


@pytest.fixture
def screen():
    need_opengl()
    options = "-displayfd", 1, "-nolisten", "tcp", "-noreset", "-screen", 0, "1400x800x24"
    with running(program("Xvfb"), *options, stdout=PIPE, stderr=DEVNULL) as server:
        yield Screen(f":{server.stdout.readline().strip()}")
        server.terminate()
        server.wait()


def wake_place(scene):
    """The mean row and column of the red pixels, or None."""
    red, green, blue = np.moveaxis(scene, -1, 0)
    pixels = np.argwhere((red > green + 10) & (red > blue + 25))
    return pixels.mean(axis=0) if len(pixels) > 30 else None


def test_the_window_follows_its_controls(screen, tmp_path):
    folder = hill_case(tmp_path, wind={"direction": [270, 90], "frequency": [60, 40]})
    (folder / "mine.csv").write_text("x,y\n500,500\n")
    arguments = "view", folder, "--layout", folder / "mine.csv"
    with running_terrainwind(*arguments, env=screen.environment) as view:
        from_west = screen.once_titled("speed at 60 m, wind from 270 degrees")

        track, slider_row = window.WIDTH - 2 * window.LEFT, 95
        screen.do("mousemove", window.LEFT + track // 4 + 3, slider_row, "click", 1)
        from_east = screen.once_titled("wind from 90 degrees")
        assert wake_place(from_east)[1] < from_east.shape[1] / 2 < wake_place(from_west)[1]

        # No flow is stored for this direction, so the window has it solved.
        screen.do("mousemove", 800, 400, "key", "Right")
        turned = screen.once_titled("wind from 120 degrees")
        assert wake_place(turned)[0] < wake_place(from_east)[0] - 5
        assert (folder / "results/flow/120.00.nc").exists()

        wakes_box_row = 603
        screen.do("mousemove", window.LEFT + 8, wakes_box_row, "click", 1)
        wait_for(lambda: wake_place(screen.scene()) is None)

        def darkened(scene):
            """The deficit's colours run from pale yellow to red and black."""
            red, green, _ = np.moveaxis(scene, -1, 0)
            return np.sum(red > green + 40)

        screen.do("key", "5")
        at_the_hub = screen.once_titled("wake-deficit at 60 m")
        screen.do("key", *["Up"] * 6)
        above_the_wake = screen.once_titled("wake-deficit at 180 m")
        assert darkened(at_the_hub) > 300 > 10 * darkened(above_the_wake)

        screen.do("key", "q")
        assert view.wait(60) == 0
        assert "Traceback" not in view.stderr.read()
