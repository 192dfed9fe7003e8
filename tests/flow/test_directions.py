"""Directions are added where the flow changes quickly and the wind has energy."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from terrainwind import Case
from terrainwind.flow.directions import Refinement, further_directions, steps_between
from terrainwind.study.stages import flow as flow_stage
from tests.helpers import ROSE, hill_case, in_a_lee, known_field, square, write_raster

FIRST = np.arange(0.0, 360, 30)
EAST = replace(ROSE, frequency=np.isin(FIRST, [60, 90, 120]) / 3)


def refined(speed, climate=ROSE, tolerance=0.001):
    solved, rule = FIRST, Refinement(72, tolerance, 60)
    bins, steps = climate.bins(1, 1), steps_between(FIRST)
    while len(
        more := further_directions(known_field(speed, solved), bins, square(1000), steps, rule)
    ):
        solved = np.append(solved, more)
    return solved


def test_they_gather_at_a_lee_and_give_its_energy():
    solved = refined(in_a_lee)
    added = solved[len(FIRST) :]
    assert len(set(solved)) == len(solved) < 40
    assert np.mean(np.abs(added - 255) <= 45) > 0.75
    y, winds = np.linspace(-1000, 1000, 9)[:, None], np.arange(0.5, 360)
    exact = np.mean(in_a_lee(winds, 0, y, 60) ** 2, axis=1)

    def error(directions):
        speed = known_field(in_a_lee, directions)(0, y, 60, winds).speed
        return np.abs(np.mean(speed**2, axis=1) / exact - 1).max()

    assert error(solved) < 0.001 < 0.005 < error(FIRST)


def test_none_are_added_for_a_smooth_flow_or_where_no_wind_blows():
    assert len(refined(lambda direction, *_: 1 + 0.02 * np.cos(np.radians(direction)))) == 12
    assert len(refined(in_a_lee, EAST)) == 12
    assert len(refined(in_a_lee, replace(ROSE, sector_width=0))) == 12


@given(st.integers(8, 36), st.floats(0, 359))
def test_the_steps_hold_the_first_directions_and_are_about_five_degrees(count, start):
    first = np.sort((start + np.arange(count) * 360 / count) % 360)
    steps = np.sort(steps_between(first))
    assert np.isin(first, steps).all()
    assert np.diff(steps) == pytest.approx(5, rel=0.25)


@pytest.fixture
def ridge(tmp_path):
    wind = {"direction": FIRST.tolist(), "speed": None, "weibull_a": 7, "weibull_k": 2}
    wind["frequency"] = [1, 1, 1, 1, 1, 1, 1, 20, 40, 20, 1, 1]
    hill_case(tmp_path, wind=wind, mesh={"cells": [14, 14, 8]}, wake={"model": "jensen"})
    write_raster(
        tmp_path / "dem.tif",
        lambda x, y: 260 * np.exp(-(((x + 200) / 250) ** 2) - ((y - 200) / 400) ** 2),
        -3000,
        4000,
        25,
        (280, 280),
    )
    return tmp_path


def directions_of(case):
    case.flow()
    return [each["direction"] for each in case.convergence]


def test_a_case_adds_them_once_and_every_stage_uses_them(ridge, monkeypatch):
    case = Case(ridge)
    solved = directions_of(case)
    added = np.setdiff1d(solved, FIRST)
    assert 0 < len(added) <= case.check()["most_flow_directions"] - 12
    assert np.mean(np.abs(added - 240) < 60) > 0.75
    assert directions_of(Case(ridge, {"flow.directions": 12})) == FIRST.tolist()

    monkeypatch.setattr(flow_stage, "_flow", lambda *_: pytest.fail("A flow was solved"))
    again = Case(ridge)
    summary = again.evaluate({"x": [300, 700], "y": [300, 500]})
    assert [each["direction"] for each in summary["flow"]] == solved
    # A sector of the export is the RMS of the winds that the energy is summed over.
    point = again.to_xarray(sectors=12, cell=100).Speedup.sel(x=300, y=300, h=60, wd=240)
    across = again.flow()(300, 300, 60, np.arange(225.5, 255)).speed
    assert point == pytest.approx(np.sqrt(np.mean(across**2)), rel=0.003)
    assert point != pytest.approx(again.flow()(300, 300, 60, 240).speed, rel=0.005)


def test_a_note_says_when_the_presets_count_ends_the_adding(ridge, monkeypatch, caplog):
    monkeypatch.setattr("terrainwind.case.domain.Domain.refinement", Refinement(14, 1e-6, 60))
    caplog.set_level("INFO", "terrainwind")
    assert len(directions_of(Case(ridge))) == 14
    assert "The preset allows 14 directions" in caplog.text


def test_an_added_direction_that_fails_is_left_out(ridge, monkeypatch):
    solve = flow_stage._flow

    def failing(common, job, advance):
        solution = solve(common, job, advance)
        if solution.mesh.frame.direction != 225:
            return solution
        record = replace(solution.convergence, status="failed", cause="it stopped settling")
        return replace(solution, convergence=record)

    monkeypatch.setattr(flow_stage, "_flow", failing)
    case = Case(ridge)
    solved = case.flow()._field.solved
    assert 225 not in solved
    assert len(solved) > 12
    assert "225 degrees did not converge" in " ".join(case.warnings)
