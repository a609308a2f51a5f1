import io
import struct

import h5py
import numpy as np
import pytest
from scipy.io import savemat

ACC = np.arange(60.0).reshape(20, 3)


def mat(variables, **how):
    savemat(file := io.BytesIO(), variables, **how)
    return file.getvalue()


def mat_7_3(variables):
    with h5py.File(file := io.BytesIO(), "w", userblock_size=512) as content:
        for name, value in variables.items():
            content[name] = np.atleast_2d(value).T
    return b"MATLAB 7.3 MAT-file".ljust(512) + file.getvalue()[512:]


@pytest.mark.parametrize(
    "content",
    [
        mat({"a": ACC, "fs": 50, "note": "left"}, do_compression=True),
        mat({"a": ACC.T, "fs": 50}),
        mat({"a": ACC, "fs": 50.0}, format="4"),
        mat({"trial": {"a": ACC, "Fs": 50}}),
        mat_7_3({"a": ACC, "fs": 50}),
    ],
    ids=["compressed", "on its side", "level 4", "struct", "7.3"],
)
def test_a_matrix_maps_to_a_vector(read, refusal, content):
    recording = read(content, map=("acc=a [g]",))
    np.testing.assert_array_equal(recording.vector("acc"), ACC)
    assert recording.rate == pytest.approx(50)
    assert "cut short" in refusal(content[: 300 + 400 * content.startswith(b"MATLAB 7")][:-30])


def test_variables_are_grouped_by_length_and_picked_by_name(read, streams):
    content = mat({"t": np.arange(20), "a": ACC, "other": np.ones(5)})
    assert [len(stream) for stream in streams(content)] == [20, 5]
    assert read(content, map=("time=t [ms]",)).rate == pytest.approx(1000)
    assert (
        read(content, stream="a", columns="-,force [V],-")["force"].tolist() == ACC[:, 1].tolist()
    )


def test_a_file_with_no_samples_is_refused(refusal):
    assert "no numeric" in refusal(mat({"note": "left", "n": 3}))


def element(kind, data):
    return struct.pack("<II", kind, len(data)) + data + bytes(-len(data) % 8)


def test_an_object_or_a_damaged_variable_costs_only_itself(read):
    handle = mat({"h": np.ones((6, 1), "u4")})[128:]
    texts = b"".join(element(1, text) for text in (b"when", b"MCOS", b"datetime"))
    opaque = element(14, element(6, struct.pack("<II", 17, 0)) + texts + handle)
    cut = mat({"later": ACC})[128:-40]
    whole = mat({"force": np.arange(20.0)})
    recording = read(whole[:128] + opaque + whole[128:] + cut)
    assert recording["force"].tolist() == list(range(20))
    assert "'when' (a MATLAB datetime object" in recording.notes[0]
    assert "'later' (it is cut short" in recording.notes[1]


def test_a_7_3_objects_handle_is_not_taken_for_samples(streams):
    with h5py.File(file := io.BytesIO(), "w", userblock_size=512) as content:
        content["a"], content["when"] = ACC.T, np.ones((1, 6), "u4")
        content["when"].attrs.update(MATLAB_class=np.bytes_("datetime"), MATLAB_object_decode=3)
    (only,) = streams(b"MATLAB 7.3 MAT-file".ljust(512) + file.getvalue()[512:])
    assert "'when'" in only.notes[0]
