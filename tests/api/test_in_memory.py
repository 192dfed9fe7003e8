"""A case from a dictionary, a summary as attributes, and the notebook that uses both."""

import gc
import json
import pickle

import nbformat
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from matplotlib.figure import Figure
from nbclient import NotebookClient

from terrainwind import Case, InputError, open_results
from tests.helpers import FLAT_CASE, NO_CUBIC, NO_INLINE_WIND, ROOT, hill, hill_case

LAYOUT = {"x": [200, 500], "y": [500, 500]}
CURVE = {"speed": [3, 8, 12, 25], "power": [0, 200, 600, 600], "ct": [0.8, 0.8, 0.5, 0.05]}


def test_tables_and_grids_give_what_their_files_do(tmp_path):
    random, times = np.random.default_rng(0), pd.date_range("2020", periods=8784, freq="h")
    wind = pd.DataFrame({"speed": 8 * random.weibull(2, 8784)}, times)
    wind["direction"] = random.normal(260, 10, 8784)
    built, corners = (
        pd.DataFrame({"x": [900], "y": [520]}, pd.Index(["Old"], name="name")),
        np.array([[0, 0], [1000, 0], [1000, 900], [0, 900]]),
    )
    turbine = NO_CUBIC | {"diameter": 40, "hub_heights": [60]}
    keys = {"mesh": {"cells": [12, 12, 8]}, "wake": {"model": "jensen"}}
    hill_case(
        tmp_path,
        wind=NO_INLINE_WIND | {"file": "wind.csv"},
        turbine=turbine | {"curve": "curve.csv"},
        site={"bounds": None, "boundary": "site.csv", "built": "old.csv"},
        **keys,
    )
    wind.rename_axis("time").to_csv(tmp_path / "wind.csv")
    built.to_csv(tmp_path / "old.csv")
    pd.DataFrame(CURVE).to_csv(tmp_path / "curve.csv", index=False)
    np.savetxt(tmp_path / "site.csv", corners, delimiter=",", header="x,y", comments="")
    axis = np.arange(-2987.5, 4000, 25)
    ground = hill(axis[:, None] - 500, axis - 500, 60, 250)
    tables = FLAT_CASE | keys
    tables |= {
        "terrain": {
            "file": xr.DataArray(ground, {"x": axis, "y": axis}),
            "roughness": np.float64(0.03),
        },
        "wind": {"file": wind, "height": np.int64(60)},
        "turbine": turbine | {"curve": CURVE, "hub_heights": np.array([60])},
        "site": {"boundary": corners, "built": built, "setback": 0},
    }
    given, read = (Case(each).evaluate(LAYOUT) for each in (tables, tmp_path))
    assert given.p50_mwh == pytest.approx(read.p50_mwh, rel=1e-4)
    assert given.turbines.ground.tolist() == pytest.approx(read.turbines.ground.tolist(), abs=1e-3)
    assert given.turbines.name.tolist() == ["T1", "T2", "Old"] and len(given.months) == 12


def test_paths_are_from_the_working_folder_and_results_last_where_asked(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "old.csv").write_text("x,y\n1200,500\n")
    tables = FLAT_CASE | {"site": FLAT_CASE["site"] | {"built": "old.csv"}}
    case = Case(tables)
    found, folder = case.optimize(), case.results
    assert found.existing.turbines == 1 and (folder / "summary.json").exists()
    del case
    gc.collect()
    assert not folder.parent.exists() and list(tmp_path.iterdir()) == [tmp_path / "old.csv"]
    kept = Case(tables, results="kept").optimize()
    assert open_results("kept").summary.aep_mwh == kept.aep_mwh == found.aep_mwh


@pytest.mark.parametrize(
    ("table", "keys", "said"),
    [
        ("wind", {"height": -1}, r"^The case, \[wind\] height: -1 is not allowed"),
        ("site", {"built": "no.csv"}, "relative to the working folder"),
        ("site", {"built": np.ones((3, 3))}, "site.built: a bare array must be rows of x and y"),
        ("site", {"built": {"x": [1, 2], "y": [1]}}, "equally long"),
        ("site", {"setback": {1, 2}}, "site.setback: it cannot hold a set"),
        ("terrain", {"file": xr.DataArray(np.ones((3, 3)))}, "the two dimensions x and y"),
        (
            "terrain",
            {"file": xr.DataArray(np.ones((3, 2)), {"x": [0, 1, 3], "y": [0, 1]})},
            "evenly",
        ),
    ],
)
def test_a_bad_dictionary_is_refused_by_its_key(table, keys, said):
    with pytest.raises(InputError, match=said):
        Case(FLAT_CASE | {table: FLAT_CASE[table] | keys}).check()


def test_a_summary_is_still_a_dictionary_and_draws_itself():
    case = Case(FLAT_CASE | {"name": "$\\x$"})
    found = case.evaluate(LAYOUT | {"name": ["<b>", "$\\y$"], "x": [200, 230]})
    assert found.aep_mwh == found["aep_mwh"] == pytest.approx(found.turbines.aep_mwh.sum())
    assert json.loads(json.dumps(found)) == found == pickle.loads(pickle.dumps(found))
    assert found.uncertainty.parts.name.tolist()[0] == "measurement"
    assert found.receptors.empty and found.made_up == [] and "p50_mwh" in dir(found)
    assert not hasattr(found, "p51_mwh")
    assert case.evaluate(found.turbines).aep_mwh == found.aep_mwh
    [dots] = found.plot(Figure().subplots()).collections
    assert dots.get_offsets().tolist() == [[200, 500], [230, 500]]
    shown = found._repr_html_()
    assert f"P50: {found.p50_mwh:,.0f} MWh" in shown and "<img" in shown
    assert "turbines &lt;b&gt; and" in shown


def test_the_notebook_runs_and_draws(tmp_path):
    notebook = nbformat.read(ROOT / "examples/hub_height.ipynb", 4)
    NotebookClient(notebook, timeout=900, resources={"metadata": {"path": tmp_path}}).execute()
    shown = [
        kind
        for cell in notebook.cells
        for each in cell.get("outputs", ())
        for kind in each.get("data", ())
    ]
    assert shown.count("image/png") == 2 and "text/html" in shown
