import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

FINITE = st.floats(allow_nan=False, allow_infinity=False)
OLD = "// Start Time: 0\n// Sample rate: 100.0Hz\nCounter\tAcc_X\tGyr_Z\tQuat_w\n"
NEW = "//  MT Manager version: 2021.4\nPacketCounter\tSampleTimeFine\tAcc_X\tGyr_Z\tQuat_q0\n"


@given(st.lists(st.tuples(FINITE, FINITE, FINITE), min_size=6, max_size=12), st.booleans())
def test_exports_read_back_exactly_across_both_wraps(read, rows, new):
    lines = [
        [(i - 3) % 2**16, *[(100 * i - 250) % 2**32] * new, *row, *[""] * (not new)]
        for i, row in enumerate(rows)
    ]
    recording = read((NEW if new else OLD) + "".join("\t".join(map(str, r)) + "\n" for r in lines))
    assert list(zip(recording["acc_x"], recording["gyr_z"], recording["qw"], strict=True)) == rows
    assert (recording.unit("acc_x"), recording.unit("gyr_z")) == ("m/s^2", "rad/s")
    np.testing.assert_allclose(np.diff(recording.time), 0.01, atol=1e-9)


def test_a_rate_that_contradicts_the_header_is_refused(refusal):
    assert "states 100 Hz" in refusal(OLD + "1\t1\t1\t1\n2\t1\t1\t1\n", rate=50)


def test_another_logger_gets_no_xsens_units(read):
    assert read("// my logger\nAcc_X\tGyr_Z\n1\t2\n").units == {"acc_x": "", "gyr_z": ""}


def test_a_dot_export_counts_microseconds_and_degrees(read):
    title = "sep=,\nDeviceTag:,A,,\n 2025,,,\n\nPacketCounter,SampleTimeFine,Acc_X,Gyr_X\n"
    recording = read(title + "1, 1000, 0.1, 5\n2, 17667, 0.2, 6\n")
    assert recording.rate == pytest.approx(60, rel=1e-4)
    assert (recording.units["acc_x"], recording.units["gyr_x"]) == ("m/s^2", "deg/s")
