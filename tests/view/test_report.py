"""report.html in headless Chromium."""

import hashlib
import io
import json
import re
from types import SimpleNamespace

import numpy as np
import pytest
from PIL import Image

from terrainwind import Case, __version__
from terrainwind.view import graphics
from terrainwind.view.report.wording import without_keys
from tests.helpers import hill_case, program, write_case, write_series
from tests.wind.test_long_term import weather

sync_api = pytest.importorskip("playwright.sync_api")

MARKUP = '<img src=x onerror="document.title=1"></title></script><b>A & B</b> {{ 7 * 7 }} $\\x$'
FLAGS = [
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--use-angle=swiftshader",
    "--enable-unsafe-swiftshader",
]


def shows(text, value):
    """Whether a figure is the value, to the digits that it has."""
    if not re.fullmatch(r"-?[\d,.]+%?", text):
        return text == ("; ".join(value) if isinstance(value, list) else value)
    digits = text.rstrip("%").replace(",", "")
    scaled = value * (100 if text.endswith("%") else 1)
    return abs(float(digits) - scaled) <= 0.5001 * 10 ** -len(digits.partition(".")[2])


@pytest.fixture
def opened(tmp_path, monkeypatch):
    browser = program("chromium")
    monkeypatch.setattr(graphics, "can_render", lambda: False)
    wind = {"direction": [270, 180], "frequency": [2, 1], "speed": [8, 11]}
    turbine = {"name": MARKUP, "base_cost": 600, "cost_per_metre": 2, "hub_heights": [50, 70]}
    hill_case(
        tmp_path,
        atmosphere={"stability": {"stable": 0.3, "unstable": 0.7}},
        mesh={"cells": [28, 28, 10]},
        wind=wind,
        turbine=turbine,
        optimize={"turbines": 9},
    )
    Case(tmp_path, {"name": MARKUP}).run()
    errors, requests = [], []
    with sync_api.sync_playwright() as driver:
        page = driver.chromium.launch(executable_path=browser, args=FLAGS).new_page()
        page.set_default_timeout(120_000)
        page.on("console", lambda line: line.type == "error" and errors.append(line.text))
        page.on("pageerror", errors.append)
        page.on("request", lambda request: requests.append(request.url))
        page.goto((tmp_path / "results/report.html").as_uri())
        summary = json.loads((tmp_path / "results/summary.json").read_text())
        yield SimpleNamespace(page=page, errors=errors, requests=requests, summary=summary)


def test_the_report(opened, tmp_path):
    """One test, as a run and a browser take too long to repeat for each part."""
    page, summary = opened.page, opened.summary
    the_3d_view_draws_and_turns(page)
    the_figures_are_the_summarys(page, summary)

    assert page.inner_text("h1") == MARKUP
    assert page.title().startswith(MARKUP)
    assert page.locator("b, img[src=x]").count() == 0
    assert summary["warnings"]
    assert page.locator("#warnings + ul li").all_inner_texts() == summary["warnings"]

    assert f"{summary['numerical_error_parts']['cells_mwh']:,.0f} MWh comes" in page.inner_text(
        "#numerical"
    )
    assert "mean wind over the land" in page.inner_text("#datum")
    assert "boundary layer of finite depth" in page.inner_text("#atmosphere")
    [terrain] = summary["inputs"]
    assert terrain["facts"]["Ground"].startswith("1 to 60 m at the site")
    assert page.locator("#read td:last-child").all_inner_texts() == list(terrain["facts"].values())
    assert page.text_content("#case") == (tmp_path / "case.toml").read_text()
    assert hashlib.sha256((tmp_path / "dem.tif").read_bytes()).hexdigest() in page.content()
    assert f"terrainwind {__version__}" in page.inner_text("#versions")
    widths = page.eval_on_selector_all("main img", "all => all.map(each => each.naturalWidth)")
    assert len(widths) == 8
    assert min(widths) > 500

    assert opened.errors == []
    assert [url for url in opened.requests if not url.startswith(("data:", "blob:"))] == [page.url]


def the_3d_view_draws_and_turns(page):
    def picture():
        return np.array(Image.open(io.BytesIO(page.locator("#model").screenshot())), float)

    page.wait_for_selector("#model canvas")
    before = picture()
    red, green, blue = np.moveaxis(before[..., :3], -1, 0)
    assert np.mean(green > red + 25) > 0.05
    assert np.mean((red > green + 10) & (red > blue + 25)) > 0.002
    box = page.locator("#model").bounding_box()
    x, y = box["x"] + box["width"] / 2, box["y"] + box["height"] / 2
    page.mouse.move(x, y)
    page.mouse.down()
    page.mouse.move(x + 200, y, steps=3)
    page.mouse.up()
    assert np.mean(np.abs(picture() - before).max(axis=-1) > 30) > 0.05


def the_figures_are_the_summarys(page, summary):
    def figures(selector):
        pairs = "all => all.map(each => [each.dataset.key, each.textContent])"
        return page.eval_on_selector_all(f"{selector} [data-key]", pairs)

    leading = dict(figures("#figures"))
    assert {"aep_mwh", "wake_loss", "cost", "cost_per_kw", "gross_aep_mwh"} <= set(leading)
    assert {"p50_mwh", "p90_mwh"} <= set(leading)
    assert "marked as assumed are customary" in page.inner_text("#loss-basis")
    assert "yearly variability 6.00%" in page.inner_text("#assumptions")
    places = {"#figures": summary, "#search": summary["optimizer"]}
    for table, key in (
        ("turbines", "turbines"),
        ("conditions", "turbines"),
        ("sectors", "sectors"),
        ("flows", "flow"),
        ("stability", "stability"),
    ):
        assert page.locator(f"#{table} tbody tr").count() == len(summary[key])
        for number, row in enumerate(summary[key], 1):
            places[f"#{table} tbody tr:nth-child({number})"] = row
    for selector, record in places.items():
        found = figures(selector)
        assert len(found) >= 4
        assert [(key, text) for key, text in found if not shows(text, record[key])] == []


def test_an_unconverged_flow_is_declared_before_any_figure(tmp_path, monkeypatch):
    monkeypatch.setattr(graphics, "can_render", lambda: False)
    Case(hill_case(tmp_path, flow={"max_iterations": 5, "allow_unconverged": True})).run()
    text = (tmp_path / "results/report.html").read_text("utf-8")
    assert text.index("UNCONVERGED") < text.index("P50")


def test_the_masts_come_first_and_their_names_stay_text(tmp_path, monkeypatch):
    monkeypatch.setattr(graphics, "can_render", lambda: False)
    name, series = "<b>A & B</b> $\\x$", weather(1500)
    masts = [
        {"name": name, "file": "a.csv", "position": [0, 0], "height": 60, "correct": "shear"},
        {"name": "_b", "file": "a.csv", "position": [900, 900], "height": 30},
    ]
    tables = {
        "wind": None,
        "mast": masts,
        "reference": {"file": "b.csv"},
        "wake": {"model": "jensen"},
    }
    write_case(tmp_path, **tables)
    levels = {"speed_60m": series.speed[:500], "speed_30m": 0.8 * series.speed[:500]}
    write_series(tmp_path / "a.csv", **levels, direction=series.direction[:500])
    write_series(tmp_path / "b.csv", speed=series.speed, direction=series.direction)
    Case(tmp_path, {"losses": {name: 0.03}}).run()
    text = (tmp_path / "results/report.html").read_text("utf-8").partition("<script>")[0]
    parts = "cross-prediction", "mast-list", "long-term", "losses", "exceedance", "view"
    places = [text.index(f'id="{each}"') for each in parts]
    assert places == sorted(places)
    assert "<b>" not in text
    assert text.count(">&lt;b&gt;A &amp; B&lt;/b&gt; $\\x$<") == 8
    assert text.count("<img") == 12


@pytest.mark.parametrize(
    ("warning", "shown"),
    [
        ("It fails at 3.5 m. Set max_noise under [receptors].", "It fails at 3.5 m."),
        ("It is loud. Try plan = true. That is all.", "It is loud. That is all."),
        (
            "my_curve.csv: air_density under [turbine] is not used.",
            "my_curve.csv: the case's air density is not used.",
        ),
        (
            "The mast 'north_one' is odd. Check 'north_one'.",
            "The mast 'north_one' is odd. Check 'north_one'.",
        ),
    ],
)
def test_a_warning_is_shown_without_the_keys_of_its_cure(warning, shown):
    assert without_keys(warning) == shown
