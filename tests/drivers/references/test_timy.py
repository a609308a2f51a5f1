"""The lines are in the forms of ALGE's manuals and of logs from real timers."""

from contextlib import suppress

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.drivers.scripted import Script
from tiprig.drivers.errors import DataLost
from tiprig.drivers.references.timy import Timy

LINE = b" 0002 C0  10:27:28.4172 00\r"
CROSSING = (0, pytest.approx(37648.4172, abs=1e-9))


def listening():
    script = Script()
    timy = Timy(script.link)
    timy.open()

    def hear(data):
        script.pending += data
        return timy.crossings()

    return hear


@pytest.mark.parametrize(
    ("line", "channel", "seconds"),
    [
        (b"0002 C0 10:27:28.4172 00", 0, 37648.4172),
        (b" 0054 C1  08:46:21.8395 00", 1, 31581.8395),
        (b" 0001 c0  15:43:49,8863 00    ", 0, 56629.8863),
        (b"m 0008 c1 15:44:00,2849 00", 1, 56640.2849),
        (b"?   7 c4  12:34:56.7890        ", 4, 45296.789),
        (b"\n 0011 c5  01:22:21.83   01", 5, 4941.83),
    ],
)
def test_a_crossing(line, channel, seconds):
    assert listening()(line + b"\r") == [(channel, pytest.approx(seconds, abs=1e-9))]


@pytest.mark.parametrize(
    "line",
    [
        b" 0015 c0M 15:43:55,6200 00",
        b"i0002 C1  10:27:28.4172 00",
        b"c0002 C1  10:27:28.4172 00",
        b" 0002 RT  00:00:07.4172 00",
        b"n0003",
        b"10:27:28.4  ",
        b"ALGE-TIMING",
        b"",
    ],
)
def test_keypad_typed_deleted_and_computed_times_are_no_crossings(line):
    assert listening()(line + b"\r") == []


def test_a_time_that_is_printed_again_counts_once_and_a_deleted_one_not_at_all():
    assert listening()(b"?" + LINE[1:] + LINE) == [CROSSING]
    assert listening()(LINE + b"c" + LINE[1:]) == []


def test_a_line_split_at_any_byte_comes_whole_or_not_at_all():
    for cut in range(len(LINE)):
        hear = listening()
        assert hear(LINE[:cut]) == []
        assert hear(LINE[cut:]) == [CROSSING]


def test_time_runs_on_through_midnight():
    found = listening()(b" 0001 C0  23:59:57.0000 00\r 0001 C1  00:00:04.5000 00\r")
    assert found[1][1] - found[0][1] == 7.5


@pytest.mark.parametrize(
    "noise", [b" 0001 C1  10:2\xf8\x0028.4172 00\r", b" 0001 C1  10:27:2\r", b"27:28.4172 00\r"]
)
def test_a_garbled_line_is_reported_once_and_the_good_ones_are_kept(noise):
    hear = listening()
    with pytest.raises(DataLost, match="a crossing may be lost"):
        hear(noise + LINE)
    assert hear(b"") == [CROSSING]


def test_the_tail_of_an_endless_line_is_not_taken_for_a_line():
    hear = listening()
    with pytest.raises(DataLost, match="no end"):
        hear(b"7" * 5000)
    assert hear(b" 0009 C1  09:00:00.0000 00\r" + LINE) == [CROSSING]


@given(st.binary(max_size=300) | st.text("0123456789 :.,cCM\r", max_size=300).map(str.encode))
def test_the_driver_recovers_from_any_bytes(noise):
    hear = listening()
    with suppress(DataLost):
        hear(noise + b"\r")
    assert hear(LINE)[-1] == CROSSING
