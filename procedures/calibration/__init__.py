"""Procedures that give coefficients. In each folder, `steps.py` is the work instruction."""
