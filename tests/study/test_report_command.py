"""The report of a user's layouts: its first page, its comparison, its PDF and its workbook."""

import re
import shutil
from datetime import date
from pathlib import Path

import openpyxl
import pytest
from pypdf import PdfReader

from terrainwind import Case, InputError, open_results
from terrainwind.case.schema.case_file import SECTIONS
from terrainwind.view import graphics
from terrainwind.view.report.tree import body_of, text_of
from terrainwind.view.report.wording import SETTINGS, in_words
from tests.helpers import write_case

MARKUP = '=1+1 #read("report.json") *a* _b_ $x$ <i>c</i> @d \\'
TABLES = {
    "wind": {"direction": [270, 0]},
    "wake": {"model": "jensen"},
    "turbine": {"sound_power": [86, 92, 96, 99, 100, 96, 90, 80], "iec_class": "IA"},
    "site": {"built": "old.csv", "max_tip_height": 80},
    "receptors": {"file": "houses.csv", "latitude": 55},
    "roads": {"entry": [0, 0]},
    "cables": {"substation": [0, 500]},
    "visibility": {},
    "costs": {"price": 150},
    "report": {"author": MARKUP, "revision": "B"},
}
LAYOUTS = {
    "A": "name,x,y\n=W1,100,500\nW2,700,500\nW3,1000,100\n",
    "B": "name,x,y\nW2,700,700\n=W1,100,500\nW4,750,700\n",
}


def project(folder):
    write_case(folder, **TABLES)
    (folder / "old.csv").write_text("name,x,y\nOld,1500,500\n")
    (folder / "houses.csv").write_text("name,x,y\nFarm,500,2200\n")
    for name, text in LAYOUTS.items():
        (folder / f"{name}.csv").write_text(text)
    return folder


@pytest.fixture(scope="module")
def reported(tmp_path_factory):
    folder = project(tmp_path_factory.mktemp("report"))
    case, layouts = Case(folder, {"name": MARKUP}), [folder / f"{name}.csv" for name in LAYOUTS]
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(graphics, "can_render", lambda: False)
        files = {path.name: path for path in case.report(*layouts, pdf=True)}
    return files, [case.evaluate(each) for each in layouts]


def element(files, name):
    body = body_of(files["report.html"].read_text("utf-8"))
    return next(each for each in body.iter() if each.get("id") == name)


def rows_of(table):
    return [list(map(text_of, row)) for row in table.iter("tr")]


def test_it_writes_the_documents_and_maps_and_searches_for_nothing(reported):
    files, _ = reported
    assert {
        "report.html",
        "report.pdf",
        "report.xlsx",
        "layout.png",
        "changes.png",
        "visibility.png",
    } < set(files)
    assert all(
        path.parts[-3:-1] == ("reports", "A-vs-B") and path.exists() for path in files.values()
    )
    assert not (files["report.html"].parents[2] / "search.json").exists()


def test_the_first_page_is_enough_and_keeps_a_users_text(reported):
    files, (first, _) = reported
    pages = PdfReader(files["report.pdf"]).pages
    text = " ".join(pages[0].extract_text().split())
    assert len(pages[0].images) == 1 and "Contents" in pages[1].extract_text()[:100]
    for said in (
        f"Author: {MARKUP}.",
        f"Date: {date.today()}",
        "Revision: B",
        f"{first['p50_mwh']:,.0f} MWh",
        f"{first['p90_mwh']:,.0f} MWh",
        "The boundary, at W3",
        "No mast has measured",
        "Not assessed: air density, wind distribution, extreme wind",
    ):
        assert said in text


def test_no_key_of_the_case_file_shows_before_the_appendix(reported):
    body = body_of(reported[0]["report.html"].read_text("utf-8"))
    text = text_of(body).replace(MARKUP, "").rpartition(" Warnings ")[0]
    assert "Cost of energy" in text
    assert re.findall(r"\w+_\w+|\[\w+\]|\w+ = ", text) == []


def test_every_setting_has_words():
    files = {"file", "entry", "substation", "types", "currency"}
    files |= {"noise_limits", "background", "wind_height"}
    for table in ("suitability", "receptors", "visibility", "roads", "cables", "costs"):
        for name in set(SECTIONS[table].model_fields) - files:
            assert name in SETTINGS or f"{table}.{name}" in SETTINGS
    setting = {"table": "suitability", "name": "shear", "value": [0.05, 0.25], "assumed": True}
    assert in_words(setting) == "shear exponent between 0.05 and 0.25"


def test_layouts_are_compared_as_a_whole_and_by_their_turbines_names(reported):
    files, (first, second) = reported
    farms = {title: values for title, *values in rows_of(element(files, "layouts"))}
    assert farms["P50, MWh"] == [f"{each['p50_mwh']:,.0f}" for each in (first, second)]
    assert farms["Broken constraints"][0] == "0" != farms["Broken constraints"][1]
    turbines = rows_of(element(files, "differences-1"))[1:]
    changes = [["=W1", ""], ["W2", "moved 200 m"], ["W3", "removed"], ["W4", "added"]]
    assert [row[:2] for row in turbines] == changes
    gain = second["p50_mwh"] - first["p50_mwh"]
    assert sum(float(row[4].replace(",", "")) for row in turbines) == pytest.approx(gain, abs=2)


def test_one_layouts_warnings_are_not_anothers(reported, tmp_path):
    case = Case(project(tmp_path))
    broken, kept = (case.evaluate(tmp_path / f"{name}.csv")["warnings"] for name in "BA")
    assert "breaks constraints" in " ".join(broken) and "breaks constraints" in " ".join(
        case.warnings
    )
    assert "breaks constraints" not in " ".join(kept)


def test_the_workbook_has_numbers_in_full_and_no_formula(reported):
    files, (first, _) = reported
    book = openpyxl.load_workbook(files["report.xlsx"])
    cells = [cell for sheet in book for row in sheet for cell in row]
    assert {cell.data_type for cell in cells} == {"s", "n"}
    assert all(sheet["A1"].value == MARKUP for sheet in book)
    heads, *rows = list(book["Turbines"].values)[2:]
    assert [row[0] for row in rows] == ["=W1", "W2", "W3", "Old (existing)"]
    p50s = [each["p50_mwh"] for each in first["turbines"]]
    assert [row[heads.index("P50 MWh")] for row in rows] == pytest.approx(p50s, rel=1e-12)
    opening = list(book["Summary"].values)
    assert opening[5][3].startswith("Of a gross") and "It takes" in str(opening)
    assert {"A.csv", "B.csv"} < {Path(str(row[0])).name for row in book["How to repeat it"].values}
    assert [cell.value for cell in book["Summary"][3]][:3] == [
        "Net AEP, P50",
        pytest.approx(first["p50_mwh"], rel=1e-12),
        "MWh",
    ]


@pytest.mark.usefixtures("blank_pictures")
def test_without_a_layout_it_is_the_stored_one_with_any_edit(case_folder, command):
    folder = case_folder(turbine={"hub_heights": [60, 70]}, optimize={"mix": False})
    status, _, said = command("report", folder)
    assert status == 2 and "Name a layout, or run the case" in said
    Case(folder).run()
    assert (folder / "results/report.xlsx").exists()
    assert command("report", folder, "--out", folder / "results/report.xlsx")[0] == 2
    [book] = Case(folder).report(out=folder / "mine.xlsx")
    assert openpyxl.load_workbook(book)["Types and heights"].max_row == 5
    layout = folder / "results/layout.csv"
    layout.write_text("".join(layout.read_text().splitlines(True)[:3]))
    assert command("report", folder, "--out", folder / "mine.xlsx")[0] == 0
    edited = openpyxl.load_workbook(folder / "mine.xlsx")
    assert edited["Turbines"].max_row == 5 and "Types and heights" not in edited
    assert len(layout.read_text().splitlines()) == 3


@pytest.mark.usefixtures("blank_pictures")
def test_unnamed_turbines_are_paired_by_their_places(case_folder):
    layouts = {"x": [100, 300, 500], "y": 500}, {"x": [300, 500, 700], "y": 500, "hub_height": 60}
    files = {path.name: path for path in Case(case_folder()).report(*layouts)}
    rows = rows_of(element(files, "differences-1"))[1:]
    assert [row[:2] for row in rows] == [
        ["T1 / T3", "moved 600 m"],
        ["T2 / T1", ""],
        ["T3 / T2", ""],
    ]


@pytest.mark.parametrize(
    ("arguments", "said"),
    [
        (["A.csv", "--out", "A.csv"], "is a file's name. Name a folder"),
        (["A.csv", "--out", "sent.docx"], "is a file's name"),
        (["A.csv", "--out", "."], "holds files that a report would replace"),
        (["A.csv", "--out", "a.html", "--pdf"], "is no name for a PDF"),
        (["A.xlsx", "--out", "A.xlsx"], "is an input of the case"),
        (["A.csv"] * 9, "up to 8 layouts"),
        (["A.csv", "missing.csv"], "missing.csv"),
    ],
)
def test_a_report_that_cannot_be_written_replaces_nothing(
    tmp_path, command, monkeypatch, arguments, said
):
    monkeypatch.chdir(project(tmp_path))
    for name in ("layout.png", "A.xlsx"):
        Path(name).write_text("mine")
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    status, _, message = command("report", ".", *arguments)
    assert status == 2 and said in message
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


def test_a_results_folder_gives_its_stored_report_without_the_case(reported, case_folder, tmp_path):
    Case(folder := case_folder()).optimize()
    results = shutil.move(folder / "results", tmp_path / "kept")
    with pytest.raises(InputError, match="holds no report"):
        open_results(results).report()
    shutil.copy(reported[0]["report.html"], results)
    files = {path.name: path for path in open_results(results).report(pdf=True)}
    assert files["report.html"].read_bytes() == reported[0]["report.html"].read_bytes()
    assert len(PdfReader(files["report.pdf"]).pages) == len(
        PdfReader(reported[0]["report.pdf"]).pages
    )
