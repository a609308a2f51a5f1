import functools
import operator

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.drivers.wires import Scripted, on_wire, opened_alone
from tiprig.drivers.errors import BenchFault, DataLost, InputError
from tiprig.drivers.recording import join
from tiprig.drivers.sim.clocks import VirtualClock
from tiprig.drivers.tip.line_protocol import parse_columns

KEYS = {
    "port": "logger",
    "model": "v1",
    "mounting": "x,y,z",
    "rate": "100 Hz",
    "columns": "counter, time [ms], force [V]",
}


def line(*fields):
    body = ",".join(map(str, fields)).encode()
    return b"%b*%02X\r\n" % (body, functools.reduce(operator.xor, body))


def started(clock=None, **keys):
    wire = Scripted()
    wire.chunks = [b"\n" + (line(0, 0, 1) if "checksum" not in keys else b"0,0,1\n0;0;1\n")]
    tip = on_wire("tip-v1", "tip", wire, clock, **(KEYS | keys))
    tip.open()
    tip.start()
    return tip, wire


def received(*chunks, **keys):
    tip, wire = started(**keys)
    wire.chunks = [b"\n", *chunks]
    return join([tip.read() for _ in range(len(chunks) + 1)])


def test_the_checksum_is_that_of_the_well_known_nmea_sentence():
    wire = Scripted()
    wire.chunks = [b"\nGPGGA,123519,4807.038,N,01131.000,E,1,08,0.9,545.4,M,46.9,M,,*47\r\n"]
    columns = "-, counter, time [s], -, force [V]" + ", -" * 10
    on_wire("tip-v1", "tip", wire, **(KEYS | {"columns": columns})).open()
    assert wire.chunks == []


@pytest.mark.parametrize("checksum", [True, False])
def test_a_line_split_anywhere_is_read_whole(checksum):
    text, keys = (line(1, 10, 123.4), {}) if checksum else (b"1,10,123.4\n", {"checksum": False})
    for cut in range(1, len(text)):
        assert len(received(text[:cut], **keys)) == 0
        assert received(text[:cut], b"", text[cut:], **keys)["force"].tolist() == [123.4]


def test_the_tail_of_a_line_is_not_taken_for_one():
    tip, wire = started(checksum=False)
    wire.chunks = [b"7,5170,1.5\n518,5180,2.5\n"]
    assert tip.read()["force"].tolist() == [2.5]


@given(st.lists(st.floats(-1e9, 1e9), min_size=1, max_size=20), st.integers(0, 2**32), st.data())
def test_any_values_survive_both_wraps_and_any_losses(values, start, data):
    steps = data.draw(st.lists(st.integers(1, 600), min_size=len(values), max_size=len(values)))
    index = np.cumsum(steps) - steps[0]
    rows = zip((start + index) % 256, (start + 10 * index) % 65536, values, strict=True)
    text = b"".join(line(*row) for row in rows)
    cut = data.draw(st.integers(0, len(text)))
    found = received(text[:cut], text[cut:], counter_bits=8, time_bits=16)
    assert found["force"].tolist() == values
    assert found.time == pytest.approx(index / 100)
    assert found.info["lost_samples"] == index[-1] + 1 - len(values)


def test_no_single_changed_byte_gives_a_wrong_value():
    good = line(2, 20, 123.4)
    for place in range(len(good) - 2):
        for byte in set(b"059.-,*\n\x00\xff") - {good[place]}:
            bad = good[:place] + bytes([byte]) + good[place + 1 :]
            found = received(line(1, 10, 1) + bad + line(3, 30, 3))
            assert (found["force"].tolist(), found.info["lost_samples"]) == ([1, 3], 1)
            assert found.info["bad_frames"] >= 1


@pytest.mark.parametrize("bad", ["2,20", "2,20,1,1", "2,20,x", "2,20,1_0", "2,20,inf", "2.5,20,1"])
def test_without_a_checksum_a_malformed_line_is_still_counted(bad):
    found = received(f"1,10,1\n{bad}\n3,30,3\n".encode(), checksum=False)
    assert (found.time.tolist(), found.info["bad_frames"]) == ([0, 0.02], 1)


def test_comments_blank_lines_repeats_nan_and_decimal_commas():
    text = b"# logger 1.2\r\n\r\n1;10; 1,5\r\n1;10; 1,5\r\n2;20;NaN\r\n"
    found = received(text, checksum=False, separator="semicolon")
    np.testing.assert_equal(found["force"], [1.5, np.nan])
    assert (found.info["bad_frames"], found.info["lost_samples"]) == (0, 0)


@pytest.mark.parametrize("second", [(0, 0), (501, 4990), (501, 5000), (900, 5010), (500, 5010)])
def test_a_restart_or_a_counter_that_disagrees_is_never_joined_over(second):
    with pytest.raises(DataLost, match="counter and timestamp"):
        received(line(500, 5000, 1), line(*second, 1))


@pytest.mark.parametrize(
    ("chunk", "cause"),
    [
        (b"", "silent for 2 s"),
        (b"\x9c", "no good line for 2 s"),
        (b"\x9c" * 1000, "over 4096 bytes"),
        (b"1,10,1.5\n", r"it sent '1,10,1\.5'; expected 3 fields and a checksum"),
    ],
)
def test_silence_and_endless_bytes_hit_a_deadline_or_a_cap(chunk, cause):
    tip, wire = started(clock := VirtualClock())
    wire.chunks, end = [chunk] * 1000, clock.now() + 2.5

    def keep_reading():
        while clock.now() < end:
            clock.sleep(0.1)
            assert len(tip.read()) == 0

    with pytest.raises(BenchFault, match=cause):
        keep_reading()


def test_a_port_with_no_logger_is_refused_at_open():
    with pytest.raises(BenchFault, match="silent for 5 s"):
        on_wire("tip-v1", "tip", Scripted(), **KEYS).open()


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("time [s], force [V]", "expected 'counter'"),
        ("counter, time [s]", "at least one channel"),
        ("counter, time [s], acc_x", "'acc_x' has no unit"),
        ("counter, time [s], gyr_x [Hz]", "not a unit of angular rate"),
        ("counter, time [V], force [V]", "not a unit of time"),
        ("counter, time [s], force [V], Force [V]", "named twice"),
        ("counter,, time [s]", "not a column"),
    ],
)
def test_a_wrong_column_layout_is_named(text, cause):
    with pytest.raises(InputError, match=cause):
        parse_columns(text)


def test_clip_ranges_come_in_each_channels_own_unit():
    ranges = {"acc": ["-8 g", "8 g"], "acc_y": [-32768, "32767 counts"]}
    found = received(columns="counter, time [ms], acc_x [mg]", ranges=ranges)
    assert found.info["ranges"] == {"acc_x": pytest.approx([-8000, 8000])}
    found = received(columns="counter, time [ms], acc_y [counts]", ranges=ranges)
    assert found.info["ranges"] == {"acc_y": [-32768, 32767]}


@pytest.mark.parametrize(
    ("fault", "fewest", "most"), [("lost-samples", 31, 32), ("line-noise", 1, 2)]
)
def test_lost_samples_are_counted_and_leave_a_step_in_time(fault, fewest, most):
    with opened_alone("tip", faults=[fault]) as (tip, simulated):
        tip.start()
        found = join([simulated.world.clock.sleep(0.5) or tip.read() for _ in range(6)])
    lost = found.info["lost_samples"]
    assert fewest <= lost <= most
    assert np.diff(found.time).max() == pytest.approx((lost + 1) / 100)
    assert len(found) + lost == pytest.approx(299, abs=1)


def test_a_thermometer_is_an_optional_column_in_celsius():
    found = received(line(1, 10, 23.5), columns="counter, time [ms], temperature [°C]")
    assert found.si("temperature", "temperature").tolist() == [23.5]
    with pytest.raises(InputError, match="not a unit of temperature"):
        parse_columns("counter, time [ms], temperature [V]")


class Arduino(Scripted):
    """Opening its port restarts it, while lines from before are still on their way."""

    def __init__(self, clock, stale):
        self.clock = clock
        self.due = [(0.01 * n, line(7000 + n, 70000 + 10 * n, 9)) for n in range(stale + 1)]
        self.due += [(2.6 + n / 100, line(n, 10 * n, 1)) for n in range(400)]

    def transmit(self):
        arrived = [text for time, text in self.due if time <= self.clock.now()]
        del self.due[: len(arrived)]
        return b"".join(arrived)


@pytest.mark.parametrize("stale", [1, 20])
def test_a_line_from_before_the_restart_does_not_end_the_wait_for_the_start(stale):
    clock = VirtualClock()
    tip = on_wire("tip-v1", "tip", Arduino(clock, stale), clock, **KEYS)
    tip.open()
    tip.start()
    heard = join([clock.sleep(0.1) or tip.read() for _ in range(30)])
    assert set(heard["force"]) == {1}
    assert len(heard) == pytest.approx(300, abs=2)
