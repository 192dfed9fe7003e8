"""Which noise limit holds at a house, by day and by night, from the case and its files."""

import numpy as np
import pytest

from terrainwind import InputError
from tests.case.test_siting import HOUSES, LOUD, siting_of

NONE = np.inf
OWN = "name,x,y,max_noise,max_noise_night\nPlain,1500,0,,\nLoose,1600,0,45,\nBoth,1700,0,50,44\nOff,1800,0,false,\n"
TABLE = "name,v10,day,night\n,4,30,20\n,10,50,40\nBoth,4,48,38\n"


def limits(case_folder, table=TABLE, **keys):
    folder = case_folder(turbine=LOUD, receptors=HOUSES | keys)
    (folder / "table.csv").write_text(table)
    siting, warnings = siting_of(folder, houses=OWN)
    return np.broadcast_to(siting.receptors.max_noise, (4, 2, 23)), siting, warnings


@pytest.mark.parametrize(
    ("keys", "at_four", "at_ten"),
    [
        ({}, [[40, 40], [45, 45], [50, 44], [NONE] * 2], None),
        (
            {"max_noise": 47, "max_noise_night": 42},
            [[47, 42], [45, 42], [50, 44], [NONE] * 2],
            None,
        ),
        (
            {"max_noise": 37, "max_noise_night": 43},
            [[37, 43], [45, 43], [50, 44], [NONE] * 2],
            None,
        ),
        (
            {"noise_limits": "table.csv"},
            [[30, 20], [45, 45], [48, 38], [NONE] * 2],
            [[50, 40], [45, 45], [48, 38], [NONE] * 2],
        ),
        (
            {"background": "table.csv"},
            [[35, 25], [45, 45], [53, 44], [NONE] * 2],
            [[55, 45], [55, 45], [53, 44], [NONE] * 2],
        ),
        (
            {
                "background": "table.csv",
                "background_margin": 3,
                "max_noise": 35,
                "max_noise_night": False,
            },
            [[35, 23], [45, 45], [51, 44], [NONE] * 2],
            [[53, 43], [53, 45], [51, 44], [NONE] * 2],
        ),
    ],
)
def test_the_limit_of_each_house(case_folder, keys, at_four, at_ten):
    found, _, _ = limits(case_folder, **keys)
    assert (found[..., 1].tolist(), found[..., 7].tolist()) == (at_four, at_ten or at_four)


def test_a_house_that_the_table_lacks_is_named(case_folder):
    found, siting, warnings = limits(
        case_folder, "name,4,5\nBoth,41,42\n", noise_limits="table.csv", wind_height="hub"
    )
    assert (found[0] == 40).all() and siting.acoustics.wind_height is None
    assert "lacks levels for Plain, where the limit is then 40" in warnings


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"max_noise_night": 38}, "max_noise: 'Plain' has a limit for the night alone"),
        (
            {"background": "table.csv", "table": "speed,level\n4,30\n"},
            "does not say at which height",
        ),
        ({"background": "table.csv", "wind_height": "hub"}, "at another height"),
        ({"background": "table.csv", "noise_limits": "table.csv"}, "exclude each other"),
        ({"background_margin": 5}, "needs background"),
        ({"night": [22, 22]}, r"night: .* such as \[22, 6\]"),
        ({"max_noise": 0}, "max_noise: 0 is not allowed"),
    ],
)
def test_unclear_limits_are_refused(case_folder, keys, message):
    with pytest.raises(InputError, match=message):
        limits(case_folder, **keys)
