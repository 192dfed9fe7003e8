import pytest

from terrainwind import Case, InputError


def test_a_height_that_contradicts_the_wind_file_is_refused(case_folder):
    folder = case_folder(wind={"file": "a.tab", "direction": None, "speed": None})
    (folder / "a.tab").write_text(
        "Mast\n0 0 80\n4 1 0\n25 25 25 25\n5 400 400 400 400\n10 600 600 600 600\n"
    )
    with pytest.raises(InputError, match=r"\[wind\] height: a\.tab is for 80 m"):
        Case(folder).check()
    assert Case(folder, {"wind.height": None}).probe(0, 0, 80, 270, 9).speed == pytest.approx(9)
