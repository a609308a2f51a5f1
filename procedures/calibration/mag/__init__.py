"""Magnetometer, from a tumble."""
