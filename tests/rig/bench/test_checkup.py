import datetime
import json
from dataclasses import replace

import numpy as np
import pytest

from tiprig.bench.checkup import check_bench
from tiprig.bench.file import equip, parse_bench
from tiprig.bench.simulated import simulated_bench
from tiprig.drivers.bench import Bench
from tiprig.drivers.errors import Stopped
from tiprig.drivers.operator import Desk
from tiprig.drivers.registry import Wiring
from tiprig.drivers.sim.emulators.emulator import MemoryLink
from tiprig.run.safety import ALARM


def troubles(findings, status="fault"):
    return {found.subject: found.text for found in findings if found.status == status}


def check(*edits, turning=True, **options):
    """Checks the simulated bench through a bench file with these mistakes in it."""
    with simulated_bench(**options) as sim:
        text, clock = sim.bench_file.text, sim.world.clock
        for right, wrong in edits:
            assert right in text
            text = text.replace(right, wrong, 1)
        bench, bench_file = Bench(clock, sim.bench.desk), parse_bench(text)

        def wiring(role):
            emulator = sim.emulators.get(role)
            return Wiring(bench, clock, lambda real: MemoryLink(emulator, clock, role), emulator)

        return check_bench(equip(bench, bench_file, wiring), bench_file, turning)


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"tip": "v2", "using": ["nidaqmx", "hand"]},
        {"using": ["xsens"], "through_daq": ["force", "incl_x", "incl_y"]},
    ],
)
def test_a_sound_bench_has_nothing_to_fix(options):
    assert {found.status for found in check(**options)} == {"ok"}


@pytest.mark.parametrize(
    ("fault", "subject", "cause"),
    [
        ("daq-overrun", "daq", "overran"),
        ("wrong-daq-rate", "daq", "Wrong sample rate"),
        ("wrong-clock", "tip", "Wrong sample rate"),
        ("lost-samples", "tip", "Samples lost"),
        ("silent-tip", "tip", "silent"),
        ("frozen", "tip", "frozen"),
        ("nan", "tip", "NaN"),
        ("wrong-axis", "tip", "about y"),
        ("plate-drift", "force_plate", "drifted"),
        ("missed-edge", "photocell", "4 passes in 5 turns"),
        ("drive-fault", "servo", "502"),
    ],
)
def test_a_fault_is_laid_on_its_own_instrument_alone(fault, subject, cause):
    with simulated_bench() as sim:
        sim.world.faults.inject(fault)
        findings = check_bench(sim.bench, sim.bench_file, turning=True)
        assert sim.world.rotor_speed == 0
    assert troubles(findings).keys() == {subject}
    assert cause in troubles(findings)[subject]
    assert all(found.fix for found in findings if found.status == "fault")


@pytest.mark.parametrize(
    ("edit", "cause", "tip"),
    [
        (("acc_x [m/s^2], acc_y [m/s^2]", "acc_x [mg], acc_y [mg]"), "accelerometer reads", "v1"),
        (("gyr_z [rad/s]", "gyr_z [deg/s]"), "gyroscope saw", "v1"),
        (('"z,x,y"', '"-z,-x,y"'), "saw -", "v1"),
        (('acc = "1e-05', 'acc = "2e-05'), "accelerometer reads", "v2"),
        (("msb-first", "lsb-first"), "", "v2"),
        (("twos-complement", "offset"), "", "v2"),
    ],
)
def test_a_mistake_in_the_tip_s_table_shows(edit, cause, tip):
    assert cause in troubles(check(edit, tip=tip, variants=False))["tip"]


def test_it_goes_on_past_instruments_that_do_not_open():
    with simulated_bench() as sim:
        sim.world.faults.fired |= {"unplugged-servo", "unplugged-daq"}
        findings = check_bench(sim.bench, sim.bench_file, turning=True)
    assert troubles(findings).keys() == {"servo", "daq"}
    assert troubles(findings, "warning").keys() == {"force_plate", "photocell"}
    assert any("accelerometer reads 9" in found.text for found in findings)


class Unwilling:
    def ask(self, prompt, idle):
        if prompt.action == "mount":
            raise Stopped("No.")

    def show(self, status):
        pass


def test_nothing_moves_unless_the_operator_confirms():
    with simulated_bench() as sim:
        assert not troubles(check_bench(replace(sim.bench, desk=Desk()), sim.bench_file))
        with pytest.raises(Stopped):
            check_bench(replace(sim.bench, desk=Desk(Unwilling())), sim.bench_file, turning=True)
        assert not sim.world.rotor.states(np.arange(0, 30, 0.1))[0].any()


def test_an_unconfirmed_stop_raises_the_alarm():
    assert ALARM in [found.fix for found in check(faults=["no-stop"])]


@pytest.mark.parametrize(("days", "status"), [(-1, "fault"), (0, "warning"), (30, "warning")])
def test_due_dates(days, status):
    due = datetime.date.today() + datetime.timedelta(days)
    findings = check(("2099-12-31", str(due)), turning=False)
    assert troubles(findings, status).keys() == {"references"}
    assert "'force_plate'" in troubles(findings, status)["references"]


def test_a_needed_reference_that_is_not_listed_is_a_fault():
    assert (
        "'clock' is not listed"
        in troubles(check(("\nclock =", "\n#"), turning=False))["references"]
    )


def test_the_command_prints_findings_and_exits_3_on_a_fault(cli, tmp_path):
    good = cli("check", "--sim", "--trace", "wire.jsonl")
    assert (good.status, good.err) == (0, "")
    assert "The bench is ready. (SIMULATED)" in good.out
    calls = [json.loads(line) for line in (tmp_path / "wire.jsonl").read_text().splitlines()[1:]]
    assert {call["role"] for call in calls} == {"servo", "daq", "tip", "gates", "motion"}
    bad = cli("check", "--sim", "--fault", "unplugged-tip", "--json")
    assert (bad.status, bad.json["ready"], bad.json["simulated"]) == (3, False, True)
    assert "tip: No connection" in bad.err
