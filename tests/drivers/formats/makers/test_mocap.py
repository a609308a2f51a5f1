import numpy as np
import pytest

POINTS = np.random.default_rng(0).normal(500, 100, (12, 6)).round(3)


def rows(separator, extra=lambda frame: []):
    return [
        separator.join(map(str, [frame + 1, round(frame / 120, 3), *extra(frame), *points]))
        for frame, points in enumerate(POINTS)
    ]


def trc(separator="\t", frames=12):
    header = [
        "PathFileType\t4\t(X/Y/Z)\tm.trc",
        "DataRate\tCameraRate\tNumFrames\tNumMarkers\tUnits",
        f"120\t120\t{frames}\t2\tmm",
        "Frame#\tTime\tlow\t\t\ttop\t\t",
        "\t\tX1\tY1\tZ1\tX2\tY2\tZ2",
        "",
    ]
    return "\n".join([*(line.replace("\t", separator) for line in header), *rows(separator), ""])


MOTIVE = "\n".join(
    [
        "Format Version,1.24,Take Name,a,Export Frame Rate,120.000000,Length Units,Millimeters",
        "",
        ",Type,," + "Rigid Body," * 5 + "Rigid Body Marker," * 3 + ",".join(["Marker"] * 6),
        ",Name,," + "tip," * 5 + "low," * 6 + "top,top,top",
        ",ID,," + ",".join(['"4C"'] * 14),
        ",,," + "Rotation," * 4 + "Mean Marker Error," + ",".join(["Position"] * 9),
        "Frame,Time (Seconds),TimeCode,X,Y,Z,W,," + ",".join(["X,Y,Z"] * 3),
        *rows(",", lambda frame: [f"15:26:46:{frame:02}.00", 0, 0.6, 0, 0.8, 0.1, frame + 1, 2, 3]),
        "",
    ]
)


@pytest.mark.parametrize(
    "content", [trc(), trc(" "), trc(","), MOTIVE], ids=["trc", "blanks", "commas", "motive"]
)
def test_markers_keep_their_names_unit_and_exact_time(read, content):
    recording = read(content)
    assert recording.info["markers"][-2:] == ["low", "top"]
    found = np.hstack([recording.vector(name, "length") for name in ("low", "top")])
    np.testing.assert_allclose(found, POINTS / 1000)
    np.testing.assert_allclose(recording.time, np.arange(12) / 120)
    assert not recording.notes


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("120\t120\t", " 120.0\t\t 120.0\t\t"),
        ("low\t\t\ttop", "low    top"),
        ("low\t\t\ttop\t\t", "low_x\tlow_y\tlow_z\ttop_x\ttop_y\ttop_z"),
    ],
)
def test_trc_headers_as_scripts_write_them(read, old, new):
    found = read(trc().replace(old, new)).vector("top", "length")
    np.testing.assert_allclose(found, POINTS[:, 3:] / 1000)


def test_a_rigid_bodys_quaternion_is_mapped_in_our_order(read):
    recording = read(MOTIVE, map=("ref_q=tip_q",))
    assert [recording[f"ref_q{part}"][0] for part in "wxyz"] == [0.8, 0, 0.6, 0]


def test_a_lost_marker_and_missing_frames_are_reported(read):
    last = "".join(f"\t{value}" for value in POINTS[4, 3:])
    recording = read(trc(frames=20).replace(last, ""))
    assert recording.info["marker_gaps"] == {"low": 0, "top": 1}
    assert "states 20 frames, but 12 follow" in recording.notes[0]
