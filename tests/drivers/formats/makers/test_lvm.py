import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tiprig.drivers.formats import read_streams

FINITE = st.floats(allow_nan=False, allow_infinity=False)
VALUES = [(1.5, -2.25), (3.0, 4.125), (5.5, 6.0), (7.25, 8.5)]


def lvm(values=VALUES, style="\t.", x="One", size=99, headings=True, restart=False, pause=0.0):
    """Two channels at 4 Hz in segments of `size`, laid out as NI's specification says."""
    separator, mark = style

    def number(value):
        return repr(value).replace(".", mark)

    def both(tag, first, second=None):
        return [tag, first, *[""] * (x == "Multi"), second or first, ""]

    rows = [
        ["LabVIEW Measurement", ""],
        ["Writer_Version", "2"],
        ["Separator", "Tab" if separator == "\t" else "Comma"],
        ["Decimal_Separator", mark],
        ["Multi_Headings", "Yes" if headings else "No"],
        ["X_Columns", x],
        ["Rig_Colour", "green"],
        ["***End_of_Header***", ""],
    ]
    for start in range(0, len(values), size):
        x0 = 0.0 if restart else start / 4
        rows.append(["", ""])
        if headings or not start:
            rows += [
                ["Notes", r"left\2C then right"],
                ["***Start_Special***"], ["Channels", "9"], ["1", "2"], ["***End_Special***"],
                ["Channels", "2"],
                both("Samples", str(size)),
                both("Date", "2024/05/06"),
                both("Time", "10:00:" + number(10 + start * (0.25 + pause))),
                both("Y_Unit_Label", "Newtons", "Volts"),
                both("X0", number(x0)),
                both("Delta_X", number(0.25)),
                ["***End_of_Header***"],
                ["X_Value", "Force", *["X_Value"] * (x == "Multi"), r"a\2Cb", "Comment"],
            ]  # fmt: skip
        for index, (a, b) in enumerate(values[start : start + size]):
            t = "" if x == "No" else number(x0 + index / 4)
            rows.append([t, number(a), *[t] * (x == "Multi"), number(b), *["ok"] * (index == 1)])
    return "".join(separator.join(row) + "\r\n" for row in rows)


@given(
    values=st.lists(st.tuples(FINITE, FINITE), min_size=1, max_size=9),
    style=st.sampled_from(["\t.", "\t,", ",."]),
    x=st.sampled_from(["No", "One", "Multi"]),
    size=st.sampled_from([1, 2, 4, 99]),
    headings=st.booleans(),
    restart=st.booleans(),
)
def test_every_layout_gives_identical_arrays(read, values, style, x, size, headings, restart):
    recording = read(lvm(values, style, x, size, headings, restart and headings))
    assert recording.time.tolist() == [index / 4 for index in range(len(values))]
    assert list(zip(recording["force"], recording["a,b"], strict=True)) == values
    assert recording.units == {"force": "N", "a,b": "V"}


def test_a_pause_between_segments_stays_a_gap(read):
    recording = read(lvm(size=2, restart=True, pause=5))
    assert recording.time.tolist() == [0, 0.25, 10.5, 10.75]
    assert recording.info["timing"]["gaps"] == 1


def test_segments_that_do_not_follow_on_are_picked_by_name(read, refusal):
    overlapping = lvm(size=2, restart=True, pause=-0.25)
    assert "segment 1, segment 2" in refusal(overlapping)
    for content in (overlapping, lvm(size=2)):
        assert read(content, stream="segment 2")["force"].tolist() == [5.5, 7.25]


def test_channels_on_different_clocks_are_apart(read):
    content = lvm(x="No").replace("Delta_X\t0.25\t0.25", "Delta_X\t0.25\t0.5")
    assert (read(content, need=["force"]).rate, read(content, need=["a,b"]).rate) == (4, 2)


@pytest.mark.parametrize("top", ["", "X_Value\tA\tB\tComment\r\n"])
def test_a_file_with_no_header(read, top):
    recording = read(top + "0,000\t1,5\t2\r\n0,250\t3\t4\r\n", columns="time [s],force [N],-")
    assert (recording.time.tolist(), recording["force"].tolist()) == ([0, 0.25], [1.5, 3])
    recording = read(top + "\t1,5\t2\r\n\t3\t4\r\n", columns="force [N],-", rate=4)
    assert (recording.time.tolist(), recording["force"].tolist()) == ([0, 0.25], [1.5, 3])


@pytest.mark.parametrize("columns", ["-,ref_force", "-,-,ref_force", "time [s],-,ref_force,-"])
def test_columns_may_count_the_x_and_comment_cells(read, columns):
    assert read(lvm(), columns=columns)["ref_force"].tolist() == [b for _, b in VALUES]


@pytest.mark.parametrize(
    ("old", "new", "line"),
    [
        ("5.5", "5.x", 26),
        ("\t5.5\t6.0", "\t5.5", 26),
        ("\r\n\t5.5\t6.0", "\r\nabc\t5.5\t6.0", 26),
        ("Delta_X\t0.25", "Delta_X\tfast", 21),
        ("Channels\t2", "Channels\t3", 23),
    ],
)
def test_a_malformed_file_gives_name_and_line(refusal, old, new, line):
    assert f"trial.dat, line {line}:" in refusal(lvm(x="No").replace(old, new))


def test_a_file_cut_in_its_header_is_refused(refusal):
    assert "cut short" in refusal(lvm()[:200])


def test_a_cache_beside_the_file_is_neither_read_nor_left(tmp_path):
    (tmp_path / "a.lvm").write_bytes(lvm().encode())
    (tmp_path / "a.lvm.pkl").write_text("not a pickle")
    np.testing.assert_array_equal(read_streams(tmp_path / "a.lvm")[0]["force"], [1.5, 3, 5.5, 7.25])
    assert len(list(tmp_path.iterdir())) == 2


@pytest.mark.parametrize(("interval", "rate"), [("0.000977", 1024), ("0.000020", 51_200)])
def test_a_rounded_interval_is_said_and_gives_way_to_the_rate(read, interval, rate):
    content = lvm(x="No").replace("Delta_X\t0.25\t0.25", f"Delta_X\t{interval}\t{interval}")
    assert f"rounds the interval to {interval} s" in read(content).notes[0]
    assert read(content, rate=rate).rate == pytest.approx(rate, rel=1e-9)
    assert not read(content.replace(interval, "0.001000")).notes
