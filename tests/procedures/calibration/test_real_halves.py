import numpy as np

from tests.procedures import imu_files as files
from tiprig.procedures.calibration.accel import steps as accel
from tiprig.procedures.calibration.gyro import steps as gyro
from tiprig.procedures.calibration.mag import steps as mag


def test_the_halves_of_real_recordings_agree_within_their_uncertainty(data):
    tips = [files.mpu9150(data, "imu0"), files.mpu9150(data, "imu4"), files.imu_tk(data, True)]
    pairs = [files.halves(module, tip) for module in (accel, gyro) for tip in tips]
    pairs.append(files.halves(mag, files.broad_tumble(data)))
    ratios = np.concatenate([part for pair in pairs for part in pair.values()])
    assert np.mean(ratios < 1) >= 0.9
    assert np.median(ratios) > 0.1
