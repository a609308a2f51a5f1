"""Fits for load cells: pairing with a reference, the curve, and friction."""
