"""The normal mode, with its sound power, from each format that has several."""

import json

import numpy as np
import openpyxl
import pytest

from terrainwind import InputError
from terrainwind.formats.turbines.catalogue import read_turbine
from terrainwind.turbine.sound import A_WEIGHTING, total_level

SPEEDS = [3, 6, 9, 12, 25]
NORMAL = np.array([0, 300, 1100, 2000, 2000])
OCTAVES = [85, 92, 96, 98, 99, 97, 93, 82]


def read(tmp_path, text, name="turbine.txt", part=""):
    (tmp_path / name).write_text(text)
    return read_turbine(tmp_path / f"{name}{part}", None)


def ratings(turbine):
    return {density: each.rated_power for density, each in turbine.curves.items()}


def table(factor, density=1.225, about=""):
    points = "".join(
        f'<DataPoint WindSpeed="{speed}" PowerOutput="{1000 * factor * power}" ThrustCoEfficient="0.7"/>'
        for speed, power in zip(SPEEDS, NORMAL, strict=True)
    )
    return f"<PerformanceTable><AirDensity>{density}</AirDensity>{about}{points}</PerformanceTable>"


def generator(body):
    return f'<WindTurbineGenerator RotorDiameter="80">{body}</WindTurbineGenerator>'


def test_a_table_that_is_weaker_than_its_air_explains_is_another_mode(tmp_path):
    tables = table(0.8) + table(1) + table(0.8, 1.1) + table(0.99, 1.2)
    assert ratings(read(tmp_path, generator(tables))) == {1.225: 2000, 1.2: 1980}


@pytest.mark.parametrize(
    ("part", "rating", "level"), [("", 2000, total_level(OCTAVES)), ("#boost", 2200, 107)]
)
def test_windfarmers_modes(tmp_path, part, rating, level):
    names = "DB63", "DB125", "DB250", "DB500", "DB1K", "DB2K", "DB4K", "DB8K"
    bands = "".join(
        f"<TurbineNoiseOctaveBands><IsOctaveBands>true</IsOctaveBands>{''.join(f'<{n}>{db - less}</{n}>' for n, db in zip(names, OCTAVES, strict=True))}</TurbineNoiseOctaveBands>"
        for less in (6, 0, 1)
    )
    total = "<TurbineNoiseOctaveBands><TotalSoundPowerLevel>107</TotalSoundPowerLevel></TurbineNoiseOctaveBands>"
    limits = "<StartStopStrategy LowSpeedCutIn='3' HighSpeedCutOut='18'/>"
    modes = "".join(
        f"<TurbineMode><Name>{name}</Name><IsNormalMode>{is_normal}</IsNormalMode>{limits}{table(factor)}<TurbineNoise>{noise}</TurbineNoise></TurbineMode>"
        for name, is_normal, factor, noise in (
            ("Boost", "false", 1.1, total),
            ("Base", "true", 1, bands),
        )
    )
    turbine = read(tmp_path, generator(modes), part=part)
    assert ratings(turbine) == pytest.approx({1.225: rating})
    assert total_level(turbine.sound_power.loudest) == pytest.approx(level, abs=0.01)
    assert turbine.states_cut_out and turbine.curves[1.225].cut_out == pytest.approx(18)


@pytest.mark.parametrize("watts", [1, 1000])
def test_iec_61400_16(tmp_path, watts):
    thirds = [
        centre * 2**step for centre in 62.5 * 2.0 ** np.arange(8) for step in (-1 / 3, 0, 1 / 3)
    ]
    levels = np.repeat(np.subtract(OCTAVES, A_WEIGHTING) - 10 * np.log10(3), 3)

    def mode(label, factor):
        power = watts * factor * np.multiply.outer(NORMAL, np.outer([0.9, 1, 0.8], [0.95, 1]))
        return {
            "label": label,
            "cuts": [
                {"cut_type": "high-cut-out", "wind_speed": u, "period": s}
                for u, s in ((30, 3), (22, 600))
            ],
            "parameters": [
                {"label": "air-density", "axis": 2, "values": [1.1, 1.225]},
                {"label": "wind-speed", "axis": 0, "values": SPEEDS},
                {
                    "label": "turbulence-intensity",
                    "axis": 1,
                    "values": [{"min": 0, "max": 0.06}, 0.1, 0.2],
                },
            ],
            "power": power.tolist(),
            "thrust_coefficient": np.full(power.shape, 0.7).tolist(),
            "acoustic_emissions": {
                "margin": 1,
                "weighting": "None",
                "frequency": thirds,
                "sound_power_level": [list(levels - 5), list(levels)],
            },
        }

    machine = {
        "model_name": "T",
        "rated_power": 2e6,
        "rotor_diameter": 80,
        "available_hub_heights": {"min": 60, "max": 90},
    }
    curves = {
        "default_operating_mode_label": "b",
        "operating_modes": [mode("a", 1.1), mode("b", 1)],
    }
    turbine = read(tmp_path, json.dumps({"turbine": machine, "power_curves": curves}), "t.json")
    assert ratings(turbine) == pytest.approx({1.1: 1900, 1.225: 2000})
    assert (turbine.hub_heights, turbine.curves[1.1].cut_out) == ([60, 90], pytest.approx(22))
    assert turbine.sound_power.loudest == pytest.approx(np.add(OCTAVES, 1), abs=0.02)
    with pytest.raises(InputError, match=r"t.json, turbine.rotor_diameter: .*number"):
        read(
            tmp_path,
            json.dumps({"turbine": machine | {"rotor_diameter": "big"}, "power_curves": curves}),
            "t.json",
        )


def rows(*columns):
    return "".join(",".join(map(str, row)) + "\n" for row in zip(*columns, strict=False))


@pytest.mark.parametrize(
    ("text", "quiet"),
    [
        (
            "speed,Power Mode 3 [kW],Power Mode 0 [kW],ct\n"
            + rows(SPEEDS, NORMAL / 2, NORMAL, [0.7] * 5),
            "#mode 3",
        ),
        (
            "mode,speed,power,ct\n"
            + rows(["SO2"] * 5 + ["PO1"] * 5, SPEEDS * 2, [*NORMAL / 2, *NORMAL], [0.7] * 10),
            "#SO2",
        ),
    ],
    ids=["side by side", "stacked"],
)
def test_a_table_of_modes(tmp_path, text, quiet):
    assert [ratings(read(tmp_path, text, part=part)) for part in ("", quiet)] == [
        {None: 2000},
        {None: 1000},
    ]
    with pytest.raises(InputError, match=r"no mode 'x'. After the #, name one of"):
        read(tmp_path, text, part="#x")


@pytest.mark.parametrize(
    ("name", "values", "message"),
    [
        ("Thrust [kN]", [20, 90, 200, 250, 90], "may be the thrust"),
        ("Beiwert", [0.8, 0.8, 0.7, 0.4, 0.1], "may be the thrust"),
        ("Derated power", NORMAL / 2, "has power in 'power' and in 'Derated power'"),
    ],
)
def test_a_column_that_may_be_a_curve_is_not_passed_over(tmp_path, name, values, message):
    (tmp_path / "a.csv").write_text(f"speed,power,{name}\n{rows(SPEEDS, NORMAL, values)}")
    with pytest.raises(InputError, match=message):
        read_turbine(tmp_path / "a.csv", 0.8)


@pytest.mark.parametrize(
    ("name", "rating", "diameter", "level"),
    [
        ("dnv_concept_2.2MW.trbx", 2200, 116, None),
        ("dnv_generic_3.0MW_octaves.trbx", 3000, 100, 106.5),
        ("generic-120-3.json", 3450, 120, None),
        ("generic-274-20.json", 20_000, 274, None),
    ],
)
def test_published_files(files, name, rating, diameter, level):
    turbine = read_turbine(files / "modes" / name, None)
    assert (ratings(turbine)[1.225], turbine.diameter) == (
        pytest.approx(rating, rel=0.01),
        diameter,
    )
    assert (turbine.sound_power and total_level(turbine.sound_power.loudest)) == pytest.approx(
        level, abs=0.1
    )


@pytest.mark.parametrize(
    ("normal", "other", "factor"),
    [
        ("Standard operation", "Power boost", 1.1),
        ("Normal operation", "Noise reduced, 3 dB below Mode 0", 0.8),
        ("Mode 1", "Mode 2, power boost", 1.1),
    ],
)
def test_modes_that_comments_name_in_words(tmp_path, normal, other, factor):
    tables = table(factor, about=f"<Comments>{other}</Comments>")
    text = generator(tables + table(1, about=f"<Comments>{normal}</Comments>"))
    assert ratings(read(tmp_path, text)) == {1.225: 2000}


def curve_rows(*factors, last=5):
    rows = zip(SPEEDS[:last], NORMAL, strict=False)
    return "".join(f"{u},{','.join(f'{p * f:g}' for f in factors)},0.7\n" for u, p in rows)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (
            "speed,Power at 1.225 kg/m3,Power at 1.10 kg/m3,ct\n" + curve_rows(1, 0.95),
            {1.225: 2000, 1.1: 1900},
        ),
        (
            "speed,Power Mode 1 (standard),Power Mode 2 (boost),ct\n" + curve_rows(1, 1.1),
            {None: 2000},
        ),
        (",Mode 2,Mode 0,\nspeed,power,power,ct\n" + curve_rows(0.8, 1), {None: 2000}),
        ("speed,power,Power std dev [kW],ct\n" + curve_rows(1, 0.1), {None: 2000}),
        ("speed,power,ct\n1,-,-\n2,-,-\n" + curve_rows(1), {None: 2000}),
        ("Rev 1.1 at standard air density\nspeed,power,ct\n" + curve_rows(1), {None: 2000}),
        ("Air density [kg/m3],1,\nspeed,power,ct\n" + curve_rows(1), {1.0: 2000}),
        ("speed,power,ct\n" + curve_rows(1) + "\nFor an air density of 1.10 kg/m3\n", {1.1: 2000}),
    ],
)
def test_what_a_curves_headings_and_notes_say(tmp_path, text, expected):
    assert ratings(read(tmp_path, text, "curve.csv")) == expected


def test_a_title_may_give_the_cut_out(tmp_path):
    text = "Cut-out wind speed: 20 m/s\nspeed,power,ct\n" + curve_rows(1, last=4)
    turbine = read(tmp_path, text, "curve.csv")
    assert turbine.curves[None].cut_out == pytest.approx(20)
    assert turbine.states_cut_out


@pytest.mark.parametrize(("part", "rating"), [("", 2000), ("#Mode 2", 1600), ("#V80#Mode 2", 1600)])
def test_a_workbook_with_merged_cells_and_notes_beside_its_table(tmp_path, part, rating):
    book = openpyxl.Workbook()
    sheet = book.active
    sheet.title = "V80"
    sheet.append(["Mode", "Speed", "Power", "Ct"])
    for mode, factor, top in (("Mode 2", 0.8, 2), ("Mode 0", 1, 7)):
        for speed, power in zip(SPEEDS, NORMAL, strict=True):
            sheet.append([mode, speed, factor * power, 0.7])
        sheet.merge_cells(f"A{top}:A{top + 4}")
    sheet["F3"], sheet["G3"] = "Air density", 1.15
    book.save(tmp_path / "a.xlsx")
    assert ratings(read_turbine(tmp_path / f"a.xlsx{part}", None)) == {1.15: rating}
