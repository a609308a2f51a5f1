"""Gyroscope, from counted turns on the rotor."""
