import numpy as np
import pytest

from terrainwind import Case, InputError
from tests.helpers import NO_INLINE_WIND, hill_case

ROSE = NO_INLINE_WIND | {
    "direction": list(range(0, 360, 45)),
    "frequency": [1] * 8,
    "weibull_a": 8,
    "weibull_k": 2,
}


def layout(seed):
    x, y = np.mgrid[200:801:300, 200:801:300].reshape(2, -1)
    return {"x": x + np.random.default_rng(seed).uniform(-80, 80, 9), "y": y}


def test_it_is_the_aep_of_evaluate_whatever_was_asked_before(tmp_path):
    case = Case(hill_case(tmp_path, wind=ROSE, flow={"directions": 8}))
    for seed in range(3):
        summary, quick = case.evaluate(layout(seed)), case.aep(layout(seed))
        assert quick == pytest.approx(summary["aep_mwh"], rel=1e-3)
        assert summary["wake_loss"] > 0.01
    assert quick == Case(tmp_path).aep(layout(2))
    assert summary["aep_mwh"] == Case(tmp_path).evaluate(layout(2))["aep_mwh"]

    tracked = (wakes := case._study._model.wakes).runs
    moved = layout(2)
    moved["x"][4] += 50
    assert case.aep(moved) != quick
    assert wakes.runs - tracked == len(wakes.east)

    moved["x"][4] = 1300
    assert case.aep(moved) == Case(tmp_path).aep(moved)


def test_actuator_discs_have_none(case_folder):
    with pytest.raises(InputError, match="Use evaluate"):
        Case(case_folder(wake={"model": "actuator-disc"})).aep(layout(0))
