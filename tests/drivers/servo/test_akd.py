import math

import pytest

from tests.drivers.wires import Scripted, each_variant, listen, opened_alone
from tiprig.bench.simulated import simulated_bench
from tiprig.drivers.errors import BenchFault, InputError, StopNotConfirmed
from tiprig.drivers.servo.akd.session import AkdSession, Refused
from tiprig.drivers.servo.move import Move, Profile, Report
from tiprig.drivers.sim.clocks import VirtualClock
from tiprig.drivers.sim.emulators.akd import VARIANTS
from tiprig.drivers.sim.emulators.emulator import MemoryLink
from tiprig.drivers.wire.replies import BadReply

TURN, SPEED = math.tau, math.radians(100)
REPLY = b"123.4 [deg]\r\n-->"
VELOCITY_RUN = b"DRV.DIS\r\nDRV.OPMODE 1\r\nDRV.EN\r\nVL.CMDU 60\r\n"


def session(replies):
    drive = Scripted({b"DRV.ACTIVE\r\n": b"0\r\n-->"} | replies)
    return AkdSession(MemoryLink(drive, VirtualClock(), "drive"), 2.0), drive


def follow(servo, world, seconds=60):
    for _ in range(10 * seconds):
        world.clock.sleep(0.1)
        if not (state := servo.state()).moving:
            return state
    raise AssertionError("the move never ended")


def rotor_angle(world):
    return world.rotor.at(world.clock.now())[0]


def test_the_documented_exchange():
    akd, drive = session(
        {
            b"DRV.OPMODE 1\r\n": b"\r\n-->",
            b"VL.FB\r\n": b"59.987 [rpm]\r\n-->",
            b"DRV.FAULTS\r\n": b"502: Bus under voltage.\r\n-->",
            b"NOPE\r\n": b"Error: [0005] Command was not found.\r\n-->",
        }
    )
    akd.do("DRV.OPMODE 1")
    assert akd.number("VL.FB") == 59.987
    assert akd.text("DRV.FAULTS") == ["502: Bus under voltage."]
    with pytest.raises(Refused, match="Command was not found"):
        akd.do("NOPE")
    assert drive.heard.count(b"DRV.ACTIVE\r\n") == 1, "a refusal needs no new connection"


@pytest.mark.parametrize("cut", range(1, len(REPLY)))
def test_a_reply_split_anywhere_is_read_whole_and_one_cut_short_never(cut):
    akd, drive = session({})
    akd.connect()
    drive.chunks = [REPLY[:cut], b"", REPLY[cut:]]
    assert akd.number("PL.FB") == 123.4
    drive.replies[b"PL.FB\r\n"] = REPLY[:cut]
    with pytest.raises(BadReply, match=f"only {cut} bytes within 2 s"):
        akd.number("PL.FB")


@pytest.mark.parametrize(("chunk", "cause"), [(b"", "within 2 s"), (b"1" * 500, "over 8192 bytes")])
def test_a_reply_with_no_end_hits_the_deadline_or_the_cap(chunk, cause):
    akd, drive = session({})
    akd.connect()
    drive.chunks = [chunk, b"1"] * 2000
    with pytest.raises(BadReply, match=cause):
        akd.do("DRV.STOP", tries=1)
    assert len(drive.chunks) > 3700


def test_a_late_reply_never_answers_the_next_request():
    with opened_alone("servo") as (servo, simulated):
        servo.close()
        emulator, clock = simulated.emulators["servo"], simulated.world.clock
        akd = AkdSession(MemoryLink(emulator, clock, "drive"), 2.0)
        akd.connect()
        emulator.reply(b"777\r\n-->", late=True)
        with pytest.raises(BadReply):
            akd.do("DRV.STOP", tries=1)
        clock.sleep(0.9)  # the late reply is due in the middle of the next request
        assert akd.number("DRV.OPMODE") == 2


def test_a_value_that_the_drive_does_not_keep_is_a_fault():
    akd, _ = session({b"MT.V 100\r\n": b"\r\n-->", b"MT.V\r\n": b"60.000 [deg/s]\r\n-->"})
    with pytest.raises(BenchFault, match=r"given MT\.V 100 but reads back 60"):
        akd.set("MT.V", 100)


@pytest.mark.parametrize("variants", each_variant(VARIANTS))
def test_moves_arrive_on_time_and_stops_stop_in_every_variant(variants):
    with opened_alone("servo", variants=variants) as (servo, simulated):
        world = simulated.world
        assert servo.identity()["firmware"] == "M_01-13-00-000"
        assert rotor_angle(world) == 0, "opening moves nothing"
        for angle in (2 * TURN, -0.1):
            began, start = world.clock.now(), rotor_angle(world)
            expected = servo.move(angle, SPEED)
            state = follow(servo, world)
            assert expected - 0.01 < world.clock.now() - began < expected + 0.2
            assert state.angle == pytest.approx(start + angle, abs=1e-4)
            assert rotor_angle(world) == pytest.approx(start + angle, abs=1e-4)
        servo.move(-5 * TURN, servo.max_speed)
        world.clock.sleep(2)
        assert world.rotor_speed == pytest.approx(-servo.max_speed, rel=1e-5)
        heard = listen(simulated.emulators["servo"])
        servo.stop()
        assert (heard[0], world.rotor_speed) == ("DRV.STOP", 0)
        servo.close()
        assert not simulated.emulators["servo"].drive.active


@pytest.mark.parametrize(
    ("angle", "speed", "key"),
    [
        (1, math.radians(401), "max_speed"),
        (1, 0, "max_speed"),
        (1, math.nan, "max_speed"),
        (math.inf, 1, "refused"),
        (15.1 * TURN, 1, "max_turns"),
        (-15.1 * TURN, 1, "max_turns"),
    ],
)
def test_a_move_past_a_cap_is_refused_and_not_clamped(angle, speed, key):
    with opened_alone("servo") as (servo, simulated):
        heard = listen(simulated.emulators["servo"])
        with pytest.raises(InputError, match=key):
            servo.move(angle, speed)
        assert not [request for request in heard if request.startswith(("MT.", "DRV.EN"))]


def test_the_cap_is_on_net_turns():
    with opened_alone("servo") as (servo, simulated):
        for turns in (10, -20, 25):
            servo.move(turns * TURN, servo.max_speed)
            with pytest.raises(InputError, match="still moving"):
                servo.move(1, 1)
            follow(servo, simulated.world)
        with pytest.raises(InputError, match=r"16\.0 turns"):
            servo.move(TURN, SPEED)


def test_with_the_host_dead_a_move_ends_by_itself_and_a_velocity_command_would_not():
    with opened_alone("servo", variants=False) as (servo, simulated):
        world, emulator = simulated.world, simulated.emulators["servo"]
        servo.move(3 * TURN, SPEED)
        emulator.disconnect()
        world.clock.sleep(5)
        assert world.rotor_speed > 0
        world.clock.sleep(3600)
        assert (world.rotor_speed, rotor_angle(world)) == (0, pytest.approx(3 * TURN, abs=1e-4))
        emulator.receive(VELOCITY_RUN)
        emulator.disconnect()
        world.clock.sleep(3600)
        assert world.rotor_speed == pytest.approx(math.radians(60))


@pytest.mark.parametrize("variants", [False, True])
def test_open_stops_a_motor_that_another_program_left_turning(variants):
    with simulated_bench(variants=variants) as simulated:
        simulated.emulators["servo"].receive(VELOCITY_RUN)
        simulated.world.clock.sleep(1)
        assert simulated.world.rotor_speed == pytest.approx(TURN)
        simulated.bench.servo.open()
        assert simulated.world.rotor_speed == 0


@pytest.mark.parametrize(
    "fault", ["partial-reply", "late-reply", "endless-reply", "garbled-reply", "dropped-connection"]
)
def test_a_mishap_on_the_wire_costs_neither_the_move_nor_the_stop(fault):
    with opened_alone("servo", faults=[fault]) as (servo, simulated):
        world = simulated.world
        servo.move(5 * TURN, SPEED)
        while not world.faults.fired:
            world.clock.sleep(0.5)
            assert servo.state().angle == pytest.approx(rotor_angle(world), abs=1e-4)
        world.faults.inject(fault)
        servo.stop()
        assert (world.faults.fired, world.rotor_speed) == ({fault}, 0)


@pytest.mark.parametrize(
    ("fault", "variants", "cause"),
    [
        ("drive-fault", False, "502: Bus under voltage"),
        ("stall", False, "stalled"),
        ("stall", True, "439: Following error"),
        ("dropped-connection", {"akd-watchdog": True}, "short of its target"),
    ],
)
def test_a_move_that_fails_is_named_and_the_rotor_is_left_at_rest(fault, variants, cause):
    with opened_alone("servo", faults=[fault], variants=variants) as (servo, simulated):
        servo.move(5 * TURN, SPEED)
        with pytest.raises(BenchFault, match=cause):
            follow(servo, simulated.world)
        servo.stop()
        assert simulated.world.rotor_speed == 0


def test_a_fault_is_not_cleared_by_the_next_move():
    with opened_alone("servo", faults=["stall"], variants=True) as (servo, simulated):
        servo.move(TURN, SPEED)
        simulated.world.clock.sleep(10)
        servo.stop()
        with pytest.raises(BenchFault, match="439"):
            servo.move(TURN, SPEED)
        servo.close()
        servo.open()
        assert "439" in servo.identity()["cleared_faults"]


def test_safe_torque_off_is_named():
    with opened_alone("servo") as (servo, simulated):
        simulated.emulators["servo"].drive.values["STO.STATE"] = 0
        with pytest.raises(BenchFault, match="safe torque off"):
            servo.move(1, 1)


def test_a_drive_that_was_restarted_is_not_enabled():
    with opened_alone("servo") as (servo, simulated):
        simulated.emulators["servo"].receive(b"UNIT.PROTARY 1\r\n")
        with pytest.raises(BenchFault, match="lost its settings"):
            servo.move(1, 1)
        assert not simulated.emulators["servo"].drive.active


def test_a_power_cut_between_moves_is_noticed():
    with opened_alone("servo") as (servo, simulated):
        simulated.emulators["servo"].drive.__init__(simulated.world)
        servo.stop()
        with pytest.raises(BenchFault, match="lost its settings"):
            servo.state()


def test_a_status_that_lags_does_not_end_a_small_move_early():
    with opened_alone("servo", variants={"akd-slow-status": True}) as (servo, simulated):
        servo.move(0.01, SPEED)
        assert servo.state().moving
        assert follow(servo, simulated.world).angle == pytest.approx(0.01, abs=1e-4)
        simulated.emulators["servo"].disconnect()
        servo.open()  # on a drive left enabled, which takes a moment to disable


def test_an_invalid_task_is_named():
    move = Move(Profile(0, 90, 100, 360, 360), now=0)
    invalid = Report(0, 0, running=False, reached=False, invalid=True)
    assert move.under_way(invalid, 0, 0)
    with pytest.raises(BenchFault, match="task invalid"):
        move.under_way(invalid, 1, 1)


def test_a_stop_that_is_ignored_is_followed_by_a_disable():
    with opened_alone("servo") as (servo, simulated):
        emulator = simulated.emulators["servo"]
        answer = emulator.answer
        emulator.answer = lambda request: answer(request.replace("DRV.STOP", ""))
        servo.move(10 * TURN, SPEED)
        servo.stop()
        assert (simulated.world.rotor_speed, emulator.drive.active) == (0, False)


@pytest.mark.parametrize(
    ("fault", "cause"), [("no-stop", "still turning"), ("unplugged-servo", "cable is out")]
)
def test_a_stop_that_is_not_seen_is_never_claimed(fault, cause):
    with opened_alone("servo", faults=[fault]) as (servo, simulated):
        servo.move(5 * TURN, SPEED)
        with pytest.raises(BenchFault, match=r"past its target|cable is out"):
            follow(servo, simulated.world)
        for call, least, most in ((servo.stop, 15, 20), (servo.close, 0, 4), (servo.stop, 15, 20)):
            began = simulated.world.clock.now()
            with pytest.raises(StopNotConfirmed, match=cause):
                call()
            assert least < simulated.world.clock.now() - began < most


def test_a_servo_that_was_never_opened_is_left_alone():
    with simulated_bench() as simulated:
        heard = listen(simulated.emulators["servo"])
        simulated.bench.servo.stop()
        simulated.bench.servo.close()
        with pytest.raises(BenchFault, match="not open"):
            simulated.bench.servo.move(1, 1)
        assert heard == []


@pytest.mark.parametrize("variants", [False, True])
def test_a_released_rotor_is_free_and_the_next_move_starts_from_where_it_was_left(variants):
    with opened_alone("servo", variants=variants) as (servo, simulated):
        world, drive = simulated.world, simulated.emulators["servo"].drive
        servo.move(TURN, SPEED)
        world.clock.sleep(1)
        servo.release()
        assert (drive.active, world.rotor_speed) == (False, 0)
        world.clock.sleep(world.rotor.move(world.clock.now(), 0.5, 1, 1, 1))  # by hand
        servo.move(0.2, SPEED)
        assert rotor_angle(world) == pytest.approx(0.5)
        assert follow(servo, world).angle == pytest.approx(0.7, abs=1e-4)


def test_a_release_that_is_not_read_back_is_never_claimed():
    with opened_alone("servo") as (servo, simulated):
        emulator = simulated.emulators["servo"]
        servo.move(1, SPEED)
        answer = emulator.answer
        emulator.answer = lambda request: answer("" if request == "DRV.DIS" else request)
        with pytest.raises(BenchFault, match="did not disable"):
            servo.release()
