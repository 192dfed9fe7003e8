"""The stated error, against flows whose true error is known."""

import numpy as np

from terrainwind import Case
from terrainwind.energy.numerical_error import numerical_error
from terrainwind.flow.region import Region
from terrainwind.turbine.types import Layout
from tests.helpers import ROSE, assessment, hill_case, in_a_lee, known_field, one_wind

ROW = Layout.of(np.zeros(9), np.linspace(-1000, 1000, 9), 60)


def stated(field, coarser, climate=ROSE):
    model = assessment(field, climate, model="jensen").final_model()
    return numerical_error(model, ROW, coarser)


def power(field, climate=ROSE):
    return assessment(field, climate, model="jensen").gross_power(ROW)


def off_by(error, **datum):
    return known_field(lambda direction, x, y, height: np.full(len(x), 1 + error), **datum)


def test_a_second_order_error_is_covered_and_not_overstated():
    parts = stated(off_by(-0.005), off_by(-0.02))
    true = power(off_by(0)) - power(off_by(-0.005))
    ratio = parts.total / np.append(true, true.sum())
    assert ratio.min() > 1
    assert ratio.max() < 3
    assert not parts.directions.any()


def test_what_the_datum_or_the_power_curve_takes_out_is_no_error():
    datum = {"region": Region(0, 0, 3500, 60)}
    assert stated(off_by(-0.005, **datum), off_by(-0.02, **datum)).total.max() < 1e-9
    assert stated(off_by(-0.005), off_by(-0.02), one_wind(speed=18)).total.max() == 0


def test_the_error_of_too_few_directions_is_covered_and_falls_with_more():
    true, errors = power(known_field(in_a_lee, range(360))), []
    for step in (30, 15, 5):
        field = known_field(in_a_lee, range(0, 360, step))
        errors.append(stated(field, field).directions[:-1])
        assert np.mean(errors[-1] >= np.abs(power(field) - true)) > 0.85
    assert errors[0].mean() > 2 * errors[1].mean() > 10 * errors[2].mean()


def test_a_run_states_an_error_that_finer_cells_bear_out(tmp_path):
    # The cells' error is a thousandth here, and so no larger than the default tolerance.
    keys = {"mesh": {"cells": [40, 40, 14]}, "flow": {"tolerance": 3e-5}}
    hill_case(tmp_path, 110, **keys, wake={"model": "jensen"})
    x, y = np.meshgrid([100, 500, 900], [200, 500, 650])
    layout = {"x": x.ravel(), "y": y.ravel()}
    usual = Case(tmp_path).evaluate(layout)
    assert Case(tmp_path).evaluate(layout)["turbines"] == usual["turbines"]
    finer = Case(tmp_path, {"mesh.cells": [96, 96, 14]}).evaluate(layout)
    error, old, new = (
        np.array([each[key] for each in summary["turbines"]])
        for summary, key in (
            (usual, "numerical_error_mwh"),
            (usual, "gross_aep_mwh"),
            (finer, "gross_aep_mwh"),
        )
    )
    assert np.sum(error >= np.abs(new - old)) >= 8
    assert error.mean() < 5 * np.abs(new - old).mean()
    assert finer["numerical_error_mwh"] < usual["numerical_error_mwh"] / 2
    assert usual["numerical_error_parts"]["directions_mwh"] == 0
    assert (
        Case(tmp_path, {"mesh.cells": [16, 16, 8]}).evaluate(layout)["numerical_error_mwh"] is None
    )
