"""What a motion-capture system exports of the crutch."""

import numpy as np

from tiprig.drivers.recording import Floats, Recording, axes
from tiprig.drivers.sim.world.chance import generator
from tiprig.drivers.sim.world.kinematics import Kinematics, Motion

PLACES = {
    "tip": (0.0, 0.0, 0.0),
    "handle_rear": (0.0, 0.0, 0.88),
    "handle_front": (0.13, 0.0, 0.89),
}
"""In the crutch frame, from the end of the shaft."""
RATE = 100.0
NOISE = 0.15e-3
PLACEMENT = 1e-3
"""Standard deviation of where a marker is stuck."""
LAB_TILT = np.radians(0.2)
OCCLUSIONS = 0.08
"""Of each marker, in a second."""


def exact(time: Floats, kinematics: Kinematics) -> Recording:
    """Orientation and foot position without error, on the tip's own samples."""
    from scipy.spatial.transform import Rotation

    quaternion = Rotation.from_matrix(kinematics.rotation).as_quat(scalar_first=True)
    turned = dict(zip(("ref_qw", "ref_qx", "ref_qy", "ref_qz"), quaternion.T, strict=True))
    placed = dict(zip(axes("ref"), kinematics.foot.T, strict=True))
    units = dict.fromkeys(turned, "1") | dict.fromkeys(placed, "m")
    return Recording(time, turned | placed, units, {"source": "The truth", "simulated": True})


def filmed(motion: Motion, seed: int) -> Recording:
    """Three markers in millimetres: stuck on by eye, noisy, sometimes hidden, in the axes of a
    lab that is not quite level, and from cameras that started late."""
    from scipy.spatial.transform import Rotation

    rng = generator(seed, "markers")
    late = rng.uniform(0.1, 0.6)
    time = np.arange(0, motion.duration - late, 1 / RATE)
    crutch = motion.sample(time + late)
    lab = Rotation.from_euler("xyz", [*rng.normal(0, LAB_TILT, 2), rng.uniform(-np.pi, np.pi)])
    channels: dict[str, Floats] = {}
    for name, place in PLACES.items():
        points = lab.apply(crutch.foot + crutch.rotation @ rng.normal(place, PLACEMENT))
        points += rng.normal(0, NOISE, points.shape)
        for start in rng.integers(len(time), size=rng.poisson(OCCLUSIONS * motion.duration)):
            points[start : start + rng.integers(2, 25)] = np.nan
        channels.update(zip(axes(name), np.round(1e3 * points.T, 3), strict=True))
    info = {"source": "The markers", "markers": list(PLACES), "simulated": True}
    return Recording(time, channels, dict.fromkeys(channels, "mm"), info)
