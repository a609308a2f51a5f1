import math
import signal
import subprocess
import sys
import time

import numpy as np
import pytest

from tiprig.bench.file import build_bench, load_bench
from tiprig.bench.replay import replay
from tiprig.bench.serving import served
from tiprig.bench.simulated import simulated_bench
from tiprig.drivers.errors import BenchFault, InputError
from tiprig.drivers.operator import Prompt, Status
from tiprig.drivers.recorder import Recorder
from tiprig.drivers.sim.emulators.loopback import HAS_PTYS
from tiprig.run.safety import opened

SPEED = math.radians(300)
PACE = 2
"""Times real time. It multiplies every delay of a busy computer, which then looks like a stall."""
FEW = ("motion", "gates")


def spin(bench, turns=4):
    bench.desk.ask(Prompt("mount", "", params={"axis": "y"}))
    before = bench.servo.state().angle
    with Recorder(bench, ["servo", "tip", "photocell"]) as recorder:
        bench.servo.move(turns * math.tau, SPEED)
        assert recorder.wait(60, lambda: not recorder.servo_state.moving)
        recorder.wait(2)
    streams = recorder.streams()
    streams["servo"].info["before"] = before
    return streams


def check_spin(streams, truth):
    """Encoder, photocell and gyroscope all saw the same four turns."""
    tip = streams["tip"]
    rates = (tip.vector("gyr") - truth["gyro"]["bias"]) @ np.transpose(truth["gyro"]["matrix"])
    turned = np.trapezoid(rates, tip.time, axis=0)
    assert turned == pytest.approx([4 * math.tau, 0, 0], abs=0.2)  # crutch y is sensor x
    angles = streams["servo"]["ref_angle"]  # the free rotor swung when the tip was mounted
    assert angles[-1] - streams["servo"].info["before"] == pytest.approx(4 * math.tau, abs=1e-4)
    assert np.median(np.diff(streams["daq"].info["edges"])) == pytest.approx(1.2, abs=0.02)
    assert (tip.info["lost_samples"], tip.info["bad_frames"]) == (0, 0)


@pytest.mark.parametrize(
    ("transport", "variants"), [("memory", None), ("loopback", True), ("sockets", False)]
)
def test_the_drivers_work_in_memory_and_over_real_sockets_and_a_pty(transport, variants, tmp_path):
    options = {"speed": None if transport == "memory" else PACE, "variants": variants}
    trace = tmp_path / "trace.jsonl"
    with simulated_bench(3, "v1", (), transport, trace, FEW, **options) as simulated:
        with opened(simulated.bench):
            streams = spin(simulated.bench)
            port = simulated.bench.tip.identity()["address"]
        check_spin(streams, simulated.world.truth())
    assert port.startswith("/dev/") == (transport == "loopback" and HAS_PTYS)
    assert replay(trace) > 20


@pytest.mark.parametrize("fault", ["unplugged-tip", "unplugged-daq"])
def test_a_real_connection_that_breaks_is_a_fault_and_the_motor_is_stopped(fault):
    with simulated_bench(transport="loopback", without=FEW, speed=PACE) as simulated:
        with opened(simulated.bench):
            simulated.bench.servo.move(10 * math.tau, 1.0)
            simulated.world.faults.inject(fault)
            with (
                pytest.raises(BenchFault, match="cable"),
                Recorder(simulated.bench, ["servo", "tip", "daq"]) as recorder,
            ):
                recorder.wait(50)
            assert simulated.world.rotor_speed == 0
        with pytest.raises(BenchFault, match="cable"):
            getattr(simulated.bench, fault.removeprefix("unplugged-")).open()


@pytest.mark.parametrize("variants", [False, {"akd-one-client": True}])
def test_a_stop_reconnects_over_a_real_socket(variants):
    options = {"transport": "sockets", "speed": 10, "variants": variants}
    with simulated_bench(faults=["dropped-connection"], **options) as simulated:
        simulated.bench.servo.open()
        simulated.bench.servo.move(14 * math.tau, 0.5)
        while not simulated.world.faults.fired:
            time.sleep(0.02)
        assert simulated.world.rotor_speed > 0
        simulated.bench.servo.close()
        assert simulated.world.rotor_speed == 0


def test_the_same_seed_gives_the_same_bytes_and_another_seed_another_tip():
    found = []
    for seed in (5, 5, 6):
        with simulated_bench(seed) as simulated, opened(simulated.bench):
            found.append(spin(simulated.bench, 1)["tip"]["acc_x"].tolist())
    assert found[0] == found[1] != found[2]


def test_force_and_inclinometer_may_come_through_the_daq():
    with simulated_bench(through_daq=["force", "incl_y"]) as simulated, opened(simulated.bench):
        bench, truth = simulated.bench, simulated.world.truth()["inclinometer"]["y"]
        assert [bench.stream_of(name) for name in ("force", "incl_x")] == ["daq", "tip"]
        angle = bench.protractor.incline("y", 0.5)
        with Recorder(bench, ["daq"]) as recorder:
            recorder.wait(1)
    sine = (recorder.stream("daq")["incl_y"].mean() - truth["offset"]) / truth["sensitivity"]
    assert math.degrees(math.asin(sine) - angle) == pytest.approx(truth["mounting"], abs=0.2)


def test_a_bench_without_a_daq_has_nothing_that_is_wired_to_it():
    with simulated_bench(without=["daq", "servo"]) as simulated:
        assert not {"daq", "servo", "photocell", "force_plate"} & {*simulated.bench.instruments()}


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"faults": ["stal"]}, "did you mean 'stall'.*daq-overrun"),
        ({"faults": ["stall@giro"]}, "did you mean 'gyro'"),
        ({"tip": "v3"}, "v1 or v2"),
        ({"without": ["motor"]}, "one of: servo"),
        ({"using": ["labjack"]}, "no emulator"),
        ({"through_daq": ["acc_x"]}, "force, incl_x, incl_y"),
        ({"transport": "usb"}, "memory or"),
        ({"speed": 0}, "above 0"),
        ({"faults": ["stall=2"]}, "has no size"),
        ({"faults": ["clamp-slip=lots"]}, "small, middle, large, or a number"),
        ({"faults": ["plate-scale@force"]}, "in the bench file from the start"),
        ({"effects": "hum"}, "mains-hum"),
        ({"effects": "room=-1"}, "from 0 to 10"),
        ({"kind": "hand"}, "hand-turned"),
        ({"repeats": "never"}, "accept, mend, decline"),
        ({"day": -1}, "from 0 up"),
        ({"seed": -1}, "from 0 up"),
    ],
)
def test_an_unknown_choice_lists_the_known(options, message):
    with pytest.raises(InputError, match=message), simulated_bench(**options):
        pass


def test_a_paced_clock_takes_real_time(monkeypatch):
    slept = []
    monkeypatch.setattr(time, "sleep", slept.append)
    with simulated_bench(speed=20) as simulated:
        simulated.bench.desk.ask(Prompt("pose", "", params={"up": [1, 0, 0]}))
        assert sum(slept) == pytest.approx(simulated.world.clock.now() / 20)
        assert sum(slept) > 0.1


def test_the_served_hands_and_faults_are_reached_through_the_bench_file(tmp_path):
    path = tmp_path / "served.toml"
    with served(path, seed=4, faults=["nan@force"], speed=PACE) as simulated:
        bench = build_bench(load_bench(path))
        with opened(bench):
            check_spin(spin(bench), simulated.world.truth())
            bench.desk.show(Status("force", ""))
            with Recorder(bench, ["tip"]) as recorder:
                assert recorder.wait(
                    60, lambda: np.isnan(recorder.stream("tip")["force"][-1:]).any()
                )
        with pytest.raises(InputError, match="does not know how to 'juggle'"):
            bench.desk.ask(Prompt("juggle", ""))
    assert not path.exists()
    with pytest.raises(BenchFault, match="Start `tiprig sim serve`"):
        bench.desk.ask(Prompt("clear_plate", ""))


def test_a_calibration_on_a_served_bench_completes_and_is_marked_simulated(cli):
    command = [sys.executable, "-m", "tiprig", "sim", "serve", "--speed", str(PACE)]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        try:
            assert any(line.startswith("Serving") for line in server.stdout)
            outcome = cli(
                "calibrate", "--bench", "served.toml", "--serial", "T1", "--only", "force"
            )
        finally:
            server.terminate()
    assert outcome.status == 0, outcome.err
    assert "SIMULATED" in outcome.out
    assert server.returncode == 0 or not hasattr(signal, "SIGHUP")


def test_serve_keeps_a_real_bench_file_and_refuses_what_has_no_wire(cli, tmp_path):
    (tmp_path / "bench.toml").write_text("format = 1")
    assert "not a served bench" in cli("sim", "serve", "--out", "bench.toml").err
    assert (tmp_path / "bench.toml").read_text() == "format = 1"
    assert "no wire" in cli("sim", "serve", "--using", "nidaqmx").err
