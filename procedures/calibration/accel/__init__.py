"""Accelerometer, from still poses and spins."""
