import h5py
import numpy as np
import pytest

from tests.reports.runs import empty_run
from tiprig.drivers.errors import InputError
from tiprig.drivers.formats import ReadOptions, read_recording
from tiprig.drivers.recording import Recording
from tiprig.procedures.capture import Capture
from tiprig.reports.store.artefact import read_artefact, write_artefact


@pytest.fixture
def artefact(tmp_path):
    def capture(name, level, **more):
        tip = Recording(np.arange(4) / 100, {"acc_x": np.full(4, level)}, {"acc_x": "g"})
        daq = Recording(np.arange(8) / 1000, {"photocell": np.ones(8)}, {"photocell": "V"})
        return Capture({"tip": tip, "daq": daq}, name=name, **more)

    captures = [
        capture("pose-01", 9.0, rejected="It moved."),
        capture("pose-01", 1.0, attempt=2),
        capture("pose-02", 2.0),
    ]
    write_artefact(
        empty_run(serial="T1", simulated=True, verdict="pass", captures=captures),
        tmp_path / "run.h5",
    )
    return tmp_path / "run.h5"


def test_json_lists_channels_and_notes_go_to_standard_error(cli, tmp_path):
    (tmp_path / "a.csv").write_text("time [ms];Force (N)\n0;1,5\n20;\n40;3,5\n")
    outcome = cli("inspect", "a.csv", "--json")
    (channel,) = outcome.json["channels"]
    assert [channel[key] for key in ("name", "unit", "samples", "rate_hz")] == ["force", "N", 3, 50]
    assert "line 3" in outcome.err
    assert cli("inspect", "a.csv").out.split()[-5:] == ["force", "N", "1.5", "3.5", "1"]


def test_a_file_with_no_time_has_no_rate(cli, tmp_path):
    (tmp_path / "a").write_text("1 2\n3 4\n")
    assert cli("inspect", "a", "--json").json["channels"][0]["rate_hz"] is None


@pytest.mark.parametrize("name", ["absent", ".", "empty", "binary", "other.h5"])
def test_a_refusal_is_one_sentence_and_status_2(cli, tmp_path, name):
    (tmp_path / "empty").touch()
    (tmp_path / "binary").write_bytes(np.random.default_rng(0).bytes(5000))
    h5py.File(tmp_path / "other.h5", "w").close()
    outcome = cli("inspect", name, "--json")
    assert (outcome.status, outcome.out, outcome.err.count("\n")) == (2, "", 1)


def test_an_artefact_shows_its_identity_and_captures(cli, artefact):
    found = cli("inspect", artefact, "--json").json
    assert (found["serial"], found["verdict"], found["simulated"]) == ("T1", "pass", True)
    assert [stream["samples"] for stream in found["streams"]] == [4, 8] * 3
    shown = cli("inspect", artefact).out
    assert all(words in shown for words in ("SIMULATED", "T1", "pose-01 attempt 1/tip"))


def test_one_capture_of_an_artefact_is_a_recording(artefact):
    for stream, level in [("pose-01", 1), ("pose-02/tip", 2), ("pose-01 attempt 1", 9)]:
        recording = read_recording(artefact, ReadOptions(stream=stream), ["acc_x"])
        assert recording["acc_x"].tolist() == [level] * 4
        assert recording.info["simulated"]


def test_an_artefact_with_no_captures_is_shown(cli, tmp_path):
    write_artefact(empty_run(serial="T2"), tmp_path / "bare.h5")
    assert "serial T2" in cli("inspect", "bare.h5").out


def test_a_changed_or_cut_artefact_is_refused(cli, artefact, tmp_path):
    (tmp_path / "cut.h5").write_bytes(artefact.read_bytes()[:3000])
    (changed := tmp_path / "changed.h5").write_bytes(artefact.read_bytes())
    with h5py.File(changed, "r+") as content:
        content.attrs["serial"] = "T9"
    assert [cli("inspect", name).status for name in ("cut.h5", changed)] == [2, 2]


def test_captures_of_a_newer_format_are_not_read_as_this_one(artefact, tmp_path, monkeypatch):
    run, newer = read_artefact(artefact), tmp_path / "newer.h5"
    with monkeypatch.context() as later:
        later.setattr("tiprig.reports.store.artefact.FORMAT_VERSION", 2)
        write_artefact(run, newer)
    with pytest.raises(InputError, match=r"format version 2, and .*newer tiprig"):
        read_recording(newer, ReadOptions(stream="pose-02/tip"))


def test_the_account_is_shown_and_each_sentence_once(cli, tmp_path):
    (tmp_path / "a.log").write_text("9,1\ntime [ms],Fz [N]\n0,1\n10,2\n")
    done = cli("inspect", "a.log", "--map", "ref_force=-Fz")
    for words in ("Used: 2 rows", "Changed: the sign of 'Fz'", "Left out: 1 line"):
        assert (done.out + done.err).count(words) == 1
    account = cli("inspect", "a.log", "--json").json["account"]
    assert [(item["kind"], item["count"]) for item in account] == [("used", 2), ("left out", 1)]
