"""One set of samples, as sketches print it and serial monitors save it."""

from functools import reduce

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tiprig.drivers.formats.table import text

VALUES = np.random.default_rng(0).integers(-16_000, 16_000, (60, 3))


def summed(body):
    return f"{body}*{reduce(lambda total, letter: total ^ ord(letter), body, 0):02X}"


STAMPS = {
    "none": "",
    "Arduino IDE": "10:00:{s:06.3f} -> ",
    "PlatformIO": "10:00:{s:06.3f} > ",
    "Tera Term": "[2025-03-04 10:00:{s:06.3f}] ",
    "old Tera Term": "[Tue Mar 04 10:00:{s:06.3f} 2025] ",
    "Tera Term, elapsed": "[0 00:00:{s:06.3f}] ",
    "CoolTerm": "2025-03-04 10:00:{s:06.3f}\t",
    "a blank": "10:00:{s:06.3f} ",
}
ROWS = {
    "commas": "{},{},{}",
    "commas and blanks": "{}, {}, {}",
    "semicolons": "{};{};{};",
    "tabs": "{}\t{}\t{}",
    "blanks": "{} {} {}",
    "plotter": "ax:{},ay:{},az:{}",
    "bars": "AcX = {} | AcY = {} | AcZ = {}",
    "one label": "a/g:\t{}\t{}\t{}",
    "tuple": "({}, {}, {})",
    "bytes": "b'{},{},{}\\r\\n'",
    "json": '{{"x":{},"y":{},"z":{}}}',
    "a line each": ">x:{}\n>y:{}\n>z:{}",
}


def log(stamp="", row=ROWS["commas"], values=VALUES, above=()):
    lines = [stamp.format(s=0.5) + line for line in above]
    for index, sample in enumerate(values):
        lines += [stamp.format(s=1 + index / 50) + line for line in row.format(*sample).split("\n")]
    return "\r\n".join([*lines, ""])


def table_of(recording):
    return np.column_stack([v for n, v in recording.channels.items() if n != "filled"])


@pytest.mark.parametrize("row", ROWS)
@pytest.mark.parametrize("stamp", STAMPS)
def test_every_monitor_and_sketch_gives_the_samples(read, stamp, row):
    for above in ((), ("Initializing I2C devices...", "MPU6050 found at 0x68", "")):
        recording = read(log(STAMPS[stamp], ROWS[row], VALUES[:24], above))
        np.testing.assert_array_equal(table_of(recording), VALUES[:24])
        assert recording.rate == (None if stamp == "none" else pytest.approx(50))


@pytest.mark.parametrize(
    ("row", "units"),
    [
        ("ax:{},ay:{},az:{}", {"ax": "", "ay": "", "az": ""}),
        ("Acc X: {}, Y: {}, Z: {} m/s^2", dict.fromkeys(["acc_x", "acc_y", "acc_z"], "m/s^2")),
        ("force={}N A0={} Sensor 2: {} kg", {"force": "N", "A0": "", "Sensor 2": "kg"}),
        ("a [g]: {} {} {}", {"a_1": "g", "a_2": "g", "a_3": "g"}),
        ("Load: {} N\nGyr X: {}, Y: {} rad/s\n", {"Load": "N", "gyr_x": "rad/s", "gyr_y": "rad/s"}),
    ],
)
def test_labels_give_names_and_units(read, row, units):
    recording = read(log(row=row))
    assert recording.units == units
    np.testing.assert_array_equal(table_of(recording), VALUES)


def test_a_log_that_starts_inside_a_record_keeps_its_lines_together(read):
    recording = read(log(row="a: {}\nb: {} c: {}\n").partition("\n")[2])
    np.testing.assert_array_equal(table_of(recording)[1:], VALUES[1:])


@pytest.mark.parametrize(
    "columns", ["acc_x,acc_y,acc_z", "time,acc_x,acc_y,acc_z", "-,acc_x,acc_y,acc_z"]
)
def test_columns_may_count_the_stamp(read, columns):
    recording = read(log(STAMPS["Arduino IDE"]), columns=columns)
    np.testing.assert_array_equal(recording.vector("acc"), VALUES)


@pytest.mark.parametrize("header", ["time [ms],a,b", "millis,a,b", "time,a,b"])
def test_the_senders_clock_outranks_the_monitors(read, header):
    values = np.column_stack([7000 + 21 * np.arange(60), VALUES[:, :2]])
    recording = read(log(STAMPS["CoolTerm"], values=values, above=[header]))
    np.testing.assert_allclose(recording.time, values[:, 0] / 1000)
    assert list(recording.channels) == ["a", "b"]


def test_two_integers_after_a_stamp_are_never_one_number_unasked(read, refusal):
    content = log("10:00:{s:06.3f}\t", "{},{}", [(1000, 83968), (1100, 83948)])
    assert "'1000,83968' after the time may be two columns" in refusal(content)
    assert table_of(read(content, decimal=".")).tolist() == [[1000, 83968], [1100, 83948]]
    assert read(content, decimal=",")["column_2"].tolist() == [1000.83968, 1100.83948]
    assert read("time\ta,b\n" + content)["b"].tolist() == [83968, 83948]
    assert read("time\ta\n" + content)["a"].tolist() == [1000.83968, 1100.83948]


DAMAGE = [
    b"\0\xfe\x9c",
    b"\0" * 600,
    b"FIFO overflow!",
    b"\x1b[0;32mI (312) wifi: up\x1b[0m",
    b"58,1",
]


@settings(max_examples=60)
@given(
    stamp=st.sampled_from(["none", "Arduino IDE", "Tera Term", "CoolTerm"]),
    row=st.sampled_from(["commas", "plotter", "semicolons"]),
    damage=st.dictionaries(st.integers(0, 59), st.sampled_from(DAMAGE), min_size=1, max_size=4),
)
def test_damage_costs_only_its_own_line_and_is_accounted_for(read, said, stamp, row, damage):
    lines = log(STAMPS[stamp], ROWS[row]).encode().split(b"\r\n")
    for index, scrap in damage.items():
        lines[index] = STAMPS[stamp].format(s=1 + index / 50).encode() + scrap
    banner = b"=~=~=~=~=~= PuTTY log 2025.03.04 10:00:00 =~=~=~=~=~="
    recording = read(b"\r\n".join([banner, *lines]))
    found = table_of(recording)
    measured = np.isfinite(found).all(axis=1)
    if recording.has("filled"):
        measured &= recording["filled"] == 0
    np.testing.assert_array_equal(found[measured], np.delete(VALUES, list(damage), axis=0))
    assert "first at line" in said(recording)


def protocol(start=0):
    rows = [(start + n, 20_000 * n, *sample) for n, sample in enumerate(VALUES)]
    return [summed(",".join(map(str, (row[0] % 65_536, *row[1:])))) for row in rows]


@pytest.mark.parametrize("block", [301, 1 << 20])
def test_the_line_protocol_is_read_and_its_checksums_are_checked(read, monkeypatch, block):
    monkeypatch.setattr(text, "BLOCK_BYTES", block)
    lines = protocol(65_520)
    lines[30] = lines[30].replace(",", ",1", 3).replace(",1", ",", 2)
    recording = read("\r\n".join(["# tip 7", *lines, ""]), columns="counter,time,acc_x,acc_y,acc_z")
    assert recording.rate == pytest.approx(50)
    assert np.flatnonzero(recording["filled"]).tolist() == [30]
    np.testing.assert_array_equal(*(np.delete(v, 30, 0) for v in (recording.vector("acc"), VALUES)))
    assert (
        "Left out: 1 line (the checksum is wrong or missing; first at line 32)"
        in recording.notes[0]
    )
    assert any("'time' is in us" in note for note in recording.notes)


def test_checksums_that_mostly_fail_are_refused(read, refusal):
    lines = [line if n % 3 == 0 else "1" + line for n, line in enumerate(protocol())]
    assert "line 2: a wrong checksum, as in 40 of 60" in refusal("\n".join(lines))
    assert len(read("\n".join(lines), skip_bad_lines=True)) == 20


@settings(max_examples=40)
@given(
    values=st.lists(st.tuples(*[st.floats(-1e6, 1e6)] * 3), min_size=3, max_size=12),
    row=st.sampled_from(list(ROWS)),
    unit=st.sampled_from([("g", 9.80665), ("m/s2", 1), ("mg", 9.80665e-3)]),
    sign=st.sampled_from(["", "-"]),
    order=st.randoms(use_true_random=False),
)
def test_sign_unit_and_row_order_carry_through(read, values, row, unit, sign, order):
    order.shuffle(values)
    content = log(STAMPS["Arduino IDE"], ROWS[row], values)
    recording = read(content, map=(f"acc_y={sign}2 [{unit[0]}]",))
    expected = float(f"{sign}{unit[1]}") * np.array(values)[:, 1]
    assert recording.si("acc_y", "acceleration") == pytest.approx(expected)


def test_a_reset_midway_leaves_a_gap_and_loses_nothing_else(read):
    header, values = "time [ms],a,b", np.column_stack([500 + 20 * np.arange(60), VALUES[:, :2]])
    run = log(values=values, above=[header])
    recording = read(run + "1700,30\0\xfe\r\nrst:0x1 (POWERON_RESET),boot:0x13\r\n" + run)
    assert recording["a"].tolist() == 2 * VALUES[:, 0].tolist()
    assert (recording.info["timing"]["gaps"], recording.info["timing"]["backward"]) == (1, 0)
    assert any("restarts 1 time(s), first at line 65" in note for note in recording.notes)


@pytest.mark.parametrize("stamp", ["2025-03-04 10:00:{s:06.3f},", "Time: 10:00:{s:06.3f} "])
def test_a_clock_time_beside_labels_is_the_time(read, stamp):
    recording = read(log(stamp, ROWS["plotter"]))
    np.testing.assert_array_equal(table_of(recording), VALUES)
    assert recording.rate == pytest.approx(50)


def test_headings_keep_two_sensors_axes_apart(read):
    recording = read(log(row="\nAccelerometer:\n X = {}\n Y = {}\n\nGyroscope:\n X = {}"))
    assert list(recording.channels) == ["Accelerometer X", "Accelerometer Y", "Gyroscope X"]
    np.testing.assert_array_equal(table_of(recording), VALUES)
    assert not recording.notes


@pytest.mark.parametrize(
    ("row", "name", "unit"),
    [("{}", "column_1", ""), ("{}kg", "column_1", "kg"), ("#F={}", "F", "")],
)
def test_one_value_a_line_under_puttys_banner(read, row, name, unit):
    recording = read(log(row=row, above=["=~=~= PuTTY log 2025.03.04 10:00:00 =~=~="]))
    assert (recording[name].tolist(), recording.units) == (VALUES[:, 0].tolist(), {name: unit})
