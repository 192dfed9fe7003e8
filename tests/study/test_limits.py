import gzip
import math
import typing

import numpy as np
import pytest

from terrainwind import Case, InputError, _machine
from terrainwind._workers import Workers
from terrainwind.case.schema.case_file import NESTED, SECTIONS
from terrainwind.formats import text
from tests.helpers import hill_case

ROSE = {"direction": list(range(0, 360, 10)), "sector_width": 10}
LARGE_SITE = {"bounds": [0, 0, 30_000, 30_000]}


def takes_numbers(annotation):
    return annotation in (int, float) or any(map(takes_numbers, typing.get_args(annotation)))


NUMERIC_KEYS = [
    (section, key)
    for section, model in SECTIONS.items()
    for key, field in model.model_fields.items()
    if section not in dict(NESTED).values() and takes_numbers(field.annotation)
]
NEEDED = {
    name: {f"{name}.file": "any.csv"} for name in ("mast", "reference", "production", "receptors")
}
NEEDED["cables"] = {"cables.substation": [0, 0]}


@pytest.mark.parametrize("value", [math.nan, math.inf, -1e30, 1e30])
def test_every_key_refuses_an_absurd_number_by_name(case_folder, value):
    folder = case_folder()
    assert len(NUMERIC_KEYS) > 50
    for section, key in NUMERIC_KEYS:
        if key == "nodata" and math.isfinite(value):
            continue
        with pytest.raises(InputError, match=rf"\[{section}\] {key}: "):
            Case(folder, NEEDED.get(section, {}) | {f"{section}.{key}": value})


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        ({"optimize": {"turbines": 2001}}, "[optimize] turbines: 2001 is not allowed"),
        ({"optimize": {"grid": [1000, 1000]}}, "[optimize] grid: it gives 1000000 candidates"),
        ({"flow": {"directions": 73}}, "[flow] directions: 73 is not allowed"),
        ({"mesh": {"cells": [2000, 10, 10]}}, "[mesh] cells: 2000 is not allowed"),
        ({"optimize": {"restarts": 2}}, "lazy-greedy always finds the same layout"),
        (
            {"wind": {"direction": np.linspace(0, 359, 1501).tolist()}},
            "[wind] direction: there would be 1501 directions",
        ),
        (
            {"wind": ROSE | {"sector_width": 30}, "wake": {"direction_step": 0.25}},
            "[wake] direction_step: there would be 4320 directions",
        ),
        (
            {"wind": ROSE, "wake": {"particles": 1_000_000}},
            "[wake] particles: the case needs about",
        ),
        (
            {"site": LARGE_SITE, "wind": ROSE, "optimize": {"turbines": 500, "grid": [400, 400]}},
            'this machine has 8.0 GB. Set a coarser one, or use method = "anneal".',
        ),
    ],
)
def test_a_case_past_a_limit_is_refused_before_any_work(
    command, case_folder, monkeypatch, tables, message
):
    monkeypatch.setattr(_machine, "memory", lambda: 8 * 10**9)
    folder = case_folder(**tables)
    for name in ("check", "run"):
        status, _, err = command(name, folder)
        assert (status, len(err.splitlines())) == (2, 1)
        assert message in err
    assert not (folder / "results").exists()


def test_the_cure_that_is_named_makes_the_case_fit(case_folder, monkeypatch):
    monkeypatch.setattr(_machine, "memory", lambda: 8 * 10**9)
    search = {"turbines": 500, "grid": [400, 400], "method": "anneal"}
    assert Case(case_folder(site=LARGE_SITE, wind=ROSE, optimize=search)).check()["memory_gb"] < 8


@pytest.mark.parametrize("name", ["flow", "run"])
def test_flows_that_could_be_solved_but_not_all_kept_are_refused(
    command, tmp_path, monkeypatch, name
):
    monkeypatch.setattr(_machine, "memory", lambda: 4 * 10**9)
    mesh = {"cells": [300, 300, 30]}
    assert Case(hill_case(tmp_path, mesh=mesh)).check()["memory_gb"] < 4
    status, _, err = command(name, hill_case(tmp_path, mesh=mesh, flow={"directions": 72}))
    assert status == 2
    assert "[mesh] cells: the case needs about" in err


def test_fewer_flows_are_solved_at_once_when_memory_is_short(monkeypatch):
    monkeypatch.setattr(_machine, "free_memory", lambda: 5e9)
    assert [Workers(8).at_once(12, size) for size in (1e8, 1e9, 9e9)] == [8, 4, 1]


def test_a_layout_past_the_limit(case_folder):
    with pytest.raises(InputError, match="2001 turbines, and 2000 is the limit"):
        Case(case_folder()).evaluate({"x": np.arange(2001), "y": 0})


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_a_text_file_past_the_limit_however_well_it_packs(tmp_path, monkeypatch, pack):
    monkeypatch.setattr(text, "MAX_FILE_BYTES", 2_000_000)
    (tmp_path / "mast.csv").write_bytes(pack(b"8,270\n" * 400_000))
    with pytest.raises(InputError, match=r"mast\.csv holds over 2 MB, which is the limit\. Crop"):
        text.read_text(tmp_path / "mast.csv")
