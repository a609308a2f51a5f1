import json
import zipfile
from pathlib import Path

import numpy as np

from tiprig.bench import diagnosis


def unpacked(path="d.zip"):
    with zipfile.ZipFile(path) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def test_a_broken_bench_is_packed_with_a_trace_that_replays(cli):
    Path("old.jsonl").write_text("earlier")
    words = ["--sim", "--fault", "silent-tip", "--out", "d.zip", "--attach", "old.jsonl"]
    assert cli("diagnose", *words).status == 0
    files = unpacked()
    faults = [f for f in json.loads(files["findings.json"])["findings"] if f["status"] == "fault"]
    assert [fault["subject"] for fault in faults] == ["tip"]
    assert json.loads(files["versions.json"])["packages"]["numpy"] == np.__version__
    assert b'driver = "akd"' in files["bench.toml"]
    assert files["attached/1-old.jsonl"] == b"earlier"
    assert b"MT.MOVE" not in files["trace.jsonl"]
    Path("t").write_bytes(files["trace.jsonl"])
    assert cli("sim", "replay", "t").status == 0
    assert (cli("diagnose", *words).status, unpacked()) == (2, files)


def test_a_bench_file_that_is_refused_is_packed_as_it_is(cli):
    cli("init")
    assert cli("diagnose", "--bench", "bench.toml", "--out", "d.zip").status == 0
    assert unpacked()["bench.toml"] == Path("bench.toml").read_bytes()
    assert b"servo.host is not filled in" in unpacked()["findings.json"]


def test_a_crash_is_packed_with_its_traceback(cli, monkeypatch):
    monkeypatch.setattr(diagnosis, "check_bench", lambda *given: 1 / 0)
    assert cli("diagnose", "--sim").status == 0
    assert b"ZeroDivisionError" in unpacked(next(Path().glob("*.zip")))["error.txt"]


def test_a_motor_that_did_not_stop_is_never_a_quiet_success(cli):
    done = cli("diagnose", "--sim", "--spin", "--fault", "no-stop", "--out", "d.zip")
    assert (done.status, "MAY STILL BE TURNING" in done.err) == (3, True)
    assert "trace.jsonl" in unpacked()
