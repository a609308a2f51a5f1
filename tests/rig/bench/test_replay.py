import json
import math
from pathlib import Path

import pytest

from tiprig.bench.replay import replay
from tiprig.bench.simulated import simulated_bench
from tiprig.drivers.errors import BenchFault, DataLost, InputError
from tiprig.drivers.interfaces import Servo
from tiprig.drivers.recorder import Recorder
from tiprig.drivers.servo.akd import driver as akd
from tiprig.run.safety import opened

KEPT = Path(__file__).parents[1] / "kept" / "trace-format-1.jsonl"


def record(path, faults=()):
    with simulated_bench(faults=faults, trace=path) as simulated, opened(simulated.bench):
        assert isinstance(simulated.bench.servo, Servo)
        with Recorder(simulated.bench, ["servo", "tip", "daq"]) as recorder:
            simulated.bench.servo.move(math.tau, speed=5.0)
            recorder.wait(1.0)


def test_a_trace_of_format_1_replays(cli):
    assert cli("sim", "replay", KEPT).out == "All 18 calls were repeated as traced.\n"


def test_a_trace_of_format_2_replays():
    assert replay(KEPT.with_name("trace-format-2.jsonl")) == 6


def test_a_trace_holds_every_byte_that_reached_the_drive(tmp_path):
    with simulated_bench(trace=tmp_path / "t") as simulated:
        emulator, heard = simulated.emulators["servo"], []
        receive = emulator.receive
        emulator.receive = lambda data: (heard.append(data.decode()), receive(data))
        simulated.bench.servo.open()
        simulated.bench.servo.close()
    calls = [json.loads(line) for line in (tmp_path / "t").read_text().splitlines()[1:]]
    assert [e["text"] for call in calls for e in call["wire"] if e["do"] == "write"] == heard


def test_faults_replay_too_and_a_second_run_is_added(tmp_path):
    record(path := tmp_path / "t", ["late-reply", "line-noise"])
    first = replay(path)
    with pytest.raises(DataLost):
        record(path, ["daq-overrun", "dropped-connection"])
    assert replay(path) > first + 10
    assert '"error": "DataLost"' in path.read_text()


def test_a_driver_that_writes_other_bytes_fails_the_replay(monkeypatch):
    monkeypatch.setitem(akd.UNITS, "UNIT.PROTARY", 1)
    with pytest.raises(BenchFault, match=r"line 2: servo\.open wrote b'UNIT\.PROTARY 1"):
        replay(KEPT)


def test_a_driver_that_reads_other_values_fails_the_replay(tmp_path):
    (path := tmp_path / "t").write_text(KEPT.read_text().replace("time [us]", "time [ns]"))
    with pytest.raises(BenchFault, match=r"tip\.read gave"):
        replay(path)


def test_a_killed_runs_trace_replays_and_can_be_added_to(tmp_path):
    (path := tmp_path / "t").write_bytes(KEPT.read_bytes()[:-20])
    assert replay(path) == 17
    record(path)
    assert replay(path) > 30


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "not a trace"),
        ("time,force\n", "not a trace"),
        ('{"tiprig_trace": 3}\n', "later tiprig"),
        ('{"tiprig_trace": 1}\n', "line 1 is damaged"),
        (KEPT.read_text().replace('"wire"', "wire", 1), "line 2 is damaged"),
        (KEPT.read_text().partition("\n")[0], "no traced call"),
    ],
    ids=range(6),
)
def test_what_is_no_whole_trace_is_refused(tmp_path, text, cause):
    (tmp_path / "t").write_text(text)
    with pytest.raises(InputError, match=cause):
        replay(tmp_path / "t")


def test_a_trace_spoils_no_other_file(tmp_path):
    (path := tmp_path / "bench.toml").write_text("format = 1")
    with pytest.raises(InputError, match="not a trace"):
        record(path)
    assert path.read_text() == "format = 1"


def test_a_trace_that_cannot_be_written_does_not_hold_up_a_stop(tmp_path, capsys):
    with simulated_bench(trace=tmp_path / "t") as simulated, opened(simulated.bench):
        simulated.bench.servo.move(10, 1)
        (tmp_path / "t").unlink()
        (tmp_path / "t").mkdir()
    assert simulated.world.rotor_speed == 0
    assert capsys.readouterr().err.count("ends here") == 1
