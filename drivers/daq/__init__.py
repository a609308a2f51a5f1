"""Analog inputs on a common clock: one file for each device."""
