"""The public recordings, read without tiprig's own readers, and their known answers."""

import numpy as np
import pandas as pd
from scipy.io import loadmat
from scipy.ndimage import uniform_filter1d
from scipy.spatial.transform import Rotation
from vqf import VQF

from tests.procedures.estimators.walks import imu_recording, rms
from tiprig.drivers.recording import Recording
from tiprig.procedures.estimators import estimate

BROAD = (
    "02_undisturbed_slow_rotation_B",
    "11_undisturbed_slow_translation_B",
    "25_disturbed_tapping_B",
)


def broad(data, name):
    """Our default estimate, then its inclination error and online VQF's, in degrees RMS."""
    trial = loadmat(data / "broad" / f"{name}.mat")
    acc, gyr, mag = (np.ascontiguousarray(trial[f"imu_{k}"], float) for k in ("acc", "gyr", "mag"))
    period = 1 / trial["sampling_rate"].item()
    scored = trial["movement"].ravel().astype(bool) & np.isfinite(trial["opt_quat"]).all(axis=1)

    def error(quaternion):
        ours, true = (
            Rotation.from_quat(q[scored], scalar_first=True).as_matrix()[:, 2]
            for q in (quaternion, trial["opt_quat"])
        )
        return rms(np.degrees(np.arccos(np.clip(np.sum(ours * true, axis=1), -1, 1))))

    found = estimate(imu_recording(np.arange(len(acc)) * period, acc, gyr, mag))
    return found, error(found.quaternion), error(VQF(period).updateBatch(gyr, acc)["quat6D"])


def gaitmap(data, foot):
    """The estimate with no lever; its strides and the heel marker's, over the listed strides;
    and the marker's distance over all of the estimate's contacts."""
    folder = data / "gaitmap"
    imu, markers = (
        pd.read_csv(folder / name, header=[0, 1], index_col=0)
        for name in ("imu_sample.csv", "mocap_sample.csv")
    )
    values = imu[f"{foot}_sensor"].to_numpy()
    time = np.arange(len(values)) / 204.8
    found = estimate(imu_recording(time, values[:, :3], np.radians(values[:, 3:])), lever=0)
    heel = markers[f"{foot[0].upper()}_FCC"].to_numpy()[:, :2] / 1000

    def at(samples):
        return heel[np.round(samples * 100 / 204.8).astype(int).clip(0, len(heel) - 1)]

    events = pd.read_csv(folder / "stride_events_sample.csv").query("foot == @foot")
    ends = events[["start", "end"]].to_numpy()
    nearest = np.abs(ends[..., None] - found.contact_samples).argmin(axis=-1)
    ours = np.linalg.norm(np.diff(found.contact_points[nearest, :2], axis=1)[:, 0], axis=1)
    theirs = np.linalg.norm(at(ends[:, 1]) - at(ends[:, 0]), axis=1)
    whole = np.linalg.norm(np.diff(at(found.contact_samples), axis=0), axis=1).sum()
    return found, ours, theirs, whole


def crutch_pair(data):
    """Three walks of eight stances each, model-labelled."""
    for name in ("1_COM10_20251105_002950", "1_COM10_20251105_003627", "2_COM12_20251105_003627"):
        path = data / "crutch_pair" / f"crutch{name}.csv"
        table = pd.read_csv(path).rename(columns=str.lower)
        channels = {name: table[name].to_numpy() for name in ("force", "qw", "qx", "qy", "qz")}
        yield path, Recording(table["alignedtime(s)"].to_numpy(), channels, {"force": ""})


FORCE_WALKS = ("walk1", "walk2", "walk3")
SWINGS = {"two_point": 11, "four_point": 8}
"""Large pitch swings in the crutch_imu walks, model-labelled."""


def crutch_force(data, name):
    """The recording, and how many steps its authors list."""
    table = pd.read_csv(data / "crutch_force" / f"{name}.csv")
    time, force = table["relative_time_ms"].to_numpy() / 1000, table["force"].to_numpy()
    steps = len(pd.read_csv(data / "crutch_force" / f"{name}_steps.csv"))
    return Recording(time, {"force": force}, {"force": ""}), steps


def crutch_imu(data, name):
    """In the crutch frame, and the magnet's reading, which rises with load."""
    rows = np.loadtxt(data / "crutch_imu" / f"{name}.csv", delimiter=",")
    acc, gyr = -9.80665 * rows[:, [4, 3, 2]], -np.radians(rows[:, [7, 6, 5]])
    return imu_recording(rows[:, 1] / 1000, acc, gyr), rows[:, -1]


def stance_unrest(recording):
    """RMS in mid-stance, about a 0.3 s mean: acceleration across and along the shaft [m/s²], and
    rate across and about it [deg/s]. Each is the median over the stances."""
    found, rate = estimate(recording, withhold=False), recording.rate
    signals = np.column_stack([recording.vector("acc"), np.degrees(recording.vector("gyr"))])
    signals -= uniform_filter1d(signals, round(0.3 * rate) | 1, axis=0)
    edge = round(0.25 * rate)
    spans = zip(found.stances.initial + edge, found.stances.terminal - edge, strict=True)
    each = [signals[a:b] for a, b in spans if b > a + 4]
    columns = ([0, 1], [2], [3, 4], [5])
    return [float(np.median([rms(part[:, c]) for part in each])) for c in columns]
