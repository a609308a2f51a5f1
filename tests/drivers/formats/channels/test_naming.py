import numpy as np
import pytest

from tiprig.drivers.errors import InputError
from tiprig.drivers.formats import ReadOptions, read_recordings
from tiprig.drivers.formats.channels.mounting import parse_mounting

FILE = "T,Ax,Ay,Az,Load (kgf)\n0,1,2,3,4\n10,5,6,7,8\n"


def values(recording):
    return {
        name: (column.tolist(), recording.units[name])
        for name, column in recording.channels.items()
    }


def test_columns_name_in_order_and_counts_stay_counts(read):
    recording = read(FILE, columns="time [ms], ACC_X [Counts],-,-,force")
    assert recording.time.tolist() == [0, 0.01]
    assert values(recording) == {"acc_x": ([1, 5], "counts"), "force": ([4, 8], "kgf")}
    assert values(read(FILE, columns="-,force [V],...")) == {"force": ([1, 5], "V")}


def test_a_skipped_column_may_hold_anything(read):
    assert read("a,b\n1,2\nx,3\n4,5\n", columns="-,force [N]")["force"].tolist() == [2, 3, 5]


def test_map_takes_names_numbers_vectors_and_signs(read):
    recording = read(FILE, map=("time=t [ms]", "acc=A [g]", "ref_force=-Load (kgf)", "force=2 [V]"))
    assert recording.vector("acc", "acceleration")[0] == pytest.approx(
        9.80665 * np.array([1, 2, 3])
    )
    assert recording.si("ref_force", "force") == pytest.approx([-39.2266, -78.4532])
    assert values(recording)["force"] == ([1, 5], "V")
    assert (recording.time.tolist(), recording.notes) == ([0, 0.01], [])


def test_map_swaps_axes_and_says_when_it_overrides_a_unit(read):
    recording = read("acc_x [g],acc_y [g]\n1,2\n", map=("acc_x=acc_y", "acc_y=-acc_x [mg]"))
    assert values(recording) == {"acc_x": ([2], "g"), "acc_y": ([-1], "mg")}
    assert "marked [g]" in recording.notes[0]


def test_a_unit_is_never_guessed(read):
    with pytest.raises(InputError, match="no unit"):
        read("acc_x\n9.81\n").si("acc_x", "acceleration")
    assert read("acc_x,b [V]\n9.81,1\n", map=("*=[g]",)).units == {"acc_x": "g", "b": "V"}


@pytest.mark.parametrize(
    ("given", "words"),
    [
        ({"columns": "acc_x [g],acc_y [g],acc_z [g]"}, "has 5 columns, but --columns names 3"),
        ({"columns": "a,a,-,-,-"}, "twice"),
        ({"map": ("acc_x=Bx [g]",)}, "choose among T, Ax, Ay, Az, Load"),
        ({"map": ("acc_x",)}, "write it like"),
        ({"map": ("force=Ax", "force=Ay")}, "two columns"),
        ({"need": ["gyr_x"]}, "no 'gyr_x' channel"),
        ({"stream": "left"}, "no stream 'left'"),
        ({"rate": 0}, "above 0"),
        ({"encoding": "latin-99"}, "not an encoding"),
        ({"mounting": "x,y,-z"}, "mirror"),
        ({"mounting": "x,x,z"}, "each once"),
    ],
)
def test_a_wrong_option_is_refused(refusal, given, words):
    assert words in refusal(FILE, **given)


def test_each_option_goes_to_the_file_that_it_fits(tmp_path):
    (tmp_path / "tip").write_text("1,2\n3,4\n")
    (tmp_path / "plate").write_text("time [ms],Fz [N]\n0,-5\n1,-6\n")
    options = ReadOptions(columns="-,force [V]", map=("ref_force=-Fz",), rate=100)
    wanted = [(tmp_path / "tip", ["force"]), (tmp_path / "plate", ["ref_force"])]
    tip, plate = read_recordings(wanted, options)
    assert (tip["force"].tolist(), tip.rate) == ([2, 4], 100)
    assert (plate["ref_force"].tolist(), plate.rate) == ([5, 6], 1000)


def test_a_mounting_names_the_sensor_axes_along_the_crutch(read):
    assert (parse_mounting(" Y, − Z ,-x") @ [1, 2, 3]).tolist() == [2, -3, -1]
    assert read(FILE, mounting="x,-y,-z").info["mounting"] == np.diag([1, -1, -1]).tolist()


@pytest.mark.parametrize("first", ["nan", ""])
def test_numbers_count_the_files_columns(read, first):
    content = f"{first},0.4,2.5,3.3\n" * 3
    assert read(content, map=("force=2 [V]",))["force"][0] == 0.4
    assert read(content, columns="-,force [V],-,-")["force"][0] == 0.4


def test_what_the_options_did_stands_in_the_account(read, said):
    given = {"columns": "-,Ax,-,Az,force [N]", "map": ("acc_x=-Ax", "*=[g]"), "rate": 50}
    account = said(read(FILE, **given))
    for words in (
        "Used: 2 rows",
        "Left out: 2 columns (skipped by --columns: T, Ay)",
        "Changed: the sign of 'Ax'",
        "Changed: the unit of 'Load' to [N] (it is marked [kgf])",
        "Assumed: [g] for each column with no unit",
        "Assumed: a rate of 50 Hz",
    ):
        assert words in account


@pytest.mark.parametrize(
    ("name", "rate"),
    [
        ("relative_time_ms", 50),
        ("millis", 50),
        ("t_us", 5e4),
        ("Time_s", 0.05),
        ("ms", None),
        ("status", None),
        ("times", None),
    ],
)
def test_a_time_column_may_have_its_unit_in_its_name(read, name, rate):
    recording = read(f"{name},force\n0,1\n20,2\n40,3\n")
    assert recording.rate == (rate and pytest.approx(rate))
    assert bool(recording.notes) == bool(rate)


@pytest.mark.parametrize(
    ("header", "value"),
    [
        ("Temp (°C)", 25),
        ("Temperature [C]", 25),
        ("temp_c", 25),
        ("Temperatura [K]", 298.15),
        ("IMU temp [°F]", 77),
    ],
)
def test_a_temperature_is_known_by_its_usual_names(read, header, value):
    recording = read(f"force,{header}\n1,{value}\n")
    assert recording.si("temperature", "temperature") == pytest.approx([25])
    assert not read("force,tempo,attempt,tc\n1,2,3,4\n").has("temperature")


def test_a_time_column_of_text_is_refused_and_not_passed_over(refusal):
    assert "line 2: '5 ms'" in refusal("Timestamp(ms),force\n5 ms,1\n6 ms,2\n")
