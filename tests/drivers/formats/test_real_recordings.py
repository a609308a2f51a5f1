"""Row counts are those of `wc -l` or of the data's README; spot values were read off the files."""

import struct

import numpy as np
import pytest

from tiprig.drivers.formats import ReadOptions, read_recording, read_streams

PLATE = "Imported AMTI OR6 Series Force Plate #2 - CoP Cy"
EXPECTED = {  # file: samples in each stream; then a channel, its unit, its first and last values
    "broad/02_undisturbed_slow_rotation_B.mat": ([53240], "imu_acc_3", "", 9.85026113, None),
    "broad/11_undisturbed_slow_translation_B.mat": ([54214], "movement", "", 0, None),
    "broad/25_disturbed_tapping_B.mat": ([56494], "movement", "", 0, None),
    "c3d_plates/FP_Type1.c3d": ([634, 1268, 1268], "sacrum_x", "m", None, None),
    "c3d_plates/Qualisys.c3d": ([340, 3400, 3400], "L_IAS_x", "mm", None, None),
    "crutch_force/walk1.csv": ([6307], "force", "", 11.355311393737793, 0.5494505763053894),
    "crutch_force/walk2.csv": ([6334], "force", "", 8.913307189941406, -0.7326018810272217),
    "crutch_force/walk3.csv": ([6281], "acc_x", "", -0.3911926746368408, 10.118724822998047),
    "crutch_force/walk1_steps.csv": ([52], "step_time", "", 0.105, 30.1),
    "crutch_force/walk2_steps.csv": ([42], "step_time", "", 0.055, 30.71),
    "crutch_force/walk3_steps.csv": ([48], "step_time", "", 0.58, 31.1),
    "crutch_imu/four_point.csv": ([1853], "column_3", "", -0.9882, None),
    "crutch_imu/two_point.csv": ([1101], "column_14", "", 725.8, None),
    "crutch_pair/crutch1_COM10_20251105_002950.csv": ([865], "force", "", 0, -117.8),
    "crutch_pair/crutch1_COM10_20251105_003627.csv": ([963], "force", "", 0, -218.08),
    "crutch_pair/crutch2_COM12_20251105_003627.csv": ([954], "qz", "", 0, 0.726),
    "gaitmap/imu_sample.csv": ([7928], "left_sensor_acc_x", "", 0.88081070666, 0.87718014209),
    "gaitmap/mocap_sample.csv": ([3870], "L_FCC_z", "", 45.80315017700195, 46.415592193603516),
    "gaitmap/stride_events_sample.csv": ([57], "ic", "", 657, 6816),
    "imu_tk/xsens_acc.mat": ([51175], "column_2", "", 33108, 35290),
    "imu_tk/xsens_gyro.mat": ([51175], "column_4", "", 32499, 13676),
    "imucal/annotated_session.csv": ([9414], "acc_x", "", -2052, -45),
    "load_cell/loadCellCalData.mat": ([2046], "acquiredData_4", "", 2419, None),
    "lvm/long_single_header_multi_ch.lvm": ([16384], "m_2", "m/s^2", 0.24444, 0.263686),
    "lvm/multi_time_column.lvm": ([3], "Acceleration", "g", 0.532608, 0.467541),
    "lvm/no_decimal_separator.lvm": ([4], "az", "g", 0.021503, -0.009433),
    "lvm/short.lvm": ([10], "Excitation (Trigger)", "N", 0.914018, 0.680572),
    "lvm/short_new_line_end.lvm": ([10], "Response (Trigger)", "m/s^2", 1.204792, 1.212775),
    "lvm/with_comments.lvm": ([9], "Temperatura", "°C", 5.479238, 5.407475),
    "lvm/with_empty_fields.lvm": ([7], "Dev0/Ai0 1", "", -0.011923, -0.020074),
    "mpu9150/imu0.log": ([15969], "column_1", "", -8.4209, 8.57894),
    "mpu9150/imu4.log": ([15968], "column_6", "", 0.01917, 0.0245),
    "nist/Norris.dat": ([36], "y", "", 0.1, 0.2),
    "nist/Pontius.dat": ([40], "y", "", 0.11019, 2.16829),
    "vicon_devices/abridged_data.csv": ([6, 2], PLATE, "mm", 769, 769),
    "vicon_markers/markers.csv": ([580], "boite:gauche_ext_x", "mm", 44.1628, 99.2596),
    "vicon_markers/markers_analogs.c3d": ([580, 11600], "boite:gauche_ext_x", "mm", None, None),
    "xsens_2019/MT_0120039D_007-000_00B47783.txt": ([265], "qw", "", -0.13012, -0.126287),
    "xsens_old/data_xsens.txt": ([953], "gyr_z", "rad/s", 0.05086, 0.13159),
}


def test_every_recording_is_listed(data):
    files = [f for f in data.glob("*/*") if f.stem != "LICENSE" and f.suffix != ".json"]
    assert {file.relative_to(data).as_posix() for file in files} == set(EXPECTED)


@pytest.mark.parametrize("name", EXPECTED)
def test_each_loads_whole(data, name):
    if name.endswith(".c3d"):
        pytest.importorskip("ezc3d")
    samples, channel, unit, first, last = EXPECTED[name]
    streams = read_streams(data / name)
    assert [len(stream) for stream in streams] == samples
    assert streams[0].units[channel] == unit
    for found, expected in zip(streams[0][channel][[0, -1]], (first, last), strict=True):
        assert expected is None or found == pytest.approx(expected, rel=1e-9)


def test_one_trial_as_csv_and_as_c3d_agrees(data):
    pytest.importorskip("ezc3d")
    text = read_recording(data / "vicon_markers/markers.csv")
    binary = read_recording(
        data / "vicon_markers/markers_analogs.c3d", ReadOptions(stream="markers")
    )
    assert text.info["markers"] == binary.info["markers"]
    assert 3 * sum(text.info["marker_gaps"].values()) == 915
    np.testing.assert_allclose(text.time, binary.time)
    for name in text.channels:
        np.testing.assert_allclose(text[name], binary[name], rtol=1e-5)


@pytest.mark.parametrize(
    ("name", "given", "rate"),
    [
        ("broad/25_disturbed_tapping_B.mat", {"map": ("acc=imu_acc [m/s2]",)}, 285.714),
        ("gaitmap/imu_sample.csv", {"map": ("acc=right_sensor_acc [m/s2]",), "rate": 204.8}, 204.8),
        ("xsens_2019/MT_0120039D_007-000_00B47783.txt", {"rate": 100}, 100),
        ("xsens_old/data_xsens.txt", {}, 50),
    ],
)
def test_mapped_accelerometers_start_at_gravity(data, name, given, rate):
    recording = read_recording(data / name, ReadOptions(**given), ["acc_x"])
    size = np.linalg.norm(recording.vector("acc", "acceleration")[:20].mean(axis=0))
    assert size == pytest.approx(9.8, abs=0.25)
    assert recording.rate == pytest.approx(rate, rel=1e-5)


@pytest.mark.parametrize(
    ("name", "given", "first_steps"),
    [
        ("crutch_force/walk1.csv", {}, [5] * 6),
        ("crutch_imu/two_point.csv", {"columns": "counter,time [ms],..."}, [33] * 6),
        ("crutch_pair/crutch1_COM10_20251105_002950.csv", {}, [50, 50, 50, 50, 51, 58]),
    ],
)
def test_a_loggers_own_clock_is_found_and_kept(data, name, given, first_steps):
    recording = read_recording(data / name, ReadOptions(**given))
    assert 1000 * np.diff(recording.time[:7]) == pytest.approx(first_steps)


def test_imucal_keeps_its_labels(data):
    recording = read_recording(data / "imucal/annotated_session.csv")
    labels = recording.info["labels"]["part"]
    assert (len(labels), labels[int(recording["part"][-1])]) == (9, "z_rot")


def stored_frames(path):
    """Marker coordinates and unscaled analog samples of a floating-point C3D, from its bytes."""
    content = path.read_bytes()
    markers, analogs, first, last, block, each = struct.unpack_from("<2x4H6x2H", content)
    frames, width = last - first + 1, 4 * markers + analogs
    rows = np.frombuffer(content, "<f4", frames * width, 512 * (block - 1)).reshape(frames, width)
    points = rows[:, : 4 * markers].reshape(frames, markers, 4)[:, :, :3]
    return points, rows[:, 4 * markers :].reshape(frames * each, -1)


@pytest.mark.parametrize("name", ["FP_Type1.c3d", "Qualisys.c3d"])
def test_every_marker_of_a_plate_trial_is_as_stored(data, name):
    pytest.importorskip("ezc3d")
    markers, analog, _ = read_streams(data / "c3d_plates" / name)
    points, samples = stored_frames(data / "c3d_plates" / name)
    found = np.stack([markers.vector(label) for label in markers.info["markers"]], axis=1)
    np.testing.assert_array_equal(found, points)
    assert (len(analog), len(analog.channels)) == samples.shape


@pytest.mark.parametrize(
    ("name", "row", "channel", "corners", "force"),
    [
        (
            "FP_Type1.c3d",
            10,
            "FZ1",
            [
                [-0.01680170, 0.01812121, -0.01458499],
                [-0.01471209, 0.01542824, 0.38540050],
                [-0.61678231, 0.02177290, -0.01142598],
            ],
            [-0.7962646, -0.8823242, 6.6292439],
        ),
        (
            "Qualisys.c3d",
            380,
            "Amti Gen 5 OR6-5-1000 3581_3",
            [[508, 464, 0], [508, 0, 0], [0, 464, 0]],
            [-58.193008, -144.118835, -808.427979],
        ),
    ],
)
def test_the_first_plate_at_its_peak(data, name, row, channel, corners, force):
    """Corners 1, 2 and 4 and the force in the plate's axes were unpacked from the bytes by hand."""
    pytest.importorskip("ezc3d")
    _, analog, plates = read_streams(data / "c3d_plates" / name)
    assert analog[channel][row] == pytest.approx(force[2])
    sides = np.subtract(corners[0], corners[1:])
    x, y = sides / np.linalg.norm(sides, axis=1, keepdims=True)
    in_the_lab = force @ np.array([x, y, np.cross(x, y)])
    assert [plates[f"plate 1 F{axis}"][row] for axis in "xyz"] == pytest.approx(
        in_the_lab, abs=1e-3
    )
