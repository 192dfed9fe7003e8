import gc
import weakref

import numpy as np

from terrainwind.flow.rans import metrics
from terrainwind.flow.rans.metrics import zeroed_bytes
from tests.helpers import hill, solved, terrain_of


def test_arrays_of_any_size_start_as_zeros_and_never_overlap():
    sizes = np.exp(np.random.default_rng(0).uniform(np.log(1e5), np.log(6e6), 60)).astype(int)
    kept = []
    for number, size in enumerate(sizes.tolist(), 1):
        array = zeroed_bytes(size)
        assert (len(array), array.any(), array.ctypes.data % 64) == (size, False, 0)
        array[...] = number
        if number % 3:
            kept.append((number, array))
    assert all((array == number).all() for number, array in kept)


def test_a_block_is_shared_and_is_freed_with_its_last_array():
    arrays = [zeroed_bytes(2**20) for _ in range(40)]
    blocks = [weakref.ref(array.base) for array in arrays]
    assert len({id(block()) for block in blocks}) <= 3
    del arrays
    assert blocks[-1]() is None


def test_a_finished_solve_frees_its_arrays_at_once(monkeypatch):
    terrain, made = terrain_of(hill), []
    solved(terrain, cells=(12, 12, 8))  # Compiling leaves garbage of its own.

    def recorded(size):
        array = zeroed_bytes(size)
        made.append(weakref.ref(array.base))
        return array

    monkeypatch.setattr(metrics, "zeroed_bytes", recorded)
    gc.disable()
    try:
        solved(terrain, cells=(14, 12, 8))
        assert made
        assert not any(memory() is not None for memory in made)
    finally:
        gc.enable()
