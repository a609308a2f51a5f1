"""Instruments behind small interfaces, lab file formats, and the simulated bench."""
