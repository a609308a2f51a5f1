"""What every motor's driver promises when its link fails."""

import math

import pytest

from tests.drivers.servo.test_akd import SPEED, TURN, follow
from tests.drivers.wires import opened_alone
from tiprig.drivers.errors import ALARM, BenchFault, StopNotConfirmed, Stopped

pytestmark = pytest.mark.parametrize("name", ["akd", "standa"])


class Display:
    def __init__(self, clock, broken=False):
        self.clock, self.broken, self.shown = clock, broken, []

    def show(self, status):
        self.shown.append((self.clock.now(), status.text))
        if self.broken:
            raise Stopped("The terminal was closed.")


def unplug(simulated, seconds):
    """Returns when the cable goes back in."""
    clock = simulated.world.clock
    back = clock.now() + seconds

    def check_cable():
        if clock.now() < back:
            raise ConnectionError("the cable is out")

    simulated.emulators["servo"].check_cable = check_cable
    return back


@pytest.mark.parametrize(("seconds", "broken"), [(0.5, False), (5, True), (15, False)])
def test_a_stop_keeps_trying_while_the_alarm_shows(name, seconds, broken):
    with opened_alone("servo", using=[name]) as (servo, simulated):
        world = simulated.world
        simulated.bench.desk.operator = display = Display(world.clock, broken)
        servo.move(14 * TURN, SPEED)
        world.clock.sleep(1)
        back = unplug(simulated, seconds)
        servo.stop()
        assert world.rotor.at(back)[1] > 1
        assert world.rotor.at(back + 0.3)[1] == 0
    (alarmed, alarm), (_, all_clear) = display.shown
    assert (alarm.startswith(ALARM), alarmed) == (True, pytest.approx(back - seconds))
    assert "at rest" in all_clear


def test_a_short_dropout_costs_neither_a_move_nor_a_release(name):
    with opened_alone("servo", using=[name]) as (servo, simulated):
        servo.move(TURN, SPEED)
        unplug(simulated, 1.5)
        assert follow(servo, simulated.world).angle == pytest.approx(TURN, abs=1e-3)
        servo.stop()
        unplug(simulated, 1.5)
        servo.release()
        assert not simulated.emulators["servo"].drive.active
        unplug(simulated, math.inf)
        with pytest.raises(BenchFault, match="cable is out"):
            servo.release()


def test_a_motor_that_runs_on_is_neither_stopped_nor_released_in_name(name):
    with opened_alone("servo", using=[name], faults=["no-stop"]) as (servo, simulated):
        servo.move(TURN, SPEED)
        with pytest.raises(BenchFault, match="past its target"):
            follow(servo, simulated.world)
        for call in (servo.stop, servo.release):
            with pytest.raises(StopNotConfirmed, match="still turning"):
                call()


def test_a_drive_that_trips_is_named(name):
    with opened_alone("servo", using=[name], faults=["drive-fault"]) as (servo, simulated):
        servo.move(5 * TURN, SPEED)
        with pytest.raises(BenchFault, match=r"reports a fault.*voltage"):
            follow(servo, simulated.world)


def test_an_open_guard_is_no_fault_while_released_and_stops_a_move_from_starting(name):
    with opened_alone("servo", using=[name]) as (servo, simulated):
        drive = simulated.emulators["servo"].drive

        def guard(closed):
            drive.supply(closed) if name == "standa" else drive.values.update({"STO.STATE": closed})

        guard(False)
        servo.close()
        servo.open()
        servo.release()
        assert not servo.state().moving
        guard(True)
        servo.move(1, SPEED)
        assert follow(servo, simulated.world).angle == pytest.approx(1, abs=1e-3)
        servo.release()
        guard(False)
        with pytest.raises(BenchFault, match="guard"):
            servo.move(1, SPEED)
        assert simulated.world.rotor_speed == 0
