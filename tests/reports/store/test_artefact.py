import errno
import hashlib
import json
import math
import os
import subprocess
import sys
from pathlib import Path

import h5py
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes, arrays

from tests.reports.runs import MATRIX, comparable, empty_run, full_run
from tiprig.drivers.errors import InputError
from tiprig.drivers.recording import Recording
from tiprig.procedures.capture import Capture
from tiprig.procedures.results import Result, Table
from tiprig.procedures.verdict import Limit, judge
from tiprig.reports.store.artefact import (
    ArtefactError,
    read_artefact,
    verify_artefact,
    write_artefact,
)

ROOT = Path(__file__).parents[3]

ODD = ["", ".", "a/b", "\0", "\ud83d\ude00", "\udc80", "$dataset", "covariance", "time"]
texts = st.sampled_from(ODD) | st.text(st.characters(), max_size=8)
leaves = (
    st.none()
    | st.booleans()
    | st.integers()
    | st.floats()
    | texts
    | arrays(st.sampled_from(["f8", "f4", "i2", "?"]), array_shapes(min_dims=0, min_side=0))
)
trees = st.recursive(
    leaves,
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(texts, inner, max_size=3),
    max_leaves=8,
)


@pytest.fixture
def saved(tmp_path):
    write_artefact(full_run(), tmp_path / "run.h5")
    return tmp_path / "run.h5"


def assert_round_trip(run, folder):
    write_artefact(run, folder / "run.h5")
    assert comparable(read_artefact(folder / "run.h5")) == comparable(run)


@pytest.mark.parametrize("make", [empty_run, full_run])
def test_the_whole_run_comes_back(make, tmp_path):
    assert_round_trip(make(), tmp_path)


def test_what_was_not_measured_comes_back(tmp_path):
    gappy = Recording(None, {"force": np.array([1.0, math.nan])}, {"force": ""})
    run = empty_run(
        results={"estimators": Result({"rms": math.nan, "worst": None, "by": {3: -math.inf}})},
        checks=judge("force", [Limit("rms", "RMS", 10.0, "N")], []),
        captures=[Capture({}), Capture({"tip": gappy, "daq": Recording(np.array([]), {}, {})})],
    )
    assert_round_trip(run, tmp_path)


@given(text=texts, tree=st.dictionaries(texts, trees, max_size=4))
def test_any_text_and_values_come_back(tmp_path_factory, text, tree):
    stream = Recording(np.zeros(2), {text: np.ones(2)}, {text: text}, tree, [text])
    table = Table(text, [text], [[text, None]])
    run = empty_run(
        serial=text,
        bench_file=text,
        log=[(text, text)],
        instruments={text: {text: text}},
        results={text: Result(tree, {text: text}, text, text, np.eye(1), [text], tables=[table])},
        previous={text: tree},
        captures=[Capture({text: stream}, tree, text, text, 1, text)],
    )
    assert_round_trip(run, tmp_path_factory.mktemp("odd"))


def test_captures_can_be_left_unread(saved):
    assert comparable(read_artefact(saved, captures=False)) == comparable(full_run(captures=[]))


def test_plain_h5py_finds_coefficients_formula_checks_and_failed_attempts(saved):
    with h5py.File(saved) as file:
        assert [file.attrs[n] for n in ("format_version", "serial", "simulated")] == [
            1,
            "T1",
            False,
        ]
        accel = file["results/accel"]
        assert accel.attrs["formula"] == "corrected = matrix @ (raw - bias)"
        assert np.array_equal(accel["matrix"], MATRIX)
        assert list(accel["covariance"].attrs["labels"]) == ["bias_x", "bias_y"]
        for name in ("bias", "uncertainty/bias", "budget/noise/bias"):
            assert accel[name].attrs["units"] == "m/s^2"
        check = file["checks/accel.rms"]
        assert (check[()], check.attrs["limit"], check.attrs["outcome"]) == (0.012345, 0.05, "pass")
        assert [c.attrs["rejected"] for c in file["captures"].values()] == ["The tip moved.", ""]
        assert file["captures/001_pose_01/tip/acc_x"].attrs["units"] == "g"
        assert json.loads(file["record"][()])["setup"]["gravity"] == 9.804


def test_every_dataset_is_text_or_numbers_with_units(saved):
    with h5py.File(saved) as file:
        nodes = []
        file.visititems(lambda _, node: nodes.append(node))
        datasets = [node for node in nodes if isinstance(node, h5py.Dataset)]
        numeric = [node for node in datasets if not h5py.check_string_dtype(node.dtype)]
        assert len(numeric) > 10
        assert all(node.dtype.kind in "fi" and node.attrs["units"] for node in numeric)


@pytest.mark.parametrize(
    ("step", "values", "flaw"),
    [
        ("mag", {"matrix": np.full((3, 3), np.nan)}, "not finite"),
        ("mag", {"matrix": [[1, 2, 3], [2, 4, 6], [0, 0, 1]]}, "singular"),
        ("accel", {"matrix": np.zeros((3, 3))}, "singular"),
        ("gyro", {"matrix": np.eye(3), "bias": [0, None, 0]}, "not finite"),
        ("inclinometer", {"x": {"offset": 2.5, "sensitivity": 0.0}}, "zero"),
        ("inclinometer", {"y": {"mounting": math.inf}}, "not finite"),
        ("force", {"knots": [0.1, 0.1], "forces": [0, 9]}, "does not rise"),
        ("force", {"coefficients": [1, math.nan]}, "not finite"),
        ("force", {"friction": {"widths": [math.nan]}}, "not finite"),
    ],
)
def test_unusable_coefficients_are_never_saved(step, values, flaw, tmp_path):
    with pytest.raises(InputError, match=flaw):
        write_artefact(empty_run(results={step: Result(values)}), tmp_path / "run.h5")
    assert not list(tmp_path.iterdir())


def test_a_tiny_but_regular_matrix_is_saved(tmp_path):
    assert_round_trip(empty_run(results={"mag": Result({"matrix": 1e-12 * MATRIX})}), tmp_path)


def failing(code):
    def fail(*_, **__):
        raise OSError(code, os.strerror(code))

    return fail


@pytest.mark.parametrize("links", [True, False])
def test_an_artefact_is_never_overwritten(links, tmp_path, monkeypatch):
    if not links:
        monkeypatch.setattr(os, "link", failing(errno.EPERM))
    checksum = write_artefact(full_run(), tmp_path / "run.h5")
    with pytest.raises(InputError, match="never overwritten"):
        write_artefact(empty_run(), tmp_path / "run.h5")
    assert verify_artefact(tmp_path / "run.h5") == checksum
    assert os.listdir(tmp_path) == ["run.h5"]


def test_a_full_disk_is_named_and_leaves_nothing(tmp_path, monkeypatch):
    monkeypatch.setattr(os, "fsync", failing(errno.ENOSPC))
    with pytest.raises(InputError, match="No space left"):
        write_artefact(full_run(), tmp_path / "run.h5")
    assert not os.listdir(tmp_path)


KILLED_WRITER = """
import os, sys, h5py
from tests.reports.runs import full_run
from tiprig.reports.artefact import write_artefact
setattr(h5py.File if sys.argv[2] == "close" else os, sys.argv[2], lambda *_: os._exit(9))
write_artefact(full_run(id="killed"), sys.argv[1])
"""


@pytest.mark.parametrize(
    ("stage", "named"), [("close", False), ("fsync", False), ("link", False), ("unlink", True)]
)
def test_a_writer_that_dies_leaves_a_whole_file_or_none(stage, named, saved):
    target = saved.with_name("next.h5")
    died = subprocess.run([sys.executable, "-c", KILLED_WRITER, target, stage], cwd=ROOT)
    assert died.returncode == 9
    ids = {read_artefact(path).id for path in saved.parent.glob("*.h5")}
    assert ids == ({"run-1", "killed"} if named else {"run-1"})


def test_a_lock_held_by_another_is_no_obstacle(saved):
    fcntl = pytest.importorskip("fcntl")
    with saved.open("rb") as holder:
        fcntl.flock(holder, fcntl.LOCK_EX)
        with pytest.raises(OSError, match="lock"):
            h5py.File(saved, locking=True)
        assert read_artefact(saved).serial == "T1"


def test_hdf5_is_never_given_a_path_to_lock(tmp_path, monkeypatch):
    real = h5py.File

    def without_locks(name, *args, **named):
        opener = failing(errno.ENOLCK) if isinstance(name, str | bytes | os.PathLike) else real
        return opener(name, *args, **named)

    monkeypatch.setattr(h5py, "File", without_locks)
    assert_round_trip(full_run(), tmp_path)


def test_the_checksum_follows_the_documented_recipe(saved):
    with h5py.File(saved) as file:
        stated = file.attrs["checksum"].removeprefix(b"tiprig-sha256:")
    blanked = saved.read_bytes().replace(stated, b"0" * 64, 1)
    assert hashlib.sha256(blanked).hexdigest() == stated.decode() == verify_artefact(saved)


def test_any_changed_byte_or_length_is_detected(saved):
    whole = saved.read_bytes()
    places = [*range(0, 1200, 7), *range(1200, len(whole), 499), len(whole) - 1]
    flipped = (whole[:at] + bytes([whole[at] ^ 1]) + whole[at + 1 :] for at in places)
    for content in (*flipped, whole[:-1], whole[:500], whole[:5000], whole + b"\0"):
        saved.write_bytes(content)
        with pytest.raises(ArtefactError):
            verify_artefact(saved)


def test_an_edited_coefficient_is_handed_out_only_on_request(saved):
    with h5py.File(saved, "r+") as file:
        file["results/accel/bias"][0] = 7.0
    with pytest.raises(ArtefactError, match="changed or damaged"):
        read_artefact(saved)
    assert read_artefact(saved, verify=False).results["accel"].values["bias"][0] == 7.0


def test_removing_the_checksum_does_not_hide_a_change(saved):
    with h5py.File(saved, "r+") as file:
        del file.attrs["checksum"]
    with pytest.raises(ArtefactError, match="changed or damaged"):
        verify_artefact(saved)


def test_a_newer_format_asks_for_a_newer_tiprig(saved):
    with h5py.File(saved, "r+") as file:
        file.attrs["format_version"] = 2
    with pytest.raises(ArtefactError, match=r"format version 2.*newer tiprig"):
        read_artefact(saved)


@pytest.mark.parametrize(
    ("make", "said"),
    [
        (lambda path: None, "does not exist"),
        (lambda path: path.mkdir(), "is not a file"),
        (lambda path: path.touch(), "is empty"),
        (lambda path: path.write_text("time,force\n"), "not an HDF5 file"),
        (lambda path: h5py.File(path, "w").close(), "another program"),
    ],
)
def test_a_foreign_file_gets_one_sentence(make, said, tmp_path):
    make(tmp_path / "x.h5")
    with pytest.raises(ArtefactError, match=said) as refusal:
        read_artefact(tmp_path / "x.h5")
    assert "\n" not in str(refusal.value)


def test_who_when_and_why_are_kept_and_need_only_h5py(tmp_path):
    run = full_run(advice=["First.", "Second."], redone={"id": "run-0", "steps": "accel"})
    assert_round_trip(run, tmp_path)
    with h5py.File(tmp_path / "run.h5") as file:
        assert (file.attrs["batch"], file["advice"][()]) == ("B-12", b"First.\nSecond.")
        assert (file["hands/prompts"][()], file["redone/id"][()]) == (18, b"run-0")
        assert file["crosschecks/turns"].attrs["allowed"] == 0.05
        assert file["steps/accel"].attrs["operator"] == "Operator Ñ"
        assert file["captures/002_pose_01"].attrs["taken"] == "2025-03-01T10:02:00+01:00"
        assert "1 pose (it was clipped)" in file["results/accel"].attrs["account"]
        assert file["setup"].attrs["check_mass"] == 20
        assert file["setup/in_use"].attrs["temperature_span"] == 8
        assert file["setup/references/fixture"].attrs["certificate"] == "C-77"
