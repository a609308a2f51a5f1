import struct

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from tests.drivers.scripted import Script
from tests.drivers.tip.test_xbus import FIRMWARE, MTI_300
from tiprig.bench.simulated import simulated_bench
from tiprig.drivers.errors import BadCapture, BenchFault, DataLost, InputError
from tiprig.drivers.settings import read_settings
from tiprig.drivers.sim.emulators.emulator import MemoryLink
from tiprig.drivers.sim.emulators.xsens import message
from tiprig.drivers.tip.xsens.driver import Xsens, XsensSettings
from tiprig.drivers.tip.xsens.xbus import parse_items
from tiprig.procedures.quality import check_channels

KEYS = {"model": "mti", "mounting": "x,y,z", "port": "unused", "orientation": True}
PUBLISHED = {
    0x30: bytes.fromhex("FAFF3100D0"),
    0x10: bytes.fromhex("FAFF1100F0"),
    0x00: bytes.fromhex("FAFF0104037003F88E"),
    0x12: FIRMWARE,
}


def sensor(**changed):
    """Answers in the published bytes, but for the replies in `changed`."""

    def answer(request):
        usual = PUBLISHED | {0x1C: message(0x1D, b"MTi-300  "), 0xC0: message(0xC1, request[4:-1])}
        return changed.get(f"x{request[2]:02X}", usual[request[2]])

    script = Script(answer)
    return Xsens(read_settings(XsensSettings, KEYS, "tip"), script.link), script


def streaming():
    xsens, script = sensor()
    xsens.open()
    xsens.start()
    return xsens, script


def sample(counter, ticks, more=b""):
    return message(0x36, struct.pack(">HBHHBI", 0x1020, 2, counter, 0x1060, 4, ticks) + more)


def test_the_captured_frame_through_the_whole_driver():
    xsens, script = streaming()
    script.pending = MTI_300
    heard = xsens.read()
    told = xsens.identity()
    assert (told["product"], told["serial"], told["firmware"]) == ("MTi-300", "037003F8", "1.8.2")
    assert heard.vector("acc")[0] == pytest.approx([-0.075485, -0.163062, 9.793674], abs=1e-6)
    assert heard.vector("gyr")[0] == pytest.approx([-0.003669, -0.005928, -0.006488], abs=1e-6)
    # Its x axis points 7.1° south of east, which is 97.1° clockwise from north.
    turned = Rotation.from_quat([heard[name][0] for name in ("qx", "qy", "qz", "qw")])
    assert turned.as_euler("ZYX", degrees=True)[0] == pytest.approx(-97.14, abs=0.01)
    assert turned.apply(heard.vector("acc")[0])[:2] == pytest.approx([0, 0], abs=0.03)


def test_an_absent_item_is_nan_and_never_the_last_value():
    xsens, script = streaming()
    script.pending = MTI_300 + sample(42578, 5719854)
    assert np.isnan(xsens.read()["acc_z"]).tolist() == [False, True]


@pytest.mark.parametrize("wrap", [2**32, 864_000_000])
def test_a_loss_across_both_wraps_is_counted(wrap):
    xsens, script = streaming()
    script.pending = sample(65535, wrap - 50) + sample(2, 250)
    heard = xsens.read()
    assert heard.time == pytest.approx([0, 0.03])
    assert heard.info["lost_samples"] == 2


@pytest.mark.parametrize(
    ("then", "cause"),
    [
        (bytes.fromhex("FAFF3E00C3"), "restarted"),
        (message(0x42, bytes([42])), "buffer overflow"),
        (sample(0, 0), "restarted"),
        (sample(42577, 5719754), "rose by 0"),
        (sample(42578, 5719954), "wrong sample rate"),
    ],
)
def test_a_break_in_the_stream_is_never_joined_over(then, cause):
    xsens, script = streaming()
    script.pending = MTI_300 + then
    with pytest.raises(DataLost, match=cause):
        xsens.read()


def test_the_clipping_flag_gets_the_capture_refused():
    xsens, script = streaming()
    for n in range(50):
        items = struct.pack(">HB3fHBI", 0x8020, 12, n, -34.9 + n / 1e4, n, 0xE020, 4, 1 << 12)
        script.pending += sample(n, 100 * n, items)
    heard = xsens.read()
    check_channels(heard, ["gyr_x"])
    with pytest.raises(BadCapture, match="'gyr_y' is clipped"):
        check_channels(heard, ["gyr_y"])


@pytest.mark.parametrize(
    ("changed", "cause"),
    [
        ({"x30": b""}, "did not answer"),
        ({"x30": b"\xfa" * 5000}, "did not answer"),
        ({"x12": FIRMWARE[:-1]}, "did not answer"),
        ({"x00": FIRMWARE}, "did not answer"),
        ({"xC0": bytes.fromhex("FAFF420104BA")}, "error 4: invalid message"),
        ({"xC0": bytes.fromhex("FAFFC1081020FFFF1060FFFF9C")}, "did not take output 4020"),
    ],
)
def test_a_missing_cut_or_wrong_reply_is_a_fault_within_the_deadline(changed, cause):
    xsens, script = sensor(**changed)
    with pytest.raises(BenchFault, match=cause):
        xsens.open()
    assert script.link.clock.now() < 6.5


def test_a_reply_is_found_behind_data_a_late_reply_and_a_false_header():
    xsens, _ = sensor(x00=MTI_300 + FIRMWARE + b"\xfa\xff\x36\xf0" + PUBLISHED[0x00])
    xsens.open()
    assert xsens.identity()["serial"] == "037003F8"


@pytest.mark.parametrize("refuses", [False, True])
def test_an_mti_1_that_is_asked_for_angles_says_what_to_change(refuses):
    with simulated_bench(using=["xsens"], variants={"xsens-refuses-outputs": refuses}) as sim:
        link = MemoryLink(sim.emulators["tip"], sim.world.clock, "port")
        with pytest.raises(BenchFault, match=r"tip\.orientation"):
            Xsens(read_settings(XsensSettings, KEYS, "tip"), link).open()


def test_a_rate_that_it_cannot_keep_is_refused():
    with pytest.raises(InputError, match=r"tip\.rate: expected a rate that divides 100"):
        read_settings(XsensSettings, KEYS | {"rate": "30 Hz"}, "tip")


def test_a_sensor_that_is_reporting_errors_is_given_time_to_stop_measuring():
    xsens, script = sensor(x30=b"")
    clock, transmit = script.link.clock, script.transmit

    def overflowing():
        clock.sleep(0.01)
        return transmit() or (message(0x42, b"\x2a") if clock.now() < 0.5 else PUBLISHED[0x30])

    script.transmit = overflowing
    xsens.open()
    assert xsens.identity()["product"] == "MTi-300"


def test_its_thermometer_reads_the_published_bytes():
    assert parse_items(bytes.fromhex("08100442168000")) == {0x0810: (37.625,)}
