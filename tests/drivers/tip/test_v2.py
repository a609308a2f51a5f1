import asyncio
import itertools
import subprocess
import sys
import threading
import time
import tomllib

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from tests.drivers.scripted import Script
from tiprig.drivers.bench import Bench
from tiprig.drivers.clock import RealClock
from tiprig.drivers.errors import BenchFault, DataLost, InputError
from tiprig.drivers.recording import Recording, join
from tiprig.drivers.registry import Wiring
from tiprig.drivers.settings import read_settings
from tiprig.drivers.sim.emulators.tip_ble import VARIANTS, Firmware, packet_keys
from tiprig.drivers.sim.world.world import World
from tiprig.drivers.tip.v2.driver import DRIVER, UNITS, BleSettings, BleTip
from tiprig.drivers.wire import ble as ble_link

QUATERNION = ("qx", "qy", "qz", "qw")
SPANS = {"acc": (156, 1e-5), "gyr": (34, 1e-4), "mag": (800, 0.025)}


def firmware_and_settings(variants, **keys):
    world = World(model="v2", variants=variants)
    table = tomllib.loads("[tip]\n" + packet_keys(world))["tip"] | (keys or {"relay": "unused"})
    return Firmware(world), read_settings(BleSettings, table, "tip")


def samples(count):
    """Anywhere in the sensors' ranges. The force tells each sample's number."""
    rng = np.random.default_rng(1)
    channels = {n: rng.uniform(-1, 1, count) * SPANS[n[:3]][0] for n in UNITS if n[:3] in SPANS}
    channels |= {"force": np.arange(count) / 1000, "pressure": rng.uniform(8e4, 1.04e5, count)}
    channels |= dict(zip(QUATERNION, Rotation.random(count, 1).as_quat().T, strict=True))
    return Recording(np.arange(count) / 50, channels, UNITS)


def through_a_relay(lines, settings):
    script = Script()
    tip = BleTip(settings, script.link)
    tip.open()
    tip.start()
    parts, wire = [], "".join(lines).encode()
    for at in range(0, len(wire), 333):
        script.pending = wire[at : at + 333]
        parts.append(tip.read())
    return join(parts)


def lines_of(firmware, sent, period=0.02):
    second = len(firmware.characteristics) - 1
    return [
        f"{n * period:.4f} {source} {packet.hex()}\n"
        for n, pair in enumerate(firmware.packets(np.arange(len(sent)), sent))
        for source, packet in zip((0, second), pair, strict=True)
    ]


def test_every_form_of_packet_decodes_to_within_half_a_count():
    sent = samples(21)
    for flags in itertools.product([False, True], repeat=len(VARIANTS)):
        firmware, settings = firmware_and_settings(dict(zip(VARIANTS, flags, strict=True)))
        heard, true = through_a_relay(lines_of(firmware, sent), settings), sent.rows(slice(20))
        for prefix, (_, step) in SPANS.items():
            assert abs(heard.vector(prefix) - true.vector(prefix)).max() < 0.501 * step
        assert heard["force"] == pytest.approx(true["force"], abs=1e-9)
        assert heard["pressure"] == pytest.approx(true["pressure"], abs=0.01)
        one, other = (
            Rotation.from_quat(np.array([r[n] for n in QUATERNION]).T) for r in (heard, true)
        )
        assert (one.inv() * other).magnitude().max() < 1e-6


@pytest.mark.parametrize("variants", [False, True])
@pytest.mark.parametrize("lost", [range(60, 92), range(61, 93), range(60, 124), [60], [61, 62]])
def test_each_sample_keeps_its_true_time_after_a_loss(variants, lost):
    firmware, settings = firmware_and_settings(variants)
    lines = lines_of(firmware, samples(150))
    heard = through_a_relay([line for n, line in enumerate(lines) if n not in lost], settings)
    assert heard.time == pytest.approx(heard["force"] * 1000 / 50)
    assert heard.info["lost_samples"] == 149 - len(heard) >= len(lost) / 2


def test_a_packet_of_the_wrong_length_is_never_decoded():
    firmware, settings = firmware_and_settings(False)
    lines = lines_of(firmware, samples(20))
    lines[10], lines[21] = lines[10][:-3] + "\n", lines[21][:-1] + "00" * 200 + "\n"
    heard = through_a_relay(lines, settings)
    assert (heard.info["bad_frames"], heard.info["lost_samples"], len(heard)) == (2, 2, 17)


def test_a_tip_at_half_its_declared_rate_is_named_as_such():
    firmware, settings = firmware_and_settings(False)
    with pytest.raises(DataLost, match="about 25 Hz, not 50 Hz"):
        through_a_relay(lines_of(firmware, samples(100), period=0.04), settings)


@pytest.mark.parametrize("keys", [{"rate": "50 Hz"}, {"relay": "COM1", "device": "F0:F1"}])
def test_there_is_one_way_in_and_no_default_address(keys):
    with pytest.raises(InputError, match="either device"):
        firmware_and_settings(False, **keys)


def test_the_whole_job_passes_for_tip_v2_without_bleak(tmp_path):
    code = "import sys; sys.modules['bleak'] = None; from tiprig.cli import main; sys.exit(main())"
    words = ["calibrate", "--sim", "--tip", "v2", "--serial", "T2", "--effects", "warm-up=off"]
    done = subprocess.run([sys.executable, "-c", code, *words], cwd=tmp_path, capture_output=True)
    assert done.returncode == 0, done.stderr
    assert b"T2: PASS" in done.stdout


@pytest.fixture
def over_bumble():
    """Builds the driver on bleak, with a tip that runs the given coroutine."""
    pytest.importorskip("bleak")
    pytest.importorskip("bumble")
    from tests.drivers.tip.bumble_radio import TIP_ADDRESS, backend

    built = []

    def build(variants, running, **keys):
        firmware, settings = firmware_and_settings(variants, **({"device": TIP_ADDRESS} | keys))
        radio = backend(firmware.characteristics, lambda *means: running(firmware, *means))
        built.append(
            DRIVER.build(settings, Wiring(Bench(RealClock()), RealClock(), stand_in=radio))
        )
        return built[-1]

    yield build
    for tip in built:
        tip.close()


@pytest.mark.parametrize("variants", [False, True])
def test_over_bleak_sixteen_lost_samples_show_and_so_does_a_dropped_link(over_bumble, variants):
    listening, enough = threading.Event(), threading.Event()

    async def running(firmware, notify, hang_up):
        packets = firmware.packets(np.arange(1500), samples(1500))
        await asyncio.to_thread(listening.wait, 30)
        began = time.perf_counter()
        for number, (first, second) in enumerate(packets):
            await asyncio.sleep(max(began + number / 50 - time.perf_counter(), 0))
            if enough.is_set():
                break
            if not 40 <= number < 56:
                await notify(0, first)
                await notify(-1, second)
        await hang_up()

    tip = over_bumble(variants, running)
    tip.open()
    tip.start()
    listening.set()
    parts = []

    def listen():
        while True:
            time.sleep(0.05)
            parts.append(tip.read())
            if (parts[-1]["force"] > 0.06).any():
                enough.set()

    with pytest.raises(BenchFault, match="radio link dropped"):
        listen()
    heard = join(parts)
    assert heard.time == pytest.approx(heard["force"] * 1000 / 50)
    assert heard.info["lost_samples"] == round(heard.time[-1] * 50) + 1 - len(heard) >= 16


def test_a_wrong_uuid_lists_those_on_offer(over_bumble):
    tip = over_bumble(False, None, characteristics=["2A37"])
    with pytest.raises(BenchFault, match=r"does not notify on 2A37.*offers: 7a1b0001"):
        tip.open()


def test_a_tip_that_is_out_of_range_ends_at_the_deadline(over_bumble, monkeypatch):
    monkeypatch.setattr(ble_link, "CONNECT_SECONDS", 0.5)
    with pytest.raises(BenchFault, match=r"No Bluetooth connection to F0:00.*no answer"):
        over_bumble(False, None, device="F0:00:00:00:00:00").open()


def test_without_the_extra_the_install_command_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "bleak", None)
    with pytest.raises(InputError, match=r"pip install .*\[ble\]"):
        ble_link.BleLink("unused", []).open()
