"""The frames here were captured from real MTi sensors, or published by their maker."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tiprig.drivers.tip.xsens import xbus
from tiprig.drivers.tip.xsens.xbus import Deframer, Frame, parse_items

MTI_300 = bytes.fromhex(
    "FAFF3684 102002A651 106004005746CA 2010103F7F7DAFBC10178D3BA15D51BD7EDC78"
    "40200CBD9A97A6BE26F9BF411CB2E4 40100CB9464400B9D59C003CC89310"
    "40300C3C3FEE143C5F69B0BAF28000 80200CBB706E03BBC23D00BBD49903"
    "8030103F800000B699E001B6F8A000B7081000 C0200CBE91DCFF3FB66C363F187168 E0200400400003 9B"
)
EULER = bytes.fromhex("FAFF3614 1020020009 20300CBFBC67E03EDFAE8140A3A9DF A7")
HIGH_RATE = bytes.fromhex("FAFF360F 80400C3B8BBC00BBE24F003B4E4A00 AF")
FIRMWARE = bytes.fromhex("FAFF130B 0108020000002500011534 69")
CAPTURED = [MTI_300, EULER, HIGH_RATE, FIRMWARE]


def test_a_captured_frame_gives_its_published_values():
    [frame] = Deframer().feed(MTI_300)
    items = parse_items(frame.data)
    assert frame.mid == 0x36
    assert items.pop(xbus.COUNTER) == (42577,)
    assert items.pop(xbus.TIME) == (5719754,)
    assert items.pop(xbus.STATUS) == (0x00400003,)
    assert items == {
        xbus.QUATERNION: pytest.approx((0.998012, -0.008795, 0.004924, -0.062222), abs=1e-6),
        xbus.ACC: pytest.approx((-0.075485, -0.163062, 9.793674), abs=1e-6),
        xbus.GYR: pytest.approx((-0.003669, -0.005928, -0.006488), abs=1e-6),
        xbus.MAG: pytest.approx((-0.284889, 1.425177, 0.595480), abs=1e-6),
    }


def test_items_that_were_not_asked_for_are_skipped_by_size():
    found = [parse_items(frame.data) for frame in Deframer().feed(EULER + HIGH_RATE)]
    assert found == [{xbus.COUNTER: (9,)}, {}]


@pytest.mark.parametrize(
    "published",
    [
        "FAFF3000D1",
        "FAFF1000F1",
        "FAFF1200EF",
        "FAFFC024 1020FFFF1060FFFF1010FFFF201000644020006480200064C020006408100064E020FFFF 49",
    ],
)
def test_requests_equal_the_published_bytes(published):
    wire = bytes.fromhex(published)
    assert Frame(wire[2], wire[4:-1]).encode() == wire


def test_a_frame_split_at_any_byte_comes_whole_or_not_at_all():
    for cut in range(len(MTI_300)):
        deframer = Deframer()
        assert deframer.feed(MTI_300[:cut]) == []
        assert deframer.feed(MTI_300[cut:]) == [Frame(0x36, MTI_300[4:-1])]
        assert deframer.bad_frames == 0


def test_no_single_flipped_bit_gives_a_sample():
    for bit in range(8 * len(MTI_300)):
        damaged = bytearray(MTI_300)
        damaged[bit // 8] ^= 1 << bit % 8
        deframer = Deframer()
        deframer.feed(FIRMWARE)
        assert deframer.feed(bytes(damaged) + EULER) + deframer.flush() == Deframer().feed(EULER)
        assert deframer.bad_frames == 1


def test_a_cut_frame_that_passes_its_checksum_by_chance_is_still_refused():
    spliced = (MTI_300[:40] + MTI_300)[4 : len(MTI_300) - 1]
    [frame] = Deframer().feed(Frame(0x36, spliced).encode())
    assert parse_items(frame.data) is None


def test_an_extended_length_and_a_header_inside_the_data():
    data = b"\xfa\xff\x36\x02" * 75
    body = b"\xff\x36\xff\x01\x2c" + data
    assert Deframer().feed(b"\xfa" + body + bytes([-sum(body) & 255])) == [Frame(0x36, data)]


def test_a_false_header_with_a_huge_length_holds_nothing_up():
    assert len(Deframer().feed(b"\xfa\xff\x36\xff\xff\xff" + EULER)) == 1


@given(
    st.lists(st.tuples(st.binary(max_size=30), st.sampled_from(CAPTURED)), max_size=6),
    st.integers(1, 200),
)
def test_frames_are_found_among_noise_in_chunks_of_any_size(parts, size):
    wire = b"".join(noise + frame for noise, frame in parts)
    deframer, found = Deframer(), []
    for at in range(0, len(wire), size):
        found += deframer.feed(wire[at : at + size])
    assert [frame.encode() for frame in found + deframer.flush()] == [f for _, f in parts]


@given(st.binary(max_size=80))
def test_any_bytes_parse_to_whole_items_or_to_nothing(data):
    items = parse_items(b"\x10\x20\x02\x00\x07" + data)
    assert items is None or len(items[xbus.COUNTER]) == 1
