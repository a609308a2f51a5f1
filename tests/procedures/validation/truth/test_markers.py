import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

from tests.procedures.validation.trials import walked
from tiprig.drivers.errors import BadCapture, InputError
from tiprig.drivers.formats import read_recording
from tiprig.drivers.recording import Recording, axes
from tiprig.drivers.sim.world.markers import PLACES
from tiprig.procedures.validation.truth import rotations
from tiprig.procedures.validation.truth.markers import low_pass, marker_track
from tiprig.procedures.validation.truth.sources import read_track

TURNS = st.lists(st.floats(-3, 3), min_size=3, max_size=3).map(Rotation.from_rotvec)


def filmed(noise=1e-4, places=PLACES):
    trial = walked("handle-0", 0)
    crutch, rng, channels = trial.motion.sample(trial.tip.time), np.random.default_rng(0), {}
    for name, place in places.items():
        points = crutch.foot + crutch.rotation @ place + rng.normal(0, noise, crutch.foot.shape)
        channels.update(zip(axes(name), points.T.copy(), strict=True))
    return Recording(trial.tip.time, channels, dict.fromkeys(channels, "m")), crutch.rotation


def worst_tilt(track, true):
    return np.degrees(np.nanmax(rotations.angle_between(track.up, true[:, 2])))


@given(TURNS, st.floats(0.01, 1000), st.floats(-0.5, 0.5))
def test_the_frame_is_right_whatever_the_lengths(turn, scale, slope):
    shaft, handle = turn.apply([[0, 0, scale], [0.1, 0, slope]])
    assert rotations.frame(shaft, handle) == pytest.approx(turn.as_matrix(), abs=1e-9)


@given(TURNS)
def test_horn_recovers_a_rotation(turn):
    source = np.random.default_rng(1).normal(size=(20, 3))
    assert rotations.horn(source, turn.apply(source)) == pytest.approx(turn.as_matrix(), abs=1e-9)


def test_markers_give_the_crutch_frame_and_a_true_rest_is_no_gap():
    recording, true = filmed(noise=0)
    track = read_track(recording)
    assert track.valid.all()
    assert worst_tilt(track, true) < 0.1


@pytest.mark.parametrize(("hertz", "gain"), [(1, 1.0), (10, 0.5), (30, 0.003)])
def test_the_low_pass_is_at_ten_hertz_and_has_no_lag(hertz, gain):
    time = np.arange(0, 10, 0.01)
    wave = np.sin(2 * np.pi * hertz * time)[:, None]
    assert low_pass(time, wave)[100:-100] == pytest.approx(gain * wave[100:-100], abs=0.005)


def test_blank_zeroed_frozen_and_stray_markers_are_left_out_and_counted():
    recording, true = filmed()
    for name in axes("handle_rear"):
        recording[name][500:505] = np.nan
        recording[name][600:640] = 0
        recording[name][700:720] = recording[name][699]
        recording[name][50:60] = recording[name][49]
    recording["tip_z"][900:903] += 0.2
    track = read_track(recording)
    assert track.gaps == {"missing": 5, "zeroed": 40, "frozen": 30, "stray": 3, "isolated": 0}
    assert np.sum(~track.valid) == 78
    assert worst_tilt(track, true) < 0.15


def test_markers_are_found_in_any_case_and_behind_a_subject():
    places = dict(zip(("Ana:P", "Ana:H1", "Ana:H2"), PLACES.values(), strict=True))
    recording, true = filmed(places=places)
    assert worst_tilt(marker_track(recording, ["p", " H1", "ana:h2"]), true) < 0.15
    with pytest.raises(InputError, match=r"Ana:P, Ana:H1, Ana:H2.*--markers"):
        read_track(recording)
    with pytest.raises(InputError, match="no marker called 'Q'"):
        marker_track(recording, ["Q", "H1", "H2"])
    with pytest.raises(InputError, match="three different"):
        marker_track(recording, ["P", "p", "H2"])


def test_markers_that_give_no_frame_are_refused():
    with pytest.raises(BadCapture, match="one line"):
        read_track(filmed(places=PLACES | {"handle_front": (0, 0, 0.5)})[0])
    recording = filmed()[0]
    recording["tip_z"][:] -= recording.time / 10
    with pytest.raises(BadCapture, match="rigid body"):
        read_track(recording)
    recording["tip_x"][:] = np.nan
    with pytest.raises(BadCapture, match="hardly ever seen"):
        read_track(recording)


def test_real_nexus_and_c3d_exports_give_the_same_frames(data):
    from tiprig.drivers.formats import read_streams

    pytest.importorskip("ezc3d")
    text = read_recording(data / "vicon_markers" / "markers.csv")
    streams = read_streams(data / "vicon_markers" / "markers_analogs.c3d")
    binary = next(stream for stream in streams if stream.info.get("markers"))
    one, other = (read_track(each, ["ASISr", "ASISl", "PSISr"]) for each in (text, binary))
    assert one.valid.sum() > 500
    assert one.rotation == pytest.approx(other.rotation, abs=1e-3, nan_ok=True)
