"""Compiled kernels that an earlier release left behind."""

import subprocess
import sys

import numba
import numpy as np
import pytest

from terrainwind import _jit

MODULE = """
from typing import NamedTuple
from terrainwind._jit import lean_kernel

class NAME(NamedTuple):
    value: float

@lean_kernel
def double(given):
    return 2 * given.value

print(double(NAME(21.0)))
"""


def test_kernels_of_a_class_that_is_gone_are_compiled_anew(tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "cache"))
    for name in ("Earlier", "Later"):
        (tmp_path / "kernels.py").write_text(MODULE.replace("NAME", name))
        command = [sys.executable, "-B", "-c", "import kernels"]
        assert subprocess.check_output(command, cwd=tmp_path, text=True) == "42.0\n"
        assert list(tmp_path.rglob("*.nbi"))


@pytest.mark.parametrize("threads", [1, 2])
def test_the_threads_of_a_kernel_share_its_loop_and_pass_on_its_errors(monkeypatch, threads):
    def count(share, visits):
        for n in range(share.first, len(visits), share.stride):
            if visits[n] < 0:
                raise ValueError("negative")
            visits[n] += share.stride

    monkeypatch.setattr(_jit, "_serial", lambda function, **options: function)
    monkeypatch.setattr(_jit, "_cores", lambda: threads)
    monkeypatch.setattr(numba, "get_num_threads", lambda: 8)
    launch, visits = _jit.parallel_kernel(count), np.zeros(7)
    launch(visits)
    assert visits.tolist() == [threads] * 7
    with pytest.raises(ValueError, match="negative"):
        launch(np.array([0, -1]))
