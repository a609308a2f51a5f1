"""Procedures that test a calibrated tip against a reference."""
