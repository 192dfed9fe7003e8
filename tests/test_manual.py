"""The manual's examples run, its links lead somewhere, and it leaves nothing out."""

import json
import re
import shlex
import shutil
from pathlib import Path

import pytest
import typer.main

import terrainwind
from terrainwind.case.packaged import packaged
from terrainwind.case.schema.case_file import SECTIONS
from terrainwind.cli.app import app
from tests.helpers import ROOT, need_opengl

PAGES = {path: path.read_text("utf-8") for path in [ROOT / "README.md", *ROOT.glob("docs/*.md")]}
EXAMPLES = {
    path.stem: code
    for path, text in sorted(PAGES.items())
    if (code := "\n".join(re.findall(r"```python\n(.*?)```", text, re.DOTALL)))
}


@pytest.mark.parametrize("page", EXAMPLES)
def test_a_pages_python_example(page, tmp_path, monkeypatch):
    if "pyvista" in EXAMPLES[page]:
        need_opengl()
    monkeypatch.chdir(tmp_path)
    exec(EXAMPLES[page], {})
    assert list(tmp_path.glob("demo/results/flow/*.nc"))


def follow(page, command, replaced=("", "")):
    """Run a page's commands, save its files, and return what each command printed."""
    parts, printed = re.split(r"```(\w*)\n", PAGES[ROOT / f"docs/{page}.md"]), {}
    for prose, kind, block in zip(parts[::4], parts[1::4], parts[2::4], strict=False):
        if kind != "sh":
            Path(re.findall(r"Save .*? as `(.+?)`", prose)[-1]).write_text(block.replace(*replaced))
            continue
        for _, name, *arguments in map(shlex.split, block.splitlines()):
            status, printed[name], err = command(name, *arguments)
            assert status == 0, err
            if "--example" in arguments:
                case = Path(arguments[0]) / "case.toml"
                case.write_text(case.read_text().replace(*replaced))
    return printed


# The steps are the same on few cells, and take a minute less.
FEW_CELLS = '[mesh]\npreset = "paper"\ncells = [36, 36, 14]\n'


def test_the_extension(command, tmp_path, monkeypatch, blank_pictures):
    monkeypatch.chdir(tmp_path)
    brief = '[wake]\ndirection_step = 10\n[optimize]\nmethod = "lazy-greedy"\ngrid = [12, 12]'
    follow("extension", command, ("[optimize]", FEW_CELLS + brief))
    best = json.loads(Path("blackhill/results/summary.json").read_text())
    assert all(each["within_limits"] for each in best["receptors"]) and best["existing"]["loss"] > 0
    assert {"noise curtailment", "export limit"} <= {each["name"] for each in best["losses"]}
    assert Path("sent/report.pdf").read_bytes().startswith(b"%PDF")
    assert ",quiet,noise," in Path("sent/curtailment.csv").read_text()
    page = Path("sent/report.html").read_text("utf-8")
    assert "21:00 to 05:00" in page and "Least margin at" in page and "for the export limit" in page


def test_the_tutorial(command, tmp_path, monkeypatch):
    need_opengl()
    monkeypatch.chdir(tmp_path)
    Path("mysite").mkdir()
    shutil.copy(packaged("cases") / "cumberland/dem.tif", "mysite")
    printed = follow("tutorial", command, ("[[mast]]", f"{FEW_CELLS}[[mast]]"))
    best = json.loads(Path("mysite/results/summary.json").read_text())
    assert best["lcoe"] < float(re.search(r"([\d.]+) USD per MWh", printed["evaluate"])[1])
    assert all(each["suitable"] and each["reachable"] for each in best["turbines"])
    written = "mysite/results/report.html", "mine.png", "layout.kml", "conditions.json", "site.nc"
    assert all(Path(name).stat().st_size > 1000 for name in written)


def test_links_lead_to_files_and_headings():
    broken = []
    for path, text in PAGES.items():
        for target, anchor in re.findall(r"\]\((?!https:)([^)#]*)#?([^)]*)\)", text):
            page = (path.parent / target).resolve() if target else path
            headings = re.findall(r"^#+ (.+)", PAGES.get(page, ""), re.MULTILINE)
            anchors = {re.sub(r"[^\w -]", "", each).replace(" ", "-").lower() for each in headings}
            if not page.exists() or (anchor and anchor not in anchors):
                broken.append((path.name, target, anchor))
    assert broken == []


def test_every_key_command_and_public_name_is_in_its_reference():
    keys = {key for section in SECTIONS.values() for key in section.model_fields}
    members = {name for name in vars(terrainwind.Case) if not name.startswith("_")}
    expected = {
        "case": keys,
        "commands": {f"terrainwind {name}" for name in typer.main.get_command(app).commands},
        "python": {*terrainwind.__all__, *members},
    }
    for page, names in expected.items():
        text = PAGES[ROOT / f"docs/{page}.md"]
        assert {name for name in names if not re.search(rf"(`|^){name}\b", text, re.M)} == set()


@pytest.mark.parametrize("page", ["architecture", "extending", "development"])
def test_the_contributors_pages_name_real_files_and_classes(page):
    text = re.sub(r"```.*?```|Save this as `.*?`", "", PAGES[ROOT / f"docs/{page}.md"], flags=re.S)
    text = re.sub("`(peers/openfoam.py|TransientTerm)`", "", text)  # These are others'.
    files = [
        path
        for top in ("terrainwind", "tests", "benchmarks")
        for path in ROOT.glob(f"{top}/**/*.py")
    ]
    words = set(re.findall(r"\w+", " ".join(path.read_text("utf-8") for path in files)))
    paths, names = re.findall(r"`([\w/]+\.py)`", text), re.findall(r"`([A-Z][\w.]+)`", text)
    assert [each for each in paths if not any(path.match(each) for path in files)] == []
    assert {
        word for each in names if ".md" not in each for word in each.split(".")
    } - words == set()
