"""What each interface promises, held against every registered driver and its emulator."""

import json
import math
from contextlib import contextmanager, suppress

import numpy as np
import pytest

from tiprig.bench.simulated import simulated_bench
from tiprig.drivers import interfaces as face
from tiprig.drivers.errors import BadCapture, BenchFault, DataLost, InputError, Stopped
from tiprig.drivers.operator import Prompt
from tiprig.drivers.recorder import Recorder
from tiprig.drivers.recording import join
from tiprig.drivers.registry import driver_names

CASES = {
    "akd": "servo",
    "standa": "servo",
    "hand": "servo",
    "u2300a": "daq",
    "nidaqmx": "daq",
    "tip-v1": "tip",
    "tip-v2": "tip",
    "xsens": "tip",
    "motion-lines": "motion",
    "bertec": "force_plate",
    "load-cell": "force_plate",
    "ttl": "photocell",
    "protractor": "protractor",
    "dead-weights": "weights",
    "timy": "gates",
}
INTERFACES = {
    "servo": face.Servo,
    "daq": face.Daq,
    "tip": face.Tip,
    "motion": face.MotionCapture,
    "force_plate": face.ForcePlate,
    "photocell": face.Photocell,
    "protractor": face.AngleReference,
    "weights": face.Weights,
    "gates": face.Gates,
}
STOP_COMMANDS = {
    "akd": "DRV.STOP\r\n",
    "standa": '["command_sstp"]\n',
    "hand": "Stop turning the rotor.",
}
MOUNT = Prompt("mount", "", params={"axis": "x"})

both_variants = pytest.mark.parametrize("variants", [False, True])


def drivers(*roles):
    return pytest.mark.parametrize("name", [n for n, role in CASES.items() if role in roles])


@contextmanager
def plugged(name, *also, opened=True, **options):
    """The instrument, and the simulated bench around it, with the roles in `also` open too."""
    model = "v2" if name == "tip-v2" else "v1"
    with simulated_bench(3, model, using=[name], **options) as sim:
        instrument = getattr(sim.bench, CASES[name])
        for role in also:
            getattr(sim.bench, role).open()
        if opened:
            instrument.open()
        yield instrument, sim


def listen(stream, clock, seconds):
    parts = []
    for _ in range(round(seconds / 0.25)):
        clock.sleep(0.25)
        parts.append(stream.read())
    return join(parts)


def test_every_registered_driver_has_a_case():
    assert set(driver_names()) == set(CASES)
    assert set(STOP_COMMANDS) == {name for name, role in CASES.items() if role == "servo"}


@drivers(*INTERFACES)
@both_variants
def test_an_instrument_opens_names_itself_and_closes(name, variants):
    with plugged(name, opened=False, variants=variants) as (instrument, sim):
        assert isinstance(instrument, INTERFACES[CASES[name]])
        instrument.close()
        for _ in range(2):
            instrument.open()
            told = instrument.identity()
            instrument.close()
            instrument.close()
            assert told["driver"] == name
            assert told["model"]
            assert all(isinstance(value, str) for value in told.values())
        assert sim.world.rotor.at(sim.world.clock.now()) == (0, 0)


@drivers("servo")
@both_variants
def test_a_move_ends_by_itself_where_it_should(name, variants):
    with plugged(name, variants=variants) as (servo, sim):
        sim.world.clock.sleep(servo.move(-math.tau, 2.0) + 1)
        angle, speed = sim.world.rotor.at(sim.world.clock.now())
        state = servo.state()
        assert angle == pytest.approx(-math.tau, abs=0.15 if servo.manual else 1e-3)
        assert speed == 0
        assert not state.moving
        assert math.isnan(state.angle) if servo.manual else abs(state.angle - angle) < 1e-3


@drivers("servo")
def test_a_move_past_a_cap_is_refused_and_never_clamped(name):
    with plugged(name) as (servo, sim):
        most = math.tau * servo.max_turns
        refused = [(1, 1.01 * servo.max_speed), (1, 0), (1, -1), (1, math.nan), (math.nan, 1)]
        for angle, speed in [*refused, (1.01 * most, 1), (-1.01 * most, 1)]:
            with pytest.raises(InputError):
                servo.move(angle, speed)
        assert sim.world.rotor.at(sim.world.clock.now() + 5) == (0, 0)
        sim.world.clock.sleep(servo.move(0.6 * most, servo.max_speed) + 1)
        with pytest.raises(InputError, match="max_turns"):
            servo.move(0.6 * most, 1)


class Audience:
    def __init__(self):
        self.told = []

    def ask(self, prompt, idle):
        self.told.append(prompt.text)

    def show(self, status):
        pass


@drivers("servo")
@both_variants
@pytest.mark.parametrize("call", ["stop", "close"])
def test_stop_reaches_the_wire_and_the_rotor_comes_to_rest(name, variants, call, tmp_path):
    """A stop that only sets a flag would leave the simulated rotor turning."""
    trace, audience = tmp_path / "trace", Audience()
    with plugged(name, variants=variants, trace=trace, audience=audience) as (servo, sim):
        sim.bench.desk.pollers.append(lambda: sim.bench.desk.cancel("Ctrl-C"))
        with suppress(Stopped):
            servo.move(10 * math.tau, 3.0)
        sim.world.clock.sleep(2)
        assert sim.world.rotor_speed > 2
        assert servo.state().moving
        getattr(servo, call)()
        sim.world.clock.sleep(1.5 if servo.manual else 0)  # a person takes a moment
        assert sim.world.rotor_speed == 0
        now = sim.world.clock.now()
        assert sim.world.rotor.at(now + 60) == sim.world.rotor.at(now)
    wire = json.loads(trace.read_text().splitlines()[-1]).get("wire", [])
    sent = [event["text"] for event in wire if event["do"] == "write"]
    assert STOP_COMMANDS[name] in sent + audience.told


@drivers("daq", "tip", "motion")
@both_variants
def test_a_stream_delivers_its_channels_evenly_and_starts_afresh(name, variants):
    with plugged(name, variants=variants) as (stream, sim):
        clock = sim.world.clock
        with pytest.raises(BenchFault):
            stream.read()
        for _ in range(2):
            clock.sleep(5)
            stream.start()
            before = clock.now()
            assert stream.read().channels.keys() == stream.units.keys()
            assert clock.now() - before < 0.05
            heard = listen(stream, clock, 3)
            stream.stop()
            assert heard.units == stream.units
            assert 2.8 * stream.rate < len(heard) < 3.05 * stream.rate
            assert np.diff(heard.time) == pytest.approx(1 / stream.rate, rel=0.01)
            assert heard.info["lost_samples"] == heard.info.get("bad_frames", 0) == 0
            assert all(np.isfinite(values).all() for values in heard.channels.values())


@drivers("daq", "tip")
def test_a_pulled_cable_is_a_fault_within_a_deadline(name):
    with plugged(name) as (stream, sim):
        stream.start()
        sim.world.faults.inject(f"unplugged-{CASES[name]}")
        with pytest.raises(BenchFault):
            listen(stream, sim.world.clock, 5)
        with suppress(BenchFault):
            stream.stop()
        stream.close()


@drivers("daq")
@both_variants
def test_a_daq_reads_true_volts_and_never_joins_over_an_overrun(name, variants):
    with plugged(name, variants=variants) as (daq, sim):
        daq.start()
        sim.world.faults.inject("daq-overrun")
        with pytest.raises(DataLost, match="overran"):
            listen(daq, sim.world.clock, 2)
        with pytest.raises(BenchFault):
            daq.read()
        daq.start()
        heard = listen(daq, sim.world.clock, 1)
        assert heard.time[0] == 0
        assert heard["photocell"] == pytest.approx(4.8, abs=0.003)
        assert heard["plate_fz"] == pytest.approx(0, abs=0.01)


@drivers("tip")
@both_variants
def test_a_tip_reads_what_its_sensors_sense(name, variants):
    with plugged(name, variants=variants) as (tip, sim):
        sim.bench.desk.ask(Prompt("pose", "", params={"up": [1, -2, 2]}))
        tip.start()
        heard = listen(tip, sim.world.clock, 2)
        true = sim.world.kinematics(np.array([sim.world.clock.now()]))
        truth, mounting = sim.world.truth(), sim.world.tip.mounting
    for prefix, step, expected in (
        ("acc", "accel", true.specific_force),
        ("gyr", "gyro", true.rate),
    ):
        corrected = truth[step]["matrix"] @ (
            heard.vector(prefix).mean(axis=0) - truth[step]["bias"]
        )
        assert mounting @ corrected == pytest.approx(expected[0], abs=0.003)


@drivers("tip")
@both_variants
@pytest.mark.parametrize("fault", ["lost-samples", "line-noise"])
def test_a_loss_is_counted_and_leaves_a_gap_of_its_true_length(name, variants, fault):
    with plugged(name, variants=variants, effects="link-delay=off") as (tip, sim):
        tip.start()
        sim.world.faults.inject(fault)
        heard = listen(tip, sim.world.clock, 4)
    missing = np.rint(np.diff(heard.time) * tip.rate) - 1
    assert heard.info["lost_samples"] == missing.sum() > 0
    assert heard.duration == pytest.approx(4, abs=0.08)
    assert np.ptp(heard.vector("acc"), axis=0).max() < 0.1


@drivers("tip")
@pytest.mark.parametrize("fault", ["silent-tip", "babbling-tip"])
def test_a_tip_that_sends_no_samples_is_a_fault_within_a_deadline(name, fault):
    with plugged(name) as (tip, sim):
        tip.start()
        sim.world.faults.inject(fault)
        with pytest.raises(BenchFault, match="Check"):
            listen(tip, sim.world.clock, 5)


@drivers("motion")
def test_motion_capture_gives_the_true_orientation(name):
    from scipy.spatial.transform import Rotation

    with plugged(name) as (cameras, sim):
        sim.bench.desk.ask(Prompt("pose", "", params={"up": [1, -2, 2]}))
        cameras.start()
        heard = listen(cameras, sim.world.clock, 0.5)
        true = sim.world.place(sim.world.clock.now())
    seen = Rotation.from_quat([heard[f"ref_q{part}"][-1] for part in "xyzw"])
    assert seen.as_matrix() == pytest.approx(true.rotation, abs=0.003)
    assert heard.vector("ref")[-1] == pytest.approx(true.foot, abs=0.002)


@drivers("force_plate")
def test_a_plate_zeroes_reads_newtons_and_refuses_a_loaded_zero(name):
    with plugged(name, "daq") as (plate, sim):
        daq, clock = sim.bench.daq, sim.world.clock
        daq.start()
        assert abs(plate.zero(listen(daq, clock, 1))) < 3
        sim.bench.desk.ask(Prompt("load", "", "cue", {"seconds": 10, "peak": 400}))
        daq.start()
        began, pressed = clock.now(), listen(daq, clock, 8)
        true = sim.world.plate_load(began + pressed.time)
        assert true.max() > 100
        assert np.quantile(abs(plate.force(pressed) - true), 0.95) < 4
        with pytest.raises(BadCapture):
            plate.zero(pressed)


@drivers("photocell")
@pytest.mark.parametrize("faults", [(), ["photocell-bounce"]])
def test_a_photocell_gives_one_edge_for_each_turn(name, faults):
    with plugged(name, "daq", "servo", faults=faults) as (photocell, sim):
        sim.bench.desk.ask(MOUNT)
        with Recorder(sim.bench, ["daq"]) as recorder:
            recorder.wait(sim.bench.servo.move(5 * math.tau, math.pi) + 0.5)
            edges = photocell.edges(recorder.stream("daq"))
    assert len(edges) == 5
    assert np.diff(edges[1:-1]) == pytest.approx(2.0, abs=0.002)


@drivers("protractor")
def test_an_angle_reference_gives_the_true_tilt_in_radians(name):
    with plugged(name) as (protractor, sim):
        measured = protractor.incline("y", -0.5)
        shaft = sim.world.place(sim.world.clock.now()).rotation[:, 2]
    assert measured == pytest.approx(math.atan2(shaft[0], shaft[2]), abs=math.radians(0.2))
    assert measured == pytest.approx(-0.5, abs=0.05)


@drivers("weights")
def test_weights_give_the_force_that_the_tip_feels(name):
    with plugged(name) as (weights, sim):
        for count in (2, len(weights.masses), 0):
            force = weights.stack(count, 9.804)
            assert force == pytest.approx(9.804 * 0.99985 * sum(weights.masses[:count]))
            assert sim.world.place(sim.world.clock.now()).load == pytest.approx(force, rel=0.002)
        for count in (-1, len(weights.masses) + 1):
            with pytest.raises(InputError):
                weights.stack(count, 9.804)


@drivers("gates")
@both_variants
def test_gates_give_each_crossing_once_and_its_true_time(name, variants):
    with plugged(name, variants=variants) as (gates, sim):
        sim.bench.desk.ask(Prompt("walk", "", "cue", {"scenario": "corridor", "seconds": 25}))
        crossings = []
        for _ in range(30):
            sim.world.clock.sleep(1)
            crossings += gates.crossings()
        walk = sim.world.walk[1]
    (first, start), (second, end) = crossings
    assert (first, second) == (0, 1)
    assert end - start == pytest.approx(walk.passing(9) - walk.passing(1), abs=2e-4)
