"""Test and calibration rig for instrumented crutch tips."""
