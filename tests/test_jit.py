"""The hooks into numba, and the kernels that an earlier release left behind."""

import subprocess
import sys

import numba
import numpy as np
import pytest
from numba.core.codegen import JITCodeLibrary

from terrainwind import _jit, _numba_hooks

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


compiled_only = pytest.mark.skipif(numba.config.DISABLE_JIT, reason="Nothing is compiled.")
ADVICE = f"numba {numba.__version__} has changed what terrainwind/_numba_hooks.py relies on"


def test_numba_has_the_methods_that_are_overridden():
    own = set(vars(_numba_hooks._ForLinking))
    assert own <= set(dir(JITCodeLibrary)), ADVICE


@compiled_only
def test_numba_heeds_the_flags_for_distinct_and_uncounted_arrays():
    def scale(values, out):
        for n in range(len(out)):
            out[n] = 2 * values[n]

    def code(has_distinct_arrays, options):
        own = _numba_hooks.pipeline(False, has_distinct_arrays, lambda module: None)
        kernel = numba.njit(pipeline_class=own, **options)(scale)
        kernel(np.ones(3), np.ones(3))
        return kernel.inspect_llvm(kernel.signatures[0])

    usual = code(False, _numba_hooks.ALLOCATING)
    assert code(True, _numba_hooks.ALLOCATING).count("noalias") > usual.count("noalias"), ADVICE
    assert "NRT_decref" in usual and "NRT_decref" not in code(False, _numba_hooks.LEAN), ADVICE


@compiled_only
def test_a_cached_kernel_is_outdated_by_its_stamp(tmp_path, monkeypatch):
    def double(value):
        return 2 * value

    def is_cached(stamp):
        kernel = numba.njit(cache=True)(double)
        _numba_hooks.stamp_cache(kernel, stamp)
        kernel(1.0)
        return bool(kernel.stats.cache_hits)

    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))
    assert [is_cached(each) for each in (b"a", b"a", b"b")] == [False, True, False], ADVICE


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
