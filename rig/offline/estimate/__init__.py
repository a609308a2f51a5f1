"""Angles, distance and indicators from a recording, with their limits and output."""
