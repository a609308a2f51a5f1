"""Inclinometer, from a sweep of known angles."""
