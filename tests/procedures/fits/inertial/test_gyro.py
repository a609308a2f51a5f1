"""Spins at two speeds, made from a known response, noise and bend."""

import numpy as np
import pytest

from tests.procedures.imu_files import GYR
from tiprig.procedures.fits.inertial.alignment import fixture_axes
from tiprig.procedures.fits.inertial.drift import BiasTrack
from tiprig.procedures.fits.inertial.gyro import Gyroscope, fit_spins
from tiprig.procedures.fits.inertial.spin import Arc
from tiprig.procedures.fits.inertial.still import average

DENSITY, RANGE, BEND = 1e-8, 8.7, 0.002
SPINS = [(way * angle, speed) for angle, speed in ((38.0, 1.7), (25.0, 3.8)) for way in (1, -1)]


def arc(rng, axis, angle, speed):
    rates, seconds = GYR.response[:, axis] * np.copysign(speed, angle), abs(angle) / speed
    read = rates * (1 + BEND * np.abs(rates) / RANGE) * seconds
    noise = rng.normal(0, np.sqrt(DENSITY * seconds), 3)
    return Arc(read + noise, np.array([10, 10 + seconds]), angle, 0.0, (speed, speed**2))


def test_taking_out_the_bend_costs_the_channels_across_the_axis_nothing():
    rng, across = np.random.default_rng(0), ~np.eye(3, dtype=bool)
    track = BiasTrack([average(rng.normal(0, 1e-3, (500, 3)), "rest", 0.0, 5.0)])
    sensor = Gyroscope(track, track.mean(np.array([[0.0, 1]])), np.full(3, DENSITY), RANGE)
    axes = fixture_axes(np.repeat(range(3), len(SPINS)), 0.0)
    fits = [
        fit_spins([arc(rng, axis, *spin) for axis in range(3) for spin in SPINS], axes, sensor, 0.0)
        for _ in range(60)
    ]
    errors = np.array([fit.response - GYR.response for fit in fits])
    least = np.sqrt(DENSITY / sum(abs(angle) * speed for angle, speed in SPINS))  # Gauss-Markov
    assert np.sqrt(np.mean(errors[:, across] ** 2)) == pytest.approx(least, rel=0.2)
    stated = np.sqrt(np.diag(fits[0].covariances["noise"]))[:9].reshape(3, 3)
    assert np.sqrt(np.mean(stated[across] ** 2)) == pytest.approx(least, rel=0.2)
    assert np.abs(errors[:, ~across]).max() < BEND * 1.7 / RANGE / 2
