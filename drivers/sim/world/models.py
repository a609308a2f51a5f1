"""The data sheets of the two tips."""

from dataclasses import dataclass

from tiprig.drivers.sim.world.sensors import Part
from tiprig.drivers.sim.world.turning import DEGREE
from tiprig.drivers.sim.world.turning import STANDARD_GRAVITY as G


@dataclass(frozen=True)
class Model:
    rate: float
    mounting: str
    acc: Part
    gyr: Part
    mag: Part
    force_zero: float


MODELS = {
    "v1": Model(  # LSM6DS33 at ±8 g and ±500 °/s, LIS3MDL at ±4 gauss
        rate=100.0,
        mounting="z,x,y",
        acc=Part("m/s^2", 90e-6 * G, 2e-5, 0.244e-3 * G, 8 * G),
        gyr=Part("rad/s", 0.007 * DEGREE, 4e-4 * DEGREE, 0.0175 * DEGREE, 500 * DEGREE),
        mag=Part("uT", 0.05, 1e-3, 100 / 6842, 400.0),
        force_zero=0.0,
    ),
    "v2": Model(  # Xsens MTi-3
        rate=50.0,
        mounting="-y,-x,-z",
        acc=Part("m/s^2", 120e-6 * G, 2e-5, 1e-4, 16 * G),
        gyr=Part("rad/s", 0.007 * DEGREE, 4e-4 * DEGREE, 1e-4, 2000 * DEGREE),
        mag=Part("uT", 0.05, 1e-3, 0.025, 800.0),
        force_zero=0.38,
    ),
}
