"""The public recordings, read without tiprig's own readers, and their known answers."""

import numpy as np
import pandas as pd
from scipy.io import loadmat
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
    for path in sorted((data / "crutch_pair").glob("*.csv")):
        table = pd.read_csv(path).rename(columns=str.lower)
        channels = {name: table[name].to_numpy() for name in ("force", "qw", "qx", "qy", "qz")}
        yield path, Recording(table["alignedtime(s)"].to_numpy(), channels, {"force": ""})
