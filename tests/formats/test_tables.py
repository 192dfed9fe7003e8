import zipfile

import pytest
from hypothesis import given
from hypothesis import strategies as st

from terrainwind import InputError
from terrainwind.formats.shapes.layouts import read_layout
from terrainwind.formats.tables.safe_csv import format_table
from terrainwind.formats.turbines.curve_csv import read_curve
from tests.helpers import LARGE, SMALL

ROWS = [
    ["x", "y", "hub_height", "name"],
    ["100.5", "-20", "70", "Süd"],
    ["3e2", "4051000.25", "95.5", "B"],
]


@given(
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"]),
    st.sampled_from([(",", "."), (";", ","), (";", "."), ("\t", ","), (" ", "."), (", ", ".")]),
    st.sampled_from(["\n", "\r\n", "\r"]),
    st.sampled_from([[], ["Layout, final"], ["", "# made by hand"]]),
    st.sampled_from([str.lower, str.upper, str.title]),
)
def test_a_layout_reads_the_same_however_it_was_saved(
    tmp_path, encoding, marks, line_end, title, case
):
    header, *rows = (marks[0].join(cell.replace(".", marks[1]) for cell in row) for row in ROWS)
    path = tmp_path / "layout.csv"
    path.write_bytes(
        line_end.join([*title, case(header), rows[0], "", rows[1], ""]).encode(encoding)
    )
    layout, _ = read_layout(path, [LARGE])
    assert [part.tolist() for part in layout.hubs] == [[100.5, 300], [-20, 4051000.25], [70, 95.5]]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("x,y\n1,2\n3,nan\n", "line 3, column 'y': 'nan' is not a number"),
        ("x,y\n1,\n", "line 2, column 'y': '' is not a number"),
        ("x;y\n1,234;5,678\n", "may mark thousands"),
        (
            "x;y\n500;0\n2.000;0\n",
            "line 3, column 'x': '2.000' has a point that may mark thousands",
        ),
        ("1.000,5;2.000,5\n", "may mark thousands"),
        ("T1\t\t7\nT2\t5\t9\n", "line 1, column 'column 2': '' is not a number"),
        ("x,y\n1,5,2,5\n", "more values than the header"),
        ("x,y,X\n1,2,3\n", "two columns for x"),
        ("lon,lat\n1,2\n", "is in degrees, but the terrain has no CRS"),
        ("a,b\n1,2\n", "needs a header row with the columns x, y, and has a, b"),
        ("x,y\n", "no rows"),
        ("x [chains],y [chains]\n1,2\n", "must be in m"),
        ("x,y\n1,2\n1,2\n", "line 3.*repeats"),
        ("x,y,hub_height\n1,2,10\n", "above the rotor's radius"),
    ],
)
def test_a_doubtful_layout_is_refused_with_its_place(tmp_path, text, message):
    (tmp_path / "layout.csv").write_text(text)
    with pytest.raises(InputError, match=f"layout.csv.*{message}"):
        read_layout(tmp_path / "layout.csv", [SMALL])


@pytest.mark.parametrize(
    ("heading", "scale"),
    [("power", 1), ("power_kW", 1), ("Power [MW]", 1e-3), ("Power (W)", 1e3), ("power_mw", 1e-3)],
)
def test_a_curve_is_read_in_the_unit_of_its_header(tmp_path, heading, scale):
    (tmp_path / "curve.csv").write_text(
        f"Wind Speed [m/s],{heading},Ct [-]\n4,0,0.8\n12,{2000 * scale},0.6\n"
    )
    curve = read_curve(tmp_path / "curve.csv", None).curves[None]
    assert (curve.rated_power, curve.largest_thrust) == pytest.approx((2000, 0.8))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("ws,power\n4,0\n12,2000\n", "no column ct"),
        ("ws,power,ct\n12,9,0.5\n4,0,0.8\n", "Sort the rows"),
        ("ws,power,ct\n4,0,80\n9,5,70\n", "from 0 to 2"),
    ],
)
def test_a_doubtful_curve_is_refused(tmp_path, text, message):
    (tmp_path / "curve.csv").write_text(text)
    with pytest.raises(InputError, match=message):
        read_curve(tmp_path / "curve.csv", None)


def test_text_cannot_become_a_formula_in_a_spreadsheet():
    assert format_table(["a", "b", "c"], [["=1+2", "-3.5", "@x"]]) == "a,b,c\n'=1+2,-3.5,'@x\n"


@pytest.mark.parametrize("title", ["# x and y in UTM 33N", "Layout with x y"])
def test_a_title_that_names_the_columns_is_no_header(tmp_path, title):
    (tmp_path / "layout.csv").write_text(f"{title}\nx,y\n1,2\n")
    assert read_layout(tmp_path / "layout.csv", [SMALL])[0].y.tolist() == [2]


def test_points_for_thousands_are_refused_beside_decimal_commas(tmp_path):
    (tmp_path / "curve.csv").write_text("speed;power;ct\n9,0;996;0,81\n10,0;1.341;0,79\n")
    with pytest.raises(InputError, match=r"line 3.*point among decimal commas"):
        read_curve(tmp_path / "curve.csv", None)


def test_a_spreadsheets_total_is_no_turbine(tmp_path):
    (tmp_path / "layout.csv").write_text("name,x,y\nA,1,2\nB,3,4\nTotal,4,6\n")
    layout, reading = read_layout(tmp_path / "layout.csv", [SMALL])
    assert (layout.x.tolist(), reading.facts["Skipped"]) == ([1, 3], "the row 'Total', in line 4")


@pytest.mark.parametrize(
    ("head", "powers"),
    [
        ("Air density: 1.06 kg/m3\nspeed,power,x,ct", {1.06: 900}),
        ("Version 1.2\nspeed,power,x,ct", {None: 900}),
        ("speed,Power at 1.10 kg/m3 [kW],Power 1.225 [MW],ct", {1.1: 900, 1.225: 1000}),
    ],
)
def test_a_curves_air_density_may_be_in_its_title_or_its_headings(tmp_path, head, powers):
    (tmp_path / "curve.csv").write_text(f"{head}\n3,0,0,0.8\n12,900,1,0.5\n")
    curves = read_curve(tmp_path / "curve.csv", None).curves
    assert {density: each.rated_power for density, each in curves.items()} == pytest.approx(powers)


def test_a_mast_is_no_turbine(tmp_path):
    rows = "Mastodon 1,1,2,Mast A\nMet mast,3,4,Mast A\nT2,5,6,\nSubstation,7,8,\n"
    (tmp_path / "layout.csv").write_text(f"name,x,y,notes\n{rows}")
    layout, reading = read_layout(tmp_path / "layout.csv", [SMALL])
    assert layout.x.tolist() == [1, 5]
    assert "left out: Met mast, Substation" in reading.warnings[0]


def test_a_first_row_that_begins_like_a_comment_is_kept(tmp_path):
    (tmp_path / "layout.csv").write_text("name,x,y\n# final\n#1,1,2\n#2,3,4\n")
    assert read_layout(tmp_path / "layout.csv", [SMALL])[0].x.tolist() == [1, 3]


def test_notes_beside_a_table_are_read_as_its_titles(tmp_path):
    (tmp_path / "curve.csv").write_text(
        "speed,power,ct,,\n3,0,0.8,,\n12,900,0.5,,Air density: 1.06 kg/m3\n,,,,Draft\n"
    )
    curves = read_curve(tmp_path / "curve.csv", None).curves
    assert {density: each.rated_power for density, each in curves.items()} == {1.06: 900}


def open_document(folder, spanned):
    cell = f'<table:table-cell table:number-rows-spanned="{spanned}" office:value-type="string"><text:p>{{}}</text:p></table:table-cell>'
    rows = "".join(
        f"<table:table-row>{''.join(map(cell.format, row))}</table:table-row>" for row in ROWS
    )
    with zipfile.ZipFile(folder / "layout.ods", "w") as book:
        book.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        book.writestr("META-INF/manifest.xml", "<manifest:manifest/>")
        book.writestr("content.xml", f'<table:table table:name="Layout">{rows}</table:table>')
    return folder / "layout.ods"


def test_an_open_document_serves_unless_its_cells_are_merged_over_rows(tmp_path):
    assert read_layout(open_document(tmp_path, 1), [LARGE])[0].x.tolist() == [100.5, 300]
    with pytest.raises(InputError, match="merged over rows"):
        read_layout(open_document(tmp_path, 2), [LARGE])


@pytest.mark.parametrize("count", [2, 20])
@pytest.mark.parametrize(
    ("header", "row"),
    [("x,y", "{},5,"), ("x,y,name", "{},5"), ("x y name", "{} 5"), ("x, y, ", "{}, 5")],
)
def test_no_row_is_lost_above_a_repeated_header_of_another_width(tmp_path, header, row, count):
    rows = [row.format(1000 * number) for number in range(count + 2)]
    (tmp_path / "layout.csv").write_text("\n".join([header, *rows[:count], header, *rows[count:]]))
    assert len(read_layout(tmp_path / "layout.csv", [SMALL])[0].x) == count + 2


@pytest.mark.parametrize("rows", ["100,5 20,25\n900,5 30,0", "100.5,20.25\n900.5,30"])
def test_rows_without_a_header_may_have_decimal_commas(tmp_path, rows):
    (tmp_path / "layout.csv").write_text(rows)
    layout, _ = read_layout(tmp_path / "layout.csv", [SMALL])
    assert (layout.x.tolist(), layout.y.tolist()) == ([100.5, 900.5], [20.25, 30])
