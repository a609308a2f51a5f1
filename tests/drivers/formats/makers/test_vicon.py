import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

SIZES = st.floats(1, 1e4) | st.floats(-1e4, -1)
EVENTS = [
    ["Events"],
    ["100"],
    ["Subject", "Context", "Name", "Time (s)"],
    ["S", "Left", "Strike", 0.5],
    [],
]


def nexus(
    fz=(0.0, 0.0, -300.0, -310.5),
    points=((1.0, 2.0, 3.0), (4.0, 5.0, 6.0)),
    style=",.",
    pad=0,
    first=1,
):
    rows = [
        *EVENTS,
        ["Devices"], ["200"],
        ["", "", "Plate #1 - Force", "Plate #1 - Moment", ""],
        ["Frame", "Sub Frame", "Fz", "Mx", "My"],
        ["", "", "N", "N.mm", "N.mm"],
        *([first + i // 2, i % 2, force, 1500.0, 2e-05] for i, force in enumerate(fz)),
        [],
        ["Trajectories"], ["100"],
        ["", "", "S:TIP", "", ""],
        ["Frame", "Sub Frame", "X", "Y", "Z"],
        ["", "", "mm", "mm", "mm"],
        *([first + i, 0, *point] for i, point in enumerate(points)),
        [],
    ]  # fmt: skip
    cells = [
        [repr(c).replace(".", style[1]) if isinstance(c, float) else str(c) for c in row]
        for row in rows
    ]
    return "".join(style[0].join(row + [""] * (pad - len(row))) + "\r\n" for row in cells)


@given(
    fz=st.lists(SIZES, min_size=2, max_size=8),
    points=st.lists(st.tuples(SIZES, SIZES, SIZES), min_size=1, max_size=6, unique=True),
    style=st.sampled_from([",.", ";,", "\t."]),
    pad=st.sampled_from([0, 9]),
    first=st.integers(1, 5000),
)
def test_exports_read_back_exactly(streams, fz, points, style, pad, first):
    devices, markers = streams(nexus(fz, points, style, pad, first).encode("utf-8-sig"))
    assert devices["Plate #1 - Force Fz"].tolist() == fz
    assert markers.vector("S:TIP").tolist() == list(map(list, points))
    np.testing.assert_allclose(devices.time, (first - 1) / 100 + np.arange(len(fz)) / 200)
    np.testing.assert_allclose(markers.time, (first - 1 + np.arange(len(points))) / 100)
    assert devices.si("Plate #1 - Moment Mx", "moment")[0] == pytest.approx(1.5)


@pytest.mark.parametrize("given", [{}, {"map": ("ref_force=-Fz",)}])
def test_a_loaded_plate_gives_a_positive_reference(read, given):
    assert read(nexus(), ["ref_force"], **given).si("ref_force", "force").tolist() == [
        0,
        0,
        300,
        310.5,
    ]


def test_a_plate_far_from_zero_is_flagged(streams):
    assert "not zeroed" in streams(nexus(fz=[45.0] * 4))[0].notes[0]
    assert not any("zeroed" in note for note in streams(nexus())[0].notes)


def test_sections_are_picked_by_name(read, refusal):
    assert "Devices, Trajectories" in refusal(nexus())
    assert read(nexus(), stream="trajectories").info["markers"] == ["S:TIP"]


@pytest.mark.parametrize("moving", [True, False])
def test_blank_zeroed_and_frozen_markers_become_counted_gaps(read, moving):
    noise = np.random.default_rng(0).normal(0, 0.05, (60, 3))
    points = (100 + noise + moving * np.arange(60)[:, None]).tolist()
    points[5:7] = [["", "", ""]] * 2
    points[20:23] = [[0, 0, 0]] * 3
    points[40:44] = [points[39]] * 4
    recording = read(nexus(points=points), stream="Trajectories")
    lost = np.isnan(recording.vector("S:TIP")).all(axis=1)
    assert np.flatnonzero(lost).tolist() == [5, 6, 20, 21, 22, 40, 41, 42, 43]
    assert recording.info["marker_gaps"] == {"S:TIP": 9}
    assert "2 blank, 3 zeroed, 4 frozen" in recording.notes[0]


@pytest.mark.parametrize("phase", [0, 0.3, 0.9])
def test_a_computed_marker_at_rest_is_no_gap(read, phase):
    x = 100 - 50 * np.cos(np.pi * np.clip((np.arange(90) - 20 - phase) / 40, 0, 1))
    recording = read(nexus(points=[[v, 1.0, 2.0] for v in x.tolist()]), stream="Trajectories")
    assert recording.info["marker_gaps"] == {"S:TIP": 0}


@pytest.mark.parametrize(
    ("old", "new", "line"),
    [
        ("200\r", "fast\r", 7),
        ("-300.0", "x", 13),
        (",,N,N.mm,N.mm\r\n", "", 10),
        ("Frame,Sub Frame,Fz", "F,S,Fz", 11),
    ],
)
def test_a_malformed_export_gives_name_and_line(refusal, old, new, line):
    assert f"trial.dat, line {line}:" in refusal(nexus().replace(old, new))


def test_an_export_cut_in_a_header_is_refused(refusal):
    assert "ends inside" in refusal(nexus().partition("S:TIP")[0])


def test_an_empty_section_is_named_and_the_rest_is_read(read):
    empty = "Joints\n100\n,,P:Knee\nFrame,Sub Frame,RX\n,,deg\n1,,\n2,,\n\n"
    recording = read(empty + nexus(), stream="Trajectories")
    assert recording["S:TIP_x"].tolist() == [1, 4]
    assert "Left out: the section 'Joints'" in recording.notes[0]


@pytest.mark.parametrize(
    ("old", "new"), [("200\r", "fast\r"), ("-300.0", "x"), ("Frame,Sub Frame,Fz", "F,S,Fz")]
)
def test_a_damaged_section_costs_only_itself(read, refusal, old, new):
    content = nexus().replace(old, new)
    recording = read(content, ["S:TIP_x"])
    assert recording["S:TIP_x"].tolist() == [1, 4]
    assert "Left out: " in recording.notes[-1]
    assert "line " in refusal(content, ["ref_force"])
