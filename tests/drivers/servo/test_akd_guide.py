"""The AKD driver against what the maker's guide and data sheets say of a real drive."""

import math

import pytest

from tests.drivers.servo.test_akd import SPEED, TURN, follow, rotor_angle
from tests.drivers.wires import listen, on_wire, opened_alone
from tiprig.drivers.errors import BenchFault
from tiprig.drivers.sim.emulators.akd import AkdEmulator
from tiprig.drivers.sim.world.world import World


def on_drive(variants=False, left_with=None, **keys):
    world = World(variants=variants)
    emulator = AkdEmulator(world)
    emulator.drive.values |= left_with or {}
    keys = {"host": "drive", "max_speed": "360 deg/s", "max_turns": 12} | keys
    return on_wire("akd", "servo", emulator, world.clock, **keys), emulator, world


@pytest.mark.parametrize(("ignored", "most"), [("none", 63), ("DRV.STOP", 75)])
def test_a_stop_or_a_disable_from_300_degrees_a_second_brakes_at_720(ignored, most):
    """300² / (2 × 720) is 62.5°. A disable lets the last 30°/s coast."""
    servo, emulator, world = on_drive()
    servo.open()
    servo.move(10 * TURN, math.radians(300))
    world.clock.sleep(2)
    answer, sent = emulator.answer, []

    def heed(request):
        if request in ("DRV.STOP", "DRV.DIS") and request != ignored:
            sent.append(rotor_angle(world))
        answer("" if request == ignored else request)

    emulator.answer = heed
    servo.stop()
    assert 60 < math.degrees(rotor_angle(world) - sent[0]) < most


@pytest.mark.parametrize("fine", [False, True])
@pytest.mark.parametrize("acceleration", [12, 30, 360, 1000])
def test_an_acceleration_is_used_as_the_drive_rounds_it(fine, acceleration):
    servo, emulator, world = on_drive(
        {"akd-fine-steps": fine}, acceleration=f"{acceleration} deg/s2"
    )
    servo.open()
    if (acceleration, fine) == (360, False):
        assert math.degrees(emulator.drive.values["DRV.ACC"]) == pytest.approx(364.78, abs=0.01)
    end = world.clock.now() + servo.move(TURN, SPEED)
    assert world.rotor.at(end - 0.002)[1] > 0
    assert world.rotor.at(end + 0.002)[1] == 0


def test_an_acceleration_more_than_a_step_off_is_still_a_fault():
    servo, emulator, _ = on_drive()
    write = emulator.drive.write
    emulator.drive.write = lambda name, value: write(
        name, value * (0.9 if name == "DRV.ACC" else 1)
    )
    with pytest.raises(BenchFault, match=r"DRV\.ACC 360 but reads back 321"):
        servo.open()


def test_a_noisy_speed_raises_no_alarm_in_100_openings():
    with opened_alone("servo", variants={"akd-noisy-speed": True}) as (servo, simulated):
        began = simulated.world.clock.now()
        for _ in range(100):
            servo.close()
            servo.open()
        assert simulated.world.clock.now() - began < 100 * 0.3, "each at its first look"


@pytest.mark.parametrize("top", [20, 100, 360])
def test_a_noisy_speed_neither_trips_the_drive_nor_delays_the_end_of_a_move(top):
    servo, _, world = on_drive({"akd-noisy-speed": True}, max_speed=f"{top} deg/s")
    servo.open()
    end = world.clock.now() + servo.move(TURN, servo.max_speed)
    assert follow(servo, world).angle == pytest.approx(TURN, abs=1e-4)
    assert world.clock.now() < end + 0.2


@pytest.mark.parametrize(
    "left_with",
    [
        {"HOME.AUTOMOVE": 1},
        {"PL.MODPEN": 1},
        {"DIN3.MODE": 2},
        {"SWLS.EN": 3, "SWLS.LIMIT0": -20 * TURN, "SWLS.LIMIT1": 5 * TURN},
        {"SWLS.EN": 1, "SWLS.LIMIT0": -TURN},
    ],
)
def test_a_set_up_that_would_move_it_unasked_or_astray_is_refused_by_name(left_with):
    servo, emulator, world = on_drive(left_with=left_with)
    heard = listen(emulator)
    with pytest.raises(BenchFault, match=next(iter(left_with))):
        servo.open()
    assert "DRV.EN" not in heard
    assert world.rotor.at(world.clock.now() + 5) == (0, 0)


def test_harmless_settings_and_a_firmware_that_lacks_one_are_accepted():
    wide = {"SWLS.EN": 3, "SWLS.LIMIT0": -13 * TURN, "SWLS.LIMIT1": 13 * TURN, "DIN1.MODE": 13}
    servo, emulator, _ = on_drive(left_with=wide)
    del emulator.drive.values["PL.MODPEN"]
    servo.open()
    assert servo.identity()["could_not_read"] == "PL.MODPEN"
