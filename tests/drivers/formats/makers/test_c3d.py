import struct
import sys

import numpy as np
import pytest

pytest.importorskip("ezc3d")

OFFSET, SCALE, GENERAL_SCALE = 2048, 0.25, 2.0


def parameter(group, name, value):
    if isinstance(value[0], str):
        width = max(map(len, value))
        kind, shape, data = -1, (width, len(value)), "".join(v.ljust(width) for v in value).encode()
    else:
        array = np.array(value)
        kind, shape = (4 if array.dtype.kind == "f" else 2), array.shape[::-1]
        data = array.astype("<f4" if kind == 4 else "<u2").tobytes()
    body = struct.pack("<bB", kind, len(shape)) + bytes(shape) + data + b"\0"
    return (
        struct.pack("<bb", len(name), group)
        + name.encode()
        + struct.pack("<h", len(body) + 2)
        + body
    )


def c3d(counts, stated=None):
    """An integer file with one marker and a type 2 plate, written from the C3D specification."""
    frames = len(counts)
    stated = stated or frames
    groups = {
        "POINT": {
            "USED": [1], "FRAMES": [stated], "DATA_START": [5], "SCALE": [0.5],
            "RATE": [100.0], "LABELS": ["TIP"], "UNITS": ["mm"],
        },
        "ANALOG": {
            "USED": [6], "RATE": [100.0], "GEN_SCALE": [GENERAL_SCALE], "SCALE": [SCALE] * 6,
            "OFFSET": [OFFSET] * 6, "LABELS": ["Fx", "Fy", "Fz", "Mx", "My", "Mz"],
            "UNITS": ["N"] * 3 + ["Nmm"] * 3,
        },
        "FORCE_PLATFORM": {
            "USED": [1], "TYPE": [2], "CHANNEL": [[1, 2, 3, 4, 5, 6]], "ORIGIN": [[0.0, 0, -40]],
            "CORNERS": [[[200.0, -300, 0], [-200, -300, 0], [-200, 300, 0], [200, 300, 0]]],
        },
    }  # fmt: skip
    parameters = bytes([1, 80, 3, 84])
    for number, (group, entries) in enumerate(groups.items(), 1):
        parameters += struct.pack("<bb", len(group), -number) + group.encode() + b"\3\0\0"
        parameters += b"".join(parameter(number, name, value) for name, value in entries.items())
    header = struct.pack("<BB5Hf2Hf", 2, 80, 1, 6, 1, stated, 0, 0.5, 5, 1, 100)
    rows = np.full((frames, 10), OFFSET, "<i2")
    rows[:, :4] = np.arange(frames)[:, None] % 1000 * [1, 0, 0, 0] + [2, 4, 6, 0]
    rows[:, 6] += np.array(counts, "<i2")
    data = header.ljust(512, b"\0") + parameters.ljust(1536, b"\0") + rows.tobytes()
    return data + bytes(-len(data) % 512)


def test_offset_and_scale_give_known_newtons(read):
    content = c3d([0] * 20 + [-1000] * 20)
    assert read(content, stream="analog")["Fz"].tolist() == [0] * 20 + [-500] * 20
    plate = read(content, ["ref_force"])
    assert plate.si("ref_force", "force").tolist() == [0] * 20 + [500] * 20
    assert not any("zeroed" in note for note in plate.notes)
    assert read(content, stream="markers").vector("TIP", "length")[0] == pytest.approx(
        [0.001, 0.002, 0.003]
    )


def test_an_unloaded_plate_far_from_zero_is_flagged(read):
    assert "60 N at its lightest" in read(c3d([-120] * 40), stream="plates").notes[0]


def test_a_trial_past_65535_frames_is_never_shortened(streams, refusal):
    markers, analog, _ = streams(c3d([0] * 66_000, stated=65_535))
    assert (len(markers), markers["TIP_x"][-1]) == (66_000, 500.5)
    assert analog["Fz"].tolist() == [0] * 66_000
    assert "66000 frames, of which only 464" in refusal(c3d([0] * 66_000, stated=66_000 - 2**16))


@pytest.mark.parametrize("size", [100, 600, 2048, 2500])
def test_a_file_cut_short_is_refused(refusal, size):
    assert "cut short" in refusal(c3d([0] * 40)[:size])


def test_a_missing_extra_names_its_install_command(refusal, monkeypatch):
    monkeypatch.setitem(sys.modules, "ezc3d", None)
    assert 'pip install ".[c3d]"' in refusal(c3d([0] * 40))


def test_a_corrupt_parameter_that_crashes_the_library_is_refused(refusal, data):
    content = bytearray((data / "c3d_plates" / "FP_Type1.c3d").read_bytes())
    content[1838] = 77
    assert "damaged" in refusal(bytes(content))


def test_a_unit_in_a_code_page_and_the_whole_frames_of_a_cut_file_are_read(read):
    content = c3d(range(40)).replace(b"NmmNmmNmm", b"NmmNmm\xb0/s")[: 2048 + 20 * 25 + 7]
    recording = read(content, stream="analog", skip_bad_lines=True)
    assert recording.units["Mz"] == "°/s"
    assert recording["Fz"].tolist() == [count / 2 for count in range(25)]
    assert "Left out: 15 frames" in recording.notes[0]
