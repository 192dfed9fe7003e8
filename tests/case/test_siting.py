"""Receptors, roads, classes and prices, as a case gives them."""

import json

import pytest
import shapely

from terrainwind import Case, InputError
from tests.helpers import hill_case

LOUD = {"sound_power": [86, 92, 96, 100, 101, 96, 90, 80]}
HOUSES = {"file": "houses.csv"}


def siting_of(folder, **files):
    for name, text in {"houses": "x,y\n1500,500\n", **files}.items():
        (folder / f"{name}.csv").write_text(text, "utf-8")
    case = Case(folder)
    case.check()
    return case._case.energy.siting, " ".join(case.warnings)


def write_shapes(path, *features):
    rows = [
        {"type": "Feature", "geometry": shape.__geo_interface__, "properties": about}
        for shape, about in features
    ]
    path.write_text(json.dumps({"type": "FeatureCollection", "features": rows}))


def test_each_receptor_has_its_own_values_or_else_the_cases(case_folder):
    folder = case_folder(turbine=LOUD, receptors=HOUSES | {"max_noise": 40, "latitude": 50})
    text = "Name;Easting;Northing;Height (ft);Noise limit [dB(A)];max_flicker_hours;Owner\nMill;1500;0;10;45,5;;x\n;1600;0;;;0;y\n"
    siting, warnings = siting_of(folder, houses=text)
    name, x, _, height, noise, hours, minutes, _ = siting.receptors
    assert (name.tolist(), x.tolist()) == (["Mill", "R2"], [1500, 1600])
    assert height == pytest.approx([3.048, 4]) and noise[..., 0].T.tolist() == [[45.5, 40]] * 2
    assert hours.tolist() == [30, 0] and minutes.tolist() == [30, 30]
    assert not warnings and siting.constraints == ("noise", "flicker")


def test_the_receptors_limits_can_be_turned_off(case_folder):
    off = dict.fromkeys(("max_noise", "max_flicker_hours", "max_flicker_minutes"), False)
    siting, warnings = siting_of(
        case_folder(turbine=LOUD, receptors=HOUSES | off | {"latitude": 50}),
        houses="Old mill,1500,0\nFarm,1600,20\n",
    )
    assert siting.receptors.name.tolist() == ["Old mill", "Farm"]
    assert (siting.constraints, warnings) == ((), "")


def test_an_earlier_studys_flicker_is_no_limit(case_folder):
    folder = case_folder(turbine=LOUD, receptors=HOUSES | {"max_flicker_hours": 30, "latitude": 50})
    siting, _ = siting_of(folder, houses="x,y,flicker_hours\n1500,0,75\n")
    assert siting.receptors.max_flicker_hours == [30]


@pytest.mark.parametrize(
    ("houses", "column"),
    [
        ("1500,0,A,35\n1600,20,B,38\n", "column 4"),
        ("x,y,Evening limit\n1500,0,35\n", "Evening limit"),
    ],
)
def test_numbers_that_may_be_limits_are_not_passed_over(case_folder, houses, column):
    with pytest.raises(InputError, match=f"'{column}' may hold the receptors' limits.*max_noise"):
        siting_of(case_folder(turbine=LOUD, receptors=HOUSES), houses=houses)


def test_one_receptors_limit_can_be_turned_off(case_folder):
    folder = case_folder(turbine=LOUD, receptors=HOUSES)
    siting, _ = siting_of(folder, houses="x,y,max_noise\n1500,0,FALSE\n1600,0,38\n")
    assert siting.receptors.max_noise[..., 0].T.tolist() == [[float("inf"), 38]] * 2


def test_the_outlines_of_buildings_are_receptors(case_folder):
    folder = case_folder(turbine=LOUD, receptors={"file": "houses.geojson"})
    homes = [
        (shapely.box(x, 0, x + 10, 20), {"limit": limit, "height": 9})
        for x, limit in ((1500, 38), (1700, None))
    ]
    write_shapes(folder / "houses.geojson", *homes, (shapely.box(2000, 0, 2500, 500), {}))
    with pytest.raises(InputError, match="may be the roof's or the listener's"):
        siting_of(folder)
    path = folder / "houses.geojson"
    path.write_text(path.read_text().replace('"height"', '"roof"'))
    siting, warnings = siting_of(folder)
    assert (siting.receptors.x.tolist(), siting.receptors.max_noise[..., 0].T.tolist()) == (
        [1505, 1705],
        [[38, 40]] * 2,
    )
    assert "not its 1 other shape" in warnings


@pytest.mark.parametrize(
    ("houses", "message"),
    [
        (
            "x,y,height\n1500,0,4\n1600,0,412\n",
            "line 3, column 'height': '412' is not a height above the ground",
        ),
        ("x,y,max_noise\n1500,0,none\n", "line 2, column 'max_noise': 'none' is not a number"),
        ("x,y\n500000,4000000\n", "over 20 km from the site"),
        ("x,y\n" + "1500,0\n" * 2001, "2,000 is the limit"),
    ],
)
def test_a_faulty_file_of_receptors(case_folder, houses, message):
    with pytest.raises(InputError, match=f"houses.csv.*{message}"):
        siting_of(case_folder(turbine=LOUD, receptors=HOUSES), houses=houses)


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        (
            {"optimize": {"suitability": True}},
            r"\[turbine\] iec_class: suitability = true needs it",
        ),
        (
            {"optimize": {"suitability": "yes"}},
            r"line \d+, \[optimize\] suitability: 'yes' is not allowed",
        ),
        ({"turbine": {"iec_class": "II"}}, "iec_class 'II' is not known"),
        (
            {"turbine": {"iec_class": "S", "average_speed": 8}},
            "needs reference_speed and reference_intensity",
        ),
        (
            {"turbine": {"sound_power": [99, 105]}},
            r"\[turbine\] sound_power: .99, 105. .* eight A-weighted",
        ),
        ({"cables": {"substation": [0, 0], "voltage": 33000}}, "voltage: 33000 .* in kV"),
        ({"cables": {"substation": [[0, 0], [9, 9]]}}, "Give one substation"),
        ({"costs": {"charge_rate": 6.5}}, "as a fraction, from 0.001 to 1"),
        (
            {"receptors": HOUSES | {"max_noise": 40}},
            r"\[turbine\] sound_power: the noise at the receptors needs",
        ),
        (
            {"receptors": HOUSES | {"max_flicker_hours": 30}},
            r"\[receptors\] latitude: the sun's path needs it",
        ),
        ({"roads": {"max_grade": 0.1}}, "one of file, entry is needed"),
        ({"roads": {"entry": [0, 0], "max_grade": 10}}, "For 10%, write 0.1"),
        (
            {"roads": {"entry": [90_000, 0]}},
            r"\[roads\] entry: x = 90000, y = 0 is off the terrain, or over 20 km",
        ),
        (
            {"roads": {"entry": [0, 0], "cell_size": 2}},
            r"\[roads\] cell_size: it gives 2,250,000 nodes.*Set 3 or more",
        ),
        (
            {
                "cables": {
                    "substation": [0, 0],
                    "voltage": 0.4,
                    "types": [{"current": 100, "resistance": 1, "cost_per_metre": 5}],
                }
            },
            "the largest cable carries 66 kW",
        ),
        (
            {"cables": {"substation": [0, 0], "types": [{"current": 100}]}},
            "resistance: this is required",
        ),
        ({"costs": {"base_cost_unit": 1000}}, "needs base_cost for every type"),
        ({"costs": {"discount_rate": 0.05}}, "discount_rate needs years"),
        ({"site": {"setback": 600}}, r"\[site\] setback: it leaves nothing"),
        (
            {"tradeoffs": {"without": "noise"}, "site": {"setback": 50}},
            "no constraint 'noise'. Use any of setback",
        ),
    ],
)
def test_faulty_keys(case_folder, tables, message):
    with pytest.raises(InputError, match=message):
        siting_of(case_folder(**tables))


@pytest.mark.parametrize(
    ("tables", "warning"),
    [
        ({"receptors": HOUSES}, "Noise is not assessed"),
        (
            {"turbine": {"sound_power": [112, 108, 105, 103, 101, 95, 89, 81]}},
            "as unweighted levels are",
        ),
        ({"turbine": {"base_cost": 600}, "optimize": {"objective": "lcoe"}}, "not from base_cost"),
        ({"turbine": {"base_cost": 600}, "costs": {"base_cost_unit": 1}}, "Check that unit"),
        ({"costs": {"turbine": 3e6}}, "With turbine under [costs]"),
        (
            {
                "cables": {
                    "substation": [0, 0],
                    "types": [{"current": 300, "resistance": 2.5e-4, "cost_per_metre": 5}],
                }
            },
            "300 A. Give it in ohm per km",
        ),
        (
            {"costs": {"currency": "JPY", "turbine": 1e5}, "roads": {"entry": [0, 0]}},
            "not converted: costs.tower, costs.foundation, costs.erection, costs.other, costs.electrical, costs.running, roads.cost_per_metre",
        ),
        (
            {"losses": {"grid_availability": 0.01}},
            "beside the assumed availability loss",
        ),
    ],
)
def test_doubtful_keys(case_folder, tables, warning):
    assert warning in siting_of(case_folder(**tables))[1]


def test_a_class_with_a_figure_of_its_own_is_special(case_folder):
    [kind] = Case(
        case_folder(turbine={"iec_class": "IIB", "reference_speed": 57})
    )._case.turbines.types
    assert kind.design_class == ("S", 57, 8.5, 0.14)


def test_roads_keep_out_of_excluded_areas_but_not_of_their_setbacks(case_folder):
    zones = [
        {"file": "marsh.geojson", "setback": 50},
        {"file": "field.geojson", "crossable": True},
        {"file": "road.geojson", "setback": 100},
    ]
    folder = case_folder(site={"exclusions": zones, "setback": 40}, roads={"file": "road.geojson"})
    marsh, road = shapely.box(100, 100, 300, 300), shapely.box(0, 900, 1000, 910)
    write_shapes(
        folder / "marsh.geojson", (marsh, {}), (shapely.LineString([(0, 0), (50, 900)]), {})
    )
    write_shapes(folder / "field.geojson", (shapely.box(600, 100, 800, 300), {}))
    write_shapes(folder / "road.geojson", (road, {}))
    roads = siting_of(folder)[0].roads
    assert roads.land.barriers.equals(marsh) and roads.access.equals(road)
    with pytest.raises(InputError, match="x = 200, y = 200 is in an exclusion"):
        Case(folder, {"cables.substation": [200, 200]}).check()
    with pytest.raises(InputError, match="shape 1 is an area over 200 m wide"):
        write_shapes(folder / "parcel.geojson", (shapely.box(0, 0, 500, 500), {}))
        Case(folder, {"roads.file": "parcel.geojson"}).check()


def test_a_receptor_beyond_the_dem_is_named(tmp_path):
    folder = hill_case(tmp_path, turbine=LOUD, receptors=HOUSES)
    assert (
        "beyond the terrain, and take the elevation of its edge: R2"
        in siting_of(folder, houses="x,y\n900,0\n15000,0\n")[1]
    )
