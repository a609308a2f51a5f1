"""Gyroscope, from free turns by hand, on a bench with no rotor."""
