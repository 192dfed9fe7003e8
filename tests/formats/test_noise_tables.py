"""Sound power and noise limits by wind speed, as makers and acousticians give them."""

import numpy as np
import pytest

from terrainwind import InputError
from terrainwind.formats.shapes.noise_limits import read_levels
from terrainwind.formats.turbines.catalogue import read_turbine
from terrainwind.formats.turbines.sound_csv import read_sound_power
from terrainwind.terrain.receptors import NOISE_SPEEDS
from terrainwind.turbine.sound import SoundPower, octaves_of_total, total_level

BANDS = "63,125,250,500,1000,2000,4000,8000"
LOW, HIGH = (np.array(octaves_of_total(each)) for each in (95, 104.5))
NAMES = np.array(["Mill", "Old Farm"], object)


def row(*cells):
    return ",".join(map(str, cells)) + "\n"


def sound(tmp_path, text, part=""):
    (tmp_path / "a.csv").write_text(text, "utf-8")
    return read_sound_power(tmp_path / f"a.csv{part}")[0]


@pytest.mark.parametrize(
    ("text", "part"),
    [
        ("speed,sound_power\n4,95\n9,104.5\n", ""),
        ("Mode 0\n\nWind speed at hub height [m/s];LWA [dB(A)]\n3;-\n9;104,5\n4;95\n", ""),
        ("speed,power,ct,Noise level\n4,100,0.8,95\n9,2000,0.7,104.5\n", ""),
        ("ws,Mode 0,SO1,SO11\n4,96,95,94\n9,106,104.5,99\n", "#so1"),
        ("mode,speed,lwa\nA,4,99\nB,4,95\nB,9,104.5\n", "#b"),
        (f"speed,{BANDS},Total\n{row(4, *LOW, 95)}{row(9, *HIGH, 104.5)}", ""),
        (f"v,63 Hz,125 Hz,250 Hz,500 Hz,1 kHz,2k,4k,8k\n{row(4, *LOW)}{row(9, *HIGH)}", ""),
        (
            "Frequency [Hz],4 m/s,9 m/s\n"
            + "".join(map(row, BANDS.split(","), LOW, HIGH))
            + "Sum,95,104.5\n",
            "",
        ),
    ],
)
def test_each_form_gives_the_same_sound_power(tmp_path, text, part):
    found = sound(tmp_path, text, part)
    assert (found.speeds, found.height) == ((4, 9), None)
    assert np.array(found.octaves) == pytest.approx(np.array([LOW, HIGH]), abs=0.02)


@pytest.mark.parametrize("header", ["v10,lwa", "Speed at 10 m,lwa", "Standardised wind\nspeed,lwa"])
def test_speeds_at_ten_metres_are_carried_to_the_hub(tmp_path, header):
    found = sound(tmp_path, f"{header}\n4,95\n6,101\n9,104.5\n")
    at_hub = np.array([4, 5, 9]) * np.log(100 / 0.05) / np.log(10 / 0.05)
    assert [*map(total_level, found.at(at_hub, 100))] == pytest.approx([95, 98, 104.5], abs=0.02)


def test_a_peak_between_two_whole_speeds_is_kept():
    found = SoundPower.of([(8, LOW), (9.5, HIGH), (11, LOW)]).at(NOISE_SPEEDS, 100)
    assert max(map(total_level, found)) == pytest.approx(104.5, abs=0.01)


def test_a_published_file_has_its_change_with_the_speed(files, tmp_path):
    text = (files / "modes/dnv_generic_3.0MW_octaves.trbx").read_text("utf-8-sig")
    (tmp_path / "a.trbx").write_text(
        text.replace("IsAbsoluteNoiseLevel>true", "IsAbsoluteNoiseLevel>false"), "utf-8"
    )
    found = read_turbine(tmp_path / "a.trbx", None).sound_power
    levels = dict(zip(found.speeds, map(total_level, found.octaves), strict=True))
    assert found.height == 10 and [levels[3], levels[8]] == pytest.approx([102.5, 106.5], abs=0.1)


@pytest.mark.parametrize(
    ("text", "part", "message"),
    [
        ("a,b\n4,95\n", "", "needs a header row with the columns speed and sound_power"),
        ("speed,lwa\n4,95\n5,9.6\n", "", "line 3, column 'lwa': '9.6' is not a level from 60"),
        ("speed,lwa\n4,95\n4,96\n", "", "line 3.* comes twice"),
        ("speed,lwa\n4,-\n", "", "has no sound power"),
        ("speed,Mode 0,Mode 1\n4,95,94\n", "", 'several modes. Name one as in "a.csv#Mode 0"'),
        ("mode,speed,lwa\nA,4,95\nB,4,94\n", "#C", "no mode 'C'.*: A, B"),
        ("speed,500,1000\n4,90,90\n", "", "lacks an octave"),
        (f"speed,{BANDS}\n{row(4, *LOW)}{row(9, '', *HIGH[1:])}", "", "lacks a band's level at 9"),
        ("Hub 100 m and 10 m\nspeed,lwa\n4,95\n", "", "names both"),
    ],
)
def test_a_bad_sound_power_is_refused(tmp_path, text, part, message):
    with pytest.raises(InputError, match=message):
        sound(tmp_path, text, part)


def levels(tmp_path, text):
    (tmp_path / "a.csv").write_text(text, "utf-8")
    return read_levels(tmp_path / "a.csv", NAMES)[0]


@pytest.mark.parametrize(
    "text",
    [
        "name,speed,day,night\nMill,4,35,30\nMill,8,39,38\n",
        "Name;Wind speed (m/s);Daytime limit [dB];Night-time limit\nMILL;8;39,0;38\nmill;4;35;30\n",
        "receptor,period,ws,LA90\nMill,Day,4,35\nMill,Day,8,39\nMill,Night,4,30\nMill,Night,8,38\n",
        "Limits\n\nLocation,Period,4,6,8,9\nMill,Quiet daytime,35,37,39,\nMill,Night,30,-,38,\n",
        "name,period,≤4,8+\nMill,day,35,39\nMill,night,30,38\n",
        "name\tperiod\t4 m/s\t8 m/s\nMill\tday\t35\t39\nMill\tnight\t30\t38\n",
    ],
)
def test_each_form_gives_the_same_limits(tmp_path, text):
    found = levels(tmp_path, text)
    assert found.named[0, :, :7].tolist() == [
        [35, 35, 36, 37, 38, 39, 39],
        [30, 30, 32, 34, 36, 38, 38],
    ]
    assert np.isnan(found.named[1]).all() and np.isnan(found.general).all()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("name,limit\nMill,40\n", "needs a header row"),
        ("name,4,5\nMil,40,41\n", "line 2, column 'name': 'Mil' is not the name of a receptor"),
        ("name,period,4,5\nMill,evening,40,41\n", "'evening' is neither day nor night"),
        ("name,4,5\nMill,40,41\nMill,43,43\n", "line 3.* is a second level by day at 4 m/s"),
        ("speed,background,limit\n4,30,35\n", "is a second level"),
        ("name,period,4,5\nMill,day,40,41\n,night,38,39\n", "line 3.* follows a named row"),
        ("name,calm,4,5\nMill,38,40,41\n", "'calm' may hold levels"),
        ("name,4,5\nMill,#REF!,41\n", "'#REF!' is not a level"),
        ("speed,limit\n4,400\n", "'400' is not a level from 10 to 100"),
        ("speed,day,evening limit,night\n4,45,42,40\n", "is a second level"),
    ],
)
def test_bad_limits_are_refused(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        levels(tmp_path, text)
